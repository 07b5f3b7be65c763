"""Turn nearly balanced cells into feasible clusters, by chains along their boundaries."""

import math

import numpy as np

from mccp.heuristics.cells.points import Cloud
from mccp.heuristics.cells.pricing import CAPACITY, LOAD, MULTIPLIER, RIVALS, Cells, shift, travel
from mccp.heuristics.cells.lloyd import rescan, survey, sweep
from mccp.heuristics.cells.centre_moves import link_members
from mccp.problem.arrays import Array, Floats, Ints
from mccp.runtime.compiled import helper, inlined, kernel

FULL = 1 + 4e-10
_NOBODY = -1
_FILLING_PASSES = 3
_PATH = np.dtype([("label", "f8"), ("entrant", "i8"), ("visit", "i8"), ("closed", "i8")])


@inlined
def _excess(cloud: Cloud, cells: Cells, c: int, leaving: int, joining: int) -> float:
    excess = 0.0
    for k in range(cloud.demand.shape[1]):
        load = cells.amount[c, k, LOAD] + (cloud.demand[joining, k] if joining >= 0 else 0.0)
        load -= cloud.demand[leaving, k] if leaving >= 0 else 0.0
        excess += max(0.0, load - FULL * cells.amount[c, k, CAPACITY] - 1e-13)
    return excess


@inlined
def _waste(cloud: Cloud, cells: Cells, c: int, leaving: int, joining: int) -> float:
    """The worth of the room that an exchange frees. A later chain may use it, so half counts."""
    waste = 0.0
    for k in range(cloud.types[leaving, 0], cloud.types[leaving, 1]):
        over = max(0.0, cells.amount[c, k, LOAD] - cells.amount[c, k, CAPACITY])
        freed = cloud.demand[leaving, k] - (cloud.demand[joining, k] if joining >= 0 else 0.0)
        waste += max(0.0, freed - over) * cells.amount[c, k, MULTIPLIER]
    return waste / 2


@inlined
def _at_prices(cloud: Cloud, cells: Cells, i: int, c: int) -> float:
    cost = travel(cloud, cells, i, c)
    for k in range(cloud.types[i, 0], cloud.types[i, 1]):
        cost += cloud.demand[i, k] * cells.amount[c, k, MULTIPLIER]
    return cost


@helper
def _note_regrets(cloud: Cloud, cells: Cells, i: int, regret: Floats) -> None:
    here = _at_prices(cloud, cells, i, cells.label[i])
    for place in range(RIVALS):
        regret[i, place] = max(0.0, _at_prices(cloud, cells, i, cells.rivals[i, place]) - here)


@helper
def _find_chain(
    cloud: Cloud, cells: Cells, origin: int, visit: int, regret: Floats, lists: Ints, path: Array
) -> tuple[int, int]:
    """Dijkstra's algorithm, along clients that keep each cluster on the way within capacity.

    Return the last client of the cheapest chain and the cluster that has room for it.
    """
    first, following, frontier = lists[0], lists[1], lists[2]
    path[origin].label, path[origin].entrant, path[origin].visit = 0.0, _NOBODY, visit
    frontier[0], waiting = origin, 1
    best, best_client, best_target = math.inf, _NOBODY, _NOBODY
    while waiting:
        slot = 0
        for place in range(waiting):
            slot = place if path[frontier[place]].label < path[frontier[slot]].label else slot
        c, waiting = frontier[slot], waiting - 1
        frontier[slot], here = frontier[waiting], path[c]
        if here.label >= best:
            break
        here.closed = visit
        allowed = _excess(cloud, cells, c, _NOBODY, _NOBODY) - (1e-13 if c == origin else 0.0)
        i = first[c] if c != origin or following[first[c]] >= 0 else _NOBODY
        while i >= 0:
            for place in range(RIVALS):
                target, label = cells.rivals[i, place], here.label + regret[i, place]
                there = path[target]
                if label >= best or there.closed == visit:
                    continue
                if _excess(cloud, cells, c, i, here.entrant) > max(allowed, 0.0):
                    break
                label += _waste(cloud, cells, c, i, here.entrant)
                if label < best and _excess(cloud, cells, target, _NOBODY, i) == 0:
                    best, best_client, best_target = label, i, target
                if there.visit != visit:
                    frontier[waiting], waiting = target, waiting + 1
                if there.visit != visit or label < there.label:
                    there.visit, there.label, there.entrant = visit, label, i
            i = following[i]
    return best_client, best_target


