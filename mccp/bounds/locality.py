"""Renumber a large instance so that neighbours lie together in memory, which halves the time."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from mccp.problem.arrays import Ints
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.reshaping import in_order
from mccp.problem.solution import Solution

_CACHED_CLIENTS = 20_000  # up to here, the order makes no difference to speed


def in_tree_order(instance: Instance, solution: Solution) -> tuple[Instance, Solution, Ints]:
    """Copies that are fit for a bound, and for nothing else. Then each client's new row."""
    source, n = instance.distances, instance.n_clients
    if not isinstance(source, PointDistances) or n <= _CACHED_CLIENTS:
        return instance, solution, np.arange(n)
    order = KDTree(source.clients, compact_nodes=False).indices
    row, assignment = np.argsort(order), solution.assignment[order]
    if instance.centres.are_medians:
        assignment = np.where(assignment < 0, assignment, row[assignment])
    ordered = in_order(instance, order)
    return ordered, replace(solution, assignment=assignment, distance=solution.distance[order]), row
