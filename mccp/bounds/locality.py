"""Renumber a large instance so that neighbours lie together in memory, which halves the time."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from mccp.problem.arrays import Ints, frozen
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance, altered
from mccp.problem.solution import Solution

_CACHED_CLIENTS = 20_000  # up to here, the order makes no difference to speed
_PER_SITE = "capacity", "most_load", "min_load", "least_load", "forbidden", "required"


def in_tree_order(instance: Instance, solution: Solution) -> tuple[Instance, Solution, Ints]:
    """Copies that are fit for a bound, and for nothing else. Then each client's new row."""
    source, n = instance.distances, instance.n_clients
    if not isinstance(source, PointDistances) or n <= _CACHED_CLIENTS:
        return instance, solution, np.arange(n)
    order = KDTree(source.clients, compact_nodes=False).indices
    row, points, assignment = np.argsort(order), source.clients[order], solution.assignment[order]
    changes = {"demand": frozen(instance.demand[order]), "weight": frozen(instance.weight[order])}
    sites = source.sites if instance.problem == "mccp" else points
    if instance.problem == "cpmp":
        changes |= {name: getattr(instance, name)[order] for name in _PER_SITE}
        changes["usable_sites"], assignment = np.sort(row[instance.usable_sites]), row[assignment]
    distances = PointDistances(points, sites, source.metric, source.radius)
    renumbered = replace(solution, assignment=assignment, distance=solution.distance[order])
    return altered(instance, distances=distances, **changes), renumbered, row
