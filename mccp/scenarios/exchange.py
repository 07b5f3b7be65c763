"""Scenarios learn from each other: each takes the best plan that any has found and that fits it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mccp.models.evaluation import assess, scored
from mccp.problem.aims import aims_of
from mccp.problem.arrays import Ints
from mccp.problem.carrying import carried, carried_flows
from mccp.problem.instance import Instance
from mccp.problem.quantities import Quantities
from mccp.problem.result import Result, relative_gap
from mccp.problem.rules.plants import Plants
from mccp.problem.solution import Solution, evaluate
from mccp.problem.transformations import without_variant
from mccp.report.case import Case

_TIE = 1e-9
Plan = Ints | Solution | Result
Rank = tuple[float, ...]  # the aims in their order, and the cost last; less is better


def _parts(plan: Plan) -> tuple[Ints, Quantities | None]:
    if isinstance(plan, Solution | Result):
        assert plan.assignment is not None
        return plan.assignment, plan.quantities
    return plan, None


def _judged(instance: Instance, plan: Plan) -> Solution | None:
    """None if the plan breaks a rule. A solver is asked only about one that keeps all others."""
    solution = evaluate(without_variant(instance), *_parts(plan))
    if solution.broken_rules not in ((), (Plants.name,)):
        return None
    if instance.variant is not None or not solution.feasible:
        solution = assess(instance, *_parts(plan))
    return solution if solution.feasible else None


def rank_of(instance: Instance, plan: Plan) -> Rank | None:
    """None if the plan breaks a rule."""
    if (solution := _judged(instance, plan)) is None:
        return None
    return (*(aim.shortfall(instance, solution) for aim in aims_of(instance)), solution.objective)


def _carried(case: Case, instance: Instance) -> Plan | None:
    """A network's plan is a solution, which has its shares and its inbound amounts too."""
    plan = carried(case.instance, case.assignment, instance)
    if not instance.is_network:
        return plan
    if case.instance is instance:
        return case.solution
    flows = None if case.flows is None else carried_flows(case.instance, case.flows, instance)
    return _judged(
        instance, Solution(plan, np.empty(0), np.inf, flows=flows if instance.split else None)
    )


def _order(a: Rank, b: Rank) -> int:
    """Negative if `a` is better, and 0 if they differ only by rounding."""
    for mine, other in zip(a, b, strict=True):
        if abs(mine - other) > _TIE * max(abs(mine), abs(other)):
            return -1 if mine < other else 1
    return 0


def best_plan(instance: Instance, cases: Iterable[Case]) -> Plan | None:
    """Of equally good plans the first, so that scenarios do not differ for nothing."""
    best: tuple[Rank, Plan] | None = None
    for case in cases:
        if (plan := _carried(case, instance)) is None:
            continue
        rank = rank_of(instance, plan)
        if rank is not None and (best is None or _order(rank, best[0]) < 0):
            best = rank, plan
    return None if best is None else best[1]


def is_better(instance: Instance, plan: Plan, other: Plan) -> bool:
    rank, own = rank_of(instance, plan), rank_of(instance, other)
    return rank is not None and (own is None or _order(rank, own) < 0)


def _bound(result: Result) -> float:
    return -np.inf if result.lower_bound is None else result.lower_bound


def result_with(instance: Instance, plan: Plan, results: list[Result]) -> Result:
    """The plan, with the best bound of the instance's own `results` that holds for it.

    A bound on the cost holds only for plans that are as good in the earlier aims.
    """
    new, rank = scored(instance, *_parts(plan)), rank_of(instance, plan)
    assert rank is not None and new.objective is not None
    seconds = sum(result.seconds for result in results)
    alike = [
        result
        for result in results
        if result.assignment is not None
        and (own := rank_of(instance, result))
        and not _order(rank[:-1], own[:-1])
    ]
    if not alike:
        return replace(new, method=results[-1].method if results else "auto", seconds=seconds)
    result = max(alike, key=lambda each: (each.status == "optimal", _bound(each)))
    is_same = (result.flows, result.inbound) == (new.flows, new.inbound)
    if is_same and np.array_equal(_parts(result)[0], _parts(plan)[0]):
        return replace(result, seconds=seconds)
    bound = None if result.lower_bound is None else min(result.lower_bound, new.objective)
    gap = None if bound is None else relative_gap(new.objective, bound)
    is_worse = _order(rank[-1:], (result.objective or 0.0,)) > 0
    details = {key: value for key, value in result.details.items() if key != "today"}
    return replace(
        result, assignment=new.assignment, objective=new.objective, costs=new.costs, p=new.p,
        lbd=None, values=new.values, flows=new.flows, inbound=new.inbound, centres=new.centres,
        lower_bound=bound, gap=gap, status="feasible" if is_worse else result.status,
        seconds=seconds, details=details, notes=instance.notes,
        trace=(*result.trace, (seconds, new.objective)),
    )  # fmt: skip
