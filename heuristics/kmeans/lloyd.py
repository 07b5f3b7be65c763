"""Lloyd's iteration with an exact assignment, on points that fit into one matrix of costs."""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.assignment.transport import assign, cheapest
from mccp.problem.arrays import Floats, Ints
from mccp.runtime.compiled import helper, inlined, kernel, natural, vectorised

# Past this share of the longest distance a point's cost rises steeply. The margin is for the
# centre's next move.
_SAFE_REACH, _STEEPNESS = 0.98, 100.0
_MOST_FALL = 12  # a run is given up if so many times its last gain cannot reach the ceiling
_LEAST_EAGERNESS = 0.3
_ROUNDING = 1e-12


class Sized(NamedTuple):
    """Points, and limits on how many of them each cluster gets."""

    points: Floats
    weight: Floats
    least: Ints
    most: Ints
    reach: float  # squared


class Partition(NamedTuple):
    centres: Floats
    price: Floats
    label: Ints

    def copy(self) -> "Partition":
        return Partition(self.centres.copy(), self.price.copy(), self.label.copy())


class Sums(NamedTuple):
    """Per cluster: its points' weighted coordinates, and their weights."""

    coordinates: Floats
    weight: Floats


class Stopping(NamedTuple):
    shift: float  # it has converged once the centres' squared moves add up to no more
    ceiling: float = math.inf  # only a cost below this is of interest
    iterations: int = 1000


@vectorised
def _squared_lengths(rows: Floats, lengths: Floats) -> None:
    for i in range(len(rows)):
        total = 0.0
        for axis in range(rows.shape[1]):
            total += rows[i, natural(axis)] ** 2
        lengths[i] = total


@inlined
def _cost(squared: float, weight: float, reach: float) -> float:
    return weight * squared + _STEEPNESS * max(0.0, squared - _SAFE_REACH * reach)


@vectorised
def _products_to_costs(
    sized: Sized, length: Floats, centre_length: Floats, label: Ints, factor: Floats, cost: Floats
) -> float:
    """Return the cost of `label`. Joining a cluster is priced less its `factor`, staying plus."""
    total = 0.0
    for i in range(len(cost)):
        row, weight, own = cost[i], sized.weight[i], label[i]
        held = _cost(length[i] + centre_length[own] - 2 * row[own], weight, sized.reach)
        for at in range(len(row)):
            c = natural(at)
            squared = length[i] + centre_length[c] - 2 * row[c]
            row[c] = _cost(squared, weight, sized.reach) * (1 - min(0.5, weight * factor[c]))
        row[own] = held * (1 + min(0.5, weight * factor[own]))
        total += held
    return total


@helper
def _add_point(sized: Sized, sums: Sums, i: int, c: int, sign: float) -> None:
    weight = sign * sized.weight[i]
    sums.weight[c] += weight
    for axis in range(sized.points.shape[1]):
        sums.coordinates[c, natural(axis)] += weight * sized.points[i, natural(axis)]


@helper
def _follow(sized: Sized, sums: Sums, summed: Ints, label: Ints) -> int:
    """Bring the sums from the labels `summed` to `label`, and count the points that have moved."""
    moved = 0
    for i in range(len(label)):
        if summed[i] != label[i]:
            if summed[i] >= 0:
                _add_point(sized, sums, i, summed[i], -1.0)
            _add_point(sized, sums, i, label[i], 1.0)
            summed[i], moved = label[i], moved + 1
    return moved


@helper
def _recentre(sums: Sums, centres: Floats, least_weight: float) -> float:
    shift = 0.0
    for c in range(len(centres)):
        for axis in range(centres.shape[1] if sums.weight[c] > least_weight else 0):
            mean = sums.coordinates[c, axis] / sums.weight[c]
            shift += (mean - centres[c, axis]) ** 2
            centres[c, axis] = mean
    return shift


@helper
def _held_cost(held: Sums, centres: Floats) -> float:
    """The cost with the centres held still, up to a constant."""
    total = 0.0
    for c in range(len(centres)):
        for axis in range(centres.shape[1]):
            at = centres[c, axis]
            total += at * (held.weight[c] * at - 2 * held.coordinates[c, axis])
    return total


