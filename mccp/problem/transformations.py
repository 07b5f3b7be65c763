"""Instances that the methods derive from the user's.

A relaxation keeps every solution at no higher cost. So its bounds, and a proof that it has no
solution, hold for the original. A restriction's solutions are the original's, and its bounds prove
nothing. A guide is neither: it only steers a search, whose plans are evaluated anew.
"""

import math
from dataclasses import replace

import numpy as np

from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.parts.base import TOLERANCE, Origin
from mccp.problem.parts.service import Radius, Unserved
from mccp.problem.parts.sites import Count
from mccp.problem.parts.today import Today
from mccp.problem.quantities import SHARE_TOLERANCE
from mccp.problem.rules.unserved import SUM_ROUNDING

# The same problem


def with_estimate_of_p(instance: Instance, p: int) -> Instance:
    """Tell a search how many centres to expect. Where p is given, this is only a guide."""
    return instance.with_parts(replace(instance.count, p=p))


def with_notes(instance: Instance, *notes: str) -> Instance:
    return instance.with_parts(replace(instance.statement, notes=tuple(dict.fromkeys(notes))))


def with_origin(instance: Instance, origin: Origin) -> Instance:
    return instance.with_parts(origin)


def with_cluster_names(instance: Instance, names: tuple[str, ...], further: str) -> Instance:
    return instance.with_parts(replace(instance.names, sites=names, further_site=further))


def numbers_only(instance: Instance) -> Instance:
    """Leave out the files and the arguments, so that it is quick to send to a solver's process."""
    return instance.with_parts(Origin(), replace(instance.statement, arguments={}))


# Relaxations


def with_any_p(instance: Instance) -> Instance:
    """Relax the number of centres: the cheapest number opens."""
    return instance.with_parts(Count(instance.p, by_cost=True))


def without_contiguity(instance: Instance) -> Instance:
    """Relax the zones: each may be in several pieces."""
    return instance.with_parts(instance.contiguity.dropped())


def without_links(instance: Instance) -> Instance:
    """Relax the links: any clients may share a centre, and none must."""
    groups = instance.must_link.dropped()
    return instance.with_parts(groups, replace(instance.cannot_link.dropped(), groups=groups))


def with_site_rules_only(instance: Instance) -> Instance:
    """Relax every side rule that concerns clients."""
    rules = (rule.dropped() for rule in instance.side_rules if not rule.is_on_sites)
    return without_links(instance.with_parts(*rules))


def without_todays_plan(instance: Instance) -> Instance:
    """Relax the pins and the price of moves."""
    return instance.with_parts(Today.unknown(instance.n_clients))


def without_costs(instance: Instance) -> Instance:
    """Relax every cost to 0. The solutions stay the same."""
    zero, plants = np.zeros(instance.n_sites), instance.plants
    return instance.with_parts(
        replace(
            instance.clients, weight=np.zeros(instance.n_clients), kept_mass=instance.clients.mass
        ),
        replace(instance.sites, opening_cost=zero, unit_cost=zero),
        replace(
            plants,
            lane_cost=np.where(np.isfinite(plants.lane_cost), 0, np.inf),
            opening_cost=0 * plants.opening_cost,
            unit_cost=0 * plants.unit_cost,
        ),
        replace(instance.unserved, cost=0.0),
        _with_move_cost(instance.today, 0.0),
    )


def with_plain_means(instance: Instance) -> Instance:
    """Another problem, which bounds nothing: the weights count in the cost, but not in a mean."""
    return instance.with_parts(replace(instance.clients, kept_mass=np.ones(instance.n_clients)))


def with_shares(instance: Instance) -> Instance:
    """Relax the clients: each may be split, at the same weight. Rules on whole clients go."""
    loads, kept = instance.loads, (instance.service_levels, instance.plants)
    room = 1 + SHARE_TOLERANCE
    return with_site_rules_only(instance).with_parts(
        *kept,
        replace(instance.clients, may_split=True),
        replace(loads, most=loads.most * room, least=loads.least / room),
        _with_move_cost(instance.today, 0.0),
    )


def with_anyone_left_out(instance: Instance, surcharge: Floats | float = 0.0) -> Instance:
    """Relax the service. With a `surcharge` for each client, this is only a guide."""
    return instance.with_parts(replace(instance.unserved, is_allowed=True, surcharge=surcharge))


# Restrictions


def with_required(instance: Instance, required: Flags) -> Instance:
    """Restrict the sites to those that include these. Which may stay empty does not change."""
    return instance.with_parts(replace(instance.sites, required=required))


def with_forbidden(instance: Instance, forbidden: Flags) -> Instance:
    """Restrict the sites: these may not open either."""
    return instance.with_parts(replace(instance.sites, forbidden=instance.forbidden | forbidden))


