"""Simulated annealing of the centres, in the manner of random swap clustering (Fränti 2018).

A trial moves a few centres and runs Lloyd's iteration on the clusters around them. It is kept or
undone by the Metropolis rule, on the value of the augmented Lagrangian.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.cells.lloyd import (
    improve_sites,
    iterate,
    list_near,
    may_take,
    move_to_site,
    offer_moved_centres,
    rescan,
    sweep,
    update_multipliers,
)
from mccp.heuristics.cells.points import Points
from mccp.heuristics.cells.pricing import CLOSED, OPEN, Cells, value
from mccp.heuristics.primitives.random_numbers import below, uniform
from mccp.problem.arrays import Array, Ints
from mccp.runtime.compiled import helper, inlined, kernel

_REGION = 12  # clusters: a centre's neighbours, and some of theirs
_FAR_REGION = 8  # at each end of a far move
_FAR_SHARE = 0.4  # of the trials; they correct how many centres each area has
_EXCHANGE_SHARE = 0.3  # in a fleet, two clusters of unlike size trade places
_MOST_MOVERS = 3  # several centres at once can turn a pattern that one cannot
_MOST_DRAWS = 4  # a far move takes the best of up to this many clusters at each end
_RESCAN_EVERY, _IMPROVE_SITES_EVERY = 8, 4  # sweeps
_LEAST_SWEEPS, _MOST_SWEEPS = 6, 24  # before a trial is accepted
_SWEEPS_BETWEEN = 6  # over all clusters, so that prices follow the accepted trials
# A trial's value is expected to change by at most so many times its last change: it is
# given up if even that cannot save it, and accepted early if even that cannot spoil it.
_MOST_FALL, _MOST_RISE = 5, 15


class Effort(NamedTuple):
    sweeps: int  # before the trials
    trials: float  # per cluster
    temperature: float
    acceleration: float  # how fast a multiplier's step grows; 1 keeps it constant


@helper
def link_members(label: Ints, rows: Ints, clusters: Ints, first: Ints, following: Ints) -> None:
    for c in clusters:
        first[c] = -1
    for i in rows:
        following[i], first[label[i]] = first[label[i]], i


@inlined
def _saving_of_a_centre(cells: Cells, c: int) -> float:
    """About what one more centre would save here."""
    saving = (cells.cell[c].cost + cells.cell[c].penalties) / 2
    for k in range(cells.per_type.shape[1]):
        saving += cells.per_type[c, k].multiplier
    return saving


@helper
def _draw_region(points: Points, cells: Cells, far: bool, stream: Array, region: Ints) -> int:
    """List the clusters that a trial may change, and count them. For a far move, the first
    is where a centre goes, and the second the one that goes."""
    p = len(cells.cell)
    host = leaver = below(stream, p)
    if not far:
        count = min(p, _REGION)
        list_near(points, cells, host, region[:count], cells.scratch[0])
        return count
    for _ in range(1 + below(stream, _MOST_DRAWS)):
        c = below(stream, p)
        host = c if _saving_of_a_centre(cells, c) > _saving_of_a_centre(cells, host) else host
        leaver = (
            c if _saving_of_a_centre(cells, c) <= _saving_of_a_centre(cells, leaver) else leaver
        )
    half = min(p, _FAR_REGION)
    list_near(points, cells, host, region[:half], cells.scratch[0])
    list_near(points, cells, leaver, region[half : 2 * half], cells.scratch[0])
    count = half
    for c in region[half : 2 * half]:
        known = False
        for other in region[:half]:
            known |= other == c
        if not known:
            region[count], count = c, count + 1
    for place in range(1, count):
        if region[place] == leaver:
            region[place], region[1] = region[1], leaver
    return count


@inlined
def _send(points: Points, cells: Cells, c: int, i: int, stream: Array) -> None:
    """Put a centre at or near a point, with the prices that hold there."""
    if cells.cell[c].fixed:
        return
    if len(points.sites.capacity):
        site = points.near_sites[i, int(uniform(stream) ** 2 * points.near_sites.shape[1])]
        if not may_take(points, cells, c, site):
            return
        move_to_site(points, cells, c, site)
    for axis in range(0 if len(points.sites.capacity) else cells.per_axis.shape[1]):
        cells.per_axis[c, axis].centre, cells.per_axis[c, axis].tilt = (
            points.coordinates[i, axis],
            0.0,
        )
    host = cells.label[i]
    cells.cell[c].penalty_factor = cells.cell[host].penalty_factor
    for k in range(cells.per_type.shape[1]):
        cells.per_type[c, k].multiplier = cells.per_type[host, k].multiplier


@helper
def _settles_below(
    points: Points, cells: Cells, rows: Ints, clusters: Ints, ceiling: float
) -> bool:
    """Sweep the region for as long as it has a chance to end below `ceiling`."""
    earlier = current = drop = math.inf
    for number in range(_MOST_SWEEPS):
        if number % _RESCAN_EVERY == _RESCAN_EVERY // 2:
            rescan(points, cells, rows, clusters, False)
        sweep(points, cells, rows, clusters, True)
        if number % _IMPROVE_SITES_EVERY == _IMPROVE_SITES_EVERY // 2:
            improve_sites(points, cells, rows, clusters)
        current = value(cells, clusters)
        drop = abs(earlier - current) if number < 2 else (drop + abs(earlier - current)) / 2
        if number > 2 and current - _MOST_FALL * drop > ceiling:
            return False
        update_multipliers(cells, clusters, 1.0)
        earlier = value(cells, clusters)
        if number > _LEAST_SWEEPS and earlier + _MOST_RISE * (earlier - current + drop) < ceiling:
            return True
    return earlier + _MOST_FALL * (earlier - current) < ceiling


@helper
def _copy_clusters(source: Cells, target: Cells, clusters: Ints) -> None:
    for c in clusters:
        target.cell[c] = source.cell[c]
        for axis in range(source.per_axis.shape[1]):
            target.per_axis[c, axis] = source.per_axis[c, axis]
        for k in range(source.per_type.shape[1]):
            target.per_type[c, k] = source.per_type[c, k]


@helper
def _mark_sites(cells: Cells, clusters: Ints, state: int) -> None:
    for c in clusters[: len(clusters) * (len(cells.taken) > 0)]:
        cells.taken[cells.cell[c].site] = state


@helper
def _trial(
    points: Points,
    cells: Cells,
    spare: Cells,
    lists: Ints,
    region: Ints,
    stream: Array,
    temperature: float,
) -> bool:
    first, following, rows = lists[0], lists[1], lists[2]
    far = uniform(stream) < _FAR_SHARE
    size = _draw_region(points, cells, far, stream, region)
    clusters, count, seeds, orphans = region[:size], 0, 0, 0
    movers = clusters[1:2] if far else clusters[: 1 + below(stream, _MOST_MOVERS)]
    exchange = points.is_fleet and size > 1 and uniform(stream) < _EXCHANGE_SHARE
    movers = clusters[:2] if exchange else movers
    hosts = 1 if far else len(movers) + below(stream, _MOST_MOVERS + 1)
    for place in range(size):
        i = first[clusters[place]]
        while i >= 0:
            rows[count], spare.label[i], spare.left_out[i] = i, cells.label[i], cells.left_out[i]
            spare.alternatives[i, 0], spare.alternatives[i, 1] = (
                cells.alternatives[i, 0],
                cells.alternatives[i, 1],
            )
            count, i = count + 1, following[i]
        orphans = count if place < len(movers) + far else orphans
        seeds = count if place < hosts else seeds
    if seeds == 0:
        return False
    rows = rows[:count]
    ceiling = value(cells, clusters) - temperature * math.log(1.0 - uniform(stream))
    _copy_clusters(cells, spare, clusters)
    for place in range(len(movers)):
        if exchange:
            for axis in range(cells.per_axis.shape[1]):
                cells.per_axis[movers[place], axis] = spare.per_axis[movers[1 - place], axis]
        else:
            _send(points, cells, movers[place], rows[below(stream, seeds)], stream)
    rescan(points, cells, rows[:orphans], clusters, False)
    for c in clusters:
        cells.cell[c].mark = 1
    offer_moved_centres(points, cells, rows[orphans:], movers)
    for c in clusters:
        cells.cell[c].mark = 0
    if _settles_below(points, cells, rows, clusters, ceiling):
        link_members(cells.label, rows, clusters, first, following)
        return True
    _mark_sites(cells, clusters, CLOSED)
    _copy_clusters(spare, cells, clusters)
    _mark_sites(cells, clusters, OPEN)
    for i in rows:
        cells.label[i], cells.left_out[i] = spare.label[i], spare.left_out[i]
        cells.alternatives[i, 0], cells.alternatives[i, 1] = (
            spare.alternatives[i, 0],
            spare.alternatives[i, 1],
        )
    return False


@kernel
def anneal(points: Points, cells: Cells, spare: Cells, stream: Array, effort: Effort) -> None:
    """Relax, then make trials, with more relaxing in between. `spare` is scratch."""
    n, p = len(points.coordinates), len(cells.cell)
    rows, clusters = np.arange(n), np.arange(p)
    lists, region = np.empty((3, max(n, p)), np.int64), np.empty(2 * _REGION, np.int64)
    sweep(points, cells, rows, clusters, False)
    trials, changed = math.ceil(effort.trials * p), True
    for number in range(max(1, trials)):
        if changed and number % max(2, p // 4) == 0:
            sweeps = effort.sweeps if number == 0 else _SWEEPS_BETWEEN
            iterate(points, cells, rows, clusters, sweeps, effort.acceleration)
            link_members(cells.label, rows, clusters, lists[0], lists[1])
            changed = False
        if trials and not points.halt[0]:
            changed |= _trial(points, cells, spare, lists, region, stream, effort.temperature)
