"""Which clusters a client could go to, and what that would cost."""

import math

from mccp.heuristics.annealing.bookkeeping import (
    centroid_cost,
    held_cost,
    is_spare,
    members_of,
    move_price_at,
    place_centroid,
)
from mccp.heuristics.annealing.state import NEARBY, NOBODY, SUBPROBLEM, Search
from mccp.runtime.compiled import helper, inlined

_LISTED_GROUP = 2  # members; the best centre of more may be far from their leader
_ALONE = 1e-9  # of a cluster's mass: any less beside a client is rounding
_CENTROID_LEEWAY = 1.7  # a centroid lies off the site by which its cluster is listed


@inlined
def _gradient_term(s: Search, i: int, c: int) -> float:
    total, mass = 0.0, s.links.mass[i]
    for axis in range(s.centre.shape[1]):
        total += s.gradient[c, axis] * (s.links.sums[i, axis] - mass * s.centre[c, axis])
    return total


@inlined
def joining_cost(s: Search, i: int, c: int) -> float:
    """The cost of adding a client: exact with sites, a lower bound with means, else a guess."""
    cost = held_cost(s, i, c)
    if not s.has_free_centres or c >= s.first_dummy:
        return cost
    mass, move_price = max(0.0, s.cluster[c].mass), move_price_at(s, i, c)
    travel = (cost - move_price) * mass + _gradient_term(s, i, c)
    return travel / (mass + s.links.mass[i]) + move_price


@inlined
def leaving_gain(s: Search, i: int) -> float:
    """The saving from removing a client: exact with sites, an upper bound with centroids."""
    client = s.client[i]
    c = client.cluster
    if not s.has_free_centres or c >= s.first_dummy:
        return client.cost
    mass, move_price = max(s.cluster[c].mass, s.links.mass[i]), move_price_at(s, i, c)
    travel = (client.cost - move_price) * mass + _gradient_term(s, i, c)
    rest = mass - s.links.mass[i]
    if rest <= _ALONE * mass:
        return travel / min(mass, 1.0) + move_price
    return travel / rest + move_price


@helper
def centroid_change(s: Search, c: int, leaving: int, joining: int) -> float:
    """The exact change in a CCCP cluster's cost after an exchange."""
    if c >= s.first_dummy:
        added = s.client[joining].left_out if joining >= 0 else 0.0
        return added - (s.client[leaving].left_out if leaving >= 0 else 0.0)
    place_centroid(s, c, leaving, joining, 0)
    total, i = s.site[s.cluster[c].site].opening, s.cluster[c].first
    if joining >= 0:
        total += centroid_cost(s, joining, s.scratch, 0, c)
    while i >= 0:
        if i != leaving:
            total += centroid_cost(s, i, s.scratch, 0, c)
        i = s.client[i].next
    return total - s.cluster[c].cost


@inlined
def list_nearby(s: Search, i: int, most: int, ceiling: float) -> int:
    """Put up to `most` other clusters that may cost under `ceiling` in the row NEARBY.

    The client's home and the dummy are added to those, however far away they are.
    """
    found = _list_by_distance(s, i, most, ceiling)
    if s.totals[0].is_urging:
        found = _list_roomy(s, i, found)
    if s.has_move_prices or s.first_dummy < len(s.cluster):
        return _list_home_and_dummy(s, i, found, ceiling)
    return found


@helper
def _list_roomy(s: Search, i: int, found: int) -> int:
    """Until there is a solution: the step's cluster with room, which may be in another town."""
    c = s.totals[0].roomy
    if c < 0 or c == s.client[i].cluster or is_spare(s, c):
        return found
    for place in range(found):
        if s.cluster_lists[NEARBY, place] == c:
            return found
    s.cluster_lists[NEARBY, found] = c
    return found + 1


@inlined
def home_cluster(s: Search, i: int) -> int:
    """The open cluster of this subproblem in which the client pays no move price, or NOBODY."""
    home = s.client[i].home
    if home < 0:
        return NOBODY
    site = s.cluster[home].site if s.has_free_centres else home
    if site >= s.first_spare_site or s.site[site].subproblem != s.totals[0].subproblem:
        return NOBODY
    return s.site[site].cluster


@helper
def _list_home_and_dummy(s: Search, i: int, found: int, ceiling: float) -> int:
    own, dummy, home = s.client[i].cluster, s.totals[0].dummy, home_cluster(s, i)
    for place in range(found):
        home = NOBODY if s.cluster_lists[NEARBY, place] == home else home
    if home >= 0 and home != own:
        s.cluster_lists[NEARBY, found], found = home, found + 1
    if dummy >= 0 and dummy != own and s.client[i].left_out < ceiling:
        s.cluster_lists[NEARBY, found], found = dummy, found + 1
    return found


@inlined
def _list_by_distance(s: Search, i: int, most: int, ceiling: float) -> int:
    if s.scanning or members_of(s, i) > _LISTED_GROUP:
        return scan_nearby(s, i, most, ceiling)
    own, subproblem, found = s.client[i].cluster, s.totals[0].subproblem, 0
    farthest = ceiling - s.client[i].move_price
    farthest *= _CENTROID_LEEWAY if s.has_free_centres else 1.0
    for place in range(s.near_sites.shape[1]):
        neighbour = s.near_sites[i, place]
        if neighbour.cost > farthest:
            return found
        site = s.site[neighbour.index]
        if site.cluster >= 0 and site.subproblem == subproblem and site.cluster != own:
            s.cluster_lists[NEARBY, found] = site.cluster
            found += 1
            if found == most:
                return found
    if found == 0 and (ceiling == math.inf or s.totals[0].best == math.inf):
        return scan_nearby(s, i, most, ceiling)
    return found


@helper
def scan_nearby(s: Search, i: int, most: int, ceiling: float) -> int:
    """`_list_by_distance` by a look at every cluster of the subproblem."""
    found = 0
    for place in range(s.totals[0].subproblem_clusters):
        c = s.cluster_lists[SUBPROBLEM, place]
        if c == s.client[i].cluster or is_spare(s, c):
            continue
        cost = joining_cost(s, i, c)
        if cost >= ceiling or (found == most and cost >= s.scratch[1, most - 1]):
            continue
        found = min(found + 1, most)
        slot = found - 1
        while slot > 0 and s.scratch[1, slot - 1] > cost:
            s.scratch[1, slot] = s.scratch[1, slot - 1]
            s.cluster_lists[NEARBY, slot] = s.cluster_lists[NEARBY, slot - 1]
            slot -= 1
        s.scratch[1, slot], s.cluster_lists[NEARBY, slot] = cost, c
    return found
