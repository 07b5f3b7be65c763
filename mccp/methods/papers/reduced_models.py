"""`milp`, `sr`, `grsr`, `vf` and `hsrvf`: reductions, then the model, then a solver."""

from collections.abc import Callable

import numpy as np
import psutil

from mccp.bounds.reduced_costs import reduced_costs
from mccp.methods import parameters
from mccp.methods.papers.candidates import with_candidates
from mccp.methods.papers.reduction_settings import reductions_for
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.proofs.claims import claim, proving_options
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.supervisor import Outcome, solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem import limits
from mccp.problem.arcs import all_arcs, propagate
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.problem.solution import compacted
from mccp.reductions.base import Reduction, apply_reductions
from mccp.reductions.reduced_costs import safe_reduction
from mccp.runtime.budget import Budget

# Pyomo's objects, the arrays and the solver's own copy, for one arc.
_BYTES_PER_ARC = 1800
_SAFE_SHARE = 0.2  # of the time, for the bound behind the safe reduction
_ROUND_SHARE = 0.7  # CCCP: of the time that is left, so that another round can follow


def run_model(run: Run, settings: parameters.Model) -> None:
    instance, reducers = run.instance, reductions_for(settings)
    if instance.problem == "cccp":
        ensure_none_safe(reducers)
        _solve_over_candidates(run, reducers, settings)
        return
    if not reducers:
        _ensure_memory(instance.n_clients * len(instance.usable_sites))
    start, cutoff = None if run.best is None else run.best.assignment, np.inf
    if any(reducer.is_safe for reducer in reducers):
        reducers, cutoff = _with_the_runs_bound(run, reducers)
    arcs, only_safe = apply_reductions(instance, all_arcs(instance), start, reducers, run.rng)
    options = proving_options(run) if only_safe else run.options()
    outcome = _solve(run, AssignmentJob(instance, arcs, start), options, run.budget, run.offer)
    if only_safe:
        claim(run, outcome, cutoff)
    elif outcome.ending == "infeasible":
        _advise(run, settings)


def ensure_none_safe(reducers: list[Reduction]) -> None:
    if any(reducer.is_safe for reducer in reducers):
        raise InputError("the safe reduction has no proof for cccp; use the method exact.")


def _with_the_runs_bound(run: Run, reducers: list[Reduction]) -> tuple[list[Reduction], float]:
    """Make the safe reductions use a bound that keeps to the run's time, and that it records.

    Also return the cost up to which they keep every solution.
    """
    if run.best is None:
        run.warn("The safe reduction was left out, for lack of a start.")
    lagrangian = lagrangian_bound(run, run.budget.share(_SAFE_SHARE))
    if lagrangian is None:
        return [reducer for reducer in reducers if not reducer.is_safe], np.inf
    cutoff = run.cutoff()
    given = {"bound": reduced_costs(lagrangian, cutoff).with_arc, "cutoff": cutoff}
    safe = Reduction("safe", safe_reduction, given, is_safe=True)
    return [safe if reducer.is_safe else reducer for reducer in reducers], cutoff


def _advise(run: Run, settings: parameters.Model) -> None:
    alpha = getattr(settings, "alpha", None)
    remedy = f"Raise alpha above {alpha}, or give" if alpha else "Keep more arcs, or give"
    run.advice = (
        "The reduced model has no solution, which proves nothing about the problem. "
        f"{remedy} a warm start."
    )


def _ensure_memory(arcs: int) -> None:
    limits.MODEL_ARCS.enforce(arcs, "the model")
    free = psutil.virtual_memory().available
    if hasattr(psutil, "RLIMIT_AS") and (cap := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, cap)
    if arcs * _BYTES_PER_ARC > free:
        raise InputError(
            f"a model of {arcs:,} arcs needs about {arcs * _BYTES_PER_ARC / 1e9:.1f} GB, and "
            f"{free / 1e9:.1f} GB is free. {limits.MODEL_ARCS.remedy}"
        )


def _solve(
    run: Run, job: AssignmentJob, options: Options, budget: Budget, found: Callable[[Ints], object]
) -> Outcome:
    instance, arcs, start = job
    arcs = propagate(instance, arcs)
    _ensure_memory(len(arcs))
    if start is not None and arcs.used_by(start).sum() < (start >= 0).sum():
        start = None  # a user's reduction has cut it off
    outcome = solve_program(AssignmentJob(instance, arcs, start), options, budget, found)
    run.warn(outcome.fault)
    run.details |= {
        "arcs_total": instance.n_clients * instance.n_sites,
        "arcs_kept": len(arcs),
        "arcs_fixed": int(arcs.fixed.sum()),
        "build_seconds": run.details.get("build_seconds", 0) + outcome.build_seconds,
        "solve_seconds": run.details.get("solve_seconds", 0) + outcome.solve_seconds,
        **outcome.details(),
    }
    if start is not None:
        run.details.setdefault("start_accepted", outcome.start_accepted)
    return outcome


def _solve_over_candidates(run: Run, reducers: list[Reduction], settings: parameters.Model) -> None:
    """Solve over candidate centroids, add the true means, and repeat while that helps."""
    instance, rounds = run.instance, 0
    limits.MODEL_ARCS.enforce(instance.n_clients**2, "the full model")
    plans: list[Ints] = []
    latest = None if run.best is None else run.best.assignment

    def found(assignment: Ints) -> None:
        nonlocal latest
        latest = compacted(assignment)
        run.offer(latest)

    while not (rounds and run.budget.expired()):
        start, before, had_solution = None, run.objective, latest is not None
        if latest is not None:
            labels = latest if run.best is None else run.best.assignment
            earlier = instance.n_clients + sum(int(plan.max()) + 1 for plan in plans)
            start = None if run.best is None else np.where(labels < 0, labels, earlier + labels)
            plans.append(labels)
        model = with_candidates(instance, plans)
        arcs, _ = apply_reductions(model, all_arcs(model), start, reducers, run.rng)
        budget = run.budget.share(_ROUND_SHARE) if latest is not None else run.budget
        outcome = _solve(run, AssignmentJob(model, arcs, start), run.options(), budget, found)
        run.details["rounds"] = rounds = rounds + 1
        if outcome.ending == "infeasible":
            _advise(run, settings)
        if run.objective >= before * (1 - 1e-9) and (had_solution or latest is None):
            return
