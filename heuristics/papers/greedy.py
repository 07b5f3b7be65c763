"""Algorithm 1 of Araújo, Guedes and Prata (2022)."""

import math

import numpy as np

from mccp.heuristics.layouts.layout import Layout
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.metric import FORBIDDEN_SHARE, Metric, arc_cost, metric_of
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import kernel


def greedy(instance: Instance, budget: Budget) -> Layout:
    """Open the sites with the shortest arcs, and let them take clients in turn.

    Clients that are left when no site can take one, or when time ends, keep the label -1.
    """
    _, shortest = instance.distances.nearest_clients(min(2, instance.n_clients))
    # The second shortest arc settles ties: where clients are sites, every shortest is 0.
    order = np.lexsort((*shortest.T[::-1], ~instance.required, instance.forbidden))
    sites = order[: instance.p].astype(np.int64)
    # Those that must serve someone get their turn first.
    sites = sites[np.argsort(instance.sites.may_stay_empty[sites], kind="stable")]
    labels, room = np.full(instance.n_clients, -1), instance.loads.most[sites]
    if not instance.centres.are_sites:
        labels[sites] = np.arange(instance.p)
        room -= instance.demand[sites]
    with budget.alarm(np.zeros(1, np.int64)) as halt:
        _deal(metric_of(instance), instance.demand, sites, room, labels, halt)
    return Layout(sites, labels)


@kernel
def _deal(
    metric: Metric, demand: Floats, sites: Ints, room: Floats, labels: Ints, halt: Array
) -> None:
    waiting = np.flatnonzero(labels < 0)
    count, misses, c = len(waiting), 0, 0
    while count > 0 and misses < len(sites) and not halt[0]:
        best, lowest = -1, math.inf
        for place in range(count):
            i = waiting[place]
            cost = arc_cost(metric, i, sites[c])
            if cost >= FORBIDDEN_SHARE * metric.forbidden_cost or cost > lowest:
                continue
            fits = cost < lowest or i < waiting[best]
            for k in range(demand.shape[1]):
                fits = fits and demand[i, k] <= room[c, k]
            if fits:
                best, lowest = place, cost
        misses = misses + 1 if best < 0 else 0
        if best >= 0:
            labels[waiting[best]] = c
            for k in range(demand.shape[1]):
                room[c, k] -= demand[waiting[best], k]
            count -= 1
            waiting[best] = waiting[count]
        c = (c + 1) % len(sites)
