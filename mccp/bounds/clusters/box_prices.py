"""Prices for one box: on each load, and on "the offsets from the centroid add up to zero".

They are the duals of a linear program with a row for each type and axis, and bounded variables.
Any prices give a valid bound, so this dual simplex may stop early and needs no safeguards.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Floats, Ints
from mccp.runtime.compiled import helper

_PIVOTS_PER_ROW = 3  # more seldom raise the bound
_FEASIBLE = 1e-7  # a share of a variable's range
_AT_LOW, _BASIC, _AT_HIGH = -1, 0, 1


class Simplex(NamedTuple):
    """Minimise `cost @ z`, where `fixed + z @ column` is 0 and z is within `low` and `high`.

    The first variables stand for the rows' sums, so their columns are minus the identity.
    """

    column: Floats  # variables x rows
    fixed: Floats
    cost: Floats  # afterwards, the reduced costs
    low: Floats
    high: Floats
    price: Floats  # the answer: a variable's reduced cost is `cost + column @ price`
    side: Ints
    basis: Ints
    inverse: Floats
    total: Floats
    rate: Floats
    ratio: Floats


def new_simplex(clients: int, rows: int) -> Simplex:
    count = clients + rows
    return Simplex(
        -np.eye(count, rows), np.zeros(rows), np.zeros(count), np.zeros(count), np.ones(count),
        np.zeros(rows), np.zeros(count, np.int64), np.zeros(rows, np.int64),
        np.zeros((rows, rows)), np.zeros(rows), np.zeros(count), np.zeros(count),
    )  # fmt: skip


@helper
def find_prices(lp: Simplex, count: int, first_axis: int, dearest: float) -> None:
    """Of the first `count` variables. It stops where an axis's price would pass `dearest`."""
    rows = len(lp.price)
    for row in range(rows):
        lp.price[row], lp.basis[row], lp.side[row] = lp.cost[row], row, _BASIC
        lp.cost[row], lp.total[row] = 0.0, lp.fixed[row]
        for other in range(rows):
            lp.inverse[row, other] = -1.0 if row == other else 0.0
    for j in range(rows, count):
        for row in range(first_axis, rows):
            lp.cost[j] += lp.price[row] * lp.column[j, row]
        lp.side[j] = _AT_HIGH if lp.cost[j] < 0 else _AT_LOW
        if lp.cost[j] < 0:
            _add(lp, j, 1.0)
    for _ in range(_PIVOTS_PER_ROW * rows):
        if not _pivot(lp, count, first_axis, dearest):
            return


@helper
def _add(lp: Simplex, j: int, amount: float) -> None:
    for row in range(len(lp.price)):
        lp.total[row] += amount * lp.column[j, row]


@helper
def _pivot(lp: Simplex, count: int, first_axis: int, dearest: float) -> bool:
    rows, place, worst, slope, sign = len(lp.price), -1, _FEASIBLE, 0.0, 0.0
    for row in range(rows):
        value, j = 0.0, lp.basis[row]
        for other in range(rows):
            value -= lp.inverse[row, other] * lp.total[other]
        excess = max(value - lp.high[j], lp.low[j] - value)
        share = excess / (abs(lp.high[j]) + abs(lp.low[j]) + 1e-300)
        if place >= 0 and lp.basis[place] < first_axis <= j:  # loads come first
            continue
        if share > worst:
            place, worst, slope, sign = row, share, excess, -1.0 if value > lp.high[j] else 1.0
    if place < 0:
        return False
    longest = math.inf
    for row in range(first_axis, rows):
        rate = sign * lp.inverse[place, row]
        if rate != 0:
            longest = min(longest, max(0.0, (math.copysign(dearest, rate) - lp.price[row]) / rate))
    for j in range(count):
        rate = 0.0
        for row in range(rows):
            rate += lp.inverse[place, row] * lp.column[j, row]
        rate *= sign
        lp.rate[j] = rate
        lp.ratio[j] = -lp.cost[j] / rate if rate * lp.side[j] > 0 else math.inf
    while True:  # pass the variables that only change sides
        entering, step = -1, longest
        for j in range(count):
            if lp.ratio[j] < step:
                entering, step = j, lp.ratio[j]
        if entering < 0:
            break
        width = lp.high[entering] - lp.low[entering]
        slope -= abs(lp.rate[entering]) * width
        if slope <= 0:
            break
        _add(lp, entering, -lp.side[entering] * width)
        lp.side[entering], lp.ratio[entering] = -lp.side[entering], math.inf
    if step == math.inf:
        return False
    for row in range(rows):
        lp.price[row] += step * sign * lp.inverse[place, row]
    for j in range(count):
        lp.cost[j] += step * lp.rate[j]
    if entering >= 0:
        _exchange(lp, place, entering, sign)
    return entering >= 0


@helper
def _exchange(lp: Simplex, place: int, entering: int, sign: float) -> None:
    rows, leaving = len(lp.price), lp.basis[place]
    _add(lp, entering, -(lp.high[entering] if lp.side[entering] > 0 else lp.low[entering]))
    _add(lp, leaving, lp.low[leaving] if sign > 0 else lp.high[leaving])
    lp.side[leaving] = _AT_LOW if sign > 0 else _AT_HIGH
    lp.side[entering], lp.basis[place] = _BASIC, entering
    for other in range(rows):
        lp.inverse[place, other] /= sign * lp.rate[entering]
    for row in range(rows):
        if row != place:
            factor = 0.0
            for other in range(rows):
                factor += lp.inverse[row, other] * lp.column[entering, other]
            for other in range(rows):
                lp.inverse[row, other] -= factor * lp.inverse[place, other]
