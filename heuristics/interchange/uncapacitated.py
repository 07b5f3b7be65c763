"""The p-median and the facility location problem without capacities, at any size.

Each thread cools its own choice of sites. The best choice then takes each area in which another is
cheaper (Whitley, Hains and Howe 2009), so that no thread's work is lost on a large map.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mccp.heuristics.interchange.lists import beyond, lists_of
from mccp.heuristics.interchange.swaps import Steering, anneal, temperature_unit
from mccp.heuristics.layouts.layout import UNPLACED, Layout, with_seed_clients
from mccp.heuristics.primitives.random_numbers import new_stream
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

# A client lists as many sites as hold so many open ones, and a few more.
_LISTED_CLUSTERS, _LIST_EXTRA = 5, 8
# In the units of `temperature_unit`.
# A map needs the mild start, and a random table the hot one, so a series tries all between.
_MILD, _HOT, _COOLING = 0.12, 0.45, 0.2
_STIFFNESS = 0.02
_BATCH_PAIRS, _LEAST_SWEEPS, _PAIRS_PER_STEP = 2_000_000, 3, 50_000
_FEW_CHOICES = 4  # few sites need few sweeps: their pairs over this
_FIRST_BATCHES, _MOST_BATCHES = 10, 320
_MOST_QUENCHES, _STALL = 30, 1e-5
MOST_PAIRS = 12_000_000
_LIST_MARGIN, _USUAL_SHARE, _MOST_LISTINGS = 1.3, 0.98, 8
_NO_SITE = -1


def list_length(sites: int, centres: int) -> int:
    return min(sites, math.ceil(_LISTED_CLUSTERS * sites / centres) + _LIST_EXTRA)


class _Choice(NamedTuple):
    cost: float
    is_open: Flags
    price: float  # of a centre, which holds their number where it is given


class SiteSearch:
    """It numbers the clients and the usable sites so that neighbours lie together in memory."""

    def __init__(self, instance: Instance, rng: np.random.Generator, threads: int) -> None:
        self._instance, self._rng, self._threads = instance, rng, Threads(threads)
        self._clients, self._sites = _in_order(instance)
        self._count = instance.p * instance.count.is_given
        self._list(list_length(len(self._sites), instance.p))
        self._batches, self._unit = _FIRST_BATCHES, 0.0
        self._best = _Choice(math.inf, self._lists.required, 0.0)

    def _list(self, length: int) -> None:
        instance, clients, sites = self._instance, self._clients, self._sites
        near, distance = instance.distances.near_sites(instance.usable_sites, length)
        near, cost = near[clients], instance.weighted(clients[:, None], distance[clients])
        dearest = cost.max(axis=1, where=cost < np.inf, initial=0).sum()
        dearest += instance.opening_cost.max()
        stand_in = beyond(cost.clip(max=dearest))
        stand_in[np.isinf(cost[:, -1]) | (length == len(sites))] = 2 * dearest
        number = np.zeros(instance.n_sites, np.int32)
        number[sites] = np.arange(len(sites))
        # Where any number may open, no client pays more than for a centre of its own.
        alone = cost + instance.opening_cost[near] + (np.inf if self._count else 0)
        own = number[np.take_along_axis(near, alone.argmin(axis=1)[:, None], 1)[:, 0]]
        self._own_site = np.where(alone.min(axis=1) <= stand_in, own, _NO_SITE)
        opening, required = instance.opening_cost[sites], instance.required[sites]
        stand_in = np.minimum(stand_in, alone.min(axis=1))
        self._lists = lists_of(number[near], cost, stand_in, opening, required)
        pairs = len(self._lists.client) + len(sites)
        self._sweeps = max(
            _LEAST_SWEEPS, min(_BATCH_PAIRS // pairs, len(sites) ** 2 // _FEW_CHOICES)
        )
        self._steps_per_batch = max(1, self._sweeps * pairs // _PAIRS_PER_STEP)

    def start_from(self, sites: Ints) -> None:
        """Descend from these sites, which may be too many or too few."""
        is_open = np.isin(self._sites, sites) | self._lists.required
        if self._best.cost < math.inf:
            self._keep(self._quenched(is_open, new_stream(self._rng)))
            return
        most = min(len(self._sites), max(_LIST_EXTRA, MOST_PAIRS // len(self._clients)))
        for _ in range(_MOST_LISTINGS):
            self._unit = self._unit_of(is_open)
            if self._count:  # in a plane, a centre more saves half of a cluster's cost
                usual = float(np.median(self._served(is_open)[1]))
                self._best = self._best._replace(price=usual * len(self._clients) / self._count / 2)
            self._best = self._quenched(is_open, new_stream(self._rng))
            is_open, length = self._best.is_open, self._lists.site.shape[1] - 1
            wanted = min(most, self._wanted_length(is_open))
            if length / 2 < wanted <= length:
                break
            self._list(wanted if wanted < length else min(most, max(wanted, 2 * length)))
        self._best = self._quenched(is_open, new_stream(self._rng))
        self._unit = self._unit_of(self._best.is_open)

    def _wanted_length(self, is_open: Flags) -> int:
        """A list should reach well beyond its second open site, unless it is whole."""
        lists, m = self._lists, len(is_open)
        is_short = (np.append(is_open, False)[lists.site].cumsum(axis=1) < 2) & (lists.site < m)
        return math.ceil(_LIST_MARGIN * np.quantile(is_short.sum(axis=1), _USUAL_SHARE)) + 2

    def run(self, budget: Budget, report: Callable[[Layout], bool], at_once: bool) -> None:
        """Run coolings of growing length, until the budget ends or `report` returns True."""
        reported = math.inf
        while True:
            if self._best.cost < reported and report(self.layout()):
                return
            if budget.is_spent():
                return
            reported, left = self._best.cost, budget.rest()
            steps = self._batches * self._steps_per_batch
            part = left if at_once else left.share(1.0, enough=steps)
            cool = partial(self._cooled, part, _MILD if at_once else _HOT)
            for choice in self._threads.map(cool, self._rng.spawn(self._threads.count)):
                self._keep(choice)
            budget.charge(part.iterations or 0)
            self._batches = min(2 * self._batches, _MOST_BATCHES)

    def layout(self) -> Layout:
        instance, is_open = self._instance, self._best.is_open.copy()
        site = self._served(is_open)[0]
        if (is_alone := (site == len(is_open)) & (self._own_site != _NO_SITE)).any():
            is_open[self._own_site[is_alone]] = True
            site = self._served(is_open)[0]
        lost = self._clients[site == len(is_open)]
        sites, labels = self._sites[is_open], np.empty(len(site), np.int64)
        labels[self._clients] = np.append(np.cumsum(is_open) - 1, UNPLACED)[site]
        for rows, distance in instance.distances.blocks(sites, lost):
            labels[rows] = distance.argmin(axis=1)
        return with_seed_clients(instance, sites, labels)

    def _served(self, is_open: Flags) -> tuple[Array, Floats]:
        """Return each client's site and cost."""
        lists = self._lists
        place = np.append(is_open, True)[lists.site].argmax(axis=1)[:, None]
        site, cost = (np.take_along_axis(each, place, 1)[:, 0] for each in (lists.site, lists.cost))
        return site, cost

    def _unit_of(self, is_open: Flags) -> float:
        lists = self._lists
        rank = np.append(is_open, True)[lists.site].cumsum(axis=1)
        first, second = (
            np.where(rank >= k, lists.cost, lists.cost[:, -1:]).min(axis=1) for k in (1, 2)
        )
        return temperature_unit(first, second, int(is_open.sum()))

    def _steering(self) -> Steering:
        stiffness = _STIFFNESS * (self._unit or 1.0) * (self._count > 0)
        return Steering(self._count, stiffness, np.array([self._best.price]))

    def _cooled(self, budget: Budget, hottest: float, rng: np.random.Generator) -> _Choice:
        start, stream = self._unit * _MILD * (hottest / _MILD) ** rng.random(), new_stream(rng)
        is_open, steering, done = self._best.is_open.copy(), self._steering(), 0
        best, found = self._best._replace(cost=math.inf), np.empty_like(is_open)
        while (progress := budget.progress(done)) < 1:
            temperature = start * _COOLING**progress
            cost = anneal(self._lists, is_open, found, self._sweeps, temperature, steering, stream)
            # The start is known already, and would hide what this cooling finds in other areas.
            if cost < best.cost and done:
                best = _Choice(cost, found.copy(), float(steering.price[0]))
            done += self._steps_per_batch
        return min(best, self._quenched(is_open, stream, steering), key=lambda each: each.cost)

    def _quenched(self, is_open: Flags, stream: Array, steering: Steering | None = None) -> _Choice:
        steering, best = steering or self._steering(), _Choice(math.inf, is_open, 0.0)
        for _ in range(_MOST_QUENCHES):
            found = np.empty_like(is_open)
            cost = anneal(self._lists, is_open, found, _LEAST_SWEEPS, 0.0, steering, stream)
            has_stalled = best.cost * (1 - _STALL) <= cost < math.inf
            best = best._replace(cost=cost, is_open=found) if cost <= best.cost else best
            if has_stalled:
                break
            if cost == math.inf:  # the price is still far off
                steering = steering._replace(stiffness=2 * steering.stiffness)
        return best._replace(price=float(steering.price[0]))

    def _keep(self, choice: _Choice) -> None:
        choices = [self._best, choice]
        if math.isfinite(self._best.cost + choice.cost):
            child = self._crossed(self._best.is_open, choice.is_open)
            choices.append(self._quenched(child, new_stream(self._rng)))
        best = min(reversed(choices), key=lambda each: each.cost)
        self._best = best._replace(price=choices[-1].price)

    def _crossed(self, own: Flags, other: Flags) -> Flags:
        """An area is a set of sites that only one of them opens, joined by common clients."""
        m, differs = len(own), np.append(own != other, False)
        (here, cost_here), (there, cost_there) = self._served(own), self._served(other)
        is_link = differs[here] & differs[there]
        links = sparse.coo_array(
            (np.ones(is_link.sum()), (here[is_link], there[is_link])), (m + 1,) * 2
        )
        area = connected_components(links, directed=False)[1]
        saving = np.bincount(
            area[np.where(differs[here], here, there)], cost_here - cost_there, m + 1
        )
        upkeep = (self._lists.opening + self._best.price) * (own.astype(int) - other)
        saving += np.bincount(area[:m], upkeep, m + 1)
        return np.where(saving[area[:m]] > 0, other, own)


def _in_order(instance: Instance) -> tuple[Ints, Ints]:
    source, usable = instance.distances, instance.usable_sites
    if not isinstance(source, PointDistances):
        return np.arange(instance.n_clients), usable
    return KDTree(source.clients).indices, usable[KDTree(source.sites[usable]).indices]
