"""The search's compiled entry point: settle a zone, then anneal it step by step."""

import math
from typing import NamedTuple

from mccp.heuristics.random_numbers import below, uniform
from mccp.heuristics.annealing.ejection_chains import relieve
from mccp.heuristics.annealing.local_search import descend
from mccp.heuristics.annealing.bookkeeping import (
    commit,
    enter_zone,
    is_faulty,
    step_change,
    touch,
    undo,
)
from mccp.heuristics.annealing.pool import Pool, collect
from mccp.heuristics.annealing.ruin import (
    any_client,
    any_member,
    move_centre,
    reinsert,
    remove_neighbours,
    site_near,
)
from mccp.heuristics.annealing.state import JOURNAL, MCCP, ZONE, Search
from mccp.runtime.compiled import helper, inlined, kernel

_PRICE_PERIOD = 100
_LONG_CHAIN = 30


class Tactics(NamedTuple):
    centre_share: float  # of the steps, those that move a centre
    far_share: float  # of those, the ones that move it anywhere
    chain_clusters: int  # how many clusters an ejection chain may look into
    feasible_share: float  # the price of overload adapts until this share of steps is feasible
    softness: float  # a step first descends at this fraction of the price
    pool_margin: float  # clusters of steps that miss acceptance by less than this are pooled too
    lowest_price: float
    highest_price: float


@inlined
def _focus(s: Search) -> int:
    """A client to work around; while no solution is known, often one in a faulty cluster."""
    t = s.tally[0]
    if t.best == math.inf and uniform(s.stream) < 0.7:
        for _ in range(30):
            c = s.cluster_lists[ZONE, below(s.stream, t.zone_clusters)]
            if is_faulty(s, s.cluster[c].cost, s.cluster[c].excess):
                return any_member(s, c)
    return any_client(s)


@inlined
def _perturb(s: Search, tactics: Tactics, price: float) -> None:
    i, count = _focus(s), -1
    if uniform(s.stream) < tactics.centre_share:
        c = s.client[i].cluster
        if uniform(s.stream) < tactics.far_share:
            rival = any_client(s)
            i = rival if s.client[rival].cost > s.client[i].cost else i
            c = s.cluster_lists[ZONE, below(s.stream, s.tally[0].zone_clusters)]
        site = site_near(s, i, 6 if s.problem == MCCP else 4)
        if site >= 0:
            count = move_centre(s, c, site)
    noise = 0.0
    if count < 0:
        count, noise = remove_neighbours(s, i), uniform(s.stream)
    reinsert(s, count, price, noise)


@helper
def _repair(s: Search, threshold: float, chain_clusters: int) -> None:
    """Work off the overloads of the step, while it still has a chance of acceptance."""
    t, place, mended = s.tally[0], 0, False
    while place < t.touched and not s.halt[0]:
        c = s.cluster_lists[JOURNAL, place]
        allowance = threshold - step_change(s)[0] if threshold < math.inf else threshold
        for earlier in range(t.touched if t.overloads and threshold < math.inf else 0):
            allowance += t.price * s.cluster[s.cluster_lists[JOURNAL, earlier]].old_excess
        if s.cluster[c].excess > 0 and allowance <= 0:
            return
        if s.cluster[c].excess > 0 and _relieve_more(s, c, allowance, chain_clusters):
            mended = True
        else:
            place += 1
    if mended:
        descend(s, t.price)


@inlined
def _relieve_more(s: Search, c: int, allowance: float, chain_clusters: int) -> bool:
    """True if a chain lowered the excess, so that another is worth a try."""
    before, price = s.cluster[c].excess, s.tally[0].price
    # Excess that one chain leaves behind is for the next one, not a cost of this one.
    allowance += price * max(0.0, before - 1.5)
    return relieve(s, c, price, allowance, chain_clusters) and s.cluster[c].excess < before - 1e-9


@inlined
def _adapt_price(s: Search, tactics: Tactics) -> None:
    t = s.tally[0]
    t.feasible_steps += t.overloads == 0
    t.steps += 1
    if t.steps == _PRICE_PERIOD:
        enough = t.feasible_steps >= tactics.feasible_share * _PRICE_PERIOD
        t.price *= 0.97 if enough else (1.05 if t.best < math.inf else 1.3)
        t.price = min(max(t.price, tactics.lowest_price), tactics.highest_price)
        if t.feasible_steps == 0:  # an overload and the room for it have drifted far apart
            _settle(s, tactics, False)
        t.steps = t.feasible_steps = 0


@helper
def _settle(s: Search, tactics: Tactics, everywhere: bool) -> None:
    for place in range(s.tally[0].zone_clusters):
        c = s.cluster_lists[ZONE, place]
        if everywhere or s.cluster[c].excess > 0:
            touch(s, c)
            s.cluster[c].stale = 2
    descend(s, s.tally[0].price)
    _repair(s, math.inf, _LONG_CHAIN * tactics.chain_clusters)
    commit(s)


@kernel
def advance(
    s: Search, pool: Pool, tactics: Tactics, settle: bool, mend: bool, steps: int, heat: float
) -> None:
    """Run `steps` steps in the zone, at the temperature `heat`.

    Before them, `settle` descends on the whole zone, and `mend` raises the price of overload
    for as long as it takes to get a first solution.
    """
    t = s.tally[0]
    loose = enter_zone(s)
    if loose:
        reinsert(s, loose, t.price, 0.0)
    commit(s)
    usual_price = t.price
    if settle:
        _settle(s, tactics, True)
    while mend and t.overloads and t.price < 1000 * usual_price:
        t.price *= 4
        _settle(s, tactics, False)
    t.price = usual_price
    for _ in range(steps):
        if s.halt[0]:
            break
        threshold = -heat * math.log(1.0 - uniform(s.stream))
        soft_price = t.price * tactics.softness ** uniform(s.stream)
        _perturb(s, tactics, soft_price)
        descend(s, soft_price)
        _repair(s, threshold, tactics.chain_clusters)
        cost, excess = step_change(s)
        change = cost + t.price * excess
        if len(pool.cost) and abs(cost) > t.epsilon and change < threshold + tactics.pool_margin:
            collect(s, pool)
        if change <= threshold:
            commit(s)
        else:
            undo(s)
        _adapt_price(s, tactics)
