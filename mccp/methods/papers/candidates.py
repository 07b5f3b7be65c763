"""CCCP as a linear model: choose the centres among candidate centroids."""

import numpy as np

from mccp.heuristics.layouts.layout import central_members
from mccp.problem.arrays import Ints, frozen
from mccp.problem.distances import PointDistances
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance, altered
from mccp.problem.solution import centroids


def with_candidates(instance: Instance, plans: list[Ints]) -> Instance:
    """An MCCP instance whose sites are the points, then the centroids of each of these plans.

    Its optimum and its bounds say nothing about the CCCP instance.
    """
    source = instance.distances
    assert isinstance(source, PointDistances) and instance.points is not None
    if instance.has_move_prices:
        raise InputError(
            "the model of cccp cannot keep move costs or pinned clients, as its clusters have no "
            "names; use the method auto or exact."
        )
    means = [centroids(instance, labels) for labels in plans]
    model = Instance(
        points=instance.points,
        site_points=np.vstack([instance.points, *map(instance.coordinates_of, means)]),
        demand=instance.demand,
        capacity=instance.capacity[:1],
        min_load=instance.min_load[:1],
        p=instance.p,
        metric=instance.metric,
        weight=instance.weight,
        max_distance=instance.max_distance,
        opening_cost=instance.opening_cost[0],
    )
    sites = np.vstack([source.clients, *means])
    distances = PointDistances(source.clients, sites, source.metric, source.radius)
    shared = "crs", "p_by_cost", "may_leave_out", "unserved_cost", "most_unserved"
    if instance.contiguous:  # a centroid stands in the member of its cluster that is nearest
        units = [instance.site_units, *(central_members(instance, labels) for labels in plans)]
        model = altered(model, site_units=frozen(np.concatenate(units), np.int64))
        model = altered(model, contiguous=True, adjacency=instance.adjacency)
    return altered(model, distances=distances, **{name: getattr(instance, name) for name in shared})
