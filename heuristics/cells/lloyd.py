"""Lloyd's iteration with a price on each cluster's capacity.

Prices follow the method of multipliers: a cluster's price rises with its load at once, which
keeps a sweep stable, and its multiplier catches up between sweeps.
"""

import math

from mccp.heuristics.cells.points import Cloud
from mccp.heuristics.cells.pricing import (
    CAPACITY,
    CENTRE,
    CLOSED,
    GRADIENT,
    HASTE,
    LOAD,
    MULTIPLIER,
    OFFSET,
    OPEN,
    RIVALS,
    TILT,
    Cells,
    appraise,
    is_plain,
    penalty,
    shift,
    site_distance,
    toll,
    travel,
)
from mccp.problem.arrays import Floats, Ints
from mccp.problem.metric import MATRIX, SQUARED
from mccp.runtime.compiled import helper, inlined, natural

_SURVEY_EVERY = 8
_RESEAT_EVERY = 5
_MULTIPLIER_STEP = 0.5
_MOST_HASTE = 10.0
_TILT_STEP = 0.5
_STRIDES = 1.3, 1.9  # lengthen a centre's step: with squared costs, and with plain ones


@inlined
def _rescan(
    cloud: Cloud, cells: Cells, rows: Ints, clusters: Ints, nearby: bool, plain: bool
) -> None:
    """Find each point's rivals among `clusters`, or just among those `nearby` its own."""
    for row in rows:
        i = natural(row)
        own = first = second = natural(cells.label[i])
        lowest = next_lowest = math.inf
        for listed in cells.near[own] if nearby else clusters:
            c = natural(listed)
            cost = appraise(cloud, cells, i, c, plain)[1]
            if cost < next_lowest and c != own:
                cost += toll(cloud, cells, i, c, 0.5, plain)
                if cost < lowest:
                    lowest, next_lowest, first, second = cost, lowest, c, first
                elif cost < next_lowest:
                    next_lowest, second = cost, c
        cells.rivals[i, 0], cells.rivals[i, 1] = first, second


@helper
def rescan(cloud: Cloud, cells: Cells, rows: Ints, clusters: Ints, nearby: bool) -> None:
    if is_plain(cloud, cells):
        _rescan(cloud, cells, rows, clusters, nearby, True)
    else:
        _rescan(cloud, cells, rows, clusters, nearby, False)


@helper
def challenge(cloud: Cloud, cells: Cells, rows: Ints, newcomers: Ints) -> None:
    """Drop the rivals that are not marked, and make a newcomer one where it comes close."""
    for row in rows:
        i = natural(row)
        own, first, second = cells.label[i], cells.rivals[i, 0], cells.rivals[i, 1]
        second = second if cells.cell[second].mark else own
        first = first if cells.cell[first].mark else second
        lowest = math.inf
        if second != own and second != first:
            lowest = travel(cloud, cells, i, second) + toll(cloud, cells, i, second, 0.5, False)
        for c in newcomers:
            cost = travel(cloud, cells, i, c) + toll(cloud, cells, i, c, 0.5, False)
            if cost < lowest and c != first:
                lowest, second = cost, c
        cells.rivals[i, 0], cells.rivals[i, 1] = first, second


@inlined
def _add_along(cloud: Cloud, cells: Cells, i: int, c: int, axis: int, slope: float) -> None:
    step = cloud.points[i, axis] - cells.vector[c, CENTRE, axis]
    cells.vector[c, GRADIENT, axis] -= slope * step
    cells.vector[c, OFFSET, axis] += cloud.clients[i] * step


@inlined
def _add_up(cloud: Cloud, cells: Cells, i: int, c: int, distance: float, plain: bool) -> None:
    cell, weight = cells.cell[c], cloud.weight[i]
    cell.cost += weight * distance
    cell.weight += weight
    cell.clients += cloud.clients[i]
    if len(cloud.sites.capacity):
        if distance < cell.inmost:
            cell.inmost, cell.anchor = distance, i
        return
    slope = 2 * weight if cloud.kind == SQUARED else weight / distance if distance > 0 else 0.0
    cell.slope += slope
    if plain:
        _add_along(cloud, cells, i, c, 0, slope)
        _add_along(cloud, cells, i, c, 1, slope)
    else:
        for axis in range(cloud.points.shape[1]):
            _add_along(cloud, cells, i, c, axis, slope)


