"""What one site can earn from the multipliers: a quick bound by prices, and the whole knapsack."""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.fractional import Offers, fractional_value, new_offers
from mccp.bounds.knapsack import Coupling, Items, count_member, marginal_yield, new_items, pack
from mccp.bounds.nearby import Lists
from mccp.bounds.relaxation import ROUNDING, Knapsacks, charge, own_profit
from mccp.problem.arrays import Array, Floats, Ints
from mccp.runtime.compiled import helper, natural

_SHARPNESS = 50.0  # over a client's multiplier, in the search for prices of several types


class Cuts(NamedTuple):
    """Odd sets of clients. At most `most` clusters hold two of a set's members; see `cuts`."""

    start: Ints  # each client's cuts
    cut: Ints
    most: Floats


class Workspace(NamedTuple):
    """One thread's memory for knapsacks."""

    items: Items
    offers: Offers
    sharpness: Floats
    spare: Floats
    price: Floats  # per site and type: what a unit of load was last worth. Negative if short


class Subproblem(NamedTuple):
    knapsacks: Knapsacks
    cuts: Cuts
    lists: Lists
    taken: Array  # for each pair of the lists, in its site's last packing
    members: Ints  # per cut; all 0 between knapsacks
    space: Workspace


def new_workspace(knapsacks: Knapsacks) -> Workspace:
    n, types = knapsacks.demand.shape
    price = np.zeros_like(knapsacks.room)
    return Workspace(new_items(n), new_offers(n), np.zeros(n), np.zeros(types), price)


@helper
def priced_value(problem: Subproblem, k: int, multipliers: Floats) -> float:
    """A bound for the site of list `k` at its last prices, which usually rules it out."""
    knapsacks, lists = problem.knapsacks, problem.lists
    j, priced = lists.site[k], False
    total, price = own_profit(knapsacks, j, multipliers), problem.space.price[j]
    for kind in range(len(price)):
        # A negative price is taken back from the clients' profits, which rounding must survive.
        least = knapsacks.least[j, kind] * (1 - ROUNDING)
        total += price[kind] * (knapsacks.room[j, kind] if price[kind] > 0 else least)
        priced |= price[kind] != 0
    entries = range(natural(lists.start[k]), natural(lists.start[k + 1]))
    if not priced:
        for at in entries:
            total += max(0.0, multipliers[natural(lists.client[at])] - lists.cost[at])
    else:
        for at in entries:
            i = natural(lists.client[at])
            total += max(0.0, multipliers[i] - lists.cost[at] - charge(knapsacks, price, i))
    return total


@helper
def _coupling(problem: Subproblem, multipliers: Floats, types: int) -> Coupling:
    demand, cuts = problem.knapsacks.demand, problem.cuts
    return Coupling(
        problem.lists.client, demand, problem.space.spare[:types], cuts.start, cuts.cut,
        multipliers[len(demand) :], problem.members,
    )  # fmt: skip


@helper
def _type_by_type(problem: Subproblem, k: int, multipliers: Floats, wanted: float) -> float:
    """Where each client has one type, each type is a knapsack of its own."""
    knapsacks, lists, items = problem.knapsacks, problem.lists, problem.space.items
    j, load, coupling = lists.site[k], problem.space.spare, _coupling(problem, multipliers, 0)
    entries = range(natural(lists.start[k]), natural(lists.start[k + 1]))
    value, has_cuts = 0.0, len(problem.members) > 0
    for kind in range(len(load)):
        load[kind] = 0.0
    for at in entries:
        i = natural(lists.client[at])
        profit = multipliers[i] - lists.cost[at]
        problem.taken[at] = profit > 0
        value += max(0.0, profit)
        load[natural(knapsacks.main_type[i])] += knapsacks.size[i] * (profit > 0)
    for kind in range(len(load)):
        room, least = knapsacks.room[j, kind], knapsacks.least[j, kind]
        if least <= load[kind] <= room and not has_cuts:
            problem.space.price[j, kind] = 0.0
            continue
        count, offered = 0, 0.0
        for at in entries:
            i = natural(lists.client[at])
            profit, size = multipliers[i] - lists.cost[at], knapsacks.size[i]
            useful = (profit > 0) | ((least > 0) & (size > 0))
            items.profit[count], items.weight[count], items.place[count] = profit, size, at
            counts = useful & (knapsacks.main_type[i] == kind)
            count, offered = count + counts, offered + max(0.0, profit) * counts
        for item in range(count):
            items.taken[item] = 0
        others = value - offered if len(load) > 1 else 0.0
        value = others + pack(items, count, room, least, coupling, wanted - others)
        problem.space.price[j, kind] = marginal_yield(items, count, room, least)
        if value < wanted or value == -math.inf:
            break
        for item in range(count):
            problem.taken[items.place[item]] = items.taken[item]
    return value


