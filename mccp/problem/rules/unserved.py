"""Clients may be left out: at a price, or only as far as they cannot be served.

In the second case `methods/goals/most_served.py` finds the least demand that must be left out, and
the rule then has that as its limit, `unserved.most`.
"""

from typing import Any

import numpy as np

from mccp.problem.arrays import Floats, Ints, frozen
from mccp.problem.core import Core
from mccp.problem.quantities import SHARE_TOLERANCE, Flows
from mccp.problem.rules.base import Rule, Usage, Violation
from mccp.problem.wording import number, percent

UNSERVED = -1  # in an assignment
# Relative room on the limit, only for the rounding of sums: more could be spent on a small client.
SUM_ROUNDING = 1e-12


def unserved_shares(assignment: Ints, flows: Flows | None) -> Floats:
    if flows is None:
        return (assignment == UNSERVED).astype(float)
    return np.maximum(0, 1 - flows.served(len(assignment)))


def unserved_demand(instance: Core, assignment: Ints, flows: Flows | None = None) -> float:
    """The demand that is left out, summed over the types."""
    if flows is None:
        return float(instance.demand[assignment == UNSERVED].sum())
    return float(unserved_shares(assignment, flows) @ instance.demand.sum(axis=1))


def most_unserved(instance: Core, demands: Floats) -> float:
    """The limit on a sum of these clients' demands, rounded down where that sum is whole."""
    is_whole = not instance.split and (demands == np.floor(demands)).all()
    return float(np.floor(instance.unserved.most) if is_whole else instance.unserved.most)


def unserved_prices(instance: Core) -> Floats:
    """What leaving each client out costs, apart from the price of that move."""
    return instance.unserved_cost * instance.demand.sum(axis=1) + instance.unserved.surcharge


def left_out_costs(instance: Core) -> Floats:
    """What each client adds to the objective if it is not served; infinite if it must be."""
    if not instance.may_leave_out:
        return np.full(instance.n_clients, np.inf)
    demand, cost = (
        instance.demand.sum(axis=1),
        unserved_prices(instance) + instance.today.move_price,
    )
    may_go = demand <= instance.unserved.most
    return frozen(np.where(may_go | instance.split, cost, np.inf))


class LeftOut(Rule):
    name = "unserved"
    is_in_model = True

    def applies(self, instance: Core) -> bool:
        return instance.may_leave_out

    def in_words(self, instance: Core) -> str:
        if instance.cover is not None:
            return f"At least {percent(instance.cover)} of the demand is served."
        if instance.allow_unserved:
            return "As much demand as possible is served, and the rest is left out."
        return f"A client may be left out, at {number(instance.unserved_cost)} per unit of demand."

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        demand, most = (
            unserved_demand(instance, usage.assignment, usage.flows),
            instance.unserved.most,
        )
        if demand <= most + instance.split * SHARE_TOLERANCE * instance.demand.sum():
            return None
        why = f"cover allows {most:.9g}" if instance.cover else "a plan leaves out less"
        size = float((demand - most) / instance.demand.sum() * instance.n_clients)
        return Violation(self.name, [f"a demand of {demand:.10g} is unserved, though {why}"], size)

    def costs(self, instance: Core, usage: Usage) -> dict[str, float]:
        cost = instance.unserved_cost * unserved_demand(instance, usage.assignment, usage.flows)
        if np.ndim(instance.unserved.surcharge):
            share = unserved_shares(usage.assignment, usage.flows)
            extra = np.where(share > 0, instance.unserved.surcharge, 0) * share
            return {"unserved": cost + float(extra.sum())}
        return {} if instance.allow_unserved else {"unserved": cost}

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return instance.unserved_cost, instance.allow_unserved
