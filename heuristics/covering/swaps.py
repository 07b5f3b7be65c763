"""Two searches that swap an open site for a closed one, on counts of who is covered."""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.covering.lists import Cover
from mccp.heuristics.primitives.random_numbers import below, new_stream, uniform
from mccp.problem.arrays import Array, Floats, Ints
from mccp.runtime.compiled import helper, inlined, kernel, natural, record_type

_NEIGHBOURS = 24  # of a site: those that share the most groups with it
_NEAR_SHARE = 0.85  # of the annealing's swaps are for a neighbour, the rest for an uncovered group
_STEPS_PER_TEMPERATURE = 256
_LOSSES_COMPARED, _FEW_LOSSES = 200, 3  # open sites, to close the one that loses least
_WORK_PER_STEP, _LEAST_TRIED = 20_000, 8  # past this many groups, only some sites are tried

_TOTALS = record_type([
    ("open", np.int64), ("required", np.int64), ("uncovered", np.int64), ("lost", np.float64),
    ("best_open", np.int64), ("best_lost", np.float64), ("step", np.int64),
])  # fmt: skip


class Swaps(NamedTuple):
    site_start: Ints
    groups: Array
    group_start: Ints
    sites: Array
    weight: Floats
    covers: Array  # by group: its open sites
    owner: Ints  # by group: the sum of their rows, which names an only one
    loss: Floats  # by open site: the weight that it alone covers
    opened: Ints  # the required ones first
    slot: Ints  # by site, in `opened`; -1 if it is closed
    uncovered: Ints
    place: Ints  # by group, in `uncovered`
    changed: Ints  # by site: the step at which it was last opened or closed
    shared: Floats  # by site; all 0 between uses
    touched: Ints
    neighbours: Array  # found when they are first needed
    best: Ints
    totals: Array
    stream: Array


def new_swaps(cover: Cover, weight: Floats, rng: np.random.Generator) -> Swaps:
    by_site, by_group, (m, n) = cover.matrix, cover.matrix.tocsc(), cover.matrix.shape
    lists = (
        part for each in (by_site, by_group)
        for part in (each.indptr.astype(np.int64), each.indices.astype(np.int32, copy=False))
    )  # fmt: skip
    opened, slot, changed, touched, best = np.zeros((5, m + 1), np.int64)
    owner, uncovered, place = np.zeros((3, n), np.int64)
    swaps = Swaps(
        *lists, weight.astype(float), np.zeros(n, np.int32), owner, np.zeros(m), opened, slot,  # type: ignore[call-arg]
        uncovered, place, changed, np.zeros(m), touched, np.full((m, _NEIGHBOURS), -1, np.int32),
        best, np.zeros(1, _TOTALS), new_stream(rng),
    )  # fmt: skip
    swaps.totals["required"] = cover.required.sum()
    opened[: cover.required.sum()] = np.flatnonzero(cover.required)
    return swaps


def start_from(swaps: Swaps, rows: Ints) -> None:
    required = swaps.opened[: swaps.totals["required"][0]]
    _restart(swaps, np.append(required, np.setdiff1d(rows, required)))


def best_rows(swaps: Swaps) -> Ints:
    return np.sort(swaps.best[: swaps.totals["best_open"][0]])


@kernel
def _restart(swaps: Swaps, rows: Ints) -> None:
    totals = swaps.totals[0]
    totals.open, totals.uncovered, totals.lost = 0, 0, 0.0
    for j in range(len(swaps.loss)):
        swaps.slot[j], swaps.loss[j] = -1, 0.0
    for i in range(len(swaps.weight)):
        # A group without weight is never uncovered, and has no only site.
        swaps.covers[i], swaps.owner[i] = 2 * (swaps.weight[i] == 0), 0
        if swaps.weight[i] > 0:
            _uncover(swaps, i)
    for j in rows:
        _open(swaps, j)
    _remember(swaps)


@inlined
def _uncover(swaps: Swaps, i: int) -> None:
    totals = swaps.totals[0]
    swaps.place[i], swaps.uncovered[totals.uncovered] = totals.uncovered, i
    totals.uncovered, totals.lost = totals.uncovered + 1, totals.lost + swaps.weight[i]


