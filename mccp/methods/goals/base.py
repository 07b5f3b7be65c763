"""A goal is an aim that comes before the cost, such as the fewest centres."""

from abc import ABC, abstractmethod
from typing import ClassVar

from mccp.methods.proofs.claims import is_believed
from mccp.methods.run import Run
from mccp.models.worker import AssignmentJob
from mccp.problem.aims import OPTIMALITY, Aim, Proof
from mccp.problem.arcs import all_arcs, propagate
from mccp.problem.solution import Solution
from mccp.problem.transformations import with_any_p

_MOST_ARCS = 100_000  # Pyomo builds these in a few seconds
_MODEL_SHARE = 0.5  # of the goal's time; our own searches get the rest


class Goal(ABC):
    """Its inner solves report to `run`, which ranks plans by the goals' values and then by cost.

    Once it is pursued, the value reached becomes a rule, under which the method lowers the cost.
    """

    aim: ClassVar[Aim]
    has_model: ClassVar[bool] = False  # whether `set_aim` can make it a model's objective

    def __init__(self, run: Run, share: float) -> None:
        """`share` is the part of the time that is left, after which the best value so far stays."""
        self._run, self._instance, self._budget = run, run.instance, run.budget.share(share)
        run.aims.append(self.value)

    def value(self, plan: Solution) -> float:
        """The plan's shortfall in this aim. Less is better."""
        return self.aim.shortfall(self._instance, plan)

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
            self._run.warn(
                f"A bound for the goal {self.aim.name} is beyond a plan, and was dropped."
            )
        else:
            self._keep_bound(bound)

    @abstractmethod
    def bound(self, plan: Solution) -> float:
        """Return a shortfall below which no plan is. `plan` is the leading one."""

    def proof(self, plan: Solution) -> Proof:
        return Proof(self.aim, self.value(plan), self.bound(plan))

    def is_proven(self) -> bool:
        return self._run.leader is not None and self.proof(self._run.leader).is_complete

    def pursue(self, by_model: bool = False) -> bool:
        """Find a plan, improve it, and make its value a rule. False if there is no plan."""
        run = self._run
        run.is_pursuing_goal = True
        try:
            self.first_plan()
            if run.leader is not None and by_model and self.has_model and not self.is_proven():
                self._solve_model()
            if run.leader is not None:
                self.improve()
        finally:  # after Ctrl-C too, so that the bound found so far is kept
            run.is_pursuing_goal = False
            self.settle()
        return run.leader is not None

    def _solve_model(self) -> None:
        """Give a solver the whole model, with this aim as its objective."""
        run, instance, start = self._run, self._instance, self._run.leader
        assert start is not None
        if instance.centres.are_free or instance.n_clients * instance.n_sites > _MOST_ARCS:
            return
        if instance.count.is_free:
            instance = with_any_p(instance)
        job = AssignmentJob(
            instance, propagate(instance, all_arcs(instance)), start.assignment, aim=self.aim.name
        )
        budget = self._budget.share(_MODEL_SHARE)
        outcome = run.solve(job, run.options(nodes=budget.iterations), budget, run.offer)
        run.details["goal_model_status"] = outcome.ending
        if outcome.ending != "infeasible" and outcome.bound > 0 and is_believed(run):
            self.take_bound(outcome.bound)

    def settle(self) -> None:
        """Make the leading plan the answer. A later step may have found one that leads."""
        if (plan := self._run.leader) is not None:
            self._run.proofs[self.aim.name] = self.proof(plan)
            self._run.narrow(self.aim.as_rule(self._run.instance, plan))