@helper
def _take(source: Partition, target: Partition) -> None:
    for i in range(len(source.label)):
        target.label[i] = source.label[i]
    for c in range(len(source.price)):
        target.price[c] = source.price[c]
        for axis in range(source.centres.shape[1]):
            target.centres[c, axis] = source.centres[c, axis]


@kernel
def settle(
    sized: Sized, held: Sums, partition: Partition, stopping: Stopping, halt: Ints
) -> tuple[float, int]:
    """Iterate from the partition's centres and prices. Return the cost, and the iterations.

    `held` are further points, which stay in their clusters. The cost is infinite, and the partition
    unchanged, if there was no assignment.

    A point drags a mean its way, so moving gains more than the distances show (Hartigan 1975).
    The costs allow for that `eagerness`, and less once moves that are made together spoil it.
    """
    n, p = len(sized.points), len(partition.price)
    now = Partition(partition.centres.copy(), partition.price.copy(), partition.label.copy())
    sums, summed = Sums(held.coordinates.copy(), held.weight.copy()), np.full(n, -1)
    cost, length, centre_length, factor = np.empty((n, p)), np.empty(n), np.empty(p), np.zeros(p)
    _squared_lengths(sized.points, length)
    lowest, eagerness, shift, done, changed = math.inf, 1.0, math.inf, 0, False
    least_weight = _ROUNDING * sized.weight.sum() / p
    while True:
        np.dot(sized.points, now.centres.T, cost)
        _squared_lengths(now.centres, centre_length)
        for c in range(p if done else 0):
            factor[c] = eagerness / sums.weight[c] if sums.weight[c] > least_weight else 0.0
        value = _products_to_costs(sized, length, centre_length, now.label, factor, cost)
        value += _held_cost(held, now.centres)
        if changed and value < lowest - _ROUNDING * abs(value):
            gain, lowest, changed = lowest - value, value, False
            _take(now, partition)
            if shift <= stopping.shift or value - _MOST_FALL * gain > stopping.ceiling:
                return lowest, done
        if done >= stopping.iterations or halt[0] or (changed and eagerness == 0):
            return lowest, done
        if changed:  # for the worse
            eagerness = eagerness / 2 if eagerness / 2 >= _LEAST_EAGERNESS else 0.0
            _take(partition, now)
        elif not assign(cost, sized.least, sized.most, now.price, now.label, halt):
            return lowest, done
        if not _follow(sized, sums, summed, now.label):
            return lowest, done + 1
        shift = _recentre(sums, now.centres, least_weight)
        done, changed = done + (not changed), not changed


@kernel
def cost_of(sized: Sized, partition: Partition) -> float:
    total = 0.0
    for i in range(len(sized.points)):
        squared = _squared_distance(sized.points[i], partition.centres[partition.label[i]])
        total += _cost(squared, sized.weight[i], sized.reach)
    return total


@vectorised
def _squared_distance(a: Floats, b: Floats) -> float:
    total = 0.0
    for axis in range(len(a)):
        total += (a[natural(axis)] - b[natural(axis)]) ** 2
    return total


@kernel
def margins(sized: Sized, partition: Partition, margin: Floats, choosing: bool) -> float:
    """Note how much dearer each point's best other cluster is, prices included. Return the cost.

    With `choosing`, each point first goes to its cheapest cluster.
    """
    n, p, label = len(sized.points), len(partition.price), partition.label
    cost, length, centre_length = np.empty((n, p)), np.empty(n), np.empty(p)
    np.dot(sized.points, partition.centres.T, cost)
    _squared_lengths(sized.points, length)
    _squared_lengths(partition.centres, centre_length)
    total = _products_to_costs(sized, length, centre_length, label, np.zeros(p), cost)
    for i in range(n):
        own = label[i] = cheapest(cost, partition.price, i, label[i]) if choosing else label[i]
        here, cost[i, own] = cost[i, own] + partition.price[own], math.inf
        other = cheapest(cost, partition.price, i, own)
        margin[i] = cost[i, other] + partition.price[other] - here
    return total
