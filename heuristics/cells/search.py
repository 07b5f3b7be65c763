"""The search over large clusters: one walk shared by the threads, or one for each."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from operator import methodcaller

import numpy as np

from mccp.heuristics.cells.points import cloud_of, with_near_sites
from mccp.heuristics.cells.clustering import Plan, Zones, plan_of
from mccp.heuristics.cells.pricing import CENTRE
from mccp.heuristics.cells.multilevel import Walk
from mccp.heuristics.layout import Layout, with_founders, with_nearest
from mccp.problem.distances import SparseDistances
from mccp.problem.instance import Instance
from mccp.problem.metric import MATRIX
from mccp.runtime.budget import Budget

_FEWEST_ZONE_CLUSTERS = 40
_FIRST_TRIALS, _FULL_TRIALS = 2, 16  # per cluster; a full cycle has more where there are many
_FEW_CLUSTERS = 12
_GROWTH = 4
_TOLERANCES = 1e-2, 1e-3, 2e-5  # in the first cycle, in short ones, and in long ones


def suits(instance: Instance) -> bool:
    """Cells know no rule but capacity and the choice of sites."""
    return (
        not isinstance(instance.distances, SparseDistances)
        and instance.p > 1
        and instance.max_distance is None
        and not instance.min_load.any()
    )


class CellSearch:
    def __init__(self, instance: Instance, rng: np.random.Generator, threads: int) -> None:
        self._instance, self._rng, self._threads = instance, rng, threads
        self._cloud = with_near_sites(cloud_of(instance), instance.usable_sites)
        self.trials = 0

    def run(
        self, start: Layout, budget: Budget, deadline: Budget, report: Callable[[Layout], object]
    ) -> Layout:
        """Cycles of growing length. Better results are reported, and the best is returned.

        It may be overloaded. The last rounding may outlast `budget`, but not `deadline`.
        """
        instance, cloud, threads, p = self._instance, self._cloud, self._threads, self._instance.p
        layout, lowest = with_nearest(instance, start), math.inf
        plan, trials = plan_of(cloud, layout), _FIRST_TRIALS * p
        full = _FULL_TRIALS * p * max(1, p // _FEW_CLUSTERS)
        shared = cloud.kind != MATRIX and p >= _FEWEST_ZONE_CLUSTERS * threads
        with deadline.alarm(cloud.halt), ThreadPoolExecutor(threads) as executor:
            helpers = (executor.map, threads) if shared else (map, 1)
            walks = [
                Walk(cloud, plan.copy(), Zones(instance.usable_sites, rng, *helpers), rng)
                for rng in self._rng.spawn(1 if shared else threads)
            ]
            while share := self._share(budget, walks, trials, _GROWTH if trials < full else 1):
                last = share.enough == math.inf
                tolerance = _TOLERANCES[2 if last or trials == full else int(self.trials > 0)]
                cycle = methodcaller("cycle", share, budget, tolerance)
                costs = list((map if shared else executor.map)(cycle, walks))
                self.trials = sum(walk.trials for walk in walks)
                if min(costs) < lowest or lowest == math.inf:
                    lowest, layout = min(costs), self._layout(walks[int(np.argmin(costs))].plan)
                    report(layout)
                if last:
                    break
                for walk, cost in zip(walks, costs, strict=True):
                    walk.settle(cost, budget.progress(self.trials), vary=trials == full)
                trials = min(_GROWTH * trials, full)
        return layout

    def _share(self, budget: Budget, walks: list[Walk], trials: int, growth: int) -> Budget | None:
        """The next cycle's annealing. The last takes all that is left, and has no `enough`."""
        if budget.progress(self.trials) >= 1:
            return None
        if budget.iterations is not None:
            left = max(1, (budget.iterations - self.trials) // len(walks))
            if 3 * trials > left:
                return budget.limited_to(left)
            return replace(budget.limited_to(trials), enough=trials)
        lead = walks[0]
        seconds = budget.remaining() - 2 * lead.finishing_seconds
        if seconds <= 0:
            return None
        # The pace of a few trials is mostly that of loading and merging.
        paced = lead.trials > 300 or self._instance.n_clients > 50_000
        if paced and trials * lead.pace * (2 + growth) > seconds:
            return budget.share(1.0, seconds)
        return budget.share(0.4, enough=trials)

    def _layout(self, plan: Plan) -> Layout:
        """Without sites, each cluster's site is its member nearest to the centre."""
        labels, p = plan.label.copy(), len(plan.cell)
        if len(self._cloud.sites.capacity):
            return with_founders(self._instance, plan.cell["site"].copy(), labels)
        offset = self._cloud.points - plan.vector[labels, CENTRE]
        apart = np.einsum("ij,ij->i", offset, offset)
        nearest = np.full(p, np.inf)
        np.minimum.at(nearest, labels, apart)
        rows = np.flatnonzero(apart == nearest[labels])
        sites = np.full(p, -1)
        sites[labels[rows]] = rows
        empty = np.flatnonzero(sites < 0)
        if len(empty):  # the clients that are served worst found these
            apart[sites[sites >= 0]] = -1
            sites[empty] = np.argsort(-apart)[: len(empty)]
            labels[sites[empty]] = empty
        return Layout(sites, labels)
