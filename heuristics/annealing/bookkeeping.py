"""Changes to the solution, with their costs and loads, and the journal that undoes a step."""

import math

from mccp.heuristics.annealing.site_limits import count_site_change, count_sites
from mccp.heuristics.annealing.state import (
    CENTRE_MOVED,
    FRESH,
    JOURNAL,
    MEMBERS,
    MEMBERS_CHANGED,
    NOBODY,
    QUEUE,
    REMOVED,
    SUBPROBLEM,
    UNSAVED,
    UNTOUCHED,
    Search,
)
from mccp.heuristics.primitives.geometric_median import approach_median
from mccp.heuristics.primitives.overload import overload
from mccp.problem.arrays import Floats
from mccp.problem.metric import (
    FORBIDDEN_SHARE,
    SQUARED,
    arc_cost,
    centre_cost,
    finish_mean,
    squared_length,
)
from mccp.runtime.compiled import helper, inlined

# Any breach counts for at least this many typical clients, or tiny ones would never be mended.
LEAST_EXCESS = 0.1
_RIVALRY = 2.0  # typical clients: parting two rivals can take a long detour


@inlined
def _excess_of_type(s: Search, site: int, k: int, load: float) -> float:
    beyond = overload(load, s.limits[site, k].least, s.limits[site, k].most)
    return (beyond + LEAST_EXCESS) * s.limits[site, k].urgency if beyond > 0 else 0.0


@inlined
def is_spare(s: Search, c: int) -> bool:
    return s.cluster[c].site >= s.first_spare_site


@helper
def _dummy_excess(s: Search, c: int, leaving: int, joining: int) -> float:
    beyond = -s.cluster[c].allowance
    for k in range(s.demand.shape[1]):
        load = s.load[c, k] + (s.demand[joining, k] if joining >= 0 else 0.0)
        beyond += s.type_size[k] * (load - (s.demand[leaving, k] if leaving >= 0 else 0.0))
    return beyond + LEAST_EXCESS if beyond > 0 else 0.0


@helper
def _rivals_in(s: Search, i: int, c: int, leaving: int) -> int:
    """Those of the client in a cluster, but for one. A group may be its own rival."""
    count = 0
    for place in range(s.links.first_rival[i], s.links.first_rival[i + 1]):
        rival = s.links.rival[place]
        count += rival == i or (rival != leaving and s.client[rival].cluster == c)
    return count


@helper
def _rivalries_with(s: Search, c: int, leaving: int, joining: int) -> int:
    count = s.cluster[c].rivalries
    if leaving >= 0 and count:
        count -= _rivals_in(s, leaving, c, NOBODY)
    return count + (_rivals_in(s, joining, c, leaving) if joining >= 0 else 0)


@inlined
def excess_with(s: Search, c: int, site: int, leaving: int, joining: int) -> float:
    """How far the cluster would break the load rules of `site` after an exchange."""
    if c >= s.first_dummy:
        return _dummy_excess(s, c, leaving, joining)
    total, site = 0.0, c if s.is_fleet else site
    for k in range(s.demand.shape[1]):
        load = s.load[c, k]
        if leaving >= 0:
            load -= s.demand[leaving, k]
        if joining >= 0:
            load += s.demand[joining, k]
        total += _excess_of_type(s, site, k, load)
    if s.has_rivals:
        total += _RIVALRY * s.limits[site, 0].urgency * _rivalries_with(s, c, leaving, joining)
    return total


@inlined
def excess_change(s: Search, c: int, leaving: int, joining: int) -> float:
    site = c if s.is_fleet else s.cluster[c].site
    if s.demand.shape[1] == 1 or not s.one_type_each or c >= s.first_dummy:
        return excess_with(s, c, site, leaving, joining) - s.cluster[c].excess
    lost = s.client[leaving].type if leaving >= 0 else NOBODY
    gained = s.client[joining].type if joining >= 0 else NOBODY
    change = 0.0
    if lost >= 0:
        load = s.load[c, lost] - s.demand[leaving, lost]
        load += s.demand[joining, lost] if gained == lost else 0.0
        change += _excess_of_type(s, site, lost, load) - _excess_of_type(
            s, site, lost, s.load[c, lost]
        )
    if gained >= 0 and gained != lost:
        load = s.load[c, gained] + s.demand[joining, gained]
        change += _excess_of_type(s, site, gained, load) - _excess_of_type(
            s, site, gained, s.load[c, gained]
        )
    return change


@inlined
def is_pinned(s: Search, i: int) -> bool:
    """Whether the client may not change its cluster, as a median may not."""
    if not s.has_medians:
        return False
    return _holds_median(s, i) if s.has_groups else s.site[i].cluster >= 0


