"""Simulated annealing of a p-median problem, with the tables of Resende and Werneck (2007)."""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.primitives.random_numbers import below, uniform
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.runtime.compiled import helper, kernel, natural

_SWAP_WORK = 80  # a swap updates n m / p² entries several times, and a look reads p of them


class Lists(NamedTuple):
    """Each client's cheapest sites. The last column is a stand-in for all others, always open."""

    site: Array
    cost: Floats
    start: Ints  # per site, into the next two: who lists it, and at which place
    client: Array
    place: Array
    opening: Floats  # per site
    required: Flags


class _Tables(NamedTuple):
    slot: Ints  # per site: its place among the open ones, or -1
    places: Array  # per client: where in its list the first two open sites are
    gain: Floats  # per site: what opening it saves
    loss: Floats  # per slot: what closing it costs
    extra: Floats  # sites x slots: how much of that loss the site makes good


def lists_of(cost: Floats, length: int, opening: Floats, required: Flags) -> Lists:
    n, m = cost.shape
    site = np.argpartition(cost, length - 1, axis=1)[:, :length]
    site = np.take_along_axis(site, np.take_along_axis(cost, site, 1).argsort(axis=1), 1)
    listed, order = np.take_along_axis(cost, site, 1), np.argsort(site.ravel(), kind="stable")
    start = np.searchsorted(site.ravel()[order], np.arange(m + 1))
    client, place = np.divmod(order.astype(np.int32), np.int32(length))
    site = np.column_stack([site, np.full(n, m)]).astype(np.int32)
    listed = np.column_stack([listed, 2 * listed[:, -1] - listed[:, 0]])
    return Lists(site, listed, start, client, place, opening, required)


@helper
def _locate(lists: Lists, tables: _Tables, i: int) -> None:
    last, place = lists.site.shape[1] - 1, 0
    while tables.slot[natural(lists.site[i, natural(place)])] < 0:
        place += 1
    tables.places[i, 0], place = place, min(place + 1, last)
    while tables.slot[natural(lists.site[i, natural(place)])] < 0:
        place += 1
    tables.places[i, 1] = place


@helper
def _count(lists: Lists, tables: _Tables, i: int, own: int, sign: float) -> None:
    """Add the client to the tables, or take it out. `own` is the slot that serves it."""
    site, cost, first, second = (
        lists.site[i],
        lists.cost[i],
        tables.places[i, 0],
        tables.places[i, 1],
    )
    now, fallback = cost[natural(first)], cost[natural(second)]
    tables.loss[natural(own)] += sign * (fallback - now)
    for place in range(natural(second)):
        j = natural(site[place])
        tables.gain[j] += sign * max(0.0, now - cost[place])
        tables.extra[j, natural(own)] += sign * (fallback - max(now, cost[place]))


@helper
def _swap(lists: Lists, tables: _Tables, opened: int, closed: int, affected: Ints) -> None:
    count = 0
    for j in (opened, closed):
        for at in range(natural(lists.start[j]), natural(lists.start[j + 1])):
            i = natural(lists.client[at])
            if lists.place[at] <= tables.places[i, 1]:
                _count(lists, tables, i, tables.slot[lists.site[i, tables.places[i, 0]]], -1.0)
                tables.places[i, 1], affected[count] = -1, i
                count += 1
    tables.slot[opened], tables.slot[closed] = tables.slot[closed], -1
    for i in affected[:count]:
        _locate(lists, tables, i)
        _count(lists, tables, i, tables.slot[lists.site[i, tables.places[i, 0]]], 1.0)


@kernel
def anneal(
    lists: Lists, sites: Ints, best: Ints, work: int, temperature: float, stream: Array
) -> float:
    """Change the open `sites` for about `work` looks at a site. Return the cost of the `best`."""
    n, m, p = len(lists.site), len(lists.opening), len(sites)
    tables = _Tables(
        np.full(m + 1, -1),
        np.empty((n, 2), np.int32),
        np.zeros(m),
        np.zeros(p + 1),
        np.zeros((m, p + 1)),
    )
    tables.slot[m], cost, affected, upkeep = p, 0.0, np.empty(n, np.int64), np.empty(p)
    for slot in range(p):
        tables.slot[sites[slot]], best[slot] = slot, sites[slot]
        cost += lists.opening[sites[slot]]
        upkeep[slot] = -math.inf if lists.required[sites[slot]] else lists.opening[sites[slot]]
    for i in range(n):
        _locate(lists, tables, i)
        _count(lists, tables, i, tables.slot[lists.site[i, tables.places[i, 0]]], 1.0)
        cost += lists.cost[i, tables.places[i, 0]]
    lowest, swap_work = cost, 1 + _SWAP_WORK * n * m // p**3
    while work > 0:
        j, work = below(stream, m), work - 1
        if tables.slot[j] >= 0:
            continue
        saving, extra = tables.gain[j] - lists.opening[j], tables.extra[j]
        allowed, passing = saving - temperature * math.log(1.0 - uniform(stream)), 0
        for slot in range(p):
            passing += tables.loss[slot] - upkeep[slot] - extra[slot] < allowed
        if passing == 0:
            continue
        slot, passing = -1, 1 + below(stream, passing)
        while passing:
            slot += 1
            passing -= tables.loss[slot] - upkeep[slot] - extra[slot] < allowed
        cost += tables.loss[slot] - upkeep[slot] - extra[slot] - saving
        _swap(lists, tables, j, sites[slot], affected)
        sites[slot], upkeep[slot], work = j, lists.opening[j], work - swap_work
        if cost < lowest:
            lowest = cost
            for slot in range(p):
                best[slot] = sites[slot]
    return lowest
