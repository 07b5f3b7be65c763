"""Raise a network's bound in rounds of less and less smoothing. It needs no plan to aim at."""

import copy
import math
from collections.abc import Iterator

import numpy as np

from mccp.bounds.networks.dual import NetworkDual, Point
from mccp.bounds.networks.prices import Network, NetworkCosts, Prices, survey
from mccp.bounds.smoothed.quasi_newton import Steps, maximise
from mccp.problem.arrays import Floats
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import left_out_costs
from mccp.runtime import clock
from mccp.runtime.budget import Budget

# Each level: the temperature as a share of a centre's cost, the share of its scale by which a
# price may move, which bounds the lists, and the steps.
LEVELS = (
    (0.1, 0.5, 30),
    (0.03, 0.4, 40),
    (0.01, 0.3, 60),
    (0.003, 0.2, 90),
    (0.001, 0.15, 120),
    (0.0003, 0.1, 150),
    (0.0001, 0.1, 200),
    (0.00002, 0.1, 200),
    (1e-6, 0.05, 200),
    (1e-8, 0.05, 200),
    (1e-10, 0.05, 200),
)
USUAL_LEVELS = 8  # the others are for a relaxation that has no gap, to confirm its last digits
_FEWEST_STEPS, _MOST_REPEATS = 10, 12
_WIDEST_MARGIN = 16.0  # for a price that round after round has held back
_LEAST_SCALE = 0.1  # of a price's first guess


class Ascent:
    """`instance.p` is taken as an estimate of the number of centres."""

    def __init__(self, instance: Instance) -> None:
        self._begin(Network(instance), 0)
        self._point, self._floor, self._least_scale = _first_point(self.network, self._dual)
        self._centres = float(max(1, instance.p))

    def _begin(self, network: Network, level: int) -> None:
        self.network, self._dual, self.level, self._repeats = (
            network,
            NetworkDual(network),
            level,
            0,
        )
        self._held: Floats | float = 0.0

    def resumed(self, instance: Instance, prices: Prices, level: int) -> "Ascent":
        """Return an ascent from these prices, where other sites or plants are settled."""
        other, sites = copy.copy(self), self.network.sites
        other._begin(Network(instance, self.network), level)
        minimum, delivery = self._point.minimum, self._point.delivery
        minimum = prices.minimum[sites] if minimum.size else minimum
        if delivery.size:
            other._floor = self._floor._replace(delivery=other.network.cheapest_delivery[sites])
            delivery = np.maximum(prices.delivery[sites], other._floor.delivery)
        other._point = Point(prices.clients, delivery, minimum, prices.service, prices.site_rules)
        return other

    def rounds(self, budget: Budget, levels: int = USUAL_LEVELS) -> Iterator[NetworkCosts]:
        """There is always one round. A later call goes on where this one has ended."""
        while True:
            left = max(1, levels - self.level)
            due = math.inf if budget.iterations else clock.now() + 1.5 * budget.remaining() / left
            yield self._round(due, budget)
            if self.level >= levels or budget.expired():
                return

    def _round(self, due: float, budget: Budget) -> NetworkCosts:
        dual, point = self._dual, self._point
        share, margin, steps = LEVELS[min(self.level, len(LEVELS) - 1)]
        scale, per_centre = self._scale()
        flat, way = point.flat(), np.maximum(self._held, margin) * scale.flat()
        lowest = self._floor._replace(clients=np.full(len(point.clients), -np.inf)).flat()
        low, high = np.maximum(lowest, flat - way), flat + way
        highest = point.shaped(high)._replace(delivery=point.shaped(low).delivery)
        room = math.sqrt(share) * scale.clients + dual.reached @ point.shaped(way).service
        dual.list_pairs(dual.spread(highest._replace(clients=highest.clients + room), np.empty(0)))
        dual.smooth(share, scale, share * per_centre)
        unit = self._units(scale, per_centre, share).flat()
        function = _InSteps(dual, point, unit)
        box, limit = (low * unit, high * unit), Steps(_FEWEST_STEPS, steps, due)
        flat = maximise(function, flat * unit, box, scale.flat() * unit, limit, budget)
        slope, self._point = function(flat)[1], function.point_at(flat)
        is_held = ((flat >= box[1]) & (slope > 0)) | (
            (flat <= box[0]) & (slope < 0) & (low > lowest)
        )
        self._held = np.where(is_held, np.clip(2 * self._held, 1, _WIDEST_MARGIN), 0)
        blocked = np.abs(slope * unit * scale.flat())[is_held].sum()
        if blocked > share * per_centre * self._centres and self._repeats < _MOST_REPEATS:
            self._repeats += 1
        else:
            self.level += 1
        return self._surveyed()

    def _scale(self) -> tuple[Point, float]:
        """Return how far each price is typically above its floor, and the cost of a centre."""
        above = np.abs(self._point.flat() - self._floor.flat())
        scale = self._point.shaped(np.maximum(above, self._least_scale.flat()))
        return scale, float(scale.clients.sum()) / self._centres

    def _units(self, scale: Point, per_centre: float, share: float) -> Point:
        """Return the factors under which the function is about as curved in every price.

        A step moves a price by its gradient, times its scale over its factor.
        """
        demand, size = self.network.instance.demand, math.sqrt(share) * per_centre
        load = np.minimum(self.network.room[self.network.sites], demand.sum(axis=0) / self._centres)
        load = load.clip(1e-100)
        rows = abs(self.network.site_rows[0]).max(axis=1).toarray().ravel().clip(1e-100)
        return Point(
            np.ones(len(demand)),
            load**2 * scale.delivery / size if scale.delivery.size else scale.delivery,
            load**2 * scale.minimum / size if scale.minimum.size else scale.minimum,
            demand.sum() ** 2 * scale.service / (per_centre * self._centres) + 1e-100,
            rows**2 * scale.site_rules / size,
        )

    def _surveyed(self) -> NetworkCosts:
        dual, openness = self._dual, np.zeros(self.network.instance.n_sites)
        openness[self.network.sites] = dual.sites.opening.openness
        self._centres = max(1.0, float(openness.sum()))
        plants = np.empty(0) if dual.plants is None else dual.plants.opening.openness.copy()
        return survey(self.network, dual.prices_at(self._point), openness, plants)


