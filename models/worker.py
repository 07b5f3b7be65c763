"""The child process in which models are built and solved. See `supervisor` for the reason."""

import gc
import importlib
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from mccp.models.program import SOLVERS, Ending, Listener, Options, Program
from mccp.problem.arcs import Arcs, all_arcs
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.runtime.child import Send, connect

_BOUND_SECONDS = 0.2
_SECOND_OPINION_SECONDS = 2.0


class AssignmentJob(NamedTuple):
    """Build the Pyomo model, and answer with assignments instead of values."""

    instance: Instance
    arcs: Arcs
    start: Ints | None


def carry_out(job: AssignmentJob | Program, options: Options, send: Send) -> Ending:
    began = time.perf_counter()
    decode: Callable[[Floats], Any] = np.asarray
    if isinstance(job, AssignmentJob):
        from mccp.models.formulation import formulate, set_start
        from mccp.models.translation import Translation

        model = formulate(job.instance, job.arcs)
        if job.start is not None:
            set_start(model, job.start)
        translation = Translation(model, with_start=job.start is not None)
        if translation.program is None:
            return "infeasible"
        job, decode = translation.program, translation.assignment
        del model, translation.variables
    program, unit = job.scaled()
    send("built", time.perf_counter() - began)
    highest, last_sent, awaiting_start = -math.inf, 0.0, program.start is not None
    solved = False

    def on_solution(values: Floats) -> None:
        nonlocal awaiting_start, solved
        solved = True
        if awaiting_start and program.start is not None:
            target = program.cost @ program.start
            send("start", bool(program.cost @ values <= target + 1e-7 * abs(target)))
            awaiting_start = False
        send("solution", decode(values))

    def on_bound(value: float) -> None:
        nonlocal highest, last_sent
        if value > highest and math.isfinite(value):
            highest = value
            if time.perf_counter() > last_sent + _BOUND_SECONDS:
                last_sent = time.perf_counter()
                send("bound", value * unit)

    def solve_on(solver: str, most_seconds: float) -> Ending:
        left = max(0.01, min(most_seconds, options.seconds - (time.perf_counter() - began)))
        back_end = importlib.import_module(f"mccp.models.{solver}")
        listener = Listener(on_solution, on_bound)
        return cast(Ending, back_end.solve(program, options._replace(seconds=left), listener))

    ending = solve_on(options.solver, math.inf)
    if ending == "infeasible":
        # Both solvers are known to say this wrongly at times, so the other gets to disagree.
        send("retract", None)
        highest, other = -math.inf, next(name for name in SOLVERS if name != options.solver)
        second = solve_on(other, max(_SECOND_OPINION_SECONDS, time.perf_counter() - began))
        ending = second if solved else ending
    send("bound", highest * unit)
    return ending


def serve() -> None:
    jobs, send = connect()
    # Pyomo imports much on first use, which should not count as a model's build time.
    pair = Instance(distances=np.ones((2, 2)), p=1)
    carry_out(AssignmentJob(pair, all_arcs(pair), None), Options(), lambda *_: None)
    send("ready", None)
    gc.freeze()  # so that collecting after each job skips all that was imported
    for job, options, due in jobs:
        try:
            send("ended", carry_out(job, options._replace(seconds=due - time.time()), send))
        except Exception as error:
            send("failed", f"{type(error).__name__}: {error}")
        gc.collect()  # a solver and its callbacks form a cycle, which holds the solver's memory
