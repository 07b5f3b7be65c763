"""One solve in progress. Every solution and every claim passes through here."""

from __future__ import annotations

import math
import threading
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mccp.bounds.simple import has_whole_costs, rounded_up
from mccp.heuristics.layouts.counting import cost_per_demand
from mccp.heuristics.layouts.layout import UNPLACED, Layout, to_assignment
from mccp.methods.watchers import Watchers
from mccp.models.program import Options
from mccp.models.solvers import Solver
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance, altered
from mccp.problem.large_numbers import with_large_numbers_lowered
from mccp.problem.rules.unserved import serves_better
from mccp.problem.solution import Solution, evaluate
from mccp.runtime.budget import Budget

# `optimal` means that the bound is within this share of the objective.
OPTIMALITY = 1e-7
# Lists of neighbours may take this share of the time that is left, or in any case these seconds.
_LISTING_SHARE, _LISTING_SECONDS = 0.2, 0.3
# Under a limit on the unserved demand, a search is guided by a price of this many times its cost.
_GUIDING_PRICE = 4.0


class Run:
    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        seed: int = 0,
        threads: int = 1,
        solver: Solver | None = None,
        watchers: Watchers | None = None,
    ) -> None:
        self.instance, self.budget, self.threads = instance, budget, threads
        self.solver, self.watchers = solver or Solver(), watchers or Watchers()
        self.rng = np.random.default_rng(seed)
        self.best: Solution | None = None
        self.fullest: Solution | None = None  # with `allow_unserved`: it serves most, at any cost
        self.rejected: Solution | None = None
        self.start: Ints | None = None  # the warm start, once it is a solution
        self.bound: float | None = None
        self.bound_kind: str | None = None
        self._bounds: dict[str, float] = {}  # the highest of each kind
        self.multipliers: Floats | None = None
        self.tree: dict[str, Any] | None = None
        self.impossible: str | None = None
        self.advice: str | None = None
        self.remarks: list[str] = []  # sentences that follow either
        self.details: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.trace: list[tuple[float, float]] = []
        self._searched: tuple[Instance | None, Instance] = None, instance
        self._lock = threading.Lock()  # so that watchers hear one thread at a time, in order

    @property
    def objective(self) -> float:
        return math.inf if self.best is None else self.best.objective

    @cached_property
    def whole_costs(self) -> bool:
        return has_whole_costs(self.instance)

    @property
    def searched(self) -> Instance:
        """The instance as the searches see it. Their costs are a guide, and never a claim."""
        if self._searched[0] is not self.instance:
            searched = with_large_numbers_lowered(self.instance)
            if searched.most_unserved < math.inf:
                price = _GUIDING_PRICE * cost_per_demand(searched)
                searched = altered(searched, unserved_cost=price)
            self._searched = self.instance, searched
        return self._searched[1]

    def cutoff(self, objective: float | None = None) -> float:
        """A bound above this proves the objective optimal."""
        objective = self.objective if objective is None else objective
        nearly = objective * (1 - OPTIMALITY / 2)
        # With whole costs, anything above the next lower integer will do; see `rounded_up`.
        return min(nearly, objective - 1 + 2e-6 + 2e-9 * objective) if self.whole_costs else nearly

    def proves(self, objective: float) -> bool:
        return objective == 0 or (self.bound or 0.0) >= objective * (1 - OPTIMALITY)

    @property
    def settled(self) -> bool:
        return self.impossible is not None or self.proves(self.objective)

    def can_list(self) -> bool:
        """Whether the time allows lists of neighbours, whose making cannot be interrupted."""
        seconds = self.instance.distances.listing_seconds
        return self.budget.iterations is not None or seconds <= max(
            _LISTING_SECONDS, _LISTING_SHARE * self.budget.remaining()
        )

    def offer(self, assignment: ArrayLike) -> bool:
        """Verify an assignment against the instance, and keep it if it is the best so far."""
        solution = evaluate(self.instance, assignment)
        with self._lock:
            if not solution.feasible:
                self.rejected = solution
            elif self.instance.allow_unserved and serves_better(
                self.instance, solution, self.fullest
            ):
                self.fullest = solution
            if not solution.feasible or solution.objective >= self.objective * (1 - 1e-13):
                return False
            self.best = solution
            self.trace.append((self.budget.elapsed(), solution.objective))
            self._choose_bound()
            self.watchers.tell(self, solution)
        return True

    def offer_layout(self, layout: Layout) -> bool:
        placed = bool((layout.labels != UNPLACED).all())
        return placed and self.offer(to_assignment(self.instance, layout))

    def raise_bound(self, bound: float, kind: str) -> None:
        """Record a bound. The caller vouches that it holds for the whole problem."""
        if not math.isfinite(bound) or bound < 0:
            return
        bound = rounded_up(bound) if self.whole_costs else bound
        with self._lock:
            before, self._bounds[kind] = self.bound, max(bound, self._bounds.get(kind, 0.0))
            self._choose_bound()
            if self.bound != before:
                self.watchers.tell(self)

    def bound_of(self, kind: str) -> float:
        return self._bounds.get(kind, 0.0)

    def _choose_bound(self) -> None:
        """A bound above a verified solution shows that its source has failed."""
        for kind, bound in list(self._bounds.items()):
            if bound > self.objective * (1 + OPTIMALITY):
                self.warn(
                    f"The bound '{kind}' ({bound!r}) is above the objective, and was dropped."
                )
                del self._bounds[kind]
        self.bound_kind = max(self._bounds, key=self._bounds.__getitem__, default=None)
        self.bound = None if self.bound_kind is None else self._bounds[self.bound_kind]

    def warn(self, message: str | None) -> None:
        if message and message not in self.warnings:
            self.warnings.append(message)

    def options(self, **changes: Any) -> Options:
        """For a solver. An iteration limit counts its nodes."""
        seed = int(self.rng.integers(2**30))
        usual = Options(self.solver, nodes=self.budget.iterations, threads=self.threads, seed=seed)
        return usual._replace(**changes)

    def beside(self, instance: Instance, budget: Budget, watchers: Watchers | None = None) -> Run:
        """A run for a part of the work, whose findings are its own."""
        seed = int(self.rng.integers(2**30))
        return Run(instance, budget, seed, self.threads, self.solver, watchers)

    def stop(self, reason: str) -> None:
        """End the run early, with its best solution so far."""
        self.details.setdefault("stopped_by", reason)
        self.budget.stop.set()
