"""Moves along the borders: of a unit with its branch, of chains of units, and of a zone's site.

Loads may pass their limits, at a price for each zone and type. A move is made if it raises the
priced cost by less than a `threshold`, which the annealing has drawn.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.primitives.overload import overload
from mccp.heuristics.primitives.random_numbers import below, uniform
from mccp.heuristics.territories.connectivity import branch_of
from mccp.heuristics.territories.state import (
    UnitGraph,
    Zones,
    breach_with,
    excess,
    left_out,
    members_cost,
    relabel,
    shift_load,
    total_excess,
    unit_cost,
)
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.runtime.compiled import helper, inlined

LONGEST_CHAIN = 4
_LEAVING_SHARE = 0.2  # of the moves leave a unit out, where that is allowed
_DRAWS_PER_LINK = 3  # a border unit's neighbour is in another zone about one time in three
# A chain goes on only while its units' own costs are within so many thresholds of paying.
_HOPE = 3.0
_CENTROID_GAIN = 2.0  # a centroid follows its members, which saves up to this over their number
COST, BROKEN = range(2)


class Workspace(NamedTuple):
    stream: Array
    active: Flags  # per zone: it takes part
    price: Floats  # zones x types
    border: Ints  # units, in runs by their zone
    run: Ints  # zones x 2: where its run starts and ends
    chain: Ints  # links x 3: the unit, the zone that it leaves, and the one that it joins
    journal: Ints  # each unit that has moved, and from where
    touched: Ints
    saved_cost: Floats
    seen: Ints
    queue: Ints
    totals: Floats  # over the active zones: `COST`, and the number that are `BROKEN`


def new_workspace(graph: UnitGraph, stream: Array) -> Workspace:
    n, count = len(graph.demand), len(graph.most)

    def ints(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    return Workspace(
        stream, np.zeros(count, bool), np.zeros(graph.most.shape), ints(n), ints(count, 2),
        ints(LONGEST_CHAIN, 3), ints(LONGEST_CHAIN * n, 2), ints(LONGEST_CHAIN + 1),
        np.zeros(LONGEST_CHAIN + 1), ints(n + 1), ints(n + 1), np.zeros(2),
    )  # fmt: skip


@inlined
def drawn_threshold(space: Workspace, temperature: float) -> float:
    return -temperature * math.log(1.0 - uniform(space.stream))


@inlined
def _penalty(graph: UnitGraph, zones: Zones, space: Workspace, zone: int) -> float:
    total = 0.0
    for k in range(len(graph.typical)):
        total += space.price[zone, k] * excess(graph, zones, zone, k)
    return total


@inlined
def _target(graph: UnitGraph, zones: Zones, space: Workspace, unit: int) -> int:
    """The zone of a random neighbour, or -1 if the unit cannot go there."""
    zone, first = zones.label[unit], graph.first_neighbour[unit]
    degree = graph.first_neighbour[unit + 1] - first
    if graph.may_leave_out and uniform(space.stream) < _LEAVING_SHARE:
        target = left_out(graph)
    elif degree:
        target = zones.label[graph.neighbour[first + below(space.stream, degree)]]
    else:
        return -1
    return target if target != zone and space.active[target] and unit != graph.home[zone] else -1


@inlined
def try_chain(
    graph: UnitGraph, zones: Zones, space: Workspace, unit: int, temperature: float, scale: float
) -> bool:
    """Move a unit next door. If that does not pay, its new zone passes on another, and so on."""
    chain, links, change, own_costs, pays = space.chain, 0, 0.0, 0.0, False
    target = _target(graph, zones, space, unit)
    if target < 0:
        return False
    threshold = drawn_threshold(space, temperature)
    while target >= 0:
        source = zones.label[unit]
        here, there = unit_cost(graph, zones, unit, source), unit_cost(graph, zones, unit, target)
        if graph.centred:
            there -= _CENTROID_GAIN * (here / zones.size[source] + there / (zones.size[target] + 1))
        change -= _penalty(graph, zones, space, source) + _penalty(graph, zones, space, target)
        shift_load(graph, zones, unit, source, target)
        change += _penalty(graph, zones, space, source) + _penalty(graph, zones, space, target)
        chain[links, 0], chain[links, 1], chain[links, 2] = unit, source, target
        links, own_costs = links + 1, own_costs + there - here
        pays = own_costs + change < threshold
        hopeless = own_costs > _HOPE * (threshold + scale) and change <= 0
        if (
            pays
            or hopeless
            or links == LONGEST_CHAIN
            or not total_excess(graph, zones, source) + total_excess(graph, zones, target)
        ):
            break
        source, target = target, -1
        start, length = space.run[source, 0], space.run[source, 1] - space.run[source, 0]
        for _ in range(_DRAWS_PER_LINK * (length > 0)):
            unit = space.border[start + below(space.stream, length)]
            is_new = zones.label[unit] == source
            for link in range(links):
                is_new &= chain[link, 0] != unit
            target = _target(graph, zones, space, unit) if is_new else -1
            if target >= 0:
                break
    for link in range(links - 1, -1, -1):
        shift_load(graph, zones, chain[link, 0], chain[link, 2], chain[link, 1])
    return pays and _carry_out(graph, zones, space, links, threshold)


@inlined
def _touches(graph: UnitGraph, zones: Zones, unit: int, zone: int) -> bool:
    for edge in range(graph.first_neighbour[unit], graph.first_neighbour[unit + 1]):
        other = graph.neighbour[edge]
        if zones.label[other] == zone and (
            not graph.is_exempt[other] or _is_joined(graph, zones, other)
        ):
            return True
    return zone == left_out(graph)


@helper
def _is_joined(graph: UnitGraph, zones: Zones, unit: int) -> bool:
    """Whether an exempt unit is surely in its zone's main piece."""
    zone = zones.label[unit]
    for edge in range(graph.first_neighbour[unit], graph.first_neighbour[unit + 1]):
        other = graph.neighbour[edge]
        if zones.label[other] == zone and (not graph.is_exempt[other] or other == graph.home[zone]):
            return True
    return bool(unit == graph.home[zone])


