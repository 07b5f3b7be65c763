"""Join each unit that must be in a zone to that zone's root, by a corridor of units.

Corridors that need the same unit negotiate: each time one is taken from another, it gets dearer
for all (McMurchie and Ebeling 1995).
"""

import heapq

import numpy as np

from mccp.heuristics.territories.state import UnitGraph, left_out
from mccp.problem.arrays import Flags, Ints
from mccp.problem.metric import FORBIDDEN_SHARE, arc_cost
from mccp.runtime.compiled import helper, kernel

_ROUNDS = 60
# What a corridor pays for a unit: of its own zone, of another's corridor, one with a link, and one
# out of reach.
_OWN_GROUND, _CROSSING, _BREAKING_A_LINK, _OUT_OF_REACH = 0.05, 3.0, 30.0, 50.0


@helper
def _spread(graph: UnitGraph, label: Ints, joined: Flags, queue: Ints, count: int) -> None:
    """Mark all that the first `count` units of the queue reach within their zones."""
    head = 0
    while head < count:
        unit, head = queue[head], head + 1
        for edge in range(graph.first_neighbour[unit], graph.first_neighbour[unit + 1]):
            other = graph.neighbour[edge]
            if label[other] == label[unit] and not joined[other]:
                joined[other], queue[count], count = True, other, count + 1


@kernel
def lay_corridors(
    graph: UnitGraph, label: Ints, roots: Ints, is_fixed: Flags, is_linked: Flags
) -> None:
    """Change `label`, but not where it `is_fixed`, until these units reach their roots."""
    n = len(label)
    joined, in_corridor, toll = np.zeros(n, np.bool_), np.zeros(n, np.bool_), np.ones(n)
    queue, before, seen, search = np.empty(n, np.int64), np.empty(n, np.int64), np.zeros(n), 0
    dear = FORBIDDEN_SHARE * graph.metric.forbidden_cost
    for _ in range(_ROUNDS):
        for unit in range(n):
            joined[unit] = False
        for place in range(len(roots)):
            queue[place], joined[roots[place]] = roots[place], True
        _spread(graph, label, joined, queue, len(roots))
        laid = 0
        for start in range(n):
            is_bound = (is_fixed[start] or is_linked[start]) and not graph.is_exempt[start]
            if joined[start] or not is_bound or not 0 <= label[start] < left_out(graph):
                continue
            zone, search, end = label[start], search + 1, -1
            heap, seen[start], before[start] = [(0.0, start)], search, -1
            while heap and end < 0:
                way, unit = heapq.heappop(heap)
                for edge in range(graph.first_neighbour[unit], graph.first_neighbour[unit + 1]):
                    other = graph.neighbour[edge]
                    if seen[other] == search or (is_fixed[other] and label[other] != zone):
                        continue
                    seen[other], before[other], step = search, unit, toll[other]
                    if label[other] == zone:
                        end, step = other if joined[other] else end, _OWN_GROUND * step
                    elif in_corridor[other]:
                        step += _CROSSING
                    if label[other] != zone and is_linked[other]:
                        step += _BREAKING_A_LINK
                    if not graph.centred and arc_cost(graph.metric, other, zone) > dear:
                        step += _OUT_OF_REACH
                    heapq.heappush(heap, (way + step, other))
            count = 0
            while end >= 0:
                toll[end] += in_corridor[end] and label[end] != zone
                label[end], in_corridor[end], joined[end] = zone, True, True
                queue[count], count, end = end, count + 1, before[end]
            _spread(graph, label, joined, queue, count)
            laid += count
        if not laid:
            return
