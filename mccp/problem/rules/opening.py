"""Each open centre adds its opening cost. Without a given p, the cheapest number opens."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import checked, frozen
from mccp.problem.errors import InputError
from mccp.problem.goals import chooses_p
from mccp.problem.rules.base import Rule, Usage
from mccp.problem.wording import span

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


class OpeningCosts(Rule):
    name = "opening costs"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        values, m = given["opening_cost"], instance.n_sites
        cost = checked(0 if values is None else values, "opening_cost")
        if instance.problem == "cccp" and cost.size and np.ptp(cost) > 0:
            raise InputError("cccp has no sites, so it takes one opening_cost for all; use cpmp.")
        if cost.shape not in ((), (m,)):
            raise InputError(f"opening_cost has shape {cost.shape}; give one value, or {m}.")
        is_open = given["p"] is None and not (given["all_sites"] or chooses_p(instance))
        return {
            "opening_cost": frozen(np.broadcast_to(cost, m)),
            "p_by_cost": values is not None and is_open,
        }

    def applies(self, instance: Instance) -> bool:
        return instance.p_by_cost or bool(instance.opening_cost.any())

    def in_words(self, instance: Instance) -> str:
        return f"Opening a centre costs {span(instance.opening_cost)}."

    def costs(self, instance: Instance, usage: Usage) -> dict[str, float]:
        return {"opening": float(instance.opening_cost[usage.is_open].sum())}

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        return instance.opening_cost, instance.p_by_cost
