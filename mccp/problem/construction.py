"""From the arguments of `Instance` to the parts that every instance has."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from mccp.problem import limits
from mccp.problem.arrays import Flags
from mccp.problem.core import Core
from mccp.problem.errors import InputError
from mccp.problem.free_centres import ensure_medians_suit
from mccp.problem.mentions import mention
from mccp.problem.parts.base import TOLERANCE, Origin, Part
from mccp.problem.parts.clients import Clients, Names, clients_of, distinct_names, scaled
from mccp.problem.parts.geometry import Geometry, geometry_of
from mccp.problem.parts.goals import MOST_CENTRES, NEEDS_P, goals_of
from mccp.problem.parts.loads import Loads, loads_of
from mccp.problem.parts.placement import Placement, placement_of
from mccp.problem.parts.service import radius_of, unserved_of
from mccp.problem.parts.sites import (
    Count,
    Sites,
    checked_p,
    ensure_all_can_open,
    per_centre,
    required_and_forbidden,
)
from mccp.problem.parts.today import Today, today_of
from mccp.problem.quantities import SHARE_TOLERANCE
from mccp.problem.rules.capacity import fewest_by_capacity
from mccp.problem.rules.contiguity import wants_contiguity
from mccp.problem.rules.existing import with_a_site_at_each_client
from mccp.problem.rules.split import ensure_network_suits
from mccp.problem.symmetry import mirrored

_SEVERAL_P = "The command and scenarios can compare several."


@dataclass(frozen=True, eq=False)
class Statement(Part):
    """The question as the user has put it, for `replace`, and what was assumed about it."""

    slot = "statement"

    arguments: Mapping[str, Any]
    notes: tuple[str, ...] = ()


def core_of(arguments: dict[str, Any], notes: list[str]) -> Core:
    """Check the arguments, and replace each array among them by a copy that nobody can change.

    A balance does not narrow the loads yet, as today's plan may still settle p.
    """
    given = SimpleNamespace(**arguments)
    centres = placement_of(given.problem, given.site_points is not None)
    ensure_network_suits(given, centres)
    ensure_medians_suit(given, centres)
    if centres.are_geometric_medians and given.site_points is not None:
        given = SimpleNamespace(**arguments | with_a_site_at_each_client(arguments))
        centres = replace(centres, existing=len(arguments["site_points"]), noun="centre")
    geometry = unmirrored = geometry_of(
        centres, given.points, given.site_points, given.distances, given.metric, given.crs, notes
    )
    if given.symmetric and given.distances is not None:
        geometry = replace(geometry, distances=mirrored(geometry.distances))
    n, m = geometry.distances.shape
    limits.ROWS.enforce(max(n, m), "the instance")
    unscaled = clients_of(n, given.demand, given.weight, given.split)
    has_weights = given.weight is not None or given.split
    clients = scaled(
        unscaled, has_weights, given.scale_demand, given.distance_cost, given.cost_unit
    )
    names = _names(given, listed := centres.as_listed, (n, m), clients.demand.shape[1])
    goals = goals_of(arguments)
    _ensure_balance_has_p(given)
    tolerance = SHARE_TOLERANCE if given.split else TOLERANCE
    loads = loads_of(listed, clients.demand, m, given.p, given.capacity, given.min_load, tolerance)
    is_fleet = listed.are_free and loads.differ_among(given.p or m)
    n_centres = min(m, given.p or m) if is_fleet else m
    today = today_of(names, n, n_centres, given.current, given.pinned, given.move_cost)
    sites = _sites(given, centres, names, clients, loads, today)
    unserved = unserved_of(goals, given.unserved_cost, float(clients.demand.sum()))
    core = Core(
        centres, geometry, clients, names, sites, Count(1), loads, radius_of(given.max_distance),
        today, unserved, goals, Origin(),
    )  # fmt: skip
    _keep_copies(arguments, unmirrored, unscaled, names, centres)
    return core.with_parts(_count(given, core))


def _names(given: SimpleNamespace, centres: Placement, shape: tuple[int, int], types: int) -> Names:
    clients = sites = distinct_names(given.client_ids, shape[0], "client_ids")
    if centres.are_sites:
        sites = distinct_names(given.site_ids, shape[1], "site_ids")
    elif centres.are_free:
        sites = ()
    type_names = distinct_names(given.type_names, types, "type_names")
    return Names(clients, sites, type_names or tuple(str(k + 1) for k in range(types)))


def _sites(
    given: SimpleNamespace, centres: Placement, names: Names, clients: Clients, loads: Loads,
    today: Today,
) -> Sites:  # fmt: skip
    count, is_free, centres = len(loads.capacity), centres.are_free, centres.as_listed
    required, forbidden = required_and_forbidden(
        centres, names, count, given.required, given.forbidden
    )
    if given.all_sites:
        ensure_all_can_open(centres, int((~forbidden).sum()), given.p)
        required = ~forbidden
    may_stay_empty: Flags = required & ~loads.minimum.any(axis=1)
    has_lower_limit = given.balance is not None and given.balance < 1 and clients.demand.any()
    if has_lower_limit or wants_contiguity(given.contiguous, given.adjacency):
        may_stay_empty[:] = False
    if not is_free:  # a site with a pinned client must open
        required[today.current[today.pinned]] = True
    if (clash := np.flatnonzero(required & forbidden)).size:
        name = names.of_site(clash[0])
        raise InputError(f"site {name} is forbidden, but a client is pinned to it.")
    cost = 0 if given.opening_cost is None else given.opening_cost
    opening_cost = per_centre(centres, count, cost, "opening_cost")
    may_stay_empty &= centres.are_sites
    unit_cost = per_centre(
        centres, count, 0 if given.unit_cost is None else given.unit_cost, "unit_cost"
    )
    return Sites(required, forbidden, may_stay_empty, opening_cost, unit_cost, given.all_sites)


def _count(given: SimpleNamespace, core: Core) -> Count:
    if given.all_sites:
        return Count(len(core.usable_sites))
    if given.p is not None:
        return Count(checked_p(given.p))
    has_prices = given.opening_cost is not None or given.budget is not None
    by_cost = has_prices and not core.goals.choose_p
    return Count(fewest_by_capacity(core), is_free=not by_cost, by_cost=by_cost)


def _ensure_balance_has_p(given: SimpleNamespace) -> None:
    if given.balance is None:
        return
    has_prices = given.opening_cost is not None or given.budget is not None
    is_todays = given.current is not None and not has_prices
    if given.p is None and not given.all_sites and not is_todays:
        raise InputError(
            "balance needs the number of centres, as the mean load depends on it. Give "
            f"{mention('p')}. {_SEVERAL_P}"
        )
    if given.balance > 1:
        raise InputError(
            f"balance is {given.balance:g}: give a share of at most 1, such as 0.05 for 5%."
        )


def todays_count(core: Core, most_centres: Callable[[], int], notes: list[str]) -> Count:
    """Where nothing else settles p, today's plan does, as far as the rules allow."""
    if not (core.count.is_free and (core.current >= 0).any()) or core.goals.choose_p:
        return core.count
    today = len(np.union1d(core.current[core.current >= 0], np.flatnonzero(core.required)))
    count = max(min(today, most_centres()), core.p)
    how = "as today" if count == today else f"as today's {today} cannot keep the rules"
    notes.append(f"The plan has {count} centres, {how}; {mention('p')} sets another number.")
    return Count(count)


