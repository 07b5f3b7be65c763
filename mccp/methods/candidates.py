"""CCCP as a linear model: choose the centres among candidate centroids."""

from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import from_sphere
from mccp.problem.instance import Instance
from mccp.problem.solution import centroids


def candidate_centroids(instance: Instance, labels: Ints) -> Floats:
    means = centroids(instance, labels)
    return from_sphere(means) if instance.metric == "great_circle" else means


def with_candidates(instance: Instance, sites: Floats) -> Instance:
    """An MCCP instance. Its optimum and its bounds say nothing about the CCCP instance."""
    return Instance(
        points=instance.points,
        site_points=sites,
        demand=instance.demand,
        capacity=instance.capacity[:1],
        min_load=instance.min_load[:1],
        p=instance.p,
        metric=instance.metric,
        weight=instance.weight,
        max_distance=instance.max_distance,
    )
