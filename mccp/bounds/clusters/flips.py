"""List the clusters of a box. Each differs from the preferred one by flips, and each flip costs."""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.clusters.box_bound import FREE, ROUNDING, Box, Terms
from mccp.bounds.clusters.space import AXES, Space, cluster_cost, is_connected
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.metric import GREAT_CIRCLE
from mccp.runtime.compiled import helper, inlined

_BINS = 16  # into which the slack is cut, to estimate the number of sets
_SHORT_MEAN = 0.01  # of a sphere's radius: so short a mean has no sure direction
_SIZE = AXES  # sums hold the weighted coordinates, the mass, and then the loads


class Found(NamedTuple):
    """The clusters so far, and what a new one must beat."""

    start: Ints
    members: Array
    cost: Floats
    value: Floats
    centre: Floats
    stored: Ints  # one number; -1 once there is no room
    bar: Floats  # one number: only lower values count
    best: Floats  # the lowest values in this tile; the bar falls to the last of them


class Flips(NamedTuple):
    order: Ints  # the free items, the cheapest flip first
    cost: Floats
    change: Floats  # of the sums, by a flip
    picked: Ints
    spent: Floats
    sums: Floats
    bins: Floats
    members: Ints
    marks: Ints  # by client; all 0 between clusters
    queue: Ints
    shift: Floats
    centre: Floats


def new_found(clusters: int, members: int, kept: int) -> Found:
    return Found(
        np.zeros(clusters + 1, np.int64), np.empty(members, np.int32), np.empty(clusters),
        np.empty(clusters), np.empty((clusters, AXES)), np.zeros(1, np.int64), np.zeros(1),
        np.zeros(kept),
    )  # fmt: skip


def new_flips(space: Space) -> Flips:
    n, types = space.demand.shape
    order, picked, members, marks, queue = np.zeros((5, n + 1), np.int64)
    (cost, spent), (change, sums) = np.zeros((2, n + 1)), np.zeros((2, n + 1, _SIZE + 1 + types))
    shift, centre = np.zeros(space.metric.rows.shape[1]), np.zeros(AXES)
    return Flips(
        order,
        cost,
        change,
        picked,
        spent,
        sums,
        np.zeros(_BINS),
        members,
        marks,
        queue,
        shift,
        centre,
    )


@helper
def are_few(box: Box, flips: Flips, count: int, slack: float, most: float) -> bool:
    """Whether at most about `most` sets of flips fit into the slack."""
    bins, total = flips.bins, 1.0
    for step in range(_BINS):
        bins[step] = step == 0
    for at in range(count):
        if box.items[at].state == FREE:
            width = int(box.items[at].flip / slack * (_BINS - 1) + 0.5)
            for step in range(_BINS - 1, width - 1, -1):
                total += bins[step - width]
                bins[step] += bins[step - width]
            if total > most:
                return False
    return True


@helper
def _prepare(space: Space, box: Box, flips: Flips, count: int) -> int:
    free, sums = 0, flips.sums
    for at in range(count):
        if box.items[at].state == FREE:
            place, free = free, free + 1
            while place and flips.cost[place - 1] > box.items[at].flip:
                flips.cost[place], flips.order[place] = (
                    flips.cost[place - 1],
                    flips.order[place - 1],
                )
                place -= 1
            flips.cost[place], flips.order[place] = box.items[at].flip, at
    for entry in range(sums.shape[1]):
        sums[0, entry] = 0.0
        for at in range(count):
            sums[0, entry] += box.items[at].taken * _amount(space, box.items[at].client, entry)
        for place in range(free):
            item = box.items[flips.order[place]]
            flips.change[place, entry] = (1 - 2 * item.taken) * _amount(space, item.client, entry)
    return free


@inlined
def _amount(space: Space, i: int, entry: int) -> float:
    if entry < _SIZE:
        return space.metric.mass[i] * space.points[i, entry]
    return space.metric.mass[i] if entry == _SIZE else space.demand[i, entry - _SIZE - 1]


@helper
def list_box(
    space: Space, terms: Terms, box: Box, flips: Flips, found: Found, count: int, bound: float
) -> int:
    """Visit every set of flips that keeps `bound` below the bar. It returns how many there were."""
    free, sums, spent = _prepare(space, box, flips, count), flips.sums, flips.spent
    depth, following, visits, spent[0] = 0, 0, 0, bound
    while True:
        visits += 1
        if _may_count(space, terms, box, sums, depth, count, found.bar[0] - spent[depth]):
            _examine(space, terms, box, flips, found, count)
        while following == free or spent[depth] + flips.cost[following] >= found.bar[0]:
            if depth == 0:
                return visits
            depth -= 1
            following = flips.picked[depth] + 1
            box.items[flips.order[following - 1]].taken ^= 1
        box.items[flips.order[following]].taken ^= 1
        for entry in range(sums.shape[1]):
            sums[depth + 1, entry] = sums[depth, entry] + flips.change[following, entry]
        flips.picked[depth], spent[depth + 1] = following, spent[depth] + flips.cost[following]
        depth, following = depth + 1, following + 1


