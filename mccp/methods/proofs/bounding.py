"""Give a run its lower bounds."""

import math
from functools import partial
from typing import Any

import numpy as np

from mccp.bounds import centroids, root
from mccp.bounds.lagrangian import Lagrangian
from mccp.bounds.reduced_costs import ReducedCosts, reduced_costs
from mccp.bounds.simple import nearest_neighbour_bound, nearest_site_bound, shortage_bound
from mccp.bounds.site_prices import SitePrices
from mccp.methods.networks.bounding import network_costs
from mccp.methods.proofs.claims import is_believed
from mccp.methods.run import Run
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import all_arcs, propagate
from mccp.problem.arrays import Floats
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.site_rules import has_site_rules
from mccp.runtime.budget import Budget

BOUNDS = ("simple", "lagrangian", "lp")
EQUATION_39 = "nearest_site"
_LEAST_STEPS = 200  # under an iteration limit
# Up to this size, so many steps take a fraction of a second on an idle machine.
_OVERTIME_CLIENTS, _OVERTIME_STEPS, _OVERTIME_ROUNDS, _OVERTIME_SHARE = 1000, 400, 4, 0.6
_PLAIN_SHARE = 0.4  # before the rules on sites get their prices
_GRACE_SHARE = 0.6  # of the run's time, for a first bound that would otherwise be lost
# Clients: the first round cannot be interrupted, and less time would give no bound anyway.
_PREPARED_PER_SECOND = 150_000
# Trying every site of CPMP takes a thread about a second for so many pairs within clusters. Where
# that would be a large part of the time, the medians may stand anywhere, as centroids do.
_SURVEYED_PER_SECOND, _MOST_SURVEY_SHARE, _DENSE_CLUSTER = 30_000_000, 0.35, 500


def simple_bounds(run: Run) -> None:
    if run.instance.may_leave_out and run.instance.unserved_cost:
        run.raise_bound(shortage_bound(run.instance), "shortage")
    if run.instance.centres.are_free or (run.instance.centres.are_sites and not run.can_list()):
        return
    run.raise_bound(nearest_site_bound(run.instance), EQUATION_39)
    if run.instance.medians_serve_themselves and run.can_list():
        run.raise_bound(nearest_neighbour_bound(run.instance), "nearest_neighbour")


def _in_steps(budget: Budget) -> Budget:
    if budget.iterations is None:
        return budget
    return budget.limited_to(max(_LEAST_STEPS, budget.iterations))


def _overtime(run: Run) -> Budget | None:
    """Extra time for a small instance's first steps, which a busy machine could leave undone."""
    if run.budget.iterations is not None or run.instance.n_clients > _OVERTIME_CLIENTS:
        return None
    return run.budget.share(_OVERTIME_SHARE, enough=_OVERTIME_STEPS)


def _has_too_many_sites(run: Run, budget: Budget) -> bool:
    instance = run.instance
    if budget.iterations or len(instance.usable_sites) < _DENSE_CLUSTER * instance.p:
        return False
    if instance.today.has_prices or np.ptp(instance.opening_cost) > 0:  # places are not all alike
        return False
    seconds = root.near_pairs(instance) / (_SURVEYED_PER_SECOND * run.threads)
    return centroids.applies_to(instance) and seconds > _MOST_SURVEY_SHARE * budget.remaining()


def lagrangian_bound(
    run: Run, budget: Budget, earlier: Lagrangian | None = None, overtime: bool = False
) -> Lagrangian | None:
    """Raise the run's bound. Where that is by sites, return the Lagrangian for further use.

    With `overtime`, a small instance gets its first steps even if they outlast the budget.
    """
    instance, extra = run.instance, _overtime(run) if overtime else None
    if instance.is_network:
        network_costs(run, budget)
        return None
    if run.best is None or (extra or budget).expired():
        return earlier
    if (
        not budget.iterations
        and instance.n_clients > _PREPARED_PER_SECOND * (extra or budget).remaining()
    ):
        return earlier
    if instance.centres.are_free or (earlier is None and _has_too_many_sites(run, budget)):
        _centroid_bound(run, budget, extra)
        return None

    def report(bound: float, multipliers: Floats) -> None:
        run.keep_certificate(multipliers, bound)
        run.raise_bound(bound, "lagrangian")

    target = min(run.cutoff(), run.objective * (1 - (run.watchers.gap or 0)))
    enough, budget = float(np.nextafter(target, math.inf)), _in_steps(budget)
    prices_sites = has_site_rules(instance) and root.has_lists(instance)
    plain = budget.share(_PLAIN_SHARE) if prices_sites and not budget.iterations else budget
    if earlier is None:
        grace = max(budget, run.budget.share(_GRACE_SHARE), key=Budget.remaining)
        earlier = root.root_bound(
            instance, run.best, enough, run.threads, plain, report, extra, grace
        )
    elif run.site_prices is None or run.site_prices.bound <= earlier.bound:
        root.ascend_whole(earlier, run.objective, enough, plain, report, extra)
    if prices_sites and earlier.bound > -math.inf:
        run.site_prices = run.site_prices or SitePrices(instance, earlier)
        run.site_prices.ascend(run.objective, enough, budget, partial(_report_priced, run))
    return earlier


def _report_priced(run: Run, bound: float, multipliers: Floats, prices: dict[str, Any]) -> None:
    run.keep_certificate(multipliers, bound, site_prices=prices)
    run.raise_bound(bound, "lagrangian")


def ranking(run: Run, budget: Budget, known: Lagrangian | None = None) -> ReducedCosts:
    """The reduced costs of the `known` Lagrangian bound, or of a new one that the run also gets."""
    assert run.best is not None
    lagrangian = known or lagrangian_bound(run, budget, overtime=True)
    if lagrangian is None:
        return root.reduced_costs_against(run.instance, run.best, budget)
    if run.site_prices and run.site_prices.bound > lagrangian.bound:
        return run.site_prices.reduced_costs(run.objective)
    return reduced_costs(lagrangian, run.objective)


def _centroid_bound(run: Run, budget: Budget, overtime: Budget | None) -> None:
    assert run.best is not None
    if not centroids.applies_to(run.instance):
        return
    bounds = centroids.centroid_bounds(run.instance, run.best, run.threads, overtime or budget)
    for rounds, (bound, multipliers) in enumerate(bounds, 1):
        run.guide = multipliers
        run.raise_bound(bound, "centroid_boxes")
        if run.settled or (budget.expired() and rounds >= _OVERTIME_ROUNDS):
            break


def lp_bound(run: Run, budget: Budget) -> None:
    """The linear relaxation of the full model."""
    start = None if run.best is None else run.best.assignment
    job = AssignmentJob(run.instance, propagate(run.instance, all_arcs(run.instance)), start)
    outcome = run.solve(job, run.options(relax=True, nodes=None), budget, run.offer)
    if outcome.ending == "optimal" and is_believed(run):
        run.details["lp_bound"] = max(0.0, outcome.bound)
        run.raise_bound(outcome.bound, "lp")
    elif outcome.ending == "stopped":
        run.warn("The LP bound was not reached in its share of the time.")


def ensure_bound_applies(bound: str, instance: Instance) -> None:
    if bound == "lp" and instance.centres.are_free:
        raise InputError(
            f"{instance.problem} has no LP bound, as its model is only over candidates; use "
            "lagrangian."
        )
