"""Lloyd's k-means iteration (Lloyd 1982), with a price on each cluster's capacity.

Prices follow the method of multipliers (Hestenes 1969): a cluster's price rises with its load at
once, which keeps a sweep stable, and its multiplier catches up between sweeps.
"""

import math

from mccp.heuristics.cells.points import Points
from mccp.heuristics.cells.pricing import (
    ALTERNATIVES,
    CLOSED,
    OPEN,
    Cells,
    capacity_charge,
    distance_and_cost,
    is_plain,
    move_price_at,
    penalty,
    price_at,
    set_left_out,
    shift,
    site_distance,
    travel_cost,
    weighted,
)
from mccp.problem.arrays import Floats, Ints
from mccp.problem.metric import MATRIX, SQUARED
from mccp.problem.site_rules import clash
from mccp.runtime.compiled import helper, inlined, natural

# In sweeps. Each of these costs several sweeps, and its outcome changes slowly.
_REFRESH_EVERY, _IMPROVE_SITES_EVERY = 8, 5
# Half steps, since neighbouring clusters all move at once and would overshoot.
_MULTIPLIER_STEP = _TILT_STEP = 0.5
_MOST_ACCELERATION, _BRAKING = 10.0, 3.0  # of a multiplier's step, and when its load turns round
# Over-relaxation of a centre's step, which converges sooner. Past 2 it would diverge.
_SQUARED_STRIDE, _PLAIN_STRIDE = 1.3, 1.9
_RADIUS = 1.5  # of a disc, in mean distances from its centre


@inlined
def _rescan(
    points: Points, cells: Cells, rows: Ints, clusters: Ints, nearby: bool, plain: bool
) -> None:
    """Find each point's alternatives among `clusters`, or just among those `nearby` its own."""
    for row in rows:
        i = natural(row)
        own = first = second = natural(cells.label[i])
        lowest = next_lowest = math.inf
        for listed in cells.near[own] if nearby else clusters:
            c = natural(listed)
            cost = distance_and_cost(points, cells, i, c, plain)[1]
            if (cost < next_lowest or points.has_minimum) and c != own:
                cost += capacity_charge(points, cells, i, c, 0.5, plain)
                if cost < lowest:
                    lowest, next_lowest, first, second = cost, lowest, c, first
                elif cost < next_lowest:
                    next_lowest, second = cost, c
        cells.alternatives[i, 0], cells.alternatives[i, 1] = first, second


@helper
def rescan(points: Points, cells: Cells, rows: Ints, clusters: Ints, nearby: bool) -> None:
    if is_plain(points, cells):
        _rescan(points, cells, rows, clusters, nearby, True)
    else:
        _rescan(points, cells, rows, clusters, nearby, False)


@helper
def offer_moved_centres(points: Points, cells: Cells, rows: Ints, moved: Ints) -> None:
    """Drop the alternatives that are not marked, and make a newcomer one where it comes close."""
    for row in rows:
        i = natural(row)
        own, first, second = cells.label[i], cells.alternatives[i, 0], cells.alternatives[i, 1]
        second = second if cells.cell[second].mark else own
        first = first if cells.cell[first].mark else second
        lowest = math.inf
        if second != own and second != first:
            lowest = travel_cost(points, cells, i, second) + capacity_charge(
                points, cells, i, second, 0.5, False
            )
        for c in moved:
            cost = travel_cost(points, cells, i, c) + capacity_charge(
                points, cells, i, c, 0.5, False
            )
            if cost < lowest and c != first:
                lowest, second = cost, c
        cells.alternatives[i, 0], cells.alternatives[i, 1] = first, second


@inlined
def _add_along(points: Points, cells: Cells, i: int, c: int, axis: int, slope: float) -> None:
    step = points.coordinates[i, axis] - cells.per_axis[c, axis].centre
    cells.per_axis[c, axis].gradient -= slope * step
    cells.per_axis[c, axis].offset += points.mass[i] * step


@inlined
def _add_up(points: Points, cells: Cells, i: int, c: int, distance: float, plain: bool) -> None:
    cell, weight = cells.cell[c], points.weight[i]
    cell.cost += weighted(points, i, distance)
    cell.penalties += 0.0 if plain else move_price_at(points, i, cell.site)
    cell.weight += weight
    cell.clients += points.clients[i]
    cell.mass += points.mass[i]
    if len(points.sites.capacity):
        if distance < cell.anchor_distance:
            cell.anchor_distance, cell.anchor = distance, i
        return
    slope = 2 * weight if points.kind == SQUARED else weight / distance if distance > 0 else 0.0
    cell.slope += slope
    if plain:
        _add_along(points, cells, i, c, 0, slope)
        _add_along(points, cells, i, c, 1, slope)
    else:
        for axis in range(points.coordinates.shape[1]):
            _add_along(points, cells, i, c, axis, slope)


