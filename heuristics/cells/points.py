"""The clients as weighted points, which can be merged into fewer for a coarser level."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mccp.heuristics.cells import tables
from mccp.heuristics.cells.tables import Table
from mccp.problem.arrays import Array, Flags, Floats, Ints, group_by, sum_by
from mccp.problem.distances import FEW_DIMENSIONS, Distances, PointDistances
from mccp.problem.instance import Instance
from mccp.problem.metric import EUCLIDEAN, MATRIX, SQUARED, searched_mass
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.rules.loads import has_one_type_each, needed_load, usable_capacity
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.site_rules import SiteRules, has_site_rules, site_rules_of

_NEAR_SITES = 10  # that a centre may move to from a point
NO_MINIMUM = -1e100
_LEAST_STEEPNESS = 10.0
# Shares of the longest distance: the least that a miss counts for at a site, and the margin that
# a centroid needs for its next move.
_LEAST_MISS, _CENTROID_MARGIN = 0.05, 0.02
_TURNED_AXES = 8  # a k-d tree gains nothing from more
# In a plane, this share of a group's variance gives about its mean distance to any point.
_SPREAD = 0.6


class Sites(NamedTuple):
    """Where centres may stand. There are none if they may stand anywhere."""

    coordinates: Floats
    capacity: Floats
    least: Floats
    required: Flags
    may_stay_empty: Flags
    opening: Floats


class Reach(NamedTuple):
    """Past `soft`, a point pays `steepness` times its distance beyond `base`."""

    hard: float
    soft: float
    base: float
    steepness: float  # a cluster's size, so that one client can outweigh all the others


class Points(NamedTuple):
    """Points, each of which may stand for several clients."""

    kind: int
    centroids: bool  # centres are means; otherwise they go where they cost least
    has_minimum: bool
    is_fleet: bool
    has_move_prices: bool
    may_leave_out: bool
    sites: Sites
    cluster_limits: Floats  # without sites: capacity and minimum, each clusters x types
    reach: Reach
    site_rules: SiteRules
    table: Table
    halt: Array
    coordinates: Floats
    spread: Floats  # added to a squared length, for the extent of a merged point
    weight: Floats
    urgency: Floats  # its weight past the reach, which grows while it stays there
    clients: Floats
    mass: Floats  # in a mean
    demand: Floats  # as a share of a typical cluster's capacity
    types: Ints  # per point: the range of types in which it has demand
    near_sites: Ints
    home: Ints  # the site, or for centroids the cluster's number, at which it pays no `move_price`
    move_price: Floats
    left_out: Floats  # its cost if it is not served


def points_of(instance: Instance) -> Points:
    capacity = np.minimum(usable_capacity(instance), instance.loads.most / (1 + TOLERANCE))
    unit = np.maximum(capacity.mean(axis=0), 1e-300)
    capacity = np.where(instance.demand.any(axis=0), capacity / unit, 1.0)
    least = np.where(instance.min_load > 0, needed_load(instance) / unit, NO_MINIMUM)
    coordinates, site_points, kind, table = _coordinates(instance)
    unlike = bool((capacity != capacity[0]).any() or (least != least[0]).any())
    ruled = unlike or (instance.required | instance.forbidden).any() or instance.reach < np.inf
    ruled = (
        ruled
        or has_site_rules(instance)
        or instance.today.has_prices
        or np.ptp(instance.opening_cost) > 0
    )
    sited = instance.centres.are_sites or kind == MATRIX or ruled
    sited |= coordinates.shape[1] > FEW_DIMENSIONS
    count, demand = (
        instance.n_sites * (sited and not instance.centres.are_free),
        instance.demand / unit,
    )
    parts = site_points, capacity, least, instance.required, instance.sites.may_stay_empty
    # A pinned client outweighs all the others of a cluster.
    pin = (
        instance.n_clients
        / instance.p
        * (instance.distances.ceiling() * instance.weight.mean() + instance.move_cost)
    )
    return Points(
        kind=kind,
        centroids=instance.centres.are_free and not instance.centres.are_geometric_medians,
        has_minimum=bool(instance.min_load.any()),
        is_fleet=unlike and not count,
        has_move_prices=instance.today.has_prices,
        may_leave_out=instance.may_leave_out,
        sites=Sites._make(part[:count].copy() for part in (*parts, instance.opening_cost)),
        cluster_limits=np.array([capacity[: instance.p], least[: instance.p]]),
        reach=_reach(instance, table),
        site_rules=site_rules_of(instance),
        table=table,
        halt=np.zeros(1, np.int64),
        coordinates=coordinates,
        spread=np.zeros(instance.n_clients),
        weight=instance.weight.copy(),
        urgency=instance.weight + (instance.weight.mean() or 1.0),  # it binds the weightless too
        clients=np.ones(instance.n_clients),
        mass=searched_mass(instance),
        demand=demand,
        types=_type_ranges(demand),
        near_sites=np.empty((instance.n_clients, 0), np.int64),
        home=instance.current.copy(),
        move_price=np.where(instance.pinned, pin or 1.0, instance.today.move_price),
        left_out=np.array(left_out_costs(instance)),
    )


def _coordinates(instance: Instance) -> tuple[Floats, Floats, int, Table]:
    source = instance.distances
    if not isinstance(source, PointDistances):
        table, places = tables.table_of(source)
        return places, np.empty((instance.n_sites, 0)), MATRIX, table
    middle = source.clients.mean(axis=0)
    kind = SQUARED if source.metric == "squared" else EUCLIDEAN
    return source.clients - middle, source.sites - middle, kind, tables.NO_TABLE


def _reach(instance: Instance, table: Table) -> Reach:
    source, hard = instance.distances, instance.reach
    if not isinstance(source, PointDistances):
        hard = min(hard, table.missing / tables.MISSING)
    elif source.metric == "floor":
        hard = (np.floor(hard) + 1) * (1 - TOLERANCE)
    elif source.metric == "great_circle" and hard < np.pi * source.radius:
        hard = 2 * source.radius * np.sin(hard / (2 * source.radius))  # the chord
    centroids = instance.centres.are_free
    soft = hard * (1 - _CENTROID_MARGIN * centroids)
    base = soft * (1 - _LEAST_MISS * (not centroids))
    steepness = max(_LEAST_STEEPNESS, instance.n_clients / instance.p)
    return Reach(float(hard), float(soft), float(base), steepness)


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
    source: Distances = (
        tables.distances_of(points.table)
        if points.kind == MATRIX
        else PointDistances(points.coordinates, points.sites.coordinates, "euclidean")
    )
    near = source.near_sites(usable, farthest)[0]
    return points._replace(near_sites=np.ascontiguousarray(near[:, ranks]))


def without_sites(points: Points) -> Points:
    sites = Sites._make(part[:0] for part in points.sites)
    return points._replace(sites=sites, near_sites=np.empty((len(points.weight), 0), np.int64))


def part_of(points: Points, rows: Ints) -> Points:
    fields = Points._fields[Points._fields.index("coordinates") :]
    return points._replace(**{name: getattr(points, name)[rows] for name in fields})


def without_clients(points: Points, left_out: Flags) -> Points:
    """The same points, where those that are left out count for nothing and all others stay."""
    served = ~left_out
    names = "weight", "urgency", "clients", "mass", "move_price"
    amounts = {name: getattr(points, name) * served for name in names}
    return points._replace(may_leave_out=False, demand=points.demand * served[:, None], **amounts)


def merged(
    points: Points, size: float, alone: Flags, rng: np.random.Generator
) -> tuple[Points, Ints]:
    """Merge about `size` neighbours of a type into one point; also return each one's group.

    The cuts differ from call to call, so that the error does not repeat. Those `alone` stay so.
    """
    d = points.coordinates.shape[1]
    turned = points.coordinates @ np.linalg.qr(rng.normal(size=(d, min(d, _TURNED_AXES))))[0]
    group, count, kind = np.cumsum(alone) - 1, int(alone.sum()), kinds_of(points)
    if points.has_move_prices:
        kind = kind + points.demand.shape[1] * (
            2 * points.home + (points.move_price < points.move_price.max())
        )
        kind = np.unique(kind, return_inverse=True)[1]
    kinds = int(kind.max()) + 1
    for rows in filter(len, group_by(np.where(alone, kinds, kind), kinds + 1)[:-1]):
        # Only a power of two, here the nearest, makes the groups follow the tree's cuts.
        parts = 1 << max(0, int(np.log2(len(rows) / max(size / np.sqrt(2), 1))))
        order = KDTree(turned[rows], leafsize=max(1, len(rows) // parts)).indices
        group[rows[order]] = count + np.arange(len(rows)) * parts // len(rows)
        count += parts
    # Shuffled, so that a sweep does not fill a cluster from one side.
    group = rng.permutation(count)[group]
    return _joined(points, group, count), group


def with_groups_joined(points: Points, leader: Ints) -> tuple[Points, Ints]:
    """One point for each group of clients that stay together, and each client's point."""
    leaders, group = np.unique(leader, return_inverse=True)
    if len(leaders) == len(leader):
        return points, group
    joined = _joined(points, group, len(leaders), is_strict=True)
    return joined._replace(home=points.home[leaders]), group


