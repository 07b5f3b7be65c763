"""Turn nearly balanced cells into feasible clusters, by ejection chains (Glover 1996).

An overloaded cluster passes a client to a neighbour, which passes one on, until a cluster has room.
One that is short takes a client from a neighbour in the same way.
"""

import math

import numpy as np

from mccp.heuristics.cells.centre_moves import link_members
from mccp.heuristics.cells.clustering import Clustering
from mccp.heuristics.cells.lloyd import refresh_neighbours, rescan, sweep
from mccp.heuristics.cells.points import Points
from mccp.heuristics.cells.pricing import (
    ALTERNATIVES,
    Cells,
    distance_and_cost,
    shift,
    travel_cost,
)
from mccp.heuristics.primitives.member_lists import unlink
from mccp.problem.arrays import Array, Floats, Ints, sum_by
from mccp.runtime.compiled import helper, inlined, kernel, record_type

FULL = 1 + 4e-10  # within the evaluator's tolerance, with room for the drift of running sums
_NOBODY = -1
_FILLING_PASSES = 3  # each frees room for the next, but ever less
# A chain that pulls keeps in `entering` the client that leaves, and in `taker` where it goes.
_PATH = record_type(
    [("label", "f8")] + [(f, "i8") for f in ("entering", "taker", "visit", "closed")]
)


@inlined
def _excess(points: Points, cells: Cells, c: int, leaving: int, joining: int) -> float:
    excess = 0.0
    for k in range(points.demand.shape[1]):
        load = cells.per_type[c, k].load + (points.demand[joining, k] if joining >= 0 else 0.0)
        load -= points.demand[leaving, k] if leaving >= 0 else 0.0
        excess += max(0.0, load - FULL * cells.per_type[c, k].capacity - 1e-13)
        excess += max(0.0, cells.per_type[c, k].least - FULL * load - 1e-13)
    return excess


@inlined
def _is_short(cells: Cells, c: int) -> bool:
    short = False
    for k in range(cells.per_type.shape[1]):
        short |= cells.per_type[c, k].least > FULL * cells.per_type[c, k].load + 1e-13
    return short


@inlined
def _is_no_worse(points: Points, cells: Cells, c: int, leaving: int, joining: int) -> bool:
    after = _excess(points, cells, c, leaving, joining)
    return after == 0 or after < _excess(points, cells, c, _NOBODY, _NOBODY) - 1e-13


@inlined
def _next_to_close(frontier: Ints, waiting: int, path: Array) -> int:
    """Take the cluster with the lowest label out of the `waiting` ones."""
    slot = 0
    for place in range(waiting):
        slot = place if path[frontier[place]].label < path[frontier[slot]].label else slot
    c, frontier[slot] = frontier[slot], frontier[waiting - 1]
    return c


@inlined
def _waste(points: Points, cells: Cells, c: int, leaving: int, joining: int) -> float:
    """The saving of the room that an exchange frees. A later chain may use it, so half counts."""
    waste = 0.0
    for k in range(points.types[leaving, 0], points.types[leaving, 1]):
        over = max(0.0, cells.per_type[c, k].load - cells.per_type[c, k].capacity)
        freed = points.demand[leaving, k] - (points.demand[joining, k] if joining >= 0 else 0.0)
        waste += max(0.0, freed - over) * max(0.0, cells.per_type[c, k].multiplier)
    return waste / 2


@inlined
def _at_prices(points: Points, cells: Cells, i: int, c: int) -> float:
    cost = travel_cost(points, cells, i, c)
    for k in range(points.types[i, 0], points.types[i, 1]):
        cost += points.demand[i, k] * cells.per_type[c, k].multiplier
    return cost


@helper
def _note_regrets(points: Points, cells: Cells, i: int, regret: Floats) -> None:
    here = _at_prices(points, cells, i, cells.label[i])
    for place in range(ALTERNATIVES):
        regret[i, place] = max(
            0.0, _at_prices(points, cells, i, cells.alternatives[i, place]) - here
        )


