"""Turn nearly balanced cells into feasible clusters, by chains along their boundaries."""

import math

import numpy as np

from mccp.heuristics.cells.relaxation import SHORTLIST, Cells, Cloud, recentre, shift, travel
from mccp.problem.arrays import Array, Floats
from mccp.runtime.compiled import helper, inlined, kernel

_FULL = 1 + 4e-10


@inlined
def _overloaded(cloud: Cloud, cells: Cells, c: int, joining: int) -> bool:
    for k in range(cloud.demand.shape[1]):
        if cells.load[c, k] + (cloud.demand[joining, k] if joining >= 0 else 0.0) > _FULL:
            return True
    return False


@inlined
def _at_prices(cloud: Cloud, cells: Cells, i: int, c: int) -> float:
    cost = travel(cloud, cells, i, c)
    for k in range(cloud.demand.shape[1]):
        cost += cloud.demand[i, k] * cells.multiplier[c, k]
    return cost


@helper
def _find_crossings(
    cloud: Cloud, cells: Cells, moves: Array, largest: float, regret: Floats, who: Array
) -> None:
    """For each pair of clusters, the client that crosses from one to the other most cheaply."""
    for c in range(len(regret)):
        for other in range(len(regret)):
            regret[c, other] = math.inf
    for i in range(len(cloud.points)):
        c, size = cells.label[i], 0.0
        for k in range(cloud.demand.shape[1]):
            size += cloud.demand[i, k]
        if moves[i] >= 2 or not 0 < size <= largest:  # the cap on moves rules out cycles
            continue
        here = _at_prices(cloud, cells, i, c)
        for place in range(SHORTLIST):
            other = cells.shortlist[i, place]
            if other != c:
                cost = _at_prices(cloud, cells, i, other) - here
                if cost < regret[c, other]:
                    regret[c, other], who[c, other] = cost, i


@kernel
def round_off(cloud: Cloud, cells: Cells, most_passes: int, small: float, large: float) -> float:
    """Remove every overload and return the cost, or infinity if that fails.

    Clients of unequal size leave new overloads along a chain, so each pass admits smaller
    ones, from `large` down to `small`.
    """
    p = len(cells.centre)
    regret, who = np.empty((p, p)), np.empty((p, p), np.int64)
    moves = np.zeros(len(cloud.points), np.int8)
    label, before, closed = np.empty(p), np.empty(p, np.int64), np.empty(p, np.int8)
    for number in range(most_passes):
        if cloud.halt[0]:
            break
        largest = max(small, large * 0.8 ** max(0, number - 3)) * (1 + 1e-9)
        _find_crossings(cloud, cells, moves, largest, regret, who)
        feasible = True
        for origin in range(p):
            if _overloaded(cloud, cells, origin, -1):
                feasible = False
                c = _nearest_room(cloud, cells, origin, regret, who, label, before, closed)
                while c >= 0 and c != origin:
                    i = who[before[c], c]
                    shift(cloud, cells, i, c)
                    moves[i] += 1
                    c = before[c]
                    for other in range(p):
                        if who[c, other] == i:
                            regret[c, other] = math.inf
        if feasible:
            return recentre(cloud, cells)
    return math.inf


@helper
def _nearest_room(
    cloud: Cloud, cells: Cells, origin: int, regret: Floats, who: Array,
    label: Floats, before: Array, closed: Array,
) -> int:  # fmt: skip
    """Dijkstra's algorithm, to the first cluster that has room for the client pushed into it."""
    for c in range(len(label)):
        label[c], closed[c] = math.inf, 0
    label[origin], c = 0.0, origin
    while c == origin or _overloaded(cloud, cells, c, who[before[c], c]):
        closed[c], following, lowest = 1, -1, math.inf
        for other in range(len(label)):
            if not closed[other]:
                if label[c] + max(0.0, regret[c, other]) < label[other]:
                    label[other], before[other] = label[c] + max(0.0, regret[c, other]), c
                if label[other] < lowest:
                    following, lowest = other, label[other]
        if following < 0:
            return -1
        c = following
    return c