@inlined
def _may_count(
    space: Space, terms: Terms, box: Box, sums: Floats, depth: int, count: int, slack: float
) -> bool:
    """A test on the running sums, with room for their rounding."""
    size = sums[depth, _SIZE]
    for k in range(len(terms.most)):
        load, price = sums[depth, _SIZE + 1 + k], box.lp.price[k]
        error = ROUNDING * count * terms.most[k]
        if load > terms.most[k] + error or load < terms.least[k] - error:
            return False
        slack -= (
            price * ((terms.most[k] if price > 0 else terms.least[k]) - load) - abs(price) * error
        )
    if slack < 0:
        return False
    if space.metric.kind == GREAT_CIRCLE:
        length = math.sqrt(sums[depth, 0] ** 2 + sums[depth, 1] ** 2 + sums[depth, 2] ** 2)
        if length < _SHORT_MEAN * size * space.metric.radius:
            return True
        size = length / space.metric.radius
    for axis in range(space.axes):
        room = size * box.half[axis] + 4 * count * space.blur
        if abs(sums[depth, axis] - size * box.middle[axis]) > room:
            return False
    return True


@helper
def _examine(space: Space, terms: Terms, box: Box, flips: Flips, found: Found, count: int) -> None:
    """The exact tests. A set's centroid is always computed alike, so just one box holds it."""
    members, centre, size, value = flips.members, flips.centre, 0, 0.0
    for at in range(count):
        if box.items[at].taken:
            members[size], size = box.items[at].client, size + 1
            value -= terms.profit[box.items[at].client]
    if size == 0:
        return
    cost = cluster_cost(space, members, size, flips.shift, centre)
    for region in range(len(terms.bonus)):
        value -= terms.bonus[region] * _holds(
            terms.regions[region, 0], terms.regions[region, 1], centre
        )
    if not (cost + value < found.bar[0] and _holds(box.low, box.high, centre)):
        return
    for k in range(len(terms.most)):
        load = 0.0
        for place in range(size):
            load += space.demand[members[place], k]
        if not terms.least[k] <= load <= terms.most[k]:
            return
    value += cost + _penalties(terms, members, size, flips.marks)
    if value < found.bar[0] and (
        not len(space.neighbour_start)
        or is_connected(space, members, size, flips.marks, flips.queue)
    ):
        _keep(found, members, size, centre, cost, value)


@inlined
def _holds(low: Floats, high: Floats, centre: Floats) -> bool:
    inside = True
    for axis in range(AXES):
        inside &= low[axis] <= centre[axis] < high[axis]
    return inside


@helper
def _penalties(terms: Terms, members: Ints, size: int, marks: Ints) -> float:
    total = 0.0
    for place in range(size):  # a cut is paid by its second member
        i = members[place]
        for entry in range(terms.cut_start[i], terms.cut_start[i + 1]):
            triple = terms.triples[terms.cuts[entry]]
            if marks[triple[0]] + marks[triple[1]] + marks[triple[2]] == 1:
                total += terms.penalty[terms.cuts[entry]]
        marks[i] = 1
    for pair in range(len(terms.pairs)):
        if marks[terms.pairs[pair, 0]] + marks[terms.pairs[pair, 1]] == 2 - terms.pairs[pair, 2]:
            total = math.inf
    for place in range(size):
        marks[members[place]] = 0
    return total


@helper
def _keep(
    found: Found, members: Ints, size: int, centre: Floats, cost: float, value: float
) -> None:
    number, best = found.stored[0], found.best
    if len(best):
        place = len(best) - 1
        while place and best[place - 1] > value:
            best[place], place = best[place - 1], place - 1
        best[place] = value
        found.bar[0] = min(found.bar[0], best[-1])
    if number < 0 or number == len(found.cost) or found.start[number] + size > len(found.members):
        found.stored[0] = number if len(best) else -1
        return
    for place in range(size):
        found.members[found.start[number] + place] = members[place]
    for axis in range(AXES):
        found.centre[number, axis] = centre[axis]
    found.start[number + 1], found.stored[0] = found.start[number] + size, number + 1
    found.cost[number], found.value[number] = cost, value
