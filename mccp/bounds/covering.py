"""Choose the most valuable sites that together hold the demand (Görtz and Klose 2012).

Where the cheapest number of sites opens and their capacities differ, the relaxation would buy just
the part of a site that it needs. Whole sites must cover the demand, which is a knapsack problem.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.knapsack import Coupling, Items, new_items, pack
from mccp.bounds.relaxation import ROUNDING
from mccp.problem.arrays import Array, Floats, Ints
from mccp.runtime.compiled import helper, kernel

FREE, OPEN, SHUT = range(3)
_MOST_UNITS = 2048  # in the demand; a table of them then takes well under a millisecond
_ALLOWANCE = 1 + 1e-6  # a size may pass a whole number of units by its tolerance


class Cover(NamedTuple):
    """`size` is empty where the sites are only counted."""

    size: Floats  # these three count the lists, not the sites
    state: Array
    taken: Array
    needed: float
    unit: float  # of which every size is a multiple, or 0
    best: Floats  # the table: by units held, and for each item whether it raised that entry
    raised: Array
    items: Items
    coupling: Coupling  # none


def new_cover(size: Floats, needed: float, required: Array) -> Cover:
    nothing, no_rows, demand = np.empty(0), np.empty(0, np.int64), np.empty((0, 0))
    demand.flags.writeable = False  # as an instance's, so that `pack` is compiled once
    coupling = Coupling(np.empty(0, np.int32), demand, nothing, no_rows, no_rows, nothing, no_rows)
    state = np.where(required[: len(size)], OPEN, FREE).astype(np.int8)
    unit, items = _unit(size, needed), new_items(len(size), 0)
    units = 1 + (math.ceil(needed / unit) if unit else 0)
    table = np.empty(units), np.empty((len(size), units), bool)
    return Cover(size, state, np.zeros_like(state), needed, unit, *table, items, coupling)


def _unit(size: Floats, needed: float) -> float:
    if not (0 < size.max(initial=0) < 2**53 and (size <= size.round() * _ALLOWANCE).all()):
        return 0.0
    unit = float(np.gcd.reduce(size.round().astype(np.int64)))
    return unit if needed <= _MOST_UNITS * unit else 0.0


@helper
def _by_table(cover: Cover, value: Floats, count: int, short: float) -> float:
    """Dynamic programming over whole units. Branching is slow among sites of a few sizes."""
    items, units = cover.items, math.ceil(short / (cover.unit * _ALLOWANCE))
    best, raised = cover.best, cover.raised
    for held in range(units + 1):
        best[held] = -math.inf if held else 0.0
    for item in range(count):
        k = items.place[item]
        size = round(cover.size[k] / cover.unit)
        for held in range(units, 0, -1):
            earned = best[max(0, held - size)] + value[k]
            raised[item, held], best[held] = earned > best[held], max(earned, best[held])
    held = units
    for item in range(count - 1, -1, -1):
        k = items.place[item]
        cover.taken[k] = held > 0 and raised[item, held]
        held = max(0, held - cover.taken[k] * round(cover.size[k] / cover.unit))
    return float(best[units])


@helper
def best_cover(cover: Cover, value: Floats) -> float:
    """An upper bound on what a cover earns, or -inf. `taken` marks the best that was found."""
    items, earned, short, count = cover.items, 0.0, cover.needed, 0
    for k in range(len(value)):
        cover.taken[k] = cover.state[k] == OPEN or (cover.state[k] == FREE and value[k] > 0)
        if cover.taken[k]:
            earned, short = earned + value[k], short - cover.size[k]
    if short <= 0:
        return earned
    for k in range(len(value)):
        free = cover.state[k] == FREE and not cover.taken[k]
        if free and value[k] > -math.inf and cover.size[k] > 0:
            items.profit[count], items.weight[count] = value[k], min(cover.size[k], short)
            items.place[count], items.taken[count], count = k, 0, count + 1
    most, found = pack(items, count, math.inf, short, cover.coupling, -math.inf), 0.0
    for item in range(count):
        cover.taken[items.place[item]] = items.taken[item]
        found += value[items.place[item]] if items.taken[item] else 0.0
    if cover.unit and most > -math.inf and abs(most - found) > ROUNDING * abs(most):
        return earned + _by_table(cover, value, count, short)
    return earned + most


@kernel
def flipped_earnings(cover: Cover, value: Floats, chosen: Ints) -> Floats:
    """For each site, the most that is earned if it must close where `chosen`, and else open."""
    earned = np.full(len(value), -math.inf)
    for k in range(len(value)):
        if cover.state[k] == FREE:
            cover.state[k] = SHUT if chosen[k] else OPEN
            earned[k] = best_cover(cover, value)
            cover.state[k] = FREE
    return earned
