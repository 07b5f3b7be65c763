"""Solve a few neighbouring clusters at a time, on every thread.

Each client seeds a neighbourhood, unless one has held it since its cluster last changed. When no
seed is left, the neighbourhoods grow. They shrink when a model runs out of time.
"""

import math
import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from mccp.methods.model_search.neighbourhoods import Neighbourhoods
from mccp.methods.model_search.steps import MODEL_GAP, solve_from
from mccp.methods.run import Run, Values
from mccp.models.program import Options
from mccp.models.supervisor import warm_up
from mccp.models.variants.focus import Focus
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Flags, Ints
from mccp.problem.solution import Solution
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

_GROWTH, _SHRINKING, _FEWEST_CLUSTERS = 1.3, 0.85, 2.0


class Sizes(NamedTuple):
    clusters: float  # in the first neighbourhoods
    new_sites: float  # on offer, per cluster
    seconds: float  # for one model


class ModelSearch:
    """It improves the run's best plan. A subclass can steer it, or hold a plan of its own."""

    def __init__(self, run: Run, sizes: Sizes) -> None:
        self.run, self._sizes, self.clusters = run, sizes, sizes.clusters
        self.neighbourhoods = Neighbourhoods(run.instance, run.candidate_sites())
        self.is_due = np.ones(run.instance.n_clients, bool)
        self._lock = threading.Lock()

    @property
    def current(self) -> Solution:
        assert self.run.best is not None
        return self.run.best

    @property
    def workers(self) -> int:
        return 1 if self.run.budget.iterations else self.run.threads  # one, so that the run repeats

    def search(self, budget: Budget, is_done: Callable[[], bool] = lambda: False) -> None:
        warm_up(self.workers)
        work = partial(self.work, budget=budget, is_done=is_done)
        Threads(self.workers).map(work, self.run.rng.spawn(self.workers))

    def work(self, rng: np.random.Generator, budget: Budget, is_done: Callable[[], bool]) -> None:
        """Be one of the threads, until no neighbourhood is left to try."""
        while not (self.run.is_over(budget) or is_done()):
            with self._lock:
                if not self.seeds().any() and not self.grow():
                    return
                start, seed = self.current, int(rng.choice(np.flatnonzero(self.seeds())))
                centres = self.claim(start.assignment, seed, rng)
                options = self.options()
            part = budget.share(1.0, math.inf if budget.iterations else self._sizes.seconds)
            self.solve(start, self.arcs(start, centres, rng), part, options)
            self.after_step(centres, part)

    def solve(
        self, start: Solution, arcs: Arcs, budget: Budget, options: Options | None = None
    ) -> None:
        take, focus = partial(self._take, start), self.focus(start, arcs)
        solve_from(self.run, arcs, start.assignment, budget, take, options or self.options(), focus)

    def seeds(self) -> Flags:
        return self.is_due

    def claim(self, plan: Ints, seed: int, rng: np.random.Generator) -> Ints:
        """Return the centres of the seed's neighbourhood, whose clients are then no longer due."""
        centres = self.neighbourhoods.centres_near(plan, seed, round(self.clusters))
        # The outer clusters are on the border, and deserve a visit of their own.
        inner = centres[: (len(centres) + 1) // 2]
        self.is_due[seed] = self.is_due[self.neighbourhoods.members(plan, inner)] = False
        return centres

    def options(self) -> Options:
        return self.run.options(threads=1, gap=MODEL_GAP)

    @property
    def new_sites(self) -> int:
        return max(1, round(self._sizes.new_sites * self.clusters))

    def arcs(self, start: Solution, centres: Ints, rng: np.random.Generator) -> Arcs:
        return self.neighbourhoods.around(start.assignment, centres, self.new_sites, rng)

    def focus(self, start: Solution, arcs: Arcs) -> Focus:
        return Focus(start.values)

    def after_step(self, centres: Ints, budget: Budget) -> None:
        if budget.expired():
            self.clusters = max(_FEWEST_CLUSTERS, _SHRINKING * self.clusters)

    def grow(self) -> bool:
        """False once a neighbourhood could hold every site."""
        return not self.run.budget.iterations and self.grow_while_possible()

    def grow_while_possible(self) -> bool:
        if self.clusters * min(1.0, self._sizes.new_sites) >= len(self.run.candidate_sites()):
            return False
        self.clusters, self.is_due[:] = _GROWTH * self.clusters, True
        return True

    def accept(self, solution: Solution) -> bool:
        return self.run.offer_judged(solution)

    def _take(self, base: Solution, answer: Ints, values: Values = None) -> None:
        """Another thread may have changed the plan, so the answer's moves are tried on that."""
        run, latest, has_moved = self.run, self.current, answer != base.assignment
        is_taken = False
        if latest is not base:
            merged = np.where(has_moved, answer, latest.assignment)
            is_taken = self.accept(run.judge(merged, _merged(base, values or {}, latest)))
        if is_taken or self.accept(run.judge(answer, values)):
            before = base.assignment
            self.is_due |= np.isin(answer, answer[has_moved]) | np.isin(before, before[has_moved])


def _merged(base: Solution, values: Mapping[str, float], latest: Solution) -> dict[str, float]:
    """Return the `latest` values of a variant, with those that have changed since `base`."""
    names = base.values.keys() | values.keys()
    changed = (name for name in names if values.get(name, 0) != base.values.get(name, 0))
    return latest.values | {name: values.get(name, 0.0) for name in changed}