class _InSteps:
    """The dual in the variables of the steps, where it is better conditioned.

    Each price is multiplied by its `unit`. And a client's multiplier falls by what it gains from a
    higher price on service, or that price could only move as fast as all multipliers follow.
    """

    def __init__(self, dual: NetworkDual, start: Point, unit: Floats) -> None:
        if start.service.size:
            dual(start)
        self._dual, self._start, self._unit, self._reached = dual, start, unit, dual.reached

    def point_at(self, flat: Floats) -> Point:
        point = self._start.shaped(flat / self._unit)
        gain = self._reached @ (point.service - self._start.service)
        return point._replace(clients=point.clients - gain)

    def __call__(self, flat: Floats) -> tuple[float, Floats]:
        value, slope = self._dual(self.point_at(flat))
        slope = slope._replace(service=slope.service - slope.clients @ self._reached)
        return value, slope.flat() / self._unit


def _first_point(network: Network, dual: NetworkDual) -> tuple[Point, Point, Point]:
    """Guess the prices. Also return the floors from which they are measured, and least scales."""
    instance, sites, none = network.instance, network.sites, np.empty(0)
    size, plants = instance.demand.sum(axis=1), instance.plants
    total, levels = float(size.sum()) or 1.0, np.zeros(len(instance.service))
    floor = Point(
        np.zeros(len(size)),
        network.cheapest_delivery[sites] if len(plants) else none,
        np.zeros_like(network.room[sites]) if network.least.any() else none,
        levels,
        np.zeros(len(network.site_rows[1])),
    )
    base, usual = _cheapest_and_usual(network, dual.spread(floor, none))
    rent = instance.p * float(instance.opening_cost[sites].mean()) / total
    rent_of_plants = (
        max(1, network.plant_counts[0])
        * float(plants.opening_cost.sum())
        / max(1, len(plants))
        / total
    )
    spread = usual - base + size * (rent + rent_of_plants)
    if not spread.any():
        spread = np.nan_to_num(left_out_costs(instance) - base, posinf=0).clip(0)
    if not spread.any():
        spread = size / total * (float(base.sum()) or 1.0)
    clients = np.minimum(base + spread, left_out_costs(instance))
    spread = np.maximum(spread, _LEAST_SCALE * spread.mean()) if spread.any() else spread + 1
    per_unit, per_centre = float(spread.sum()) / total, float(spread.sum()) / max(1, instance.p)
    rows = abs(network.site_rows[0]).max(axis=1).toarray().ravel()
    least = Point(
        _LEAST_SCALE * spread,
        np.full_like(floor.delivery, per_unit / 2),
        np.full_like(floor.minimum, per_unit / 2),
        levels + per_unit / 2,
        per_centre / 2 / np.where(rows > 0, rows, 1),
    )
    point = floor._replace(clients=clients, delivery=floor.delivery + rent_of_plants)
    return point, floor._replace(clients=base), least


def _cheapest_and_usual(network: Network, prices: Prices) -> tuple[Floats, Floats]:
    """Each client's least cost, and its least if the centres were spread evenly over the sites."""
    count, parts = len(network.sites), []
    rank = min(count - 1, math.ceil(count / max(1, network.instance.p)))
    for rows in network.blocks():
        cost = np.partition(network.priced_costs(prices, rows, network.sites), rank, axis=1)
        cost = cost[:, : rank + 1]
        least = np.nan_to_num(cost.min(axis=1), posinf=0)
        parts.append((least, np.maximum(least, cost.max(axis=1, where=cost < np.inf, initial=0))))
    least, usual = map(np.concatenate, zip(*parts, strict=True))
    return least, usual
