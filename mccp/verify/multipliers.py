"""Recompute a Lagrangian bound from stored multipliers, with none of the compiled code.

Every site gets a quick bound on its value, and those that would be chosen get their knapsack.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, Ints, group_by
from mccp.problem.distances import PointDistances, SparseDistances
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import (
    capacity_to_cover,
    has_one_type_each,
    needed_load,
    usable_capacity,
)
from mccp.problem.rules.unserved import left_out_costs
from mccp.verify.knapsacks import Item, Knapsack, best_packing, best_price, surrogate_prices

# Large multipliers cancel, and this share of them is more than the error that they leave.
_ROUNDING = 1e-13
_BLOCK_SITES = 16
_SWEEPS = 3  # over the types' prices, where types share clients
_MOST_PAIRS_WITH_MIN_LOAD = 2_000_000  # past this, no solve counts them in its bound


class Region(NamedTuple):
    """Its own sites, the regions within it, and how many sites may open in all of them."""

    sites: Ints
    inner: Sequence["Region"]
    least: int
    most: int


class Valuation:
    """What each site can earn, known better on demand. `triples` are cuts, with `penalty`."""

    def __init__(
        self, instance: Instance, multipliers: Floats, sites: Ints, triples: Array, penalty: Floats
    ) -> None:
        self._instance, self._multipliers, self._penalty = instance, multipliers, penalty
        self._apart = has_one_type_each(instance.demand)
        few = instance.n_clients * instance.n_sites <= _MOST_PAIRS_WITH_MIN_LOAD
        self._room, self._least = (
            usable_capacity(instance),
            needed_load(instance) * (few and self._apart),
        )
        self._own = np.zeros(instance.n_sites)
        if instance.centres.are_medians:
            rows = np.arange(instance.n_clients)
            self._own = multipliers - instance.costs(rows, rows)
            self._room, self._least = self._room - instance.demand, self._least - instance.demand
        self._own = self._own - instance.opening_cost
        self._left_out, self._cover = (
            earned_by_leaving_out(instance, multipliers),
            capacity_to_cover(instance),
        )
        self._cuts: dict[int, list[int]] = {}
        for cut in np.flatnonzero(penalty).tolist():
            for client in triples[cut].tolist():
                self._cuts.setdefault(client, []).append(cut)
        self.value, self._whole = (
            np.full(instance.n_sites, -np.inf),
            np.zeros(instance.n_sites, bool),
        )
        self._near: dict[int, Ints] = {}
        sites = sites[~instance.forbidden[sites] & (self._room[sites] >= 0).all(axis=1)]
        for block, clients in self._blocks(sites):
            self.value[block] = self._own[block] + self._fractional(block, clients)[0]
            self._near |= dict.fromkeys(block.tolist(), clients)

    def _blocks(self, sites: Ints) -> Iterator[tuple[Ints, Ints]]:
        """A few sites at a time, with every client that could pay more than its cost there."""
        source, everyone = self._instance.distances, np.arange(self._instance.n_clients)
        if isinstance(source, PointDistances):
            yield from self._near_blocks(source, sites, everyone) if len(sites) else ()
        elif isinstance(source, SparseDistances):
            client, site = np.divmod(source.keys[:-1], source.shape[1])
            entries = group_by(site, source.shape[1])
            yield from ((np.array([j]), client[entries[j]]) for j in sites)
        else:
            yield from (
                (block, everyone) for block in np.array_split(sites, 1 + len(sites) // _BLOCK_SITES)
            )

    def _near_blocks(
        self, source: PointDistances, sites: Ints, clients: Ints
    ) -> Iterator[tuple[Ints, Ints]]:
        places, points = source.sites[sites], source.clients[clients]
        way = points - np.clip(points, places.min(axis=0), places.max(axis=0))
        nearest = source.measure((way**2).sum(axis=1) * (1 - 1e-12))
        clients = clients[nearest * self._instance.weight[clients] < self._multipliers[clients]]
        if len(sites) <= _BLOCK_SITES:
            yield sites, clients
            return
        for half in np.array_split(np.argsort(places[:, np.ptp(places, axis=0).argmax()]), 2):
            yield from self._near_blocks(source, sites[half], clients)

    def _profits(self, sites: Ints, clients: Ints) -> Floats:
        profit = self._multipliers[clients] - self._instance.costs(clients[None], sites[:, None])
        if self._instance.centres.are_medians:
            profit[sites[:, None] == clients] = -np.inf
        return profit

    def _fractional(self, sites: Ints, clients: Ints) -> tuple[Floats, Floats]:
        """Bounds from a price on each capacity, and the prices."""
        profit = self._profits(sites, clients)
        wanted = (profit > 0).any(axis=0)
        profit, demand, room = (
            profit[:, wanted],
            self._instance.demand[clients[wanted]],
            self._room[sites],
        )
        price = np.zeros_like(room)
        for kind in list(range(demand.shape[1])) * (1 if self._apart else _SWEEPS):
            price[:, kind] = 0
            net = profit if self._apart else profit - price @ demand.T
            price[:, kind] = best_price(net, demand[:, kind], room[:, kind])
        earned = np.maximum(0, profit - np.einsum("sk,ck->sc", price, demand)).sum(axis=1)
        return (price * room).sum(axis=1) + earned, price

    def _knapsack(self, j: int) -> float:
        instance, room, least = self._instance, self._room[j], self._least[j]
        clients = np.arange(instance.n_clients) if (least > 0).any() else self._near[j]
        profit = self._profits(np.array([j]), clients)[0]
        fills = np.isfinite(profit) & (instance.demand[clients] * (least > 0)).any(axis=1)
        clients, profit = clients[(profit > 0) | fills], profit[(profit > 0) | fills]
        demand = instance.demand[clients]
        odd = frozenset(self._cuts.get(j, ()) if instance.centres.are_medians else ())

        def searched(rows: Array, weight: Floats, space: float, short: float) -> float:
            cuts = [self._cuts.get(client, ()) for client in clients[rows].tolist()]
            columns = (each[rows].tolist() for each in (profit, weight, demand))
            knapsack = Knapsack(space, short, room.tolist(), self._penalty, odd)
            return knapsack.best(list(map(Item, *columns, cuts)))

        def packed(rows: Array, k: int) -> float:
            if self._apart and (self._cuts or least[k] > 0):
                return searched(rows, demand[:, k], float(room[k]), float(least[k]))
            free, sized = rows & (demand[:, k] == 0), rows & (demand[:, k] > 0)
            return float(profit[free].sum()) + best_packing(
                profit[sized], demand[sized, k], room[k]
            )

        types, everyone = range(len(room)), np.ones(len(clients), bool)
        if self._apart:
            return sum(packed(demand.argmax(axis=1) == k, k) for k in types)
        price = surrogate_prices(profit, demand, room)
        together = searched(everyone, demand @ price, float(room @ price) * (1 + 1e-12), 0.0)
        # Where that search gives up, a single type may say more.
        return min(together, *(packed(everyone, k) for k in types))

    def bound(self, whole: Region, required: Flags, enough: float = math.inf) -> float:
        """A lower bound on the solutions that keep to the regions, refined until it is `enough`."""
        while True:
            if (choice := _choose(whole, self.value, required)) is None:
                return math.inf
            chosen = np.append(choice[0], choice[1][self.value[choice[1]] > 0])
            if (bound := self._less(self.value[chosen])) >= enough:
                return bound
            if not self._refine(chosen):
                return bound if self._cover is None else max(bound, self._covered(whole, required))

    def _less(self, earned: Floats) -> float:
        terms = np.concatenate([self._multipliers, -self._penalty, -earned, [-self._left_out]])
        return float(terms.sum() - _ROUNDING * np.abs(terms).sum())

    def _refine(self, sites: Ints) -> bool:
        """Solve more of these sites' knapsacks. False if all were solved already."""
        rough = sites[~self._whole[sites]]
        for j in rough.tolist():
            self.value[j] = min(self.value[j], self._own[j] + self._knapsack(j))
        self._whole[rough] = True
        return bool(len(rough))

    def _covered(self, whole: Region, required: Flags) -> float:
        """The open sites must hold the demand: all open, and a knapsack picks those to close."""
        assert self._cover is not None
        (size, needed), sites = self._cover, _sites_of(whole)
        self._refine(sites[self.value[sites] > -np.inf])
        sites = sites[self.value[sites] > -np.inf]
        value, spare = self.value[sites], float(size[sites].sum()) * (1 + _ROUNDING) - needed
        if spare < 0:
            return math.inf
        losing = (value < 0) & ~required[sites]
        sized = losing & (size[sites] > 0)
        saved = best_packing(-value[sized], size[sites[sized]], spare)
        return self._less(np.append(value[sized | ~losing], saved))