@helper
def _open(swaps: Swaps, j: int) -> None:
    totals, loss = swaps.totals[0], 0.0
    swaps.slot[j], swaps.opened[totals.open], swaps.changed[j] = totals.open, j, totals.step
    totals.open += 1
    for at in range(swaps.site_start[j], swaps.site_start[j + 1]):
        i = natural(swaps.groups[at])
        if swaps.covers[i] == 0:
            totals.uncovered -= 1
            last = swaps.uncovered[totals.uncovered]
            swaps.uncovered[swaps.place[i]], swaps.place[last] = last, swaps.place[i]
            loss += swaps.weight[i]
        elif swaps.covers[i] == 1:
            swaps.loss[swaps.owner[i]] -= swaps.weight[i]
        swaps.covers[i] += 1
        swaps.owner[i] += j
    swaps.loss[j], totals.lost = loss, (totals.lost - loss) * (totals.uncovered > 0)


@helper
def _close(swaps: Swaps, j: int) -> None:
    totals = swaps.totals[0]
    totals.open -= 1
    last = swaps.opened[totals.open]
    swaps.opened[swaps.slot[j]], swaps.slot[last] = last, swaps.slot[j]
    swaps.slot[j], swaps.changed[j] = -1, totals.step
    for at in range(swaps.site_start[j], swaps.site_start[j + 1]):
        i = natural(swaps.groups[at])
        swaps.covers[i] -= 1
        swaps.owner[i] -= j
        if swaps.covers[i] == 0:
            _uncover(swaps, i)
        elif swaps.covers[i] == 1:
            swaps.loss[swaps.owner[i]] += swaps.weight[i]


@helper
def _remember(swaps: Swaps) -> None:
    totals = swaps.totals[0]
    totals.best_open, totals.best_lost = totals.open, totals.lost
    for at in range(totals.open):
        swaps.best[at] = swaps.opened[at]


@helper
def _least_needed(swaps: Swaps, compared: int, spared: int) -> int:
    """An open site that may close and loses little; of equal ones, the longest open. Or -1."""
    totals, chosen = swaps.totals[0], -1
    free = totals.open - totals.required
    for turn in range(min(free, compared)):
        k = swaps.opened[
            totals.required + (turn if free <= compared else below(swaps.stream, free))
        ]
        if k != spared and (
            chosen < 0
            or (swaps.loss[k], swaps.changed[k]) < (swaps.loss[chosen], swaps.changed[chosen])
        ):
            chosen = k
    return chosen


@inlined
def _site_for(swaps: Swaps, i: int) -> int:
    first = swaps.group_start[i]
    return swaps.sites[first + below(swaps.stream, swaps.group_start[i + 1] - first)]


@helper
def _find_neighbours(swaps: Swaps, k: int) -> None:
    count = 0
    for at in range(swaps.site_start[k], swaps.site_start[k + 1]):
        i = swaps.groups[at]
        for other in range(swaps.group_start[i], swaps.group_start[i + 1]):
            j = swaps.sites[other]
            if swaps.shared[j] == 0 and j != k:
                swaps.touched[count], count = j, count + 1
            swaps.shared[j] += j != k
    for rank in range(_NEIGHBOURS):
        nearest = swaps.neighbours[k, below(swaps.stream, rank)] if rank else k
        most = 0.0
        for at in range(count):
            if swaps.shared[swaps.touched[at]] > most:
                nearest, most = swaps.touched[at], swaps.shared[swaps.touched[at]]
        swaps.neighbours[k, rank], swaps.shared[nearest] = nearest, 0.0
    for at in range(count):
        swaps.shared[swaps.touched[at]] = 0.0


