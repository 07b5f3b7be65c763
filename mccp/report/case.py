"""One column of a report: today's plan, a solved plan, or a scenario that has none."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from mccp.models.evaluation import assess, scored
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.solution import Solution, loads, open_sites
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
            return assess(instance, result._shown(nearest=True))
        plain = assess(without_variant(instance), result.assignment)  # the result has the rest
        return replace(plain, objective=result.objective, costs=result.costs, values=result.values)

    @property
    def assignment(self) -> Ints:
        return self.solution.assignment

    @property
    def violations(self) -> list[str]:
        return (
            []
            if self.result.assignment is not None
            else self.result.details["nearest"]["violations"]
        )

    @cached_property
    def sites(self) -> Ints:
        return open_sites(self.instance, self.assignment)

    @cached_property
    def loads(self) -> Floats:
        """Open centres x types."""
        return loads(self.instance, self.assignment)[self.sites]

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
        return np.asarray(self.instance.demand[self.assignment >= 0].sum(axis=0))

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
