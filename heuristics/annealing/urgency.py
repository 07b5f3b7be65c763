"""Until there is a solution, what stays broken weighs ever more (Morris 1993).

So the search leaves a state that no single step improves, by breaking something else instead.
"""

import math

from mccp.heuristics.annealing.bookkeeping import enter_subproblem, is_spare
from mccp.heuristics.annealing.state import SUBPROBLEM, Search
from mccp.heuristics.primitives.overload import overload
from mccp.heuristics.primitives.random_numbers import below
from mccp.problem.metric import FORBIDDEN_SHARE
from mccp.runtime.compiled import helper

_RISE, _MOST = 1.3, 1e4
_DRAWS, _AMPLE = 12, 3.0  # clusters, at most; and room, in typical clients
_FORGETTING = 0.99  # of a weight above 1, while its rule is kept


@helper
def _updated(weight: float, is_broken: bool, is_solved: bool) -> float:
    if is_solved:
        return 1.0
    return min(_RISE * weight, _MOST) if is_broken else max(1.0, _FORGETTING * weight)


@helper
def choose_roomy(s: Search) -> None:
    """Of a few clusters, the one that most wants or can best take another client."""
    t, most = s.totals[0], -math.inf
    for _ in range(1 + below(s.stream, _DRAWS)):
        c = s.cluster_lists[SUBPROBLEM, below(s.stream, t.subproblem_clusters)]
        room, site = 0.0, c if s.is_fleet else s.cluster[c].site
        for k in range(s.load.shape[1]):
            limits = s.limits[site, k]
            room += min(limits.most - s.load[c, k], _AMPLE) + max(0.0, limits.least - s.load[c, k])
        if room > most and not is_spare(s, c):
            t.roomy, most = c, room


@helper
def reweigh(s: Search, is_solved: bool) -> None:
    """Between two steps. With a solution, every weight is 1 again."""
    t, dear = s.totals[0], FORBIDDEN_SHARE * s.metric.forbidden_cost
    for place in range(t.subproblem_clusters):
        c = s.cluster_lists[SUBPROBLEM, place]
        site = c if s.is_fleet else s.cluster[c].site
        for k in range(s.load.shape[1] * (c < s.first_dummy)):
            limits = s.limits[site, k]
            is_broken = overload(s.load[c, k], limits.least, limits.most) > 0
            is_broken |= s.cluster[c].rivalries > 0
            limits.urgency = _updated(limits.urgency, is_broken, is_solved)
    for place in range(t.subproblem_clients):
        i = s.client_lists[SUBPROBLEM, place]
        s.urgency[i] = _updated(s.urgency[i], s.client[i].cost >= dear, is_solved)
    for site in range(len(s.limits) * is_solved):
        for k in range(s.load.shape[1]):
            s.limits[site, k].urgency = 1.0
    t.is_urging = not is_solved
    enter_subproblem(s)
