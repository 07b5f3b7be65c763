"""Bounds that need one look at each client's nearest sites, and the rounding of bounds."""

import math

import numpy as np

from mccp.problem.distances import PointDistances
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import best_case, usable_capacity
from mccp.problem.rules.unserved import left_out_costs, unserved_prices


def nearest_site_bound(instance: Instance) -> float:
    """Equation 3.9 of the MCCP paper: every client at its nearest site. Then the cheapest sites."""
    if not instance.centres.are_sites and isinstance(instance.distances, PointDistances):
        return 0.0
    _, distance = instance.distances.nearest_sites(instance.usable_sites, 1)
    cost = instance.weighted(np.arange(instance.n_clients), distance[:, 0])
    return float(np.minimum(cost, left_out_costs(instance)).sum()) + _least_opening(instance)


def _least_opening(instance: Instance) -> float:
    fewest = p_range(instance)[0]
    return float(best_case(instance, instance.opening_cost, False)[fewest - 1]) if fewest else 0.0


def least_unserved(instance: Instance) -> float:
    """A demand that every solution leaves out: for lack of capacity, or of any site in reach."""
    fits = (instance.demand <= instance.loads.most[instance.usable_sites].max(axis=0)).all(axis=1)
    fits |= instance.split
    if instance.centres.are_sites and not instance.distances.listing_seconds:
        distance = instance.distances.nearest_sites(instance.usable_sites, 1)[1][:, 0]
        fits &= np.isfinite(distance) & (distance <= instance.reach)
    most = p_range(instance)[1]
    held = [best_case(instance, room, True)[most - 1] for room in usable_capacity(instance).T]
    beyond = np.maximum(0, instance.demand[fits].sum(axis=0) - held)
    return float(instance.demand[~fits].sum() + beyond.sum())


def shortage_bound(instance: Instance) -> float:
    return instance.unserved_cost * least_unserved(instance) + _least_opening(instance)


def nearest_neighbour_bound(instance: Instance) -> float:
    """CPMP: all but the p medians travel at least to their nearest other site."""
    rows = np.arange(instance.n_clients)
    if len(instance.usable_sites) < 2 or instance.count.by_cost or instance.may_leave_out:
        return 0.0
    sites, distance = instance.distances.nearest_sites(instance.usable_sites, 2)
    away = instance.weighted(rows, np.where(sites[:, 0] == rows, distance[:, 1], distance[:, 0]))
    home = np.where(instance.forbidden, np.inf, instance.costs(rows, rows))
    if np.isinf(np.minimum(away, home)).any():
        return 0.0
    medians = np.argsort(home - away)[: instance.p]
    away[medians] = home[medians]
    return float(away.sum()) + _least_opening(instance) if np.isfinite(away).all() else 0.0


def has_whole_costs(instance: Instance) -> bool:
    """Whether every solution's objective is an integer."""
    prices = instance.weight, instance.opening_cost, instance.move_cost
    left_out = np.nan_to_num(unserved_prices(instance), posinf=0)
    if instance.is_network or instance.sites.has_unit_costs:
        return False
    if instance.centres.are_free or any(np.any(each % 1) for each in (*prices, left_out)):
        return False
    if isinstance(instance.distances, PointDistances):
        return instance.metric == "floor"
    values = instance.distances.arrays()[-1]
    return bool((values == np.floor(values)).all())


def rounded_up(bound: float) -> float:
    """The bound for whole costs. The margin keeps a rounding error from gaining a whole unit."""
    return max(bound if bound > 1e6 else 0.0, float(math.ceil(bound - 1e-6 - 1e-9 * abs(bound))))
