"""Run a solver where it can be stopped.

HiGHS and SCIP both overrun their time limits, and a crash in either would take the caller
with it. So they are loaded as libraries in a child Python, which reports solutions and bounds
as it finds them and is killed at the deadline.
"""

import atexit
import contextlib
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mccp.models.program import Ending, Options, Program
from mccp.models.worker import AssignmentJob
from mccp.problem.instance import without_files
from mccp.runtime.budget import CLOCK, Budget
from mccp.runtime.child import Child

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
    fault: str | None = None

    def details(self, sign: float = 1.0) -> dict[str, Any]:
        """What the solver says of this model, which may be nothing about the whole problem."""
        bounded = math.isfinite(self.bound) and self.ending not in ("infeasible", "unbounded")
        bound = sign * self.bound if bounded else None
        return {"model_status": self.ending, "model_bound": bound, "model_nodes": self.nodes}


_idle: list[Child] = []
_idle_lock = threading.Lock()


def _take_child() -> Child:
    with _idle_lock:
        while _idle:
            if (child := _idle.pop()).usable:
                return child
            child.close()
    return Child(_WORKER)


def warm_up(count: int = 1, wait: bool = False) -> None:
    """Start children now, so that their imports overlap with other work, or come before it."""
    with _idle_lock, contextlib.suppress(OSError):  # a solve will report that
        started = [Child(_WORKER) for _ in range(count - len(_idle))]
        for child in started if wait else ():
            child.receive(60)
        _idle.extend(started)


@atexit.register
def close_idle() -> None:
    with _idle_lock:
        while _idle:
            _idle.pop().close()


def solve_program(
    job: AssignmentJob | Program, options: Options, budget: Budget, found: Callable[[Any], object]
) -> Outcome:
    """Solve within the budget, passing each improving solution to `found`."""
    outcome, began, name = Outcome(), CLOCK.now(), options.solver.name
    if budget.expired():
        return outcome
    if isinstance(job, AssignmentJob):
        job = job._replace(instance=without_files(job.instance))
    size = len(job.arcs if isinstance(job, AssignmentJob) else job.cost)
    try:
        child, ended, built = _take_child(), False, False
    except OSError as error:
        outcome.fault = f"The solver {name} failed: no Python starts ({error})."
        return outcome
    try:
        child.submit((job, options, time.time() + budget.remaining()))
        while not (ended or outcome.fault or budget.stop.is_set()):
            if budget.elapsed() > budget.seconds + _GRACE_SECONDS:
                break
            kind, content = child.receive(0.05)
            if kind == "solution":
                found(content)
            elif kind == "bound":
                outcome.bound = max(outcome.bound, content)
            elif kind == "nodes":
                outcome.nodes = content
            elif kind == "retract":
                outcome.bound = -math.inf
            elif kind == "built":
                outcome.build_seconds, built = CLOCK.now() - began, True
            elif kind == "start":
                outcome.start_accepted = content
            elif kind == "solver":
                name = content
            elif kind == "ended":
                outcome.ending, ended = content, True
            elif kind == "failed":
                outcome.fault = f"The solver {name} failed: {content}."
            elif kind == "died":
                errors = child.last_errors()
                outcome.fault = f"The solver {name} failed: its process ended with code {content}."
                outcome.fault += f" Its last words: {errors}" if errors else ""
    finally:
        if ended and size <= _REUSABLE_SIZE:
            with _idle_lock:
                _idle.append(child)
        else:
            child.close()
    if not built:
        outcome.build_seconds = CLOCK.now() - began
    outcome.solve_seconds = max(0.0, CLOCK.now() - began - outcome.build_seconds)
    return outcome
