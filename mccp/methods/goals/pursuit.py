"""Pursue an instance's goals in their order, so that only the cost is left for the method."""

from collections.abc import Callable

import numpy as np

from mccp.heuristics.layouts.counting import likely_count
from mccp.methods.goals.base import Goal
from mccp.methods.goals.fewest import FewestCentres
from mccp.methods.goals.longest import Longest, narrowed_to
from mccp.methods.goals.most_centres import MostCentres
from mccp.methods.goals.most_served import MostServed, limited_to
from mccp.methods.run import Run
from mccp.problem.aims import shortfall
from mccp.problem.goals import (
    BOUND,
    COVERAGE,
    FEWEST_CENTRES,
    LONGEST,
    MOST_CENTRES,
    PROVEN,
    aims_of,
)
from mccp.problem.instance import Instance, altered
from mccp.problem.rules import impossibility, most_centres
from mccp.problem.rules.unserved import UNSERVED
from mccp.problem.solution import Solution, open_sites

_GOALS: dict[str, Callable[[Run], Goal]] = {
    COVERAGE: MostServed,
    FEWEST_CENTRES: FewestCentres,
    LONGEST: Longest,
    MOST_CENTRES: MostCentres,
}


def prepare(run: Run) -> bool:
    """False if the instance is settled without a search."""
    given = run.instance
    if not given.p_is_free and (cause := impossibility(given)):
        run.impossible = cause
        return False
    if given.may_leave_out and not most_centres(given) and not given.required.any():
        lost = float(given.demand.sum())
        if COVERAGE in aims_of(given):
            run.details |= {PROVEN[COVERAGE]: True, BOUND[COVERAGE]: lost}
        _open_nothing(run, is_only_plan=True)
        if run.best is None and given.cover is not None:
            run.impossible = "no centre can open, so no share is served. Loosen the loads' limits."
        return False
    if given.p_by_cost:
        run.instance = altered(given, p=likely_count(given, run.rng))
    return True


def pursue_goals(run: Run, by_model: bool) -> list[Goal] | None:
    """Settle what comes before the cost. None if that leaves nothing to search for."""
    given, goals = run.instance, list[Goal]()
    for aim in aims_of(given):
        goals.append(_GOALS[aim](run))
        if not goals[-1].pursue(by_model):
            return None
        if given.p_is_free and run.best and not len(open_sites(given, run.best.assignment)):
            _open_nothing(run, is_only_plan=aim == FEWEST_CENTRES or goals[-1].is_proven())
            return None
    if given.may_leave_out and given.p_is_free and not given.allow_unserved:
        run.aims, goals = [], []  # at a price for the unserved, serving most only chooses p
        run.narrow(given.with_p(run.instance.p))
    return goals


def _open_nothing(run: Run, is_only_plan: bool) -> None:
    """Serve nobody. If no other plan is as good in the aims, its cost is a bound."""
    run.instance = altered(run.instance, p_is_free=False, p_by_cost=True)
    run.offer(np.full(run.instance.n_clients, UNSERVED))
    if run.best is not None and is_only_plan:
        run.raise_bound(run.objective, "shortage")


def as_solved(instance: Instance, plan: Solution) -> Instance:
    """The instance with this plan's values in the goals as rules. A bound on the cost is for it."""
    if instance.goal == LONGEST:
        instance = narrowed_to(instance, shortfall(instance, LONGEST, plan))
    if instance.allow_unserved:
        instance = limited_to(instance, shortfall(instance, COVERAGE, plan))
    count = len(open_sites(instance, plan.assignment))
    return instance.with_p(count) if count and not instance.p_by_cost else instance
