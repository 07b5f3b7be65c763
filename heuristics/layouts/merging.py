"""Merge neighbouring clients into groups, by a few rounds of weighted k-means."""

import numpy as np
from scipy.spatial import KDTree

from mccp.heuristics.layouts.layout import bisect, client_sizes
from mccp.problem.arrays import Flags, Floats, Ints, sum_by
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance

_ROUNDS = 8
_LANDMARKS = 16  # a table has no coordinates, so its clients are placed by their distances to these
# A client with this share of a mean load stays whole: splitting it would hide a packing problem.
_LARGE_CLIENT = 0.12
_MOST_WHOLE = 0.3  # of the groups


def merge_clients(
    instance: Instance, count: int, centres: int, rng: np.random.Generator
) -> tuple[Ints, Flags]:
    """A group for each client, about `count` in all; and which groups are one large client."""
    n, size = instance.n_clients, client_sizes(instance)
    is_large = (instance.demand > _LARGE_CLIENT * instance.demand.sum(axis=0) / centres).any(axis=1)
    if count >= n and not instance.must_link.has_groups:
        return np.arange(n), is_large
    count = min(count, n)
    is_large[np.argsort(-size)[int(_MOST_WHOLE * count) :]] = False
    rest, group = np.flatnonzero(~is_large), -np.cumsum(is_large)
    group[rest] = _kmeans(
        _places(instance, rng)[rest], size[rest], count - int(is_large.sum()), rng
    )
    if instance.today.has_prices:  # clients of two centres do not move as one
        group = group * (instance.n_sites + 1) + instance.current + 1
    if instance.must_link.has_groups:  # each is one of its own, and stays whole
        is_large |= (is_tied := instance.must_link.is_grouped)
        group = np.where(is_tied, group.max() + 1 + instance.must_link.leader, group)
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    return group, is_large[first]


def _places(instance: Instance, rng: np.random.Generator) -> Floats:
    source = instance.distances
    if isinstance(source, PointDistances):
        return source.clients
    sites = rng.permutation(instance.usable_sites)[:_LANDMARKS]
    table = source.between(np.arange(instance.n_clients)[:, None], sites[None])
    if source.has_gaps:  # few landmarks are in a client's reach, so its nearest site places it too
        nearest = source.nearest_sites(instance.usable_sites, 1)[0][:, 0]
        apart = rng.uniform(0, source.ceiling(), (instance.n_sites, _LANDMARKS))
        table = np.column_stack([table, apart[nearest]])
    return np.minimum(table, source.ceiling())


def _kmeans(points: Floats, mass: Floats, count: int, rng: np.random.Generator) -> Ints:
    labels = bisect(points, mass, count, rng)
    for _ in range(_ROUNDS):
        total = np.bincount(labels, mass, count)
        means = sum_by(labels, points * mass[:, None], count)[total > 0] / total[total > 0, None]
        labels = KDTree(means).query(points)[1]
    return labels
