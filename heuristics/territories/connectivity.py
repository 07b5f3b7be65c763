"""What a zone loses with one of its units, and how to make any plan connected."""

import numpy as np

from mccp.heuristics.territories.state import (
    UnitGraph,
    Zones,
    breach_with,
    left_out,
    rebuild,
    total_excess,
    unit_cost,
)
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.runtime.compiled import helper, inlined, kernel

# A search for the way around a unit gives up after so many units, and a branch is no larger.
FARTHEST_SEARCH = 96


@inlined
def branch_of(graph: UnitGraph, zones: Zones, unit: int, seen: Ints, queue: Ints) -> int:
    """How many units hang on this one alone; they are at the start of `queue`. -1 if too many.

    The last entry of `seen` counts the searches, so that the others never need to be cleared.
    """
    zone, first, last = (
        zones.label[unit],
        graph.first_neighbour[unit],
        graph.first_neighbour[unit + 1],
    )
    before, unreached, count, has_trunk = seen[-1], 0, 0, False
    for place in range(first, last):
        if zones.label[graph.neighbour[place]] == zone:
            seen[graph.neighbour[place]] = -before - 1
            unreached += 1
    for place in range(first, last):
        start = graph.neighbour[place]
        if seen[start] != -before - 1:
            continue
        seen[-1] += 1
        mark, head, tail, joins_trunk, is_trunk = seen[-1], count, count + 1, False, False
        seen[start], queue[count], unreached = mark, start, unreached - 1
        while head < tail and not joins_trunk and tail - count <= FARTHEST_SEARCH:
            if not (unreached or has_trunk):
                return count  # all that is left is one piece
            is_trunk |= queue[head] == graph.home[zone]
            for edge in range(
                graph.first_neighbour[queue[head]], graph.first_neighbour[queue[head] + 1]
            ):
                other = graph.neighbour[edge]
                if other == unit or zones.label[other] != zone or seen[other] == mark:
                    continue
                if seen[other] > before:
                    joins_trunk = True
                    continue
                unreached -= seen[other] == -before - 1
                seen[other], queue[tail], tail = mark, other, tail + 1
            head += 1
        if joins_trunk:
            continue
        if is_trunk or head < tail or not (unreached or has_trunk):
            if has_trunk:
                return -1
            has_trunk = True
        else:
            count = tail
    return count


@kernel
def mend(graph: UnitGraph, zones: Zones, roots: Ints) -> None:
    """Each root keeps the piece of its zone that it lies in, and those pieces grow over the rest.

    A unit labelled -1 has no zone. What no zone can reach is left out.
    """
    label, n = zones.label, len(zones.label)
    queue, kept, count = np.empty(n, np.int64), np.zeros(n, np.bool_), len(roots)
    for place in range(count):
        queue[place], kept[roots[place]] = roots[place], True
    for growing in range(2):
        head = 0
        while head < count:
            unit, head = queue[head], head + 1
            for edge in range(graph.first_neighbour[unit], graph.first_neighbour[unit + 1]):
                other = graph.neighbour[edge]
                if kept[other] or label[other] == left_out(graph):
                    continue
                if label[other] == label[unit] or (growing and not _stays(graph, label, other)):
                    if label[other] != label[unit]:
                        label[other] = _cheapest_beside(graph, zones, other, kept, label[unit])
                    queue[count], kept[other], count = other, True, count + 1
    for unit in range(n):
        if not (kept[unit] or _stays(graph, label, unit)):
            label[unit] = left_out(graph)


@inlined
def _stays(graph: UnitGraph, label: Ints, unit: int) -> bool:
    return bool(graph.is_exempt[unit] and label[unit] >= 0)


@helper
def _cheapest_beside(graph: UnitGraph, zones: Zones, unit: int, kept: Flags, best: int) -> int:
    if graph.centred:  # the centroids are not known yet
        return best
    for edge in range(graph.first_neighbour[unit], graph.first_neighbour[unit + 1]):
        zone = zones.label[graph.neighbour[edge]]
        if kept[graph.neighbour[edge]] and unit_cost(graph, zones, unit, zone) < unit_cost(
            graph, zones, unit, best
        ):
            best = zone
    return best


@kernel
def measure(graph: UnitGraph, zones: Zones) -> tuple[Floats, Floats]:
    """Per zone of the labels: its cost, and its excess of load or breach of the rules on sites."""
    rebuild(graph, zones)
    excesses = np.zeros(len(zones.size))
    for zone in range(len(excesses)):
        if zones.size[zone]:
            excesses[zone] = total_excess(graph, zones, zone)
            if graph.site_rules.apply and zone != left_out(graph):
                excesses[zone] += breach_with(graph, zones, zone, zone)
    return zones.cost, excesses
