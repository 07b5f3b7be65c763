"""The random changes that start a step, and the greedy reinsertion that follows them."""

import math

from mccp.heuristics.annealing.bookkeeping import (
    can_spare,
    enqueue,
    excess_change,
    held_cost,
    is_pinned,
    is_spare,
    leader_of,
    move_price_at,
    move_to_site,
    recompute,
    transfer,
)
from mccp.heuristics.annealing.move_costs import list_nearby
from mccp.heuristics.annealing.site_limits import adds_clashes
from mccp.heuristics.annealing.state import (
    JOURNAL,
    NEARBY,
    NOBODY,
    REMOVED,
    SUBPROBLEM,
    Search,
)
from mccp.heuristics.primitives.random_numbers import below, uniform
from mccp.runtime.compiled import helper, inlined

_TARGETS = 4  # nearest clusters to try when the nearest is full
_CLUSTER_DRAWS = 8
_MOST_REMOVED = 12  # larger ruins are seldom rebuilt as well as they were
_REMOVAL_CHANCE = 0.7  # skipping some neighbours varies the ruins around one client


@helper
def reinsert(s: Search, count: int, price: float, noise: float) -> None:
    """Give each of the first `count` REMOVED clients, in random order, its cheapest cluster."""
    for left in range(count, 0, -1):
        pick = below(s.stream, left)
        i = s.client_lists[REMOVED, pick]
        s.client_lists[REMOVED, pick] = s.client_lists[REMOVED, left - 1]
        if s.client[i].cluster >= 0:
            continue
        best, lowest = NOBODY, math.inf
        for wanted in (1, _TARGETS):
            burden = 0.0
            for place in range(list_nearby(s, i, wanted + s.has_free_centres, math.inf)):
                c = s.cluster_lists[NEARBY, place]
                penalty = price * excess_change(s, c, NOBODY, i)
                cost = held_cost(s, i, c) * (1 + noise * uniform(s.stream)) + penalty
                burden = max(burden, penalty)
                if cost < lowest:
                    best, lowest = c, cost
            if burden == 0 and noise == 0:
                break
        transfer(s, i, best)
        enqueue(s, i)
    if s.has_free_centres:
        for place in range(s.totals[0].touched):
            recompute(s, s.cluster_lists[JOURNAL, place])


@inlined
def _can_leave(s: Search, i: int) -> bool:
    client = s.client[i]
    if client.subproblem != s.totals[0].subproblem or is_pinned(s, i):
        return False
    return client.cluster >= 0 and can_spare(s, client.cluster)


@inlined
def any_client(s: Search) -> int:
    return s.client_lists[SUBPROBLEM, below(s.stream, s.totals[0].focus)]


@inlined
def remove_neighbours(s: Search, seed: int) -> int:
    """Take out a few clients around `seed`, and list them as REMOVED."""
    wanted, count = 2 + below(s.stream, _MOST_REMOVED - 1), 0
    site = s.near_sites[seed, 0].index
    for place in range(-1, min(s.near_clients.shape[1], 2 * _MOST_REMOVED)):
        i = seed if place < 0 else s.near_clients[site, place].index
        if (
            count < wanted
            and _can_leave(s, i)
            and (place < 0 or uniform(s.stream) < _REMOVAL_CHANCE)
        ):
            transfer(s, i, NOBODY)
            s.client_lists[REMOVED, count] = i
            count += 1
    return count


@inlined
def site_near(s: Search, i: int, spread: int) -> int:
    """A closed site among the client's nearest, or NOBODY."""
    j = s.near_sites[i, below(s.stream, min(spread, s.near_sites.shape[1]))].index
    if s.site[j].subproblem != s.totals[0].subproblem or s.site[j].cluster >= 0:
        return NOBODY
    return j


@inlined
def any_member(s: Search, c: int) -> int:
    i = s.cluster[c].first
    for _ in range(below(s.stream, s.cluster[c].size)):
        i = s.client[i].next
    return i


@inlined
def _empty(s: Search, c: int, count: int) -> int:
    while s.cluster[c].first >= 0:
        s.client_lists[REMOVED, count] = s.cluster[c].first
        transfer(s, s.cluster[c].first, NOBODY)
        count += 1
    return count


@helper
def any_cluster(s: Search, spare: bool, other_than: int) -> int:
    """One of the subproblem that is open, or one that is spare. NOBODY if there is none."""
    count = s.totals[0].subproblem_clusters
    first = below(s.stream, count)
    for _ in range(_CLUSTER_DRAWS):  # a plain scan would favour those that follow a gap
        if is_spare(s, s.cluster_lists[SUBPROBLEM, first]) != spare:
            first = below(s.stream, count)
    for place in range(count):
        c = s.cluster_lists[SUBPROBLEM, (first + place) % count]
        if c < s.first_dummy and is_spare(s, c) == spare and c != other_than:
            return c
    return NOBODY


@helper
def close_centre(s: Search, c: int, count: int) -> int:
    """Close a cluster if it may close. Return `count` plus the clients that this unassigns."""
    if c < 0 or is_spare(s, c) or s.site[s.cluster[c].site].required:
        return count
    if s.totals[0].dummy < 0 and any_cluster(s, False, c) < 0:
        return count
    count = _empty(s, c, count)
    move_to_site(s, c, s.first_spare_site + c)
    recompute(s, c)
    return count


@helper
def move_centre(s: Search, c: int, site: int, count: int) -> int:
    """Empty a cluster and move it to `site`, if it may. Return the new count of the unassigned."""
    if c < 0 or c >= s.first_dummy or site < 0 or s.site[s.cluster[c].site].required:
        return count
    if adds_clashes(s, c, site):
        return count
    seed_client = NOBODY
    for place in range(s.near_clients.shape[1] if s.has_sites else 1):
        i = s.near_clients[site, place].index if s.has_sites else leader_of(s, site)
        if s.client[i].subproblem == s.totals[0].subproblem and (
            s.client[i].cluster == c or _can_leave(s, i)
        ):
            seed_client = i
            break
    if seed_client < 0:
        return count
    count = _empty(s, c, count)
    move_to_site(s, c, site)
    transfer(s, seed_client, c)
    recompute(s, c)
    if s.has_free_centres:
        _gather(s, c)
    return count


@helper
def exchange_members(s: Search, a: int, b: int) -> None:
    """Two clusters of a fleet trade places."""
    count, size = 0, s.cluster[a].size
    for c in (a, b):
        i = s.cluster[c].first
        while i >= 0:
            s.client_lists[REMOVED, count], count, i = i, count + 1, s.client[i].next
    for place in range(count):
        transfer(s, s.client_lists[REMOVED, place], b if place < size else a)
    site_a, site_b = s.cluster[a].site, s.cluster[b].site
    move_to_site(s, a, site_b)
    move_to_site(s, b, site_a)
    s.site[site_b].cluster = a
    recompute(s, a)
    recompute(s, b)


@inlined
def _gather(s: Search, c: int) -> None:
    """Fill a new CCCP cluster with its centre held: one by one, each would drag it away."""
    for place in range(s.near_clients.shape[1]):
        neighbour = s.near_clients[s.cluster[c].site, place]
        i = neighbour.index
        nearer = _can_leave(s, i) and neighbour.cost + move_price_at(s, i, c) < s.client[i].cost
        if nearer and s.client[i].cluster != c and excess_change(s, c, NOBODY, i) <= 0:
            transfer(s, i, c)
