"""The problem without the rule that each client is served once: a knapsack for each site."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mccp.bounds.nearby import ClientIndex, index_of
from mccp.problem.arrays import Floats, Ints, sum_by
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import has_one_type_each, needed_load, usable_capacity
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.solution import Solution, service_costs
from mccp.runtime.compiled import inlined, natural

# Sums of many floats err by far less than this share of their terms.
ROUNDING = 1e-12
# A site that is short of load may take any client, so minimum loads need every pair listed.
MOST_PAIRS_WITH_MIN_LOAD = 2_000_000
_LEAST_SCALE = 0.02  # a client without weight still pays for its demand
_FULL = 0.95  # a cluster that is this full is taken to pay a price for its capacity


class Knapsacks(NamedTuple):
    demand: Floats
    main_type: Ints  # per client: the type of its largest demand, and that demand
    size: Floats
    one_type_each: bool
    room: Floats  # per site and type; for CPMP, beside the median itself
    least: Floats  # the same for minimum loads; 0 where the bound leaves them out
    home: Floats  # CPMP: the cost of a median to itself. Empty otherwise
    opening: Floats  # per site


def knapsacks_of(instance: Instance, room: Floats, least: Floats, home: Floats) -> Knapsacks:
    demand = instance.demand
    by_type = demand.argmax(axis=1), demand.max(axis=1), has_one_type_each(demand)
    limits = np.ascontiguousarray(room), np.ascontiguousarray(least)
    return Knapsacks(demand, *by_type, *limits, home, instance.opening_cost[: len(room)].copy())


@inlined
def own_profit(knapsacks: Knapsacks, j: int, multipliers: Floats) -> float:
    """What a site earns before it takes a listed client."""
    median = multipliers[j] - knapsacks.home[j] if len(knapsacks.home) else 0.0
    return median - knapsacks.opening[j]


@inlined
def charge(knapsacks: Knapsacks, price: Floats, client: int) -> float:
    """What a client's demand costs at a price for each type."""
    if len(price) == 1:
        return price[0] * knapsacks.size[client]
    if knapsacks.one_type_each:
        return price[natural(knapsacks.main_type[client])] * knapsacks.size[client]
    total = 0.0
    for kind in range(len(price)):
        total += price[kind] * knapsacks.demand[client, kind]
    return total


def keeps_min_load(instance: Instance) -> bool:
    few = instance.n_clients * instance.n_sites <= MOST_PAIRS_WITH_MIN_LOAD
    return few and bool(instance.min_load.any()) and has_one_type_each(instance.demand)


class Relaxation:
    """The data of the Lagrangian relaxation of the assignment rows, for CPMP and MCCP."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.keeps_min_load = instance, keeps_min_load(instance)
        room, least = usable_capacity(instance), needed_load(instance) * self.keeps_min_load
        home, closed = np.empty(0), instance.forbidden.copy()
        if instance.centres.are_medians:
            rows = np.arange(instance.n_clients)
            home, room = instance.costs(rows, rows), room - instance.demand
            least = np.maximum(0, least - instance.demand)
            closed |= np.isinf(home)
        self.knapsacks = knapsacks_of(instance, room, least, home)
        self.sites: Ints = np.flatnonzero(~closed & (room >= least).all(axis=1))  # that can open

    @cached_property
    def scale(self) -> Floats:
        """The size of each client's multiplier beside the others: heavy clients need long steps."""
        weight = self.instance.weight
        return np.maximum(weight / (weight.mean() or 1), _LEAST_SCALE)

    @cached_property
    def index(self) -> ClientIndex:
        return index_of(self.instance)


def first_multipliers(instance: Instance, solution: Solution) -> Floats:
    """A guess under which all clusters of a solution earn about the same, as in an optimum.

    A multiplier is near the cost at its cluster's edge. In a full cluster that would earn too
    little from this, the rest is a price on demand.
    """
    served, m = solution.assignment >= 0, instance.n_sites
    labels, weight = np.maximum(solution.assignment, 0), instance.weight * served
    own, demand = service_costs(instance, solution), instance.demand * served[:, None]
    cost, total_weight = (np.bincount(labels, each, m)[labels] for each in (own, weight))
    # The edge of an even disc is at 1.5 times its mean distance, and at twice the mean square.
    beyond_mean = 1.0 if instance.metric == "squared" else 0.5
    earned = instance.opening_cost[labels]  # with the cheapest number, a centre just pays its way
    if not instance.count.by_cost:
        earned = np.maximum(0, earned - earned.mean() + beyond_mean * own.sum() / instance.p)
    tiny = np.finfo(float).tiny
    by_weight = weight / np.maximum(total_weight, tiny)
    load = sum_by(labels, demand, m)[labels]
    by_demand = (demand / np.maximum(load, tiny)).max(axis=1) / instance.n_types
    full = (load > _FULL * instance.capacity[labels]).any(axis=1) & (weight > 0)
    rest = np.maximum(0, earned - beyond_mean * cost) * np.where(full, by_demand, by_weight)
    guess = np.maximum(own, by_weight * (cost + np.minimum(earned, beyond_mean * cost))) + rest
    if not instance.may_leave_out:
        return np.asarray(guess)
    left_out, size = left_out_costs(instance), instance.demand.sum(axis=1)
    if instance.unserved.most < np.inf:
        return np.where(served, guess, size * guess.sum() / max(size[served].sum(), tiny))
    if not served.all():  # room is then worth what it saves of that price
        guess = np.where(
            full & np.isfinite(left_out), np.maximum(guess, left_out - guess + own), guess
        )
    return np.minimum(np.where(served, guess, np.inf), left_out)