def ensure_count_suits(core: Core, balance: float | None) -> None:
    if balance is not None and core.count.is_free:
        raise InputError("balance needs the number of centres, and today's plan has none.")
    if core.goal == MOST_CENTRES and not core.min_load.any():
        raise InputError("the goal most-centres needs min_load, or every client would be a centre.")
    if core.goal in NEEDS_P and not core.count.is_given:
        raise InputError(f"the goal {core.goal} needs p, as {NEEDS_P[core.goal]}. {_SEVERAL_P}")


def _keep_copies(
    arguments: dict[str, Any], geometry: Geometry, clients: Clients, names: Names,
    centres: Placement,
) -> None:  # fmt: skip
    """The caller may change what it has passed. The parts' own arrays spare most of the copying."""
    kept = {
        "distances": geometry.distances, "demand": clients.demand, "weight": clients.weight,
        "client_ids": names.clients, "site_ids": names.sites or None,
        "adjacency": arguments["adjacency"], "variant": arguments["variant"],
    }  # fmt: skip
    if not geometry.in_degrees:
        kept |= {"points": geometry.points, "site_points": geometry.site_points}
    if centres.existing:  # the parts hold the new centres' sites too
        kept = {name: kept[name] for name in kept.keys() - {"site_points", "site_ids"}}
    for name, value in arguments.items():
        if not (value is None or np.isscalar(value)):
            arguments[name] = kept[name] if name in kept else deepcopy(value)
