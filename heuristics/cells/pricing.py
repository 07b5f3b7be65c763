"""The arrays of the cells, and what a point pays in one: distance plus the price of capacity."""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.cells.points import Points
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.metric import MATRIX, SQUARED, squared_length
from mccp.runtime.compiled import helper, inlined

# A point chooses between its own cluster and this many others, so a sweep is linear in n.
ALTERNATIVES = 2
CLOSED, OPEN, ELSEWHERE = range(3)
CELL = np.dtype([
    ("cost", "f8"), ("weight", "f8"), ("clients", "f8"),  # sums over the members
    ("slope", "f8"),  # how fast the gradient of the cost grows as the centre moves
    ("radius", "f8"),
    ("anchor_distance", "f8"),
    ("penalty_factor", "f8"),  # of the augmented Lagrangian: a price's rise per unit of overload
    ("site", "i8"),
    ("anchor", "i8"),  # the member nearest to the centre
    ("mark", "i8"),
])  # fmt: skip
PER_AXIS = np.dtype([
    ("centre", "f8"),
    ("tilt", "f8"),  # what a client adds to the others' cost by dragging the mean its way
    ("gradient", "f8"),  # of the cost in the centre
    ("offset", "f8"),  # the members' summed offset from the centre
])  # fmt: skip
PER_TYPE = np.dtype([(name, "f8") for name in ("capacity", "multiplier", "load", "acceleration")])


class Cells(NamedTuple):
    cell: Array  # a CELL per cluster
    per_axis: Array  # clusters x axes
    per_type: Array  # clusters x demand types
    label: Ints
    alternatives: Ints  # per point, the next best clusters
    taken: Array  # per site: CLOSED, OPEN, or ELSEWHERE if this subproblem may not use it
    near: Ints  # per cluster, those that its points may go to
    scratch: Floats  # scratch, a row per cluster


@inlined
def is_plain(points: Points, cells: Cells) -> bool:
    """Whether the points are in a plane, with one type.

    A loop that is called on both sides of this test is compiled twice, once with every shape known.
    """
    planar = (
        points.coordinates.shape[1] == 2 and cells.per_axis.shape[1] == 2 and points.kind != MATRIX
    )
    single = points.demand.shape[1] == 1 and cells.per_type.shape[1] == 1
    return planar and single and cells.alternatives.shape[1] == ALTERNATIVES


@inlined
def _measured(points: Points, i: int, squared: float) -> float:
    squared += points.spread[i]
    return squared if points.kind == SQUARED else math.sqrt(squared)


@inlined
def site_distance(points: Points, i: int, site: int) -> float:
    if points.kind == MATRIX:
        return points.coordinates[i, site]
    return _measured(
        points, i, squared_length(points.coordinates, i, points.sites.coordinates, site)
    )


@inlined
def distance_and_cost(
    points: Points, cells: Cells, i: int, c: int, plain: bool
) -> tuple[float, float]:
    """The point's distance to the centre, and its cost in the cluster."""
    if not plain and points.kind == MATRIX:
        distance = points.coordinates[i, cells.cell[c].site]
        return distance, points.weight[i] * distance
    if plain or points.coordinates.shape[1] == 2:
        dx = points.coordinates[i, 0] - cells.per_axis[c, 0].centre
        dy = points.coordinates[i, 1] - cells.per_axis[c, 1].centre
        squared = dx * dx + dy * dy
        drag = cells.per_axis[c, 0].tilt * dx + cells.per_axis[c, 1].tilt * dy
    else:
        squared = drag = 0.0
        for axis in range(points.coordinates.shape[1]):
            step = points.coordinates[i, axis] - cells.per_axis[c, axis].centre
            squared += step * step
            drag += cells.per_axis[c, axis].tilt * step
    distance = _measured(points, i, squared)
    return distance, points.weight[i] * distance + points.clients[i] * drag


@inlined
def travel_cost(points: Points, cells: Cells, i: int, c: int) -> float:
    return distance_and_cost(points, cells, i, c, False)[1]


@inlined
def _charge_of_type(points: Points, cells: Cells, i: int, c: int, k: int, half: float) -> float:
    over = cells.per_type[c, k].load + half * points.demand[i, k] - cells.per_type[c, k].capacity
    price = cells.per_type[c, k].multiplier + cells.cell[c].penalty_factor * over
    return points.demand[i, k] * max(0.0, price)


@inlined
def capacity_charge(
    points: Points, cells: Cells, i: int, c: int, half: float, plain: bool
) -> float:
    """The point's demand at the price halfway through joining (0.5) or leaving (-0.5)."""
    if plain:
        return _charge_of_type(points, cells, i, c, 0, half)
    total = 0.0
    for k in range(points.types[i, 0], points.types[i, 1]):
        total += _charge_of_type(points, cells, i, c, k, half)
    return total


@inlined
def penalty(cells: Cells, c: int, k: int, capacity: float) -> float:
    multiplier, penalty_factor = cells.per_type[c, k].multiplier, cells.cell[c].penalty_factor
    price = max(0.0, multiplier + penalty_factor * (cells.per_type[c, k].load - capacity))
    return (price - multiplier) * (price + multiplier) / (2 * penalty_factor)


@helper
def value(cells: Cells, clusters: Ints) -> float:
    """The augmented Lagrangian: about the cost once no cluster is overloaded."""
    total = 0.0
    for c in clusters:
        total += cells.cell[c].cost
        for k in range(cells.per_type.shape[1]):
            total += penalty(cells, c, k, cells.per_type[c, k].capacity)
    return total


@inlined
def shift(points: Points, cells: Cells, i: int, target: int) -> None:
    source = cells.label[i]
    for k in range(points.types[i, 0], points.types[i, 1]):
        cells.per_type[source, k].load -= points.demand[i, k]
        cells.per_type[target, k].load += points.demand[i, k]
    for place in range(ALTERNATIVES):
        if cells.alternatives[i, place] == target:
            cells.alternatives[i, place] = source
    cells.label[i] = target
