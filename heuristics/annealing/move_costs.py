"""Which clusters a client could go to, and what that would cost."""

import math

from mccp.heuristics.annealing.bookkeeping import held_cost, place_centroid
from mccp.heuristics.annealing.state import CCCP, NEARBY, SUBPROBLEM, Search
from mccp.problem.metric import centre_cost
from mccp.runtime.compiled import helper, inlined

_CENTROID_LEEWAY = 1.7  # a centroid lies off the site by which its cluster is listed


@inlined
def _gradient_term(s: Search, i: int, c: int) -> float:
    total = 0.0
    for axis in range(s.centre.shape[1]):
        total += s.gradient[c, axis] * (s.metric.rows[i, axis] - s.centre[c, axis])
    return total


@inlined
def joining_cost(s: Search, i: int, c: int) -> float:
    """Exact with sites. With centroids, the tangent of a convex cost: never too high."""
    cost = held_cost(s, i, c)
    if s.problem != CCCP:
        return cost
    size = s.cluster[c].size
    return (cost * size + _gradient_term(s, i, c)) / (size + 1)


@inlined
def leaving_gain(s: Search, i: int) -> float:
    """Exact with sites. With centroids, never too low."""
    client = s.client[i]
    if s.problem != CCCP:
        return client.cost
    size = s.cluster[client.cluster].size
    return (client.cost * size + _gradient_term(s, i, client.cluster)) / max(size - 1, 1)


@helper
def centroid_change(s: Search, c: int, leaving: int, joining: int) -> float:
    """The exact change in a CCCP cluster's cost after an exchange."""
    place_centroid(s, c, leaving, joining, 0)
    total = centre_cost(s.metric, joining, s.scratch, 0) if joining >= 0 else 0.0
    i = s.cluster[c].first
    while i >= 0:
        if i != leaving:
            total += centre_cost(s.metric, i, s.scratch, 0)
        i = s.client[i].next
    return total - s.cluster[c].cost


@inlined
def list_nearby(s: Search, i: int, most: int, ceiling: float) -> int:
    """Put up to `most` other clusters that may cost under `ceiling` in the row NEARBY."""
    if s.scanning:
        return scan_nearby(s, i, most, ceiling)
    own, subproblem, found = s.client[i].cluster, s.totals[0].subproblem, 0
    farthest = _CENTROID_LEEWAY * ceiling if s.problem == CCCP else ceiling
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
    """`list_nearby` by a look at every cluster of the subproblem."""
    found = 0
    for place in range(s.totals[0].subproblem_clusters):
        c = s.cluster_lists[SUBPROBLEM, place]
        if c == s.client[i].cluster:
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
