"""How many centres are cheapest, and where: guesses for a search to start from.

In d dimensions the distances fall as p to the power -1/d, and squared ones twice as fast. The total
is least where the opening costs are that share of the distances.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from mccp.heuristics.layouts.layout import Layout, with_seed_clients
from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import PointDistances
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import left_out_costs

_SAMPLED_PAIRS, _FEWEST_SAMPLED, _MOST_SAMPLED = 2_000_000, 50, 2000
_ROUNDS, _MOST_GROWTH = 4, 16  # of the guess in a round
_RANDOM_EXCESS = 1.3  # centres at random clients cost this much more than good ones
# Capacity over demand. Cells need a little slack to round into, and a first solution more.
_ROOM, _FIRST_ROOM = 1.003, 1.05
_BARGAIN = 1.15  # a budget buys so many more sites than at the mean price
_CHEAPEST_SITES = 10  # for each centre that could be bought; they set the mean price
_OPEN = 1e-3  # less of a site is noise


def likely_count(instance: Instance, rng: np.random.Generator) -> int:
    count = _within_limits(instance, 1, _FIRST_ROOM)
    for _ in range(_ROUNDS):
        travel = random_travel(instance, count, rng) / _RANDOM_EXCESS
        count = better_count(instance, count, travel)
    return _within_limits(instance, count, _FIRST_ROOM)


def random_travel(instance: Instance, count: int, rng: np.random.Generator) -> float:
    """About the cost of all distances, with `count` centres at random sites."""
    n, source = instance.n_clients, instance.distances
    sites = rng.permutation(instance.usable_sites)[:count]
    axes = source.clients.shape[1] if isinstance(source, PointDistances) else 1
    sampled = np.clip(_SAMPLED_PAIRS // (count * axes), _FEWEST_SAMPLED, _MOST_SAMPLED)
    rows = rng.permutation(n)[:sampled]
    distance = source.between(rows[:, None], sites[None]).min(axis=1)
    cost = np.minimum(distance, source.ceiling()) * instance.weight[rows]
    if instance.unserved_cost:
        cost = np.minimum(cost, left_out_costs(instance)[rows])
    return float(cost.mean()) * n


def better_count(instance: Instance, count: int, travel: float) -> int:
    """Estimate the cheapest number of centres, from the distance cost with `count` of them."""
    source = instance.distances
    axes = source.clients.shape[1] if isinstance(source, PointDistances) else 2
    axes -= bool(getattr(source, "radius", 0))  # a sphere is a surface
    power = (2 if instance.metric == "squared" else 1) / axes
    opening = count * float(np.median(instance.opening_cost[instance.usable_sites]))
    factor = (power * travel / opening) ** (1 / (1 + power)) if opening else math.inf
    return _within_limits(instance, round(count * min(factor, _MOST_GROWTH)), _ROOM)


def _within_limits(instance: Instance, count: int, slack: float) -> int:
    fewest, most = p_range(instance)
    if instance.budget is not None:  # dearer sites on offer do not lower the number
        price = np.sort(instance.price[instance.usable_sites])
        if usual := price[: _CHEAPEST_SITES * max(1, most)].mean():
            count = min(count, int(instance.budget / usual * _BARGAIN))
    room = instance.loads.most[instance.usable_sites].mean(axis=0).clip(1e-300)
    filling = min((instance.demand.sum(axis=0) / room).max(), instance.n_sites)
    filling = math.ceil(filling * slack) if filling > 1 else 1
    return max(1, min(max(count, fewest, filling), most))


def rounded_layout(instance: Instance, openness: Floats) -> Layout:
    """Sites from how far each is open in a relaxation, with enough capacity for all."""
    openness = np.where(instance.required, 1.0, openness)
    chosen = np.zeros(instance.n_sites, dtype=bool)
    chosen[_spread_evenly(instance, openness)] = True
    chosen |= instance.required
    others = instance.usable_sites[~chosen[instance.usable_sites]]
    others = others[np.argsort(-openness[others], kind="stable")]
    lacking = _ROOM * instance.demand.sum(axis=0) * (not instance.may_leave_out)
    lacking = lacking - instance.loads.most[chosen].sum(axis=0)
    held = np.cumsum(instance.loads.most[others], axis=0) - instance.loads.most[others]
    more = max(int((held < lacking).any(axis=1).sum()), int(not chosen.any()))
    chosen[others[: max(0, min(more, p_range(instance)[1] - int(chosen.sum())))]] = True
    return with_seed_clients(instance, np.flatnonzero(chosen))


def _spread_evenly(instance: Instance, openness: Floats) -> Ints:
    """Neighbours pool their shares, and the most open of them gets the centre."""
    sites = np.flatnonzero(openness > _OPEN)
    if not (len(sites) and isinstance(instance.distances, PointDistances)):
        return sites[np.argsort(-openness[sites])[: round(openness.sum())]]
    sites = sites[KDTree(instance.distances.sites[sites], leafsize=1).indices]
    group = np.floor(np.cumsum(openness[sites]) - openness[sites] / 2)
    order = np.lexsort((-openness[sites], group))
    return sites[order[np.unique(group[order], return_index=True)[1]]]


def cost_per_demand(instance: Instance) -> float:
    """About what it costs to serve a unit of demand, as the scale of a price for not doing so."""
    cost = random_travel(instance, instance.p, np.random.default_rng(0))
    cost += instance.opening_cost.mean() * instance.p + instance.move_cost * instance.n_clients
    return float((cost or 1.0) / (instance.demand.sum() or 1.0))
