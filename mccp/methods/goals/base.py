"""A goal is an aim that comes before the cost, such as the fewest centres."""

from abc import ABC, abstractmethod
from typing import Any

from mccp.methods.run import Run
from mccp.problem.instance import Instance
from mccp.problem.solution import Solution


class Goal(ABC):
    """Its inner solves report to `run`, which ranks plans by the goals' values and then by cost.

    Once it is pursued, the value reached becomes a rule, under which the method lowers the cost.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._instance = run, run.instance
        run.aims.append(self.value)

    @abstractmethod
    def value(self, plan: Solution) -> float:
        """The plan's value in this aim. Less is better."""

    @abstractmethod
    def first_plan(self) -> None:
        """Find any plan. Without one, set the run's `impossible` or its `advice`."""

    @abstractmethod
    def improve(self) -> None:
        """Improve the run's leading plan, and the bound on the value."""

    @abstractmethod
    def narrowed(self, instance: Instance, plan: Solution) -> Instance:
        """The instance whose solutions are as good as `plan` in this aim."""

    @abstractmethod
    def claims(self, plan: Solution) -> dict[str, Any]:
        """For the result's details: the bound, and whether `plan` reaches it."""

    def pursue(self) -> bool:
        """Find a plan, improve it, and make its value a rule. False if there is no plan."""
        run = self._run
        run.is_pursuing_goal = True
        try:
            self.first_plan()
            if run.leader is not None:
                self.improve()
        finally:  # after Ctrl-C too, as a plan without these claims could pass for optimal
            run.is_pursuing_goal = False
            self.settle()
        return run.leader is not None

    def settle(self) -> None:
        """Make the leading plan the answer. A later step may have found one that leads."""
        if (plan := self._run.leader) is not None:
            self._run.details |= self.claims(plan)
            self._run.narrow(self.narrowed(self._run.instance, plan))
