"""What annealing and Clustering Search share: a solution by medians, and the median swap.

They use the bookkeeping of `heuristics.annealing`, and none of its moves. A broken rule costs
more than any distance, so a feasible solution never becomes infeasible.
"""

import math
from threading import Event

import numpy as np

from mccp.heuristics.annealing.bookkeeping import (
    can_spare,
    commit,
    enter_subproblem,
    excess_change,
    held_cost,
    is_pinned,
    move_to_site,
    recompute,
    step_change,
    transfer,
)
from mccp.heuristics.annealing.building import new_search, take_whole
from mccp.heuristics.annealing.move_costs import list_nearby
from mccp.heuristics.annealing.state import NEARBY, NOBODY, REMOVED, SUBPROBLEM, Search
from mccp.heuristics.layouts.layout import Layout, distinct_sites, with_seed_clients
from mccp.problem.arrays import Array
from mccp.problem.instance import Instance
from mccp.problem.metric import arc_cost
from mccp.problem.reshaping import on_medians
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import helper, inlined, kernel

# The price of overload, in forbidden pairs: even the least excess then costs more than two.
PROHIBITIVE = 20
_LISTED = 128  # the papers reallocate over all points, so the lists are long


def median_search(instance: Instance, rng: np.random.Generator) -> Search:
    """The arrays of a search on medians, which both papers use for CCCP too."""
    s = new_search(on_medians(instance), rng, least_listed=_LISTED)
    take_whole(s, price=PROHIBITIVE * s.metric.forbidden_cost)
    return s


def first_solution(
    s: Search,
    instance: Instance,
    rng: np.random.Generator,
    stop: Event,
    start: Layout | None = None,
) -> Layout:
    """`start`, or random medians, each point at the nearest with room. After `stop`, at any."""
    no_wishes = np.empty((0, 1), np.int64)
    layout = start or with_seed_clients(instance, distinct_sites(instance, no_wishes, rng))
    with Budget(stop=stop).alarm(s.halt):
        _complete(s, layout.sites, layout.labels, rng.permutation(instance.n_clients))
    return layout


@kernel
def _complete(s: Search, sites: Array, labels: Array, order: Array) -> None:
    load_solution(s, sites, labels)
    for i in order:
        if labels[i] < 0:
            c = i % len(sites) if s.halt[0] else nearest_with_room(s, i, math.inf)
            if c < 0:
                list_nearby(s, i, 1, math.inf)
                c = s.cluster_lists[NEARBY, 0]
            transfer(s, i, c)
            labels[i] = c
    commit(s)


@helper
def load_solution(s: Search, sites: Array, labels: Array) -> None:
    """Make a stored solution the working one."""
    for j in range(s.first_spare_site):
        s.site[j].cluster = NOBODY
    for c in range(len(sites)):
        s.cluster[c].site, s.site[sites[c]].cluster = sites[c], c
    for i in range(len(labels)):
        s.client[i].cluster = labels[i]
    enter_subproblem(s)


@helper
def store_solution(s: Search, sites: Array, labels: Array) -> None:
    for c in range(len(sites)):
        sites[c] = s.cluster[c].site
    for i in range(len(labels)):
        labels[i] = s.client[i].cluster


@helper
def penalised_cost(s: Search) -> float:
    total = 0.0
    for c in range(len(s.cluster)):
        total += s.cluster[c].cost + s.totals[0].price * s.cluster[c].excess
    return total


@inlined
def penalised_change(s: Search) -> float:
    cost, excess = step_change(s)
    return cost + s.totals[0].price * (excess if abs(excess) > 1e-9 else 0.0)


@inlined
def nearest_with_room(s: Search, i: int, ceiling: float) -> int:
    """The nearest other cluster that has room and costs under `ceiling`, or NOBODY."""
    own = s.client[i].cluster
    few_clusters = len(s.cluster) ** 2 < s.first_spare_site
    for place in range(0 if few_clusters else s.near_sites.shape[1]):
        neighbour = s.near_sites[i, place]
        if neighbour.cost >= ceiling:
            return NOBODY
        c = s.site[neighbour.index].cluster
        if c >= 0 and c != own and excess_change(s, c, NOBODY, i) <= 0:
            return c
    best = NOBODY
    for c in range(len(s.cluster)):
        if c != own and excess_change(s, c, NOBODY, i) <= 0 and held_cost(s, i, c) < ceiling:
            best, ceiling = c, held_cost(s, i, c)
    return best


@inlined
def can_open(s: Search, c: int, site: int) -> bool:
    usable = s.site[site].cluster < 0 and not s.site[site].forbidden
    return usable and not s.site[s.cluster[c].site].required


@inlined
def _may_leave(s: Search, i: int) -> bool:
    c = s.client[i].cluster
    return can_spare(s, c) and not is_pinned(s, i) and excess_change(s, c, i, NOBODY) <= 0


@inlined
def _trade(s: Search, i: int, c: int) -> None:
    """Let `i` into the full cluster `c` in exchange for a member, if the two save together."""
    own, partner = s.client[i].cluster, NOBODY
    lowest, j = s.client[i].cost - held_cost(s, i, c) - s.totals[0].epsilon, s.cluster[c].first
    while j >= 0:
        loss = held_cost(s, j, own) - s.client[j].cost
        gains = loss < lowest and not is_pinned(s, j)
        if gains and excess_change(s, c, j, i) <= 0 and excess_change(s, own, i, j) <= 0:
            partner, lowest = j, loss
        j = s.client[j].next
    if partner >= 0:
        transfer(s, i, c)
        transfer(s, partner, own)


@helper
def swap_median(s: Search, c: int, site: int, trading: bool) -> None:
    """Move a median to `site`, then reallocate in the papers' two steps.

    With `trading`, a saving that capacity blocks is sought again as an exchange.
    """
    move_to_site(s, c, site)
    if s.has_medians and s.client[site].cluster != c:
        transfer(s, site, c)
    recompute(s, c)
    count, i = 0, s.cluster[c].first
    while i >= 0:
        s.client_lists[REMOVED, count], count, i = i, count + 1, s.client[i].next
    for forced in (False, True):  # the second pass sheds an overload, at any distance
        for place in range(count):
            i = s.client_lists[REMOVED, place]
            if s.client[i].cluster != c or not _may_leave(s, i):
                continue
            if not forced or excess_change(s, c, i, NOBODY) < 0:
                target = nearest_with_room(s, i, math.inf if forced else s.client[i].cost)
                if target >= 0:
                    transfer(s, i, target)
    for place in range(len(s.client) if s.scanning else s.near_clients.shape[1]):
        i = s.client_lists[SUBPROBLEM, place] if s.scanning else s.near_clients[site, place].index
        cost = arc_cost(s.metric, i, site) if s.scanning else s.near_clients[site, place].cost
        saves = cost < s.client[i].cost and s.client[i].cluster != c
        if saves and _may_leave(s, i) and excess_change(s, c, NOBODY, i) <= 0:
            transfer(s, i, c)
        elif saves and trading and not is_pinned(s, i):
            _trade(s, i, c)
