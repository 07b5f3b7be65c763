"""Ejection chains (Glover 1996): pass an overload from cluster to cluster until one has room."""

import math

from mccp.heuristics.annealing.bookkeeping import (
    can_spare,
    excess_change,
    is_pinned,
    recompute,
    transfer,
)
from mccp.heuristics.annealing.move_costs import joining_cost, leaving_gain, list_nearby
from mccp.heuristics.annealing.state import FRONTIER, NEARBY, NOBODY, SMALL_DUMMY, Search
from mccp.runtime.compiled import helper, inlined

_TARGETS = 3  # nearest other clusters per client, which is how the chains branch


@inlined
def _first_link(s: Search, c: int, origin: int) -> int:
    """The client that leaves `origin` on the way to `c`."""
    i = s.cluster[c].entering
    while s.client[i].cluster != origin:
        i = s.cluster[s.client[i].cluster].entering
    return i


@inlined
def _apply(s: Search, last: int, target: int) -> None:
    i = last
    while i >= 0:
        source = s.client[i].cluster
        transfer(s, i, target)
        if s.has_free_centres:
            recompute(s, target)
        i, target = s.cluster[source].entering, source
    if s.has_free_centres:
        recompute(s, target)


@helper
def apply_cheapest_chain(
    s: Search, origin: int, price: float, allowance: float, most_clusters: int
) -> bool:
    """Apply the cheapest chain found that lowers the excess of `origin`.

    This is Dijkstra's algorithm on the clusters. A cluster's label is the cost of the chain
    that reaches it, and its entering is the client that the chain pushes in. The chain may add
    up to `allowance` to the cost, and no more than the excess that it removes is worth.
    """
    t = s.totals[0]
    t.visit += 1
    start = s.cluster[origin]
    start.visit, start.label, start.entering, start.closed = t.visit, 0.0, NOBODY, 0
    s.cluster_lists[FRONTIER, 0], waiting = origin, 1
    worth = price * start.excess
    best, best_client, best_target = min(allowance, worth - t.epsilon), NOBODY, NOBODY
    for _ in range(most_clusters):
        slot, lowest = NOBODY, math.inf
        for place in range(waiting):
            if s.cluster[s.cluster_lists[FRONTIER, place]].label < lowest:
                slot, lowest = place, s.cluster[s.cluster_lists[FRONTIER, place]].label
        if lowest >= best or s.halt[0]:
            break
        c = s.cluster_lists[FRONTIER, slot]
        waiting -= 1
        s.cluster_lists[FRONTIER, slot] = s.cluster_lists[FRONTIER, waiting]
        here = s.cluster[c]
        here.closed = 1
        first = NOBODY if c == origin else _first_link(s, c, origin)
        following = here.first if c != origin or can_spare(s, c) else NOBODY
        if c != origin and c >= s.first_dummy and here.size > SMALL_DUMMY:
            following = NOBODY
        while following >= 0:
            i, following = following, s.client[following].next
            change = excess_change(s, c, i, here.entering)
            if is_pinned(s, i) or (c == origin and change >= 0):
                continue
            # Labels count the excess that is left in the origin, so they start from zero up.
            base = lowest + price * change - leaving_gain(s, i) + (worth if c == origin else 0.0)
            for place in range(list_nearby(s, i, _TARGETS, best - base)):
                target = s.cluster_lists[NEARBY, place]
                there = s.cluster[target]
                label = base + joining_cost(s, i, target)
                if label >= best:
                    continue
                if target == origin:
                    burden = excess_change(s, origin, first, i)
                    burden -= excess_change(s, origin, first, NOBODY)
                elif there.visit == t.visit and there.closed:
                    continue
                else:
                    burden = excess_change(s, target, NOBODY, i)
                    fresh = there.visit != t.visit
                    if fresh:
                        s.cluster_lists[FRONTIER, waiting] = target
                        waiting += 1
                    if fresh or label < there.label:
                        there.visit, there.label, there.entering, there.closed = (
                            t.visit,
                            label,
                            i,
                            0,
                        )
                if label + price * burden < best:
                    best, best_client, best_target = label + price * burden, i, target
    if best_client < 0:
        return False
    _apply(s, best_client, best_target)
    return True
