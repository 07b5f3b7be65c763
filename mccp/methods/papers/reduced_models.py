"""`milp`, `sr`, `grsr`, `vf` and `hsrvf`: reductions, then the model, then a solver."""

import contextlib
from collections.abc import Callable
from functools import partial

import numpy as np

from mccp.bounds.reduced_costs import reduced_costs
from mccp.methods import parameters
from mccp.methods.papers.arc_models import LP_BYTES_PER_ARC, ensure_memory, solve_arcs
from mccp.methods.papers.candidates import over_candidates
from mccp.methods.papers.reduction_settings import reductions_for
from mccp.methods.papers.way_out import completed, to_widen, with_shortlists, with_way_out
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.proofs.claims import claim, proving_options
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.supervisor import Outcome
from mccp.models.variants.focus import Focus
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import forced_sites
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.quantities import Quantities
from mccp.reductions.base import Reduced, Reduction, arc_by_arc, reduce_arcs
from mccp.reductions.ranking import Shortlists
from mccp.reductions.reduced_costs import safe_reduction
from mccp.runtime.budget import Budget

_SAFE_SHARE = 0.2  # of the time, for the bound behind the safe reduction
_WIDENING_SHARE = 0.4  # of the time that is left, for a model that may have to be widened
_LAST_SHARE = 0.9  # the rest is for serving those who take the way out
_ALL_FORCED = "The fixed arcs force all p sites open, so the model only assigns the other clients."


def run_model(run: Run, settings: parameters.Model) -> None:
    with contextlib.suppress(TimeoutError):  # while reducing
        if run.instance.centres.are_free:
            ensure_none_safe(reductions_for(settings))
            over_candidates(run, partial(_solve_reduced, settings=settings, may_claim=False))
        else:
            _solve_reduced(run, settings)


def _solve_reduced(run: Run, settings: parameters.Model, may_claim: bool = True) -> None:
    """One model; or with short lists, wider ones until no client takes the way out."""
    instance, reducers, cutoff = run.instance, reductions_for(settings), np.inf
    if not reducers:
        ensure_memory(run, instance.n_clients * len(instance.usable_sites), LP_BYTES_PER_ARC)
    if any(reducer.is_safe for reducer in reducers):
        reducers, cutoff = _with_the_runs_bound(run, reducers)
    reducers, lists = with_shortlists(run, reducers)
    while True:
        start = None if run.best is None else run.best.assignment
        arcs, only_safe = _reduced(run, instance, start, reducers)
        if run.watchers.on_arcs is not None:
            run.watchers.on_arcs(arcs)
        job = AssignmentJob(instance, arcs, start, settings.pyomo)
        if lists is None or not lists.are_cut.any():
            break
        if not _solve_with_way_out(run, job, lists):
            return
    is_proof = only_safe and may_claim
    options = proving_options(run) if is_proof else run.options()
    outcome = _solve(run, job, options, run.budget, run.offer)
    if is_proof:
        claim(run, outcome, cutoff)
    elif outcome.ending == "infeasible":
        _advise(run, settings)


def _solve_with_way_out(run: Run, job: AssignmentJob, lists: Shortlists) -> bool:
    """Solve, and widen the lists of those who took the way out. True if another model is due."""
    instance, answers, focus = run.instance, list[Ints](), job.focus

    def found(answer: Ints, quantities: Quantities | None = None) -> None:
        nonlocal focus
        answers[:], focus = [answer], Focus(quantities)
        if quantities is not None and quantities.flows is not None and not instance.may_leave_out:
            answer = answers[0] = np.where(quantities.flows.served(len(answer)) < 1, -1, answer)
        if instance.may_leave_out or (answer >= 0).all():
            run.offer(answer, quantities)

    job = job._replace(instance=with_way_out(instance, lists))
    budget = run.budget if run.budget.iterations else run.budget.share(_WIDENING_SHARE)
    outcome = _solve(run, job, run.options(), budget, found)
    if outcome.ending == "stopped" and not (answers and to_widen(lists, answers[0]).any()):
        if not (run.budget.iterations or outcome.fault):  # it needs more time, and not more arcs
            job = job._replace(start=answers[0] if answers else job.start, focus=focus)
            _solve(run, job, run.options(), run.budget.share(_LAST_SHARE), found)
        if not answers:
            return False
    narrow = to_widen(lists, answers[0] if answers else None)
    if answers and narrow.any() and not instance.is_network:
        plan = completed(run, run.plain.instance, answers[0], run.budget)
        if plan is not None:
            run.offer(plan)
    lists.widen(narrow)
    run.details["widenings"] = run.details.get("widenings", 0) + bool(narrow.any())
    return bool(narrow.any()) and not (run.budget.expired() or run.settled)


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
        raise InputError("the safe reduction has no proof for free centres; use the method exact.")


def _with_the_runs_bound(run: Run, reducers: list[Reduction]) -> tuple[list[Reduction], float]:
    """Make the safe reductions use a bound that keeps to the run's time, and that it records.

    Also return the cost up to which they keep every solution.
    """
    if run.best is None:
        run.warn("The safe reduction was left out, for lack of a start.")
    elif run.plain_cutoff() == np.inf:
        run.warn("The safe reduction was left out, as the variant may lower the costs.")
        return [reducer for reducer in reducers if not reducer.is_safe], np.inf
    lagrangian = lagrangian_bound(run.plain, run.budget.share(_SAFE_SHARE))
    cutoff = run.plain_cutoff()
    costs = run.plain.network_costs if lagrangian is None else reduced_costs(lagrangian, cutoff)
    if costs is None or run.best is None:
        return [reducer for reducer in reducers if not reducer.is_safe], np.inf
    given = {"bound": costs.with_arc, "cutoff": cutoff}
    safe = Reduction("safe", safe_reduction, given, is_safe=True, filter=arc_by_arc(safe_reduction))
    return [safe if reducer.is_safe else reducer for reducer in reducers], run.cutoff()


def _advise(run: Run, settings: parameters.Model) -> None:
    alpha = getattr(settings, "alpha", None)
    remedy = f"Raise alpha above {alpha}, or give" if alpha else "Keep more arcs, or give"
    run.advice = (
        "The reduced model has no solution, which proves nothing about the problem. "
        f"{remedy} a warm start."
    )


def _solve(
    run: Run, job: AssignmentJob, options: Options, budget: Budget, found: Callable[..., object]
) -> Outcome:
    instance, arcs, start, *_ = job
    if start is not None and arcs.used_by(start).sum() < (start >= 0).sum():
        start = None  # a user's reduction has cut it off
    forced = int(forced_sites(instance, arcs).sum())
    are_all_forced = forced == instance.p > instance.required.sum() and not instance.count.by_cost
    if are_all_forced and _ALL_FORCED not in run.notes:
        run.notes.append(_ALL_FORCED)
    outcome = solve_arcs(run, job._replace(start=start), options, budget, found)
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
