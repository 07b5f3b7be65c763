"""An instance's costs in the form that compiled code reads."""

import math
from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Floats, Ints, frozen
from mccp.problem.distances import METRICS, MatrixDistances, PointDistances, SparseDistances
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import unserved_prices
from mccp.runtime.compiled import inlined

EUCLIDEAN, FLOOR, SQUARED, GREAT_CIRCLE, MATRIX, SPARSE = range(6)
# How far a plain sum can put a mean from where it belongs, as a share of the coordinates.
_MEAN_ROUNDING = 1e-14
_LEAST_MASS = 2.0**-200
# Allowed pairs add up to at most half of `forbidden_cost`, so a sum past this share has another.
FORBIDDEN_SHARE = 0.75


class Metric(NamedTuple):
    kind: int
    rows: Floats  # client points, the matrix, or one row of sparse values
    sites: Floats
    keys: Ints
    weight: Floats
    mass: Floats  # in a mean
    reach: float
    radius: float  # of the sphere, for GREAT_CIRCLE
    forbidden_cost: float  # the cost of a forbidden pair: more than any feasible objective


def most_extra_cost(instance: Instance) -> float:
    """What the rules can add to the distances in an objective."""
    opening = float(instance.opening_cost.sum())
    unserved = float(np.nan_to_num(unserved_prices(instance), posinf=0).sum())
    return opening + unserved + instance.move_cost * instance.n_clients


def searched_mass(instance: Instance) -> Floats:
    """None is quite 0, so that clients without weight have their plain mean when they are alone."""
    if not instance.centres.are_free:
        return np.ones(instance.n_clients)
    return np.maximum(instance.clients.mass, _LEAST_MASS)


def metric_of(instance: Instance) -> Metric:
    source = instance.distances
    sites, keys = np.empty((instance.n_sites, 0)), np.empty(0, np.int64)
    reach, radius = min(instance.reach, 1e300), 0.0
    if isinstance(source, MatrixDistances):
        kind, rows = MATRIX, source.matrix
    elif isinstance(source, SparseDistances):
        kind, rows, keys = SPARSE, source.values[None], source.keys
    else:
        assert isinstance(source, PointDistances)
        kind, radius = METRICS.index(source.metric), source.radius
        rows, sites = source.clients, source.sites
        if kind in (EUCLIDEAN, SQUARED) and instance.centres.are_free:
            rows = sites = rows - rows[0]  # means of far-off points would lose digits
        if instance.centres.are_free:  # the evaluator puts equal points exactly at their mean
            blur = _MEAN_ROUNDING * float(np.abs(rows).max())
            reach = max(reach, blur**2 if kind == SQUARED else blur)
    # On a sphere a centroid can lie outside the box around the points.
    farthest = math.pi * radius if kind == GREAT_CIRCLE else source.ceiling()
    forbidden_cost = (
        2 * (farthest * float(instance.weight.sum()) + most_extra_cost(instance)) or 1.0
    )
    if math.isnan(forbidden_cost + reach):  # as is their sum, if any weight or price is
        raise FloatingPointError("a cost is not a number")
    return Metric(
        kind, frozen(rows), frozen(sites), frozen(keys, np.int64), frozen(instance.weight),
        frozen(searched_mass(instance)), reach, radius, forbidden_cost,
    )  # fmt: skip


@inlined
def squared_length(a: Floats, i: int, b: Floats, j: int) -> float:
    if a.shape[1] == 2:
        dx, dy = a[i, 0] - b[j, 0], a[i, 1] - b[j, 1]
        return dx * dx + dy * dy
    total = 0.0
    for axis in range(a.shape[1]):
        step = a[i, axis] - b[j, axis]
        total += step * step
    return total


@inlined
def measure(metric: Metric, squared: float) -> float:
    if metric.kind == SQUARED:
        return squared
    straight = math.sqrt(squared)
    if metric.kind == EUCLIDEAN:
        return straight
    if metric.kind == FLOOR:
        return np.floor(straight)
    return 2 * metric.radius * math.asin(min(1.0, straight / (2 * metric.radius)))


@inlined
def _priced(metric: Metric, client: int, distance: float) -> float:
    if distance <= metric.reach:
        return distance * metric.weight[client]
    # A nearer miss costs a little less, which leads a search back within reach.
    return metric.forbidden_cost * (2.0 - metric.reach / distance)


@inlined
def centre_cost(metric: Metric, client: int, centres: Floats, row: int) -> float:
    squared = squared_length(metric.rows, client, centres, row)
    return _priced(metric, client, measure(metric, squared))


@inlined
def arc_cost(metric: Metric, client: int, site: int) -> float:
    if metric.kind < MATRIX:
        return centre_cost(metric, client, metric.sites, site)
    if metric.kind == MATRIX:
        return _priced(metric, client, metric.rows[client, site])
    key = client * metric.sites.shape[0] + site
    low, high = 0, len(metric.keys) - 1
    while low < high:
        middle = (low + high) // 2
        if metric.keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return _priced(metric, client, metric.rows[0, low] if metric.keys[low] == key else math.inf)


@inlined
def finish_mean(metric: Metric, sums: Floats, row: int, mass: float) -> None:
    """Turn a row of weighted sums of coordinates into the cluster's mean."""
    factor = 1.0 / mass if mass > 0 else 1.0
    if metric.kind == GREAT_CIRCLE:
        length = math.sqrt(sums[row, 0] ** 2 + sums[row, 1] ** 2 + sums[row, 2] ** 2)
        factor = metric.radius / max(length, 1e-300)
    for axis in range(sums.shape[1]):
        sums[row, axis] *= factor
