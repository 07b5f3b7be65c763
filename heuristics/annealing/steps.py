"""One step of ruin and recreate (Schrimpf and others 2000), and the loop over steps.

A step moves a centre or takes out a few clients, puts them back greedily, runs a local search,
repairs overloads, and is accepted by the Metropolis rule. Overload is allowed at a price, which
adapts so that about half of the steps are feasible, as in Vidal and others (2012).
"""

import math
from typing import NamedTuple

from mccp.heuristics.annealing.bookkeeping import (
    commit,
    enter_subproblem,
    is_faulty,
    step_change,
    touch,
    undo,
)
from mccp.heuristics.annealing.ejection_chains import apply_cheapest_chain
from mccp.heuristics.annealing.local_search import descend
from mccp.heuristics.annealing.move_costs import list_nearby
from mccp.heuristics.annealing.pool import Pool, collect
from mccp.heuristics.annealing.ruin import (
    any_client,
    any_cluster,
    any_member,
    close_centre,
    exchange_members,
    move_centre,
    reinsert,
    remove_neighbours,
    site_near,
)
from mccp.heuristics.annealing.site_limits import breach_change, clashes_at
from mccp.heuristics.annealing.state import (
    CENTRE_MOVED,
    JOURNAL,
    NEARBY,
    NOBODY,
    SUBPROBLEM,
    Search,
)
from mccp.heuristics.annealing.urgency import choose_roomy, reweigh
from mccp.heuristics.primitives.random_numbers import below, uniform
from mccp.runtime.compiled import helper, inlined, kernel

# The price of overload changes after this many steps: gently, unless no solution is known yet.
_PRICE_PERIOD = 100
_PRICE_FALL, _PRICE_RISE, _URGENT_PRICE_RISE = 0.97, 1.05, 1.3
_BUDGET_FALL, _BUDGET_RISE = 0.9, 1.3  # its weight follows faster, as few steps change the spending
_MENDING_RISE, _MOST_MENDING_RISE = 4, 1000  # while a first solution is forced
_FIRST_WEIGHT = 50  # times the lowest
_LONG_CHAIN = 30  # times the usual length, when room may be anywhere
# Until there is a solution, this share of the steps looks, that often, for a faulty cluster.
_REPAIR_SHARE, _REPAIR_DRAWS = 0.7, 30
# A centre moves to one of a client's nearest sites. Separate sites are sparser, and more are open.
_NEAR_MEDIANS, _NEAR_SITES = 4, 6
_EXCHANGE_SHARE = 0.2  # of a fleet's steps
# Of the moves of centres: those that open or close one, and of these, those that move another too.
_COUNT_SHARE, _PAIRED_SHARE = 0.4, 0.5
_HOME_SHARE = 0.3
_CHAIN_RELIEF = 1.5  # the excess that one chain can remove, in typical clients


class StepSettings(NamedTuple):
    centre_share: float  # of the steps, those that move a centre
    far_share: float  # of those, the ones that move it anywhere
    chain_clusters: int  # how many clusters an ejection chain may look into
    feasible_share: float  # the price of overload adapts until this share of steps is feasible
    softness: float  # a step first descends at this fraction of the price
    pool_margin: float  # clusters of steps that miss acceptance by less than this are pooled too
    lowest_price: float
    highest_price: float
    lowest_weight: float  # on what is spent past the budget


@inlined
def _pick_client(s: Search) -> int:
    """A client to work around; while no solution is known, often one in a faulty cluster."""
    t = s.totals[0]
    if t.best == math.inf and uniform(s.stream) < _REPAIR_SHARE:
        for _ in range(_REPAIR_DRAWS):
            c = s.cluster_lists[SUBPROBLEM, below(s.stream, t.subproblem_clusters)]
            clashes = t.clashes and s.cluster[c].size and clashes_at(s, c, s.cluster[c].site)
            if clashes or is_faulty(s, s.cluster[c].cost, s.cluster[c].excess):
                return any_member(s, c)
    return any_client(s)


@inlined
def _new_site(s: Search, i: int) -> int:
    """A closed site near the client, or at times the one that it would not pay a move price at."""
    home = s.client[i].home
    if home >= 0 and not s.has_free_centres and uniform(s.stream) < _HOME_SHARE:
        site = s.site[home]
        if site.cluster < 0 and site.subproblem == s.totals[0].subproblem and not site.forbidden:
            return home
    return site_near(s, i, _NEAR_SITES if s.has_sites else _NEAR_MEDIANS)


@helper
def _change_count(s: Search, i: int) -> int:
    """Open or close a centre, and often move a neighbour. Return how many are now unassigned."""
    c, count = s.client[i].cluster, 0
    if uniform(s.stream) < 0.5:
        if uniform(s.stream) < _PAIRED_SHARE:
            count = move_centre(s, c, _new_site(s, i), 0)
        return move_centre(s, any_cluster(s, True, NOBODY), _new_site(s, i), count)
    other = NOBODY
    if uniform(s.stream) < _PAIRED_SHARE:
        found = list_nearby(s, i, _NEAR_MEDIANS, math.inf)
        other = s.cluster_lists[NEARBY, below(s.stream, found)] if found else NOBODY
    else:
        c = any_cluster(s, False, NOBODY)
    count = move_centre(s, other, _new_site(s, i), 0)
    return close_centre(s, c, count)


