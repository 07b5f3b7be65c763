"""Find loads that fit, whatever the distances: where a search among neighbours finds none.

It is simulated annealing of the excess alone. A move trades up to two clients of a cluster for up
to two of any other.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.layouts.layout import Layout, central_members
from mccp.heuristics.primitives.member_lists import unlink
from mccp.heuristics.primitives.overload import overload
from mccp.heuristics.primitives.random_numbers import below, new_stream, uniform
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.metric import FORBIDDEN_SHARE, Metric, arc_cost, metric_of
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.rules.loads import typical_demand
from mccp.problem.site_rules import has_site_rules
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import helper, inlined, kernel

KEEPS = frozenset({
    "p", "balance", "capacity", "fleet", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs", "opening costs", "move costs", "pinned", "unserved", "together", "apart",
    "locations", "min_spacing", "budget",
})  # fmt: skip
_MOVES_PER_STEP = 100  # about the time of a step of annealing
_MOVES_PER_CLIENT = 2000  # in the first cooling; each is twice as long as the last
_START_TEMPERATURE, _END_TEMPERATURE = 0.06, 0.002  # in typical demands
_FAULTY_DRAWS = 8  # most moves should start at a cluster that breaks a limit
_NOBODY = -1


class _Bins(NamedTuple):
    demand: Floats
    least: Floats  # clusters x types
    most: Floats
    sites: Ints
    pinned: Flags  # per client
    restricted: bool  # some pairs are forbidden
    metric: Metric


@inlined
def _excess(bins: _Bins, load: Floats, c: int, change: Floats, sign: float) -> float:
    total = 0.0
    for k in range(len(change)):
        total += overload(load[c, k] + sign * change[k], bins.least[c, k], bins.most[c, k])
    return total


@helper
def _draw(bins: _Bins, lists: Ints, a: int, b: int, stream: Array, drawn: Ints) -> int:
    """Up to two members of `a` that may go to `b`."""
    count, first, following, size = 0, lists[0], lists[1], lists[2]
    for _ in range(below(stream, 3) if size[a] else 0):
        i = first[a]
        for _ in range(below(stream, size[a])):
            i = following[i]
        cost = arc_cost(bins.metric, i, bins.sites[b]) if bins.restricted else 0.0
        allowed = cost < FORBIDDEN_SHARE * bins.metric.forbidden_cost and not bins.pinned[i]
        if allowed and (count == 0 or i != drawn[0]):
            drawn[count], count = i, count + 1
    return count


@helper
def _move(bins: _Bins, lists: Ints, load: Floats, label: Ints, i: int, target: int) -> None:
    first, following, size, source = lists[0], lists[1], lists[2], label[i]
    if source >= 0:
        unlink(first, following, source, i)
        size[source] -= 1
    following[i], first[target], label[i] = first[target], i, target
    size[target] += 1
    for k in range(load.shape[1]):
        load[target, k] += bins.demand[i, k]
        if source >= 0:
            load[source, k] -= bins.demand[i, k]


@kernel
def _cool(bins: _Bins, label: Ints, moves: int, stream: Array, halt: Ints) -> bool:
    p, types = bins.most.shape
    lists, load = np.full((3, max(p, len(label))), _NOBODY), np.zeros((p, types))
    size, drawn, change, faults = lists[2], np.empty((2, 2), np.int64), np.zeros(types), 0
    for c in range(p):
        size[c] = 0
    for i in range(len(label)):
        c, label[i] = label[i], _NOBODY
        _move(bins, lists, load, label, i, c)
    for c in range(p):
        faults += _excess(bins, load, c, change, 0.0) > 0
    for number in range(moves):
        if faults == 0 or halt[0]:
            break
        a, b = below(stream, p), below(stream, p)
        for _ in range(below(stream, _FAULTY_DRAWS)):
            a = a if _excess(bins, load, a, change, 0.0) > 0 else below(stream, p)
        out, back = (
            _draw(bins, lists, a, b, stream, drawn[0]),
            _draw(bins, lists, b, a, stream, drawn[1]),
        )
        if a == b or out + back == 0 or size[a] + back == out or size[b] + out == back:
            continue
        for k in range(types):
            change[k] = 0.0
            for i in drawn[0, :out]:
                change[k] += bins.demand[i, k]
            for i in drawn[1, :back]:
                change[k] -= bins.demand[i, k]
        old = _excess(bins, load, a, change, 0.0), _excess(bins, load, b, change, 0.0)
        new = _excess(bins, load, a, change, -1.0), _excess(bins, load, b, change, 1.0)
        rise = new[0] + new[1] - old[0] - old[1]
        if rise > 0:
            cooled = (_END_TEMPERATURE / _START_TEMPERATURE) ** (number / moves)
            if rise > -_START_TEMPERATURE * cooled * math.log(1.0 - uniform(stream)):
                continue
        for i in drawn[0, :out]:
            _move(bins, lists, load, label, i, b)
        for i in drawn[1, :back]:
            _move(bins, lists, load, label, i, a)
        faults += int(new[0] > 0) + int(new[1] > 0) - int(old[0] > 0) - int(old[1] > 0)
    return faults == 0


def pack(
    instance: Instance, start: Layout, rng: np.random.Generator, budget: Budget
) -> Layout | None:
    """A layout whose loads fit, or None. Sites stay as in `start`, unless a median has to move.

    Clients with links stay where they are.
    """
    if (start.labels < 0).any():  # where clients may be left out, loads are no obstacle
        return None
    rows = np.arange(len(start.sites)) if instance.centres.are_free else start.sites
    unit = typical_demand(instance)
    restricted = instance.max_distance is not None or instance.distances.has_gaps
    alike = not any(
        np.ptp(limit, axis=0).any() for limit in (instance.loads.most, instance.min_load)
    )
    ruled = restricted or not alike or (instance.required | instance.forbidden).any()
    pinned = (
        instance.pinned
        | instance.must_link.is_grouped
        | (np.diff(instance.cannot_link.rivals().indptr) > 0)
    )
    if instance.centres.are_medians and (ruled or has_site_rules(instance)):
        pinned[start.sites] = True
    least = instance.loads.least[rows] * (1 + TOLERANCE / 2) / unit
    most = instance.loads.most[rows] * (1 - TOLERANCE / 2) / unit
    bins = _Bins(
        instance.demand / unit, least, most, start.sites.copy(), pinned, bool(restricted),
        metric_of(instance),
    )  # fmt: skip
    label, done, moves = start.labels.copy(), 0, _MOVES_PER_CLIENT * instance.n_clients
    with budget.alarm(np.zeros(1, np.int64)) as halt:
        while budget.progress(done // _MOVES_PER_STEP) < 1:
            if budget.iterations is not None:
                moves = min(moves, budget.iterations * _MOVES_PER_STEP - done)
            if _cool(bins, label, moves, new_stream(rng), halt):
                return _with_sites(instance, start.sites, label)
            done, moves = done + moves, 2 * moves
    return None


def _with_sites(instance: Instance, sites: Ints, label: Ints) -> Layout:
    """The layout of these labels. A cluster whose median has left gets a new one."""
    if instance.centres.are_sites:
        return Layout(sites, label)
    members = np.unique(label, return_index=True)[1]
    if isinstance(instance.distances, PointDistances):
        members = central_members(instance, label)
    return Layout(np.where(label[sites] == np.arange(len(sites)), sites, members), label)
