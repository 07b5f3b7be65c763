"""A site's cost for each unit of demand that it serves."""

from typing import Any

from mccp.problem.core import Core
from mccp.problem.rules.base import Rule, Usage
from mccp.problem.wording import span


class UnitCosts(Rule):
    name = "unit costs"
    is_in_model = is_in_costs = True

    def applies(self, instance: Core) -> bool:
        return instance.sites.has_unit_costs

    def in_words(self, instance: Core) -> str:
        return f"Handling a unit of demand at a centre costs {span(instance.unit_cost)}."

    def costs(self, instance: Core, usage: Usage) -> dict[str, float]:
        return {"handling": float(instance.unit_cost @ usage.load.sum(axis=1))}

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return (instance.unit_cost,)
