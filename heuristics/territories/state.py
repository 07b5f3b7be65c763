"""The problem and a plan as compiled code reads them.

A zone has the number of its site, or in CCCP of its cluster. The units that are left out form one
more zone, the last, which need not be connected. With links, a last type of load counts a zone's
broken ones, and its limit is 0.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mccp.heuristics.primitives.overload import overload
from mccp.problem.arrays import Flags, Floats, Ints, frozen
from mccp.problem.graphs import graph_of
from mccp.problem.instance import Instance
from mccp.problem.metric import Metric, arc_cost, centre_cost, finish_mean, metric_of
from mccp.problem.rules.loads import typical_demand
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.site_rules import SiteRules, clash, site_rules_of
from mccp.runtime.compiled import helper, inlined

_BROKEN_LINK = 1024.0  # typical demands: once a group has drifted apart, no single move joins it


class UnitGraph(NamedTuple):
    metric: Metric
    first_neighbour: Ints  # per unit, its place in `neighbour`
    neighbour: Ints
    demand: Floats  # units x types; all amounts are in typical demands
    most: Floats  # zones x types
    least: Floats
    opening: Floats
    home: Ints  # per zone, the unit that it must hold, or -1
    required: Flags
    first_site: Ints  # per unit, its place in `site`
    site: Ints  # the usable sites, by the unit that they stand in
    current: Ints
    move_price: Floats
    left_out_cost: Floats
    typical: Floats  # per type, the typical demand
    first_link: Ints  # per unit, its place in `link`; empty without links
    link: Ints  # the unit at the other end
    is_together: Flags  # per link
    is_exempt: Flags  # per unit: it need not touch its zone
    site_rules: SiteRules
    most_unserved: float
    may_leave_out: bool
    centred: bool


def unit_graph_of(instance: Instance) -> UnitGraph:
    metric, typical, sites = metric_of(instance), typical_demand(instance), instance.usable_sites
    centred, none = instance.centres.are_free, np.zeros((1, instance.n_types))
    home = np.full(instance.n_sites, -1) if centred else instance.contiguity.site_units
    sites = sites[np.argsort(home[sites], kind="stable")]
    links = _links(instance)

    def with_links(amounts: Floats, value: float = 0.0) -> Floats:
        column = np.full((*amounts.shape[:-1], int(instance.has_links)), value)
        return frozen(np.concatenate([amounts, column], axis=-1))

    return UnitGraph(
        metric,
        frozen(instance.adjacency.indptr, np.int64),
        frozen(instance.adjacency.indices, np.int64),
        with_links(instance.demand / typical),
        with_links(np.vstack([instance.loads.most / typical, none])),
        with_links(np.vstack([instance.loads.least / typical, none])),
        frozen(np.append(instance.opening_cost, 0)),
        frozen(np.append(home, -1), np.int64),
        frozen(np.append(instance.required, True), bool),
        frozen(np.searchsorted(home[sites], np.arange(instance.n_clients + 1)), np.int64),
        frozen(sites, np.int64),
        frozen(instance.current, np.int64),
        frozen(np.minimum(instance.today.move_price, metric.forbidden_cost)),
        frozen(np.minimum(left_out_costs(instance), metric.forbidden_cost)),
        with_links(typical, 1.0),
        frozen(links.indptr if instance.has_links else np.empty(0), np.int64),
        frozen(links.indices, np.int64),
        frozen(links.data > 1, bool),
        frozen(instance.contiguity.exempt_units(instance), bool),
        site_rules_of(instance),
        float(instance.unserved.most),
        bool(instance.may_leave_out),
        centred,
    )


def _links(instance: Instance) -> sparse.csr_array:
    """Units x units: 1 for rivals, and more for a group's leader and each other member."""
    members = instance.must_link.followers
    ties = graph_of(
        np.column_stack([members, instance.must_link.leader[members]]), instance.n_clients
    )
    return sparse.csr_array(2 * ties.astype(int) + instance.cannot_link.rivals().astype(int))


class Zones(NamedTuple):
    label: Ints  # per unit
    following: Ints  # the members of a zone as a list that is linked both ways, with -1 at its ends
    preceding: Ints
    first: Ints  # per zone
    size: Ints
    cost: Floats
    load: Floats
    centre: Floats  # in CCCP


def new_zones(graph: UnitGraph) -> Zones:
    n, count = len(graph.demand), len(graph.most)
    per_unit, per_zone = np.zeros((3, n), np.int64), np.zeros((2, count), np.int64)
    centre = np.zeros((count, graph.metric.rows.shape[1] * graph.centred))
    return Zones(
        per_unit[0], per_unit[1], per_unit[2], per_zone[0], per_zone[1], np.zeros(count),
        np.zeros(graph.most.shape), centre,
    )  # fmt: skip


@inlined
def left_out(graph: UnitGraph) -> int:
    return len(graph.most) - 1


