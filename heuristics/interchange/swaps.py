"""Simulated annealing of the open sites, keeping each client's two cheapest (Whitaker 1983).

A step opens a site, closes one, or does both. Where p is given, the number still varies a little,
at a price for each centre that steers it back. So a centre can go from one end of the map to the
other, although only its two neighbourhoods are ever looked at.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.interchange.lists import Lists
from mccp.heuristics.primitives.random_numbers import below, uniform
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.runtime.compiled import helper, inlined, kernel, natural, record_type

_CLIENT = record_type([("first", "f8"), ("second", "f8"), ("site", "i8")])
_NO_SITE = -1


class Steering(NamedTuple):
    centres: int  # 0 if any number may open
    stiffness: float  # what the price rises by for each centre too many; infinite allows none
    price: Floats  # one number, which the search learns


class _State(NamedTuple):
    client: Array
    slot: Ints  # per site: its place in `sites`, or -1
    sites: Ints  # the open ones first
    loss: Floats  # per site: what its clients would pay more without it
    regained: Floats  # how much of that loss a new site makes good
    touched: Ints


@inlined
def _locate(lists: Lists, state: _State, i: int) -> None:
    client, last, place = state.client[i], lists.site.shape[1] - 1, 0
    while state.slot[natural(lists.site[i, natural(place)])] < 0:
        place += 1
    client.site, client.first = lists.site[i, place], lists.cost[i, place]
    place = min(place + 1, last)
    while state.slot[natural(lists.site[i, natural(place)])] < 0:
        place += 1
    client.second = lists.cost[i, place]
    state.loss[natural(client.site)] += client.second - client.first


@helper
def _flip(lists: Lists, state: _State, j: int, count: int) -> int:
    """Open or close a site, and return the new number of open ones."""
    if state.slot[j] < 0:
        state.slot[j], state.sites[count], count = count, j, count + 1
    else:
        count -= 1
        last = state.sites[count]
        state.sites[state.slot[j]], state.slot[last] = last, state.slot[j]
        state.slot[j] = -1
    for at in range(natural(lists.start[j]), natural(lists.start[j + 1])):
        i = natural(lists.client[at])
        client = state.client[i]
        if lists.client_cost[at] <= client.second:
            state.loss[natural(client.site)] -= client.second - client.first
            _locate(lists, state, i)
    return count


@inlined
def _gain(lists: Lists, state: _State, j: int) -> tuple[float, int]:
    """Return what opening the site saves, and how many centres it has `touched`."""
    gain, touched = 0.0, 0
    for at in range(natural(lists.start[j]), natural(lists.start[j + 1])):
        client, cost = state.client[natural(lists.client[at])], lists.client_cost[at]
        if cost < client.second:
            own = natural(client.site)
            if state.regained[own] == 0:
                state.touched[touched], touched = own, touched + 1
            state.regained[own] += client.second - max(cost, client.first) + 1e-300
            gain += max(0.0, client.first - cost)
    return gain, touched


@inlined
def _partner(
    lists: Lists, state: _State, touched: int, allowed: float, stream: Array
) -> tuple[int, float]:
    """Return a random one of the touched centres whose closing costs less, and that cost."""
    chosen, change, passing = _NO_SITE, 0.0, 0
    for place in range(touched):
        own = natural(state.touched[place])
        if own < len(lists.opening) and not lists.required[own]:
            loss = state.loss[own] - state.regained[own] - lists.opening[own]
            if loss < allowed:
                passing += 1
                if passing == 1 or below(stream, passing) == 0:
                    chosen, change = own, loss
        state.regained[own] = 0.0
    return chosen, change


@kernel
def anneal(
    lists: Lists, is_open: Flags, best: Flags, sweeps: int, temperature: float,
    steering: Steering, stream: Array,
) -> float:  # fmt: skip
    """Try each site `sweeps` times. Return the cost of the `best`, or infinity if it has none."""
    n, m = len(lists.site), len(lists.opening)
    state = _State(
        np.empty(n, _CLIENT), np.full(m + 1, -1), np.empty(m, np.int64), np.zeros(m + 1),
        np.zeros(m + 1), np.empty(m + 2, np.int64),
    )  # fmt: skip
    state.slot[m], cost, count = m, 0.0, 0
    for j in range(m):
        best[j] = is_open[j]
        if is_open[j]:
            state.slot[j], state.sites[count], count = count, j, count + 1
            cost += lists.opening[j]
    for i in range(n):
        _locate(lists, state, i)
        cost += state.client[i].first
    lowest = cost if steering.centres in (0, count) else math.inf
    # The sites that have changed since the best solution, as copying all would take too long.
    changed, is_changed, changes = np.empty(m, np.int64), np.zeros(m, np.bool_), 0
    for step in range(sweeps * m):
        j, opened, closed, change = step % m, _NO_SITE, _NO_SITE, 0.0
        surplus = count - steering.centres if steering.centres else 0
        if surplus:
            steering.price[0] += steering.stiffness * surplus / m
        allowed = -temperature * math.log(1.0 - uniform(stream))
        if state.slot[j] >= 0:
            change = state.loss[j] - lists.opening[j]
            refund = steering.price[0] + steering.stiffness * (surplus - 0.5)
            if change - refund < allowed and count > 1 and not lists.required[j]:
                closed = j
        else:
            gain, touched = _gain(lists, state, j)
            far = state.sites[below(stream, count)]
            if state.regained[far] == 0:
                state.touched[touched], touched = far, touched + 1
            change = lists.opening[j] - gain
            closed, loss = _partner(lists, state, touched, allowed - change, stream)
            price = steering.price[0] + steering.stiffness * (surplus + 0.5)
            if change + price < allowed and (closed < 0 or price < loss):
                opened, closed = j, _NO_SITE
            elif closed >= 0:
                opened, change = j, change + loss
        if opened == closed:
            continue
        for site in (opened, closed):
            if site >= 0:
                count, is_open[site] = _flip(lists, state, site, count), not is_open[site]
                if not is_changed[site]:
                    is_changed[site], changed[changes], changes = True, site, changes + 1
        cost += change
        if cost < lowest and steering.centres in (0, count):
            for place in range(changes):
                site = changed[place]
                best[site], is_changed[site] = is_open[site], False
            lowest, changes = cost, 0
    return lowest


def temperature_unit(first: Floats, second: Floats, centres: int) -> float:
    """Return a client's usual step to its second site, times the root of a cluster's size."""
    step = np.minimum(second - first, np.quantile(second, 0.95))
    return float(step.mean() * np.sqrt(len(step) / max(1, centres)))
