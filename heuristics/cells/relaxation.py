"""Lloyd's iteration with a price on each cluster's capacity.

Prices follow the method of multipliers: a cluster's price rises with its load at once, which
keeps a sweep stable, and its multiplier catches up between sweeps.
"""

import math
from typing import NamedTuple

from mccp.problem.arrays import Array, Floats
from mccp.problem.metric import squared_length
from mccp.runtime.compiled import helper, inlined, kernel

SHORTLIST = 3
_RESCAN_EVERY = 5
_MULTIPLIER_STEP = 0.5


class Cloud(NamedTuple):
    """Points, each of which may stand for several clients."""

    points: Floats
    weight: Floats
    clients: Floats
    demand: Floats  # as a share of a cluster's capacity
    squared: bool
    centroids: bool  # centres are plain means; otherwise they go where they cost least
    stiffness: float  # the rise in price per capacity of overload
    halt: Array


class Cells(NamedTuple):
    centre: Floats
    multiplier: Floats
    tilt: Floats  # what a client adds to the others' cost by dragging the mean its way
    load: Floats
    sums: Floats  # scratch: per cluster, two vectors and two numbers
    label: Array
    shortlist: Array


@inlined
def travel(cloud: Cloud, cells: Cells, i: int, c: int) -> float:
    length = squared_length(cloud.points, i, cells.centre, c)
    cost = cloud.weight[i] * (length if cloud.squared else math.sqrt(length))
    if cloud.points.shape[1] == 2:
        drag = cells.tilt[c, 0] * (cloud.points[i, 0] - cells.centre[c, 0])
        drag += cells.tilt[c, 1] * (cloud.points[i, 1] - cells.centre[c, 1])
    else:
        drag = 0.0
        for axis in range(cloud.points.shape[1]):
            drag += cells.tilt[c, axis] * (cloud.points[i, axis] - cells.centre[c, axis])
    return cost + cloud.clients[i] * drag


@inlined
def _priced(cloud: Cloud, cells: Cells, i: int, c: int, half: float) -> float:
    """Travel plus the price halfway through joining (`half` 0.5) or leaving (-0.5)."""
    cost = travel(cloud, cells, i, c)
    for k in range(cloud.demand.shape[1]):
        over = cells.load[c, k] + half * cloud.demand[i, k] - 1.0
        cost += cloud.demand[i, k] * max(0.0, cells.multiplier[c, k] + cloud.stiffness * over)
    return cost


@inlined
def shift(cloud: Cloud, cells: Cells, i: int, target: int) -> None:
    for k in range(cloud.demand.shape[1]):
        cells.load[cells.label[i], k] -= cloud.demand[i, k]
        cells.load[target, k] += cloud.demand[i, k]
    cells.label[i] = target


@inlined
def _rescan(cloud: Cloud, cells: Cells, i: int) -> None:
    first = second = third = math.inf
    a = b = c = cells.label[i]
    for other in range(len(cells.centre)):
        cost = _priced(cloud, cells, i, other, 0.0)
        if cost < third:
            if cost < first:
                first, second, third, a, b, c = cost, first, second, other, a, b
            elif cost < second:
                second, third, b, c = cost, second, other, b
            else:
                third, c = cost, other
    cells.shortlist[i, 0], cells.shortlist[i, 1], cells.shortlist[i, 2] = a, b, c


@helper
def _sweep(cloud: Cloud, cells: Cells, rescan: bool) -> None:
    for i in range(len(cloud.points)):
        if rescan:
            _rescan(cloud, cells, i)
        own = best = cells.label[i]
        lowest = _priced(cloud, cells, i, own, -0.5)
        for place in range(SHORTLIST):
            c = cells.shortlist[i, place]
            if c != own:
                cost = _priced(cloud, cells, i, c, 0.5)
                if cost < lowest:
                    best, lowest = c, cost
        if best != own:
            shift(cloud, cells, i, best)


@helper
def recentre(cloud: Cloud, cells: Cells) -> float:
    """Update the centres, tilts and loads from the labels, and return the plain cost."""
    sums, d = cells.sums, cloud.points.shape[1]
    for c in range(len(sums)):
        for place in range(sums.shape[1]):
            sums[c, place] = 0.0
        for k in range(cloud.demand.shape[1]):
            cells.load[c, k] = 0.0
    for i in range(len(cloud.points)):
        c = cells.label[i]
        sums[c, 2 * d] += cloud.clients[i]
        for axis in range(d):
            sums[c, axis] += cloud.clients[i] * cloud.points[i, axis]
        for k in range(cloud.demand.shape[1]):
            cells.load[c, k] += cloud.demand[i, k]
    for c in range(len(sums) if cloud.centroids else 0):
        for axis in range(d if sums[c, 2 * d] else 0):
            cells.centre[c, axis] = sums[c, axis] / sums[c, 2 * d]
    total = 0.0
    for i in range(len(cloud.points)):
        c = cells.label[i]
        length = squared_length(cloud.points, i, cells.centre, c)
        length = length if cloud.squared else math.sqrt(length)
        total += cloud.weight[i] * length
        slope = 2 * cloud.weight[i] if cloud.squared else cloud.weight[i] / (length + 1e-300)
        if length > 0:
            sums[c, 2 * d + 1] += slope
            for axis in range(d):
                sums[c, d + axis] += slope * (cells.centre[c, axis] - cloud.points[i, axis])
    for c in range(len(sums)):
        for axis in range(d if sums[c, 2 * d + 1] else 0):
            gradient = sums[c, d + axis]
            if cloud.centroids:
                cells.tilt[c, axis] += 0.5 * (gradient / sums[c, 2 * d] - cells.tilt[c, axis])
            else:  # Weiszfeld's step, lengthened
                cells.centre[c, axis] -= 1.5 * gradient / sums[c, 2 * d + 1]
    return total


@kernel
def relax(cloud: Cloud, cells: Cells, sweeps: int) -> float:
    """Sweep, and return the Lagrangian's estimate of the cost once no cluster is overloaded."""
    value = recentre(cloud, cells)
    for sweep in range(sweeps):
        if cloud.halt[0] and sweep:
            break
        _sweep(cloud, cells, sweep % _RESCAN_EVERY == 0)
        value = recentre(cloud, cells)
        for c in range(len(cells.centre)):
            for k in range(cloud.demand.shape[1]):
                over = cells.load[c, k] - 1.0
                value += over * max(0.0, cells.multiplier[c, k] + cloud.stiffness * over)
                step = _MULTIPLIER_STEP * cloud.stiffness * over
                cells.multiplier[c, k] = max(0.0, cells.multiplier[c, k] + step)
    return value
