"""Improve connected plans by annealing one region after another, on several threads.

What a trial gains is crossed into the plan that it started from, and into the best.
"""

import threading
from collections.abc import Callable

import numpy as np

from mccp.heuristics.layouts.layout import Layout
from mccp.heuristics.territories.plans import Plan, crossed
from mccp.heuristics.territories.population import FEW_ZONES, Population
from mccp.heuristics.territories.starts import connected_plan
from mccp.heuristics.territories.state import unit_graph_of
from mccp.heuristics.territories.trials import Trials
from mccp.problem.arrays import Array, Ints
from mccp.problem.instance import Instance
from mccp.runtime import clock
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

_FIRST_SWEEPS, _SWEEPS = 500, (100, 2000)  # steps per unit; the latter are drawn between these
_HURRY = 0.2  # of those steps, while a plan of many zones is broken
_MOST_FIRST_STEPS = 3_000_000
_STALLED_TRIALS_PER_ZONE, _DIFFERENT_SHARE = 10, 0.05
_MOST_SEVERAL_UNITS = 5000  # a larger map gets too few trials for more than one start
_REPORT_PAUSE = 20  # times as long as verifying the last plan took
_MOST_POOLED_LABELS = 5_000_000


class TerritorySearch:
    def __init__(self, instance: Instance, rng: np.random.Generator, threads: int) -> None:
        self._instance, self._rng, self._graph = instance, rng, unit_graph_of(instance)
        self._workers = [Trials(instance, self._graph, each) for each in rng.spawn(threads)]
        self._population: Population | None = None
        self._lock, self._next_report = threading.Lock(), 0.0
        self._reported: Plan | None = None
        self.keeps_several = instance.p <= FEW_ZONES and instance.n_clients <= _MOST_SEVERAL_UNITS
        self.trials = self._last_gain = 0
        self.met: list[Plan] | None = None  # if it is a list, each trial's plan is added

    @property
    def best(self) -> Plan | None:
        return None if self._population is None else self._population.best

    def add(self, layout: Layout, budget: Budget, report: Callable[[Ints], object]) -> None:
        """Connect a layout, and cool it briefly, which mends the loads that this has changed."""
        worker = self._workers[0]
        plan = connected_plan(self._instance, self._graph, worker.zones, layout)
        self._keep(plan)
        if not plan.feasible:
            with budget.alarm(np.zeros(1, np.int64)) as halt:
                sweeps = min(_FIRST_SWEEPS, _MOST_FIRST_STEPS / len(plan.label))
                self._keep(worker.run(plan, sweeps, halt, whole=True))
        self._report(report, at_once=True)

    def run(
        self, budget: Budget, report: Callable[[Ints], object], done: Callable[[], bool]
    ) -> None:
        """The budget's iterations are trials. One thread then works, so that the run repeats."""
        workers, first = self._workers[: 1 if budget.iterations else None], self.trials

        def work(worker: Trials) -> None:
            while budget.progress(self.trials - first) < 1 and not done():
                self._trial(worker, halt)
                self._report(report, at_once=budget.iterations is not None)

        with budget.alarm(np.zeros(1, np.int64)) as halt:
            Threads(len(workers)).map(work, workers)
        budget.charge(self.trials - first)
        self._report(report, at_once=True)
        if self.best is not None and not self.best.feasible:  # it may be the nearest to a solution
            report(self.best.assignment)

    def _trial(self, worker: Trials, halt: Array) -> None:
        graph, any_count = self._graph, self._instance.count.by_cost
        with self._lock:
            assert self._population is not None
            parent, self.trials = self._population.parent(self.trials), self.trials + 1
            sweeps = _SWEEPS[0] * (_SWEEPS[1] / _SWEEPS[0]) ** self._rng.random()
            sweeps *= 1 if parent.feasible or len(parent.sites) <= FEW_ZONES else _HURRY
        found = worker.run(parent, sweeps, halt)
        with self._lock:
            if self.met is not None and len(self.met) * len(found.label) < _MOST_POOLED_LABELS:
                self.met.append(found)
            child = crossed(graph, worker.zones, parent, found, any_count)
            found.line = child.line = parent.line
            if found.sites.tobytes() != parent.sites.tobytes():
                found.line = 0
            elif child is not found and self._starts_a_line(found, parent):
                found.line = self.trials
            self._keep(found)
            self._keep(child)
            if child is not parent and child is not (best := self._population.best):
                mixed = crossed(graph, worker.zones, best, child, any_count)
                mixed.line = child.line if mixed is child else best.line
                self._keep(mixed)

    def _starts_a_line(self, found: Plan, parent: Plan) -> bool:
        """Once the best plan has stalled, a very different one gets trials of its own."""
        stalled = self.trials - self._last_gain > _STALLED_TRIALS_PER_ZONE * len(parent.sites)
        return stalled and (found.label != parent.label).mean() >= _DIFFERENT_SHARE

    def _keep(self, plan: Plan) -> None:
        self._population = self._population or Population(plan)
        if self._population.keep(plan):
            self._last_gain = self.trials

    def _report(self, report: Callable[[Ints], object], at_once: bool) -> None:
        best, began = self.best, clock.now()
        if (
            best
            and best.feasible
            and best is not self._reported
            and (at_once or began >= self._next_report)
        ):
            self._reported = best
            report(best.assignment)
            self._next_report = clock.now() + _REPORT_PAUSE * (clock.now() - began)
