"""Solve the model over given arcs, with any solver, and say what came of it."""

from collections.abc import Callable

import psutil

from mccp.methods.papers.native import solve_natively
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.supervisor import Outcome
from mccp.models.worker import AssignmentJob
from mccp.problem import limits
from mccp.problem.arcs import forced_sites
from mccp.problem.errors import InputError
from mccp.problem.impossibility import p_range
from mccp.runtime.budget import Budget

# For one arc: the arrays and HiGHS's own copy, as measured. Pyomo's objects take as much as a MILP.
MILP_BYTES_PER_ARC, LP_BYTES_PER_ARC = 1800, 750
# Past this many free arcs, HiGHS's presolve delays the first solution, and takes more memory.
_MOST_PRESOLVED_ARCS = 100_000


def ensure_memory(run: Run, arcs: int, bytes_per_arc: int) -> None:
    limits.MODEL_ARCS.enforce(arcs, "the model")
    free = psutil.virtual_memory().available
    if hasattr(psutil, "RLIMIT_AS") and (cap := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, cap)
    if (needed := arcs * bytes_per_arc) > free and not run.solver.is_native:
        raise InputError(
            f"a model of {arcs:,} arcs needs about {needed / 1e9:.1f} GB, and "
            f"{free / 1e9:.1f} GB is free. {limits.MODEL_ARCS.remedy}"
        )


def solve_arcs(
    run: Run, job: AssignmentJob, options: Options, budget: Budget, found: Callable[..., object]
) -> Outcome:
    instance, arcs = job.instance, job.arcs
    options = options._replace(
        relax_first=forced_sites(instance, arcs).sum() >= p_range(instance)[1],
        presolve=int((~arcs.fixed).sum()) <= _MOST_PRESOLVED_ARCS,
    )
    is_lean = options.relax_first and not job.by_pyomo
    ensure_memory(run, len(arcs), LP_BYTES_PER_ARC if is_lean else MILP_BYTES_PER_ARC)
    if not options.solver.is_native:
        return run.solve(job, options, budget, found)
    outcome = solve_natively(run, job, options, budget, found)
    run.note_faults(outcome)
    return outcome
