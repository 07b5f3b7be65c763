"""Growth and money: a factor on every demand, and a price for each unit of distance."""

from collections.abc import Mapping
from typing import Any

from mccp.problem.arrays import Floats, checked, frozen
from mccp.problem.errors import InputError

_LONGEST_UNIT = 20


def scaled(demand: Floats, weight: Floats, given: Mapping[str, Any]) -> dict[str, Any]:
    """The instance's attributes for these options."""
    for name in "scale_demand", "distance_cost":
        if given[name] == 0:
            raise InputError(f"{name} is 0: it must be above 0.")
    growth, rate, unit = given["scale_demand"] or 1.0, given["distance_cost"], given["cost_unit"]
    if not (unit is None or (isinstance(unit, str) and 0 < len(unit.strip()) <= _LONGEST_UNIT)):
        raise InputError(f"cost_unit is {unit!r}: give a short name, such as EUR.")
    if growth != 1:
        weight = weight if given["weight"] is None else weight * growth
        demand = checked(demand * growth, "the scaled demand")
    return {
        "demand": frozen(demand),
        "weight": frozen(checked(weight * (rate or 1.0), "the scaled weight")),
        "scale_demand": growth,
        "distance_cost": rate,
        "cost_unit": unit and unit.strip(),
    }
