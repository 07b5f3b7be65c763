"""The child process in which models are built and solved. See `supervisor` for the reason."""

import gc
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from mccp.models.columns import ArcColumns
from mccp.models.matrix import build_matrix
from mccp.models.program import Ending, Options, Program
from mccp.models.safeguards import Reports, SafeguardedSolve
from mccp.models.separators import Separators
from mccp.models.sifting import RelaxationJob, solve_relaxation
from mccp.models.variants.focus import Focus
from mccp.problem.arcs import Arcs, all_arcs
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.runtime.child import Send, connect

_BOUND_SECONDS = 0.2
_COLLECTED_COLUMNS = 50_000  # a smaller model takes too little memory to be worth the time


class AssignmentJob(NamedTuple):
    """Build the model, and answer with assignments; or for a variant or a network, an `Answer`."""

    instance: Instance
    arcs: Arcs
    start: Ints | None
    by_pyomo: bool = False
    aim: str | None = None  # a goal, as the objective in place of the cost
    focus: Focus = Focus()  # from which a variant's run makes `added`
    added: Program | None = None  # by a variant


Job = AssignmentJob | RelaxationJob | Program


def _built(job: AssignmentJob) -> tuple[Program, ArcColumns] | None:
    """None if a row without variables is already false."""
    if not (job.by_pyomo or job.aim):
        program, arcs = build_matrix(job.instance, job.arcs, job.start, job.focus.quantities)
        if job.focus.holds_plan:
            program = _with_plan_held(program, arcs)
        if job.added is not None:
            arcs = arcs._replace(first_added=len(program.cost))
            program = program.extended(job.added)
        return None if program.has_false_row() else (program, arcs)
    from mccp.models.formulation import formulate, set_aim, set_start
    from mccp.models.translation import Translation

    model = formulate(job.instance, job.arcs)
    if job.start is not None:
        set_start(model, job.start, job.focus.quantities)
    if job.aim is not None:
        set_aim(model, job.instance, job.arcs, job.aim, job.start)
    translation = Translation(model, with_start=job.start is not None)
    return None if translation.program is None else (translation.program, translation.arcs)


def _with_plan_held(program: Program, arcs: ArcColumns) -> Program:
    assert program.start is not None and arcs.network is not None
    is_held = np.ones(len(program.cost), bool)
    is_held[arcs.network.of_supply] = False
    lower, upper = (
        np.where(is_held, program.start, each) for each in (program.lower, program.upper)
    )
    return replace(program, lower=lower, upper=upper)


def carry_out(job: Job, options: Options, send: Send) -> Ending:
    if isinstance(job, RelaxationJob):
        return solve_relaxation(job, options.seconds, lambda found: send("solution", found))
    if isinstance(job, AssignmentJob) and (job.by_pyomo or job.aim):
        _load_pyomo()
    began = time.perf_counter()
    decode: Callable[[Floats], Any] = np.asarray
    separators = None
    if isinstance(job, AssignmentJob):
        if (built := _built(job)) is None:
            return "infeasible"
        instance, (job, arcs) = job.instance, built
        is_plain = arcs.first_added is None and arcs.network is None
        decode = arcs.assignment if is_plain else partial(arcs.answer, instance)
        separators = (
            Separators(instance, arcs) if instance.contiguous and not options.relax else None
        )
        if len(job.cost) > _COLLECTED_COLUMNS:
            gc.collect()  # Pyomo's objects form cycles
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
        duals=lambda duals: send("duals", duals),
    )
    solve = SafeguardedSolve(job, left, reports, separators)
    ending = solve.run()
    send("nodes", solve.nodes)
    send("bound", highest)
    return ending


def _tiny_job() -> AssignmentJob:
    pair = Instance(distances=np.ones((2, 2)), p=1)
    return AssignmentJob(pair, all_arcs(pair), None)


@cache
def _load_pyomo() -> None:
    """It imports much on first use, which should not count as a model's build time."""
    _built(_tiny_job()._replace(by_pyomo=True))
    gc.freeze()


def serve() -> None:
    jobs, send = connect()
    carry_out(_tiny_job(), Options(), lambda *_: None)  # which loads the solver
    send("ready", None)
    gc.freeze()  # so that collecting after each job skips all that was imported
    for job, options, due in jobs:
        try:
            send("ended", carry_out(job, options._replace(seconds=due - time.time()), send))
        except Exception as error:
            send("failed", f"{type(error).__name__}: {error}")
        gc.collect()  # a solver and its callbacks form a cycle, which holds the solver's memory
