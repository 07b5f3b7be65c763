"""Solve a few neighbouring clusters at a time, on every thread.

Each client seeds a neighbourhood of each shape, unless one has held it since its cluster last
changed. The shapes get equal time. When no seed is left, the neighbourhoods grow. They shrink when
a model runs out of time.
"""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from mccp.methods.model_search.neighbourhoods import Neighbourhoods
from mccp.methods.model_search.steps import MODEL_GAP, solve_from
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.supervisor import warm_up
from mccp.models.variants.focus import Focus
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Flags, Ints
from mccp.problem.instance import Instance
from mccp.problem.quantities import Quantities
from mccp.problem.rules.base import NO_ROWS
from mccp.problem.solution import Solution
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

_GROWTH, _SHRINKING, _FEWEST_CLUSTERS = 1.3, 0.85, 2.0


class Shape(NamedTuple):
    clusters: float  # at first
    promising: float  # new sites per cluster, by what they would save in distance
    random: float = 0.0  # and further ones, for the gains that distances do not show
    areas: int = 1  # with two, a centre can move far


@dataclass
class Series:
    """The neighbourhoods of one shape."""

    shape: Shape
    clusters: float
    is_due: Flags
    spent: float = 0.0


class ModelSearch:
    """It improves the run's best plan. A subclass can steer it, or hold a plan of its own."""

    def __init__(
        self, run: Run, shapes: Sequence[Shape], seconds: float, guide: Instance | None = None
    ) -> None:
        """One model may take `seconds`. A `guide`'s distances choose the neighbourhoods."""
        self.run, self.seconds, self._lock = run, seconds, threading.Lock()
        self.neighbourhoods = Neighbourhoods(run.plain.instance, run.candidate_sites(), guide)
        count = run.instance.n_clients
        self._series = [Series(shape, shape.clusters, np.ones(count, bool)) for shape in shapes]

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
                if (step := self._next_step(rng)) is None:
                    return
                options = self.options()
            series, start, centres = step
            part = budget.share(1.0, math.inf if budget.iterations else self.seconds)
            self.step(series, start, centres, rng, part, options)
            series.spent += 1 if budget.iterations else part.elapsed()
            if part.expired():
                series.clusters = max(_FEWEST_CLUSTERS, _SHRINKING * series.clusters)
            self.after_step(centres, part)

    def _next_step(self, rng: np.random.Generator) -> tuple[Series, Solution, Ints] | None:
        start = self.current
        if (
            not any(self.seeds(start, each.is_due).any() for each in self._series)
            and not self.grow()
        ):
            return None
        due = (each for each in self._series if self.seeds(start, each.is_due).any())
        series, plan = min(due, key=attrgetter("spent")), start.assignment
        seed = int(rng.choice(np.flatnonzero(self.seeds(start, series.is_due))))
        count = max(1, round(series.clusters / series.shape.areas))
        centres = self.neighbourhoods.centres_near(plan, seed, count)
        # The outer clusters are on the border, and deserve a visit of their own.
        inner = self.neighbourhoods.members(plan, centres[: (len(centres) + 1) // 2])
        series.is_due[seed] = series.is_due[inner] = False
        for other in rng.integers(len(plan), size=series.shape.areas - 1):
            centres = np.union1d(centres, self.neighbourhoods.centres_near(plan, other, count))
        self.before_step(centres)
        return series, start, centres

    def solve(
        self, start: Solution, arcs: Arcs, budget: Budget, options: Options | None = None
    ) -> None:
        take, focus = partial(self._take, start), self.focus(start, arcs)
        solve_from(self.run, arcs, start.assignment, budget, take, options or self.options(), focus)

    def grow(self) -> bool:
        """False once a neighbourhood could hold every site."""
        return not self.run.budget.iterations and self.grow_while_possible()

    def grow_while_possible(self) -> bool:
        count, has_grown = len(self.run.candidate_sites()), False
        for series in self._series:
            if series.clusters * min(1.0, series.shape.promising) < count:
                series.clusters *= _GROWTH
                series.is_due[:], series.spent, has_grown = True, 0.0, True
        return has_grown

    # What a subclass may change.

    def step(
        self, series: Series, start: Solution, centres: Ints, rng: np.random.Generator,
        budget: Budget, options: Options,
    ) -> None:  # fmt: skip
        """Solve one neighbourhood of these centres."""
        promising = max(1, round(series.shape.promising * series.clusters))
        offered = self.offered(start, centres, round(series.shape.random * series.clusters), rng)
        arcs = self.neighbourhoods.around(start.assignment, centres, promising, rng, offered)
        self.solve(start, arcs, budget, options)

    def seeds(self, start: Solution, is_due: Flags) -> Flags:
        return is_due

    def offered(self, start: Solution, centres: Ints, count: int, rng: np.random.Generator) -> Ints:
        """Return about `count` new sites, beside the promising ones."""
        return NO_ROWS

    def options(self) -> Options:
        return self.run.options(threads=1, gap=MODEL_GAP)

    def focus(self, start: Solution, arcs: Arcs) -> Focus:
        return Focus(start.quantities)

    def before_step(self, centres: Ints) -> None:
        pass

    def after_step(self, centres: Ints, budget: Budget) -> None:
        pass

    def accept(self, solution: Solution) -> bool:
        return self.run.offer_judged(solution)

    def _take(self, base: Solution, answer: Ints, quantities: Quantities | None = None) -> None:
        """Another thread may have changed the plan, so the answer's moves are tried on that."""
        run, latest, has_moved = self.run, self.current, answer != base.assignment
        is_taken = False
        if latest is not base and not run.instance.is_network:
            merged = np.where(has_moved, answer, latest.assignment)
            values = _merged(base, (quantities and quantities.values) or {}, latest)
            is_taken = self.accept(run.judge(merged, Quantities(values)))
        if is_taken or self.accept(run.judge(answer, quantities)):
            self.mark_changes(base.assignment, answer)

    def mark_changes(self, before: Ints, after: Ints) -> None:
        has_moved = after != before
        has_changed = np.isin(after, after[has_moved]) | np.isin(before, before[has_moved])
        for series in self._series:
            series.is_due |= has_changed


def _merged(base: Solution, values: Mapping[str, float], latest: Solution) -> dict[str, float]:
    """Return the `latest` values of a variant, with those that have changed since `base`."""
    names = base.values.keys() | values.keys()
    changed = (name for name in names if values.get(name, 0) != base.values.get(name, 0))
    return latest.values | {name: values.get(name, 0.0) for name in changed}
