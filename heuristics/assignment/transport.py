"""The exact assignment of equal demands to fixed centres, within limits on each centre's count.

It is a min-cost flow, solved by successive shortest paths on a graph of the clusters alone
(Tokuyama and Nakano 1995). An edge moves the one client for whom that costs least. The dual values
are a price per cluster: positive where it is full, and negative where it is at its minimum.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mccp.heuristics.primitives.member_lists import unlink
from mccp.problem.arrays import Array, Floats, Ints
from mccp.runtime.compiled import helper, inlined, kernel, natural, record_type

_NOBODY = -1
_BLOCK_SHARE = 0.25  # blocks per root of a cluster's size; see `_Edges`
_NODE = record_type([
    ("price", "f8"), ("distance", "f8"), ("excess", "i8"), ("quota", "i8"), ("parent", "i8"),
    ("closed", "i8"), ("listed", "i8"),
])  # fmt: skip


class _Edges(NamedTuple):
    """The cheapest move between each two clusters.

    A cluster's members are kept in blocks, so that one who leaves costs a look at only its block.
    """

    first: Ints  # clusters x blocks: linked lists of the members
    following: Ints
    step: Floats  # clusters x (blocks + 1) x clusters: by block, and last for the whole cluster
    mover: Array


@helper
def _note_moves(cost: Floats, edges: _Edges, i: int, c: int, block: int) -> None:
    own, step, mover = cost[i, c], edges.step[c, block], edges.mover[c, block]
    row = cost[i]
    for other in range(len(row)):
        change = row[natural(other)] - own
        cheaper = change < step[natural(other)]
        mover[natural(other)] = i if cheaper else mover[natural(other)]
        step[natural(other)] = change if cheaper else step[natural(other)]


@inlined
def _merge_blocks(edges: _Edges, c: int, other: int) -> None:
    blocks, best = edges.first.shape[1], 0
    for block in range(1, blocks):
        best = block if edges.step[c, block, other] < edges.step[c, best, other] else best
    edges.step[c, blocks, other] = edges.step[c, best, other]
    edges.mover[c, blocks, other] = edges.mover[c, best, other]


@helper
def _list_edges(cost: Floats, edges: _Edges, c: int) -> None:
    for block in range(edges.first.shape[1]):
        for other in range(cost.shape[1]):
            edges.step[c, block, other], edges.mover[c, block, other] = math.inf, _NOBODY
        i = edges.first[c, block]
        while i >= 0:
            _note_moves(cost, edges, i, c, block)
            i = edges.following[i]
    for other in range(cost.shape[1]):
        _merge_blocks(edges, c, other)


@helper
def _leave(cost: Floats, edges: _Edges, i: int, c: int) -> None:
    block = i % edges.first.shape[1]
    unlink(edges.first[c], edges.following, block, i)
    for other in range(cost.shape[1]):
        if edges.mover[c, block, other] == i and other != c:
            lowest, best, member = math.inf, _NOBODY, edges.first[c, block]
            while member >= 0:
                if cost[member, other] - cost[member, c] < lowest:
                    lowest, best = cost[member, other] - cost[member, c], member
                member = edges.following[member]
            edges.step[c, block, other], edges.mover[c, block, other] = lowest, best
            _merge_blocks(edges, c, other)


@helper
def _shortest_path(
    cost: Floats, least: Ints, most: Ints, edges: _Edges, nodes: Array, origin: int
) -> int:
    """Dijkstra's algorithm, to the nearest node that lacks a client. It raises the prices too.

    The last node is the sink, through which one cluster's quota passes to another.
    """
    sink, whole, c = len(nodes) - 1, edges.first.shape[1], origin
    for node in nodes:
        node.distance, node.closed = math.inf, 0
    nodes[origin].distance = 0.0
    while nodes[c].excess >= 0:
        nodes[c].closed = 1
        if c != sink and not nodes[c].listed:
            _list_edges(cost, edges, c)
            nodes[c].listed = 1
        reached, price, nearest, lowest = nodes[c].distance, nodes[c].price, _NOBODY, math.inf
        for other in range(sink + 1):
            node = nodes[natural(other)]
            if node.closed:
                continue
            if c == sink:
                step = 0.0 if node.quota > least[other] else math.inf
            elif other == sink:
                step = 0.0 if nodes[c].quota < most[c] else math.inf
            else:
                step = edges.step[c, whole, natural(other)]
            distance = reached + max(0.0, step + node.price - price)
            if distance < node.distance:
                node.distance, node.parent = distance, c
            if node.distance < lowest or (node.distance == lowest < math.inf and node.excess < 0):
                nearest, lowest = other, node.distance
        if nearest < 0:
            return _NOBODY
        c = nearest
    for node in nodes:
        node.price += nodes[c].distance - node.distance if node.closed else 0.0
    return c


@helper
def _augment(cost: Floats, edges: _Edges, nodes: Array, label: Ints, origin: int, end: int) -> None:
    sink, whole, c = len(nodes) - 1, edges.first.shape[1], end
    nodes[origin].excess -= 1
    nodes[end].excess += 1
    while c != origin:
        source = nodes[c].parent
        if c == sink:
            nodes[source].quota += 1
        elif source == sink:
            nodes[c].quota -= 1
        else:
            i = edges.mover[source, whole, c]
            _leave(cost, edges, i, source)
            edges.following[i], edges.first[c, i % whole] = edges.first[c, i % whole], i
            label[i] = c
            if nodes[c].listed:
                _note_moves(cost, edges, i, c, i % whole)
                _note_moves(cost, edges, i, c, whole)
        c = source


@inlined
def cheapest(cost: Floats, price: Floats, i: int, own: int) -> int:
    """The client's cheapest cluster at these prices. In a tie it stays in its `own`."""
    lowest = cost[i, own] + price[own]
    for c in range(len(price)):
        if cost[i, natural(c)] + price[natural(c)] < lowest:
            own, lowest = c, cost[i, natural(c)] + price[natural(c)]
    return own


