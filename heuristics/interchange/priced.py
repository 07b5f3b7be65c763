"""Anneal the sites at given prices, assign the promising choices exactly, and learn the prices.

Whatever the prices, a choice of sites costs at least its priced value. So only those that are
priced below the best solution need an exact assignment.
"""

import math
from collections.abc import Callable

import numpy as np

from mccp.heuristics.assignment.reassignment import Reassigner, count_limits, has_equal_demands
from mccp.heuristics.interchange.lists import Lists, beyond, lists_of
from mccp.heuristics.interchange.swaps import Steering, anneal, temperature_unit
from mccp.heuristics.layouts.layout import Layout, distinct_sites, with_seed_clients
from mccp.heuristics.primitives.random_numbers import new_stream
from mccp.problem.arrays import Flags, Ints
from mccp.problem.distances import MatrixDistances
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget

_MOST_PAIRS, _MOST_FILL, _MOST_MINIMUM = 5_000_000, 0.4, 0.2  # shares of the capacity and mean load
_FEWEST_CLUSTERS = 5
_LISTED_CLUSTERS, _LIST_EXTRA = 7, 4  # a client lists as many sites as hold that many open ones
# In units of a client's step to its second site, times the root of a cluster's size.
_START_TEMPERATURE, _END_TEMPERATURE = 0.24, 0.08
_BATCH_PAIRS_PER_CLIENT, _LEAST_BATCH_PAIRS = 1500, 1_500_000  # long beside making the lists
_STEPS_PER_BATCH = 20  # under an iteration limit
_FIRST_BATCHES, _FULL_BATCHES = 20, 640  # in a cooling
_MISLEADING = 0.005
_BATCHES_PER_PRICING, _LEARNING = 10, 0.3  # the share by which a price follows its last value


def suits(instance: Instance) -> bool:
    n, p, usable = instance.n_clients, instance.p, instance.usable_sites
    is_table = instance.centres.are_sites and isinstance(instance.distances, MatrixDistances)
    if not is_table or instance.count.by_cost or instance.opening_cost.any():
        return False
    if n * len(usable) > _MOST_PAIRS or not _FEWEST_CLUSTERS <= p < min(n / 2, len(usable)):
        return False
    (least, most), mean = count_limits(instance), (instance.demand > 0).sum(axis=0) / p
    loose = (mean <= _MOST_FILL * np.median(most[usable], axis=0)).all()
    loose &= (least[usable] <= np.ceil(_MOST_MINIMUM * mean)).all()
    return bool(loose) and has_equal_demands(instance)


class PricedSearch:
    """One thread's search. `best` is its best solution."""

    def __init__(self, instance: Instance, rng: np.random.Generator) -> None:
        self._instance, self._rng, self._usable = instance, rng, instance.usable_sites
        self._clients = np.arange(instance.n_clients)
        cost = instance.costs(self._clients[:, None], self._usable[None])
        self._cost = np.minimum(cost, instance.p * cost.max(where=cost < np.inf, initial=1))
        self._reassigner = Reassigner(instance, np.zeros(1, np.int64))
        self._prices = np.zeros((len(self._usable), instance.n_types + 1))
        self.best: Layout | None = None
        self.cost = math.inf

    def run(self, budget: Budget, report: Callable[[Layout], bool]) -> None:
        """Coolings of growing length, until the budget ends or `report` returns True."""
        first = distinct_sites(self._instance, np.empty((0, 1), np.int64), self._rng)
        sites, stream = np.isin(self._usable, first), new_stream(self._rng)
        lists, best, done, length = self._lists(), sites.copy(), 0, _FIRST_BATCHES
        pairs = max(_LEAST_BATCH_PAIRS, _BATCH_PAIRS_PER_CLIENT * len(self._clients))
        sweeps, steering = (
            1 + pairs // len(lists.client),
            Steering(self._instance.p, math.inf, np.zeros(1)),
        )
        anneal(lists, sites, best, sweeps, 0.0, steering, stream)
        unit, progress, misled = self._unit(sites), 0.0, False
        while progress < 1:
            began, first_batch = progress, done
            last = done > 0 and 2 * length * began > (1 - began) * done
            cooled = 0.0
            while cooled < 1 and progress < 1:
                if done % _BATCHES_PER_PRICING == 0 or misled:
                    lists = self._lists()
                temperature = _START_TEMPERATURE * (_END_TEMPERATURE / _START_TEMPERATURE) ** cooled
                priced = anneal(lists, sites, best, sweeps, temperature * unit, steering, stream)
                promising = priced < self.cost * (1 - 1e-9) or done % _BATCHES_PER_PRICING == 0
                if (
                    promising
                    and self._assign(np.flatnonzero(best))
                    and self.best
                    and report(self.best)
                ):
                    return
                # A choice that did not keep its promise would be found again at the same prices.
                done, misled = done + 1, priced < self.cost * (1 - _MISLEADING)
                progress = budget.progress(done * _STEPS_PER_BATCH)
                cooled = (progress - began) / (1 - began) if last else (done - first_batch) / length
            length = min(2 * length, _FULL_BATCHES)

    def _unit(self, sites: Flags) -> float:
        nearest = np.partition(self._cost[:, sites], 1, axis=1)
        return temperature_unit(nearest[:, 0], nearest[:, 1], int(sites.sum()))

    def _lists(self) -> Lists:
        instance, usable, limits = self._instance, self._usable, self._reassigner
        prices = self._prices[:, :-1]
        refund = prices * np.where(prices > 0, limits.most[usable], limits.least[usable])
        length = min(len(usable), _LISTED_CLUSTERS * len(usable) // instance.p + _LIST_EXTRA)
        cost = self._cost + self._prices.T[limits.types]
        site = np.argpartition(cost, length - 1, axis=1)[:, :length]
        site = np.take_along_axis(site, np.take_along_axis(cost, site, 1).argsort(axis=1), 1)
        cost = np.take_along_axis(cost, site, 1)
        return lists_of(site, cost, beyond(cost), -refund.sum(axis=1), instance.required[usable])

    def _assign(self, chosen: Ints) -> bool:
        """True if that gives a better solution."""
        instance, sites = self._instance, self._usable[chosen]
        if (found := self._reassigner.to_sites(sites, self._clients)) is None:
            return False
        self._prices[chosen, :-1] += _LEARNING * (found.prices - self._prices[chosen, :-1])
        layout = with_seed_clients(instance, sites, found.labels)
        cost = float(self._cost[self._clients, chosen[layout.labels]].sum())
        if better := cost < self.cost:
            self.best, self.cost = layout, cost
        return better
