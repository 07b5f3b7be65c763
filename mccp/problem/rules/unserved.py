"""Clients may be left out: at a price, or only as far as they cannot be served.

In the second case `methods/goals/most_served.py` finds the least demand that must be left out, and
the rule then has that as its limit, `most_unserved`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Floats, Ints, frozen
from mccp.problem.errors import InputError
from mccp.problem.goals import COVERAGE
from mccp.problem.rules.base import TOLERANCE, Rule, Usage
from mccp.problem.wording import number, percent

if TYPE_CHECKING:
    from mccp.problem.instance import Instance

UNSERVED = -1  # in an assignment
# Relative room on the limit, only for the rounding of sums: more could be spent on a small client.
SUM_ROUNDING = 1e-12


def unserved_demand(instance: Instance, assignment: Ints) -> float:
    """The demand of the clients that are left out, summed over the types."""
    return float(instance.demand[assignment == UNSERVED].sum())


def unserved_prices(instance: Instance) -> Floats:
    """What leaving each client out costs, apart from the price of that move."""
    return instance.unserved_cost * instance.demand.sum(axis=1) + instance.unserved_surcharge


def left_out_costs(instance: Instance) -> Floats:
    """What each client adds to the objective if it is not served; infinite if it must be."""
    if not instance.may_leave_out:
        return np.full(instance.n_clients, np.inf)
    demand, cost = instance.demand.sum(axis=1), unserved_prices(instance) + instance.move_price
    return frozen(np.where(demand <= instance.most_unserved, cost, np.inf))


def _spared(instance: Instance, cover: float) -> float:
    """With room for rounding, as 1 - 0.9 is below 0.1."""
    return float(instance.demand.sum()) * (1 - cover) * (1 + TOLERANCE)


class Unserved(Rule):
    name = "unserved"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        cost, allowed = given["unserved_cost"], instance.goal == COVERAGE
        if allowed and cost is not None:
            raise InputError(
                "give unserved_cost, which weighs service against cost, or allow_unserved, which "
                "puts service first; not both."
            )
        return {
            "may_leave_out": allowed or cost is not None,
            "allow_unserved": allowed,
            "unserved_cost": cost or 0.0,
            "most_unserved": np.inf
            if instance.cover is None
            else _spared(instance, instance.cover),
        }

    def applies(self, instance: Instance) -> bool:
        return instance.may_leave_out

    def in_words(self, instance: Instance) -> str:
        if instance.cover is not None:
            return f"At least {percent(instance.cover)} of the demand is served."
        if instance.allow_unserved:
            return "As much demand as possible is served, and the rest is left out."
        return f"A client may be left out, at {number(instance.unserved_cost)} per unit of demand."

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        if (demand := unserved_demand(instance, usage.assignment)) > instance.most_unserved:
            why = (
                f"cover allows {instance.most_unserved:.9g}"
                if instance.cover
                else "a plan leaves out less"
            )
            yield f"a demand of {demand:.10g} is unserved, though {why}"

    def breach(self, instance: Instance, usage: Usage) -> float:
        beyond = unserved_demand(instance, usage.assignment) - instance.most_unserved
        return float(beyond / instance.demand.sum() * instance.n_clients)

    def costs(self, instance: Instance, usage: Usage) -> dict[str, float]:
        cost = instance.unserved_cost * unserved_demand(instance, usage.assignment)
        if np.ndim(instance.unserved_surcharge):
            extra = np.where(usage.assignment == UNSERVED, instance.unserved_surcharge, 0)
            return {"unserved": cost + float(extra.sum())}
        return {} if instance.allow_unserved else {"unserved": cost}

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        return instance.unserved_cost, instance.allow_unserved
