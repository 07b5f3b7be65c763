"""List every cluster that could be part of a better CCCP solution."""

import math

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.metric import SQUARED, Metric, arc_cost, centre_cost, finish_mean, metric_of
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import inlined, kernel

MOST_CLIENTS = 200
_MOST_MEMBERS = 40_000_000


def enumerate_clusters(
    instance: Instance, cutoff: float, most: int, budget: Budget
) -> tuple[Ints, Array, Floats] | None:
    """(start, members, cost) of all feasible clusters up to `cutoff`; None if over `most`."""
    # What the other clusters cannot hold, this one must.
    spill = instance.demand.sum(axis=0) - (instance.p - 1) * instance.most_load[0]
    least = np.maximum(instance.least_load[0], spill - 1e-9 * np.abs(spill))
    start, cost = np.zeros(most + 1, np.int64), np.zeros(most)
    members = np.zeros(min(_MOST_MEMBERS, most * instance.n_clients), np.int32)
    largest = instance.n_clients - instance.p + 1
    with budget.alarm(np.zeros(1, np.int64)) as halt:
        count = _walk(
            metric_of(instance), instance.demand,
            instance.most_load[0].copy(), least, largest, cutoff, start, members, cost, halt,
        )  # fmt: skip
    return None if count < 0 else (start[: count + 1], members[: start[count]], cost[:count])


@inlined
def _pair_floor(metric: Metric, i: int, j: int) -> float:
    """Whatever their centre, two clients cost at least this much together."""
    if metric.reach < 1e300 or metric.weight[i] == 0:  # a far pair would count as forbidden
        return 0.0
    apart = arc_cost(metric, i, j) / metric.weight[i]
    return min(metric.weight[i], metric.weight[j]) * (
        apart / 2 if metric.kind == SQUARED else apart
    )


@inlined
def _cost(metric: Metric, chosen: Ints, size: int, mean: Floats) -> float:
    for axis in range(mean.shape[1]):
        mean[0, axis] = 0.0
        for place in range(size):
            mean[0, axis] += metric.rows[chosen[place], axis]
    finish_mean(metric, mean, 0, size)
    total = 0.0
    for place in range(size):
        total += centre_cost(metric, chosen[place], mean, 0)
    return total if total < 0.75 * metric.barred else math.inf


@kernel
def _walk(
    metric: Metric, demand: Floats, most: Floats, least: Floats, largest: int, cutoff: float,
    start: Ints, members: Array, cost: Floats, halt: Array,
) -> int:  # fmt: skip
    """Depth first over sets in increasing order. A set that is too dear has no cheap superset."""
    n, types = demand.shape
    chosen, pairs, load = np.zeros(n + 1, np.int64), np.zeros(n + 1), np.zeros((n + 1, types))
    mean, size, i, count = np.zeros((1, metric.rows.shape[1])), 0, 0, 0
    for visit in range(200 * len(cost)):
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
            value = _cost(metric, chosen, size, mean) if enough else math.inf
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