@helper
def _holds_median(s: Search, i: int) -> bool:
    while i >= 0 and s.site[i].cluster < 0:
        i = s.links.mate[i]
    return i >= 0


@inlined
def next_mate(s: Search, i: int) -> int:
    return s.links.mate[i] if s.has_groups else NOBODY


@inlined
def leader_of(s: Search, i: int) -> int:
    return s.links.leader[i] if s.has_groups else i


@inlined
def members_of(s: Search, i: int) -> int:
    return s.links.members[i] if s.has_groups else 1


@inlined
def can_spare(s: Search, c: int) -> bool:
    """Whether the cluster may lose a client: most sites must keep their last."""
    return s.cluster[c].size > 1 or s.site[s.cluster[c].site].may_stay_empty != 0


@inlined
def enqueue(s: Search, i: int) -> None:
    t = s.totals[0]
    if not s.client[i].queued:
        s.client[i].queued = 1
        place = t.head + t.waiting
        s.client_lists[QUEUE, place - len(s.client) if place >= len(s.client) else place] = i
        t.waiting += 1


@inlined
def touch(s: Search, c: int) -> None:
    cluster, t = s.cluster[c], s.totals[0]
    cluster.stale = max(cluster.stale, MEMBERS_CHANGED)
    if cluster.origin == UNTOUCHED:
        cluster.origin, cluster.old_cost = cluster.site, cluster.cost
        cluster.old_excess = cluster.excess
        s.cluster_lists[JOURNAL, t.touched] = c
        t.touched += 1


@inlined
def relink(s: Search, i: int, target: int) -> None:
    """Move a client between member lists and loads; NOBODY stands for unassigned."""
    client = s.client[i]
    source = client.cluster
    if source >= 0:
        if client.previous >= 0:
            s.client[client.previous].next = client.next
        else:
            s.cluster[source].first = client.next
        if client.next >= 0:
            s.client[client.next].previous = client.previous
        s.cluster[source].size -= 1
        s.cluster[source].clients -= members_of(s, i)
        s.cluster[source].mass -= s.links.mass[i] if s.has_free_centres else 0.0
        if s.has_rivals:
            s.cluster[source].rivalries -= _rivals_in(s, i, source, NOBODY)
        s.cluster[source].cost -= client.cost
        for k in range(s.demand.shape[1]):
            s.load[source, k] -= s.demand[i, k]
    client.cluster = target
    if target >= 0:
        cluster = s.cluster[target]
        client.previous, client.next = NOBODY, cluster.first
        if cluster.first >= 0:
            s.client[cluster.first].previous = i
        cluster.first = i
        cluster.size += 1
        cluster.clients += members_of(s, i)
        cluster.mass += s.links.mass[i] if s.has_free_centres else 0.0
        if s.has_rivals:
            cluster.rivalries += _rivals_in(s, i, target, NOBODY)
        client.cost = held_cost(s, i, target)
        cluster.cost += client.cost
        for k in range(s.demand.shape[1]):
            s.load[target, k] += s.demand[i, k]


@inlined
def move_price_at(s: Search, i: int, place: int) -> float:
    """The price of a move to a site, or for CCCP to a cluster."""
    return s.client[i].move_price if s.has_move_prices and s.client[i].home != place else 0.0


@helper
def _mates_cost(s: Search, i: int, centres: Floats, row: int, place: int) -> float:
    total, i = 0.0, s.links.mate[i]
    while i >= 0:
        if s.has_free_centres:
            total += centre_cost(s.metric, i, centres, row) + move_price_at(s, i, place)
        else:
            total += arc_cost(s.metric, i, place) + move_price_at(s, i, place)
        i = s.links.mate[i]
    return total


@inlined
def _urged(s: Search, i: int, cost: float) -> float:
    return cost if cost < s.metric.forbidden_cost else cost * s.urgency[i]


@inlined
def site_cost(s: Search, i: int, site: int) -> float:
    """That of a client with its group."""
    cost = arc_cost(s.metric, i, site) + move_price_at(s, i, site)
    return _urged(
        s, i, cost + _mates_cost(s, i, s.centre, 0, site) if next_mate(s, i) >= 0 else cost
    )


@inlined
def centroid_cost(s: Search, i: int, centres: Floats, row: int, c: int) -> float:
    cost = centre_cost(s.metric, i, centres, row) + move_price_at(s, i, c)
    return _urged(s, i, cost + _mates_cost(s, i, centres, row, c) if next_mate(s, i) >= 0 else cost)


@inlined
def held_cost(s: Search, i: int, c: int) -> float:
    """A client's cost in a cluster whose centre is held still."""
    if c >= s.first_dummy:
        return s.client[i].left_out
    if s.has_free_centres:
        return centroid_cost(s, i, s.centre, c, c)
    return site_cost(s, i, s.cluster[c].site)


