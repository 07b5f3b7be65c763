"""A goal is an aim that comes before the cost, such as the fewest centres."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from mccp.methods.proofs.claims import is_believed
from mccp.methods.run import OPTIMALITY, Run
from mccp.models.supervisor import solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem.aims import shortfall
from mccp.problem.arcs import all_arcs, propagate
from mccp.problem.instance import Instance, altered
from mccp.problem.solution import Solution

_MOST_ARCS = 100_000  # Pyomo builds these in a few seconds
_MODEL_SHARE = 0.5  # of the goal's time; our own searches get the rest


class Goal(ABC):
    """Its inner solves report to `run`, which ranks plans by the goals' values and then by cost.

    Once it is pursued, the value reached becomes a rule, under which the method lowers the cost.
    """

    aim: ClassVar[str]

    def __init__(self, run: Run, share: float) -> None:
        """`share` is the part of the time that is left, after which the best value so far stays."""
        self._run, self._instance, self._budget = run, run.instance, run.budget.share(share)
        run.aims.append(self.value)

    def value(self, plan: Solution) -> float:
        """The plan's value in this aim. Less is better."""
        return shortfall(self._instance, self.aim, plan)

    @abstractmethod
    def first_plan(self) -> None:
        """Find any plan. Without one, set the run's `impossible` or its `advice`."""

    @abstractmethod
    def improve(self) -> None:
        """Improve the run's leading plan, and the bound on the value."""

    @abstractmethod
    def _keep_bound(self, bound: float) -> None: ...

    def take_bound(self, bound: float) -> None:
        """No plan has a lower value. One that does shows the bound to be faulty."""
        if (plan := self._run.leader) is not None and bound > self.value(plan) * (1 + OPTIMALITY):
            self._run.warn(f"A bound for the goal {self.aim} is beyond a plan, and was dropped.")
        else:
            self._keep_bound(bound)

    @abstractmethod
    def is_proven(self) -> bool:
        """Whether the leading plan reaches the bound."""

    @abstractmethod
    def narrowed(self, instance: Instance, plan: Solution) -> Instance:
        """The instance whose solutions are as good as `plan` in this aim."""

    @abstractmethod
    def claims(self, plan: Solution) -> dict[str, Any]:
        """For the result's details: the bound, and whether `plan` reaches it."""

    def pursue(self, by_model: bool = False) -> bool:
        """Find a plan, improve it, and make its value a rule. False if there is no plan."""
        run = self._run
        run.is_pursuing_goal = True
        try:
            self.first_plan()
            if run.leader is not None and by_model and not self.is_proven():
                self._solve_model()
            if run.leader is not None:
                self.improve()
        finally:  # after Ctrl-C too, as a plan without these claims could pass for optimal
            run.is_pursuing_goal = False
            self.settle()
        return run.leader is not None

    def _solve_model(self) -> None:
        """Give a solver the whole model, with this aim as its objective."""
        run, instance, start = self._run, self._instance, self._run.leader
        assert start is not None
        if instance.problem == "cccp" or instance.n_clients * instance.n_sites > _MOST_ARCS:
            return
        if instance.p_is_free:
            instance = altered(instance, p_is_free=False, p_by_cost=True)
        job = AssignmentJob(
            instance, propagate(instance, all_arcs(instance)), start.assignment, aim=self.aim
        )
        budget = self._budget.share(_MODEL_SHARE)
        outcome = solve_program(job, run.options(nodes=budget.iterations), budget, run.offer)
        run.warn(outcome.fault)
        run.details["goal_model_status"] = outcome.ending
        if outcome.ending != "infeasible" and outcome.bound > 0 and is_believed(run):
            self.take_bound(outcome.bound)

    def settle(self) -> None:
        """Make the leading plan the answer. A later step may have found one that leads."""
        if (plan := self._run.leader) is not None:
            self._run.details |= self.claims(plan)
            self._run.narrow(self.narrowed(self._run.instance, plan))
