"""A network's goals: each aim is the only cost of a solve of its own, and then becomes a rule."""

import math

from mccp.bounds.simple import least_unserved
from mccp.methods import parameters
from mccp.methods.networks.auto import run_auto
from mccp.methods.networks.first_plan import first_plan
from mccp.methods.run import Run
from mccp.problem.aims import Aim, Proof, aims_of, centre_count, first_aim
from mccp.problem.impossibility import impossibility
from mccp.problem.instance import Instance
from mccp.problem.solution import Solution
from mccp.problem.transformations import (
    with_any_p,
    with_opening_costs,
    with_unserved_cost,
    with_unserved_priced,
    without_costs,
)

_SHARE = 0.35  # of the time that is left, for each aim


def pursue_network_goals(run: Run) -> bool:
    """False if there is no plan, and so nothing left to search for."""
    given = instance = run.instance
    plan: Solution | None = None
    for aim in aims_of(given):
        inner = _solve_for(run, aim, instance, plan)
        if (plan := inner.best) is None:
            run.impossible = inner.impossible
            return False
        shortfall, bound = aim.shortfall(instance, plan), inner.bound or 0.0
        if aim.chooses_p:
            bound = math.ceil(bound - 1e-6)
        run.proofs[aim.name] = Proof(aim, shortfall, shortfall if inner.settled else bound)
        is_empty = aim.chooses_p and not shortfall
        instance = with_any_p(instance) if is_empty else aim.as_rule(instance, plan)
    if plan is not None:
        if first_aim(given) is None:  # at a price for the unserved, serving most only chooses p
            count = centre_count(given, plan)
            instance = given.with_p(count) if count else with_any_p(given)
        run.restate(instance)
        run.offer(plan.assignment, plan.quantities)
    return True


def _solve_for(run: Run, aim: Aim, instance: Instance, start: Solution | None) -> Run:
    priced = without_costs(with_any_p(instance) if instance.count.is_free else instance)
    if aim.chooses_p:
        priced = with_opening_costs(priced, 1.0)
    else:
        priced = with_unserved_cost(with_unserved_priced(priced), 1.0)
    inner = Run(
        priced, run.budget.share(_SHARE), int(run.rng.integers(2**30)), run.threads, run.solver
    )
    inner.warnings, inner.impossible = run.warnings, impossibility(priced)
    if inner.impossible:
        return inner
    inner.whole_costs = aim.chooses_p
    if not aim.chooses_p:
        inner.raise_bound(least_unserved(priced), "shortage")
    if start is not None:
        inner.offer(start.assignment, start.quantities)
    settings = parameters.Auto.parse("auto", {})
    run_auto(inner, settings)
    if inner.best is None and not inner.impossible:  # any plan is worth the rest of the time
        inner.budget = run.budget.share(1.0)
        first_plan(inner, inner.budget)
    return inner