@inlined
def _perturb(s: Search, settings: StepSettings, price: float) -> None:
    i, count = _pick_client(s), 0
    if s.is_fleet and uniform(s.stream) < _EXCHANGE_SHARE:
        a, b = s.client[i].cluster, s.client[any_client(s)].cluster
        if a != b and max(a, b) < s.first_dummy:
            exchange_members(s, a, b)
            count = remove_neighbours(s, i)
    elif uniform(s.stream) < settings.centre_share:
        c = s.client[i].cluster
        if s.p_by_cost and uniform(s.stream) < _COUNT_SHARE:
            count = _change_count(s, i)
        else:
            if uniform(s.stream) < settings.far_share or c >= s.first_dummy:
                other = any_client(s)
                i = other if s.client[other].cost > s.client[i].cost else i
                c = any_cluster(s, False, NOBODY)
            count = move_centre(s, c, _new_site(s, i), 0)
    noise = 0.0
    if not s.totals[0].touched:
        count, noise = remove_neighbours(s, i), uniform(s.stream)
    reinsert(s, count, price, noise)


@helper
def _repair(s: Search, threshold: float, chain_clusters: int) -> None:
    """Work off the overloads of the step, while it still has a chance of acceptance."""
    t, place, mended = s.totals[0], 0, False
    while place < t.touched and not s.halt[0]:
        c = s.cluster_lists[JOURNAL, place]
        allowance = threshold - step_change(s)[0] if threshold < math.inf else threshold
        for earlier in range(t.touched if t.overloads and threshold < math.inf else 0):
            allowance += t.price * s.cluster[s.cluster_lists[JOURNAL, earlier]].old_excess
        if s.cluster[c].excess > 0 and allowance <= 0:
            return
        if s.cluster[c].excess > 0 and _chain_helps(s, c, allowance, chain_clusters):
            mended = True
        else:
            place += 1
    if mended:
        descend(s, t.price)


@inlined
def _chain_helps(s: Search, c: int, allowance: float, chain_clusters: int) -> bool:
    """True if a chain lowered the excess, so that another is worth a try."""
    before, price = s.cluster[c].excess, s.totals[0].price
    # Excess that one chain leaves behind is for the next one, not a cost of this one.
    allowance += price * max(0.0, before - _CHAIN_RELIEF)
    return (
        apply_cheapest_chain(s, c, price, allowance, chain_clusters)
        and s.cluster[c].excess < before - 1e-9
    )


@inlined
def _adapt_price(s: Search, settings: StepSettings) -> None:
    t = s.totals[0]
    t.feasible_steps += t.overloads == 0
    t.affordable_steps += t.spent <= s.site_rules.budget
    t.steps += 1
    if t.steps == _PRICE_PERIOD:
        often = t.affordable_steps >= settings.feasible_share * _PRICE_PERIOD
        weight = t.budget_weight * (_BUDGET_FALL if often else _BUDGET_RISE)
        t.budget_weight = min(max(weight, settings.lowest_weight), 1e8 * settings.lowest_weight)
        enough = t.feasible_steps >= settings.feasible_share * _PRICE_PERIOD
        t.price *= (
            _PRICE_FALL if enough else (_PRICE_RISE if t.best < math.inf else _URGENT_PRICE_RISE)
        )
        t.price = min(max(t.price, settings.lowest_price), settings.highest_price)
        if t.feasible_steps == 0:  # an overload and the room for it have drifted far apart
            _settle(s, settings, False)
        if t.best == math.inf or t.is_urging:
            reweigh(s, t.best < math.inf)
        t.steps = t.feasible_steps = t.affordable_steps = 0


@helper
def _settle(s: Search, settings: StepSettings, everywhere: bool) -> None:
    for place in range(s.totals[0].subproblem_clusters):
        c = s.cluster_lists[SUBPROBLEM, place]
        if everywhere or s.cluster[c].excess > 0:
            touch(s, c)
            s.cluster[c].stale = CENTRE_MOVED
    descend(s, s.totals[0].price)
    _repair(s, math.inf, _LONG_CHAIN * settings.chain_clusters)
    commit(s)


@kernel
def advance(
    s: Search,
    pool: Pool,
    settings: StepSettings,
    settle: bool,
    mend: bool,
    steps: int,
    temperature: float,
) -> None:
    """Run `steps` steps in the subproblem, at one temperature.

    Before them, `settle` descends on the whole subproblem, and `mend` raises the price of overload
    for as long as it takes to get a first solution.
    """
    t = s.totals[0]
    loose, t.roomy = enter_subproblem(s), NOBODY
    if loose:
        reinsert(s, loose, t.price, 0.0)
    commit(s)
    usual_price, t.budget_weight = (
        t.price,
        t.budget_weight or _FIRST_WEIGHT * settings.lowest_weight,
    )
    if settle:
        _settle(s, settings, True)
    while mend and t.overloads and t.price < _MOST_MENDING_RISE * usual_price:
        t.price *= _MENDING_RISE
        _settle(s, settings, False)
    t.price = usual_price
    for _ in range(steps):
        if s.halt[0]:
            break
        if t.is_urging:
            choose_roomy(s)
        threshold = -temperature * math.log(1.0 - uniform(s.stream))
        soft_price = t.price * settings.softness ** uniform(s.stream)
        _perturb(s, settings, soft_price)
        descend(s, soft_price)
        _repair(s, threshold - breach_change(s), settings.chain_clusters)
        threshold -= breach_change(s)
        cost, excess = step_change(s)
        change = cost + t.price * excess
        if len(pool.cost) and abs(cost) > t.epsilon and change < threshold + settings.pool_margin:
            collect(s, pool)
        if change <= threshold:
            commit(s)
        else:
            undo(s)
        _adapt_price(s, settings)
