"""The process in which runs are done, one after another."""

import sys
import threading
import time
import traceback
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mccp.bench.machine import this_machine
from mccp.bench.provenance import code_hash
from mccp.bench.tasks import BOUND, Task
from mccp.bench.warming import warm_up
from mccp.methods.entry.request import Request, allot_threads
from mccp.methods.entry.solving import best_bound, solve_request
from mccp.methods.watchers import Watchers
from mccp.problem.arcs import Arcs
from mccp.problem.errors import InputError, InputWarning
from mccp.problem.mentions import mention
from mccp.reductions.diagnostics import recall
from mccp.reductions.learning import models_in
from mccp.runtime.budget import Budget
from mccp.runtime.child import Send, connect
from mccp.runtime.clock import Clock, current_clock


def serve() -> None:
    jobs, send = connect()
    warnings.simplefilter("ignore", InputWarning)  # the result has the notes
    threading.Thread(target=_report_pauses, args=(send, current_clock()), daemon=True).start()
    for task in jobs:
        try:
            with models_in(next(iter(task.code_roots()), Path())):
                send("ended", _carry_out(task, send))
        except InputError as error:
            send("ended", {"outcome": "refused", "error": str(error)})
        except MemoryError:
            send("ended", {"outcome": "out_of_memory", "error": "an allocation failed"})
        except Exception as error:
            traceback.print_exc()
            send("ended", {"outcome": "crashed", "error": f"{type(error).__name__}: {error}"})


def _report_pauses(send: Send, clock: Clock) -> None:
    """Compilation is off the clock, so it must not look like a hang."""
    while True:
        wall, began = time.perf_counter(), clock.now()
        time.sleep(0.5)
        if (paused := time.perf_counter() - wall - (clock.now() - began)) > 0.01:
            send("paused", paused)


def _carry_out(task: Task, send: Send) -> dict[str, Any]:
    sys.path[:0] = map(str, task.code_roots())
    if task.mccp_code not in (None, code_hash()):
        cause = (
            "a worker has other code of mccp; install the same everywhere, or say "
            f"{mention('mix', True)}"
        )
        return {"outcome": "foreign", "error": cause}
    instance = task.recipe.build()
    if task.reading not in (None, instance.fingerprint()):
        cause = "a worker has read another instance from the same files; compare its libraries"
        return {"outcome": "foreign", "error": cause}
    request = Request(
        task.method, task.parameters, task.time_limit, task.max_iterations, task.seed, task.threads,
        task.solver, str(task.start_file) if task.start_file else task.warm_start, **task.options,
    )  # fmt: skip
    size = {"clients": instance.n_clients, "sites": instance.n_sites, "types": instance.n_types}
    allot_threads(task.threads)
    if task.method != BOUND:
        method, _ = request.validated()  # which imports the user's reductions
        if task.start_plan is not None and method.repairs_start:
            request = request._replace(warm_start=task.start_plan)
    if task.recipe.kind != "given":  # scenarios do not compare seconds
        warm_up(task)
    send("started", {"size": size, "machine": this_machine(), "mccp_code": code_hash()})
    if task.method == BOUND:
        result = best_bound(instance, task.time_limit)
    else:
        kept: list[Arcs] = []
        watchers = Watchers(on_arcs=kept.append if task.reference_plan else None)
        result = solve_request(request, instance, Budget(), watchers, task.start_plan)
        if kept:
            result.details["recall"] = recall(kept[-1], np.array(task.reference_plan))
    outcome, error = "ok", None
    if result.assignment is None and "violations" in result.details:
        outcome, error = "invalid", result.details["violations"][0]
    elif result.assignment is None and result.details.get("out_of_memory"):
        outcome, error = "out_of_memory", "an allocation failed"
    elif result.assignment is None and "solver_fault" in result.details:
        outcome, error = "crashed", result.details["solver_fault"]
    return {"outcome": outcome, "error": error, "result": result.to_dict()}