@helper
def transfer(s: Search, i: int, target: int) -> None:
    """A journalled `relink`. Centroids stay where they are until `recompute`."""
    client, t = s.client[i], s.totals[0]
    source = client.cluster
    if client.origin == UNTOUCHED:
        client.origin = source
        s.client_lists[JOURNAL, t.moved] = i
        t.moved += 1
    if source >= 0:
        touch(s, source)
    if target >= 0:
        touch(s, target)
    relink(s, i, target)
    if source >= 0:
        s.cluster[source].excess = excess_with(s, source, s.cluster[source].site, NOBODY, NOBODY)
    if target >= 0:
        s.cluster[target].excess = excess_with(s, target, s.cluster[target].site, NOBODY, NOBODY)


@inlined
def place_centroid(s: Search, c: int, leaving: int, joining: int, row: int) -> float:
    """Write the cluster's centre after an exchange into a row of `scratch`. Return its mass."""
    points, mass = s.links.sums, 0.0
    for axis in range(points.shape[1]):
        total = points[joining, axis] if joining >= 0 else 0.0
        mass, i = s.links.mass[joining] if joining >= 0 else 0.0, s.cluster[c].first
        while i >= 0:
            if i != leaving:
                total += points[i, axis]
                mass += s.links.mass[i]
            i = s.client[i].next
        s.scratch[row, axis] = total
    finish_mean(s.metric, s.scratch, row, mass)
    if s.has_geometric_medians and mass > 0:
        _go_on_to_median(s, c, leaving, joining, row)
    return mass


@inlined
def _list_group(s: Search, i: int, count: int) -> int:
    while i >= 0:
        s.client_lists[MEMBERS, count], count, i = i, count + 1, next_mate(s, i)
    return count


@helper
def _go_on_to_median(s: Search, c: int, leaving: int, joining: int, row: int) -> None:
    count, i = _list_group(s, joining, 0), s.cluster[c].first
    while i >= 0:
        if i != leaving:
            count = _list_group(s, i, count)
        i = s.client[i].next
    approach_median(s.metric, s.client_lists[MEMBERS, :count], s.scratch, row, 2)


@helper
def recompute(s: Search, c: int) -> None:
    """Recompute a cluster's centroid, costs and excess from its members."""
    cluster, points = s.cluster[c], s.metric.rows
    if c >= s.first_dummy:  # it has no centre, so its running cost is right
        cluster.excess = _dummy_excess(s, c, NOBODY, NOBODY)
        return
    if s.has_free_centres:
        cluster.mass = place_centroid(s, c, NOBODY, NOBODY, 0)
        for axis in range(points.shape[1]):
            s.centre[c, axis], s.gradient[c, axis] = s.scratch[0, axis], 0.0
    total, i = s.site[cluster.site].opening, cluster.first
    while i >= 0:
        cost = held_cost(s, i, c)
        s.client[i].cost = cost
        total += cost
        # At a geometric median the pulls cancel.
        member = i if s.has_free_centres and not s.has_geometric_medians else NOBODY
        while member >= 0:
            slope = 2 * s.metric.weight[member]
            if s.metric.kind != SQUARED:
                length = math.sqrt(squared_length(points, member, s.centre, c))
                slope = slope / (2 * length) if length > 0 else 0.0
            for axis in range(points.shape[1]):
                s.gradient[c, axis] += slope * (s.centre[c, axis] - points[member, axis])
            member = next_mate(s, member)
        i = s.client[i].next
    cluster.cost = total
    cluster.excess = excess_with(s, c, cluster.site, NOBODY, NOBODY)


@inlined
def move_to_site(s: Search, c: int, site: int) -> None:
    """Move a cluster to a closed site. The caller reprices it."""
    touch(s, c)
    if s.site_rules.apply:
        count_site_change(s, c, site)
    s.site[s.cluster[c].site].cluster = NOBODY
    s.site[site].cluster = c
    s.cluster[c].site = site
    s.cluster[c].stale = CENTRE_MOVED


@inlined
def is_faulty(s: Search, cost: float, excess: float) -> int:
    return int(excess > 0 or cost >= FORBIDDEN_SHARE * s.metric.forbidden_cost)


@inlined
def step_change(s: Search) -> tuple[float, float]:
    """What the current step has added to the cost, and to the excess."""
    cost = excess = 0.0
    for place in range(s.totals[0].touched):
        cluster = s.cluster[s.cluster_lists[JOURNAL, place]]
        cost += cluster.cost - cluster.old_cost
        excess += cluster.excess - cluster.old_excess
    return cost, excess


