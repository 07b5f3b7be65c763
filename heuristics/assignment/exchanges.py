"""Assign unlike demands to given sites, where nearly all of their capacity is needed.

This is the generalised assignment problem. Shifts and swaps of clients are annealed. Each limit has
a penalty of its own, which rises while it is broken, as in Yagiura, Ibaraki and Glover (2004). With
no centre to move, a step is a hundred times quicker than one of `annealing`.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.layouts.layout import Layout
from mccp.heuristics.primitives.random_numbers import below, new_stream, uniform
from mccp.problem.arrays import Array, Floats, Ints, sum_by
from mccp.problem.instance import Instance
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.rules.loads import typical_demand
from mccp.runtime.compiled import helper, inlined, kernel, natural

# The sites are given, so it breaks no rule on them.
KEEPS = frozenset({
    "p", "balance", "capacity", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs", "opening costs", "move costs", "pinned", "together", "apart",
    "locations", "min_spacing", "budget",
})  # fmt: skip
MOST_PAIRS = 1_000_000  # of a client and an open site
# In units of a client's step to its third site, over the root of a cluster's size.
_START_TEMPERATURE, _END_TEMPERATURE = 1.4, 0.25
_COOLEST = 0.4  # each search is cooler than that by a random factor, down to this
_AMONG_BORDERS = (
    0.35  # and by this where only clients on the borders move, as their steps are short
)
_LEVELS = 20
_REACH = 6.0  # temperatures: a pair that is dearer than its client's best by more is not tried
_FEWEST_CHOICES = 3
_RISE = 0.15  # of a penalty, in a sweep that ends with its limit broken
_BROKEN = 2.0  # limits at a time, on average
_FIRST_RIVALRY = 5.0  # steps
_MOST_BROKEN = 0.25  # of the sites
_NOBODY = -1


class _Problem(NamedTuple):
    cost: Floats  # sites x clients
    demand: Floats
    limited: Ints  # per site: its types that have a limit. The other arrays of sites follow it
    most: Floats
    least: Floats
    keeps_last: Array  # per site
    first_rival: Ints  # each client's place in `rival`
    rival: Ints


class _State(NamedTuple):
    label: Ints
    place: Ints  # in its site's row of `members`
    members: Array
    size: Ints
    load: Floats
    penalty: Floats  # per limit, above the capacity and below the minimum
    rivalry: Floats  # per client: its penalty for each rival at its site
    rivalries: Ints  # per site
    best: Ints
    costs: Floats  # now, and of `best`


@inlined
def _burden(problem: _Problem, state: _State, c: int, k: int, load: float) -> float:
    over, under = load - problem.most[c, k], problem.least[c, k] - load
    return max(0.0, over * state.penalty[c, k, 0], under * state.penalty[c, k, 1])


@inlined
def _moved(problem: _Problem, c: int, k: int, i: int, j: int) -> float:
    """The demand of i less that of j, in the type of a site's limit."""
    kind = natural(problem.limited[c, k])
    own = problem.demand[natural(i), kind] if i >= 0 else 0.0
    return own - (problem.demand[natural(j), kind] if j >= 0 else 0.0)


@inlined
def _burdens(problem: _Problem, state: _State, a: int, b: int, i: int, j: int) -> float:
    """The load penalties of sites a and b, after i has moved from a to b and j from b to a."""
    total = 0.0
    for k in range(problem.limited.shape[1]):
        total += _burden(problem, state, a, k, state.load[a, k] - _moved(problem, a, k, i, j))
        total += _burden(problem, state, b, k, state.load[b, k] + _moved(problem, b, k, i, j))
    return total


@helper
def _rivals_at(problem: _Problem, state: _State, i: int, c: int, leaving: int) -> tuple[int, float]:
    """Those of a client at a site, but for one: their number and their penalty."""
    count, penalty = 0, 0.0
    for place in range(problem.first_rival[i], problem.first_rival[i + 1]):
        rival = problem.rival[place]
        if state.label[rival] == c and rival != leaving:
            count, penalty = count + 1, penalty + state.rivalry[i] + state.rivalry[rival]
    return count, penalty


@inlined
def _rivalry_change(problem: _Problem, state: _State, i: int, c: int, leaving: int) -> float:
    if problem.first_rival[i] == problem.first_rival[i + 1]:
        return 0.0
    there = _rivals_at(problem, state, i, c, leaving)[1]
    return there - _rivals_at(problem, state, i, state.label[i], _NOBODY)[1]


