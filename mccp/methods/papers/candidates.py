"""CCCP as a linear model: choose the centres among candidate centroids."""

import numpy as np

from mccp.problem.arrays import Floats
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance, altered


def with_candidates(instance: Instance, means: list[Floats]) -> Instance:
    """An MCCP instance whose sites are the points, then these arrays of `centroids`.

    Its optimum and its bounds say nothing about the CCCP instance.
    """
    source = instance.distances
    assert isinstance(source, PointDistances) and instance.points is not None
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
    )
    sites = np.vstack([source.clients, *means])
    distances = PointDistances(source.clients, sites, source.metric, source.radius)
    return altered(model, distances=distances, crs=instance.crs)