@helper
def _find_chain(
    points: Points, cells: Cells, origin: int, visit: int, regret: Floats, lists: Ints, path: Array
) -> tuple[int, int]:
    """Dijkstra's algorithm, along clients that keep each cluster on the way within capacity.

    Return the last client of the cheapest chain and the cluster that has room for it.
    """
    first, following, frontier = lists[0], lists[1], lists[2]
    path[origin].label, path[origin].entering, path[origin].visit = 0.0, _NOBODY, visit
    frontier[0], waiting = origin, 1
    best, best_client, best_target = math.inf, _NOBODY, _NOBODY
    while waiting:
        c, waiting = _next_to_close(frontier, waiting, path), waiting - 1
        here = path[c]
        if here.label >= best:
            break
        here.closed = visit
        allowed = _excess(points, cells, c, _NOBODY, _NOBODY) - (1e-13 if c == origin else 0.0)
        i = first[c] if c != origin or following[first[c]] >= 0 else _NOBODY
        while i >= 0:
            for place in range(ALTERNATIVES):
                target, label = cells.alternatives[i, place], here.label + regret[i, place]
                there = path[target]
                if label >= best or there.closed == visit:
                    continue
                if _excess(points, cells, c, i, here.entering) > max(allowed, 0.0):
                    break
                label += _waste(points, cells, c, i, here.entering)
                if label < best and _is_no_worse(points, cells, target, _NOBODY, i):
                    best, best_client, best_target = label, i, target
                if there.visit != visit:
                    frontier[waiting], waiting = target, waiting + 1
                if there.visit != visit or label < there.label:
                    there.visit, there.label, there.entering = visit, label, i
            i = following[i]
    return best_client, best_target


@helper
def _find_pull(
    points: Points, cells: Cells, origin: int, visit: int, regret: Floats, lists: Ints,
    offers: Ints, path: Array,
) -> tuple[int, int]:  # fmt: skip
    """`_find_chain` backwards: a client that its cluster can spare, and the one that takes it."""
    first, following, frontier = lists[0], lists[1], lists[2]
    path[origin].label, path[origin].entering, path[origin].visit = 0.0, _NOBODY, visit
    frontier[0], waiting = origin, 1
    best, best_client, best_taker = math.inf, _NOBODY, _NOBODY
    while waiting:
        c, waiting = _next_to_close(frontier, waiting, path), waiting - 1
        here = path[c]
        if here.label >= best:
            break
        here.closed = visit
        allowed = _excess(points, cells, c, _NOBODY, _NOBODY) - (1e-13 if c == origin else 0.0)
        for i in offers[offers[c] : offers[c + 1]]:
            source = cells.label[i]
            there, place = path[source], 0 if cells.alternatives[i, 0] == c else 1
            label = here.label + regret[i, place]
            if label >= best or there.closed == visit or cells.alternatives[i, place] != c:
                continue
            if _excess(points, cells, c, here.entering, i) > max(allowed, 0.0):
                continue
            if following[first[source]] >= 0 and _is_no_worse(points, cells, source, i, _NOBODY):
                best, best_client, best_taker = label, i, c
            if there.visit != visit:
                frontier[waiting], waiting = source, waiting + 1
            if there.visit != visit or label < there.label:
                there.visit, there.label, there.entering, there.taker = visit, label, i, c
    return best_client, best_taker


@helper
def _list_offers(cells: Cells, offers: Ints) -> None:
    """`offers[offers[c] : offers[c + 1]]` are the points that are in c, or could go there."""
    p = len(cells.cell)
    for filling in range(2):
        for i in range(len(cells.label)):
            for place in range(ALTERNATIVES + 1):
                c = cells.alternatives[i, place] if place < ALTERNATIVES else cells.label[i]
                offers[c] += -1 if filling else 1
                if filling:
                    offers[offers[c]] = i
        for c in range(0 if filling else p + 1):
            offers[c] += offers[c - 1] if c else p + 1


@helper
def _pass_on(points: Points, cells: Cells, i: int, target: int, lists: Ints) -> None:
    first, following, source = lists[0], lists[1], cells.label[i]
    unlink(first, following, source, i)
    following[i], first[target] = first[target], i
    shift(points, cells, i, target)


@helper
def _fill_room(points: Points, cells: Cells) -> None:
    """Move each client to a alternative that is nearer and has room."""
    for i in range(len(points.coordinates)):
        for place in range(ALTERNATIVES):
            c, own = cells.alternatives[i, place], cells.label[i]
            nearer = travel_cost(points, cells, i, c) < travel_cost(points, cells, i, own)
            spare = cells.cell[own].clients > 1 or (
                len(points.sites.may_stay_empty)
                and points.sites.may_stay_empty[cells.cell[own].site]
            )
            if (
                nearer
                and spare
                and _is_no_worse(points, cells, c, _NOBODY, i)
                and (not points.has_minimum or _is_no_worse(points, cells, own, i, _NOBODY))
            ):
                cells.cell[own].clients -= 1
                shift(points, cells, i, c)


