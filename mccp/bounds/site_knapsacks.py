"""What each site could earn if clients paid their multipliers: one knapsack per site."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.knapsack import Items, marginal_yield, pack
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.runtime.compiled import helper, kernel


class Market(NamedTuple):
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


class Bids(NamedTuple):
    """The clients that would pay more than their cost, grouped by site."""

    start: Ints
    client: Array
    profit: Floats
    taken: Array


@kernel
def collect_bids(market: Market, multipliers: Floats) -> tuple[Bids, Floats]:
    """The bids, and what each site would earn without a capacity."""
    m = len(market.room)
    start, total = np.zeros(m + 2, np.int64), np.zeros(m)
    for j in range(len(market.home)):
        total[j] = multipliers[j] - market.home[j]
    for i in market.order:
        for entry in range(market.list_start[i], market.list_start[i + 1]):
            if market.list_cost[entry] >= multipliers[i]:
                break
            start[market.list_site[entry] + 2] += 1
            total[market.list_site[entry]] += multipliers[i] - market.list_cost[entry]
    for j in range(m):
        start[j + 2] += start[j + 1]
        if market.room[j, 0] < 0:
            total[j] = -math.inf
    client, profit = np.empty(start[-1], np.int32), np.empty(start[-1])
    for i in market.order:
        for entry in range(market.list_start[i], market.list_start[i + 1]):
            if market.list_cost[entry] >= multipliers[i]:
                break
            place = start[market.list_site[entry] + 1]
            client[place], profit[place] = i, multipliers[i] - market.list_cost[entry]
            start[market.list_site[entry] + 1] += 1
    return Bids(start, client, profit, np.ones(len(client), np.int8)), total


@helper
def _loss(market: Market, bids: Bids, items: Items, j: int, spare: float) -> float:
    """The least profit that capacity costs site `j`. Past `spare` it need not be exact."""
    loss = 0.0
    for k in range(market.demand.shape[1]):
        count, offered, weight = 0, 0.0, 0.0
        rented = market.price[j, k] * market.room[j, k]
        for place in range(bids.start[j], bids.start[j + 1]):
            size = market.demand[bids.client[place], k]
            if size > 0:
                items.profit[count], items.weight[count] = bids.profit[place], size
                items.place[count], items.taken[count] = place, 1
                count, offered, weight = count + 1, offered + bids.profit[place], weight + size
                rented += max(0.0, bids.profit[place] - market.price[j, k] * size)
        if weight <= market.room[j, k]:
            continue
        so_far = loss if market.one_type_each else 0.0
        # Any price gives a bound without sorting, and the last one usually rules the site out.
        if so_far + offered - rented > spare:
            return so_far + offered - rented
        lost = offered - pack(items, count, market.room[j, k], offered + so_far - spare)
        market.price[j, k] = marginal_yield(items, count, market.room[j, k])
        if so_far + lost > loss:
            loss = so_far + lost
            # Types that share clients cannot be added up: the costliest one counts alone.
            for place in range(bids.start[j], bids.start[j + 1] * (not market.one_type_each)):
                bids.taken[place] = 1
            for item in range(count):
                bids.taken[items.place[item]] = items.taken[item]
        if loss > spare:
            break
    return loss


@kernel
def value_sites(market: Market, bids: Bids, items: Items, value: Floats, margin: float) -> Ints:
    """Lower `value` by each site's loss, and return the p best sites, the required included.

    A site that is more than `margin` behind them keeps a value that may be too high.
    """
    chosen, count = np.empty(market.p, np.int64), 0
    for j in range(len(value)):
        if market.required[j]:
            value[j] -= _loss(market, bids, items, j, math.inf)
            chosen[count], count = j, count + 1
    leaders = [(-math.inf, -1) for _ in range(market.p - count)]
    for j in np.argsort(-value):
        if not leaders or value[j] <= leaders[0][0] - margin:
            break
        if not market.required[j]:
            value[j] -= _loss(market, bids, items, j, value[j] - leaders[0][0] + margin)
            if value[j] > leaders[0][0]:
                heapq.heapreplace(leaders, (value[j], j))
    for place in range(len(leaders)):
        chosen[count + place] = leaders[place][1]
    return chosen


@kernel
def unserved(market: Market, bids: Bids, chosen: Ints, copies: Floats) -> Floats:
    """The subgradient: 1, less the number of times that the chosen sites take each client."""
    slope = np.ones(len(market.demand))
    for rank in range(len(chosen)):
        j = chosen[rank]
        if len(market.home):
            slope[j] -= 1
        for place in range(bids.start[j], bids.start[j + 1]):
            slope[bids.client[place]] -= bids.taken[place] * copies[rank]
    return slope
