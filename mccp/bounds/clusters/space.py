"""The space in which centroids lie, and what one cluster costs."""

import math
from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Flags, Floats, Ints, frozen
from mccp.problem.instance import Instance
from mccp.problem.metric import GREAT_CIRCLE, Metric, measure, metric_of
from mccp.runtime.compiled import helper, inlined

AXES = 3
_BLUR = 1e-15  # per client: what rounding can move a mean, as a share of the largest coordinate
_LEAST_BLURRED = 100
_HALVED_TILES = 60  # between towns lie the clusters that are hardest to find


class Space(NamedTuple):
    metric: Metric  # with the instance's own coordinates, for exact costs
    points: Floats  # n x 3, for the boxes. No distance between these is longer than the true one
    axes: int  # how many of the three are in use
    blur: float
    demand: Floats
    neighbour_start: Ints  # both are empty unless clusters must be connected
    neighbours: Ints
    is_exempt: Flags  # from being connected


def space_of(instance: Instance) -> Space:
    rows = instance.distances.arrays()[0]
    # The weighted offsets from a centroid add up to exactly zero only with the true masses.
    metric = metric_of(instance)._replace(
        rows=frozen(rows), mass=instance.clients.mass, reach=float(instance.reach)
    )
    points = rows if metric.kind == GREAT_CIRCLE else rows - rows[0]
    blur = _BLUR * max(_LEAST_BLURRED, len(rows)) * float(np.linalg.norm(points, axis=1).max())
    if points.shape[1] > AXES:  # the mean of projected points is the projection of their mean
        points = points @ np.linalg.svd(points - points.mean(axis=0), False)[2][:AXES].T
    padded = np.pad(points, ((0, 0), (0, AXES - points.shape[1])))
    graph = instance.adjacency
    lists = (graph.indptr, graph.indices) if instance.contiguous else ((), ())
    start, neighbours = (frozen(np.array(each), np.int64) for each in lists)
    return Space(
        metric, frozen(padded), points.shape[1], max(blur, 1e-150), frozen(instance.demand),
        start, neighbours, frozen(instance.contiguity.exempt_units(instance), bool),
    )  # fmt: skip


def whole_box(space: Space) -> Floats:
    """(low, high) x axes, around every centroid. A box holds its low faces, not its high ones."""
    box = np.array([space.points.min(axis=0), space.points.max(axis=0)])
    if space.metric.kind == GREAT_CIRCLE:
        box = np.array([[-1], [1]]) * np.full(AXES, space.metric.radius)
    return box + np.array([[-4], [4]]) * space.blur


def tiles_of(space: Space, size: int) -> Floats:
    """The whole box, cut into boxes of about `size` clients. Then the widest are halved."""
    waiting, tiles = [(whole_box(space), space.points)], []
    while waiting:
        box, inside = waiting.pop()
        axis = int(np.ptp(inside, axis=0).argmax())
        below = inside[:, axis] < (edge := np.median(inside[:, axis]))
        if len(inside) <= size or not below.any():
            tiles.append(box)
        else:
            waiting += zip(_cut(box, axis, edge), (inside[below], inside[~below]), strict=True)
    low, high = space.points.min(axis=0), space.points.max(axis=0)
    for _ in range(_HALVED_TILES if len(tiles) > 1 else 0):
        within = np.clip(tiles, low, high)
        at, axis = divmod(int((within[:, 1] - within[:, 0]).argmax()), AXES)
        tiles += _cut(tiles.pop(at), axis, within[at, :, axis].mean())
    return np.array(tiles)


def _cut(box: Floats, axis: int, edge: float) -> tuple[Floats, Floats]:
    lower, upper = box.copy(), box.copy()
    lower[1, axis] = upper[0, axis] = edge
    return lower, upper


@inlined
def _share(metric: Metric, i: int, heaviest: int) -> float:
    """In a cluster without any weight, all members count alike."""
    return metric.mass[i] / metric.mass[heaviest] if metric.mass[heaviest] > 0 else 1.0


@helper
def cluster_cost(space: Space, members: Ints, size: int, shift: Floats, centre: Floats) -> float:
    """Infinite if a member is out of reach. `members` ascend, and `centre` gets the centroid.

    The sums are the evaluator's, from the last of the heaviest, so that the two agree at a limit.
    """
    metric = space.metric
    rows, last, mass = metric.rows, members[0], 0.0
    for i in members[:size]:
        last = i if metric.mass[i] >= metric.mass[last] else last
    for i in members[:size]:
        mass += _share(metric, i, last)
    moved, squared_height = False, 0.0
    for axis in range(len(shift)):
        shift[axis] = 0.0
        for i in members[:size]:
            shift[axis] += _share(metric, i, last) * (rows[i, axis] - rows[last, axis])
        shift[axis] /= mass
        moved |= shift[axis] != 0
        squared_height += (rows[last, axis] + shift[axis]) ** 2
    height = max(math.sqrt(squared_height), 1e-300)
    for axis in range(AXES):
        if metric.kind == GREAT_CIRCLE:
            if moved:
                mean = rows[last, axis] + shift[axis]
                shift[axis] = mean / height * metric.radius - rows[last, axis]
            centre[axis] = rows[last, axis] + shift[axis]
        else:
            centre[axis] = 0.0
            for i in members[:size]:
                centre[axis] += _share(metric, i, last) * space.points[i, axis]
            centre[axis] /= mass
    total = 0.0
    for place in range(size):
        i, squared = members[place], 0.0
        for axis in range(len(shift)):
            squared += (rows[i, axis] - rows[last, axis] - shift[axis]) ** 2
        distance = measure(metric, squared)
        if distance > metric.reach:
            return math.inf
        total += metric.weight[i] * distance
    return total


@helper
def is_connected(space: Space, members: Ints, size: int, unseen: Ints, queue: Ints) -> bool:
    """`unseen` is all 0, before and after."""
    done = count = 0
    for i in members[:size]:
        if count or space.is_exempt[i]:
            unseen[i] = 1
        else:
            queue[0], count = i, 1
    while done < count:
        i, done = queue[done], done + 1
        for at in range(space.neighbour_start[i], space.neighbour_start[i + 1]):
            if unseen[space.neighbours[at]]:
                unseen[space.neighbours[at]], queue[count] = 0, space.neighbours[at]
                count += 1
    connected = True
    for i in members[:size]:
        connected &= not unseen[i] or space.is_exempt[i]
        unseen[i] = 0
    return connected
