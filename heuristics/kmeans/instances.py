"""An instance as k-means sees it."""

import numpy as np

from mccp.heuristics.assignment.reassignment import count_limits
from mccp.heuristics.kmeans.lloyd import Sized
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance


def is_kmeans(instance: Instance) -> bool:
    """Whether `sized_of` loses nothing."""
    equal = (instance.demand == instance.demand[0]).all() and instance.weight.any()
    return instance.centres.are_free and instance.metric == "squared" and bool(equal)


def sized_of(instance: Instance) -> Sized:
    """For other instances with coordinates it gives a start: demands count as their mean."""
    assert isinstance(instance.distances, PointDistances)
    points, n, p = instance.distances.clients, instance.n_clients, instance.p
    least, most = count_limits(instance)
    present = (instance.demand > 0).mean(axis=0)
    least = np.max(least / np.maximum(present, 1e-300), axis=1, where=present > 0, initial=1)
    most = np.min(most / np.maximum(present, 1e-300), axis=1, where=present > 0, initial=n)
    if not instance.centres.are_free:
        least, most = np.full(p, np.median(least)), np.full(p, np.median(most))
    least, most = np.clip(least[:p], 1, n), np.clip(most[:p], 1, n)
    if least.sum() > n or most.sum() < n or (least > most).any():
        least, most = np.full(p, n // p), np.full(p, -(-n // p))
    reach = instance.reach if is_kmeans(instance) else np.inf
    limits = least.astype(np.int64), most.astype(np.int64), float(min(reach, 1e300))
    mass = instance.clients.mass if instance.centres.are_free else np.ones(n)
    return Sized(points - points.mean(axis=0), mass / mass.mean(), *limits)