@inlined
def unit_cost(graph: UnitGraph, zones: Zones, unit: int, zone: int) -> float:
    if zone == left_out(graph):
        return float(graph.left_out_cost[unit])
    moving = 0.0 if graph.current[unit] == zone else graph.move_price[unit]
    if graph.centred:
        return centre_cost(graph.metric, unit, zones.centre, zone) + moving
    return arc_cost(graph.metric, unit, zone) + moving


@inlined
def excess(graph: UnitGraph, zones: Zones, zone: int, k: int) -> float:
    """How far the load of one type is outside its limits."""
    if zone != left_out(graph):
        return overload(zones.load[zone, k], graph.least[zone, k], graph.most[zone, k])
    unserved = 0.0
    for each in range(len(graph.typical)):
        unserved += zones.load[zone, each] * graph.typical[each]
    return float(max(0.0, unserved - graph.most_unserved) / graph.typical[k])


@inlined
def total_excess(graph: UnitGraph, zones: Zones, zone: int) -> float:
    total = 0.0
    for k in range(len(graph.typical)):
        total += excess(graph, zones, zone, k)
    return total


@helper
def breach_with(graph: UnitGraph, zones: Zones, zone: int, site: int) -> float:
    """With a zone at this site: its clashes, and the share by which all pass the budget."""
    rules, clashes, spent = graph.site_rules, 0, graph.site_rules.price[site]
    for other in range(left_out(graph)):
        if zones.size[other] and other != zone:
            spent += rules.price[other]
            clashes += rules.has_clashes and clash(rules, site, other)
    return clashes + (1 - rules.budget / spent if spent > rules.budget else 0.0)


@inlined
def join(zones: Zones, unit: int, zone: int) -> None:
    head = zones.first[zone]
    zones.label[unit], zones.following[unit], zones.preceding[unit] = zone, head, -1
    if head >= 0:
        zones.preceding[head] = unit
    zones.first[zone] = unit
    zones.size[zone] += 1


@inlined
def relabel(graph: UnitGraph, zones: Zones, unit: int, zone: int) -> None:
    """Move a unit with its load. The zones' costs are left to the caller."""
    old, before, after = zones.label[unit], zones.preceding[unit], zones.following[unit]
    if before >= 0:
        zones.following[before] = after
    else:
        zones.first[old] = after
    if after >= 0:
        zones.preceding[after] = before
    zones.size[old] -= 1
    join(zones, unit, zone)
    shift_load(graph, zones, unit, old, zone)


@inlined
def shift_load(graph: UnitGraph, zones: Zones, unit: int, source: int, target: int) -> None:
    for k in range(len(graph.typical)):
        zones.load[source, k] -= graph.demand[unit, k]
        zones.load[target, k] += graph.demand[unit, k]
    if len(graph.first_link) and graph.first_link[unit] < graph.first_link[unit + 1]:
        zones.load[source, -1] -= _broken_links(graph, zones, unit, source, 2)
        zones.load[target, -1] += _broken_links(graph, zones, unit, target, 2)


@helper
def _broken_links(graph: UnitGraph, zones: Zones, unit: int, zone: int, ends: int) -> float:
    """What the unit adds to a zone's last load: at its own end of each link, or at both."""
    count = 0.0
    for place in range(graph.first_link[unit], graph.first_link[unit + 1]):
        is_inside = zones.label[graph.link[place]] == zone
        count += 1 - ends * is_inside if graph.is_together[place] else is_inside * ends / 2
    return _BROKEN_LINK * count * (zone != left_out(graph))


@helper
def members_cost(graph: UnitGraph, zones: Zones, zone: int, site: int) -> float:
    """What the members of a zone would cost at this site. In CCCP, it sets their centroid."""
    if graph.centred and zone != left_out(graph):
        unit, metric, mass = zones.first[zone], graph.metric, 0.0
        for axis in range(zones.centre.shape[1]):
            zones.centre[zone, axis] = 0.0
        while unit >= 0:
            mass += metric.mass[unit]
            for axis in range(zones.centre.shape[1]):
                zones.centre[zone, axis] += metric.mass[unit] * metric.rows[unit, axis]
            unit = zones.following[unit]
        finish_mean(metric, zones.centre, zone, mass)
    unit, cost = zones.first[zone], graph.opening[site]
    while unit >= 0:
        cost += unit_cost(graph, zones, unit, site)
        unit = zones.following[unit]
    return float(cost)


@helper
def rebuild(graph: UnitGraph, zones: Zones) -> None:
    """Recompute the member lists, loads and costs from the labels."""
    for zone in range(len(zones.size)):
        zones.first[zone], zones.size[zone] = -1, 0
        for k in range(len(graph.typical)):
            zones.load[zone, k] = 0.0
    for unit in range(len(zones.label)):
        join(zones, unit, zones.label[unit])
        for k in range(len(graph.typical)):
            zones.load[zones.label[unit], k] += graph.demand[unit, k]
    for unit in range(len(graph.first_link) - 1):
        zones.load[zones.label[unit], -1] += _broken_links(graph, zones, unit, zones.label[unit], 1)
    for zone in range(len(zones.size)):
        zones.cost[zone] = members_cost(graph, zones, zone, zone) if zones.size[zone] else 0.0