@inlined
def _carry_out(
    graph: UnitGraph, zones: Zones, space: Workspace, links: int, threshold: float
) -> bool:
    """Make the chain's moves, each with its branch, and take them back unless they still pay."""
    count, moved, change, cost, broken, possible = 0, 0, 0.0, 0.0, 0, True
    for link in range(links + 1):
        zone, is_new = space.chain[link - 1, 2] if link else space.chain[0, 1], True
        for place in range(count):
            is_new &= space.touched[place] != zone
        if is_new:
            space.touched[count], space.saved_cost[count], count = zone, zones.cost[zone], count + 1
            change -= _penalty(graph, zones, space, zone)
            broken -= total_excess(graph, zones, zone) > 0
    for link in range(links):
        unit, source, target = space.chain[link, 0], space.chain[link, 1], space.chain[link, 2]
        possible = zones.label[unit] == source and _touches(graph, zones, unit, target)
        branch = 0
        if possible and source != left_out(graph):
            branch = branch_of(graph, zones, unit, space.seen, space.queue)
            possible = 0 <= branch < zones.size[source] - 1
        if not possible:
            break
        exempt = 0
        for place in range(branch):
            exempt += graph.is_exempt[space.queue[place]]
        branch *= exempt < branch  # these can stay behind
        space.queue[branch] = unit
        for place in range(branch + 1):
            member = space.queue[place]
            space.journal[moved, 0], space.journal[moved, 1], moved = member, source, moved + 1
            zones.cost[source] -= unit_cost(graph, zones, member, source)
            zones.cost[target] += unit_cost(graph, zones, member, target)
            relabel(graph, zones, member, target)
    for place in range(count * possible):
        zone = space.touched[place]
        if graph.centred and zone != left_out(graph):
            zones.cost[zone] = members_cost(graph, zones, zone, zone)
        cost += zones.cost[zone] - space.saved_cost[place]
        change += _penalty(graph, zones, space, zone)
        broken += total_excess(graph, zones, zone) > 0
    if possible and cost + change < threshold:
        space.totals[COST] += cost
        space.totals[BROKEN] += broken
        return True
    for place in range(moved - 1, -1, -1):
        relabel(graph, zones, space.journal[place, 0], space.journal[place, 1])
    for place in range(count):
        zone = space.touched[place]
        if graph.centred and possible and zone != left_out(graph):
            members_cost(graph, zones, zone, zone)
        zones.cost[zone] = space.saved_cost[place]
    return False


@helper
def try_site(
    graph: UnitGraph, zones: Zones, space: Workspace, zone: int, unit: int, threshold: float
) -> int:
    """Give a zone to a site in this unit of its own. Return the zone's number after that."""
    first, count = graph.first_site[unit], graph.first_site[unit + 1] - graph.first_site[unit]
    if graph.required[zone] or not count or zones.label[unit] != zone:
        return zone
    site = graph.site[first + below(space.stream, count)]
    if site == zone or (graph.is_exempt[unit] and not _is_joined(graph, zones, unit)):
        return zone
    for k in range(len(graph.typical)):
        load = zones.load[zone, k]
        # A low price of the moment would otherwise trade a site for one that is too small.
        if overload(load, graph.least[site, k], graph.most[site, k]) > excess(
            graph, zones, zone, k
        ):
            return zone
        space.price[site, k] = space.price[zone, k]
    cost = members_cost(graph, zones, zone, site)
    if graph.site_rules.apply:
        cost_of_breach = graph.metric.forbidden_cost
        threshold -= cost_of_breach * (
            breach_with(graph, zones, zone, site) - breach_with(graph, zones, zone, zone)
        )
    if cost - zones.cost[zone] >= threshold:
        return zone
    while zones.first[zone] >= 0:
        relabel(graph, zones, zones.first[zone], site)
    zones.cost[site], space.active[site], space.active[zone] = cost, True, False
    return int(site)