@helper
def _offer_room(points: Points, cells: Cells, rows: Ints, kept: Ints, roomy: Ints) -> None:
    """Make each point's second alternative a cluster that is short, or else one that has room."""
    count = 0
    for c in range(len(cells.cell)):
        if _is_short(cells, c):
            roomy[count], count = c, count + 1
    for c in range(0 if count else len(cells.cell)):
        room = 0.0
        for k in range(cells.per_type.shape[1]):
            room += max(0.0, cells.per_type[c, k].capacity - cells.per_type[c, k].load)
        if room * len(rows) >= len(cells.cell) * 0.5:
            roomy[count], count = c, count + 1
    for i in rows:
        kept[i] = cells.alternatives[i, 0]
    rescan(points, cells, rows, roomy[:count], False)
    for i in rows:
        cells.alternatives[i, 1], cells.alternatives[i, 0] = cells.alternatives[i, 0], kept[i]


@kernel
def round_off(points: Points, cells: Cells, far: bool) -> None:
    """Remove what overload or shortfall can be passed on to other clusters. No chain adds any.

    With `far`, a chain may end with a jump to a cluster that is no neighbour.
    """
    n, p = len(points.coordinates), len(cells.cell)
    rows, clusters = np.arange(n), np.arange(p)
    lists, path = np.empty((3, max(n, p)), np.int64), np.zeros(p, _PATH)
    regret, visit = np.empty((n, ALTERNATIVES)), 0
    sweep(points, cells, rows, clusters, False)
    refresh_neighbours(points, cells, rows, clusters)
    if far:
        _offer_room(points, cells, rows, lists[0], lists[2])
    link_members(cells.label, rows, clusters, lists[0], lists[1])
    for i in range(n):
        _note_regrets(points, cells, i, regret)
    offers = np.zeros(p + 1 + (ALTERNATIVES + 1) * n * points.has_minimum, np.int64)
    if points.has_minimum:
        _list_offers(cells, offers)
    for origin in range(p):
        while _excess(points, cells, origin, _NOBODY, _NOBODY) > 1e-13 and not points.halt[0]:
            visit, i, target = visit + 1, _NOBODY, _NOBODY
            pulling = _is_short(cells, origin)
            if pulling:
                i, target = _find_pull(points, cells, origin, visit, regret, lists, offers, path)
            if i < 0:
                visit, pulling = visit + 1, False
                i, target = _find_chain(points, cells, origin, visit, regret, lists, path)
            if i < 0:
                break
            while i >= 0:
                source = cells.label[i]
                _pass_on(points, cells, i, target, lists)
                _note_regrets(points, cells, i, regret)
                if pulling:
                    i, target = path[target].entering, path[target].taker
                else:
                    i, target = path[source].entering, source
    for _ in range(_FILLING_PASSES):
        sweep(points, cells, rows, clusters, False)
        _fill_room(points, cells)
    sweep(points, cells, rows, clusters, False)


@kernel
def distances_to_centres(points: Points, cells: Cells) -> Floats:
    distance = np.empty(len(cells.label))
    for i in range(len(distance)):
        distance[i] = distance_and_cost(points, cells, i, cells.label[i], False)[0]
    return distance


def shed_overload(points: Points, clustering: Clustering, distance: Floats) -> None:
    """Leave out who is out of reach, and in a full cluster those who gain least from its room."""
    _, _, own, label, left_out = clustering
    left_out |= (distance > points.reach.hard) & (points.left_out < np.inf)
    gain = (points.left_out - points.weight * distance) / points.demand.sum(axis=1).clip(1e-200)
    rows = np.lexsort((-gain, label))
    demand = points.demand[rows] * ~left_out[rows, None]
    own["load"] = sum_by(label[rows], demand, len(own))
    before = np.cumsum(own["load"], axis=0) - own["load"]
    over = np.cumsum(demand, axis=0) - before[label[rows]] > FULL * own["capacity"][label[rows]]
    left_out[rows] |= (over & (demand > 0)).any(axis=1) & (gain[rows] < np.inf)
    own["load"] = sum_by(label, points.demand, len(own), ~left_out)