def _sites_of(region: Region) -> Ints:
    return np.concatenate([region.sites, *map(_sites_of, region.inner)])


def earned_by_leaving_out(instance: Instance, multipliers: Floats) -> float:
    """As a fractional knapsack."""
    profit, size = (
        np.maximum(0, multipliers - left_out_costs(instance)),
        instance.demand.sum(axis=1),
    )
    if instance.unserved.most == math.inf:
        return float(profit.sum())
    price = best_price(profit[None], size, np.array([instance.unserved.most]))[0]
    return float(price * instance.unserved.most + np.maximum(0, profit - price * size).sum())


def _choose(region: Region, value: Floats, required: Flags) -> tuple[Ints, Ints] | None:
    """The sites that the region must open, and those that it may add, best first."""
    must, may = [region.sites[required[region.sites]]], [region.sites[~required[region.sites]]]
    for inner in region.inner:
        if (chosen := _choose(inner, value, required)) is None:
            return None
        must.append(chosen[0])
        may.append(chosen[1])
    opened, others = np.concatenate(must), np.concatenate(may)
    others = others[value[others] > -np.inf]
    others = others[np.argsort(-value[others], kind="stable")]
    lacking = max(0, region.least - len(opened))
    if (
        len(opened) + lacking > region.most
        or lacking > len(others)
        or np.isinf(value[opened]).any()
    ):
        return None
    return np.append(opened, others[:lacking]), others[lacking : region.most - len(opened)]


def bound_from(instance: Instance, multipliers: Floats, enough: float = math.inf) -> float:
    """The sum of the multipliers, less what the best sites can earn from them."""
    sites = instance.usable_sites
    valuation = Valuation(instance, multipliers, sites, np.empty((0, 3), int), np.empty(0))
    return valuation.bound(Region(sites, (), *p_range(instance)), instance.required, enough)
