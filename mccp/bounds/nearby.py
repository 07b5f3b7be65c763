"""Find the clients that a site could serve for less than their multipliers.

Points are searched in a k-d tree whose boxes know the longest reach of their clients, so the work
follows the size of the answer. A table is read by columns.
"""

import math
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints, frozen
from mccp.problem.instance import Instance
from mccp.problem.metric import (
    FLOOR,
    MATRIX,
    SPARSE,
    SQUARED,
    Metric,
    measure,
    metric_of,
    squared_length,
)
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import helper, inlined, kernel

_LEAF_CLIENTS = 32  # at most; testing a box costs about as much as testing a few clients
_PADDING = 1 + 1e-9  # so that rounding never hides a client
_QUICK_TERMS = 10_000_000  # up to here a listing ends too soon to need a watch on the clock
_NO_ROWS, _NO_PRICES = frozen([], np.int64), frozen([])


class ClientIndex(NamedTuple):
    # Its rows are the points in the tree's order, or the matrix. For a sparse table they are the
    # distances site by site, and its keys say where each site's begin.
    metric: Metric
    client: Ints  # of each point or sparse entry; -1 where a point only fills up a leaf
    low: Floats  # the corners of the boxes. Box b is cut into 2b and 2b + 1, from box 1
    high: Floats
    has_medians: bool  # a site is a client too, which is not listed for it
    current: Ints = _NO_ROWS  # per client, where moves have a price
    move_price: Floats = _NO_PRICES


class Reach(NamedTuple):
    limit: Floats  # per client: only arcs that cost less are wanted
    length: Floats  # per point: the straight line that this allows
    longest: Floats  # per box


class Found(NamedTuple):
    client: Array
    cost: Floats


class Lists(NamedTuple):
    """For each of some sites, its clients and their costs."""

    site: Ints
    start: Ints
    client: Array
    cost: Floats


def index_of(instance: Instance) -> ClientIndex:
    index = _by_distance(instance)
    if instance.today.has_prices:
        return index._replace(current=instance.current, move_price=instance.today.move_price)
    return index


def _by_distance(instance: Instance) -> ClientIndex:
    metric, has_medians = metric_of(instance), instance.centres.are_medians
    if metric.kind < MATRIX:
        return index_of_points(metric, has_medians)
    client = np.empty(0, np.int64)
    if metric.kind == SPARSE:
        client, site = np.divmod(metric.keys[:-1], instance.n_sites)
        order = np.argsort(site, kind="stable")
        start = np.searchsorted(site[order], np.arange(instance.n_sites + 1))
        metric = metric._replace(rows=frozen(metric.rows[:, order]), keys=frozen(start, np.int64))
        client = client[order]
    return ClientIndex(metric, client, np.empty((0, 0)), np.empty((0, 0)), has_medians)


