"""Local search by shifts and swaps of clients (Osman and Christofides 1994), and moves of a centre
to a better site. Overload has a price. Only clients near a change are queued for another look.
"""

import math

from mccp.heuristics.annealing.bookkeeping import (
    can_spare,
    enqueue,
    excess_change,
    excess_with,
    is_pinned,
    is_spare,
    leader_of,
    move_price_at,
    move_to_site,
    recompute,
    site_cost,
    transfer,
)
from mccp.heuristics.annealing.move_costs import (
    centroid_change,
    joining_cost,
    leaving_gain,
    list_nearby,
)
from mccp.heuristics.annealing.site_limits import adds_clashes, overspending_cost, price_of
from mccp.heuristics.annealing.state import (
    CENTRE_MOVED,
    JOURNAL,
    MEMBERS_CHANGED,
    NEARBY,
    NOBODY,
    QUEUE,
    SMALL_DUMMY,
    SUBPROBLEM,
    Search,
)
from mccp.runtime.compiled import helper, inlined

_TARGETS = 4  # nearest other clusters; a client hardly ever belongs in a farther one
_RECENTRE_SITES = 10  # nearest sites; a centre that should go farther gets there in several moves
_ROUNDS = 30  # only a guard against cycling
_CENTROID_LEEWAY = 1.5  # a centroid can be nearer than the site by which its cluster is listed


@inlined
def _confirmed(s: Search, i: int, target: int, partner: int, estimate: float) -> float:
    if not s.has_free_centres:
        return estimate
    source = s.client[i].cluster
    return centroid_change(s, source, i, partner) + centroid_change(s, target, partner, i)


@inlined
def _best_swap(
    s: Search, i: int, target: int, shift: float, price: float, best: float
) -> tuple[int, float]:
    """The member of `target` to trade for `i`, if that beats `best`."""
    source, partner = s.client[i].cluster, NOBODY
    relief = price * (s.cluster[source].excess + s.cluster[target].excess)
    j = s.cluster[target].first
    if target >= s.first_dummy and s.cluster[target].size > SMALL_DUMMY:
        j = NOBODY  # its members find these swaps from their side
    while j >= 0 and not s.halt[0]:
        penalty = price * excess_change(s, target, j, i)
        if penalty + shift - leaving_gain(s, j) - relief < best and not is_pinned(s, j):
            penalty += price * excess_change(s, source, i, j)
            change = shift + joining_cost(s, j, source) - leaving_gain(s, j)
            if change + penalty < best:
                change = _confirmed(s, i, target, j, change) + penalty
                if change < best:
                    partner, best = j, change
        j = s.client[j].next
    return partner, best


@inlined
def _improve_client(s: Search, i: int, price: float) -> None:
    source = s.client[i].cluster
    gain = leaving_gain(s, i)
    release = price * excess_change(s, source, i, NOBODY)
    ceiling = gain - min(release, 0.0)
    if s.has_minimum:  # a cluster that is short rewards whoever joins it
        for k in range(s.demand.shape[1]):
            ceiling += 2 * price * s.demand[i, k]
    alone = not can_spare(s, source)
    # Rounding in a priced excess must not pass for a gain, or two moves could undo each other.
    noise = s.totals[0].epsilon + 1e-12 * price * s.cluster[source].excess
    best, best_target, best_partner = -noise, NOBODY, NOBODY
    for place in range(list_nearby(s, i, _TARGETS, ceiling)):
        target = s.cluster_lists[NEARBY, place]
        shift = joining_cost(s, i, target) - gain
        if shift + gain - ceiling >= best:
            continue
        burden = price * excess_change(s, target, NOBODY, i)
        if not alone and shift + release + burden < best:
            change = _confirmed(s, i, target, NOBODY, shift) + release + burden
            if change < best:
                best, best_target, best_partner = change, target, NOBODY
        if (burden > 0 or release > 0 or alone) and shift + min(release, 0.0) < best:
            partner, best = _best_swap(s, i, target, shift, price, best)
            if partner >= 0:
                best_target, best_partner = target, partner
    if best_target >= 0:
        transfer(s, i, best_target)
        if best_partner >= 0:
            transfer(s, best_partner, source)
        if s.has_free_centres:
            recompute(s, source)
            recompute(s, best_target)