@inlined
def _recentre(points: Points, cells: Cells, c: int, stride: float) -> None:
    """With a stride of 1 a centroid lands on its mean; a longer one converges sooner."""
    cell = cells.cell[c]
    mean = min(cell.cost / max(cell.weight, 1e-300), points.reach.hard)
    cell.radius = _RADIUS * (math.sqrt(mean) if points.kind == SQUARED else mean)
    for axis in range(cells.per_axis.shape[1] if cell.clients > 0 and not cell.fixed else 0):
        gradient = cells.per_axis[c, axis].gradient
        if points.centroids:
            step = cells.per_axis[c, axis].offset / cell.mass
            if points.kind == SQUARED:  # the cost and its gradient at the mean follow exactly
                cell.cost += step * (gradient + cell.slope * step / 2)
                cells.per_axis[c, axis].tilt = (gradient + cell.slope * step) / cell.mass
            cells.per_axis[c, axis].centre += stride * step
        elif cell.slope > 0:  # Weiszfeld's step
            cells.per_axis[c, axis].centre -= stride * gradient / cell.slope


@inlined
def _choose(points: Points, cells: Cells, rows: Ints, choosing: bool, plain: bool) -> None:
    for row in rows:
        i = natural(row)
        own = best = natural(cells.label[i])
        distance, lowest = distance_and_cost(points, cells, i, own, plain)
        left_out = not plain and cells.left_out[i]
        lowest += capacity_charge(points, cells, i, own, 0.5 if left_out else -0.5, plain)
        for place in range(ALTERNATIVES if choosing else 0):
            c = natural(cells.alternatives[i, place])
            other_distance, cost = distance_and_cost(points, cells, i, c, plain)
            cost += capacity_charge(points, cells, i, c, 0.5, plain)
            if cost < lowest:
                best, lowest, distance = c, cost, other_distance
        if best != own:
            shift(points, cells, i, best)
        if not plain and choosing and points.may_leave_out and points.left_out[i] < math.inf:
            left_out = lowest > points.left_out[i] or distance > points.reach.hard
            set_left_out(points, cells, i, left_out)
        if left_out:
            cells.cell[best].penalties += points.left_out[i]
        else:
            _add_up(points, cells, i, best, distance, plain)


@helper
def _assign_and_sum(
    points: Points, cells: Cells, rows: Ints, clusters: Ints, choosing: bool
) -> None:
    for c in clusters:
        cell = cells.cell[c]
        cell.cost = cell.penalties = cell.weight = cell.clients = cell.mass = cell.slope = 0.0
        cell.anchor_distance = math.inf
        for axis in range(cells.per_axis.shape[1]):
            cells.per_axis[c, axis].gradient = cells.per_axis[c, axis].offset = 0.0
    if is_plain(points, cells):
        _choose(points, cells, rows, choosing, True)
    else:
        _choose(points, cells, rows, choosing, False)


@helper
def sweep(points: Points, cells: Cells, rows: Ints, clusters: Ints, choosing: bool) -> None:
    """Let each point choose between its cluster and its alternatives, then move the centres."""
    _assign_and_sum(points, cells, rows, clusters, choosing)
    tilted = points.centroids and points.kind != SQUARED
    stride = _SQUARED_STRIDE if points.kind == SQUARED else _PLAIN_STRIDE
    stride = 1.0 if tilted or not choosing else stride
    for c in clusters:
        _recentre(points, cells, c, stride)
    if tilted:
        _assign_and_sum(points, cells, rows, clusters, False)
        for c in clusters:
            for axis in range(cells.per_axis.shape[1] if cells.cell[c].clients > 0 else 0):
                tilt = cells.per_axis[c, axis].gradient / cells.cell[c].mass
                cells.per_axis[c, axis].tilt += _TILT_STEP * (tilt - cells.per_axis[c, axis].tilt)


@helper
def move_to_site(points: Points, cells: Cells, c: int, site: int) -> None:
    cells.taken[cells.cell[c].site], cells.taken[site] = CLOSED, OPEN
    cells.cell[c].site, cells.cell[c].opening = site, points.sites.opening[site]
    for axis in range(cells.per_axis.shape[1]):
        cells.per_axis[c, axis].centre = points.sites.coordinates[site, axis]
    for k in range(cells.per_type.shape[1]):
        cells.per_type[c, k].capacity = points.sites.capacity[site, k]
        cells.per_type[c, k].least = points.sites.least[site, k]


@helper
def may_take(points: Points, cells: Cells, c: int, site: int) -> bool:
    """Whether the site is closed, and the move breaks the rules on sites no more than now."""
    rules, own = points.site_rules, cells.cell[c].site
    if cells.taken[site] != CLOSED or not rules.apply:
        return bool(cells.taken[site] == CLOSED)
    spent, clashes = rules.price[site], 0
    for other in range(len(cells.cell)):
        if other != c:
            there = cells.cell[other].site
            spent += rules.price[there]
            if rules.has_clashes:
                clashes += int(clash(rules, site, there)) - int(clash(rules, own, there))
    return clashes <= 0 and (spent <= rules.budget or rules.price[site] <= rules.price[own])


