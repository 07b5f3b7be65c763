"""The goal without a given p: the fewest centres."""

import math

from mccp.heuristics.covering.lists import has_reach
from mccp.methods.entry.starts import start_record
from mccp.methods.feasibility import attempt, prove
from mccp.methods.goals.base import Goal
from mccp.methods.goals.covering import Covering
from mccp.methods.goals.fewest_covering import FewestCovering, covering_weights
from mccp.methods.goals.search_for_p import SearchForP
from mccp.methods.proofs import FULL_PROOF
from mccp.methods.run import Run
from mccp.problem.aims import AIMS
from mccp.problem.parts.goals import FEWEST_CENTRES
from mccp.problem.solution import Solution, open_sites

# Once this share of the time is gone, the best p so far stays, and the method gets the rest.
_SEARCH_SHARE = 0.7
_DECIDING_SHARE = 0.35  # for a search, before a solver decides whether there is any plan


class FewestCentres(Goal):
    aim, has_model = AIMS[FEWEST_CENTRES], True

    def __init__(self, run: Run) -> None:
        super().__init__(run, _SEARCH_SHARE)
        self._search = SearchForP(run, run.budget, run.instance.most_centres())
        self._covering: Covering | None = None

    def value(self, plan: Solution) -> int:
        return len(open_sites(self._instance, plan.assignment))

    def first_plan(self) -> None:
        run, instance, search = self._run, self._instance, self._search
        if search.may_work and has_reach(instance):
            self._covering = covering = Covering(run, instance, instance.reach)
            weight, spared = covering_weights(covering)
            search.start = covering.greedy(weight, search.highest, spared)
            count = len(open_sites(instance, search.start))
            if run.leader is None and search.lowest <= count <= search.highest:
                search.works(count, run.budget, 1)
        else:
            search.by_cuts(search.lowest, 1)
        search.find_any()

    def improve(self) -> None:
        run, search, budget, covering = self._run, self._search, self._budget, self._covering
        end = search.lowest
        if covering is not None and not (self.is_proven() or budget.expired()):
            fewest = FewestCovering(covering)
            fewest.descend(search.lowest, budget)
            self.take_bound(fewest.bound)
            search.start = covering.nearest(fewest.sites)
            end = max(search.lowest, len(fewest.sites))
        assert run.leader is not None
        count = self.value(run.leader)
        search.approach(count, min(count, end), budget)
        run.details["start"] = start_record("search for p", run.leader.objective, budget.elapsed())

    def _keep_bound(self, bound: float) -> None:
        self._search.lowest = max(self._search.lowest, math.ceil(bound - 1e-6))

    def bound(self, plan: Solution) -> float:
        return self._search.fewest_not_ruled_out(self.value(plan))


def decide_feasibility(run: Run) -> None:
    """Find any solution, or prove that there is none, for a given or a free p."""
    if run.instance.count.is_free:
        FewestCentres(run).pursue()
        return
    inner = attempt(run, run.instance, run.budget.share(_DECIDING_SHARE), effort=1)
    if inner.best is None and inner.impossible is None:
        prove(inner, run.budget, FULL_PROOF)
    run.impossible = inner.impossible
