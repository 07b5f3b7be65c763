"""Run a solver where it can be stopped.

HiGHS and SCIP both overrun their time limits, and a crash in either would take the caller
with it. So they are loaded as libraries in a child Python, which reports solutions and bounds
as it finds them and is killed at the deadline.
"""

import atexit
import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from mccp.models.program import Ending, Options
from mccp.models.sifting import RelaxationJob
from mccp.models.worker import AssignmentJob, Job
from mccp.problem.arrays import Floats
from mccp.problem.transformations import numbers_only
from mccp.runtime import clock
from mccp.runtime.budget import Budget
from mccp.runtime.child import Child, Pool

_WORKER = "mccp.models.worker"
_GRACE_SECONDS = 0.25  # for a solver that stops by itself to say so, which saves a new child
# A child that has held a larger model keeps its memory, so it is not used again.
_REUSABLE_SIZE = 100_000


@dataclass
class Outcome:
    ending: Ending = "stopped"
    bound: float = -math.inf
    nodes: int = 0
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    start_accepted: bool = False
    fault: str | None = None  # why the solver failed
    warnings: tuple[str, ...] = ()
    duals: Floats | None = None

    def details(self, sign: float = 1.0) -> dict[str, Any]:
        """What the solver says of this model, which may be nothing about the whole problem."""
        bounded = math.isfinite(self.bound) and self.ending not in ("infeasible", "unbounded")
        bound = sign * self.bound if bounded else None
        return {"model_status": self.ending, "model_bound": bound, "model_nodes": self.nodes}


_SOLVERS = Pool(lambda: Child(_WORKER))
close_idle = atexit.register(_SOLVERS.close)


def warm_up(count: int = 1, wait: bool = False) -> None:
    """Start children now, so that their imports overlap with other work, or come before it."""
    with contextlib.suppress(OSError):  # a solve will report that
        _SOLVERS.fill(count, lambda child: wait and child.receive(60))


def solve_program(
    job: Job, options: Options, budget: Budget, found: Callable[[Any], object]
) -> Outcome:
    """Solve within the budget, passing each improving solution to `found`."""
    if budget.expired():
        return Outcome()
    if isinstance(job, AssignmentJob):
        assert job.instance.variant is None, "a variant must come as the job's added rows"
        job = job._replace(instance=numbers_only(job.instance))
    listener = _Listener(options.solver.name, found)
    try:
        child = _SOLVERS.take()
    except OSError as error:
        return Outcome(
            fault=f"The solver {options.solver.name} failed: no Python starts ({error})."
        )
    try:
        child.submit((job, options, time.time() + budget.remaining()))
        while not (listener.ended or listener.outcome.fault or budget.stop.is_set()):
            if budget.elapsed() > budget.seconds + _GRACE_SECONDS:
                break
            listener.hear(child)
    finally:
        _SOLVERS.release(child, is_reusable=listener.ended and _size(job) <= _REUSABLE_SIZE)
    return listener.timed_outcome()


def _size(job: Job) -> int:
    if isinstance(job, RelaxationJob):
        return int(job.first_columns.sum())
    return len(job.arcs if isinstance(job, AssignmentJob) else job.cost)


class _Listener:
    """Turns the child's messages into an outcome."""

    def __init__(self, solver: str, found: Callable[[Any], object]) -> None:
        self.outcome, self.ended = Outcome(), False
        self._solver, self._found, self._began, self._built = solver, found, clock.now(), math.inf

    def hear(self, child: Child) -> None:
        outcome, (kind, content) = self.outcome, child.receive(0.05)
        if kind == "solution":
            self._found(content)
        elif kind in ("bound", "retract"):
            outcome.bound = max(outcome.bound, content) if kind == "bound" else -math.inf
        elif kind in ("nodes", "duals"):
            setattr(outcome, kind, content)
        elif kind == "built":
            self._built = clock.now()
        elif kind == "start":
            outcome.start_accepted = content
        elif kind == "solver":
            self._solver = content
        elif kind == "ended":
            outcome.ending, self.ended = content, True
        elif kind == "failed":
            outcome.fault = f"The solver {self._solver} failed: {content}."
        elif kind == "died":
            outcome.fault = (
                f"The solver {self._solver} failed: its process ended with code {content}."
            )
            outcome.fault += f" Its last words: {errors}" if (errors := child.last_errors()) else ""

    def timed_outcome(self) -> Outcome:
        built = min(self._built, ended := clock.now())
        return replace(self.outcome, build_seconds=built - self._began, solve_seconds=ended - built)