@helper
def improve_sites(points: Points, cells: Cells, rows: Ints, clusters: Ints) -> None:
    """After a sweep: move each cluster to the best of the closed sites near its anchor."""
    count = points.near_sites.shape[1]
    for c in clusters:
        for place in range(count):
            cells.scratch[c, place] = 0.0
    for i in rows[: len(rows) * (count > 0)]:
        c = cells.label[i]
        for place in range(count):
            site = points.near_sites[cells.cell[c].anchor, place]
            cost = weighted(points, i, site_distance(points, i, site)) + move_price_at(
                points, i, site
            )
            cells.scratch[c, place] += points.left_out[i] if cells.left_out[i] else cost
    for c in clusters[: len(clusters) * (count > 0)]:
        cell, gain, best = cells.cell[c], 0.0, -1
        for place in range(count * (not cell.fixed)):
            site = points.near_sites[cell.anchor, place]
            saving = cell.cost + cell.penalties - cells.scratch[c, place]
            saving += cell.opening - points.sites.opening[site]
            for k in range(cells.per_type.shape[1]):
                own, sites = cells.per_type[c, k], points.sites
                saving += penalty(cells, c, k, own.capacity, own.least)
                saving -= penalty(cells, c, k, sites.capacity[site, k], sites.least[site, k])
            if saving > gain and may_take(points, cells, c, site):
                gain, best = saving, place
        if best >= 0:
            cell.cost = cells.scratch[c, best] - cell.penalties  # the next sweep splits it
            move_to_site(points, cells, c, points.near_sites[cell.anchor, best])


@helper
def update_multipliers(cells: Cells, clusters: Ints, growth: float) -> None:
    for c in clusters:
        for k in range(cells.per_type.shape[1]):
            own = cells.per_type[c, k]
            over = own.load - (own.least if own.multiplier < 0 else own.capacity)
            # The step grows while a load stays on one side of its limit.
            acceleration = own.acceleration
            if growth > 1 and acceleration * over > 0 and own.multiplier != 0:
                acceleration = min(abs(acceleration) * growth, _MOST_ACCELERATION)
            else:
                acceleration = max(1.0, abs(acceleration) / _BRAKING) if growth > 1 else 1.0
            own.acceleration = math.copysign(acceleration, over)
            step = acceleration * _MULTIPLIER_STEP * cells.cell[c].penalty_factor
            own.multiplier = price_at(own.multiplier, step, own.load, own.capacity, own.least)


@helper
def list_near(points: Points, cells: Cells, c: int, found: Ints, gaps: Floats) -> None:
    """Fill `found` with `c`, and the clusters that are cheapest from its edge, prices included."""
    found[0], count, cell = c, 1, cells.cell[c]
    for other in range(len(cells.cell)):
        if points.kind == MATRIX:
            gap = site_distance(points, cells.cell[c].anchor, cells.cell[other].site)
        else:
            gap = 0.0
            for axis in range(cells.per_axis.shape[1]):
                gap += (cells.per_axis[c, axis].centre - cells.per_axis[other, axis].centre) ** 2
            gap = math.sqrt(gap)
            gap = max(gap - cell.radius, gap / 4)
        gap = (cell.weight + 1e-100) * (gap * gap if points.kind == SQUARED else gap)
        for k in range(cells.per_type.shape[1]):
            gap += cells.per_type[c, k].load * cells.per_type[other, k].multiplier
        if other == c or (count == len(found) and gap >= gaps[count - 1]):
            continue
        count = min(count + 1, len(found))
        slot = count - 1
        while slot > 1 and gaps[slot - 1] > gap:
            gaps[slot], found[slot] = gaps[slot - 1], found[slot - 1]
            slot -= 1
        gaps[slot], found[slot] = gap, other


@helper
def refresh_neighbours(points: Points, cells: Cells, rows: Ints, clusters: Ints) -> None:
    """Bring every cluster's neighbours and every point's alternatives up to date."""
    for c in clusters:
        list_near(points, cells, c, cells.near[c], cells.scratch[c])
    rescan(points, cells, rows, clusters, True)


@helper
def iterate(
    points: Points, cells: Cells, rows: Ints, clusters: Ints, sweeps: int, acceleration: float
) -> None:
    """Sweep all clusters, with multipliers that follow the loads."""
    for number in range(sweeps):
        if points.halt[0]:
            break
        if number % _REFRESH_EVERY == 0:
            refresh_neighbours(points, cells, rows, clusters)
        update_multipliers(cells, clusters, acceleration)
        sweep(points, cells, rows, clusters, True)
        if number % _IMPROVE_SITES_EVERY == 1:
            improve_sites(points, cells, rows, clusters)
