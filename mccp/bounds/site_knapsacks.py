"""The Lagrangian subproblem: what each site can earn from the multipliers, as a knapsack."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.knapsack import Items, marginal_yield, pack
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.runtime.compiled import helper, kernel


class Relaxation(NamedTuple):
    list_start: Ints  # each client's sites, cheapest first
    list_site: Array
    list_cost: Floats
    demand: Floats
    room: Floats  # beside the median itself, for CPMP; negative where a site cannot open
    home: Floats  # CPMP: the cost of a median to itself. Empty otherwise
    required: Flags
    one_type_each: bool
    p: int
    order: Ints  # the clients with neighbours together, which keeps their sites in the cache
    price: Floats  # per site and type: what a unit of room was last worth


class Profits(NamedTuple):
    """The clients that would pay more than their cost, grouped by site."""

    start: Ints
    client: Array
    profit: Floats
    taken: Array


@kernel
def collect_profits(relaxation: Relaxation, multipliers: Floats) -> tuple[Profits, Floats]:
    """The profits, and what each site would earn without a capacity."""
    m = len(relaxation.room)
    start, total = np.zeros(m + 2, np.int64), np.zeros(m)
    for j in range(len(relaxation.home)):
        total[j] = multipliers[j] - relaxation.home[j]
    for i in relaxation.order:
        for entry in range(relaxation.list_start[i], relaxation.list_start[i + 1]):
            if relaxation.list_cost[entry] >= multipliers[i]:
                break
            start[relaxation.list_site[entry] + 2] += 1
            total[relaxation.list_site[entry]] += multipliers[i] - relaxation.list_cost[entry]
    for j in range(m):
        start[j + 2] += start[j + 1]
        if relaxation.room[j, 0] < 0:
            total[j] = -math.inf
    client, profit = np.empty(start[-1], np.int32), np.empty(start[-1])
    for i in relaxation.order:
        for entry in range(relaxation.list_start[i], relaxation.list_start[i + 1]):
            if relaxation.list_cost[entry] >= multipliers[i]:
                break
            place = start[relaxation.list_site[entry] + 1]
            client[place], profit[place] = i, multipliers[i] - relaxation.list_cost[entry]
            start[relaxation.list_site[entry] + 1] += 1
    return Profits(start, client, profit, np.ones(len(client), np.int8)), total


@helper
def _loss(relaxation: Relaxation, profits: Profits, items: Items, j: int, spare: float) -> float:
    """The least profit that capacity costs site `j`. Past `spare` it need not be exact."""
    loss = 0.0
    for k in range(relaxation.demand.shape[1]):
        count, offered, weight = 0, 0.0, 0.0
        priced_bound = relaxation.price[j, k] * relaxation.room[j, k]
        for place in range(profits.start[j], profits.start[j + 1]):
            size = relaxation.demand[profits.client[place], k]
            if size > 0:
                items.profit[count], items.weight[count] = profits.profit[place], size
                items.place[count], items.taken[count] = place, 1
                count, offered, weight = count + 1, offered + profits.profit[place], weight + size
                priced_bound += max(0.0, profits.profit[place] - relaxation.price[j, k] * size)
        if weight <= relaxation.room[j, k]:
            continue
        so_far = loss if relaxation.one_type_each else 0.0
        # Any price gives a bound without sorting, and the last one usually rules the site out.
        if so_far + offered - priced_bound > spare:
            return so_far + offered - priced_bound
        lost = offered - pack(items, count, relaxation.room[j, k], offered + so_far - spare)
        relaxation.price[j, k] = marginal_yield(items, count, relaxation.room[j, k])
        if so_far + lost > loss:
            loss = so_far + lost
            # Types that share clients cannot be added up: the costliest one counts alone.
            for place in range(
                profits.start[j], profits.start[j + 1] * (not relaxation.one_type_each)
            ):
                profits.taken[place] = 1
            for item in range(count):
                profits.taken[items.place[item]] = items.taken[item]
        if loss > spare:
            break
    return loss


@kernel
def value_sites(
    relaxation: Relaxation, profits: Profits, items: Items, value: Floats, margin: float
) -> Ints:
    """Lower `value` by each site's loss, and return the p best sites, the required included.

    A site that is more than `margin` behind them keeps a value that may be too high.
    """
    chosen, count = np.empty(relaxation.p, np.int64), 0
    for j in range(len(value)):
        if relaxation.required[j]:
            value[j] -= _loss(relaxation, profits, items, j, math.inf)
            chosen[count], count = j, count + 1
    best_sites = [(-math.inf, -1) for _ in range(relaxation.p - count)]
    for j in np.argsort(-value):
        if not best_sites or value[j] <= best_sites[0][0] - margin:
            break
        if not relaxation.required[j]:
            value[j] -= _loss(relaxation, profits, items, j, value[j] - best_sites[0][0] + margin)
            if value[j] > best_sites[0][0]:
                heapq.heapreplace(best_sites, (value[j], j))
    for place in range(len(best_sites)):
        chosen[count + place] = best_sites[place][1]
    return chosen


@kernel
def subgradient(relaxation: Relaxation, profits: Profits, chosen: Ints, copies: Floats) -> Floats:
    """The subgradient: 1, less the number of times that the chosen sites take each client."""
    slope = np.ones(len(relaxation.demand))
    for rank in range(len(chosen)):
        j = chosen[rank]
        if len(relaxation.home):
            slope[j] -= 1
        for place in range(profits.start[j], profits.start[j + 1]):
            slope[profits.client[place]] -= profits.taken[place] * copies[rank]
    return slope