@inlined
def _is_faulty(problem: _Problem, state: _State, c: int) -> int:
    faulty = (state.size[c] == 0 and problem.keeps_last[c]) or state.rivalries[c] > 0
    for k in range(problem.limited.shape[1]):
        faulty |= not problem.least[c, k] <= state.load[c, k] <= problem.most[c, k]
    return int(faulty)


@helper
def _move(problem: _Problem, state: _State, i: int, target: int) -> None:
    source = state.label[i]
    if source >= 0:
        state.size[source] -= 1
        last = state.members[source, state.size[source]]
        state.members[source, state.place[i]], state.place[last] = last, state.place[i]
        state.costs[0] -= problem.cost[source, i]
        state.rivalries[source] -= _rivals_at(problem, state, i, source, _NOBODY)[0]
    state.rivalries[target] += _rivals_at(problem, state, i, target, _NOBODY)[0]
    state.members[target, state.size[target]], state.place[i] = i, state.size[target]
    state.size[target], state.label[i] = state.size[target] + 1, target
    state.costs[0] += problem.cost[target, i]
    for k in range(problem.limited.shape[1]):
        state.load[target, k] += problem.demand[i, problem.limited[target, k]]
        if source >= 0:
            state.load[source, k] -= problem.demand[i, problem.limited[source, k]]


@inlined
def _step(problem: _Problem, state: _State, i: int, b: int, threshold: float) -> int:
    """Send i to b, alone or for the best partner, if that passes. Return the change in faults."""
    a, partner = natural(state.label[i]), _NOBODY
    allowed = threshold + _burdens(problem, state, a, b, _NOBODY, _NOBODY)
    allowed -= problem.cost[b, i] - problem.cost[a, i]
    alone = state.size[a] == 1 and problem.keeps_last[a]
    rivalry = _rivalry_change(problem, state, i, b, _NOBODY)
    if alone or _burdens(problem, state, a, b, i, _NOBODY) + rivalry > allowed:
        for place in range(state.size[b]):
            j = natural(state.members[b, place])
            change = problem.cost[a, j] - problem.cost[b, j]
            if len(problem.rival):
                change += _rivalry_change(problem, state, i, b, j)
                change += _rivalry_change(problem, state, j, a, i)
            change += _burdens(problem, state, a, b, i, j) if change < allowed else 0.0
            if change < allowed:
                partner, allowed = j, change
        if partner < 0:
            return 0
    before = _is_faulty(problem, state, a) + _is_faulty(problem, state, b)
    _move(problem, state, i, b)
    if partner >= 0:
        _move(problem, state, partner, a)
    return _is_faulty(problem, state, a) + _is_faulty(problem, state, b) - before


@kernel
def _sweep(
    problem: _Problem, state: _State, pairs: Ints, sweeps: int, temperature: float,
    rates: Floats, stream: Array, halt: Ints,
) -> None:  # fmt: skip
    """Anneal at one temperature. `rates`: a penalty's factor if kept, if broken, and its floor."""
    faults = 0
    for i in range(len(state.label)):
        if state.label[i] < 0:
            _move(problem, state, i, state.best[i])
    for c in range(len(state.size)):
        faults += _is_faulty(problem, state, c)
    for _ in range(sweeps):
        for _ in range(len(pairs)):
            if faults == 0 and state.costs[0] < state.costs[1]:
                state.costs[1] = state.costs[0]
                for i in range(len(state.label)):
                    state.best[i] = state.label[i]
            pair = natural(below(stream, len(pairs)))
            i, b = natural(pairs[pair, 0]), natural(pairs[pair, 1])
            if state.label[i] != b:
                threshold = -temperature * math.log(1.0 - uniform(stream))
                faults += _step(problem, state, i, b, threshold)
        for c in range(len(state.size)):
            for k in range(problem.limited.shape[1]):
                for side in range(2):
                    load, penalty = state.load[c, k], state.penalty[c, k, side]
                    broken = load < problem.least[c, k] if side else load > problem.most[c, k]
                    penalty *= rates[1] if broken else rates[0]
                    state.penalty[c, k, side] = min(max(penalty, rates[2]), 1e12 * rates[2])
        for i in range(len(state.label) if len(problem.rival) else 0):
            broken = _rivals_at(problem, state, i, state.label[i], _NOBODY)[0] > 0
            state.rivalry[i] = min(state.rivalry[i] * (1 + _RISE) ** (2 * broken), 1e12 * rates[2])
        if halt[0]:
            break


