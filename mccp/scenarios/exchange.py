"""Scenarios learn from each other: each takes the best plan that any has found and that fits it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mccp.models.evaluation import assess, scored
from mccp.problem.aims import aims_of
from mccp.problem.arrays import Ints
from mccp.problem.carrying import carried
from mccp.problem.instance import Instance
from mccp.problem.result import Result, relative_gap
from mccp.problem.solution import evaluate
from mccp.problem.transformations import without_variant
from mccp.report.case import Case

_TIE = 1e-9
Rank = tuple[float, ...]  # the aims in their order, and the cost last; less is better


def rank_of(instance: Instance, plan: Ints) -> Rank | None:
    """None if the plan breaks a rule."""
    if not (solution := evaluate(without_variant(instance), plan)).feasible:
        return None
    if instance.variant is not None and not (solution := assess(instance, plan)).feasible:
        return None
    return (*(aim.shortfall(instance, solution) for aim in aims_of(instance)), solution.objective)


def _order(a: Rank, b: Rank) -> int:
    """Negative if `a` is better, and 0 if they differ only by rounding."""
    for mine, other in zip(a, b, strict=True):
        if abs(mine - other) > _TIE * max(abs(mine), abs(other)):
            return -1 if mine < other else 1
    return 0


def best_plan(instance: Instance, cases: Iterable[Case]) -> Ints | None:
    """Of equally good plans the first, so that scenarios do not differ for nothing."""
    best: tuple[Rank, Ints] | None = None
    for case in cases:
        plan = carried(case.instance, case.assignment, instance)
        rank = rank_of(instance, plan)
        if rank is not None and (best is None or _order(rank, best[0]) < 0):
            best = rank, plan
    return None if best is None else best[1]


def is_better(instance: Instance, plan: Ints, other: Ints) -> bool:
    rank, own = rank_of(instance, plan), rank_of(instance, other)
    return rank is not None and (own is None or _order(rank, own) < 0)


def _bound(result: Result) -> float:
    return -np.inf if result.lower_bound is None else result.lower_bound


def result_with(instance: Instance, plan: Ints, results: list[Result]) -> Result:
    """The plan, with the best bound of the instance's own `results` that holds for it.

    A bound on the cost holds only for plans that are as good in the earlier aims.
    """
    new, rank = scored(instance, plan), rank_of(instance, plan)
    assert rank is not None and new.objective is not None
    seconds = sum(result.seconds for result in results)
    alike = [
        result
        for result in results
        if result.assignment is not None
        and (own := rank_of(instance, result.assignment))
        and not _order(rank[:-1], own[:-1])
    ]
    if not alike:
        return replace(new, method=results[-1].method if results else "auto", seconds=seconds)
    result = max(alike, key=lambda each: (each.status == "optimal", _bound(each)))
    if np.array_equal(result.assignment, plan):  # type: ignore[arg-type]
        return replace(result, seconds=seconds)
    bound = None if result.lower_bound is None else min(result.lower_bound, new.objective)
    gap = None if bound is None else relative_gap(new.objective, bound)
    is_worse = _order(rank[-1:], (result.objective or 0.0,)) > 0
    details = {key: value for key, value in result.details.items() if key != "today"}
    return replace(
        result, assignment=plan, objective=new.objective, costs=new.costs, p=new.p, lbd=None,
        values=new.values,
        lower_bound=bound, gap=gap, status="feasible" if is_worse else result.status,
        seconds=seconds, details=details, notes=instance.notes,
        trace=(*result.trace, (seconds, new.objective)),
    )  # fmt: skip