@helper
def _pass_on(cloud: Cloud, cells: Cells, i: int, target: int, lists: Ints) -> None:
    first, following, source = lists[0], lists[1], cells.label[i]
    if first[source] == i:
        first[source] = following[i]
    else:
        before = first[source]
        while following[before] != i:
            before = following[before]
        following[before] = following[i]
    following[i], first[target] = first[target], i
    shift(cloud, cells, i, target)


@helper
def _fill_room(cloud: Cloud, cells: Cells) -> None:
    """Move each client to a rival that is nearer and has room."""
    for i in range(len(cloud.points)):
        for place in range(RIVALS):
            c, own = cells.rivals[i, place], cells.label[i]
            nearer = travel(cloud, cells, i, c) < travel(cloud, cells, i, own)
            spare = cells.cell[own].clients > 1 or (
                len(cloud.sites.may_stay_empty) and cloud.sites.may_stay_empty[cells.cell[own].site]
            )
            if nearer and spare and _excess(cloud, cells, c, _NOBODY, i) == 0:
                cells.cell[own].clients -= 1
                shift(cloud, cells, i, c)


@helper
def _offer_room(cloud: Cloud, cells: Cells, rows: Ints, kept: Ints, roomy: Ints) -> None:
    """Make each point's second rival a cluster that has room for an average point."""
    count = 0
    for c in range(len(cells.cell)):
        room = 0.0
        for k in range(cells.amount.shape[1]):
            room += max(0.0, cells.amount[c, k, CAPACITY] - cells.amount[c, k, LOAD])
        if room * len(rows) >= len(cells.cell) * 0.5:
            roomy[count], count = c, count + 1
    for i in rows:
        kept[i] = cells.rivals[i, 0]
    rescan(cloud, cells, rows, roomy[:count], False)
    for i in rows:
        cells.rivals[i, 1], cells.rivals[i, 0] = cells.rivals[i, 0], kept[i]


@kernel
def round_off(cloud: Cloud, cells: Cells, far: bool) -> None:
    """Remove what overload can be passed on to clusters with room. No chain adds any.

    With `far`, a chain may end with a jump to a cluster that is no neighbour.
    """
    n, p = len(cloud.points), len(cells.cell)
    rows, clusters = np.arange(n), np.arange(p)
    lists, path = np.empty((3, max(n, p)), np.int64), np.zeros(p, _PATH)
    regret, visit = np.empty((n, RIVALS)), 0
    sweep(cloud, cells, rows, clusters, False)
    survey(cloud, cells, rows, clusters)
    if far:
        _offer_room(cloud, cells, rows, lists[0], lists[2])
    link_members(cells.label, rows, clusters, lists[0], lists[1])
    for i in range(n):
        _note_regrets(cloud, cells, i, regret)
    for origin in range(p):
        while _excess(cloud, cells, origin, _NOBODY, _NOBODY) > 1e-13 and not cloud.halt[0]:
            visit += 1
            i, target = _find_chain(cloud, cells, origin, visit, regret, lists, path)
            if i < 0:
                break
            while i >= 0:
                source = cells.label[i]
                _pass_on(cloud, cells, i, target, lists)
                _note_regrets(cloud, cells, i, regret)
                i, target = path[source].entrant, source
    for _ in range(_FILLING_PASSES):
        sweep(cloud, cells, rows, clusters, False)
        _fill_room(cloud, cells)
    sweep(cloud, cells, rows, clusters, False)
