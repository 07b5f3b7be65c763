"""Cells with a price on each capacity, and what a point pays in one."""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.cells.points import Cloud
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.metric import MATRIX, SQUARED, squared_length
from mccp.runtime.compiled import helper, inlined

RIVALS = 2
CLOSED, OPEN, ELSEWHERE = range(3)
# `slope` is how fast the gradient of the cost grows with a step; `anchor` the innermost point.
CELL = np.dtype(
    [(name, "f8") for name in ("cost", "weight", "clients", "slope", "radius", "inmost")]
    + [("stiffness", "f8"), ("site", "i8"), ("anchor", "i8"), ("mark", "i8")]
)
CENTRE, TILT, GRADIENT, OFFSET = range(4)
CAPACITY, MULTIPLIER, LOAD, HASTE = range(4)


class Cells(NamedTuple):
    cell: Array
    # Clusters x (centre, tilt, gradient, offset) x axes. The tilt is what a client adds to the
    # others' cost by dragging the mean its way; the last two are sums over the members.
    vector: Floats
    amount: Floats  # clusters x types x (capacity, multiplier, load)
    label: Ints
    rivals: Ints  # per point, the next best clusters
    taken: Array  # per site: CLOSED, OPEN, or ELSEWHERE if this zone may not use it
    near: Ints  # per cluster, those that its points may go to
    offers: Floats  # scratch, a row per cluster


@inlined
def is_plain(cloud: Cloud, cells: Cells) -> bool:
    """Whether the points are in a plane, with one type.

    A loop that is called on both sides of this test is compiled twice, once with every shape known.
    """
    planar = cloud.points.shape[1] == 2 and cells.vector.shape[2] == 2 and cloud.kind != MATRIX
    single = cloud.demand.shape[1] == 1 and cells.amount.shape[1] == 1
    fixed = cells.vector.shape[1] == 4 and cells.amount.shape[2] == 4
    return planar and single and fixed and cells.rivals.shape[1] == RIVALS


@inlined
def _measured(cloud: Cloud, i: int, squared: float) -> float:
    squared += cloud.spread[i]
    return squared if cloud.kind == SQUARED else math.sqrt(squared)


@inlined
def site_distance(cloud: Cloud, i: int, site: int) -> float:
    if cloud.kind == MATRIX:
        return cloud.points[i, site]
    return _measured(cloud, i, squared_length(cloud.points, i, cloud.sites.points, site))


@inlined
def appraise(cloud: Cloud, cells: Cells, i: int, c: int, plain: bool) -> tuple[float, float]:
    """The point's distance to the centre, and its cost in the cluster."""
    if not plain and cloud.kind == MATRIX:
        distance = cloud.points[i, cells.cell[c].site]
        return distance, cloud.weight[i] * distance
    if plain or cloud.points.shape[1] == 2:
        dx = cloud.points[i, 0] - cells.vector[c, CENTRE, 0]
        dy = cloud.points[i, 1] - cells.vector[c, CENTRE, 1]
        squared = dx * dx + dy * dy
        drag = cells.vector[c, TILT, 0] * dx + cells.vector[c, TILT, 1] * dy
    else:
        squared = drag = 0.0
        for axis in range(cloud.points.shape[1]):
            step = cloud.points[i, axis] - cells.vector[c, CENTRE, axis]
            squared += step * step
            drag += cells.vector[c, TILT, axis] * step
    distance = _measured(cloud, i, squared)
    return distance, cloud.weight[i] * distance + cloud.clients[i] * drag


@inlined
def travel(cloud: Cloud, cells: Cells, i: int, c: int) -> float:
    return appraise(cloud, cells, i, c, False)[1]


@inlined
def _toll_of_type(cloud: Cloud, cells: Cells, i: int, c: int, k: int, half: float) -> float:
    over = cells.amount[c, k, LOAD] + half * cloud.demand[i, k] - cells.amount[c, k, CAPACITY]
    price = cells.amount[c, k, MULTIPLIER] + cells.cell[c].stiffness * over
    return cloud.demand[i, k] * max(0.0, price)


@inlined
def toll(cloud: Cloud, cells: Cells, i: int, c: int, half: float, plain: bool) -> float:
    """The point's demand at the price halfway through joining (0.5) or leaving (-0.5)."""
    if plain:
        return _toll_of_type(cloud, cells, i, c, 0, half)
    total = 0.0
    for k in range(cloud.types[i, 0], cloud.types[i, 1]):
        total += _toll_of_type(cloud, cells, i, c, k, half)
    return total


@inlined
def penalty(cells: Cells, c: int, k: int, capacity: float) -> float:
    multiplier, stiffness = cells.amount[c, k, MULTIPLIER], cells.cell[c].stiffness
    price = max(0.0, multiplier + stiffness * (cells.amount[c, k, LOAD] - capacity))
    return (price - multiplier) * (price + multiplier) / (2 * stiffness)


@helper
def value(cells: Cells, clusters: Ints) -> float:
    """The augmented Lagrangian: about the cost once no cluster is overloaded."""
    total = 0.0
    for c in clusters:
        total += cells.cell[c].cost
        for k in range(cells.amount.shape[1]):
            total += penalty(cells, c, k, cells.amount[c, k, CAPACITY])
    return total


@inlined
def shift(cloud: Cloud, cells: Cells, i: int, target: int) -> None:
    source = cells.label[i]
    for k in range(cloud.types[i, 0], cloud.types[i, 1]):
        cells.amount[source, k, LOAD] -= cloud.demand[i, k]
        cells.amount[target, k, LOAD] += cloud.demand[i, k]
    for place in range(RIVALS):
        if cells.rivals[i, place] == target:
            cells.rivals[i, place] = source
    cells.label[i] = target
