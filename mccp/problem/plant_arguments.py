"""From the arguments of `Instance` to its plants."""

from typing import Any

import numpy as np

from mccp.problem import limits
from mccp.problem.arrays import Floats, checked
from mccp.problem.core import Core
from mccp.problem.distances import PointDistances
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention
from mccp.problem.parts.clients import distinct_names
from mccp.problem.parts.geometry import geometry_of
from mccp.problem.parts.placement import AT_SITES
from mccp.problem.rules.plants import Plants
from mccp.problem.wording import number

_OF_PLANTS = "supply", "plant_opening_cost", "plant_unit_cost", "plant_ids", "inbound_cost"


def plants_of(core: Core, given: Any, notes: list[str]) -> Plants:
    if given.plants is None and given.inbound is None:
        for name in (name for name in _OF_PLANTS if getattr(given, name) is not None):
            raise InputError(f"{name} needs {mention('plants')}.")
        return Plants.none()
    points = None if given.plants is None else checked(given.plants, "plants", signed=True)
    if points is not None and (points.ndim != 2 or not points.size):
        raise InputError(f"plants has shape {points.shape}; give a row of coordinates for each.")
    if given.inbound is None:
        lanes = _by_coordinates(core, given, notes)
    else:
        lanes = _table(core, given.inbound, points)
        if given.inbound_cost is not None:
            np.multiply(lanes, given.inbound_cost, out=lanes, where=np.isfinite(lanes))
    count = len(lanes)
    limits.LANES.enforce(lanes.size * core.n_types, "the plants")
    return Plants(
        lanes,
        _supply(given.supply, count, core.n_types),
        _per_plant(given.plant_opening_cost, count, "plant_opening_cost"),
        _per_plant(given.plant_unit_cost, count, "plant_unit_cost"),
        np.zeros(count, bool),
        distinct_names(given.plant_ids, count, "plant_ids"),
        points,
    )


def _table(core: Core, inbound: Any, points: Floats | None) -> Floats:
    lanes = checked(inbound, "inbound", gaps=True)
    count = len(points) if points is not None else max(1, len(np.atleast_2d(lanes)))
    if lanes.shape != (count, core.n_sites):
        raise InputError(
            f"inbound has shape {lanes.shape}; give plants x sites, which is "
            f"({count}, {core.n_sites})."
        )
    return lanes


def _by_coordinates(core: Core, given: Any, notes: list[str]) -> Floats:
    if core.site_points is None:
        raise InputError(
            f"the sites have no coordinates, so the plants need a table; give {mention('inbound')}."
        )
    rate = given.inbound_cost
    if rate is None:
        if not isinstance(core.distances, PointDistances) or core.metric == "squared":
            raise InputError(
                "the lanes from the plants would be straight lines, and the clients' distances "
                f"are not. Give {mention('inbound_cost')} for a unit of such a line, or a table "
                f"with {mention('inbound')}."
            )
        rate = core.distance_cost or 1.0
        notes.append(
            f"A unit from a plant costs {number(rate)} for each unit of distance; "
            f"{mention('inbound_cost')} sets another rate."
        )
    plants = checked(given.plants, "plants", signed=True)
    sites = given.points if given.site_points is None else given.site_points
    if plants.shape[1] != core.site_points.shape[1]:
        raise InputError("the plants and the sites differ in their number of dimensions.")
    limits.LANES.enforce(len(plants) * core.n_sites, "the plants")
    metric = "euclidean" if given.metric == "squared" else given.metric
    source = geometry_of(AT_SITES, plants, sites, None, metric, given.crs, []).distances
    return rate * source.between(np.arange(len(plants))[:, None], np.arange(core.n_sites)[None])


def _supply(values: Any, count: int, types: int) -> Floats:
    supply = checked(np.inf if values is None else values, "supply", gaps=True)
    if supply.ndim == 1 and types == 1:
        supply = supply[:, None]
    try:
        return np.broadcast_to(supply, (count, types))
    except ValueError:
        raise InputError(
            f"supply has shape {np.shape(values)}, for {count} plants and {types} types."
        ) from None


def _per_plant(values: Any, count: int, what: str) -> Floats:
    amount = checked(0 if values is None else values, what)
    if amount.shape not in ((), (count,)):
        raise InputError(f"{what} has shape {amount.shape}; give one value, or {count}.")
    return np.broadcast_to(amount, count)
