"""Transformations that change who the clients or the sites are, or how far apart they lie.

`transformations.py` says what a relaxation, a restriction and a guide are.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mccp.problem.arrays import Floats, Ints, sum_by
from mccp.problem.distances import Distances, MatrixDistances, PointDistances
from mccp.problem.errors import without_input_warnings
from mccp.problem.instance import Instance
from mccp.problem.parts.loads import Loads
from mccp.problem.parts.placement import AT_CLIENTS, AT_SITES
from mccp.problem.parts.service import Radius
from mccp.problem.parts.sites import Sites
from mccp.problem.parts.today import Today
from mccp.problem.rules.existing import with_a_site_at_each_client
from mccp.problem.solution import centroids
from mccp.problem.transformations import with_shares, with_site_rules_only


def with_distances(instance: Instance, distances: Distances) -> Instance:
    """Measure by other distances. That restricts if they only lack some pairs, and else guides."""
    is_measured = isinstance(distances, PointDistances)  # a table's values are taken as they are
    metric = instance.metric if is_measured else "euclidean"
    return instance.with_parts(replace(instance.geometry, distances=distances, metric=metric))


def with_handling_as_distance(
    instance: Instance, surcharge: Callable[[Ints, Ints], Floats] | None = None
) -> Instance:
    """Give the same problem with no unit costs, as a table in which they are distances.

    A pair out of reach has none. With a `surcharge` on each pair, this is only a guide.
    """
    if not (instance.sites.has_unit_costs or surcharge):
        return instance
    sites, weight = np.arange(instance.n_sites), np.where(instance.weight > 0, instance.weight, 1)
    table = np.empty((instance.n_clients, instance.n_sites))
    for rows, distance in instance.distances.blocks(sites):
        pairs = rows[:, None], sites[None]
        cost = instance.weighted(pairs[0], distance) + instance.handling_costs(*pairs)
        table[rows] = (cost + (surcharge(*pairs) if surcharge else 0)) / weight[pairs[0]]
    return with_distances(instance, MatrixDistances(table)).with_parts(
        replace(instance.clients, weight=weight),
        replace(instance.sites, unit_cost=np.zeros(len(sites))),
        Radius(),
    )


def for_searches(instance: Instance) -> Instance:
    """Give the same problem in the form that the compiled searches take, if they can take it."""
    return instance if instance.is_network else with_handling_as_distance(instance)


def on_medians(instance: Instance) -> Instance:
    """Guide a search for free centres by putting each on one of its clients."""
    return instance.with_parts(AT_CLIENTS) if instance.centres.are_free else instance


def with_centres_held(instance: Instance, places: Floats, current: Ints, reach: float) -> Instance:
    """Guide a search by sites at these places, each with the limits of its cluster's number."""
    source = instance.distances
    assert isinstance(source, PointDistances)
    held = with_distances(
        instance, PointDistances(source.clients, places, source.metric, source.radius)
    )
    return held.with_parts(
        AT_SITES, replace(instance.radius, reach=reach), replace(instance.today, current=current)
    )


def with_candidate_sites(instance: Instance, places: Floats, units: Ints) -> Instance:
    """Guide a search for free centres by sites at these places, which stand in these units.

    The clusters must be alike, and today's plan is forgotten.
    """
    source, first = instance.distances, np.zeros(len(places), np.int64)
    assert isinstance(source, PointDistances)
    distances = PointDistances(source.clients, places, source.metric, source.radius)
    site_points = instance.coordinates_of(places)
    return _with_sites(instance, first).with_parts(
        AT_SITES,
        replace(instance.geometry, distances=distances, site_points=site_points),
        replace(instance.names, sites=(), further_site=""),
        replace(instance.contiguity, site_units=units),
        Today.unknown(instance.n_clients),
    )


def among_candidates(instance: Instance) -> Instance:
    """Restrict the free centres beside existing sites to the places of the clients."""
    changes = with_a_site_at_each_client(instance.statement.arguments)
    with without_input_warnings():
        return instance.replace(problem=AT_SITES.problem, **changes)


def with_sites_at_centres(candidates: Instance, free: Instance, plan: Ints) -> Instance:
    """Move the sites that this plan uses to where the `free` instance has its centres."""
    used = np.unique(plan[plan >= 0])
    return _with_sites_moved(candidates, used, centroids(free, plan)[used])


def with_sites_shifted(instance: Instance, sites: Ints, towards: Ints, way: Floats) -> Instance:
    """Guide a search by moving each of these sites a share of the way to another."""
    places = instance.distances.arrays()[1]
    shift = way[:, None] * (places[towards] - places[sites])
    return _with_sites_moved(instance, sites, places[sites] + shift)


def _with_sites_moved(instance: Instance, sites: Ints, to: Floats) -> Instance:
    source = instance.distances
    assert isinstance(source, PointDistances)
    places = source.sites.copy()
    places[sites] = to
    moved = PointDistances(source.clients, places, source.metric, source.radius)
    return with_distances(instance, moved)


