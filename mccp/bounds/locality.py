"""Renumber a large instance so that neighbours lie together in memory, which halves the time."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from mccp.problem.arrays import Ints
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.parts import part_of
from mccp.problem.solution import Solution

_CACHED_CLIENTS = 20_000  # up to here, the order makes no difference to speed


def in_tree_order(instance: Instance, solution: Solution) -> tuple[Instance, Solution, Ints]:
    """Copies that are fit for a bound, and for nothing else. Then each client's new row."""
    source, n = instance.distances, instance.n_clients
    if not isinstance(source, PointDistances) or n <= _CACHED_CLIENTS:
        return instance, solution, np.arange(n)
    order = KDTree(source.clients, compact_nodes=False).indices
    row, assignment = np.argsort(order), solution.assignment[order]
    sites = np.arange(instance.n_sites) if instance.problem == "mccp" else order
    if instance.problem == "cpmp":
        assignment = np.where(assignment < 0, assignment, row[assignment])
    ordered = part_of(instance, order, sites, instance.p)
    return ordered, replace(solution, assignment=assignment, distance=solution.distance[order]), row