def index_of_points(metric: Metric, has_medians: bool = False) -> ClientIndex:
    n, dimensions = metric.rows.shape
    depth = max(0, math.ceil(math.log2(n / _LEAF_CLIENTS)))
    order: Array = np.arange(2**depth * math.ceil(n / 2**depth))
    columns, root = np.ascontiguousarray(metric.rows.T), np.zeros((1, dimensions))
    lows, highs = [root], [root]
    for level in range(depth + 1):
        order = order.reshape(2**level, -1)
        points = columns.take(order % n, axis=1)
        lows.append(points.min(axis=2).T)
        highs.append(points.max(axis=2).T)
        if level < depth:
            along = points[(highs[-1] - lows[-1]).argmax(axis=1), np.arange(len(order))]
            order = np.take_along_axis(order, along.argpartition(order.shape[1] // 2, axis=1), 1)
    order = order.ravel()
    low, high = (np.ascontiguousarray(np.vstack(corners)) for corners in (lows, highs))
    in_order = metric._replace(rows=frozen(metric.rows[order % n]))
    return ClientIndex(in_order, np.where(order < n, order, -1), low, high, has_medians)


def reach_of(index: ClientIndex, limit: Floats) -> Reach:
    metric, longest = index.metric, np.zeros(len(index.low))
    if metric.kind >= MATRIX:
        return Reach(limit, longest, longest)
    with np.errstate(all="ignore"):
        distance = np.minimum(limit / metric.weight, metric.reach)
        # On a sphere the straight line is shorter than the distance.
        length = np.sqrt(distance) if metric.kind == SQUARED else distance + (metric.kind == FLOOR)
    length = np.append(np.where(limit > 0, length * _PADDING, -np.inf), -np.inf)[index.client]
    count = len(longest) // 2
    longest[count:] = length.reshape(count, -1).max(axis=1)
    while count := count // 2:
        halves = longest[2 * count : 4 * count]
        longest[count : 2 * count] = np.maximum(halves[::2], halves[1::2])
    return Reach(limit, length, longest)


@kernel
def new_found(index: ClientIndex) -> Found:
    size = max(len(index.metric.weight), len(index.metric.rows)) + 1
    return Found(np.empty(size, np.int32), np.empty(size))


@helper
def near_points(index: ClientIndex, reach: Reach, site: int, extra: float, found: Found) -> int:
    """The rows of the points within their reach and `extra`, with their squared distances."""
    rows, sites, leaves = index.metric.rows, index.metric.sites, len(index.low) // 2
    leaf_size, count, box = len(rows) // leaves, 0, 1
    while box:
        gap, length = 0.0, reach.longest[box] + extra
        for axis in range(rows.shape[1]):
            here = sites[site, axis]
            gap += max(index.low[box, axis] - here, here - index.high[box, axis], 0.0) ** 2
        if gap <= length * abs(length):
            if box < leaves:
                box *= 2
                continue
            for row in range((box - leaves) * leaf_size, (box - leaves + 1) * leaf_size):
                squared, length = squared_length(rows, row, sites, site), reach.length[row] + extra
                found.client[count], found.cost[count] = row, squared
                count += squared <= length * abs(length)
        while box & 1:  # up to the next half that is still to be searched
            box >>= 1
        box += box > 0
    return count


@inlined
def _add(
    index: ClientIndex, reach: Reach, site: int, i: int, distance: float, found: Found, count: int
) -> int:
    cost = distance * index.metric.weight[i]
    if len(index.current) and index.current[i] != site:
        cost += index.move_price[i]
    found.client[count], found.cost[count] = i, cost
    own = index.has_medians and i == site
    return count + ((cost < reach.limit[i]) & (distance <= index.metric.reach) & (not own))


@helper
def gather(index: ClientIndex, reach: Reach, site: int, found: Found) -> int:
    """Fill `found` with the site's clients, and count them."""
    metric, count = index.metric, 0
    if metric.kind == MATRIX:
        for i in range(len(metric.rows)):
            count = _add(index, reach, site, i, metric.rows[i, site], found, count)
    elif metric.kind == SPARSE:
        for at in range(metric.keys[site], metric.keys[site + 1]):
            count = _add(index, reach, site, index.client[at], metric.rows[0, at], found, count)
    else:
        for at in range(near_points(index, reach, site, 0.0, found)):
            i, distance = index.client[found.client[at]], measure(metric, found.cost[at])
            count = _add(index, reach, site, i, distance, found, count)
    return count


@kernel
def _listed(index: ClientIndex, reach: Reach, sites: Ints, most: int, halt: Ints) -> Lists:
    found, start = new_found(index), np.zeros(len(sites) + 1, np.int64)
    client, cost = np.empty(0, np.int32), np.empty(0)
    for k in range(len(sites)):
        count = gather(index, reach, sites[k], found)
        end = start[k + 1] = start[k] + count
        if end > most or halt[0]:
            start[-1] = -1
            break
        if end > len(client):
            size = min(most, max(2 * end, end * len(sites) // (k + 1) * 5 // 4))
            old_client, old_cost = client, cost
            client, cost = np.empty(size, np.int32), np.empty(size)
            for at in range(start[k]):
                client[at], cost[at] = old_client[at], old_cost[at]
        for at in range(count):
            client[start[k] + at], cost[start[k] + at] = found.client[at], found.cost[at]
    return Lists(sites, start, client, cost)


def list_clients(
    index: ClientIndex, reach: Reach, sites: Ints, most: int, budget: Budget
) -> Lists | None:
    """None if there are over `most` pairs, or a long listing outlasts the budget."""
    halt, terms = np.zeros(1, np.int64), len(reach.limit) * len(sites) * max(1, index.low.shape[1])
    with budget.alarm(halt) if terms > _QUICK_TERMS else nullcontext():
        lists = _listed(index, reach, np.array(sites), most, halt)
    return lists if lists.start[-1] >= 0 else None
