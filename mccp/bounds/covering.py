"""Choose the most valuable sites that together hold the demand (Görtz and Klose 2012).

Where the cheapest number of sites opens and their capacities differ, the relaxation would buy just
the part of a site that it needs. Whole sites must cover the demand, which is a knapsack problem.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.knapsack import Coupling, Items, new_items, pack
from mccp.problem.arrays import Array, Floats, Ints
from mccp.runtime.compiled import helper, kernel

FREE, OPEN, SHUT = range(3)


class Cover(NamedTuple):
    """`size` is empty where the sites are only counted."""

    size: Floats  # these three count the lists, not the sites
    state: Array
    taken: Array
    needed: float
    items: Items
    coupling: Coupling  # none


def new_cover(size: Floats, needed: float, required: Array) -> Cover:
    nothing, no_rows, demand = np.empty(0), np.empty(0, np.int64), np.empty((0, 0))
    demand.flags.writeable = False  # as an instance's, so that `pack` is compiled once
    coupling = Coupling(np.empty(0, np.int32), demand, nothing, no_rows, no_rows, nothing, no_rows)
    state = np.where(required[: len(size)], OPEN, FREE).astype(np.int8)
    return Cover(size, state, np.zeros_like(state), needed, new_items(len(size), 0), coupling)


@helper
def best_cover(cover: Cover, value: Floats) -> float:
    """An upper bound on what a cover earns, or -inf. `taken` marks the best that was found."""
    items, earned, short, count = cover.items, 0.0, cover.needed, 0
    for k in range(len(value)):
        cover.taken[k] = cover.state[k] == OPEN or (cover.state[k] == FREE and value[k] > 0)
        if cover.taken[k]:
            earned, short = earned + value[k], short - cover.size[k]
    if short <= 0:
        return earned
    for k in range(len(value)):
        free = cover.state[k] == FREE and not cover.taken[k]
        if free and value[k] > -math.inf and cover.size[k] > 0:
            items.profit[count], items.weight[count] = value[k], min(cover.size[k], short)
            items.place[count], items.taken[count], count = k, 0, count + 1
    earned += pack(items, count, math.inf, short, cover.coupling, -math.inf)
    for item in range(count):
        cover.taken[items.place[item]] = items.taken[item]
    return earned


@kernel
def flipped_earnings(cover: Cover, value: Floats, chosen: Ints) -> Floats:
    """For each site, the most that is earned if it must close where `chosen`, and else open."""
    earned = np.full(len(value), -math.inf)
    for k in range(len(value)):
        if cover.state[k] == FREE:
            cover.state[k] = SHUT if chosen[k] else OPEN
            earned[k] = best_cover(cover, value)
            cover.state[k] = FREE
    return earned