@inlined
def _recentre(cloud: Cloud, cells: Cells, c: int, stride: float) -> None:
    """With a stride of 1 a centroid lands on its mean; a longer one converges sooner."""
    cell = cells.cell[c]
    mean = cell.cost / max(cell.weight, 1e-300)
    cell.radius = 1.5 * (math.sqrt(mean) if cloud.kind == SQUARED else mean)
    for axis in range(cells.vector.shape[2] if cell.clients > 0 else 0):
        gradient = cells.vector[c, GRADIENT, axis]
        if cloud.centroids:
            step = cells.vector[c, OFFSET, axis] / cell.clients
            if cloud.kind == SQUARED:  # the cost and its gradient at the mean follow exactly
                cell.cost += step * (gradient + cell.slope * step / 2)
                cells.vector[c, TILT, axis] = (gradient + cell.slope * step) / cell.clients
            cells.vector[c, CENTRE, axis] += stride * step
        elif cell.slope > 0:  # Weiszfeld's step
            cells.vector[c, CENTRE, axis] -= stride * gradient / cell.slope


@inlined
def _choose(cloud: Cloud, cells: Cells, rows: Ints, choosing: bool, plain: bool) -> None:
    for row in rows:
        i = natural(row)
        own = best = natural(cells.label[i])
        distance, lowest = appraise(cloud, cells, i, own, plain)
        lowest += toll(cloud, cells, i, own, -0.5, plain)
        for place in range(RIVALS if choosing else 0):
            c = natural(cells.rivals[i, place])
            other_distance, cost = appraise(cloud, cells, i, c, plain)
            cost += toll(cloud, cells, i, c, 0.5, plain)
            if cost < lowest:
                best, lowest, distance = c, cost, other_distance
        if best != own:
            shift(cloud, cells, i, best)
        _add_up(cloud, cells, i, best, distance, plain)


@helper
def _tally(cloud: Cloud, cells: Cells, rows: Ints, clusters: Ints, choosing: bool) -> None:
    for c in clusters:
        cell = cells.cell[c]
        cell.cost = cell.weight = cell.clients = cell.slope = 0.0
        cell.inmost = math.inf
        for axis in range(cells.vector.shape[2]):
            cells.vector[c, GRADIENT, axis] = cells.vector[c, OFFSET, axis] = 0.0
    if is_plain(cloud, cells):
        _choose(cloud, cells, rows, choosing, True)
    else:
        _choose(cloud, cells, rows, choosing, False)


@helper
def sweep(cloud: Cloud, cells: Cells, rows: Ints, clusters: Ints, choosing: bool) -> None:
    """Let each point choose between its cluster and its rivals, then move the centres."""
    _tally(cloud, cells, rows, clusters, choosing)
    tilted = cloud.centroids and cloud.kind != SQUARED
    stride = 1.0 if tilted or not choosing else _STRIDES[int(cloud.kind != SQUARED)]
    for c in clusters:
        _recentre(cloud, cells, c, stride)
    if tilted:
        _tally(cloud, cells, rows, clusters, False)
        for c in clusters:
            for axis in range(cells.vector.shape[2] if cells.cell[c].clients > 0 else 0):
                tilt = cells.vector[c, GRADIENT, axis] / cells.cell[c].clients
                cells.vector[c, TILT, axis] += _TILT_STEP * (tilt - cells.vector[c, TILT, axis])


@helper
def seat(cloud: Cloud, cells: Cells, c: int, site: int) -> None:
    cells.taken[cells.cell[c].site], cells.taken[site] = CLOSED, OPEN
    cells.cell[c].site = site
    for axis in range(cells.vector.shape[2]):
        cells.vector[c, CENTRE, axis] = cloud.sites.points[site, axis]
    for k in range(cells.amount.shape[1]):
        cells.amount[c, k, CAPACITY] = cloud.sites.capacity[site, k]


