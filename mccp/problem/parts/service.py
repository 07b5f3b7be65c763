"""How far a client may be from its centre, and whether it may go without one."""

import math
from dataclasses import dataclass

from mccp.problem.arrays import Floats
from mccp.problem.errors import InputError
from mccp.problem.parts.base import TOLERANCE, Part
from mccp.problem.parts.goals import COVERAGE, Goals


@dataclass(frozen=True, eq=False)
class Radius(Part):
    slot = "radius"

    max_distance: float | None = None
    reach: float = math.inf  # what the algorithms compare with; it has the tolerance built in


def radius_of(max_distance: float | None) -> Radius:
    if max_distance is None:
        return Radius()
    return Radius(max_distance, max_distance * (1 + TOLERANCE))


@dataclass(frozen=True, eq=False)
class Unserved(Part):
    slot = "unserved"

    is_allowed: bool = False
    is_last_resort: bool = False  # the most demand is served first, whatever that costs
    cost: float = 0.0  # for each unit of demand
    most: float = math.inf  # of the demand, summed over the types
    surcharge: Floats | float = 0.0  # in a reduced problem: a further price for each client


def unserved_of(goals: Goals, cost: float | None, total_demand: float) -> Unserved:
    is_last_resort = goals.name == COVERAGE
    if is_last_resort and cost is not None:
        raise InputError(
            "give unserved_cost, which weighs service against cost, or allow_unserved, which "
            "puts service first; not both."
        )
    most = math.inf
    if goals.cover is not None:
        most = total_demand * (1 - goals.cover) * (1 + TOLERANCE)  # as 1 - 0.9 is below 0.1
    return Unserved(is_last_resort or cost is not None, is_last_resort, cost or 0.0, most)
