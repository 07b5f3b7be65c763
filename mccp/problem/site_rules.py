"""Locations, spacing and the budget: the rules on which sites may be open at once.

Two sites clash if they share a location, or are too near. `SiteRules` is what compiled code reads.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, Ints, frozen
from mccp.problem.distances import PointDistances
from mccp.problem.graphs import graph_of
from mccp.problem.instance import Instance
from mccp.problem.metric import squared_length
from mccp.problem.parts.base import TOLERANCE
from mccp.runtime.compiled import helper


def has_clashes(instance: Instance) -> bool:
    return instance.locations.are_shared or instance.min_spacing is not None


def has_site_rules(instance: Instance) -> bool:
    """In CCCP a budget only limits the number of centres, which `p_range` sees to."""
    return has_clashes(instance) or (instance.budget is not None and not instance.centres.are_free)


def clashing(instance: Instance, a: Array, b: Array) -> Flags:
    """For each pair of sites; the two index arrays broadcast."""
    place = instance.location
    found = (place[a] == place[b]) & (place[a] >= 0) & (a != b) & instance.locations.are_shared
    return np.asarray(
        found | instance.spacing.are_too_near(a, b) if instance.min_spacing else found
    )


def may_open_too(instance: Instance, is_open: Flags, site: int) -> bool:
    if not has_site_rules(instance):
        return True
    is_affordable = (
        instance.price[is_open].sum() + instance.price[site] <= instance.site_budget.most_spent
    )
    return is_affordable and not clashing(instance, np.array(site), np.flatnonzero(is_open)).any()


class SiteRules(NamedTuple):
    apply: bool
    has_clashes: bool
    location: Ints
    places: Floats  # with the squared spacing between them; no axes for a table
    least_squared: float
    first_near: Ints  # for a table: each site's place in `near`, which lists those too near
    near: Ints
    price: Floats
    budget: float


def site_rules_of(instance: Instance) -> SiteRules:
    m, source = instance.n_sites, instance.spacing.distances
    places, least, lists = np.empty((m, 0)), 0.0, (np.empty(0), np.empty(0))
    if instance.min_spacing and isinstance(source, PointDistances):
        places, least = source.sites, instance.spacing.straight_line() ** 2
    elif instance.min_spacing:
        graph = graph_of(instance.spacing.near_pairs(instance.usable_sites), m)
        lists = graph.indptr, graph.indices
    location = instance.location if instance.locations.are_shared else np.full(m, -1)
    # Half the tolerance absorbs the drift of running sums.
    budget = math.inf if instance.budget is None else instance.budget * (1 + TOLERANCE / 2)
    return SiteRules(
        has_site_rules(instance), has_clashes(instance), frozen(location, np.int64), frozen(places),
        float(least), frozen(lists[0], np.int64), frozen(lists[1], np.int64),
        frozen(instance.price * (instance.budget is not None)), float(budget),
    )  # fmt: skip


@helper
def clash(rules: SiteRules, a: int, b: int) -> bool:
    if rules.location[a] >= 0 and rules.location[a] == rules.location[b]:
        return True
    if not len(rules.first_near):
        return squared_length(rules.places, a, rules.places, b) < rules.least_squared
    low, high = rules.first_near[a], rules.first_near[a + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rules.near[middle] < b else (low, middle)
    return low < rules.first_near[a + 1] and rules.near[low] == b
