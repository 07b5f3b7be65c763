"""The run of a variant: its model judges each plan, and joins each job for a solver."""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mccp.methods.run import Run
from mccp.methods.watchers import Progress, Watchers
from mccp.models.columns import Answer
from mccp.models.program import Options
from mccp.models.solvers import Solver
from mccp.models.supervisor import Outcome
from mccp.models.variants.model import VariantModel
from mccp.models.worker import AssignmentJob, Job
from mccp.problem.aims import OPTIMALITY
from mccp.problem.arcs import Arcs, propagate
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.quantities import Quantities
from mccp.problem.solution import Solution, assess
from mccp.problem.transformations import without_variant
from mccp.runtime.budget import Budget

_PRECISION = 0.25  # of the objective's absolute terms, where those cancel


class VariantRun(Run):
    """`plain` is a run on the problem without the variant, whose bounds count where valid."""

    floor = -math.inf
    whole_costs = False

    def __init__(
        self, instance: Instance, budget: Budget, seed: int, threads: int, solver: Solver,
        watchers: Watchers, model: VariantModel,
    ) -> None:  # fmt: skip
        super().__init__(instance, budget, seed, threads, solver, watchers)
        self.model, self._size = model, 0.0
        self.broken_start: Solution | None = None  # the least broken that keeps the plain rules
        self.completion_seconds = 0.0
        telling = Watchers(progress=self._on_plain_progress)
        seed = int(self.rng.integers(2**30))
        self._plain = Run(without_variant(instance), budget, seed, threads, solver, telling)
        self._plain.warnings, self._plain.notes = self.warnings, self.notes

    @property
    def plain(self) -> Run:
        return self._plain

    @property
    def has_whole_model(self) -> bool:
        return self.model.is_whole

    def reduced(self, instance: Instance, budget: Budget, seed: int, watchers: Watchers) -> Run:
        return VariantRun(instance, budget, seed, self.threads, self.solver, watchers, self.model)

    def _margin(self) -> float:
        return OPTIMALITY * max(abs(self.objective), _PRECISION * self._size) if self.best else 0.0

    def _least_gain(self, solution: Solution) -> float:
        """A solver can gain a little from its tolerance, again and again."""
        return self._margin() / 10

    def cutoff(self, objective: float | None = None) -> float:
        return (self.objective if objective is None else objective) - self._margin() / 2

    def plain_cutoff(self) -> float:
        return self.cutoff() - self.model.least_added

    def highest_bound(self) -> float:
        return self.objective + self._margin()

    def proves(self, objective: float) -> bool:
        return self.bound is not None and self.bound >= objective - self._margin()

    def _on_plain_progress(self, _: Progress) -> None:
        self.take_plain_bounds()

    def take_plain_bounds(self) -> None:
        """No plan costs less than a plain bound and the least that the variant can add."""
        plain, least = self._plain, self.model.least_added
        self.impossible = self.impossible or plain.impossible
        if least == -math.inf:
            if not self.has_whole_model:  # a later sample of far arcs may have shown a gain
                self._bounds.clear()
                self.bound = self.bound_kind = self.certificate = None
            return
        self.certificate = plain.certificate
        for kind, bound in {"zero": 0.0, **plain.bounds}.items():
            self.raise_bound(bound + least, kind)

    def judge(self, assignment: ArrayLike, quantities: Quantities | None = None) -> Solution:
        plain, values = self._plain.judge(assignment, quantities), quantities and quantities.values
        if not plain.feasible:
            return plain
        self._plain.offer_judged(plain)
        if values is not None and self.model.has_arcs_of(plain.assignment, values):
            return self.model.judged(plain, values)
        return self.completed(plain, values or {})

    def assess(self, plan: Ints) -> Solution:
        """If the time does not allow its values, the plan's cost is unknown."""
        plain = assess(self._plain.instance, plan)
        with contextlib.suppress(TimeoutError):
            solution, outcome = self._completed(plain, {})
            if outcome.ending != "stopped":
                return solution
        return replace(plain, objective=math.inf)

    def completed(self, plain: Solution, values: Mapping[str, float]) -> Solution:
        """Find the best values for a plan, of which `plain` is the plain evaluation."""
        return self._completed(plain, values)[0]

    def _completed(self, plain: Solution, values: Mapping[str, float]) -> tuple[Solution, Outcome]:
        self.model.include_plan(plain.assignment, values, self.budget)
        solution, outcome = self.model.completed(plain, values, *self.for_completion())
        self.completion_seconds = outcome.solve_seconds
        self.note_faults(outcome)
        return solution, outcome

    def offer_judged(self, solution: Solution) -> bool:
        if solution.broken_rules == ("variant",):
            if self.broken_start is None or solution.breach < self.broken_start.breach:
                self.broken_start = solution
        elif solution.feasible and solution.objective < self.objective:
            self._size = self.model.size(solution)
        is_first = self.best is None
        is_best = super().offer_judged(solution)
        if is_best and is_first:
            self.take_plain_bounds()
        return is_best

    def candidate_sites(self) -> Ints:
        return np.intersect1d(self.model.candidates, self.instance.usable_sites)

    def within_model(self, arcs: Arcs) -> Arcs:
        if self.model.is_whole:
            return arcs
        is_held = self.model.extension.arc_columns(arcs.client, arcs.site) >= 0
        return propagate(self.instance, arcs.keep(is_held))

    def solve(
        self, job: Job, options: Options, budget: Budget, found: Callable[..., object]
    ) -> Outcome:
        if not isinstance(job, AssignmentJob):
            return super().solve(job, options, budget, found)
        began = budget.elapsed()
        self.model.include(job.start, (job.arcs.client, job.arcs.site), budget)
        arcs = job.arcs
        if job.instance.sites.has_unit_costs:  # the plain run's arcs have those in their distances
            arcs = replace(arcs, distance=job.instance.distances.between(arcs.client, arcs.site))
        plain, read = self.model.extended(self.with_whole_start(job._replace(arcs=arcs)))
        seconds = budget.elapsed() - began

        def pass_on(answer: Answer) -> object:
            return found(answer.assignment, read(answer))

        outcome = super().solve(plain, options, budget, pass_on)
        if outcome.ending == "unbounded":
            self.model.refuse_as_unbounded()
        return replace(outcome, build_seconds=outcome.build_seconds + seconds)
