"""Warm starts: run a heuristic or take a given solution, and repair it if it breaks a rule."""

import math
import os
from collections.abc import Callable
from typing import Any

from mccp.heuristics.annealing.annealer import Annealer, Cooling
from mccp.heuristics.layout import Layout, first_layout, from_assignment
from mccp.io.result import load_result
from mccp.methods.run import Run
from mccp.problem.errors import InputError
from mccp.problem.result import Result
from mccp.problem.solution import evaluate, open_sites
from mccp.runtime.budget import Budget

_REPAIR_ITERATIONS = 20_000


def find_feasible(run: Run, budget: Budget, layout: Layout | None = None) -> None:
    """Search only until the first solution, changing a given `layout` no more than that takes."""
    given, layout = layout is not None, layout or first_layout(run.instance, run.rng)
    if not run.offer_layout(layout):
        annealer = Annealer(run.searched, run.rng, run.threads)
        annealer.start_from(layout, settle=not given, strict=given)
        annealer.anneal(budget, Cooling(0.1, 0.1), run.offer, lambda cost: cost < math.inf)


def start_by_heuristic(
    run: Run, name: str, heuristic: Callable[[Run], Layout | None], share: float
) -> None:
    budget = run.budget.share(share)
    inner = run.beside(run.instance, budget)
    unfinished = heuristic(inner)
    repaired = inner.best is None
    if repaired:
        if unfinished is None and inner.rejected is not None:
            unfinished = _as_layout(inner)
        left = run.budget.share(0.5)
        find_feasible(
            inner,
            left if left.iterations is None else left.limited_to(_REPAIR_ITERATIONS),
            unfinished,
        )
    if inner.best is None:
        run.warn(f"The start '{name}' found no solution, even with repair.")
    else:
        run.offer(inner.best.assignment)
    objective = None if inner.best is None else inner.objective
    run.details["start"] = start_record(name, objective, budget.elapsed(), repaired)


def _as_layout(run: Run) -> Layout | None:
    """The rejected answer, if all that is wrong with it is its loads or distances."""
    if run.rejected is None or not run.rejected.assignment.size:
        return None
    instance = run.instance
    if len(open_sites(instance, run.rejected.assignment)) != instance.p:
        return None
    sites, labels = layout = from_assignment(instance, run.rejected.assignment)
    own = instance.problem == "mccp" or (labels[sites] == range(instance.p)).all()
    ruled = instance.required[sites].sum() == instance.required.sum()
    return layout if own and ruled and not instance.forbidden[sites].any() else None


def start_from_solution(run: Run, given: Any) -> None:
    """`given` is a result, the path of a saved one, or an assignment."""
    name = "assignment"
    if isinstance(given, str | os.PathLike):
        given = load_result(given)
    if isinstance(given, Result):
        if given.problem != run.instance.problem or given.assignment is None:
            raise InputError(f"the start holds no solution of {run.instance.problem}.")
        name, given = f"result of {given.method}", given.assignment
    solution = evaluate(run.instance, given)
    if not solution.feasible:
        raise InputError(f"the start does not solve this instance: {solution.violations[0]}.")
    run.offer(solution.assignment)
    run.details["start"] = start_record(name, solution.objective, 0.0)


def start_record(
    method: str, objective: float | None, seconds: float, repaired: bool = False
) -> dict[str, Any]:
    return {"method": method, "objective": objective, "seconds": seconds, "repaired": repaired}
