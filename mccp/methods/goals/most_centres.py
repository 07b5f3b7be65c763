"""The goal `most-centres`: as many centres as can each reach the minimum load (max-p)."""

import numpy as np

from mccp.methods.goals.base import Goal
from mccp.methods.goals.search_for_p import SearchForP
from mccp.methods.run import Run
from mccp.problem.aims import AIMS
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import MOST_CENTRES
from mccp.problem.rules.loads import needed_load
from mccp.problem.solution import Solution, open_sites

_SHARE = 0.7  # of the time; the method gets the rest


def most_by_minimum_loads(instance: Instance) -> int:
    """What a client has beyond a minimum load helps no other centre."""
    least = needed_load(instance)[instance.usable_sites].min(axis=0, initial=np.inf)
    useful = np.minimum(instance.demand, least).sum(axis=0)[least > 0] / least[least > 0]
    return int(min(instance.most_centres(), useful.min(initial=np.inf) * (1 + 1e-12)))


class MostCentres(Goal):
    aim, has_model = AIMS[MOST_CENTRES], True

    def __init__(self, run: Run) -> None:
        super().__init__(run, _SHARE)
        self._search = SearchForP(run, run.budget, run.instance.most_centres())
        self._highest = most_by_minimum_loads(run.instance)

    def _count(self, plan: Solution) -> int:
        return len(open_sites(self._instance, plan.assignment))

    def first_plan(self) -> None:
        self._search.by_cuts(min(self._highest, self._instance.n_clients), -1)
        self._search.find_any()

    def improve(self) -> None:
        assert self._run.leader is not None
        self._search.approach(self._count(self._run.leader), self._highest, self._budget)

    def _keep_bound(self, bound: float) -> None:
        self._highest = min(self._highest, int(self._instance.n_sites - bound + 1e-6))

    def bound(self, plan: Solution) -> float:
        above = range(self._highest, self._count(plan), -1)
        most = next((p for p in above if not self._search.is_ruled_out(p)), self._count(plan))
        return self._instance.n_sites - most
