"""Choose the p most valuable sites, with limits on how many may lie in each region.

Regions nest, so the allowed choices are the bases of a matroid, and the greedy choice is best.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.relaxation import ROUNDING
from mccp.bounds.site_knapsacks import Cuts, Subproblem, priced_value, whole_value
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.runtime.compiled import helper, kernel, natural

_PRICED, _NEARLY, _WHOLE = range(3)  # how well a site's value is known
# Up to so many listed clients, a site's last value plus their rise often beats its priced bound.
_SHORT_LIST = 60


class Limits(NamedTuple):
    """Region 0 holds every site, and exactly p open ones. A region comes after those around it."""

    required: Flags
    region: Ints  # per site: the smallest that holds it
    parent: Ints
    least: Ints
    most: Ints


class Selection(NamedTuple):
    chosen: Ints  # these and `heap` count the lists, not the sites
    value: Floats
    known: Array
    heap: Ints
    held: Ints  # per region: the centres that it has, or that regions within it must have
    weakest: Floats  # the value of the last site that was chosen, for the next choice
    seen: Floats  # the multipliers that `value` is for
    rise: Floats  # per client: the most that it can have added to a site's value since


def only_p(required: Flags, p: int) -> Limits:
    count = np.array([p])
    return Limits(
        np.array(required), np.zeros(len(required), np.int64), np.array([-1]), count, count
    )


def new_selection(limits: Limits, sites: int, clients: int, multipliers: Floats) -> Selection:
    chosen, heap, held = (
        np.zeros(size, np.int64) for size in (limits.most[0], sites, len(limits.most))
    )
    value, known, weakest = np.full(sites, np.inf), np.zeros(sites, np.int8), np.array([-np.inf])
    return Selection(
        chosen, value, known, heap, held, weakest, np.array(multipliers), np.zeros(clients)
    )


@helper
def _has_room(limits: Limits, held: Ints, region: int) -> bool:
    while region >= 0 and held[region] >= limits.least[region]:
        if held[region] >= limits.most[region]:
            return False
        region = limits.parent[region]
    return True


@helper
def _count_in(limits: Limits, held: Ints, region: int) -> None:
    while region >= 0:
        held[region] += 1
        region = limits.parent[region] if held[region] > limits.least[region] else -1


@helper
def _reserve(limits: Limits, held: Ints) -> bool:
    for region in range(len(held)):
        held[region] = 0
    for region in range(len(held) - 1, -1, -1):
        needed = max(held[region], limits.least[region])
        if needed > limits.most[region]:
            return False
        if region:
            held[limits.parent[region]] += needed
    return True


@helper
def _sift(heap: Ints, size: int, value: Floats, at: int) -> None:
    entry = heap[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and value[heap[child + 1]] > value[heap[child]]:
            child += 1
        if value[heap[child]] <= value[entry]:
            break
        heap[at], at = heap[child], child
    heap[at] = entry


@kernel
def note_changes(cuts: Cuts, selection: Selection, multipliers: Floats) -> None:
    seen, rise, n = selection.seen, selection.rise, len(selection.rise)
    for i in range(n):
        rise[i] = max(0.0, multipliers[i] - seen[i])
        for at in range(cuts.start[i], cuts.start[i + 1]):
            rise[i] += max(0.0, seen[n + cuts.cut[at]] - multipliers[n + cuts.cut[at]]) / 2
    for i in range(len(seen)):
        seen[i] = multipliers[i]


@helper
def _refine(problem: Subproblem, selection: Selection, k: int, wanted: float) -> None:
    whole = whole_value(problem, k, selection.seen, wanted)
    selection.value[k] = min(selection.value[k], whole)
    selection.known[k] = _NEARLY if whole < wanted else _WHOLE


@kernel
def appraise(
    problem: Subproblem, selection: Selection, first: int, last: int, wanted: float
) -> None:
    """After `note_changes`: bound the values of some lists, and refine those above `wanted`."""
    lists, value, rise = problem.lists, selection.value, selection.rise
    for k in range(first, last):
        risen = math.inf
        if lists.start[k + 1] - lists.start[k] <= _SHORT_LIST:
            risen = rise[lists.site[k]] if len(problem.knapsacks.home) else 0.0
            for at in range(natural(lists.start[k]), natural(lists.start[k + 1])):
                risen += rise[natural(lists.client[at])]
            risen = risen * (1 + ROUNDING) + value[k]
        if risen >= selection.weakest[0]:
            risen = min(risen, priced_value(problem, k, selection.seen))
        value[k], selection.known[k] = risen, _PRICED
        if risen >= wanted:
            _refine(problem, selection, k, wanted)


@helper
def select(problem: Subproblem, limits: Limits, selection: Selection) -> bool:
    """After `appraise`. False if no choice keeps the limits.

    Only a site that comes to the top needs its knapsack.
    """
    sites, (chosen, value, known, heap, held, weakest, _, _) = problem.lists.site, selection
    if not _reserve(limits, held):
        return False
    count = size = 0
    for k in range(len(sites)):
        if not limits.required[sites[k]]:
            heap[size], size = k, size + 1
            continue
        if known[k] != _WHOLE:
            _refine(problem, selection, k, -math.inf)
        if value[k] == -math.inf or not _has_room(limits, held, limits.region[sites[k]]):
            return False
        _count_in(limits, held, limits.region[sites[k]])
        chosen[count], count = k, count + 1
    for at in range(size // 2 - 1, -1, -1):
        _sift(heap, size, value, at)
    last = weakest[0]
    while count < len(chosen) and size and value[heap[0]] > -math.inf:
        k = heap[0]
        has_room = _has_room(limits, held, limits.region[sites[k]])
        if has_room and known[k] != _WHOLE:
            _refine(problem, selection, k, last if known[k] == _PRICED else -math.inf)
        else:
            if has_room:
                _count_in(limits, held, limits.region[sites[k]])
                chosen[count], count, weakest[0] = k, count + 1, value[k]
            size -= 1
            heap[0] = heap[size]
        _sift(heap, size, value, 0)
    return count == len(chosen)


@kernel
def value_within(
    problem: Subproblem, limits: Limits, selection: Selection, multipliers: Floats, margin: float
) -> bool:
    """`select`, and then the knapsack of each site that is at most `margin` behind the chosen."""
    note_changes(problem.cuts, selection, multipliers)
    appraise(problem, selection, 0, len(selection.value), math.inf)
    if not select(problem, limits, selection):
        return False
    wanted = selection.weakest[0] - margin
    for k in range(len(selection.value)):
        if selection.known[k] != _WHOLE and selection.value[k] >= wanted:
            _refine(problem, selection, k, wanted)
    return True


def exchange_losses(limits: Limits, sites: Ints, value: Floats, chosen: Flags) -> Floats:
    """How much less is earned if a chosen site must close, or another one must open.

    In a matroid, one exchange leads to the best choice that does so.
    """
    region, regions = limits.region[sites], len(limits.parent)
    count = np.bincount(region[chosen], minlength=regions).tolist()
    leaving, entering = np.full(regions, np.inf), np.full(regions, -np.inf)
    free = chosen & ~limits.required[sites]
    np.minimum.at(leaving, region[free], value[free])
    np.maximum.at(entering, region[~chosen], value[~chosen])
    parent, least, most = (each.tolist() for each in limits[2:])
    for inner in range(regions - 1, 0, -1):
        count[parent[inner]] += count[inner]
        if count[inner] > least[inner]:
            leaving[parent[inner]] = min(leaving[parent[inner]], leaving[inner])
        if count[inner] < most[inner]:
            entering[parent[inner]] = max(entering[parent[inner]], entering[inner])
    for inner in range(1, regions):
        if count[inner] < most[inner]:
            leaving[inner] = min(leaving[inner], leaving[parent[inner]])
        if count[inner] > least[inner]:
            entering[inner] = max(entering[inner], entering[parent[inner]])
    return np.maximum(0, np.where(chosen, value - entering[region], leaving[region] - value))