def _joined(points: Points, group: Ints, count: int, is_strict: bool = False) -> Points:
    clients, weight = (np.bincount(group, each, count) for each in (points.clients, points.weight))
    mass = np.bincount(group, points.mass, count).astype(float)
    share = points.mass / mass[group]
    if not points.centroids:
        np.divide(points.weight, weight[group], out=share, where=weight[group] > 0)
    spread: Array = np.zeros(count)
    means, table = sum_by(group, points.coordinates, count, share), points.table
    if points.kind == MATRIX:
        table = tables.merged_table(table, group, share, is_strict)
    else:
        offset = points.coordinates - means[group]
        spread = _SPREAD * np.bincount(group, share * np.einsum("ij,ij->i", offset, offset))
        spread += np.bincount(group, share * points.spread)
    demand, home = sum_by(group, points.demand, count), np.empty(count, np.int64)
    home[group] = points.home
    return points._replace(
        table=table,
        coordinates=means,
        spread=spread,
        weight=weight.astype(float),
        urgency=np.bincount(group, points.urgency).astype(float),
        clients=clients.astype(float),
        mass=mass,
        demand=demand,
        types=_type_ranges(demand),
        near_sites=np.empty((count, 0), np.int64),
        home=home,
        move_price=np.bincount(group, points.move_price).astype(float),
        left_out=np.bincount(group, points.left_out).astype(float),
    )
