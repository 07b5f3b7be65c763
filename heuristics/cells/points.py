"""The clients as weighted points, which can be merged into fewer for a coarser level."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mccp.problem.arrays import Array, Flags, Floats, Ints, group_by, sum_by
from mccp.problem.distances import MatrixDistances, PointDistances
from mccp.problem.instance import Instance
from mccp.problem.metric import EUCLIDEAN, MATRIX, SQUARED
from mccp.problem.rules.base import TOLERANCE
from mccp.problem.rules.loads import has_one_type_each, usable_capacity

_NEAR_SITES = 10  # that a centre may move to from a point
_FORBIDDEN_FACTOR = 10  # times the longest distance: enough to repel, and still a usable price
_TURNED_AXES = 8  # a k-d tree gains nothing from more
# In a plane, this share of a group's variance gives about its mean distance to any point.
_SPREAD = 0.6


class Sites(NamedTuple):
    """Where centres may stand. There are none if they may stand anywhere."""

    coordinates: Floats
    capacity: Floats
    required: Flags
    may_stay_empty: Flags


class Points(NamedTuple):
    """Points, each of which may stand for several clients. A matrix's rows are its points."""

    kind: int
    centroids: bool  # centres are plain means; otherwise they go where they cost least
    sites: Sites
    halt: Array
    coordinates: Floats
    spread: Floats  # added to a squared length, for the extent of a merged point
    weight: Floats
    clients: Floats
    demand: Floats  # as a share of a typical cluster's capacity
    types: Ints  # per point: the range of types in which it has demand
    near_sites: Ints


def points_of(instance: Instance) -> Points:
    capacity = np.minimum(usable_capacity(instance), instance.most_load / (1 + TOLERANCE))
    unit = np.maximum(capacity.mean(axis=0), 1e-300)
    capacity = np.where(instance.demand.any(axis=0), capacity / unit, 1.0)
    rows, site_points, kind = _coordinates(instance)
    ruled = (instance.required | instance.forbidden).any() or (capacity != capacity[0]).any()
    sited = instance.problem == "mccp" or kind == MATRIX or ruled
    count, demand = instance.n_sites if sited else 0, instance.demand / unit
    parts = site_points, capacity, instance.required, instance.may_stay_empty
    sites = Sites._make(part[:count].copy() for part in parts)
    return Points(
        kind,
        instance.problem == "cccp",
        sites,
        np.zeros(1, np.int64),
        rows,
        np.zeros(len(rows)),
        instance.weight.copy(),
        np.ones(len(rows)),
        demand,
        _type_ranges(demand),
        np.empty((len(rows), 0), np.int64),
    )


def _coordinates(instance: Instance) -> tuple[Floats, Floats, int]:
    source = instance.distances
    if isinstance(source, MatrixDistances):
        forbidden_cost = _FORBIDDEN_FACTOR * source.ceiling()
        rows = np.where(
            source.matrix <= instance.reach,
            np.minimum(source.matrix, forbidden_cost),
            forbidden_cost,
        )
        return rows, np.empty((instance.n_sites, 0)), MATRIX
    assert isinstance(source, PointDistances)
    middle = source.clients.mean(axis=0)
    kind = SQUARED if source.metric == "squared" else EUCLIDEAN
    return source.clients - middle, source.sites - middle, kind


def _type_ranges(demand: Floats) -> Ints:
    present = demand > 0
    end = np.where(present.any(axis=1), demand.shape[1] - present[:, ::-1].argmax(axis=1), 0)
    return np.column_stack([present.argmax(axis=1), end])


def kinds_of(points: Points) -> Ints:
    """Points may merge with their own kind: their type, if each has one."""
    return points.types[:, 0] * has_one_type_each(points.demand)


def with_near_sites(points: Points, usable: Ints) -> Points:
    """List a few sites for each point. Where sites are dense, the list skips some."""
    if not len(points.sites.capacity):
        return points
    farthest = min(len(usable), max(_NEAR_SITES, 4 * len(usable) // len(points.coordinates)))
    first = np.arange(min(_NEAR_SITES, farthest))
    ranks = np.maximum(first, np.geomspace(1, farthest, len(first)).astype(np.int64) - 1)
    source: MatrixDistances | PointDistances = (
        MatrixDistances(points.coordinates)
        if points.kind == MATRIX
        else PointDistances(points.coordinates, points.sites.coordinates, "euclidean")
    )
    near = source.nearest_sites(usable, farthest)[0]
    return points._replace(near_sites=np.ascontiguousarray(near[:, ranks]))


def part_of(points: Points, rows: Ints) -> Points:
    fields = Points._fields[Points._fields.index("coordinates") :]
    return points._replace(**{name: getattr(points, name)[rows] for name in fields})


def merged(points: Points, size: float, rng: np.random.Generator) -> tuple[Points, Ints]:
    """Merge about `size` neighbours of a type into one point; also return each one's group.

    The cuts differ from call to call, so that the error does not repeat.
    """
    n, d = points.coordinates.shape
    turned = points.coordinates @ np.linalg.qr(rng.normal(size=(d, min(d, _TURNED_AXES))))[0]
    group, count = np.empty(n, np.int64), 0
    for rows in filter(len, group_by(kinds_of(points), points.demand.shape[1])):
        # Only a power of two, here the nearest, makes the groups follow the tree's cuts.
        parts = 1 << max(0, int(np.log2(len(rows) / max(size / np.sqrt(2), 1))))
        order = KDTree(turned[rows], leafsize=max(1, len(rows) // parts)).indices
        group[rows[order]] = count + np.arange(len(rows)) * parts // len(rows)
        count += parts
    # Shuffled, so that a sweep does not fill a cluster from one side.
    group = rng.permutation(count)[group]
    clients, weight = (
        np.bincount(group).astype(float),
        np.bincount(group, points.weight).astype(float),
    )
    share = 1 / clients[group] if points.centroids else _shares(points.weight, weight[group])
    means = sum_by(group, points.coordinates, count, share)
    spread: Array = np.zeros(count)
    if points.kind != MATRIX:
        offset = points.coordinates - means[group]
        spread = _SPREAD * np.bincount(group, share * np.einsum("ij,ij->i", offset, offset))
    demand = sum_by(group, points.demand, count)
    coarse = points._replace(
        coordinates=means,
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
