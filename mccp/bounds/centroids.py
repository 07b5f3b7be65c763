"""A Lagrangian bound for centres that may stand anywhere: that of CCCP.

It holds for CPMP too, and is quicker than trying every site where clusters are huge.
"""

import math
from collections.abc import Iterator

import numpy as np

from mccp.bounds.locality import in_tree_order
from mccp.bounds.relaxation import first_multipliers
from mccp.bounds.smoothed.anywhere import Anywhere
from mccp.bounds.smoothed.rounds import smoothed_bounds
from mccp.problem.arrays import Floats
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.solution import Solution, open_sites
from mccp.problem.transformations import with_estimate_of_p, without_todays_plan
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

_MOST_DIMENSIONS, _KEPT_DIMENSIONS = 4, 3
_FLAT = 1e-5  # an axis with this share of the variance of the one before is left out
_BLUR = 1e-13  # what rounding can move a point or a box, as a share of the largest coordinate


def applies_to(instance: Instance) -> bool:
    source = instance.distances
    if not isinstance(source, PointDistances) or instance.centres.are_sites:
        return False
    return source.clients.shape[1] <= _MOST_DIMENSIONS and source.metric != "floor"


def _flattened(instance: Instance) -> Floats:
    """The existing sites and the clients, along their main axes if over two.

    A projection makes no distance longer.
    """
    clients, sites = instance.distances.arrays()
    points = np.vstack([sites[: instance.centres.existing], clients])
    points = points - points.mean(axis=0)
    if points.shape[1] <= 2:
        return np.asarray(points)
    variance, axes = np.linalg.eigh(points.T @ points)
    kept = _KEPT_DIMENSIONS - int(variance[-3] <= _FLAT * variance[-2])
    return np.array(points @ axes[:, -kept:])


def centroid_bounds(
    instance: Instance, solution: Solution, threads: int, budget: Budget
) -> Iterator[tuple[float, Floats]]:
    """A bound and its multipliers after each round. The solution only guides the steps."""
    # Without the price of moves the bound is weaker, and still holds.
    count = max(1, len(open_sites(instance, solution.assignment)))
    instance = with_estimate_of_p(without_todays_plan(instance), count)
    instance, solution, row = in_tree_order(instance, solution)
    points, weight = _flattened(instance), float(instance.weight.sum())
    if solution.costs["distance"] <= 0 or not points.any():
        return
    # Tight groups far apart would feel it.
    blur = _BLUR * float(np.abs(points).max())
    places, guess = Anywhere(instance, points, solution), first_multipliers(instance, solution)
    for bound, used in smoothed_bounds(places, guess, instance, solution, Threads(threads), budget):
        if instance.metric == "squared":
            yield max(0.0, math.sqrt(max(0.0, bound)) - blur * math.sqrt(weight)) ** 2, used[row]
        else:
            yield max(0.0, bound - blur * weight), used[row]