@inlined
def _central_member(s: Search, c: int) -> int:
    """The member nearest to the centre; for CCCP, of those that could be the cluster's site."""
    best, lowest, i = NOBODY, math.inf, s.cluster[c].first
    while i >= 0:
        move_price = move_price_at(s, i, c if s.has_free_centres else s.cluster[c].site)
        distance = (s.client[i].cost - move_price) / max(s.metric.weight[i], 1e-100)
        if distance < lowest and (
            not s.has_free_centres
            or (s.site[i].subproblem == s.totals[0].subproblem and s.site[i].cluster in (-1, c))
        ):
            best, lowest = i, distance
        i = s.client[i].next
    return best


@inlined
def _recentre(s: Search, c: int, price: float) -> None:
    cluster = s.cluster[c]
    if s.site[cluster.site].required or is_spare(s, c):
        return
    anchor = cluster.site if s.has_medians else _central_member(s, c)
    if s.has_free_centres:
        if anchor >= 0 and anchor != cluster.site:
            move_to_site(s, c, anchor)
        return
    best, lowest = NOBODY, cluster.cost + price * cluster.excess - s.totals[0].epsilon
    for place in range(min(_RECENTRE_SITES, s.near_sites.shape[1])):
        j = s.near_sites[anchor, place].index
        if s.site[j].subproblem != s.totals[0].subproblem or s.site[j].cluster >= 0:
            continue
        if not s.has_sites and s.client[leader_of(s, j)].cluster != c:
            continue
        total, i = s.site[j].opening + price * excess_with(s, c, j, NOBODY, NOBODY), cluster.first
        if s.site_rules.apply:
            spent = s.totals[0].spent
            total += overspending_cost(s, spent + price_of(s, j) - price_of(s, cluster.site))
            total -= overspending_cost(s, spent)
        while i >= 0 and total < lowest:
            total += site_cost(s, i, j)
            i = s.client[i].next
        if total < lowest and not adds_clashes(s, c, j):
            best, lowest = j, total
    if best >= 0:
        move_to_site(s, c, best)
        recompute(s, c)


@inlined
def _queue_affected(s: Search, c: int) -> None:
    """Queue the clients that a change to this cluster may have unsettled."""
    cluster, t = s.cluster[c], s.totals[0]
    spare, moved = is_spare(s, c), cluster.stale == CENTRE_MOVED
    if moved or cluster.excess > 0 or (s.has_free_centres and not spare):
        i = cluster.first
        while i >= 0:
            enqueue(s, i)
            i = s.client[i].next
    if spare:
        return
    eager = s.has_minimum and cluster.excess > 0
    if s.scanning:
        for place in range(t.subproblem_clients):
            i = s.client_lists[SUBPROBLEM, place]
            if s.client[i].cluster != c and (eager or joining_cost(s, i, c) < leaving_gain(s, i)):
                enqueue(s, i)
        return
    leeway = _CENTROID_LEEWAY if s.has_free_centres else 1.0
    for place in range(s.near_clients.shape[1]):
        neighbour = s.near_clients[cluster.site, place]
        client = s.client[neighbour.index]
        if client.subproblem != t.subproblem or not (
            eager or neighbour.cost < leeway * client.cost
        ):
            continue
        i = neighbour.index
        if client.cluster != c and (eager or joining_cost(s, i, c) < leaving_gain(s, i)):
            enqueue(s, i)


@helper
def descend(s: Search, price: float) -> None:
    """Improve around the clusters that the step has touched, until nothing gains."""
    t = s.totals[0]
    for round_number in range(_ROUNDS):
        for place in range(t.touched):
            c = s.cluster_lists[JOURNAL, place]
            if s.cluster[c].stale and not s.halt[0]:
                # A centre that has just been moved first gets the chance to gather clients.
                if round_number > 0 or s.cluster[c].stale == MEMBERS_CHANGED:
                    _recentre(s, c, price)
                _queue_affected(s, c)
                s.cluster[c].stale = int(round_number == 0 and s.cluster[c].stale == CENTRE_MOVED)
        if t.waiting == 0:
            return
        while t.waiting > 0:
            i = s.client_lists[QUEUE, t.head]
            t.head = t.head + 1 if t.head + 1 < len(s.client) else 0
            t.waiting -= 1
            s.client[i].queued = 0
            if not is_pinned(s, i) and not s.halt[0]:
                _improve_client(s, i, price)
