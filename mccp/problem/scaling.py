"""Growth and money: a factor on every demand, and a price for each unit of distance."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mccp.problem.arrays import Floats, checked, frozen
from mccp.problem.errors import InputError

_ROUNDING = 0.01  # a spreadsheet's column of "demand times a rate" is often rounded
_LONGEST_UNIT = 20


def scaled(demand: Floats, weight: Floats, given: Mapping[str, Any]) -> dict[str, Any]:
    """The instance's attributes for these options, and any notes on them."""
    for name in "scale_demand", "distance_cost":
        if given[name] == 0:
            raise InputError(f"{name} is 0: it must be above 0.")
    growth, rate, unit = given["scale_demand"] or 1.0, given["distance_cost"], given["cost_unit"]
    if not (unit is None or (isinstance(unit, str) and 0 < len(unit.strip()) <= _LONGEST_UNIT)):
        raise InputError(f"cost_unit is {unit!r}: give a short name, such as EUR.")
    notes = []
    if growth != 1:
        if given["weight"] is not None:
            follows = _follows(weight, demand)
            weight = weight * growth if follows else weight
            notes.append(
                "The weights are proportional to the demand, so they are scaled with it."
                if follows
                else "The weights are not proportional to the demand, so they are not scaled."
            )
        demand = checked(demand * growth, "the scaled demand")
    return {
        "demand": frozen(demand),
        "weight": frozen(checked(weight * (rate or 1.0), "the scaled weight")),
        "scale_demand": growth,
        "distance_cost": rate,
        "cost_unit": unit and unit.strip(),
        "notes": notes,
    }


def _follows(weight: Floats, demand: Floats) -> bool:
    """Whether the weights are a multiple of one type of demand, or of their sum."""
    return any(
        np.abs(weight - column * weight.sum() / column.sum()).sum() <= _ROUNDING * weight.sum()
        for column in (*demand.T, demand.sum(axis=1))
        if column.any()
    )
