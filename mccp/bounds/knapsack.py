"""The 0-1 knapsack with real weights, by the branch and bound of Horowitz and Sahni (1974).

It may also have a least weight, a capacity in each of several types, and penalties from cuts.
Where the search takes too long it returns an upper bound, so its value is never too low.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints
from mccp.runtime.compiled import helper, inlined

_MOST_NODES = 2000  # most knapsacks here take a few dozen
_MOST_NODES_WITH_LEAST = 6000  # a narrow window is hard to hit, and the table is no help there
_TABLE_ITEMS, _TABLE_CELLS = 400, 4096  # the table then takes about a millisecond
# A search that is stopped this near its ceiling is not worth a table.
_NEAR_ENOUGH = 1e-3
_SAME = 1e-13  # values that differ by this share are ties


class Items(NamedTuple):
    profit: Floats
    weight: Floats
    place: Ints  # in `Coupling.client`
    taken: Ints
    trial: Ints
    load_before: Floats  # each item of the trial packing
    profit_before: Floats
    earned: Floats  # the table
    improved: Array


class Coupling(NamedTuple):
    """What ties a knapsack's items together, besides their weight."""

    client: Array
    demand: Floats
    spare: Floats  # per type. Empty if the weight is the only demand
    cut_start: Ints  # each client's cuts
    cut: Ints
    penalty: Floats  # per cut, for every second member that is packed
    members: Ints  # so far


def new_items(count: int, table_items: int = _TABLE_ITEMS) -> Items:
    """A knapsack with a least weight needs no table."""
    profit, weight, load_before, profit_before = (np.zeros(count + 1) for _ in range(4))
    place, taken, trial = (np.zeros(count + 1, np.int64) for _ in range(3))
    table = np.zeros(_TABLE_CELLS + 1), np.zeros((table_items, _TABLE_CELLS + 1), np.int8)
    return Items(profit, weight, place, taken, trial, load_before, profit_before, *table)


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
def _fractional(
    items: Items, first: int, count: int, room: float, short: float, bulkiest: float
) -> float:
    """Items at a loss are taken only as far as the load is `short`. Bulkier ones are left out."""
    total = 0.0
    for k in range(first, count):
        if items.weight[k] > bulkiest:
            continue
        wanted = room if items.profit[k] > 0 else short
        if items.weight[k] > wanted:
            return total + items.profit[k] * wanted / items.weight[k] if wanted > 0 else total
        room, short = room - items.weight[k], short - items.weight[k]
        total += items.profit[k]
    return total if short <= 0 else -math.inf


@inlined
def _fits(coupling: Coupling, place: int) -> bool:
    fits = True
    for kind in range(len(coupling.spare)):
        fits &= coupling.demand[coupling.client[place], kind] <= coupling.spare[kind]
    return fits


@helper
def count_member(coupling: Coupling, client: int, step: int) -> float:
    """Count a client into its cuts (1) or out of them (-1). Return the penalty for coming in."""
    penalty = 0.0
    if len(coupling.penalty):
        for at in range(coupling.cut_start[client], coupling.cut_start[client + 1]):
            coupling.members[coupling.cut[at]] += step
            if coupling.members[coupling.cut[at]] % 2 == 0:
                penalty += coupling.penalty[coupling.cut[at]]
    return penalty


@helper
def _move(coupling: Coupling, place: int, step: int) -> float:
    for kind in range(len(coupling.spare)):
        coupling.spare[kind] -= step * coupling.demand[coupling.client[place], kind]
    return count_member(coupling, coupling.client[place], step)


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
def pack(
    items: Items, count: int, room: float, least: float, coupling: Coupling, wanted: float
) -> float:
    """An upper bound on the best packing: exact, unless below `wanted` or too hard to prove.

    An item has a profit or a weight. `taken` marks the best packing found, unless the bound is
    too low. Without any packing, the value is -inf.
    """
    _sort_by_yield(items, count)
    ceiling = _fractional(items, 0, count, room, least, room if least > 0 else math.inf)
    if ceiling < wanted:
        return ceiling
    coupled = len(coupling.spare) > 0 or len(coupling.penalty) > 0
    most_nodes = _MOST_NODES_WITH_LEAST if least > 0 else _MOST_NODES
    best, profit, load, k, nodes = -math.inf, 0.0, 0.0, 0, 0
    while True:
        nodes += 1
        # Passing over what no longer fits takes longer, and pays only where there is no table.
        bulkiest = room - load if least > 0 else math.inf
        rest = _fractional(items, k, count, room - load, least - load, bulkiest)
        if nodes <= most_nodes and profit + rest - _SAME * abs(profit) > best:
            while k < count and (items.profit[k] > 0 or load < least):
                if load + items.weight[k] > room or not _fits(coupling, items.place[k]):
                    break
                items.trial[k], items.load_before[k], items.profit_before[k] = 1, load, profit
                load, profit = load + items.weight[k], profit + items.profit[k]
                profit -= _move(coupling, items.place[k], 1) if coupled else 0.0
                k += 1
            if k < count and (items.profit[k] > 0 or load < least):
                items.trial[k] = 0
                k += 1
                continue
            if profit > best and load >= least:
                best = profit
                for item in range(count):
                    items.taken[item] = items.trial[item] if item < k else 0
        k -= 1
        while k >= 0 and not items.trial[k]:
            k -= 1
        if k < 0:
            break
        items.trial[k], load, profit = 0, items.load_before[k], items.profit_before[k]
        if coupled:
            _move(coupling, items.place[k], -1)
        k += 1
    if nodes <= most_nodes:
        return best
    if least > 0:  # a poor packing would mislead the ascent; the fractional one fits the bound
        load = 0.0
        for k in range(count):
            items.taken[k] = load + items.weight[k] / 2 <= (room if items.profit[k] > 0 else least)
            load += items.weight[k]
    if coupled or least > 0 or count > _TABLE_ITEMS or room <= 0:
        return ceiling
    return (
        ceiling
        if best > ceiling * (1 - _NEAR_ENOUGH)
        else min(ceiling, _by_table(items, count, room))
    )


@inlined
def marginal_yield(items: Items, count: int, room: float, least: float) -> float:
    """After `pack`: the profit per weight of the item at which the fractional packing ends."""
    load = 0.0
    for k in range(count):
        if items.profit[k] <= 0 and load >= least:
            break
        load += items.weight[k]
        if load > (room if items.profit[k] > 0 else least):
            return items.profit[k] / items.weight[k]
    return 0.0
