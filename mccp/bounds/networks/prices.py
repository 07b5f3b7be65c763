"""A price on every row of a network but `assign <= open`, and the bound that those give.

What is left falls apart: each site takes the clients that pay more than they cost, and each plant
the lanes. The sites and the plants that earn the most are then open.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mccp.bounds.relaxation import ROUNDING
from mccp.problem.arcs import Arcs, variables_of
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.rules.base import NO_ROWS
from mccp.problem.rules.loads import needed_load, usable_capacity
from mccp.problem.rules.unserved import left_out_costs

_MOST_KEPT_PAIRS, _BLOCK_PAIRS = 25_000_000, 100_000
_OPENNESS_WORTH = 0.05  # of a centre's cost, in a ranking


class Prices(NamedTuple):
    clients: Floats
    capacity: Floats  # sites x types, as are the next two
    minimum: Floats
    delivery: Floats  # of a unit that arrives from a plant
    supply: Floats  # plants x types
    service: Floats  # per level
    site_rules: Floats  # per row of `Network.site_rows`
    unserved: float = 0.0

    @property
    def charge(self) -> Floats:
        """Sites x types: what a unit of demand pays there."""
        return self.capacity - self.minimum + self.delivery


class Network:
    """The instance's limits, as the relaxation needs them."""

    def __init__(self, instance: Instance, alike: "Network | None" = None) -> None:
        """`alike` has the same costs of its pairs."""
        self.instance, self.sites, plants = instance, instance.usable_sites, instance.plants
        self._table: Floats | None = _cost_table(instance) if alike is None else alike._table
        self.room, self.least = usable_capacity(instance), needed_load(instance)
        self.cheapest_delivery = np.zeros_like(self.room)
        if len(plants):
            lanes = np.where(plants.supply[:, None] > 0, plants.delivered_cost[..., None], np.inf)
            self.room = np.where(np.isfinite(lanes.min(axis=0)), self.room, 0)
            self.cheapest_delivery = np.nan_to_num(lanes.min(axis=0), posinf=0)
        levels = instance.service_levels
        self.needed_near = levels.needed(instance) - TOLERANCE * instance.demand.sum()
        self.site_counts = p_range(instance)
        self.plant_counts = plants.fewest(instance) if len(plants) else 0, len(plants)

    @cached_property
    def site_rows(self) -> tuple[sparse.csr_array, Floats]:
        """The budget, and then sets of sites of which one may open; and the rows' limits."""
        instance, none = self.instance, Arcs(NO_ROWS, NO_ROWS, np.empty(0), NO_ROWS > 0, 0.0)
        model = variables_of(instance, none)._replace(sites=self.sites)
        rules = (rule for rule in (instance.locations, instance.spacing) if rule.applies(instance))
        sets = [rows.on_sites for rule in rules for rows in rule.rows(instance, model)]
        has_budget = instance.budget is not None
        rows = sparse.vstack([sparse.csr_array(instance.price[None] * has_budget), *sets], "csr")
        budget = instance.site_budget.most_spent if has_budget else 0.0
        return rows, np.append(budget, np.ones(rows.shape[0] - 1))

    def priced_costs(self, prices: Prices, clients: Ints, sites: Ints) -> Floats:
        """Clients x sites: what serving each pair costs, with the prices of all that it uses.

        The sites are in rising order.
        """
        instance, pairs = self.instance, (clients[:, None], sites[None])
        cost = instance.demand[clients] @ prices.charge[sites].T
        if self._table is None:
            cost += instance.costs(*pairs)
        else:
            cost += self._table[clients] if len(sites) == instance.n_sites else self._table[pairs]
        if prices.service.any():
            cost -= instance.service_levels.near_demand(instance, *pairs) @ prices.service
        return np.asarray(cost)

    def blocks(self) -> list[Ints]:
        count = self.instance.n_clients
        return np.array_split(
            np.arange(count), min(count, 1 + count * len(self.sites) // _BLOCK_PAIRS)
        )

    def stored(self, prices: Prices) -> dict[str, Any]:
        """Return the certificate's parts, beside the clients' multipliers."""
        names = "capacity", "minimum", "delivery", "supply", "service", "unserved"
        values = {name: np.asarray(getattr(prices, name)) for name in names}
        parts = {"network_prices": {k: each.tolist() for k, each in values.items() if each.any()}}
        if not prices.site_rules.any():
            return parts
        rows, (budget, *on_sets) = self.site_rows[0], prices.site_rules.tolist()
        members = np.split(rows.indices, rows.indptr[1:-1])[1:]
        sets = zip(on_sets, members, strict=True)
        listed = [{"price": price, "sites": sites.tolist()} for price, sites in sets if price]
        return parts | {"site_prices": {"budget": budget, "sets": listed}}


def _cost_table(instance: Instance) -> Floats | None:
    """Each round passes over all pairs twice, so their costs are kept if memory allows."""
    count, sites = instance.n_clients, np.arange(instance.n_sites)
    if count * len(sites) > _MOST_KEPT_PAIRS or 2 * len(instance.usable_sites) < len(sites):
        return None
    blocks = np.array_split(np.arange(count), 1 + count * len(sites) // _BLOCK_PAIRS)
    return np.vstack([instance.costs(rows[:, None], sites[None]) for rows in blocks])


class Choice(NamedTuple):
    """The sites or the plants that earn the most, and what it loses to decide each otherwise."""

    earned: float
    if_open: Floats
    if_closed: Floats


def best_choice(value: Floats, required: Flags, counts: tuple[int, int]) -> Choice:
    """A value of -inf may not be chosen."""
    order = np.argsort(np.where(required, -np.inf, -value), kind="stable")
    fewest, most = max(counts[0], int(required.sum())), min(counts[1], int((value > -np.inf).sum()))
    count = int(np.clip((required | (value > 0)).sum(), fewest, max(fewest, most)))
    is_chosen = np.isin(np.arange(len(value)), order[:count])
    last = value[is_chosen & ~required].min(initial=np.inf)
    first = value[~is_chosen].max(initial=-np.inf)
    given_up = min(last, 0.0) if count < most else last
    taken = max(first, 0.0) if count > fewest else first
    with np.errstate(invalid="ignore"):
        if_open = np.where(is_chosen, 0, np.nan_to_num(given_up - value, nan=np.inf, posinf=np.inf))
        if_closed = np.where(required, np.inf, np.where(is_chosen, value - taken, 0))
    return Choice(float(value[is_chosen].sum()), if_open, if_closed)


@dataclass(frozen=True, eq=False)
class NetworkCosts:
    """What one set of prices proves, and how far the relaxation opens each site and plant."""

    network: Network
    prices: Prices
    bound: float
    sites: Choice
    plants: Choice
    openness: Floats
    plant_openness: Floats

    @property
    def multipliers(self) -> Floats:
        return self.prices.clients

    @property
    def with_site(self) -> Floats:
        """A lower bound on every solution that opens the site."""
        return self.bound + self.sites.if_open

    @property
    def ranked_sites(self) -> Ints:
        per_centre = abs(self.bound) / max(1.0, float(self.openness.sum()))
        return np.argsort(self.with_site - _OPENNESS_WORTH * per_centre * self.openness)

    def penalty(self, clients: Array, sites: Array) -> Floats:
        """What sending all of a client to an open site adds to the bound."""
        instance, prices = self.network.instance, self.prices
        cost = instance.costs(clients, sites) - prices.clients[clients]
        cost += (instance.demand[clients] * prices.charge[sites]).sum(axis=-1)
        if prices.service.any():
            cost -= instance.service_levels.near_demand(instance, clients, sites) @ prices.service
        return np.maximum(0, cost)

    def with_arc(self, clients: Array, sites: Array) -> Floats:
        """A lower bound on every solution that uses the arc. A small share adds next to nothing."""
        penalty = self.penalty(clients, sites)
        if self.network.instance.split:
            penalty = np.where(np.isinf(penalty), np.inf, 0)
        return np.asarray(self.with_site[sites] + penalty)


def survey(network: Network, prices: Prices, openness: Floats, plants: Floats) -> NetworkCosts:
    """Compute the bound over all pairs."""
    instance, sites, (rows, most) = network.instance, network.sites, network.site_rows
    profit = np.full(instance.n_sites, -np.inf)
    profit[sites] = sum(
        (prices.clients[each, None] - network.priced_costs(prices, each, sites)).clip(0).sum(axis=0)
        for each in network.blocks()
    )
    by_limits = (prices.capacity * network.room - prices.minimum * network.least).sum(axis=1)
    value = profit + by_limits - instance.opening_cost - prices.site_rules @ rows
    of_sites = best_choice(value, instance.required, network.site_counts)
    of_plants = best_choice(
        _plant_values(network, prices), instance.plants.required, network.plant_counts
    )
    size = instance.demand.sum(axis=1)
    left_out = (prices.clients - left_out_costs(instance) - prices.unserved * size).clip(0).sum()
    left_out += prices.unserved * min(instance.unserved.most, size.sum())
    terms = np.array([
        prices.clients.sum(), prices.service @ network.needed_near, -prices.site_rules @ most,
        -of_sites.earned, -of_plants.earned, -left_out,
    ])  # fmt: skip
    bound = float(terms.sum() - ROUNDING * np.abs(terms).sum())
    return NetworkCosts(network, prices, bound, of_sites, of_plants, openness, plants)


def _plant_values(network: Network, prices: Prices) -> Floats:
    plants, sites = network.instance.plants, network.sites
    if not len(plants):
        return np.empty(0)
    margin = prices.delivery[sites] - plants.delivered_cost[:, sites, None] - prices.supply[:, None]
    by_supply = (prices.supply * plants.usable_supply(network.instance)).sum(axis=1)
    return (margin.clip(0) * network.room[sites]).sum(axis=(1, 2)) + by_supply - plants.opening_cost