@helper
def reseat(cloud: Cloud, cells: Cells, rows: Ints, clusters: Ints) -> None:
    """After a sweep: move each cluster to the best of the closed sites near its anchor."""
    count = cloud.near_sites.shape[1]
    for c in clusters:
        for place in range(count):
            cells.offers[c, place] = 0.0
    for i in rows[: len(rows) * (count > 0)]:
        c = cells.label[i]
        for place in range(count):
            site = cloud.near_sites[cells.cell[c].anchor, place]
            cells.offers[c, place] += cloud.weight[i] * site_distance(cloud, i, site)
    for c in clusters[: len(clusters) * (count > 0)]:
        cell, gain, best = cells.cell[c], 0.0, -1
        for place in range(count * (not cloud.sites.required[cell.site])):
            site = cloud.near_sites[cell.anchor, place]
            saving = cell.cost - cells.offers[c, place]
            for k in range(cells.amount.shape[1]):
                saving += penalty(cells, c, k, cells.amount[c, k, CAPACITY])
                saving -= penalty(cells, c, k, cloud.sites.capacity[site, k])
            if saving > gain and cells.taken[site] == CLOSED:
                gain, best = saving, place
        if best >= 0:
            cell.cost = cells.offers[c, best]
            seat(cloud, cells, c, cloud.near_sites[cell.anchor, best])


@helper
def update_multipliers(cells: Cells, clusters: Ints, growth: float) -> None:
    for c in clusters:
        for k in range(cells.amount.shape[1]):
            over = cells.amount[c, k, LOAD] - cells.amount[c, k, CAPACITY]
            # The step grows while a load stays on one side of the capacity.
            haste = cells.amount[c, k, HASTE]
            if growth > 1 and haste * over > 0 and cells.amount[c, k, MULTIPLIER] > 0:
                haste = min(abs(haste) * growth, _MOST_HASTE)
            else:
                haste = max(1.0, abs(haste) / 3) if growth > 1 else 1.0
            cells.amount[c, k, HASTE] = math.copysign(haste, over)
            rise = haste * _MULTIPLIER_STEP * cells.cell[c].stiffness * over
            cells.amount[c, k, MULTIPLIER] = max(0.0, cells.amount[c, k, MULTIPLIER] + rise)


@helper
def list_near(cloud: Cloud, cells: Cells, c: int, found: Ints, gaps: Floats) -> None:
    """Fill `found` with `c`, and the clusters that are cheapest from its edge, prices included."""
    found[0], count, cell = c, 1, cells.cell[c]
    for other in range(len(cells.cell)):
        if cloud.kind == MATRIX:
            gap = cloud.points[cells.cell[c].anchor, cells.cell[other].site]
        else:
            gap = 0.0
            for axis in range(cells.vector.shape[2]):
                gap += (cells.vector[c, CENTRE, axis] - cells.vector[other, CENTRE, axis]) ** 2
            gap = math.sqrt(gap)
            gap = max(gap - cell.radius, gap / 4)
        gap = (cell.weight + 1e-100) * (gap * gap if cloud.kind == SQUARED else gap)
        for k in range(cells.amount.shape[1]):
            gap += cells.amount[c, k, LOAD] * cells.amount[other, k, MULTIPLIER]
        if other == c or (count == len(found) and gap >= gaps[count - 1]):
            continue
        count = min(count + 1, len(found))
        slot = count - 1
        while slot > 1 and gaps[slot - 1] > gap:
            gaps[slot], found[slot] = gaps[slot - 1], found[slot - 1]
            slot -= 1
        gaps[slot], found[slot] = gap, other


@helper
def survey(cloud: Cloud, cells: Cells, rows: Ints, clusters: Ints) -> None:
    """Bring every cluster's neighbours and every point's rivals up to date."""
    for c in clusters:
        list_near(cloud, cells, c, cells.near[c], cells.offers[c])
    rescan(cloud, cells, rows, clusters, True)


@helper
def relax(
    cloud: Cloud, cells: Cells, rows: Ints, clusters: Ints, sweeps: int, haste: float
) -> None:
    """Sweep all clusters, with multipliers that follow the loads."""
    for number in range(sweeps):
        if cloud.halt[0]:
            break
        if number % _SURVEY_EVERY == 0:
            survey(cloud, cells, rows, clusters)
        update_multipliers(cells, clusters, haste)
        sweep(cloud, cells, rows, clusters, True)
        if number % _RESEAT_EVERY == 1:
            reseat(cloud, cells, rows, clusters)
