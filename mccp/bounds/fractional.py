"""The fractional knapsack, by a price on each capacity.

At any prices, the room at its price plus the clients' profits net of theirs bounds the knapsack
from above. Newton's method finds the best prices. For that, and for the smoothed dual, a client is
taken gradually: from a net profit of 0, and wholly at 1 / its sharpness.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.relaxation import Knapsacks
from mccp.problem.arrays import Array, Floats
from mccp.runtime.compiled import helper, kernel, natural, vectorised

_MOST_STEPS = 20  # from the last price, two or three do
_LOAD_TOLERANCE = 2e-4  # the value then errs by about its square
_SWEEPS = 3  # over the types, where they share clients


class Offers(NamedTuple):
    """The clients of one knapsack. The caller fills in the first two."""

    client: Array
    profit: Floats
    net: Floats
    size: Floats
    sharpness: Floats


@kernel
def new_offers(count: int) -> Offers:
    size = count + 1
    return Offers(
        np.empty(size, np.int32), np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    )


@vectorised
def _at_price(offers: Offers, count: int, price: float) -> tuple[float, float, float, float]:
    """The load, how fast it falls with the price, the net profit, and what softness takes off."""
    load = fall = earned = softened = 0.0
    for at in range(count):
        size, sharpness = offers.size[at], offers.sharpness[at]
        net = offers.net[at] - price * size
        net = net if net > 0 else 0.0
        share = net * sharpness if net * sharpness < 1 else 1.0
        load += size * share
        fall += size * size * sharpness if (share > 0) & (share < 1) else 0.0
        earned += net
        softened += net - share * (net - 0.5 * share / sharpness)
    return load, fall, earned, softened


@helper
def best_price(
    offers: Offers, count: int, price: float, room: float, smooth: bool, wanted: float
) -> tuple[float, float]:
    """For the type whose demands are in `size`, starting from `price`. With it, the value."""
    low, high, low_is_tried, value = 0.0, math.inf, False, math.inf
    for step in range(_MOST_STEPS):
        load, fall, earned, softened = _at_price(offers, count, price)
        value, excess = price * room + earned - softened * smooth, load - room
        close = abs(excess) <= _LOAD_TOLERANCE * room or (excess < 0 and price == 0)
        if close or value < wanted or step == _MOST_STEPS - 1:
            break
        if excess > 0:
            low, low_is_tried = price, True
        else:
            high = price
        rise = excess / fall  # infinite where no client is partly taken
        if high == math.inf:
            price += min(rise, earned / load)
        elif low < price + rise < high:
            price += rise
        else:
            price = (low + high) / 2 if low_is_tried else low
    return price, value


@helper
def fractional_value(
    knapsacks: Knapsacks, site: int, offers: Offers, count: int, sharpness: Floats, price: Floats,
    smooth: bool, wanted: float,
) -> float:  # fmt: skip
    """The value at the best prices, which replace `price`. Below `wanted`, any prices do.

    Only without `smooth` is it a bound. Afterwards `net` is net of all prices but the last.
    """
    demand, types, value = knapsacks.demand, len(price), math.inf
    for turn in range(types * (1 if knapsacks.one_type_each else _SWEEPS)):
        kind, others = turn % types, 0.0
        for at in range(count):
            i = natural(offers.client[at])
            offers.net[at], offers.size[at] = offers.profit[at], demand[i, natural(kind)]
            offers.sharpness[at] = sharpness[i]
        for other in range(types):
            if other != kind and price[other] > 0:
                others += price[other] * knapsacks.room[site, other]
                for at in range(count):
                    offers.net[at] -= price[other] * demand[natural(offers.client[at]), other]
        room = knapsacks.room[site, kind]
        price[kind], value = best_price(offers, count, price[kind], room, smooth, wanted - others)
        value += others
        if value < wanted:
            break
    return value
