"""The iterative clustering and the analyser of Clustering Search.

The papers' clusters of solutions are called areas here, apart from the clusters of clients.
"""

import math
from typing import NamedTuple

from mccp.heuristics.annealing.state import Search
from mccp.heuristics.papers.annealing import try_move
from mccp.heuristics.papers.location_allocation import locate_and_allocate
from mccp.heuristics.papers.medians import load_solution, penalised_cost, store_solution
from mccp.heuristics.papers.relinking import relink_towards
from mccp.problem.arrays import Array, Floats, Ints
from mccp.runtime.compiled import helper, inlined, kernel

# The last rows of `sites` and `labels`, after the areas' centres.
GENERATED, BEST = -2, -1


class Areas(NamedTuple):
    sites: Array
    labels: Array
    value: Floats
    density: Ints
    searched: Array  # the centre is a local optimum already
    counters: Ints  # solutions seen, local searches run, the area that was last active
    pairs: Ints
    costs: Floats
    by_centroids: bool  # the 2010 paper, for CCCP
    interval: int  # NS
    threshold: float  # PD * NS / number of areas


@inlined
def _nearest_area(a: Areas) -> int:
    """The centre with the fewest points assigned to another median."""
    best, fewest = 0, a.labels.shape[1] + 1
    for area in range(len(a.density)):
        differences = 0
        for i in range(a.labels.shape[1]):
            median = a.sites[GENERATED, a.labels[GENERATED, i]]
            differences += a.sites[area, a.labels[area, i]] != median
        if differences < fewest:
            best, fewest = area, differences
    return best


@inlined
def _copy(a: Areas, source: int, target: int) -> None:
    for c in range(a.sites.shape[1]):
        a.sites[target, c] = a.sites[source, c]
    for i in range(a.labels.shape[1]):
        a.labels[target, i] = a.labels[source, i]
    a.value[target] = a.value[source]


@helper
def _assimilate(generator: Search, s: Search, a: Areas) -> int:
    """Iterative clustering: the nearest centre moves to the best solution on a path."""
    store_solution(generator, a.sites[GENERATED], a.labels[GENERATED])
    a.value[GENERATED] = penalised_cost(generator)
    area = _nearest_area(a)
    origin, guide = (area, GENERATED) if a.by_centroids else (GENERATED, area)
    before = a.value[area]
    load_solution(s, a.sites[origin], a.labels[origin])
    found = relink_towards(s, a.sites[guide], a.pairs, math.inf, a.sites[area], a.labels[area])
    a.value[area] = found if found < math.inf else before
    if a.value[GENERATED] < a.value[area] - s.totals[0].epsilon:
        _copy(a, GENERATED, area)
    if abs(a.value[area] - before) > s.totals[0].epsilon:
        a.searched[area] = 0
    return area


@inlined
def _is_promising(a: Areas, area: int) -> bool:
    """The analyser: has this area drawn more than its share of the interval's solutions?"""
    a.density[area] += 1
    promising = a.density[area] >= a.threshold
    if promising:
        a.density[area] = 0
    a.counters[0] += 1
    for other in range(len(a.density) if a.counters[0] % a.interval == 0 else 0):
        a.density[other] = 0
    return promising


@kernel
def search_area(s: Search, a: Areas, area: int) -> None:
    """Run the local search on a centre, and keep the outcome if it is the best so far."""
    if a.searched[area]:
        return
    load_solution(s, a.sites[area], a.labels[area])
    value = locate_and_allocate(s, a.by_centroids, a.costs)
    store_solution(s, a.sites[area], a.labels[area])
    a.value[area], a.searched[area] = penalised_cost(s), 1
    a.counters[1] += 1
    if value < a.value[BEST]:
        _copy(a, area, BEST)
        a.value[BEST] = value


@kernel
def generate(
    generator: Search, s: Search, a: Areas, temperature: float, moves: int, each_move: bool,
    at_end: bool,
) -> None:  # fmt: skip
    """Anneal, passing on the solution after each move, or only after the last."""
    for move in range(moves):
        changed = try_move(generator, temperature)
        if s.halt[0] or not (each_move or (at_end and move == moves - 1)):
            continue
        # The same solution again would only walk the same path again.
        if changed or not each_move:
            a.counters[2] = _assimilate(generator, s, a)
        if _is_promising(a, a.counters[2]):
            search_area(s, a, a.counters[2])


@kernel
def value_of(s: Search, sites: Array, labels: Array) -> float:
    """Take up a solution, and return its value by medians."""
    load_solution(s, sites, labels)
    return penalised_cost(s)
