"""Choose the most valuable sites, with limits on how many open in all and in each region.

Regions nest, so the allowed choices form a generalised matroid, and the greedy choice is best.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.covering import Cover, best_cover, new_cover
from mccp.bounds.relaxation import ROUNDING
from mccp.bounds.site_knapsacks import Cuts, Subproblem, priced_value, whole_value
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import capacity_to_cover
from mccp.runtime.compiled import helper, kernel, natural

_PRICED, _NEARLY, _WHOLE = range(3)  # how well a site's value is known
# Up to so many listed clients, a site's last value plus their rise often beats its priced bound.
_SHORT_LIST = 60
_MOST_COVERED = 40  # centres. With more, a part of one site matters little, and covers are slow


class Limits(NamedTuple):
    """Region 0 holds every site. A region comes after those around it.

    With a `size` for each site, the open ones must add up to `needed`, and counts do not matter.
    """

    required: Flags
    region: Ints  # per site: the smallest that holds it
    parent: Ints
    least: Ints
    most: Ints
    size: Floats = np.empty(0)
    needed: float = 0.0


class Selection(NamedTuple):
    slots: Ints  # the chosen come first. These and `heap` count the lists, not the sites
    value: Floats
    known: Array
    heap: Ints
    held: Ints  # per region: the centres that it has, or that regions within it must have
    weakest: Floats  # the value of the last site that was chosen, for the next choice
    seen: Floats  # the multipliers that `value` is for
    rise: Floats  # per client: the most that it can have added to a site's value since
    filled: Ints  # one entry each: how many sites are chosen, and a bound on what they earn
    earned: Floats
    cover: Cover

    @property
    def chosen(self) -> Ints:
        return self.slots[: self.filled[0]]


def whole_limits(instance: Instance) -> Limits:
    fewest, most = p_range(instance)
    cover = capacity_to_cover(instance) if instance.p <= _MOST_COVERED else None
    fewest, most = (0, instance.n_sites) if cover else (fewest, most)
    regions = np.zeros(instance.n_sites, np.int64), np.array([-1])
    limits = Limits(np.array(instance.required), *regions, np.array([fewest]), np.array([most]))
    return limits._replace(size=cover[0].copy(), needed=cover[1]) if cover else limits


def most_valuable(instance: Instance, value: Floats, required: Flags) -> Ints:
    """The best choice of the whole problem by counts alone, among sites of known values."""
    fewest, most = p_range(instance)
    order = np.argsort(-np.where(required, np.inf, value), kind="stable")
    return order[: min(max(int((required | (value > 0)).sum()), fewest), most)]


def new_selection(limits: Limits, sites: Ints, clients: int, multipliers: Floats) -> Selection:
    slots, heap, held, count = (
        np.zeros(size, np.int64) for size in (limits.most[0], len(sites), len(limits.most), 1)
    )
    value, known = np.full(len(sites), np.inf), np.zeros(len(sites), np.int8)
    size = limits.size[sites] if len(limits.size) else np.empty(0)
    cover = new_cover(size, limits.needed, limits.required[sites])
    return Selection(
        slots, value, known, heap, held, np.array([-np.inf]), np.array(multipliers),
        np.zeros(clients), count, np.zeros(1), cover,
    )  # fmt: skip


@helper
def _has_room(limits: Limits, held: Ints, region: int, welcome: bool) -> bool:
    """A site that is not `welcome` has room only where some region lacks one."""
    while region >= 0 and held[region] >= limits.least[region]:
        if held[region] >= limits.most[region]:
            return False
        region = limits.parent[region]
    return welcome or region >= 0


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


@helper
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


@helper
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
def _select_cover(problem: Subproblem, selection: Selection) -> bool:
    """Values only fall as they get better known, so only the sites of a cover need knapsacks."""
    cover, rough = selection.cover, True
    while rough:
        selection.earned[0] = best_cover(cover, selection.value)
        if selection.earned[0] == -math.inf:
            return False
        count, rough = 0, False
        for k in range(len(selection.value)):
            if cover.taken[k]:
                selection.slots[count], count = k, count + 1
                if selection.known[k] != _WHOLE:
                    before = selection.value[k]
                    _refine(problem, selection, k, -math.inf)
                    rough |= selection.value[k] < before
        selection.filled[0] = count
    return True


@helper
def select(problem: Subproblem, limits: Limits, selection: Selection) -> bool:
    """After `appraise`. False if no choice keeps the limits.

    Only a site that comes to the top needs its knapsack.
    """
    if len(limits.size):
        return _select_cover(problem, selection)
    sites, chosen, value = problem.lists.site, selection.slots, selection.value
    known, heap, held, weakest = selection.known, selection.heap, selection.held, selection.weakest
    if not _reserve(limits, held):
        return False
    count = size = 0
    for k in range(len(sites)):
        if not limits.required[sites[k]]:
            heap[size], size = k, size + 1
            continue
        if known[k] != _WHOLE:
            _refine(problem, selection, k, -math.inf)
        if value[k] == -math.inf or not _has_room(limits, held, limits.region[sites[k]], True):
            return False
        _count_in(limits, held, limits.region[sites[k]])
        chosen[count], count = k, count + 1
    for at in range(size // 2 - 1, -1, -1):
        _sift(heap, size, value, at)
    last = weakest[0]
    while count < len(chosen) and size and value[heap[0]] > -math.inf:
        k = heap[0]
        if value[k] <= 0 and count >= max(held[0], limits.least[0]):
            weakest[0] = min(weakest[0], 0.0) if count else 0.0
            break
        has_room = _has_room(limits, held, limits.region[sites[k]], value[k] > 0)
        if has_room and known[k] != _WHOLE:
            _refine(problem, selection, k, last if known[k] == _PRICED else -math.inf)
        else:
            if has_room:
                _count_in(limits, held, limits.region[sites[k]])
                chosen[count], count, weakest[0] = k, count + 1, value[k]
            size -= 1
            heap[0] = heap[size]
        _sift(heap, size, value, 0)
    selection.filled[0], selection.earned[0] = count, 0.0
    for k in chosen[:count]:
        selection.earned[0] += value[k]
    return count >= max(held[0], limits.least[0])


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
    parent, least, most = (each.tolist() for each in limits[2:5])
    for inner in range(regions - 1, 0, -1):
        count[parent[inner]] += count[inner]
        if count[inner] > least[inner]:
            leaving[parent[inner]] = min(leaving[parent[inner]], leaving[inner])
        if count[inner] < most[inner]:
            entering[parent[inner]] = max(entering[parent[inner]], entering[inner])
    if count[0] < most[0]:  # a site may then open without another leaving, and the reverse
        leaving[0] = min(leaving[0], 0.0)
    if count[0] > least[0]:
        entering[0] = max(entering[0], 0.0)
    for inner in range(1, regions):
        if count[inner] < most[inner]:
            leaving[inner] = min(leaving[inner], leaving[parent[inner]])
        if count[inner] > least[inner]:
            entering[inner] = max(entering[inner], entering[parent[inner]])
    return np.maximum(0, np.where(chosen, value - entering[region], leaving[region] - value))
