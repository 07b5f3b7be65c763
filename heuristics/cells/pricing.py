"""The arrays of the cells, and what a point pays in one: distance plus the price of capacity."""

import math
from typing import NamedTuple

from mccp.heuristics.cells.points import Points
from mccp.heuristics.cells.tables import Table
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.metric import MATRIX, SQUARED, squared_length
from mccp.runtime.compiled import helper, inlined, natural, record_type

# A point chooses between its own cluster and this many others, so a sweep is linear in n.
ALTERNATIVES = 2
CLOSED, OPEN, ELSEWHERE = range(3)
CELL = record_type([
    ("cost", "f8"), ("weight", "f8"), ("clients", "f8"), ("mass", "f8"),  # sums over the members
    ("penalties", "f8"),  # for moves, and for the points that are left out
    ("opening", "f8"),
    ("slope", "f8"),  # how fast the gradient of the cost grows as the centre moves
    ("radius", "f8"),
    ("anchor_distance", "f8"),
    ("penalty_factor", "f8"),  # of the augmented Lagrangian: a price's rise per unit of overload
    ("site", "i8"),
    ("fixed", "i8"),  # the centre stands at a required site
    ("anchor", "i8"),  # the member nearest to the centre
    ("mark", "i8"),
])  # fmt: skip
PER_AXIS = record_type([
    ("centre", "f8"),
    ("tilt", "f8"),  # what a client adds to the others' cost by dragging the mean its way
    ("gradient", "f8"),  # of the cost in the centre
    ("offset", "f8"),  # the members' summed offset from the centre
])  # fmt: skip
# The multiplier is positive for a cluster at its capacity, and negative for one at its minimum.
PER_TYPE = record_type(
    [(name, "f8") for name in ("capacity", "least", "multiplier", "load", "acceleration")]
)


class Cells(NamedTuple):
    cell: Array  # a CELL per cluster
    per_axis: Array  # clusters x axes
    per_type: Array  # clusters x demand types
    label: Ints
    left_out: Flags  # such a point keeps a label, but adds nothing to that cluster
    alternatives: Ints  # per point, the next best clusters
    taken: Array  # per site: CLOSED, OPEN, or ELSEWHERE if this subproblem may not use it
    near: Ints  # per cluster, those that its points may go to
    scratch: Floats  # scratch, a row per cluster


@inlined
def is_plain(points: Points, cells: Cells) -> bool:
    """Whether the points are in a plane, with one type and no move prices.

    A loop that is called on both sides of this test is compiled twice, once with every shape known.
    """
    planar = (
        points.coordinates.shape[1] == 2 and cells.per_axis.shape[1] == 2 and points.kind != MATRIX
    )
    single = points.demand.shape[1] == 1 and cells.per_type.shape[1] == 1
    single = single and not (points.has_move_prices or points.may_leave_out)
    return planar and single and cells.alternatives.shape[1] == ALTERNATIVES


@inlined
def _measured(points: Points, i: int, squared: float) -> float:
    squared += points.spread[i]
    return squared if points.kind == SQUARED else math.sqrt(squared)


@inlined
def weighted(points: Points, i: int, distance: float) -> float:
    """The cost of a distance, with a steep penalty for one that is out of reach."""
    cost, reach = points.weight[i] * distance, points.reach
    if distance > reach.soft:
        cost += points.urgency[i] * reach.steepness * (distance - reach.base)
    return cost


@helper
def _looked_up(rows: Table, i: int, site: int) -> float:
    low, end = rows.start[i], rows.start[i + 1]
    high = end
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if rows.site[middle] < site else (low, middle)
    return rows.distance[low] if low < end and rows.site[low] == site else rows.missing


@inlined
def site_distance(points: Points, i: int, site: int) -> float:
    if points.kind == MATRIX:
        table = points.table
        return _looked_up(table, i, site) if len(table.start) else table.by_site[natural(site), i]
    return _measured(
        points, i, squared_length(points.coordinates, i, points.sites.coordinates, site)
    )


@inlined
def move_price_at(points: Points, i: int, site: int) -> float:
    return points.move_price[i] if points.has_move_prices and points.home[i] != site else 0.0


@inlined
def distance_and_cost(
    points: Points, cells: Cells, i: int, c: int, plain: bool
) -> tuple[float, float]:
    """The point's distance to the centre, and its cost in the cluster."""
    move_price = 0.0 if plain else move_price_at(points, i, cells.cell[c].site)
    if not plain and points.kind == MATRIX:
        distance = site_distance(points, i, cells.cell[c].site)
        return distance, weighted(points, i, distance) + move_price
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
    return distance, weighted(points, i, distance) + points.mass[i] * drag + move_price


@inlined
def travel_cost(points: Points, cells: Cells, i: int, c: int) -> float:
    return distance_and_cost(points, cells, i, c, False)[1]


@inlined
def price_at(multiplier: float, factor: float, load: float, capacity: float, least: float) -> float:
    """The multiplier, moved by `factor` times the load beyond the limit on its side."""
    above = max(0.0, multiplier + factor * (load - capacity))
    return above + min(0.0, multiplier + factor * (load - least))


@inlined
def _charge_of_type(points: Points, cells: Cells, i: int, c: int, k: int, half: float) -> float:
    own, demand = cells.per_type[c, k], points.demand[i, k]
    load, factor = own.load + half * demand, cells.cell[c].penalty_factor
    return demand * price_at(own.multiplier, factor, load, own.capacity, own.least)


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
def penalty(cells: Cells, c: int, k: int, capacity: float, least: float) -> float:
    multiplier, penalty_factor = cells.per_type[c, k].multiplier, cells.cell[c].penalty_factor
    price = price_at(multiplier, penalty_factor, cells.per_type[c, k].load, capacity, least)
    return (price - multiplier) * (price + multiplier) / (2 * penalty_factor)


@helper
def value(cells: Cells, clusters: Ints) -> float:
    """The augmented Lagrangian: about the cost once every load is within its limits."""
    total = 0.0
    for c in clusters:
        total += cells.cell[c].cost + cells.cell[c].penalties + cells.cell[c].opening
        for k in range(cells.per_type.shape[1]):
            total += penalty(cells, c, k, cells.per_type[c, k].capacity, cells.per_type[c, k].least)
    return total


@inlined
def set_left_out(points: Points, cells: Cells, i: int, left_out: bool) -> None:
    if left_out != cells.left_out[i]:
        cells.left_out[i] = left_out
        for k in range(points.types[i, 0], points.types[i, 1]):
            cells.per_type[cells.label[i], k].load += (1 - 2 * left_out) * points.demand[i, k]


@inlined
def shift(points: Points, cells: Cells, i: int, target: int) -> None:
    source = cells.label[i]
    for k in range(points.types[i, 0], 0 if cells.left_out[i] else points.types[i, 1]):
        cells.per_type[source, k].load -= points.demand[i, k]
        cells.per_type[target, k].load += points.demand[i, k]
    for place in range(ALTERNATIVES):
        if cells.alternatives[i, place] == target:
            cells.alternatives[i, place] = source
    cells.label[i] = target
