"""The bound that a network's stored prices prove, by plain sums over every pair and lane."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mccp.problem.arrays import Flags, Floats
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.quantities import SHARE_TOLERANCE
from mccp.problem.rules.loads import needed_capacity, needed_load, usable_capacity
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.transformations import with_plants_settled
from mccp.verify.clusters import BrokenCertificate
from mccp.verify.site_prices import with_site_prices

Price = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Prices(BaseModel):
    model_config = ConfigDict(extra="forbid")
    capacity: list[list[Price]] = []
    minimum: list[list[Price]] = []
    delivery: list[list[Price]] = []
    supply: list[list[Price]] = []
    service: list[Price] = []
    unserved: Price = 0.0


def network_bound(instance: Instance, multipliers: Floats, details: Mapping[str, Any]) -> float:
    """`details` are a result's, and hold the other prices, or a tree on the plants."""
    if "plant_tree" not in details:
        return _at_leaf(instance, {**details, "multipliers": multipliers})
    none = np.zeros(len(instance.plants), bool)
    return _at_node(instance, details["plant_tree"], none, none)


def _at_node(instance: Instance, node: Any, must_open: Flags, must_close: Flags) -> float:
    if not isinstance(node, dict):
        raise BrokenCertificate("plant_tree lacks a node")
    if "plant" in node:
        is_it = np.array([node["plant"] == plant for plant in range(len(must_open))], bool)
        if not (is_it & ~must_open & ~must_close).any():
            raise BrokenCertificate("plant_tree branches on no plant that is still free")
        opened = _at_node(instance, node.get("open"), must_open | is_it, must_close)
        return min(opened, _at_node(instance, node.get("closed"), must_open, must_close | is_it))
    if node:
        return _at_leaf(with_plants_settled(instance, must_open, must_close), node)
    held = instance.plants.supply[~must_close].sum(axis=0)
    if (held >= needed_capacity(instance) * (1 - SHARE_TOLERANCE)).all():
        raise BrokenCertificate("plant_tree leaves out plants that can supply the demand")
    return np.inf


def _at_leaf(instance: Instance, leaf: Mapping[str, Any]) -> float:
    try:
        multipliers = np.array(leaf.get("multipliers", ()), float)
    except (TypeError, ValueError):
        raise BrokenCertificate("a multiplier is no number") from None
    if multipliers.shape != (instance.n_clients,) or not np.isfinite(multipliers).all():
        raise BrokenCertificate("there is not one multiplier per client")
    priced, added = with_site_prices(instance, leaf.get("site_prices"))
    return _at_prices(priced, multipliers, leaf.get("network_prices")) - added


def _at_prices(instance: Instance, multipliers: Floats, stored: Any) -> float:
    """Each client pays its multiplier. Sites and plants keep what they earn beyond their costs."""
    try:
        prices = _Prices.model_validate(stored)
    except ValidationError as error:
        raise BrokenCertificate(f"network_prices: {error.errors()[0]['msg']}") from None
    room, size = _room(instance), instance.demand.sum(axis=1)
    capacity, minimum = (_table(each, room.shape) for each in (prices.capacity, prices.minimum))
    delivery = _table(prices.delivery, room.shape) * bool(len(instance.plants))
    service = _table(prices.service, (len(instance.service),))
    bound = float(multipliers.sum())
    for (_, share), price in zip(instance.service, service, strict=True):
        bound += price * (share - TOLERANCE) * size.sum()
    bound -= np.maximum(0, multipliers - left_out_costs(instance) - prices.unserved * size).sum()
    bound -= prices.unserved * min(instance.unserved.most, size.sum())
    earned = (capacity * room - minimum * needed_load(instance)).sum(axis=1) - instance.opening_cost
    for site in instance.usable_sites:
        rates = capacity[site] - minimum[site] + delivery[site]
        earned[site] += _from_clients(
            instance, site, multipliers - instance.demand @ rates, service
        )
    usable = instance.usable_sites
    bound -= _best(earned[usable], instance.required[usable], *p_range(instance))
    if len(plants := instance.plants):
        supply = _table(prices.supply, plants.supply.shape)
        earned = (supply * plants.usable_supply(instance)).sum(axis=1) - plants.opening_cost
        for plant in range(len(plants)):
            cost = plants.lane_cost[plant, usable, None] + plants.unit_cost[plant] + supply[plant]
            earned[plant] += (np.maximum(0, delivery[usable] - cost) * room[usable]).sum()
        bound -= _best(earned, plants.required, plants.fewest(instance), len(plants))
    return bound


def _table(values: list[Any], shape: tuple[int, ...]) -> Floats:
    try:
        return np.array(values, float).reshape(shape) if values else np.zeros(shape)
    except ValueError:
        raise BrokenCertificate("network_prices has a table of the wrong size") from None


def _room(instance: Instance) -> Floats:
    """A site can serve none of a type that no plant can send it."""
    room, plants = usable_capacity(instance), instance.plants
    if not len(plants):
        return room
    has_source = np.isfinite(plants.lane_cost).T.astype(float) @ (plants.supply > 0) > 0
    return np.where(has_source, room, 0.0)


def _from_clients(instance: Instance, site: int, paid: Floats, service: Floats) -> float:
    clients = np.arange(instance.n_clients)
    profit = paid - instance.costs(clients, np.full_like(clients, site))
    for (limit, _), price in zip(instance.service, service, strict=True):
        is_near = instance.distances.between(clients, np.array(site)) <= limit * (1 + TOLERANCE)
        profit += price * instance.demand.sum(axis=1) * is_near
    return float(np.maximum(0, profit).sum())


def _best(earned: Floats, required: Flags, fewest: int, most: int) -> float:
    """The most that between `fewest` and `most` of them earn together."""
    total, count = float(earned[required].sum()), int(required.sum())
    for value in sorted(earned[~required], reverse=True):
        if count < fewest or (count < most and value > 0):
            total, count = total + value, count + 1
    return total
