"""The smoothed dual function of a network. It guides the ascent, and is no bound."""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.left_out import left_out_of, value_left_out_kernel
from mccp.bounds.nearby import Lists
from mccp.bounds.networks.echelon import Echelon
from mccp.bounds.networks.prices import Network, Prices
from mccp.bounds.relaxation import Knapsacks, knapsacks_of
from mccp.bounds.smoothed.opening import SoftOpening
from mccp.problem.arrays import Floats

_SOFTNESS = 0.5  # a client is taken gradually over this much of its scale, x sqrt(temperature)
_SURVEY_SHARPNESS = 8  # times that of the ascent, for prices nearer to the best


class Point(NamedTuple):
    """The prices that the ascent moves. Sites are the usable ones, and unused parts are empty."""

    clients: Floats
    delivery: Floats
    minimum: Floats
    service: Floats
    site_rules: Floats

    def flat(self) -> Floats:
        return np.concatenate([part.ravel() for part in self])

    def shaped(self, flat: Floats) -> "Point":
        parts = np.split(flat, np.cumsum([part.size for part in self])[:-1])
        return Point._make(part.reshape(own.shape) for part, own in zip(parts, self, strict=True))


class NetworkDual:
    def __init__(self, network: Network) -> None:
        self.network, instance, sites = network, network.instance, network.sites
        knapsacks = knapsacks_of(instance, network.room, 0 * network.room, np.empty(0))
        opening = SoftOpening(instance.required[sites], network.site_counts)
        self.sites = Echelon(knapsacks, opening, len(sites))
        self.plants = _echelon_of_plants(network) if len(instance.plants) else None
        # At the last evaluation: each client's demand that is served within each service level.
        self.reached = np.zeros((instance.n_clients, len(instance.service)))
        self._left_out, self._room = left_out_of(instance), network.room[sites]
        self._rows, self._most = network.site_rows[0][:, sites], network.site_rows[1]

    def list_pairs(self, highest: Prices) -> None:
        """List the pairs that have a profit at these prices."""
        network, instance, parts = self.network, self.network.instance, []
        for rows in network.blocks():
            gains = network.priced_costs(highest, rows, network.sites) < highest.clients[rows, None]
            place, client = np.nonzero(gains.T)
            parts.append((place, rows[client]))
        place, client = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(place, kind="stable")
        client, site = client[order], network.sites[place[order]]
        start = np.searchsorted(place[order], np.arange(len(network.sites) + 1))
        lists = Lists(
            np.array(network.sites), start, client.astype(np.int32), instance.costs(client, site)
        )
        near = np.empty((len(client), 0))
        if instance.service:
            near = np.ascontiguousarray(instance.service_levels.near_demand(instance, client, site))
        self.sites.use(lists, near)

    def smooth(self, share: float, scale: Point, temperature: float) -> None:
        """`scale` has each price's typical distance from its least value."""
        softness = _SOFTNESS * math.sqrt(share)
        self._sharpness, self._temperature = 1 / (softness * scale.clients), temperature
        if self.plants is not None:
            self._lane_sharpness = 1 / (softness * scale.delivery * self._room).clip(1e-100).ravel()

    def __call__(self, point: Point) -> tuple[float, Point]:
        """Return the value and the gradient."""
        network, least = self.network, self.network.least[self.network.sites]
        extra = point.site_rules @ self._rows
        if point.minimum.size:
            extra += (point.minimum * least).sum(axis=1)
        self._set_rates(point)
        shifted = point.clients + 0.5 / self._sharpness  # half taken where it breaks even
        earned, served, load, reached = self.sites.evaluate(
            shifted, self._sharpness, self._temperature, extra
        )
        self.reached = reached / np.maximum(served, 1)[:, None]
        openness, by_delivery = self.sites.opening.openness, point.delivery
        if len(self._left_out.cost):
            earned += value_left_out_kernel(self._left_out, shifted, self._sharpness)
            served += self._left_out.share
        if self.plants is not None:
            worth, free = (point.delivery * self._room).ravel(), np.zeros(len(self.plants.price))
            by_plants, sent, _, _ = self.plants.evaluate(
                worth, self._lane_sharpness, self._temperature, free
            )
            earned, by_delivery = earned + by_plants, load - sent.reshape(load.shape) * self._room
        value = shifted.sum() + point.service @ network.needed_near - point.site_rules @ self._most
        by_minimum = openness[:, None] * least - load if point.minimum.size else point.minimum
        by_service, by_rules = (
            network.needed_near - reached.sum(axis=0),
            self._rows @ openness - self._most,
        )
        return float(value - earned), Point(
            1 - served, by_delivery, by_minimum, by_service, by_rules
        )

    def _set_rates(self, point: Point) -> None:
        if point.delivery.size or point.minimum.size or point.service.size:
            rates = np.zeros_like(self._room)
            rates += point.delivery if point.delivery.size else 0
            rates -= point.minimum if point.minimum.size else 0
            self.sites.set_rates(rates, point.service)

    def prices_at(self, point: Point) -> Prices:
        """Complete them with the prices of the capacities, the supplies and the unserved."""
        self._set_rates(point)
        sharpness = _SURVEY_SHARPNESS * self._sharpness
        shifted = point.clients + 0.5 / sharpness
        prices = self.spread(point, self.sites.sharp_prices(shifted, sharpness))
        if len(self._left_out.cost):
            value_left_out_kernel(self._left_out, shifted, sharpness)
            prices = prices._replace(unserved=float(self._left_out.price[0]))
        if self.plants is None:
            return prices
        sharpness = _SURVEY_SHARPNESS * self._lane_sharpness
        worth = (point.delivery * self._room).ravel() + 0.5 / sharpness
        return prices._replace(supply=self.plants.sharp_prices(worth, sharpness))

    def spread(self, point: Point, capacity: Floats) -> Prices:
        """Give the point's prices for all sites."""
        tables = np.zeros((3, *self.network.room.shape))
        for table, own in zip(tables, (capacity, point.minimum, point.delivery), strict=True):
            table[self.network.sites] = own if own.size else 0
        supply = np.zeros_like(self.network.instance.plants.supply)
        capacity, minimum, delivery = tables
        return Prices(
            point.clients, capacity, minimum, delivery, supply, point.service, point.site_rules
        )


def _echelon_of_plants(network: Network) -> Echelon:
    """Its clients are the sites' rooms, one for each type."""
    instance, plants, room = network.instance, network.instance.plants, network.room[network.sites]
    size, kind = room.ravel(), np.tile(np.arange(instance.n_types), len(room))
    demand, supply = np.eye(instance.n_types)[kind] * size[:, None], plants.usable_supply(instance)
    demand.flags.writeable = False  # as an instance's is, so that the same compiled code serves
    opening = plants.opening_cost.copy()
    knapsacks = Knapsacks(demand, kind, size, True, supply, 0 * supply, np.empty(0), opening)
    rate = plants.delivered_cost[:, network.sites].repeat(instance.n_types, axis=1)
    plant, lane = np.nonzero(np.isfinite(rate) & (size > 0) & (supply[:, kind] > 0))
    start = np.searchsorted(plant, np.arange(len(plants) + 1))
    lists = Lists(
        np.arange(len(plants)), start, lane.astype(np.int32), rate[plant, lane] * size[lane]
    )
    echelon = Echelon(knapsacks, SoftOpening(plants.required, network.plant_counts), len(plants))
    echelon.use(lists, np.empty((len(lane), 0)))
    return echelon
