"""The greedy plan: open the site that can take the most of what is left, again and again."""

import heapq

import numpy as np

from mccp.heuristics.covering.lists import Reach
from mccp.problem.arrays import Array, Flags, Floats, Ints, frozen
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import UNSERVED
from mccp.runtime.compiled import kernel

_FREE = 1e-15  # of the highest price, so that a free site has a finite gain for its price


def greedy_plan(
    instance: Instance, reach: Reach, weight: Floats, first: Ints, most: int, spared: float
) -> Ints:
    """After the sites in `first`, up to `most` in all, until only the weight `spared` is left.

    It keeps the capacities, and a budget, under which it goes by the gain for a unit of the price.
    Each site takes its nearest clients.
    """
    lists, assignment = reach.distance, np.full(instance.n_clients, UNSERVED)
    first = np.union1d(first, np.flatnonzero(instance.required)).astype(np.int64)
    price, money = np.ones(instance.n_sites), np.inf
    if instance.budget is not None and instance.price.any():
        price, money = (
            instance.price + _FREE * instance.price.max(),
            instance.site_budget.most_spent,
        )
    _open_greedily(
        lists.indptr.astype(np.int64), lists.indices.astype(np.int32, copy=False), lists.data,
        frozen(weight), instance.demand, np.array(instance.loads.most),
        frozen(instance.pinned, bool), instance.centres.are_medians, first, int(most),
        float(weight.sum() - spared), price, float(money), assignment,
    )  # fmt: skip
    return assignment


@kernel
def _open_greedily(
    start: Ints, client: Array, distance: Floats, weight: Floats, demand: Floats, room: Floats,
    pinned: Flags, are_medians: bool, first: Ints, most: int, wanted: float, price: Floats,
    money: float, assignment: Ints,
) -> None:  # fmt: skip
    """A site's gain only falls, so it is recomputed only when it leads the heap."""
    heap = [(-np.inf, j) for j in range(len(room)) if start[j] < start[j + 1]]
    is_open, left, opened = np.zeros(len(room), np.bool_), np.zeros(demand.shape[1]), 0
    while opened < len(first) or (len(heap) and opened < most and wanted > 0):
        if opened < len(first):
            j = first[opened]
        else:
            j, gain = heapq.heappop(heap)[1], 0.0
            for k in range(len(left)):
                left[k] = room[j, k]
            for at in range(start[j], start[j + 1] * (not is_open[j] and price[j] <= money)):
                i = client[at]
                takes = assignment[i] == UNSERVED
                for k in range(len(left) * takes):
                    takes &= demand[i, k] <= left[k]
                for k in range(len(left) * takes):
                    left[k] -= demand[i, k]
                gain += weight[i] * takes / price[j]
            if gain == 0:
                continue
            if len(heap) and gain < -heap[0][0]:
                heapq.heappush(heap, (-gain, j))
                continue
        money -= price[j]
        is_open[j], opened, order = True, opened + 1, distance[start[j] : start[j + 1]].copy()
        for at in range(len(order)):
            i = client[start[j] + at]
            order[at] = -2 if are_medians and i == j else -1 if pinned[i] else order[at]
        for at in np.argsort(order):
            i = client[start[j] + at]
            takes = assignment[i] == UNSERVED or (are_medians and i == j)
            for k in range(len(left)):
                takes &= demand[i, k] <= room[j, k]
            if takes:
                wanted -= weight[i] * (assignment[i] == UNSERVED)
                assignment[i] = j
                for k in range(len(left)):
                    room[j, k] -= demand[i, k]