@kernel
def assign(cost: Floats, least: Ints, most: Ints, price: Floats, label: Ints, halt: Ints) -> bool:
    """Overwrite `label` and `price` with the optimum; good prices to start from make it quick.

    `cost` is clients x clusters, and infinite for a forbidden pair. False, with labels that mean
    nothing, if there is no assignment or `halt` was set.
    """
    n, p = cost.shape
    blocks = 1 + int(_BLOCK_SHARE * math.sqrt(n / p))
    first, following = np.full((p, blocks), _NOBODY), np.empty(n, np.int64)
    shape = p, blocks + 1, p
    nodes: Any = np.zeros(p + 1, _NODE)
    edges = _Edges(first, following, np.empty(shape), np.empty(shape, np.int32))
    for i in range(n):
        c = label[i] = cheapest(cost, price, i, label[i])
        if cost[i, c] == math.inf:
            return False
        following[i], first[c, i % blocks] = first[c, i % blocks], i
        nodes[c].excess += 1
    nodes[p].excess = -n
    for c in range(p):
        if least[c] > most[c]:
            return False
        wanted = most[c] if price[c] > 0 else least[c] if price[c] < 0 else nodes[c].excess
        nodes[c].price, nodes[c].quota = price[c], min(max(wanted, least[c]), most[c])
        nodes[c].excess -= nodes[c].quota
        nodes[p].excess += nodes[c].quota
    waiting = True
    while waiting:  # each origin in turn, so that the prices rise evenly
        waiting = False
        for origin in range(p + 1):
            if nodes[origin].excess > 0:
                end = _shortest_path(cost, least, most, edges, nodes, origin)
                if end < 0 or halt[0]:
                    return False
                _augment(cost, edges, nodes, label, origin, end)
                waiting = True
    for c in range(p):
        value = nodes[c].price - nodes[p].price
        binding = nodes[c].quota == (most[c] if value > 0 else least[c])
        price[c] = value if binding else 0.0
    return True
