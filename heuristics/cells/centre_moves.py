"""Anneal the centres: move a few, let the clusters around them settle, and keep or undo it."""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.cells.points import Cloud
from mccp.heuristics.cells.pricing import CENTRE, CLOSED, MULTIPLIER, OPEN, TILT, Cells, value
from mccp.heuristics.cells.lloyd import (
    challenge,
    list_near,
    relax,
    rescan,
    reseat,
    seat,
    sweep,
    update_multipliers,
)
from mccp.heuristics.random_numbers import below, uniform
from mccp.problem.arrays import Array, Ints
from mccp.runtime.compiled import helper, inlined, kernel

_REGION = 12  # clusters
_FAR_REGION = 8  # at each end of a far move
_FAR_SHARE = 0.4
_LEAST_SWEEPS, _MOST_SWEEPS = 6, 24  # before a trial is accepted
_SWEEPS_BETWEEN = 6
# A trial's value is expected to change by at most so many times its last change.
_HOPE, _DOUBT = 5, 15


class Effort(NamedTuple):
    sweeps: int  # before the trials
    trials: float  # per cluster
    heat: float
    haste: float  # how fast a multiplier's step grows; 1 keeps it constant


@helper
def link_members(label: Ints, rows: Ints, clusters: Ints, first: Ints, following: Ints) -> None:
    for c in clusters:
        first[c] = -1
    for i in rows:
        following[i], first[label[i]] = first[label[i]], i


@inlined
def _worth(cells: Cells, c: int) -> float:
    """About what one more centre would save here."""
    worth = cells.cell[c].cost / 2
    for k in range(cells.amount.shape[1]):
        worth += cells.amount[c, k, MULTIPLIER]
    return worth


@helper
def _draw_region(cloud: Cloud, cells: Cells, far: bool, stream: Array, region: Ints) -> int:
    """List the clusters that a trial may change, and count them. For a far move, the first
    is where a centre goes, and the second the one that goes."""
    p = len(cells.cell)
    host = leaver = below(stream, p)
    if not far:
        count = min(p, _REGION)
        list_near(cloud, cells, host, region[:count], cells.offers[0])
        return count
    for _ in range(1 + below(stream, 4)):
        c = below(stream, p)
        host = c if _worth(cells, c) > _worth(cells, host) else host
        leaver = c if _worth(cells, c) <= _worth(cells, leaver) else leaver
    half = min(p, _FAR_REGION)
    list_near(cloud, cells, host, region[:half], cells.offers[0])
    list_near(cloud, cells, leaver, region[half : 2 * half], cells.offers[0])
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
def _send(cloud: Cloud, cells: Cells, c: int, i: int, stream: Array) -> None:
    """Put a centre at or near a point, with the prices that hold there."""
    if len(cloud.sites.capacity):
        site = cloud.near_sites[i, int(uniform(stream) ** 2 * cloud.near_sites.shape[1])]
        if cells.taken[site] != CLOSED or cloud.sites.required[cells.cell[c].site]:
            return
        seat(cloud, cells, c, site)
    for axis in range(0 if len(cloud.sites.capacity) else cells.vector.shape[2]):
        cells.vector[c, CENTRE, axis], cells.vector[c, TILT, axis] = cloud.points[i, axis], 0.0
    host = cells.label[i]
    cells.cell[c].stiffness = cells.cell[host].stiffness
    for k in range(cells.amount.shape[1]):
        cells.amount[c, k, MULTIPLIER] = cells.amount[host, k, MULTIPLIER]


@helper
def _settles_below(cloud: Cloud, cells: Cells, rows: Ints, clusters: Ints, ceiling: float) -> bool:
    """Sweep the region for as long as it has a chance to end below `ceiling`."""
    earlier = current = drop = math.inf
    for number in range(_MOST_SWEEPS):
        if number % 8 == 4:
            rescan(cloud, cells, rows, clusters, False)
        sweep(cloud, cells, rows, clusters, True)
        if number % 4 == 2:
            reseat(cloud, cells, rows, clusters)
        current = value(cells, clusters)
        drop = abs(earlier - current) if number < 2 else (drop + abs(earlier - current)) / 2
        if number > 2 and current - _HOPE * drop > ceiling:
            return False
        update_multipliers(cells, clusters, 1.0)
        earlier = value(cells, clusters)
        if number > _LEAST_SWEEPS and earlier + _DOUBT * (earlier - current + drop) < ceiling:
            return True
    return earlier + _HOPE * (earlier - current) < ceiling


