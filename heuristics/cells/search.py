"""Run `multilevel` annealing in cycles of growing length, until the budget ends.

With many clusters the threads share one solution, split into subproblems. With few, each thread
anneals a solution of its own.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mccp.heuristics.assignment.mending import mended
from mccp.heuristics.cells.clustering import Clustering, Decomposition, clustering_of
from mccp.heuristics.cells.multilevel import MultilevelAnnealer
from mccp.heuristics.cells.points import points_of, with_groups_joined, with_near_sites
from mccp.heuristics.layouts.grouping import with_compatible_sites, with_whole_groups
from mccp.heuristics.layouts.layout import (
    LEFT_OUT,
    Layout,
    to_assignment,
    with_nearest,
    with_seed_clients,
)
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.metric import MATRIX
from mccp.problem.renumbering import todays_numbers
from mccp.problem.site_rules import has_site_rules
from mccp.problem.solution import assess
from mccp.runtime import clock
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Executor

# With fewer clusters a thread, most trials would touch a subproblem's border.
_FEWEST_SUBPROBLEM_CLUSTERS = 40
_FIRST_TRIALS, _FULL_TRIALS = 2, 16  # per cluster; a full cycle has more where there are many
_LEAST_MENDING_SECONDS = 0.5  # or else as long as the cycle took
_FEW_LEFT_OUT = 2  # for each cluster
_FEW_CLUSTERS = 12
_GROWTH = 4  # from cycle to cycle, so that the short ones cost a third of the last
_CYCLE_SHARE = 0.4  # of the time left, in case a cycle is slower than the last
# The pace of fewer trials is mostly that of loading and merging, unless the instance is huge.
_PACED_TRIALS, _PACED_CLIENTS = 300, 50_000
# Refining ends at this relative change. Only a cycle that may be the best needs many digits.
_FIRST_TOLERANCE, _SHORT_TOLERANCE, _FULL_TOLERANCE = 1e-2, 1e-3, 2e-5


def _send_pinned_home(instance: Instance, clustering: Clustering, point: Ints) -> None:
    """Put pinned points into their clusters, which their lists of near ones may lack."""
    cluster_at, rows = np.full(instance.n_sites, -1), np.flatnonzero(instance.pinned)
    cluster_at[clustering.cell["site"]] = np.arange(len(clustering.cell))
    home = cluster_at[instance.current[rows]]
    clustering.label[point[rows[home >= 0]]] = home[home >= 0]


class CellSearch:
    def __init__(self, instance: Instance, rng: np.random.Generator, threads: int) -> None:
        self._instance, self._rng, self._threads = instance, rng, threads
        points, self._point = with_groups_joined(points_of(instance), instance.must_link.leader)
        self._points, self._leaders = (
            with_near_sites(points, instance.usable_sites),
            np.unique(instance.must_link.leader),
        )
        self.trials = 0

    def run(
        self, start: Layout, budget: Budget, deadline: Budget, report: Callable[[Layout], object],
        until_kept: bool = False,
    ) -> Layout:  # fmt: skip
        """Cycles of growing length. Better results are reported, and the best is returned.

        It may be overloaded. The last rounding may outlast `budget`, but not `deadline`.
        `until_kept` keeps the cycles short, and ends with the first that keeps every rule.
        """
        instance, points, threads, p = self._instance, self._points, self._threads, self._instance.p
        layout, lowest = with_nearest(instance, with_compatible_sites(instance, start)), math.inf
        labels = with_whole_groups(instance, layout).labels[self._leaders]
        clustering, trials = clustering_of(points, Layout(layout.sites, labels)), _FIRST_TRIALS * p
        if points.has_move_prices and instance.centres.are_free:
            clustering.cell["site"] = todays_numbers(instance, layout.labels, p)
        _send_pinned_home(instance, clustering, self._point)
        full = _FULL_TRIALS * p * max(1, p // _FEW_CLUSTERS)
        full = _FIRST_TRIALS * _GROWTH * p if until_kept else full
        shared = points.kind != MATRIX and p >= _FEWEST_SUBPROBLEM_CLUSTERS * threads
        shared &= not points.site_rules.apply
        with deadline.alarm(points.halt), Executor(threads) as executor:
            helpers = (executor.map, threads) if shared else (map, 1)
            annealers = [
                MultilevelAnnealer(
                    points,
                    clustering.copy(),
                    Decomposition(instance.usable_sites, rng, *helpers),
                    rng,
                )
                for rng in self._rng.spawn(1 if shared else threads)
            ]
            while share := self._share(budget, annealers, trials, _GROWTH if trials < full else 1):
                last = share.enough == math.inf
                tolerance = _SHORT_TOLERANCE if self.trials else _FIRST_TOLERANCE
                tolerance = _FULL_TOLERANCE if last or trials == full else tolerance
                tolerance = max(tolerance, _SHORT_TOLERANCE * until_kept)
                cycle = partial(self._cycle, share, budget, deadline, tolerance)
                outcomes = list((map if shared else executor.map)(cycle, annealers))
                costs = [cost for cost, _ in outcomes]
                self.trials = sum(annealer.trials for annealer in annealers)
                if min(costs) < lowest or lowest == math.inf:
                    lowest, layout = outcomes[int(np.argmin(costs))]
                    report(layout)
                if last or (until_kept and lowest < math.inf):
                    break
                for annealer, cost in zip(annealers, costs, strict=True):
                    annealer.settle(cost, budget.progress(self.trials), vary=trials == full)
                trials = min(_GROWTH * trials, full)
        return layout

    def _cycle(
        self, share: Budget, budget: Budget, deadline: Budget, tolerance: float,
        annealer: MultilevelAnnealer,
    ) -> tuple[float, Layout]:  # fmt: skip
        """Exchanges mend what rounding has broken, and part the rivals, which cells do not see."""
        instance, cost = self._instance, annealer.cycle(share, budget, tolerance)
        layout, began = self._layout(annealer.clustering), clock.now()
        is_seen = not (instance.has_links or has_site_rules(instance))
        starts = [] if cost < math.inf and is_seen else [layout]
        found = [] if starts else [(cost, layout)]
        if (layout.labels == LEFT_OUT).any() and self._holds_everyone(layout):
            starts.append(with_nearest(instance, layout))  # rounding may have left them out
        unit = self._points.demand.sum(axis=0) / instance.demand.sum(axis=0).clip(1e-300)
        prices = annealer.clustering.per_type["multiplier"] * unit
        for start in starts:
            seconds = max(_LEAST_MENDING_SECONDS, share.elapsed()) / len(starts)
            with deadline.share(1.0, seconds).alarm(np.zeros(1, np.int64)) as halt:
                layout = mended(instance, start, prices, annealer.rng, halt)
            plan = assess(instance, to_assignment(instance, layout))
            found.append((plan.objective if plan.feasible else math.inf, layout))
            annealer.finishing_seconds, began = (
                annealer.finishing_seconds + clock.now() - began,
                clock.now(),
            )
        return min(found, key=lambda each: each[0])

    def _holds_everyone(self, layout: Layout) -> bool:
        instance, is_left_out = self._instance, layout.labels == LEFT_OUT
        room = instance.loads.most[
            np.arange(instance.p) if instance.centres.are_free else layout.sites
        ]
        is_few = is_left_out.sum() <= _FEW_LEFT_OUT * len(room)
        return is_few and bool((room.sum(axis=0) >= instance.demand.sum(axis=0)).all())

    def _share(
        self, budget: Budget, annealers: list[MultilevelAnnealer], trials: int, growth: int
    ) -> Budget | None:
        """The next cycle's annealing. The last takes all that is left, and has no `enough`."""
        if budget.progress(self.trials) >= 1:
            return None
        if budget.iterations is not None:
            left = max(1, (budget.iterations - self.trials) // len(annealers))
            if 3 * trials > left:
                return budget.limited_to(left)
            return replace(budget.limited_to(trials), enough=trials)
        lead = annealers[0]
        seconds = budget.remaining() - 2 * lead.finishing_seconds
        if seconds <= 0:
            return None
        paced = lead.trials > _PACED_TRIALS or self._instance.n_clients > _PACED_CLIENTS
        if paced and trials * lead.pace * (2 + growth) > seconds:
            return budget.share(1.0, seconds)
        return budget.share(_CYCLE_SHARE, enough=trials)

    def _layout(self, clustering: Clustering) -> Layout:
        """Without sites, each cluster's site is its member nearest to the centre."""
        labels, p = clustering.label.copy(), len(clustering.cell)
        served = np.where(clustering.left_out, LEFT_OUT, labels)
        if len(self._points.sites.capacity):
            return with_seed_clients(
                self._instance, clustering.cell["site"].copy(), served[self._point]
            )
        offset = self._points.coordinates - clustering.per_axis["centre"][labels]
        apart = np.einsum("ij,ij->i", offset, offset)
        nearest, rows = np.full(p, np.inf), np.flatnonzero(served >= 0)
        np.minimum.at(nearest, labels[rows], apart[rows])
        rows = rows[apart[rows] == nearest[labels[rows]]]
        sites = np.full(p, -1)
        sites[labels[rows]] = rows
        empty = np.flatnonzero(sites < 0)
        if len(empty):  # the clients that are served worst start these
            apart[sites[sites >= 0]] = -1
            sites[empty] = np.argsort(-apart)[: len(empty)]
            served[sites[empty]] = empty
        return Layout(self._leaders[sites], served[self._point])
