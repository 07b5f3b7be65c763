"""Each open centre adds its opening cost. Without a given p, the cheapest number opens.

It does so under a budget too, which then keeps the number down.
"""

from typing import Any

from mccp.problem.core import Core
from mccp.problem.rules.base import Rule, Usage
from mccp.problem.wording import span


class OpeningCosts(Rule):
    name = "opening costs"
    is_in_model = True

    def applies(self, instance: Core) -> bool:
        return instance.count.by_cost or bool(instance.opening_cost.any())

    def in_words(self, instance: Core) -> str:
        if not instance.opening_cost.any():
            return ""
        return f"Opening a centre costs {span(instance.opening_cost)}."

    def costs(self, instance: Core, usage: Usage) -> dict[str, float]:
        return {"opening": float(instance.opening_cost[usage.is_open].sum())}

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return instance.opening_cost, instance.count.by_cost
