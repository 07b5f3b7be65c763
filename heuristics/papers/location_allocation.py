"""The local search of Clustering Search: try each point of a cluster as its median."""

from mccp.heuristics.annealing.bookkeeping import commit, place_centroid, step_change, undo
from mccp.heuristics.annealing.state import JOURNAL, NOBODY, Search
from mccp.heuristics.papers.medians import can_open, penalised_change, swap_median
from mccp.problem.arrays import Floats
from mccp.problem.metric import centre_cost
from mccp.runtime.compiled import helper, inlined

_SITES_PER_CLIENT = 3


@helper
def _centroid_cost(s: Search, c: int) -> float:
    place_centroid(s, c, NOBODY, NOBODY, 0)
    total, i = 0.0, s.cluster[c].first
    while i >= 0:
        total += centre_cost(s.metric, i, s.scratch, 0)
        i = s.client[i].next
    return total


@inlined
def _centroid_change(s: Search, costs: Floats) -> float:
    """The step's change in the CCCP objective. Row 1 of `costs` takes the new values."""
    excess = step_change(s)[1]
    change = s.totals[0].price * (excess if abs(excess) > 1e-9 else 0.0)
    for place in range(s.totals[0].touched):
        c = s.cluster_lists[JOURNAL, place]
        costs[1, c] = _centroid_cost(s, c)
        change += costs[1, c] - costs[0, c]
    return change


@helper
def locate_and_allocate(s: Search, by_centroids: bool, costs: Floats) -> float:
    """Descend to a local optimum, and return its value. `costs` is scratch, 2 x p."""
    t, improved = s.totals[0], True
    for c in range(len(s.cluster) if by_centroids else 0):
        costs[0, c] = _centroid_cost(s, c)
    while improved:
        improved = False
        for i in range(len(s.client)):
            for place in range(1 if s.has_medians else _SITES_PER_CLIENT):
                site = s.near_sites[i, min(place, s.near_sites.shape[1] - 1)].index
                site, c = i if s.has_medians else site, s.client[i].cluster
                if s.halt[0] or not can_open(s, c, site):
                    continue
                swap_median(s, c, site, True)
                if (
                    _centroid_change(s, costs) if by_centroids else penalised_change(s)
                ) >= -t.epsilon:
                    undo(s)
                    continue
                for entry in range(t.touched):
                    touched = s.cluster_lists[JOURNAL, entry]
                    costs[0, touched] = costs[1, touched]
                commit(s)
                improved = True
    total = 0.0
    for c in range(len(s.cluster)):
        total += costs[0, c] if by_centroids else s.cluster[c].cost
        total += t.price * s.cluster[c].excess
    return total
