"""`milp`, `sr`, `grsr`, `vf` and `hsrvf`: reductions, then the model, then a solver."""

from collections.abc import Callable
from functools import partial

import numpy as np
import psutil

from mccp.methods import parameters
from mccp.methods.entry.plugins import load_plugin
from mccp.methods.papers.candidates import with_candidates
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.run import OPTIMALITY, Run
from mccp.models.supervisor import Outcome, solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem import limits
from mccp.problem.arcs import Arcs, all_arcs, propagate
from mccp.problem.arrays import Floats, Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.solution import centroids
from mccp.reductions import Reduction
from mccp.reductions.paper import randomised_size_reduction, size_reduction, variable_fixing
from mccp.reductions.reduced_costs import safe_reduction
from mccp.runtime.budget import Budget

# Pyomo's objects, the arrays and the solver's own copy, for one arc.
_BYTES_PER_ARC = 1800
_FIRST_ROUND_SHARE = 0.7


def reductions_for(settings: parameters.Model, rng: np.random.Generator) -> list[Reduction]:
    """The layers that may cut the optimum off."""
    layers: list[Reduction] = []
    if isinstance(settings, parameters.SizeReduction):
        layers.append(partial(size_reduction, alpha=settings.alpha))
    if isinstance(settings, parameters.RandomisedSizeReduction):
        layers.append(partial(randomised_size_reduction, alpha=settings.alpha, rng=rng))
    if isinstance(settings, parameters.VariableFixing):
        layers.append(partial(variable_fixing, gamma=settings.gamma))
    if settings.reduction is not None:
        layers.append(load_plugin(settings.reduction))
    return layers


def reduce_arcs(
    instance: Instance, arcs: Arcs, start: Ints | None, layers: list[Reduction]
) -> Arcs:
    for layer in layers:
        arcs = layer(instance, arcs, start)
        if not isinstance(arcs, Arcs):
            raise InputError("a reduction must return arcs.keep(...) or arcs.fix(...).")
    if np.bincount(arcs.client[arcs.fixed], minlength=1).max() > 1:
        raise InputError("a reduction has fixed two arcs of one client.")
    return arcs


def run_model(run: Run, settings: parameters.Model) -> None:
    if settings.safe and run.instance.problem == "cccp":
        raise InputError("the safe reduction has no proof for cccp; use the method exact.")
    layers = reductions_for(settings, run.rng)
    if run.instance.problem == "cccp":
        _solve_over_candidates(run, layers, settings)
        return
    instance, start = run.instance, None if run.best is None else run.best.assignment
    if not layers and not settings.safe:
        _ensure_memory(instance.n_clients * len(instance.usable_sites))
    everything = all_arcs(instance)
    arcs = reduce_arcs(instance, everything, start, layers)
    whole = len(arcs) == len(everything) and not arcs.fixed.any()
    del everything
    cutoff = np.inf
    if settings.safe and start is None:
        run.warn("The safe reduction was left out, for lack of a start.")
    elif settings.safe and (lagrangian := lagrangian_bound(run, run.budget.share(0.2))):
        cutoff = run.cutoff()
        bound = lagrangian.reduced_costs(cutoff).with_arc
        arcs = safe_reduction(instance, arcs, start, bound, cutoff)
    outcome = _solve(run, instance, arcs, start, run.budget, run.offer)
    if whole:
        claim(run, outcome, cutoff)
    elif outcome.ending == "infeasible":
        _advise(run, settings)


def claim(run: Run, outcome: Outcome, cutoff: float) -> None:
    """Take the solver's word on a model that holds every solution up to `cutoff`."""
    if outcome.ending != "infeasible":
        # The model holds the best solution too, so a bound above that must not be cut to size.
        sound = outcome.bound <= run.objective * (1 + OPTIMALITY)
        run.raise_bound(min(outcome.bound, cutoff) if sound else outcome.bound, "solver")
    elif run.best is None:
        run.impossible = (
            f"{run.solver} proved that no assignment keeps all the rules, although the totals "
            "fit. Raise p or a capacity, or loosen a rule."
        )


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
    run: Run,
    instance: Instance,
    arcs: Arcs,
    start: Ints | None,
    budget: Budget,
    found: Callable[[Ints], object],
) -> Outcome:
    arcs = propagate(instance, arcs)
    _ensure_memory(len(arcs))
    if start is not None and arcs.used_by(start).sum() < len(start):
        start = None  # a user's reduction has cut it off
    outcome = solve_program(AssignmentJob(instance, arcs, start), run.options(), budget, found)
    run.warn(outcome.fault)
    run.details |= {
        "arcs_total": instance.n_clients * instance.n_sites,
        "arcs_kept": len(arcs),
        "arcs_fixed": int(arcs.fixed.sum()),
        "build_seconds": run.details.get("build_seconds", 0) + outcome.build_seconds,
        "solve_seconds": run.details.get("solve_seconds", 0) + outcome.solve_seconds,
        "model_status": outcome.ending,
    }
    if start is not None:
        run.details.setdefault("start_accepted", outcome.start_accepted)
    return outcome


def _solve_over_candidates(run: Run, layers: list[Reduction], settings: parameters.Model) -> None:
    """Solve over candidate centroids, add the true means, and repeat while that helps."""
    instance, rounds = run.instance, 0
    limits.MODEL_ARCS.enforce(instance.n_clients**2, "the full model")
    means: list[Floats] = []
    latest = None if run.best is None else run.best.assignment

    def found(assignment: Ints) -> None:
        nonlocal latest
        latest = np.unique(assignment, return_inverse=True)[1]
        run.offer(latest)

    while not (rounds and run.budget.expired()):
        start, before, had_solution = None, run.objective, latest is not None
        if latest is not None:
            labels = latest if run.best is None else run.best.assignment
            earlier = instance.n_clients + sum(map(len, means))
            start = earlier + labels if run.best is not None else None
            means.append(centroids(instance, labels))
        model = with_candidates(instance, means)
        arcs = reduce_arcs(model, all_arcs(model), start, layers)
        budget = run.budget.share(_FIRST_ROUND_SHARE) if latest is not None else run.budget
        outcome = _solve(run, model, arcs, start, budget, found)
        run.details["rounds"] = rounds = rounds + 1
        if outcome.ending == "infeasible":
            _advise(run, settings)
        if run.objective >= before * (1 - 1e-9) and (had_solution or latest is None):
            return
