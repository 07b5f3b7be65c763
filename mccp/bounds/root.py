"""The Lagrangian bound of a whole problem: which ascents run, and for what share of the time."""

import math
from collections.abc import Callable

import numpy as np

from mccp.bounds.groups import with_groups_merged
from mccp.bounds.lagrangian import MOST_LISTED, Lagrangian
from mccp.bounds.locality import in_tree_order
from mccp.bounds.reduced_costs import ReducedCosts, reduced_costs
from mccp.bounds.relaxation import Relaxation, first_multipliers
from mccp.bounds.smoothed.rounds import LEVELS, smoothed_bounds
from mccp.bounds.smoothed.sites import Sites
from mccp.problem.arrays import Floats
from mccp.problem.instance import Instance
from mccp.problem.solution import Solution, assess, open_sites
from mccp.problem.transformations import with_estimate_of_p
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

MOST_STEPS = 5000  # the ascent has converged long before
# Up to so many pairs of a client and a site near it, whole knapsacks need no head start.
_QUICK_PAIRS = 30_000
# Clients per knapsack. Below this, fractional ones are a weak guide, and get a part of the time.
_SMALL_KNAPSACK, _SMALL_SHARE, _SMALL_LEVELS = 30, 0.4, 4
_LISTED_PER_NEAR_PAIR = 3  # lists reach about three clusters
# Failed steps before the ascent shortens them. With time for few steps, it must do so sooner.
_PATIENCE, _HURRIED_PATIENCE, _UNHURRIED_PAIRS_PER_SECOND = 10, 4, 100_000
_STEPS_PER_REPORT = 100
_LEAST_PAIRS_PER_SECOND = 1_000_000  # with less time, whole knapsacks would gain nothing
# Takes each bound with its multipliers.
Report = Callable[[float, Floats], object]


def near_pairs(instance: Instance) -> float:
    """About how many pairs of a client and a site lie within one cluster."""
    return instance.n_clients * len(instance.usable_sites) / instance.p


def has_lists(instance: Instance) -> bool:
    """Whether each site's list of clients is small enough to keep, for 0-1 knapsacks."""
    return _LISTED_PER_NEAR_PAIR * near_pairs(instance) <= MOST_LISTED


def root_bound(
    instance: Instance, solution: Solution, enough: float, threads: int, budget: Budget,
    report: Report, overtime: Budget | None = None, grace: Budget | None = None,
) -> Lagrangian:  # fmt: skip
    """From multipliers that the solution suggests, up to a bound of `enough`."""
    if instance.count.by_cost:
        instance = with_estimate_of_p(
            instance, max(1, len(open_sites(instance, solution.assignment)))
        )
    if instance.must_link.has_groups:
        instance = with_groups_merged(instance)
        solution = assess(instance, solution.assignment)
    ordered, solution, row = in_tree_order(instance, solution)

    def report_in_order(bound: float, multipliers: Floats) -> None:
        report(bound, multipliers[row])

    found = Lagrangian(
        Relaxation(ordered), first_multipliers(ordered, solution), threads=Threads(threads)
    )
    if near_pairs(instance) > _QUICK_PAIRS and solution.costs["distance"] > 0:
        _ascend_smoothed(found, solution, enough, budget, grace, report_in_order)
    ascend_whole(found, solution.objective, enough, budget, report_in_order, overtime)
    if ordered is instance:
        return found
    lagrangian = Lagrangian(Relaxation(instance), found.multipliers[row], threads=found.threads)
    lagrangian.bound = found.bound
    lagrangian.primal.openness[:] = found.primal.openness[
        row if instance.centres.are_medians else ...
    ]
    return lagrangian


def _ascend_smoothed(
    lagrangian: Lagrangian, solution: Solution, enough: float, budget: Budget,
    grace: Budget | None, report: Report,
) -> None:  # fmt: skip
    instance, levels = lagrangian.relaxation.instance, len(LEVELS)
    if instance.n_clients < _SMALL_KNAPSACK * instance.p:
        budget, levels = budget.share(_SMALL_SHARE), _SMALL_LEVELS
    places, guess = Sites(lagrangian.relaxation, solution), lagrangian.multipliers
    rounds = smoothed_bounds(
        places, guess, instance, solution, lagrangian.threads, budget, levels, grace
    )
    for bound, multipliers in rounds:
        if bound >= lagrangian.bound:
            lagrangian.bound, lagrangian.multipliers = bound, multipliers
            lagrangian.primal.openness[:] = places.openness
            report(bound, multipliers)
        if bound >= enough:
            break


def ascend_whole(
    lagrangian: Lagrangian, objective: float, enough: float, budget: Budget, report: Report,
    overtime: Budget | None = None,
) -> None:  # fmt: skip
    """Raise the bound with 0-1 knapsacks, until it converges or both budgets have ended."""
    pairs, seconds = near_pairs(lagrangian.relaxation.instance), budget.remaining()
    seconds = math.inf if budget.iterations else seconds
    if not has_lists(lagrangian.relaxation.instance) or lagrangian.bound >= enough:
        return
    if pairs > max(_QUICK_PAIRS, _LEAST_PAIRS_PER_SECOND * seconds):
        return
    unhurried = pairs < _UNHURRIED_PAIRS_PER_SECOND * seconds
    lagrangian.start(objective, _PATIENCE if unhurried else _HURRIED_PATIENCE)
    done, steps = 0, min(MOST_STEPS, budget.iterations or MOST_STEPS)
    while done < steps:
        limit = overtime if overtime and overtime.progress(done) < 1 else budget
        count = min(_STEPS_PER_REPORT, steps - done)
        going, done = lagrangian.advance(count, enough, limit), done + count
        report(lagrangian.bound, np.array(lagrangian.multipliers))
        if not going:
            break


def reduced_costs_against(
    instance: Instance, solution: Solution, budget: Budget | None = None
) -> ReducedCosts:
    """Ascend towards the cost of a solution, until that converges or the time ends."""
    budget, objective = budget or Budget(), solution.objective
    lagrangian = root_bound(instance, solution, objective, 1, budget, lambda *_: None)
    return reduced_costs(lagrangian, objective)
