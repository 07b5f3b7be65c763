"""Give a run its lower bounds."""

import math

import numpy as np

from mccp.bounds import boxes
from mccp.bounds.lagrangian import MOST_STEPS, Lagrangian
from mccp.bounds.simple import nearest_neighbour_bound, nearest_site_bound
from mccp.methods.proofs.claims import is_believed
from mccp.methods.run import Run
from mccp.models.supervisor import solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import all_arcs, propagate
from mccp.problem.errors import InputError
from mccp.runtime.budget import Budget

BOUNDS = ("simple", "lagrangian", "lp")
EQUATION_39 = "nearest_site"
_LEAST_STEPS = 200  # under an iteration limit
# Failed steps before the ascent shortens them. With time for few steps, it must do so sooner.
_PATIENCE, _HURRIED_PATIENCE, _UNHURRIED_PAIRS_PER_SECOND = 10, 4, 100_000
# Up to this size, so many steps take a fraction of a second on an idle machine.
_OVERTIME_CLIENTS, _OVERTIME_STEPS, _OVERTIME_SHARE = 1000, 400, 0.6
# Listing cannot be interrupted. This many pairs per second of budget take about half of it.
_PAIRS_PER_SECOND, _LEAST_LISTING_SECONDS = 1_500_000, 0.3


def simple_bounds(run: Run) -> None:
    if run.instance.problem == "cccp":
        return
    run.raise_bound(nearest_site_bound(run.instance), EQUATION_39)
    if run.instance.problem == "cpmp" and run.can_list():
        run.raise_bound(nearest_neighbour_bound(run.instance), "nearest_neighbour")


def _in_steps(budget: Budget) -> Budget:
    if budget.iterations is None:
        return budget
    return budget.limited_to(min(MOST_STEPS, max(_LEAST_STEPS, budget.iterations)))


def _overtime(run: Run) -> Budget | None:
    """A bound is worthless after a few steps, and a busy machine can leave it no more than that."""
    if run.budget.iterations is not None or run.instance.n_clients > _OVERTIME_CLIENTS:
        return None
    return run.budget.share(_OVERTIME_SHARE, enough=_OVERTIME_STEPS)


def lagrangian_bound(
    run: Run, budget: Budget, earlier: Lagrangian | None = None, overtime: bool = False
) -> Lagrangian | None:
    """Raise the run's bound. For CPMP and MCCP, return the relaxation for further use.

    With `overtime`, a small instance gets its first steps even if they outlast the budget.
    """
    instance, extra = run.instance, _overtime(run) if overtime else None
    if run.best is None or (extra or budget).expired():
        return earlier
    seconds = max(_LEAST_LISTING_SECONDS, budget.remaining())
    most_pairs = math.inf if budget.iterations else seconds * _PAIRS_PER_SECOND
    if instance.problem == "cccp":
        if boxes.is_affordable(instance, most_pairs):
            bound = boxes.centroid_bound(instance, run.best, budget, extra)
            run.raise_bound(bound, "centroid_boxes")
        return None
    if earlier is None and not run.can_list():
        return None
    lagrangian = earlier or Lagrangian.of(instance, most_pairs, run.objective)
    pairs = len(lagrangian.relaxation.list_site)
    unhurried = budget.iterations or pairs < _UNHURRIED_PAIRS_PER_SECOND * budget.remaining()
    patience = _PATIENCE if unhurried else _HURRIED_PATIENCE
    enough = np.nextafter(
        min(run.cutoff(), run.objective * (1 - (run.watchers.gap or 0))), math.inf
    )
    bound = lagrangian.improve(run.objective, enough, _in_steps(budget), patience, extra)
    run.raise_bound(bound, "lagrangian")
    if run.details.get("lagrangian_bound", -math.inf) <= bound < math.inf:
        run.multipliers, run.details["lagrangian_bound"] = lagrangian.multipliers, bound
    return lagrangian


def lp_bound(run: Run, budget: Budget) -> None:
    """The linear relaxation of the full model."""
    start = None if run.best is None else run.best.assignment
    job = AssignmentJob(run.instance, propagate(run.instance, all_arcs(run.instance)), start)
    outcome = solve_program(job, run.options(relax=True, nodes=None), budget, run.offer)
    run.warn(outcome.fault)
    if outcome.ending == "optimal" and is_believed(run):
        run.details["lp_bound"] = max(0.0, outcome.bound)
        run.raise_bound(outcome.bound, "lp")
    elif outcome.ending == "stopped":
        run.warn("The LP bound was not reached in its share of the time.")


def ensure_bound_applies(bound: str, problem: str) -> None:
    if bound == "lp" and problem == "cccp":
        raise InputError(
            "cccp has no LP bound, as its model is only over candidates; use lagrangian."
        )
