"""CCCP as a linear model: choose the centres among candidate centroids."""

from collections.abc import Callable

import numpy as np

from mccp.heuristics.layouts.layout import central_members
from mccp.methods.run import Run
from mccp.methods.watchers import Watchers
from mccp.problem.arrays import Ints
from mccp.problem.distances import PointDistances
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.reshaping import with_candidate_sites
from mccp.problem.solution import Solution, centroids, compacted

_ROUND_SHARE = 0.7  # of the time that is left, so that another round can follow
_SUMMED = "reduce_seconds", "build_seconds", "solve_seconds", "models", "widenings"


def over_candidates(run: Run, method: Callable[[Run], object]) -> None:
    """Run a method for sites on the candidates, add the true means, and repeat while that helps."""
    instance, rounds, plans = run.instance, 0, list[Ints]()
    latest = None if run.best is None else run.best.assignment

    def found(solution: Solution) -> None:
        nonlocal latest
        latest = compacted(solution.assignment)
        run.offer(latest)

    while not (rounds and run.budget.expired()):
        before, had_solution = run.objective, latest is not None
        earlier = instance.n_clients + sum(int(plan.max()) + 1 for plan in plans)
        if latest is not None:
            plans.append(latest if run.best is None else run.best.assignment)
        budget = run.budget.share(_ROUND_SHARE if had_solution else 1.0)
        model, seed = with_candidates(instance, plans), int(run.rng.integers(2**30))
        inner = Run(model, budget, seed, run.threads, run.solver, Watchers(on_solution=found))
        if run.best is not None:
            inner.offer(np.where(plans[-1] < 0, plans[-1], earlier + plans[-1]))
        try:
            method(inner)
        finally:
            _take_details(run, inner)
        run.details["rounds"] = rounds = rounds + 1
        if run.objective >= before * (1 - 1e-9) and (had_solution or latest is None):
            return


def _take_details(run: Run, inner: Run) -> None:
    """What the models were like. Their bounds say nothing about CCCP."""
    sums = {
        key: run.details.get(key, 0) + inner.details[key] for key in _SUMMED if key in inner.details
    }
    run.details |= inner.details | sums
    run.advice = inner.advice or run.advice
    run.notes += [note for note in inner.notes if note not in run.notes]
    for warning in inner.warnings:
        run.warn(warning)


def with_candidates(instance: Instance, plans: list[Ints]) -> Instance:
    """An MCCP instance whose sites are the points, then the centroids of each of these plans.

    Its optimum and its bounds say nothing about the CCCP instance.
    """
    source = instance.distances
    assert isinstance(source, PointDistances)
    if instance.today.has_prices:
        raise InputError(
            f"the model of {instance.problem} cannot keep move costs or pinned clients, as its "
            "clusters have no names; use the method auto or exact."
        )
    places = np.vstack([source.clients, *(centroids(instance, labels) for labels in plans)])
    units = instance.contiguity.site_units
    if instance.contiguous:  # a centroid stands in the member of its cluster that is nearest
        units = np.concatenate([units, *(central_members(instance, labels) for labels in plans)])
    return with_candidate_sites(instance, places, units)
