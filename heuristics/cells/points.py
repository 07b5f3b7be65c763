"""The clients as a cloud of points, which can be merged into fewer or cut into zones."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mccp.problem.arrays import Array, Flags, Floats, Ints, group_by, sum_by
from mccp.problem.distances import MatrixDistances, PointDistances
from mccp.problem.instance import TOLERANCE, Instance
from mccp.problem.loads import has_one_type_each, usable_capacity
from mccp.problem.metric import EUCLIDEAN, MATRIX, SQUARED

_NEAR_SITES = 10
# In a plane, this share of a group's variance gives about its mean distance to any point.
_SPREAD = 0.6


class Sites(NamedTuple):
    """Where centres may stand. There are none if they may stand anywhere."""

    points: Floats
    capacity: Floats
    required: Flags
    may_stay_empty: Flags


class Cloud(NamedTuple):
    """Points, each of which may stand for several clients. A matrix's rows are its points."""

    kind: int
    centroids: bool  # centres are plain means; otherwise they go where they cost least
    sites: Sites
    halt: Array
    points: Floats
    spread: Floats  # added to a squared length, for the extent of a merged point
    weight: Floats
    clients: Floats
    demand: Floats  # as a share of a typical cluster's capacity
    types: Ints  # per point: the range of types in which it has demand
    near_sites: Ints


def cloud_of(instance: Instance) -> Cloud:
    capacity = np.minimum(usable_capacity(instance), instance.most_load / (1 + TOLERANCE))
    unit = np.maximum(capacity.mean(axis=0), 1e-300)
    capacity = np.where(instance.demand.any(axis=0), capacity / unit, 1.0)
    points, site_points, kind = _coordinates(instance)
    ruled = (instance.required | instance.forbidden).any() or (capacity != capacity[0]).any()
    sited = instance.problem == "mccp" or kind == MATRIX or ruled
    count, demand = instance.n_sites if sited else 0, instance.demand / unit
    parts = site_points, capacity, instance.required, instance.may_stay_empty
    sites = Sites._make(part[:count].copy() for part in parts)
    return Cloud(
        kind,
        instance.problem == "cccp",
        sites,
        np.zeros(1, np.int64),
        points,
        np.zeros(len(points)),
        instance.weight.copy(),
        np.ones(len(points)),
        demand,
        _type_ranges(demand),
        np.empty((len(points), 0), np.int64),
    )


def _coordinates(instance: Instance) -> tuple[Floats, Floats, int]:
    source = instance.distances
    if isinstance(source, MatrixDistances):
        barred = 10 * source.ceiling()
        rows = np.where(source.matrix <= instance.reach, np.minimum(source.matrix, barred), barred)
        return rows, np.empty((instance.n_sites, 0)), MATRIX
    assert isinstance(source, PointDistances)
    middle = source.clients.mean(axis=0)
    kind = SQUARED if source.metric == "squared" else EUCLIDEAN
    return source.clients - middle, source.sites - middle, kind


def _type_ranges(demand: Floats) -> Ints:
    present = demand > 0
    end = np.where(present.any(axis=1), demand.shape[1] - present[:, ::-1].argmax(axis=1), 0)
    return np.column_stack([present.argmax(axis=1), end])


def kinds_of(cloud: Cloud) -> Ints:
    """Points may merge with their own kind: their type, if each has one."""
    return cloud.types[:, 0] * has_one_type_each(cloud.demand)


def with_near_sites(cloud: Cloud, usable: Ints) -> Cloud:
    """List a few sites for each point. Where sites are dense, the list skips some."""
    if not len(cloud.sites.capacity):
        return cloud
    farthest = min(len(usable), max(_NEAR_SITES, 4 * len(usable) // len(cloud.points)))
    first = np.arange(min(_NEAR_SITES, farthest))
    ranks = np.maximum(first, np.geomspace(1, farthest, len(first)).astype(np.int64) - 1)
    source: MatrixDistances | PointDistances = (
        MatrixDistances(cloud.points)
        if cloud.kind == MATRIX
        else PointDistances(cloud.points, cloud.sites.points, "euclidean")
    )
    near = source.nearest_sites(usable, farthest)[0]
    return cloud._replace(near_sites=np.ascontiguousarray(near[:, ranks]))


def part_of(cloud: Cloud, rows: Ints) -> Cloud:
    fields = Cloud._fields[Cloud._fields.index("points") :]
    return cloud._replace(**{name: getattr(cloud, name)[rows] for name in fields})


def merged(cloud: Cloud, size: float, rng: np.random.Generator) -> tuple[Cloud, Ints]:
    """Merge about `size` neighbours of a type into one point; also return each one's group.

    The cuts differ from call to call, so that the error does not repeat.
    """
    n, d = cloud.points.shape
    turned = cloud.points @ np.linalg.qr(rng.normal(size=(d, min(d, 8))))[0]
    group, count = np.empty(n, np.int64), 0
    for rows in filter(len, group_by(kinds_of(cloud), cloud.demand.shape[1])):
        # Only a power of two makes the groups follow the tree's cuts.
        parts = 1 << max(0, int(np.log2(len(rows) / max(size / 1.4, 1))))
        order = KDTree(turned[rows], leafsize=max(1, len(rows) // parts)).indices
        group[rows[order]] = count + np.arange(len(rows)) * parts // len(rows)
        count += parts
    # Shuffled, so that a sweep does not fill a cluster from one side.
    group = rng.permutation(count)[group]
    clients, weight = (
        np.bincount(group).astype(float),
        np.bincount(group, cloud.weight).astype(float),
    )
    share = 1 / clients[group] if cloud.centroids else _shares(cloud.weight, weight[group])
    points = sum_by(group, cloud.points, count, share)
    spread: Array = np.zeros(count)
    if cloud.kind != MATRIX:
        offset = cloud.points - points[group]
        spread = _SPREAD * np.bincount(group, share * np.einsum("ij,ij->i", offset, offset))
    demand = sum_by(group, cloud.demand, count)
    coarse = cloud._replace(
        points=points,
        spread=spread,
        weight=weight,
        clients=clients,
        demand=demand,
        types=_type_ranges(demand),
        near_sites=np.empty((count, 0), np.int64),
    )
    return coarse, group


def _shares(weight: Floats, total: Floats) -> Floats:
    return np.divide(weight, total, out=np.zeros(len(weight)), where=total > 0)
