"""One cooling of simulated annealing on some neighbouring zones.

Each round lists the units on the borders, tries moves from them, and then adjusts the prices of
the loads, so that a falling share of the zones is outside its limits.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.primitives.random_numbers import below, uniform
from mccp.heuristics.territories.moves import (
    BROKEN,
    COST,
    Workspace,
    drawn_threshold,
    try_chain,
    try_site,
)
from mccp.heuristics.territories.state import (
    UnitGraph,
    Zones,
    excess,
    left_out,
    rebuild,
    total_excess,
    unit_cost,
)
from mccp.problem.arrays import Array, Ints
from mccp.runtime.compiled import helper, kernel

_STEPS_PER_BORDER_UNIT = 3
# Prices, in typical changes of cost per typical demand.
_FIRST_PRICE, _HIGHEST_PRICE = 1.5, 1e9
_PRICE_RISE, _FASTEST_RISE = 80.0, 0.3  # of its logarithm: over a whole cooling, and in one round
_STRICT_FROM = 0.95  # of the cooling; from here on, prices only rise
_SETTLING = 0.3  # until here the plan is still the start, or far from any good one
_WATCHED_UNITS = 2000  # of more, a new best plan is copied only between rounds


class Cooling(NamedTuple):
    """The temperatures are in typical changes of cost."""

    steps: int
    hottest: float
    coldest: float
    sites_move_from: float  # this share of the steps on
    broken_share: float  # of the zones at first; it falls to nothing
    lowest_price: float


@kernel
def cool(
    graph: UnitGraph,
    zones: Zones,
    space: Workspace,
    units: Ints,
    members: Ints,
    cooling: Cooling,
    halt: Array,
) -> None:
    """The `units` of the zones `members` end with the best labels that the cooling has met."""
    rebuild(graph, zones)
    best, least_excess, least_cost = np.empty(len(units), np.int64), math.inf, math.inf
    for zone in range(len(space.active)):
        space.active[zone] = False
    for zone in members:
        space.active[zone] = True
    scale, done = _typical_change(graph, zones, units), 0
    for zone in members:
        for k in range(len(graph.typical)):
            space.price[zone, k] = _FIRST_PRICE * scale
    while True:
        progress = 1.0 if halt[0] else min(1.0, done / cooling.steps)
        temperature = scale * cooling.hottest * (cooling.coldest / cooling.hottest) ** progress
        if progress >= cooling.sites_move_from and not graph.centred:
            _move_sites(graph, zones, space, members, temperature)
        count, over = (
            _list_borders(graph, zones, space, units, members),
            _add_up(graph, zones, space, members),
        )
        cost = space.totals[COST]
        if progress >= _SETTLING and (
            over < least_excess or (over == least_excess and cost < least_cost)
        ):
            least_excess, least_cost = over, cost
            _copy_labels(zones, units, best)
        if progress == 1:
            break
        steps = _STEPS_PER_BORDER_UNIT * count
        done += steps + len(units) // 4 + 1
        _adjust_prices(
            graph, zones, space, members, scale, progress, steps / cooling.steps, cooling
        )
        watched = progress >= _SETTLING and len(units) <= _WATCHED_UNITS
        for _ in range(steps):
            unit = space.border[below(space.stream, count)]
            made = try_chain(graph, zones, space, unit, temperature, scale)
            if (
                made
                and watched
                and not space.totals[BROKEN]
                and (least_excess or space.totals[COST] < least_cost)
            ):
                least_excess, least_cost = 0.0, space.totals[COST]
                _copy_labels(zones, units, best)
    for place in range(len(units)):
        zones.label[units[place]] = best[place]


@helper
def _copy_labels(zones: Zones, units: Ints, copy: Ints) -> None:
    for place in range(len(units)):
        copy[place] = zones.label[units[place]]


@helper
def _typical_change(graph: UnitGraph, zones: Zones, units: Ints) -> float:
    """The mean change of cost when a unit crosses a border."""
    total, count = 0.0, 0
    for unit in units:
        zone = zones.label[unit]
        for edge in range(graph.first_neighbour[unit], graph.first_neighbour[unit + 1]):
            other = zones.label[graph.neighbour[edge]]
            if other != zone:
                change = abs(
                    unit_cost(graph, zones, unit, other) - unit_cost(graph, zones, unit, zone)
                )
                if change < graph.metric.forbidden_cost / 2:
                    total, count = total + change, count + 1
    return total / count if total else graph.metric.forbidden_cost / (len(zones.label) * 100)


@helper
def _list_borders(
    graph: UnitGraph, zones: Zones, space: Workspace, units: Ints, members: Ints
) -> int:
    for zone in members:
        space.run[zone, 0] = space.run[zone, 1] = 0
    count = 0
    for unit in units:
        zone, on_border = (
            zones.label[unit],
            graph.may_leave_out and zones.label[unit] != left_out(graph),
        )
        for edge in range(graph.first_neighbour[unit], graph.first_neighbour[unit + 1]):
            on_border |= zones.label[graph.neighbour[edge]] != zone
        if on_border:
            space.queue[count], count = unit, count + 1
            space.run[zone, 1] += 1
    start = 0
    for zone in members:
        length = space.run[zone, 1]
        space.run[zone, 0], space.run[zone, 1], start = start, start, start + length
    for place in range(count):
        zone = zones.label[space.queue[place]]
        space.border[space.run[zone, 1]] = space.queue[place]
        space.run[zone, 1] += 1
    return count


@helper
def _add_up(graph: UnitGraph, zones: Zones, space: Workspace, members: Ints) -> float:
    """Set the workspace's totals, and return the excess of all loads."""
    space.totals[COST], space.totals[BROKEN], over = 0.0, 0.0, 0.0
    for zone in members:
        own = total_excess(graph, zones, zone)
        space.totals[COST] += zones.cost[zone]
        space.totals[BROKEN] += own > 0
        over += own
    return over


@helper
def _adjust_prices(
    graph: UnitGraph,
    zones: Zones,
    space: Workspace,
    members: Ints,
    scale: float,
    progress: float,
    length: float,
    cooling: Cooling,
) -> None:
    """`length` is the round's share of the cooling."""
    broken = cooling.broken_share * max(0.0, 1 - progress / _STRICT_FROM)
    rate = min(_FASTEST_RISE, _PRICE_RISE * length)
    rise, fall = math.exp(rate), math.exp(-rate * broken / (1 - broken))
    for zone in members:
        for k in range(len(graph.typical)):
            price = space.price[zone, k] * (rise if excess(graph, zones, zone, k) else fall)
            space.price[zone, k] = min(
                max(price, cooling.lowest_price * scale), _HIGHEST_PRICE * scale
            )


@helper
def _move_sites(
    graph: UnitGraph, zones: Zones, space: Workspace, members: Ints, temperature: float
) -> None:
    """Each zone tries a site next to its own, or one anywhere inside it."""
    for place in range(len(members)):
        zone = members[place]
        if graph.required[zone]:
            continue
        unit, first = graph.home[zone], graph.first_neighbour[graph.home[zone]]
        degree = graph.first_neighbour[unit + 1] - first
        if degree and uniform(space.stream) < 0.5:
            unit = graph.neighbour[first + below(space.stream, degree)]
        else:
            member, met = zones.first[zone], 0
            while member >= 0:
                if graph.first_site[member + 1] > graph.first_site[member]:
                    met += 1
                    unit = member if below(space.stream, met) == 0 else unit
                member = zones.following[member]
        threshold = drawn_threshold(space, temperature)
        members[place] = try_site(graph, zones, space, zone, unit, threshold)