@kernel
def anneal(swaps: Swaps, steps: int, hot: float, cold: float, enough: float, halt: Array) -> None:
    """Lose the least weight with as many sites. It ends early once only `enough` is lost."""
    totals, temperature, is_best = swaps.totals[0], hot, False
    for step in range(steps * (totals.open > totals.required)):
        if step % _STEPS_PER_TEMPERATURE == 0:
            temperature = hot * (cold / hot) ** (step / steps)
        if halt[0] or totals.lost <= enough or totals.uncovered == 0:
            break
        if uniform(swaps.stream) < _NEAR_SHARE:
            k = swaps.opened[totals.required + below(swaps.stream, totals.open - totals.required)]
            if swaps.neighbours[k, 0] < 0:
                _find_neighbours(swaps, k)
            j = swaps.neighbours[k, below(swaps.stream, _NEIGHBOURS)]
        else:
            k = _least_needed(swaps, _FEW_LOSSES, -1)
            j = _site_for(swaps, swaps.uncovered[below(swaps.stream, totals.uncovered)])
        if swaps.slot[j] >= 0:
            continue
        change = swaps.loss[k]
        for at in range(swaps.site_start[j], swaps.site_start[j + 1]):
            i = natural(swaps.groups[natural(at)])
            is_gained = (swaps.covers[i] == 0) | ((swaps.covers[i] == 1) & (swaps.owner[i] == k))
            change -= swaps.weight[i] * is_gained
        if change <= 0 or change < -temperature * math.log(1 - uniform(swaps.stream)):
            if is_best and change > 0:  # only now, as copying takes long
                _remember(swaps)
            _open(swaps, j)
            _close(swaps, k)
            is_best = totals.lost < totals.best_lost
    if totals.lost < totals.best_lost:
        _remember(swaps)


@kernel
def cover_all(swaps: Swaps, steps: int, fewest: int, halt: Array) -> bool:
    """Cover every group, and then close a site and do so again, down to `fewest`.

    Each step opens a site for an uncovered group. The weights of the groups that stay uncovered
    grow (Zhang, Lü, Su, Li, Fang and Ma 2020). True if it has remembered a whole cover.
    """
    totals, has_found, newest, dropped = swaps.totals[0], False, -1, -1
    for _ in range(steps):
        totals.step += 1
        if totals.uncovered == 0:
            k = _least_needed(swaps, _LOSSES_COMPARED, -1)
            if totals.open <= fewest or k < 0 or swaps.loss[k] > 0:
                _remember(swaps)
                has_found = True
            if totals.open <= fewest or k < 0:
                return True
            _close(swaps, k)
            continue
        if halt[0] or totals.open == totals.required:
            break
        group = swaps.uncovered[below(swaps.stream, totals.uncovered)]
        newest, dropped, change = _best_swap(swaps, group, newest, dropped)
        if newest >= 0:
            _open(swaps, newest)
            _close(swaps, dropped)
        if change >= 0:
            for at in range(totals.uncovered):
                swaps.weight[swaps.uncovered[at]] += 1
    if totals.uncovered == 0:
        _remember(swaps)
    return has_found or totals.uncovered == 0


@helper
def _best_swap(swaps: Swaps, group: int, newest: int, dropped: int) -> tuple[int, int, float]:
    """The site to open, the one to close, and the change. The last swap may not be undone."""
    cheapest, required = _least_needed(swaps, _LOSSES_COMPARED, newest), swaps.totals[0].required
    first, size = swaps.group_start[group], swaps.group_start[group + 1] - swaps.group_start[group]
    opened, closed, least, ties, work = -1, -1, math.inf, 0, 0
    turned = below(swaps.stream, size)
    for tried in range(size * (cheapest >= 0)):
        j = swaps.sites[first + (tried + turned) % size]
        if tried >= _LEAST_TRIED and work > _WORK_PER_STEP:
            j = -1
        if j < 0 or (j == dropped and size > 1):
            continue
        gain, count = 0.0, 0
        work += swaps.site_start[j + 1] - swaps.site_start[j]
        for at in range(swaps.site_start[j], swaps.site_start[j + 1]):
            i = natural(swaps.groups[natural(at)])
            if swaps.covers[i] == 0:
                gain += swaps.weight[i]
            elif swaps.covers[i] == 1:
                k = natural(swaps.owner[i])
                swaps.touched[count] = k
                count += swaps.shared[k] == 0
                swaps.shared[k] += swaps.weight[i]
        swaps.touched[count] = cheapest
        for at in range(count + 1):
            k = swaps.touched[at]
            change, swaps.shared[k] = swaps.loss[k] - swaps.shared[k] - gain, 0.0
            if k != newest and swaps.slot[k] >= required and change <= least:
                ties = ties + 1 if change == least else 1
                if below(swaps.stream, ties) == 0:
                    opened, closed, least = j, k, change
    return opened, closed, least