def in_order(instance: Instance, clients: Ints) -> Instance:
    """Relax the rules on links, contiguity and spacing, and renumber the clients of a plane."""
    source, today, unserved = instance.distances, instance.today, instance.unserved
    assert isinstance(source, PointDistances)
    sites = np.arange(instance.n_sites) if instance.centres.as_listed.are_sites else clients
    distances = PointDistances(
        source.clients[clients], source.sites[sites], source.metric, source.radius
    )
    current = today.current[clients]
    instance = with_site_rules_only(with_distances(instance, distances))
    if instance.centres.are_medians:  # the limits of free centres are those of their numbers
        instance = _with_sites(instance, sites)
        current = np.append(np.argsort(sites), -1)[current]
    if isinstance(unserved.surcharge, np.ndarray):
        unserved = replace(unserved, surcharge=unserved.surcharge[clients])
    return instance.with_parts(
        instance.clients.of_rows(clients),
        replace(
            today, current=current, pinned=today.pinned[clients],
            move_price=today.move_price[clients],
        ),
        unserved,
        instance.spacing.dropped(),
    )  # fmt: skip


def with_clients_merged(instance: Instance, group: Ints, count: int) -> Instance:
    """Guide the choice of sites by one client for each group. Its arcs must bring their costs."""
    demand = sum_by(group, instance.demand, count)
    moves = _summed(group, instance.today.move_price, count)
    return with_site_rules_only(instance).with_parts(
        AT_SITES,
        replace(instance.clients, demand=demand, weight=np.ones(count), kept_mass=None),
        replace(instance.unserved, surcharge=moves),
        Today.unknown(count),
    )


def as_merged_network(instance: Instance, group: Ints, count: int) -> Instance:
    """Restrict a network to plans in which the clients of a group have the same shares.

    Each group may be split, so where clients are whole this is only a guide.
    """
    sites, levels = np.arange(instance.n_sites), instance.service_levels
    cost = np.zeros((count, len(sites)))
    near = np.zeros((count, len(sites) * len(levels.levels)))
    for rows, _ in instance.distances.blocks(sites):
        pairs = rows[:, None], sites[None]
        cost += sum_by(group[rows], instance.costs(*pairs), count)
        if levels.levels:
            demand = levels.near_demand(instance, *pairs).reshape(len(rows), -1)
            near += sum_by(group[rows], demand, count)
    merged = with_clients_merged(with_shares(instance), group, count)
    merged = with_distances(merged, MatrixDistances(cost))
    alone = replace(merged.must_link, leader=np.arange(count))
    return merged.with_parts(
        alone,
        replace(merged.cannot_link, groups=alone),
        replace(merged.geometry, points=None),
        replace(levels, table=near.reshape(count, len(sites), len(levels.levels))),
        instance.plants,
        replace(instance.sites, unit_cost=np.zeros(len(sites))),
        replace(instance.unserved, surcharge=_summed(group, instance.today.move_price, count)),
        replace(instance.names, clients=()),
        Radius(),
    )


def with_costs_at_leaders(instance: Instance) -> Instance:
    """Relax the links: each group's demand and costs go to its leader, which stays known.

    Every solution costs the same as before. It takes a table of all clients and sites.
    """
    n, m, leader = instance.n_clients, instance.n_sites, instance.must_link.leader
    table, weight = np.zeros((n, m)), _summed(leader, instance.weight, n)
    weight[(leader == np.arange(n)) & (weight == 0)] = 1
    for rows, _ in instance.distances.blocks(np.arange(m)):
        leaders, group = np.unique(leader[rows], return_inverse=True)
        cost = instance.costs(rows[:, None], np.arange(m)[None])
        table[leaders] += sum_by(group, cost, len(leaders)) / weight[leaders, None]
    surcharge = _summed(leader, instance.today.move_price + instance.unserved.surcharge, n)
    return with_distances(with_site_rules_only(instance), MatrixDistances(table)).with_parts(
        replace(instance.must_link, has_groups=False),
        replace(instance.sites, unit_cost=np.zeros(m)),
        replace(instance.clients, demand=sum_by(leader, instance.demand, n), weight=weight),
        replace(instance.unserved, surcharge=surcharge),
        Radius(),
        Today.unknown(n),
    )


def _summed(group: Ints, values: Floats, count: int) -> Floats:
    return sum_by(group, values[:, None], count)[:, 0]


def _with_sites(instance: Instance, rows: Ints) -> Instance:
    """Each new site gets the limits and the prices of one of the old ones."""
    sites, loads = instance.sites, instance.loads
    return instance.with_parts(
        Sites(
            sites.required[rows], sites.forbidden[rows], sites.may_stay_empty[rows],
            sites.opening_cost[rows], sites.unit_cost[rows], sites.all_required,
        ),
        Loads(loads.capacity[rows], loads.minimum[rows], loads.most[rows], loads.least[rows]),
        replace(instance.locations, of_site=instance.location[rows]),
        replace(instance.site_budget, price=instance.price[rows]),
    )  # fmt: skip