@helper
def undo(s: Search) -> None:
    t = s.totals[0]
    for place in range(t.touched):
        s.site[s.cluster[s.cluster_lists[JOURNAL, place]].site].cluster = NOBODY
    for place in range(t.touched):
        c = s.cluster_lists[JOURNAL, place]
        cluster = s.cluster[c]
        cluster.stale = int(cluster.site != cluster.origin or s.has_free_centres)
        cluster.site = cluster.origin
        s.site[cluster.site].cluster = c
    for place in range(t.moved):
        i = s.client_lists[JOURNAL, place]
        if s.client[i].cluster != s.client[i].origin:
            relink(s, i, s.client[i].origin)
        s.client[i].origin = UNTOUCHED
    for place in range(t.touched):
        c = s.cluster_lists[JOURNAL, place]
        cluster = s.cluster[c]
        if cluster.stale:
            recompute(s, c)
        cluster.cost, cluster.excess = cluster.old_cost, cluster.old_excess
        cluster.origin, cluster.stale = UNTOUCHED, FRESH
    t.moved = t.touched = 0
    t.spent, t.clashes = t.old_spent, t.old_clashes


@helper
def commit(s: Search) -> None:
    """Accept the step, and keep the solution if it is the subproblem's best."""
    t = s.totals[0]
    for place in range(t.moved):
        i = s.client_lists[JOURNAL, place]
        s.client[i].origin = UNTOUCHED
        if not s.client[i].unsaved:
            s.client[i].unsaved = 1
            s.client_lists[UNSAVED, t.unsaved_clients] = i
            t.unsaved_clients += 1
    for place in range(t.touched):
        c = s.cluster_lists[JOURNAL, place]
        cluster = s.cluster[c]
        t.cost += cluster.cost - cluster.old_cost
        t.faults += is_faulty(s, cluster.cost, cluster.excess)
        t.faults -= is_faulty(s, cluster.old_cost, cluster.old_excess)
        t.overloads += int(cluster.excess > 0) - int(cluster.old_excess > 0)
        cluster.origin, cluster.stale = UNTOUCHED, FRESH
        if not cluster.unsaved:
            cluster.unsaved = 1
            s.cluster_lists[UNSAVED, t.unsaved_clusters] = c
            t.unsaved_clusters += 1
    t.moved = t.touched = 0
    t.old_spent, t.old_clashes = t.spent, t.clashes
    is_affordable = not s.site_rules.apply or t.spent <= s.site_rules.budget
    if t.faults == 0 and t.cost < t.best - t.epsilon and is_affordable and not t.clashes:
        t.best = t.cost
        for place in range(t.unsaved_clients):
            client = s.client[s.client_lists[UNSAVED, place]]
            client.kept, client.unsaved = client.cluster, 0
        for place in range(t.unsaved_clusters):
            cluster = s.cluster[s.cluster_lists[UNSAVED, place]]
            cluster.kept, cluster.unsaved = cluster.site, 0
        t.unsaved_clients = t.unsaved_clusters = 0


@helper
def enter_subproblem(s: Search) -> int:
    """Rebuild lists, loads and totals from the labels. Return how many clients are unassigned."""
    t, loose = s.totals[0], 0
    for place in range(t.subproblem_clusters):
        c = s.cluster_lists[SUBPROBLEM, place]
        s.cluster[c].first, s.cluster[c].size, s.cluster[c].visit = NOBODY, 0, 0
        s.cluster[c].cost, s.cluster[c].unsaved, s.cluster_lists[UNSAVED, place] = 0.0, 1, c
        s.cluster[c].clients = s.cluster[c].rivalries = 0
        for k in range(s.load.shape[1]):
            s.load[c, k] = 0.0
    for place in range(t.subproblem_clients):  # so that each pair of rivals counts once
        client = s.client[s.client_lists[SUBPROBLEM, place]]
        s.client_lists[UNSAVED, place], client.cluster = client.cluster, NOBODY
    if s.site_rules.apply:
        count_sites(s)
    for place in range(t.subproblem_clients):
        i, label = s.client_lists[SUBPROBLEM, place], s.client_lists[UNSAVED, place]
        s.client[i].unsaved, s.client_lists[UNSAVED, place] = 1, i
        relink(s, i, label)
        if label < 0:
            s.client_lists[REMOVED, loose] = i
            loose += 1
    t.unsaved_clients, t.unsaved_clusters = t.subproblem_clients, t.subproblem_clusters
    t.cost, t.faults, t.overloads, t.visit = 0.0, 0, 0, 0
    for place in range(t.subproblem_clusters):
        c = s.cluster_lists[SUBPROBLEM, place]
        recompute(s, c)
        t.cost += s.cluster[c].cost
        t.faults += is_faulty(s, s.cluster[c].cost, s.cluster[c].excess)
        t.overloads += s.cluster[c].excess > 0
    return loose