def assign_by_exchanges(
    instance: Instance,
    sites: Ints,
    prices: Floats,
    sweeps: int,
    rng: np.random.Generator,
    halt: Ints,
    settled: Ints | None = None,
) -> Layout | None:
    """The best assignment that is found. `prices` guess each site's, per unit of a type.

    `settled` gives the place in `sites` of each client that must stay, and -1 for the others. The
    place after the last is for those that stay elsewhere.
    """
    labels = np.full(instance.n_clients, _NOBODY) if settled is None else settled.copy()
    leader, unit = instance.must_link.leader, typical_demand(instance)
    is_loose = np.bincount(leader, (labels < 0) | (labels != labels[leader]), len(leader)) > 0
    labels[is_loose[leader]] = _NOBODY
    free, stays = np.flatnonzero(labels < 0), labels >= 0
    if not (len(sites) and len(free)) or (problem := _problem_of(instance, sites, labels)) is None:
        return None
    p, n = problem.cost.shape
    regret = problem.cost + prices * unit @ problem.demand.T
    regret -= regret.min(axis=0)
    last = np.sort(regret, axis=0)[min(_FEWEST_CHOICES, p) - 1]
    steps = last[(last > 0) & (last < np.inf)]
    step = (float(np.median(steps)) if len(steps) else 1.0) / math.sqrt(n / p)
    prices = np.take_along_axis(prices * unit, problem.limited, 1)
    penalty = np.stack([prices, -prices], axis=2).clip(0) + step
    state = _State(
        np.full(n, _NOBODY), np.zeros(n, np.int64), np.zeros((p, n), np.int32),
        np.zeros(p, np.int64), np.zeros_like(problem.most), penalty,
        np.full(n, _FIRST_RIVALRY * step),
        np.zeros(p, np.int64), regret.argmin(axis=0), np.array([0.0, np.inf]),
    )  # fmt: skip
    broken = min(_MOST_BROKEN, _BROKEN / p)
    rates = np.array([(1 + _RISE) ** (-broken / (1 - broken)), 1 + _RISE, 1e-3 * step])
    stream, warmth = new_stream(rng), step * _COOLEST ** rng.random()
    warmth *= _AMONG_BORDERS if stays.any() else 1
    for temperature in warmth * np.geomspace(_START_TEMPERATURE, _END_TEMPERATURE, _LEVELS):
        near = (regret <= np.maximum(_REACH * temperature, last)) & (regret < np.inf)
        pairs = np.ascontiguousarray(np.argwhere(near.T))
        _sweep(problem, state, pairs, 1 + sweeps // _LEVELS, temperature, rates, stream, halt)
    labels[free] = state.best[np.unique(leader[free], return_inverse=True)[1]]
    return Layout(sites, labels) if state.costs[1] < math.inf else None


def _problem_of(instance: Instance, sites: Ints, labels: Ints) -> _Problem | None:
    """With each group of the free clients as one. None if one of them has no site."""
    free, stays, p = np.flatnonzero(labels < 0), labels >= 0, len(sites)
    cost, demand = instance.costs(free[None], sites[:, None]), instance.demand[free]
    if instance.centres.are_medians:
        cost[np.isin(free, sites) & (free != sites[:, None])] = np.inf
    leaders, group = np.unique(instance.must_link.leader[free], return_inverse=True)
    if instance.must_link.has_groups:
        cost, demand = sum_by(group, cost.T, len(leaders)).T, sum_by(group, demand, len(leaders))
    rivals = instance.cannot_link.rivals(by_group=True)[leaders]
    own, other = rivals.nonzero()
    is_there = (labels[other] >= 0) & (labels[other] < p)
    cost[labels[other[is_there]], own[is_there]] = np.inf
    rivals = rivals[:, leaders]
    if np.isinf(cost.min(axis=0)).any() or rivals.diagonal().any():
        return None
    taken, unit = sum_by(labels[stays], instance.demand[stays], p + 1)[:p], typical_demand(instance)
    most, least = instance.loads.most[sites], instance.loads.least[sites]
    is_limited = (most < instance.demand.sum(axis=0)) | (least > 0)
    limited = np.argsort(~is_limited, axis=1, kind="stable")[
        :, : max(1, is_limited.sum(axis=1).max())
    ]
    return _Problem(
        np.ascontiguousarray(cost),
        demand / unit,
        np.ascontiguousarray(limited),
        np.take_along_axis((most * (1 - TOLERANCE / 2) - taken) / unit, limited, 1),
        np.take_along_axis((least * (1 + TOLERANCE / 2) - taken) / unit - 1e-12, limited, 1),
        ~instance.sites.may_stay_empty[sites] & (np.bincount(labels[stays], minlength=p)[:p] == 0),
        rivals.indptr.astype(np.int64),
        rivals.indices.astype(np.int64),
    )
