"""A user's callbacks and target gap: who hears of a run's progress, and who may stop it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from mccp.problem.solution import Solution

if TYPE_CHECKING:
    from mccp.methods.run import Run


class Progress(NamedTuple):
    seconds: float
    objective: float | None
    lower_bound: float | None


class Watchers(NamedTuple):
    progress: Callable[[Progress], object] | None = None
    on_solution: Callable[[Solution], object] | None = None
    gap: float | None = None

    def tell(self, run: Run, solution: Solution | None = None) -> None:
        """After a better solution, or with None a better bound."""
        if "stopped_by" in run.details:
            return
        objective = None if run.best is None else run.objective
        if self.progress:
            _call(
                run, "progress", self.progress, Progress(run.budget.elapsed(), objective, run.bound)
            )
        if self.on_solution and solution is not None:
            # A copy, so that the callback cannot change the answer.
            own = replace(
                solution, assignment=solution.assignment.copy(), distance=solution.distance.copy()
            )
            if _call(run, "on_solution", self.on_solution, own):
                run.stop("on_solution")
        if self.gap is None or objective is None or run.settled:
            return
        if (run.bound or 0.0) >= objective * (1 - self.gap):
            run.stop("gap")


def _call(run: Run, name: str, callback: Callable[[Any], object], argument: object) -> object:
    try:
        return callback(argument)
    except Exception as error:
        run.warn(f"The callback {name} raised {error!r}, so the run was stopped.")
        run.stop("exception")
        return False
