"""Bounds that need one look at each client's nearest sites, and the rounding of bounds."""

import math

import numpy as np

from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance


def nearest_site_bound(instance: Instance) -> float:
    """Equation 3.9 of the MCCP paper: every client at its nearest site."""
    if instance.problem != "mccp" and isinstance(instance.distances, PointDistances):
        return 0.0
    _, distance = instance.distances.nearest_sites(instance.usable_sites, 1)
    return float(instance.weighted(np.arange(instance.n_clients), distance[:, 0]).sum())


def nearest_neighbour_bound(instance: Instance) -> float:
    """CPMP: all but the p medians travel at least to their nearest other site."""
    rows = np.arange(instance.n_clients)
    if len(instance.usable_sites) < 2:
        return 0.0
    sites, distance = instance.distances.nearest_sites(instance.usable_sites, 2)
    away = instance.weighted(rows, np.where(sites[:, 0] == rows, distance[:, 1], distance[:, 0]))
    home = np.where(instance.forbidden, np.inf, instance.costs(rows, rows))
    if np.isinf(np.minimum(away, home)).any():
        return 0.0
    medians = np.argsort(home - away)[: instance.p]
    away[medians] = home[medians]
    return float(away.sum()) if np.isfinite(away).all() else 0.0


def has_whole_costs(instance: Instance) -> bool:
    """Whether every solution's objective is an integer."""
    if instance.problem == "cccp" or (instance.weight != np.floor(instance.weight)).any():
        return False
    if isinstance(instance.distances, PointDistances):
        return instance.metric == "floor"
    values = instance.distances.arrays()[-1]
    return bool((values == np.floor(values)).all())


def rounded_up(bound: float) -> float:
    """The bound for whole costs. The margin keeps a rounding error from gaining a whole unit."""
    return max(bound if bound > 1e6 else 0.0, float(math.ceil(bound - 1e-6 - 1e-9 * abs(bound))))
