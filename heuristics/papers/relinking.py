"""Path-relinking between two solutions by medians: how Clustering Search assimilates."""

import math

from mccp.heuristics.annealing.bookkeeping import commit, undo
from mccp.heuristics.annealing.state import FRONTIER, Search
from mccp.heuristics.papers.medians import (
    penalised_change,
    penalised_cost,
    store_solution,
    swap_median,
)
from mccp.problem.arrays import Array
from mccp.problem.metric import arc_cost
from mccp.runtime.compiled import helper, inlined


@inlined
def _pair_medians(s: Search, guide: Array, pairs: Array) -> int:
    """Pair each median that only the guide has with the nearest one that only `s` has."""
    taken = s.cluster_lists[FRONTIER]
    for c in range(len(guide)):
        taken[c] = 0
    for site in guide:
        if s.site[site].cluster >= 0:
            taken[s.site[site].cluster] = 1
    count = 0
    for site in guide:
        if s.site[site].cluster < 0:
            beside, best, lowest = s.near_clients[site, 0].index, 0, math.inf
            for c in range(len(guide)):
                if not taken[c] and arc_cost(s.metric, beside, s.cluster[c].site) < lowest:
                    best, lowest = c, arc_cost(s.metric, beside, s.cluster[c].site)
            taken[best], pairs[count, 0], pairs[count, 1] = 1, best, site
            count += 1
    return count


@helper
def relink_towards(
    s: Search, guide: Array, pairs: Array, record: float, sites: Array, labels: Array
) -> float:
    """Walk from the working solution to the medians of `guide`, best swap first.

    A solution on the way that beats `record` is written to `sites` and `labels`. Returns the
    record as it stands at the end.
    """
    for left in range(_pair_medians(s, guide, pairs), 0, -1):
        best, lowest = 0, math.inf
        for place in range(left):
            if s.halt[0]:
                return record
            swap_median(s, pairs[place, 0], pairs[place, 1], False)
            change = penalised_change(s)
            undo(s)
            if change < lowest:
                best, lowest = place, change
        swap_median(s, pairs[best, 0], pairs[best, 1], False)
        commit(s)
        pairs[best, 0], pairs[best, 1] = pairs[left - 1, 0], pairs[left - 1, 1]
        value = penalised_cost(s)
        if value < record - s.totals[0].epsilon:
            record = value
            store_solution(s, sites, labels)
    return record