def with_load_ceiling(instance: Instance, ceiling: Floats) -> Instance:
    """Restrict each type's load to this, but let every client fit into its nearest site."""
    loads, room = instance.loads, np.maximum(ceiling, instance.min_load)
    nearest = instance.distances.nearest_sites(instance.usable_sites, 1)[0][:, 0]
    np.maximum.at(room, nearest, instance.demand)
    capacity, most = (
        np.minimum(loads.capacity, room),
        np.minimum(loads.most, room * (1 + TOLERANCE)),
    )
    return instance.with_parts(replace(loads, capacity=capacity, most=most))


def with_plants_settled(instance: Instance, required: Flags, forbidden: Flags) -> Instance:
    """Restrict the plants: in a model, some are open, and some have no lanes."""
    lane_cost = np.where(forbidden[:, None], np.inf, instance.plants.lane_cost)
    supply = np.where(forbidden[:, None], 0, instance.plants.supply)
    plants = replace(instance.plants, lane_cost=lane_cost, supply=supply, required=required)
    return instance.with_parts(plants)


def with_site_in_use(instance: Instance, site: int) -> Instance:
    """Restrict a site that could stay empty: it is open only while it has a client."""
    stays = instance.sites.may_stay_empty & (np.arange(instance.n_sites) != site)
    return instance.with_parts(replace(instance.sites, may_stay_empty=stays))


def within_exactly(instance: Instance, radius: float) -> Instance:
    """Restrict the distances to this radius, to the last digit."""
    return instance.with_parts(Radius(radius, radius))


def within_about(instance: Instance, radius: float) -> Instance:
    """Restrict the distances to this radius, with the usual tolerance."""
    return instance.with_parts(Radius(radius, min(instance.reach, radius * (1 + TOLERANCE))))


def with_everyone_served(instance: Instance) -> Instance:
    """Restrict the service: nobody may be left out."""
    return instance.with_parts(Unserved(), replace(instance.goals, cover=None))


def with_most_unserved(instance: Instance, demand: float) -> Instance:
    """Restrict the service: no more than this demand is left out."""
    if demand == 0 and instance.demand.any(axis=1).all():
        return with_everyone_served(instance)
    limited = replace(instance.unserved, most=demand * (1 + SUM_ROUNDING))
    return instance.with_parts(limited, replace(instance.goals, cover=None))


def with_clients_served(instance: Instance, clients: Flags) -> Instance:
    """Restrict the service: these clients may not be left out."""
    surcharge = np.where(clients, np.inf, instance.unserved.surcharge)
    return instance.with_parts(replace(instance.unserved, surcharge=surcharge))


# Guides


def without_variant(instance: Instance) -> Instance:
    """Give the plain problem. It is a relaxation only if the variant never lowers a cost."""
    if instance.variant is None:
        return instance
    arguments = {**instance.statement.arguments, "variant": None}
    statement = replace(instance.statement, arguments=arguments)
    return instance.with_parts(instance.own_rule.dropped(), statement)


def without_network(instance: Instance) -> Instance:
    """Give the problem of whole clients, with no plants and no service levels."""
    parts = instance.plants.dropped(), instance.service_levels.dropped()
    return instance.with_parts(*parts, replace(instance.clients, may_split=False))


def with_loads_given(instance: Instance, load: Floats) -> Instance:
    """Leave only the plants to decide: each site has room for just this load."""
    limits = replace(instance.loads, capacity=load, most=load)
    return instance.with_parts(limits, replace(instance.clients, may_split=True), Unserved(True))


def with_opening_costs(instance: Instance, cost: Floats | float) -> Instance:
    opening_cost = np.broadcast_to(np.asarray(cost, float), instance.n_sites)
    return instance.with_parts(replace(instance.sites, opening_cost=opening_cost))


def with_move_cost(instance: Instance, cost: float) -> Instance:
    return instance.with_parts(_with_move_cost(instance.today, cost))


def with_todays_plan(instance: Instance, current: Ints) -> Instance:
    return instance.with_parts(replace(instance.today, current=current))


def with_unserved_cost(instance: Instance, cost: float) -> Instance:
    return instance.with_parts(replace(instance.unserved, cost=cost))


def with_unserved_priced(instance: Instance) -> Instance:
    """Let a price decide who is left out, in place of a limit or a goal. That price starts at 0."""
    return instance.with_parts(
        replace(instance.unserved, is_last_resort=False, cost=0.0, most=math.inf)
    )


def serving_all_that_fit(instance: Instance) -> Instance:
    """Leave a client out only where it does not fit, whatever serving it costs."""
    return instance.with_parts(replace(instance.unserved, is_allowed=True, is_last_resort=True))


def _with_move_cost(today: Today, cost: float) -> Today:
    return replace(Today.priced(today.current, today.pinned, cost), is_given=today.is_given)
