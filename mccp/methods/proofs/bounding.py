"""Give a run its lower bounds."""

import math

import numpy as np

from mccp.bounds import boxes
from mccp.bounds.lagrangian import Lagrangian
from mccp.bounds.simple import nearest_neighbour_bound, nearest_site_bound
from mccp.methods.run import Run
from mccp.models.supervisor import solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import all_arcs, propagate
from mccp.problem.errors import InputError
from mccp.runtime.budget import Budget

BOUNDS = ("simple", "lagrangian", "lp")
EQUATION_39 = "nearest_site"
_MOST_STEPS = 5000
# Listing cannot be interrupted. This many pairs per second of budget take about half of it.
_PAIRS_PER_SECOND = 1_500_000


def simple_bounds(run: Run) -> float:
    """Record the cheap bounds, and return that of equation 3.9."""
    if run.instance.problem == "cccp":
        return 0.0
    nearest = nearest_site_bound(run.instance)
    run.raise_bound(nearest, EQUATION_39)
    if run.instance.problem == "cpmp" and run.can_list():
        run.raise_bound(nearest_neighbour_bound(run.instance), "nearest_neighbour")
    return nearest


def _in_steps(budget: Budget) -> Budget:
    if budget.iterations is None:
        return budget
    return budget.limited_to(min(_MOST_STEPS, max(200, budget.iterations)))


def lagrangian_bound(
    run: Run, budget: Budget, earlier: Lagrangian | None = None
) -> Lagrangian | None:
    """Raise the run's bound. For CPMP and MCCP, return the relaxation for further use."""
    instance = run.instance
    if run.best is None or budget.expired():
        return earlier
    most_pairs = math.inf if budget.iterations else max(0.3, budget.remaining()) * _PAIRS_PER_SECOND
    if instance.problem == "cccp":
        if boxes.is_affordable(instance, most_pairs):
            run.raise_bound(boxes.centroid_bound(instance, run.best, budget), "centroid_boxes")
        return None
    if earlier is None and not run.can_list():
        return None
    lagrangian = earlier or Lagrangian.of(instance, most_pairs, run.objective)
    pairs = len(lagrangian.relaxation.list_site)
    patience = 10 if budget.iterations or pairs < 100_000 * budget.remaining() else 4
    enough = np.nextafter(run.cutoff(), math.inf)
    bound = lagrangian.improve(run.objective, enough, _in_steps(budget), patience)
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
    if outcome.ending == "optimal":
        run.details["lp_bound"] = max(0.0, outcome.bound)
        run.raise_bound(outcome.bound, "lp")
    elif outcome.ending == "stopped":
        run.warn("The LP bound was not reached in its share of the time.")


def ensure_bound_applies(bound: str, problem: str) -> None:
    if bound == "lp" and problem == "cccp":
        raise InputError(
            "cccp has no LP bound, as its model is only over candidates; use lagrangian."
        )
