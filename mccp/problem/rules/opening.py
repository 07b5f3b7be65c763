"""Each open centre adds its opening cost. Without a given p, the cheapest number opens.

It does so under a budget too, which then keeps the number down.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Floats, checked, frozen
from mccp.problem.errors import InputError
from mccp.problem.goals import chooses_p
from mccp.problem.rules.base import Rule, Usage
from mccp.problem.wording import span

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


def per_centre(instance: Instance, values: Any, what: str) -> Floats:
    """An amount for each site, from one value or from one for each."""
    amount, m = checked(values, what), instance.n_sites
    if instance.problem == "cccp" and amount.size and np.ptp(amount) > 0:
        raise InputError(f"cccp has no sites, so it takes one {what} for all; use cpmp.")
    if amount.shape not in ((), (m,)):
        raise InputError(f"{what} has shape {amount.shape}; give one value, or {m}.")
    return frozen(np.broadcast_to(amount, m))


class OpeningCosts(Rule):
    name = "opening costs"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        values = given["opening_cost"]
        is_open = given["p"] is None and not (given["all_sites"] or chooses_p(instance))
        return {
            "opening_cost": per_centre(instance, 0 if values is None else values, "opening_cost"),
            "p_by_cost": is_open and not (values is None and given["budget"] is None),
        }

    def applies(self, instance: Instance) -> bool:
        return instance.p_by_cost or bool(instance.opening_cost.any())

    def in_words(self, instance: Instance) -> str:
        is_free = instance.budget is not None and not instance.opening_cost.any()
        return "" if is_free else f"Opening a centre costs {span(instance.opening_cost)}."

    def costs(self, instance: Instance, usage: Usage) -> dict[str, float]:
        return {"opening": float(instance.opening_cost[usage.is_open].sum())}

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        return instance.opening_cost, instance.p_by_cost
