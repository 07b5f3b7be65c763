"""Solve a program so that what the solver claims can be believed.

The solver runs again whenever its answer shows that the last run cannot be trusted: the unit of
cost was wrong, its optimum breaks a row or has a zone in pieces, or it contradicts a solution
that we have checked.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mccp.models import scaling
from mccp.models.covers import is_feasible, with_covers
from mccp.models.program import Ending, Listener, Options, Program
from mccp.models.separators import Separators
from mccp.models.solvers import Solver
from mccp.problem.arrays import Floats

_SECOND_OPINION_SECONDS = 2.0
# Each run changes the unit 32-fold or adds a cut; needing this many means that it will not end.
_MOST_RUNS = 200
# A bound may exceed a solution by this share before it counts as a contradiction.
_AGREEMENT = 1e-8


class Reports(NamedTuple):
    """Where findings go. Solutions keep every row, and bounds are in the program's own unit."""

    solution: Callable[[Floats], object]
    bound: Callable[[float], object]
    retract: Callable[[], object]  # every bound so far is void
    start_taken: Callable[[bool], object]  # whether the solver's first answer is as good
    solver_started: Callable[[str], object]  # by name, as a fault may be a second opinion's
    duals: Callable[[Floats], object]


class SafeguardedSolve:
    def __init__(
        self,
        program: Program,
        options: Options,
        reports: Reports,
        separators: Separators | None = None,
    ) -> None:
        self._program, self._options, self._reports = program, options, reports
        self._separators = separators
        self._began, self.nodes = time.perf_counter(), 0
        start = program.start
        self._incumbent = start if start is not None and self._is_solution(start) else None
        self._incumbent_size = None if self._incumbent is None else program.size(self._incumbent)
        self._bound, self._awaits_start = -math.inf, self._incumbent is not None

    def _is_solution(self, values: Floats) -> bool:
        connected = self._separators is None or self._separators.accepts(values)
        return connected and is_feasible(self._program, values)

    def run(self) -> Ending:
        if self._options.relax_first and self._relaxation_settles():
            return "optimal"
        ending = self._solve_on(self._options.solver, math.inf)
        if ending == "unbounded" and self._incumbent is None:
            return self._unbounded_or_infeasible()
        if ending != "infeasible" and not self._is_contradicted(ending):
            return ending
        # Every solver is known to say these wrongly at times, so another gets to disagree.
        self._retract()
        other = self._options.solver.second_opinion()
        spent = time.perf_counter() - self._began
        known = self._incumbent is not None
        second = self._solve_on(other, math.inf if known else max(_SECOND_OPINION_SECONDS, spent))
        if self._is_contradicted(second):
            self._retract()
            return "stopped"
        return ending if self._incumbent is None and not self._options.relax else second

    def _relaxation_settles(self) -> bool:
        """Solve the LP. True if its answer, rounded, is a solution that meets its bound."""
        options, size = self._options, self._incumbent_size
        awaited, self._awaits_start = self._awaits_start, False
        size = size or scaling.guessed_objective(self._program)
        ending, _, _ = self._run_once(options.solver, size, options.seconds, relax=True)
        if (
            self._incumbent is not None
            and ending == "optimal"
            and not self._is_contradicted(ending)
        ):
            left = self._program.objective(self._incumbent) - self._bound
            if left <= options.gap * self._program.size(self._incumbent):
                self._reports.start_taken(awaited)
                return True
        self._awaits_start = awaited
        return False

    def _unbounded_or_infeasible(self) -> Ending:
        """Presolve cannot tell the two apart, but a search for any solution can."""
        if not self._program.cost.any():
            return "infeasible"
        aimless = replace(self._program, cost=np.zeros_like(self._program.cost))
        left = self._options.seconds - (time.perf_counter() - self._began)
        silent = Reports._make([lambda *_: None] * len(Reports._fields))
        silent = silent._replace(solver_started=self._reports.solver_started)
        ending = SafeguardedSolve(aimless, self._options._replace(seconds=left), silent).run()
        return "unbounded" if ending == "optimal" else ending

    def _retract(self) -> None:
        self._bound = -math.inf
        self._reports.retract()

    def _is_contradicted(self, ending: Ending) -> bool:
        if self._incumbent is None:
            return False
        objective = self._program.objective(self._incumbent)
        above = self._bound > objective + _AGREEMENT * self._program.size(self._incumbent)
        return above or ending == "infeasible"

    def _solve_on(self, solver: Solver, most_seconds: float) -> Ending:
        self._reports.solver_started(solver.name)
        due = min(time.perf_counter() + most_seconds, self._began + self._options.seconds)
        size = self._incumbent_size or scaling.guessed_objective(self._program)
        for _ in range(_MOST_RUNS):
            ending, better_size, last = self._run_once(solver, size, due - time.perf_counter())
            if ending in ("infeasible", "unbounded"):
                return ending
            tightened = None if last is None else with_covers(self._program, last)
            if self._separators is not None and self._bound <= self._options.enough:
                tightened = self._separators.with_cuts(tightened or self._program) or tightened
            if better_size is None and (tightened is None or ending != "optimal"):
                return ending
            if time.perf_counter() >= due:
                break
            self._program = tightened or self._program
            size = size if better_size is None else better_size
        return "stopped"

    def _run_once(
        self, solver: Solver, size: float, seconds: float, relax: bool = False
    ) -> tuple[Ending, float | None, Floats | None]:
        """The ending, the objective's size if the unit does not suit it, and the last answer."""
        program = self._program
        scaled, unit, capped, row_factor = scaling.scaled(
            replace(program, start=self._incumbent), size
        )
        highest, last, earlier_nodes = -math.inf, None, self.nodes
        cheapest = program.cost.min(where=program.cost > 0, initial=np.inf)

        def on_solution(values: Floats) -> None:
            nonlocal last
            if self._options.relax:
                return
            last = np.where(program.integer, values.round(), values)
            known = math.inf if self._incumbent is None else program.objective(self._incumbent)
            if self._awaits_start:
                self._awaits_start = False
                self._reports.start_taken(program.objective(last) <= known + 1e-7 * abs(known))
            if program.objective(last) <= known and self._is_solution(last):
                self._incumbent, self._incumbent_size = last, program.size(last)
                self._reports.solution(last)

        def on_bound(value: float) -> None:
            nonlocal highest
            if highest < value < math.inf:
                highest = value
                self._bound = max(self._bound, (value - scaling.NOISE) * unit)
                self._reports.bound(self._bound)

        def on_nodes(count: int) -> None:
            self.nodes = earlier_nodes + count

        def better_size() -> float | None:
            found = self._incumbent_size
            if capped and highest >= scaling.DEAREST / 2:
                return highest * unit if found is None else found
            # A relaxation's value may truly be 0, so stop once every cost is resolved.
            if self._options.relax and highest > -math.inf and unit > cheapest:
                found = max(highest, 1.0) * unit
            return found if found and found < min(size, scaling.SMALLEST_TRUSTED * unit) else None

        def wants_stop() -> bool:
            return better_size() is not None or self._bound > self._options.enough

        def on_duals(duals: Floats) -> None:
            self._reports.duals(duals * row_factor * unit)

        listener = Listener(on_solution, on_bound, on_nodes, wants_stop, on_duals)
        relax |= self._options.relax
        options = self._options._replace(solver=solver, seconds=max(0.01, seconds), relax=relax)
        solver.write_to_log(f"mccp: {solver.name} starts; its objective is in units of {unit!r}\n")
        return solver.back_end().solve(scaled, options, listener), better_size(), last