@helper
def _all_types_at_once(problem: Subproblem, k: int, multipliers: Floats, wanted: float) -> float:
    """The search is guided by one surrogate capacity, which adds the types up at their prices."""
    knapsacks, lists, space = problem.knapsacks, problem.lists, problem.space
    j, items, offers, count = lists.site[k], space.items, space.offers, 0
    for at in range(lists.start[k], lists.start[k + 1]):
        i, problem.taken[at] = lists.client[at], 0
        if multipliers[i] > lists.cost[at]:
            offers.client[count], offers.profit[count] = i, multipliers[i] - lists.cost[at]
            space.sharpness[i], items.place[count] = _SHARPNESS / multipliers[i], at
            count += 1
    price, room = space.price[j], 0.0
    fractional_value(knapsacks, j, offers, count, space.sharpness, price, False, -math.inf)
    for item in range(count):
        items.profit[item], items.weight[item], items.taken[item] = offers.profit[item], 0.0, 0
    for kind in range(len(price)):
        space.spare[kind] = knapsacks.room[j, kind]
        room += price[kind] * knapsacks.room[j, kind] * (1 + ROUNDING)
        for item in range(count):
            items.weight[item] += price[kind] * knapsacks.demand[offers.client[item], kind]
    value = pack(items, count, room, 0.0, _coupling(problem, multipliers, len(price)), wanted)
    for item in range(count):
        problem.taken[items.place[item]] = items.taken[item]
    return value


@helper
def whole_value(problem: Subproblem, k: int, multipliers: Floats, wanted: float) -> float:
    """What the site of list `k` earns, with its packing in `taken`. Below `wanted`, only a bound.

    The clients' multipliers are followed by those of the cuts.
    """
    j, coupling = problem.lists.site[k], _coupling(problem, multipliers, 0)
    own, is_median = own_profit(problem.knapsacks, j, multipliers), len(problem.knapsacks.home) > 0
    if is_median:
        count_member(coupling, j, 1)
    if problem.knapsacks.one_type_each:
        value = _type_by_type(problem, k, multipliers, wanted - own)
    else:
        value = _all_types_at_once(problem, k, multipliers, wanted - own)
    if is_median:
        count_member(coupling, j, -1)
    return own + value


@helper
def add_slope(problem: Subproblem, k: int, slope: Floats, centre: Ints) -> None:
    """Count the packing of list `k` into a subgradient, and note its clients' `centre`."""
    lists, cuts, n = problem.lists, problem.cuts, len(centre)
    first = lists.start[k] - (len(problem.knapsacks.home) > 0)  # a median comes before its list
    for step in range(1, -2 if len(cuts.most) else 0, -2):  # in, and with cuts out again
        for at in range(first, lists.start[k + 1]):
            if at < lists.start[k] or problem.taken[at]:
                i = lists.site[k] if at < lists.start[k] else lists.client[at]
                slope[i] -= step > 0
                centre[i] = lists.site[k]
                for entry in range(cuts.start[i], cuts.start[i + 1]):
                    cut = cuts.cut[entry]
                    problem.members[cut] += step
                    slope[n + cut] += step > 0 and problem.members[cut] % 2 == 0