@helper
def _copy_clusters(source: Cells, target: Cells, clusters: Ints) -> None:
    for c in clusters:
        target.cell[c] = source.cell[c]
        for axis in range(source.vector.shape[2]):
            for row in (CENTRE, TILT):
                target.vector[c, row, axis] = source.vector[c, row, axis]
        for k in range(source.amount.shape[1]):
            for column in range(source.amount.shape[2]):
                target.amount[c, k, column] = source.amount[c, k, column]


@helper
def _mark_sites(cells: Cells, clusters: Ints, state: int) -> None:
    for c in clusters[: len(clusters) * (len(cells.taken) > 0)]:
        cells.taken[cells.cell[c].site] = state


@helper
def _trial(
    cloud: Cloud, cells: Cells, spare: Cells, lists: Ints, region: Ints, stream: Array, heat: float
) -> bool:
    first, following, rows = lists[0], lists[1], lists[2]
    far = uniform(stream) < _FAR_SHARE
    size = _draw_region(cloud, cells, far, stream, region)
    clusters, count, seeds, orphans = region[:size], 0, 0, 0
    movers = clusters[1:2] if far else clusters[: 1 + below(stream, 3)]
    hosts = 1 if far else len(movers) + below(stream, 4)
    for place in range(size):
        i = first[clusters[place]]
        while i >= 0:
            rows[count], spare.label[i] = i, cells.label[i]
            spare.rivals[i, 0], spare.rivals[i, 1] = cells.rivals[i, 0], cells.rivals[i, 1]
            count, i = count + 1, following[i]
        orphans = count if place < len(movers) + far else orphans
        seeds = count if place < hosts else seeds
    if seeds == 0:
        return False
    rows = rows[:count]
    ceiling = value(cells, clusters) - heat * math.log(1.0 - uniform(stream))
    _copy_clusters(cells, spare, clusters)
    for c in movers:
        _send(cloud, cells, c, rows[below(stream, seeds)], stream)
    rescan(cloud, cells, rows[:orphans], clusters, False)
    for c in clusters:
        cells.cell[c].mark = 1
    challenge(cloud, cells, rows[orphans:], movers)
    for c in clusters:
        cells.cell[c].mark = 0
    if _settles_below(cloud, cells, rows, clusters, ceiling):
        link_members(cells.label, rows, clusters, first, following)
        return True
    _mark_sites(cells, clusters, CLOSED)
    _copy_clusters(spare, cells, clusters)
    _mark_sites(cells, clusters, OPEN)
    for i in rows:
        cells.label[i] = spare.label[i]
        cells.rivals[i, 0], cells.rivals[i, 1] = spare.rivals[i, 0], spare.rivals[i, 1]
    return False


@kernel
def anneal(cloud: Cloud, cells: Cells, spare: Cells, stream: Array, effort: Effort) -> None:
    """Relax, then make trials, with more relaxing in between. `spare` is scratch."""
    n, p = len(cloud.points), len(cells.cell)
    rows, clusters = np.arange(n), np.arange(p)
    lists, region = np.empty((3, max(n, p)), np.int64), np.empty(2 * _REGION, np.int64)
    sweep(cloud, cells, rows, clusters, False)
    trials, changed = math.ceil(effort.trials * p), True
    for number in range(max(1, trials)):
        if changed and number % max(2, p // 4) == 0:
            sweeps = effort.sweeps if number == 0 else _SWEEPS_BETWEEN
            relax(cloud, cells, rows, clusters, sweeps, effort.haste)
            link_members(cells.label, rows, clusters, lists[0], lists[1])
            changed = False
        if trials and not cloud.halt[0]:
            changed |= _trial(cloud, cells, spare, lists, region, stream, effort.heat)
