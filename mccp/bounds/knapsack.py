"""The 0-1 knapsack with real weights, by the branch and bound of Horowitz and Sahni (1974).

Where that takes too long it returns an upper bound, so its value is never too low.
"""

from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Floats
from mccp.runtime.compiled import helper, inlined

_MOST_NODES = 2000  # most knapsacks here take a few dozen
_TABLE_ITEMS, _TABLE_CELLS = 400, 4096  # the table then takes about a millisecond
# A search that is stopped this near its ceiling is not worth a table.
_NEAR_ENOUGH = 1e-3


class Items(NamedTuple):
    profit: Floats
    weight: Floats
    place: Array  # what the caller knows the item by
    taken: Array
    trial: Array
    earned: Floats
    improved: Array


def new_items(count: int) -> Items:
    whole = (np.zeros(count + 1, np.int64) for _ in range(3))
    place, taken, trial = whole
    table = np.zeros(_TABLE_CELLS + 1), np.zeros((_TABLE_ITEMS, _TABLE_CELLS + 1), np.int8)
    return Items(np.zeros(count + 1), np.zeros(count + 1), place, taken, trial, *table)


@inlined
def _sort_by_yield(items: Items, count: int) -> None:
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap > 0:
        for end in range(gap, count):
            profit, weight, place, k = items.profit[end], items.weight[end], items.place[end], end
            while k >= gap and items.profit[k - gap] * weight < profit * items.weight[k - gap]:
                items.profit[k], items.weight[k] = items.profit[k - gap], items.weight[k - gap]
                items.place[k] = items.place[k - gap]
                k -= gap
            items.profit[k], items.weight[k], items.place[k] = profit, weight, place
        gap //= 3


@inlined
def _fractional(items: Items, first: int, count: int, room: float) -> float:
    total = 0.0
    for k in range(first, count):
        if items.weight[k] > room:
            return total + items.profit[k] * room / items.weight[k]
        room -= items.weight[k]
        total += items.profit[k]
    return total


@helper
def _by_table(items: Items, count: int, room: float) -> float:
    """Dynamic programming, for when one bulky item defeats the search.

    Weights are rounded down to the table's cells, which can only raise the value. Whole
    weights in a small knapsack lose nothing.
    """
    scale = 2.0 ** np.floor(np.log2(_TABLE_CELLS / room))
    cells = min(_TABLE_CELLS, int(room * scale))
    for cell in range(cells + 1):
        items.earned[cell] = 0.0
    for k in range(count):
        size = int(min(items.weight[k] * scale, cells + 1.0))
        for cell in range(cells, -1, -1):
            gain = items.earned[cell - size] + items.profit[k] if cell >= size else 0.0
            items.improved[k, cell] = gain > items.earned[cell]
            items.earned[cell] = max(gain, items.earned[cell])
    cell = cells
    for k in range(count - 1, -1, -1):
        items.taken[k] = items.improved[k, cell]
        if items.taken[k]:
            cell -= int(items.weight[k] * scale)
    return items.earned[cells]


@helper
def pack(items: Items, count: int, room: float, wanted: float) -> float:
    """An upper bound on the best packing: exact, unless below `wanted` or too hard to prove.

    Weights are positive. `taken` marks the best packing found, unless the bound is too low.
    """
    _sort_by_yield(items, count)
    ceiling = _fractional(items, 0, count, room)
    if ceiling < wanted:
        return ceiling
    best, profit, k, whole_room = -1.0, 0.0, 0, room
    for _ in range(_MOST_NODES):
        if profit + _fractional(items, k, count, room) > best * (1 + 1e-13):
            while k < count and items.weight[k] <= room:
                items.trial[k], room, profit = 1, room - items.weight[k], profit + items.profit[k]
                k += 1
            if k < count:
                items.trial[k] = 0
                k += 1
                continue
            best = profit
            for item in range(count):
                items.taken[item] = items.trial[item]
        k -= 1
        while k >= 0 and not items.trial[k]:
            k -= 1
        if k < 0:
            return best
        items.trial[k], room, profit = 0, room + items.weight[k], profit - items.profit[k]
        k += 1
    if count > _TABLE_ITEMS or whole_room <= 0 or best > ceiling * (1 - _NEAR_ENOUGH):
        return ceiling
    return min(ceiling, _by_table(items, count, whole_room))


@inlined
def marginal_yield(items: Items, count: int, room: float) -> float:
    """After `pack`: the profit per weight of the first item that does not fit."""
    for k in range(count):
        room -= items.weight[k]
        if room < 0:
            return items.profit[k] / items.weight[k]
    return 0.0
