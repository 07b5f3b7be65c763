"""The goal without a given p: the fewest centres.

More centres do not always help, since each must find a client and reach its minimum load. So
no p is given up for what happened with another, unless there is a proof.
"""

import itertools
from typing import Any

from mccp.methods.entry.starts import start_record
from mccp.methods.feasibility import QUICK_DECISION, find_feasible, prove
from mccp.methods.goals.base import Goal
from mccp.methods.proofs import FULL_PROOF
from mccp.methods.run import Run
from mccp.problem.instance import Instance
from mccp.problem.rules import impossibility, loosenings, most_centres, shortage
from mccp.problem.rules.capacity import fewest_by_capacity
from mccp.problem.rules.reach import fewest_by_reach
from mccp.problem.solution import Solution, open_sites
from mccp.problem.wording import either
from mccp.runtime.budget import Budget

# Shares of the time that is left: for the lowest p, which usually works, and for any other.
_FIRST_SHARE, _LATER_SHARE = 0.35, 0.2
# Once this share of the time is gone, the best p so far stays, and the method gets the rest.
_SEARCH_SHARE = 0.7
_LEAST_SECONDS = 0.05
# An iteration limit bounds each attempt, so this bounds their number.
_MOST_COUNTED_ATTEMPTS = 250
# Small instances get a fixed number of steps, and then a solver.
_SMALL_CLIENTS, _STEPS_PER_CLIENT = 200, 300
_LEAST_STEPS, _SMALL_SEARCH_SHARE = 2000, 0.6


class FewestCentres(Goal):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._budget = run.budget.share(_SEARCH_SHARE)
        self._search = SearchForP(run, run.budget, most_centres(run.instance))

    def value(self, plan: Solution) -> int:
        return len(open_sites(self._instance, plan.assignment))

    def first_plan(self) -> None:
        run, search = self._run, self._search
        if run.leader is None and search.first_that_works() is None:
            run.impossible = search.impossible()
            remedies = either(["more time", *loosenings(self._instance)])
            run.advice = (
                f"No solution was found with {search.lowest} to {search.highest} centres, and not "
                f"all of them are ruled out. Try {remedies}."
            )

    def improve(self) -> None:
        run = self._run
        assert run.leader is not None
        self._search.descend(self.value(run.leader), self._budget)
        seconds = self._budget.elapsed()
        run.details["start"] = start_record("search for p", run.leader.objective, seconds)

    def narrowed(self, instance: Instance, plan: Solution) -> Instance:
        return instance.with_p(self.value(plan))

    def claims(self, plan: Solution) -> dict[str, Any]:
        bound = self._search.fewest_not_ruled_out(self.value(plan))
        return {"fewest_p_proven": bound == self.value(plan), "fewest_p_bound": bound}


def decide_feasibility(run: Run) -> None:
    """Find any solution, or prove that there is none, for a given or a free p."""
    if run.instance.p_is_free:
        FewestCentres(run).pursue()
        return
    attempt = _attempt(run, run.instance, run.budget.share(_FIRST_SHARE), effort=1)
    if attempt.best is None and attempt.impossible is None:
        prove(attempt, run.budget, FULL_PROOF)
    run.impossible = attempt.impossible


class SearchForP:
    def __init__(self, run: Run, budget: Budget, highest: int) -> None:
        self._run, self._budget, self._instance = run, budget, run.instance
        instance = run.instance
        self.lowest = max(fewest_by_capacity(instance), fewest_by_reach(instance))
        self.highest = highest
        self.tried: dict[int, Run] = {}
        # Room that is short with the most centres is short with any number.
        self._cause = shortage(instance.with_p(highest)) if highest else None
        # Under these conditions, the numbers that work have no gaps: see docs/certificates.md.
        moving_centre = instance.problem == "cccp" and instance.max_distance is not None
        self._gapless = not (instance.min_load.any() or moving_centre)

    def first_that_works(self) -> int | None:
        """Go round the undecided numbers, with ever more steps, until the budget ends."""
        counted, undecided = self._budget.iterations is not None, self._order()
        for effort in itertools.count(1):
            for p in undecided[: _MOST_COUNTED_ATTEMPTS if counted else None]:
                if self.tried and self._budget.expired():
                    return None
                if self._works(p, self._budget, effort):
                    return p
            undecided = [p for p in undecided if not self._is_ruled_out(p)]
            if counted or not undecided:
                break
        return None

    def descend(self, p: int, budget: Budget) -> None:
        """From a p that works: try the lowest, and then bisect above the highest failure."""
        if not self.tried and self.lowest < p and self._works(self.lowest, budget, 1):
            return
        failed = max((k for k in self.tried if k < p), default=self.lowest - 1)
        while p - failed > 1 and not budget.expired():
            middle = (p + failed) // 2
            p, failed = (middle, failed) if self._works(middle, budget, 1) else (p, middle)

    def fewest_not_ruled_out(self, works: int) -> int:
        below = range(self.lowest, works)
        if self._gapless and not (self._instance.may_leave_out or self._instance.contiguous):
            return max((p + 1 for p in below if self._is_ruled_out(p)), default=self.lowest)
        return next((p for p in below if not self._is_ruled_out(p)), works)

    def impossible(self) -> str | None:
        """Why no number of centres works, if that is proven."""
        if self._cause:
            return f"no number of centres works. With the most that can open: {self._cause}"
        if self.lowest > self.highest:
            cause = impossibility(self._instance.with_p(self.lowest))
            return cause and f"no number of centres works. With {self.lowest}, the fewest: {cause}"
        if all(map(self._is_ruled_out, range(self.lowest, self.highest + 1))):
            cause = self.tried[self.highest].impossible
            return f"no number of centres works. With {self.highest}: {cause}"
        return None

    def _is_ruled_out(self, p: int) -> bool:
        return p in self.tried and self.tried[p].impossible is not None

    def _order(self) -> list[int]:
        """The values of p to try: upwards in doubling steps if more centres help, then the rest."""
        every = range(self.lowest, self.highest + 1)
        if self._cause or not every:
            return []
        strides = [0, *(2**k for k in range(len(every).bit_length()))] if self._gapless else []
        return list(dict.fromkeys([*(min(self.lowest + k, self.highest) for k in strides), *every]))

    def _works(self, p: int, budget: Budget, effort: int) -> bool:
        share = _LATER_SHARE if self.tried else _FIRST_SHARE
        if budget.iterations is None:
            share = min(1.0, max(share, _LEAST_SECONDS / max(budget.remaining(), 1e-9)))
        self.tried[p] = _attempt(self._run, self._instance.with_p(p), budget.share(share), effort)
        return self.tried[p].best is not None


def _attempt(run: Run, instance: Instance, budget: Budget, effort: int) -> Run:
    inner = run.beside(instance, budget)
    inner.impossible = impossibility(instance)
    if inner.impossible is None:
        small = instance.n_clients <= _SMALL_CLIENTS
        search = budget.share(_SMALL_SEARCH_SHARE if small else 1)
        if search.iterations is None and small:
            search = search.limited_to(
                effort * (_STEPS_PER_CLIENT * instance.n_clients + _LEAST_STEPS)
            )
        find_feasible(inner, search)
    if inner.best is None and inner.impossible is None:
        prove(inner, budget, QUICK_DECISION)
    return inner
