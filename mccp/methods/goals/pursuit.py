"""Pursue an instance's goals in their order, so that only the cost is left for the method."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mccp.heuristics.layouts.counting import likely_count
from mccp.methods.goals.base import Goal
from mccp.methods.goals.fewest import FewestCentres
from mccp.methods.goals.longest import Longest
from mccp.methods.goals.most_centres import MostCentres
from mccp.methods.goals.most_served import MostServed
from mccp.methods.networks.goals import pursue_network_goals
from mccp.methods.run import Run
from mccp.problem.aims import AIMS, Proof, aims_of
from mccp.problem.impossibility import impossibility
from mccp.problem.parts.goals import COVERAGE
from mccp.problem.reshaping import for_searches
from mccp.problem.rules.unserved import UNSERVED
from mccp.problem.solution import open_sites
from mccp.problem.transformations import with_any_p, with_estimate_of_p

_GOALS: dict[str, Callable[[Run], Goal]] = {
    goal.aim.name: goal for goal in (MostServed, FewestCentres, Longest, MostCentres)
}


def prepare(run: Run) -> bool:
    """False if the instance is settled without a search."""
    given = run.instance
    if not given.count.is_free and (cause := impossibility(given)):
        run.impossible = cause
        return False
    if given.may_leave_out and not given.most_centres() and not given.required.any():
        lost = float(given.demand.sum())
        run.proofs[COVERAGE] = Proof(AIMS[COVERAGE], shortfall=lost, bound=lost)
        _open_nothing(run, is_only_plan=True)
        if run.best is None and given.cover is not None:
            run.impossible = "no centre can open, so no share is served. Loosen the loads' limits."
        return False
    given = for_searches(given)
    run.restate(
        with_estimate_of_p(given, likely_count(given, run.rng)) if given.count.by_cost else given
    )
    return True


def pursue_goals(run: Run, by_model: bool) -> list[Goal] | None:
    """Settle what comes before the cost. None if that leaves nothing to search for."""
    given, goals = run.instance, list[Goal]()
    if given.is_network:
        return goals if pursue_network_goals(run) else None
    for aim in aims_of(given):
        goals.append(_GOALS[aim.name](run))
        if not goals[-1].pursue(by_model):
            return None
        if given.count.is_free and run.best and not len(open_sites(given, run.best.assignment)):
            _open_nothing(run, is_only_plan=aim.chooses_p or goals[-1].is_proven())
            return None
    if given.may_leave_out and given.count.is_free and not given.allow_unserved:
        run.aims, goals = [], []  # at a price for the unserved, serving most only chooses p
        run.narrow(given.with_p(run.instance.p))
    return goals


def _open_nothing(run: Run, is_only_plan: bool) -> None:
    """Serve nobody. If no other plan is as good in the aims, its cost is a bound."""
    if run.leader is None:
        run.restate(with_any_p(run.instance))
    else:
        run.narrow(with_any_p(run.instance))
    run.offer(np.full(run.instance.n_clients, UNSERVED))
    if run.best is not None and is_only_plan:
        run.raise_bound(run.objective, "shortage")


@contextlib.contextmanager
def ranking_by_aims(run: Run) -> Iterator[None]:
    """While an inner solve pursues the goals, its plans count by their aims before their cost."""
    run.aims = [partial(aim.shortfall, run.question) for aim in aims_of(run.question)]
    run.is_pursuing_goal = bool(run.aims)
    try:
        yield
    finally:
        run.aims, run.is_pursuing_goal = [], False
