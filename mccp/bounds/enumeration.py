"""List every cluster that could be part of a better CCCP solution."""

import math

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.metric import GREAT_CIRCLE, SQUARED, Metric, measure, metric_of, squared_length
from mccp.problem.rules import p_range
from mccp.problem.rules.loads import needed_capacity
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import inlined, kernel

MOST_CLIENTS = 200  # beyond this, even clusters of three are too many
_MOST_MEMBERS = 40_000_000  # at 4 bytes each
_VISITS_PER_CLUSTER = 200  # where nearly every set is rejected, the search gives up


def enumerate_clusters(
    instance: Instance, cutoff: float, most: int, budget: Budget
) -> tuple[Ints, Array, Floats] | None:
    """(start, members, cost) of all feasible clusters up to `cutoff`; None if over `most`."""
    # What the other clusters cannot hold, this one must.
    fewest, highest = p_range(instance)
    spill = needed_capacity(instance) * (1 - 1e-12) - (highest - 1) * instance.most_load[0]
    least = np.maximum(instance.least_load[0], spill)
    start, cost = np.zeros(most + 1, np.int64), np.zeros(most)
    members = np.zeros(min(_MOST_MEMBERS, most * instance.n_clients), np.int32)
    largest = instance.n_clients - max(1, fewest) + 1
    metric = metric_of(instance)._replace(rows=instance.distances.arrays()[0], reach=instance.reach)
    with budget.alarm(np.zeros(1, np.int64)) as halt:
        count = _walk(
            metric, instance.demand,
            instance.most_load[0].copy(), least, largest, cutoff, start, members, cost, halt,
        )  # fmt: skip
    return None if count < 0 else (start[: count + 1], members[: start[count]], cost[:count])


@inlined
def _pair_floor(metric: Metric, i: int, j: int) -> float:
    """Whatever their centre, two clients cost at least this much together."""
    apart = measure(metric, squared_length(metric.rows, i, metric.rows, j))
    return min(metric.weight[i], metric.weight[j]) * (
        apart / 2 if metric.kind == SQUARED else apart
    )


@inlined
def _cost(metric: Metric, chosen: Ints, size: int, shift: Floats) -> float:
    """As the evaluator computes it, from the last member, so that the two agree at a limit."""
    points, last = metric.rows, chosen[size - 1]
    moved, squared_height = False, 0.0
    for axis in range(len(shift)):
        shift[axis] = 0.0
        for place in range(size):
            shift[axis] += points[chosen[place], axis] - points[last, axis]
        shift[axis] /= size
        moved |= shift[axis] != 0
        squared_height += (points[last, axis] + shift[axis]) ** 2
    if moved and metric.kind == GREAT_CIRCLE:
        height = max(math.sqrt(squared_height), 1e-300)
        for axis in range(len(shift)):
            mean = points[last, axis] + shift[axis]
            shift[axis] = mean / height * metric.radius - points[last, axis]
    total = 0.0
    for place in range(size):
        i, squared = chosen[place], 0.0
        for axis in range(len(shift)):
            squared += (points[i, axis] - points[last, axis] - shift[axis]) ** 2
        distance = measure(metric, squared)
        if distance > metric.reach:
            return math.inf
        total += metric.weight[i] * distance
    return total


@kernel
def _walk(
    metric: Metric, demand: Floats, most: Floats, least: Floats, largest: int, cutoff: float,
    start: Ints, members: Array, cost: Floats, halt: Array,
) -> int:  # fmt: skip
    """Depth first over sets in increasing order. A set that is too dear has no cheap superset."""
    n, types = demand.shape
    chosen, pairs, load = np.zeros(n + 1, np.int64), np.zeros(n + 1), np.zeros((n + 1, types))
    shift, size, i, count = np.zeros(metric.rows.shape[1]), 0, 0, 0
    for visit in range(_VISITS_PER_CLUSTER * len(cost)):
        if i == n or size == largest:
            if size == 0:
                return count
            size -= 1
            i = chosen[size] + 1
            continue
        fits, enough = True, True
        for k in range(types):
            load[size + 1, k] = load[size, k] + demand[i, k]
            fits, enough = (
                fits and load[size + 1, k] <= most[k],
                enough and load[size + 1, k] >= least[k],
            )
        pairs[size + 1] = pairs[size]
        for place in range(size if fits else 0):
            pairs[size + 1] += _pair_floor(metric, i, chosen[place])
        if fits and pairs[size + 1] <= cutoff * max(size, 1):
            chosen[size], size = i, size + 1
            value = _cost(metric, chosen, size, shift) if enough else math.inf
            if value <= cutoff and value < math.inf:
                if count == len(cost) or start[count] + size > len(members):
                    return -1
                for place in range(size):
                    members[start[count] + place] = chosen[place]
                cost[count], start[count + 1], count = value, start[count] + size, count + 1
        if visit % 1024 == 0 and halt[0]:
            break
        i += 1
    return -1
