"""`milp`, `sr`, `grsr`, `vf` and `hsrvf`: reductions, then the model, then a solver."""

import contextlib
from collections.abc import Callable

import numpy as np
import psutil

from mccp.bounds.reduced_costs import reduced_costs
from mccp.methods import parameters
from mccp.methods.papers.candidates import with_candidates
from mccp.methods.papers.native import solve_natively
from mccp.methods.papers.reduction_settings import reductions_for
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.proofs.claims import claim, proving_options
from mccp.methods.run import Run
from mccp.models.matrix import has_array_form
from mccp.models.program import Options
from mccp.models.supervisor import Outcome, solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem import limits
from mccp.problem.arcs import forced_sites
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.rules import p_range
from mccp.problem.solution import compacted
from mccp.reductions.base import Reduced, Reduction, arc_by_arc, reduce_arcs
from mccp.reductions.reduced_costs import safe_reduction
from mccp.runtime.budget import Budget

# For one arc: the arrays and HiGHS's own copy, as measured. Pyomo's objects take as much as a MILP.
_MILP_BYTES_PER_ARC, _LP_BYTES_PER_ARC = 1800, 750
_SAFE_SHARE = 0.2  # of the time, for the bound behind the safe reduction
_ROUND_SHARE = 0.7  # CCCP: of the time that is left, so that another round can follow
# Past this many free arcs, HiGHS's presolve delays the first solution, and takes more memory.
_MOST_PRESOLVED_ARCS = 100_000
_ALL_FORCED = "The fixed arcs force all p sites open, so the model only assigns the other clients."


def run_model(run: Run, settings: parameters.Model) -> None:
    with contextlib.suppress(TimeoutError):  # while reducing
        if run.instance.problem == "cccp":
            _solve_over_candidates(run, settings)
        else:
            _solve_once(run, settings)


def _solve_once(run: Run, settings: parameters.Model) -> None:
    instance, reducers = run.instance, reductions_for(settings)
    if not reducers:
        _ensure_memory(run, instance.n_clients * len(instance.usable_sites), _LP_BYTES_PER_ARC)
    start, cutoff = None if run.best is None else run.best.assignment, np.inf
    if any(reducer.is_safe for reducer in reducers):
        reducers, cutoff = _with_the_runs_bound(run, reducers)
    arcs, only_safe = _reduced(run, instance, start, reducers)
    if run.watchers.on_arcs is not None:
        run.watchers.on_arcs(arcs)
    options = proving_options(run) if only_safe else run.options()
    job = AssignmentJob(instance, arcs, start, settings.pyomo)
    outcome = _solve(run, job, options, run.budget, run.offer)
    if only_safe:
        claim(run, outcome, cutoff)
    elif outcome.ending == "infeasible":
        _advise(run, settings)


def _reduced(
    run: Run, instance: Instance, start: Ints | None, reducers: list[Reduction]
) -> Reduced:
    budget = run.budget.share(1.0)
    try:
        return reduce_arcs(instance, start, reducers, run.rng, budget)
    finally:
        run.details["reduce_seconds"] = run.details.get("reduce_seconds", 0) + budget.elapsed()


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
    safe = Reduction("safe", safe_reduction, given, is_safe=True, filter=arc_by_arc(safe_reduction))
    return [safe if reducer.is_safe else reducer for reducer in reducers], cutoff


def _advise(run: Run, settings: parameters.Model) -> None:
    alpha = getattr(settings, "alpha", None)
    remedy = f"Raise alpha above {alpha}, or give" if alpha else "Keep more arcs, or give"
    run.advice = (
        "The reduced model has no solution, which proves nothing about the problem. "
        f"{remedy} a warm start."
    )


def _ensure_memory(run: Run, arcs: int, bytes_per_arc: int) -> None:
    limits.MODEL_ARCS.enforce(arcs, "the model")
    free = psutil.virtual_memory().available
    if hasattr(psutil, "RLIMIT_AS") and (cap := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, cap)
    if (needed := arcs * bytes_per_arc) > free and not run.solver.is_native:
        raise InputError(
            f"a model of {arcs:,} arcs needs about {needed / 1e9:.1f} GB, and "
            f"{free / 1e9:.1f} GB is free. {limits.MODEL_ARCS.remedy}"
        )


def _solve(
    run: Run, job: AssignmentJob, options: Options, budget: Budget, found: Callable[[Ints], object]
) -> Outcome:
    instance, arcs, start, by_pyomo, _ = job
    if start is not None and arcs.used_by(start).sum() < (start >= 0).sum():
        start = None  # a user's reduction has cut it off
    forced = int(forced_sites(instance, arcs).sum())
    if forced == instance.p > instance.required.sum() and not instance.p_by_cost:
        run.notes += [_ALL_FORCED] * (_ALL_FORCED not in run.notes)
    options = options._replace(
        relax_first=forced >= p_range(instance)[1],
        presolve=int((~arcs.fixed).sum()) <= _MOST_PRESOLVED_ARCS,
    )
    is_lean = options.relax_first and has_array_form(instance) and not by_pyomo
    _ensure_memory(run, len(arcs), _LP_BYTES_PER_ARC if is_lean else _MILP_BYTES_PER_ARC)
    solve = solve_natively if run.solver.is_native else solve_program
    outcome = solve(job._replace(start=start), options, budget, found)
    run.warn(outcome.fault)
    run.details |= {
        "arcs_total": instance.n_clients * instance.n_sites,
        "arcs_kept": len(arcs),
        "arcs_fixed": int(arcs.fixed.sum()),
        "sites_forced": forced,
        "build_seconds": run.details.get("build_seconds", 0) + outcome.build_seconds,
        "solve_seconds": run.details.get("solve_seconds", 0) + outcome.solve_seconds,
        **outcome.details(),
    }
    if start is not None:
        run.details.setdefault("start_accepted", outcome.start_accepted)
    return outcome


def _solve_over_candidates(run: Run, settings: parameters.Model) -> None:
    """Solve over candidate centroids, add the true means, and repeat while that helps."""
    instance, rounds, reducers = run.instance, 0, reductions_for(settings)
    ensure_none_safe(reducers)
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
        job = AssignmentJob(
            model, _reduced(run, model, start, reducers).arcs, start, settings.pyomo
        )
        budget = run.budget.share(_ROUND_SHARE) if latest is not None else run.budget
        outcome = _solve(run, job, run.options(), budget, found)
        run.details["rounds"] = rounds = rounds + 1
        if outcome.ending == "infeasible":
            _advise(run, settings)
        if run.objective >= before * (1 - 1e-9) and (had_solution or latest is None):
            return
