"""The child process in which models are built and solved. See `supervisor` for the reason."""

import gc
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mccp.models.program import Ending, Options, Program
from mccp.models.safeguards import Reports, SafeguardedSolve
from mccp.problem.arcs import Arcs, all_arcs
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.runtime.child import Send, connect

_BOUND_SECONDS = 0.2


class AssignmentJob(NamedTuple):
    """Build the Pyomo model, and answer with assignments instead of values."""

    instance: Instance
    arcs: Arcs
    start: Ints | None


def carry_out(job: AssignmentJob | Program, options: Options, send: Send) -> Ending:
    began = time.perf_counter()
    decode: Callable[[Floats], Any] = np.asarray
    separators = None
    if isinstance(job, AssignmentJob):
        from mccp.models.formulation import formulate, set_start
        from mccp.models.translation import Translation

        model = formulate(job.instance, job.arcs)
        if job.start is not None:
            set_start(model, job.start)
        translation = Translation(model, with_start=job.start is not None)
        if translation.program is None:
            return "infeasible"
        separators = None if options.relax else translation.separators(job.instance)
        job, decode = translation.program, translation.assignment
        del model, translation.variables
    send("built", time.perf_counter() - began)
    highest, last_sent = -math.inf, 0.0

    def on_bound(value: float) -> None:
        nonlocal highest, last_sent
        highest = value
        if time.perf_counter() > last_sent + _BOUND_SECONDS:
            last_sent = time.perf_counter()
            send("bound", value)
            send("nodes", solve.nodes)

    def retract() -> None:
        nonlocal highest
        highest = -math.inf
        send("retract", None)

    left = options._replace(seconds=options.seconds - (time.perf_counter() - began))
    reports = Reports(
        solution=lambda values: send("solution", decode(values)),
        bound=on_bound,
        retract=retract,
        start_taken=lambda taken: send("start", taken),
        solver_started=lambda name: send("solver", name),
    )
    solve = SafeguardedSolve(job, left, reports, separators)
    ending = solve.run()
    send("nodes", solve.nodes)
    send("bound", highest)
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
