"""What leaving clients out can earn from the multipliers: one more knapsack, which is always open.

A client's profit there is its multiplier less its cost when unserved. The room is the demand that
may be left out. It is valued as a fractional knapsack.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.fractional import Offers, best_price, new_offers
from mccp.problem.arrays import Floats
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import left_out_costs
from mccp.runtime.compiled import as_kernel, helper

_SHARPNESS = 1000.0  # over a client's multiplier, where the value is to be a bound


class LeftOut(NamedTuple):
    """Its arrays are empty if every client must be served. Each thread needs its own."""

    cost: Floats
    size: Floats
    room: float
    price: Floats  # one entry: of the room, when it was last valued
    share: Floats  # of each client that was then left out
    offers: Offers


def left_out_of(instance: Instance) -> LeftOut:
    n = instance.n_clients * instance.may_leave_out
    cost, size = np.array(left_out_costs(instance)[:n]), instance.demand[:n].sum(axis=1)
    room = float(min(instance.unserved.most, size.sum()))
    return LeftOut(cost, size, room, np.zeros(1), np.zeros(n), new_offers(n))


@helper
def value_left_out(left_out: LeftOut, multipliers: Floats, sharpness: Floats) -> float:
    """With a `sharpness` per client, smoothed as in `fractional`. With none, an upper bound."""
    offers, count, smooth = left_out.offers, 0, len(sharpness) > 0
    for i in range(len(left_out.cost)):
        left_out.share[i] = 0.0
        if multipliers[i] > left_out.cost[i]:
            offers.client[count], offers.size[count] = i, left_out.size[i]
            offers.net[count] = multipliers[i] - left_out.cost[i]
            offers.sharpness[count] = sharpness[i] if smooth else _SHARPNESS / multipliers[i]
            count += 1
    start = left_out.price[0] if count else 0.0
    price, value = best_price(offers, count, start, left_out.room, smooth, -math.inf)
    left_out.price[0] = price
    for at in range(count):
        share = (offers.net[at] - price * offers.size[at]) * offers.sharpness[at]
        left_out.share[offers.client[at]] = min(1.0, max(0.0, share))
    return value


value_left_out_kernel = as_kernel(value_left_out)


def left_out_bound(instance: Instance, multipliers: Floats) -> float:
    if not instance.may_leave_out:
        return 0.0
    return value_left_out_kernel(left_out_of(instance), np.array(multipliers), np.empty(0))
