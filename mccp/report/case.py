"""One column of a report: today's plan, a solved plan, or a scenario that has none."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from mccp.models.evaluation import assess, scored
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.quantities import Flows
from mccp.problem.result import Result
from mccp.problem.rules.unserved import unserved_shares
from mccp.problem.solution import Solution, Trips, loads, open_sites, trips
from mccp.problem.transformations import with_any_p, without_variant

TODAY = "Today"


@dataclass(eq=False)
class Case:
    """A plan under its name. It may break rules, and is then the result's `nearest`."""

    name: str
    instance: Instance
    result: Result
    changes: str = ""  # how the question differs from the base

    @staticmethod
    def of_today(instance: Instance, name: str = TODAY) -> "Case":
        return Case(name, instance, _todays_result(instance))

    @cached_property
    def solution(self) -> Solution:
        instance, result = self.instance, self.result
        if instance.variant is None or result.assignment is None or result.objective is None:
            return assess(instance, result._shown(nearest=True), result.quantities)
        plain = assess(without_variant(instance), result.assignment, result.quantities)
        return replace(plain, objective=result.objective, costs=result.costs, values=result.values)

    @property
    def assignment(self) -> Ints:
        return self.solution.assignment

    @property
    def flows(self) -> Flows | None:
        return self.solution.flows

    @cached_property
    def trips(self) -> Trips:
        return trips(self.instance, self.assignment, self.flows)

    @cached_property
    def left_out(self) -> Floats:
        """Per client: the share of it that has no centre."""
        return unserved_shares(self.assignment, self.flows)

    @cached_property
    def client_costs(self) -> Floats:
        """Per client: what serving all of it costs at the plan's rates, without any rent."""
        instance, (client, site, share, distance) = self.instance, self.trips
        cost = distance * instance.weight[client] + instance.handling_costs(client, site)
        if (inbound := self.solution.inbound) is not None:
            plant, to, kind, amount = inbound.used()
            paid = np.zeros_like(instance.capacity)
            np.add.at(paid, (to, kind), amount * instance.plants.delivered_cost[plant, to])
            rate = paid / loads(instance, self.assignment, self.flows).clip(1e-300)
            cost = cost + (instance.demand[client] * rate[site]).sum(axis=1)
        total = np.bincount(client, share * cost, instance.n_clients)
        return total / np.where(self.left_out < 1, 1 - self.left_out, np.nan)

    @property
    def violations(self) -> list[str]:
        return (
            []
            if self.result.assignment is not None
            else self.result.details["nearest"]["violations"]
        )

    @cached_property
    def sites(self) -> Ints:
        return open_sites(self.instance, self.assignment, self.flows)

    @cached_property
    def loads(self) -> Floats:
        """Open centres x types."""
        return loads(self.instance, self.assignment, self.flows)[self.sites]

    @property
    def is_overloaded(self) -> Flags:
        return self.loads > self.instance.loads.most[self.sites]

    @property
    def is_short(self) -> Flags:
        return self.loads < self.instance.loads.least[self.sites]

    @property
    def cost(self) -> float:
        return real_cost(self.solution.costs)

    @cached_property
    def demand(self) -> Floats:
        return np.asarray(self.instance.demand.sum(axis=0))

    @cached_property
    def served(self) -> Floats:
        """Per type: the demand that has a centre."""
        rows = self.assignment >= 0
        return np.asarray(
            (self.instance.demand[rows] * (1 - self.left_out[rows, None])).sum(axis=0)
        )

    @property
    def served_share(self) -> Floats:
        return np.divide(self.served, self.demand, np.ones(len(self.demand)), where=self.demand > 0)


@dataclass(eq=False)
class NoPlan:
    name: str
    why: str
    changes: str = ""


@lru_cache(maxsize=1)
def _todays_result(instance: Instance) -> Result:
    """Kept, as each output asks for it, and a variant needs its model for that."""
    return scored(with_any_p(instance), instance.current)  # p is for the new plan


def real_cost(costs: dict[str, float]) -> float:
    """Without the price for moving, which only steers the search."""
    return sum(value for name, value in costs.items() if name != "moves")
