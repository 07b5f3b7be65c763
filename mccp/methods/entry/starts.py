"""Warm starts: run a heuristic or take a given solution, and repair it if it breaks a rule."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from mccp.heuristics.layouts.layout import Layout
from mccp.heuristics.layouts.repair import nearest_layout
from mccp.io.plans import load_plan
from mccp.methods.engines import ANNEALING, PAPERS_HEURISTICS
from mccp.methods.entry.registry import STARTS, Method, find_method
from mccp.methods.feasibility import find_feasible
from mccp.methods.papers.reduction_settings import reductions_for
from mccp.methods.parameters import START_SHARE, Model, Parameters
from mccp.methods.run import Run
from mccp.problem.arrays import Array, Ints
from mccp.problem.errors import InputError
from mccp.problem.impossibility import impossibility
from mccp.problem.instance import Instance
from mccp.problem.plugins import is_plugin, plugin_name
from mccp.problem.quantities import Flows, Quantities
from mccp.problem.reshaping import for_searches
from mccp.problem.result import Result
from mccp.problem.rules.plants import Plants
from mccp.problem.solution import Solution, evaluate, quantity_fault, zones_of
from mccp.problem.transformations import without_network
from mccp.reductions.base import Reduction

_REPAIR_SHARE, _REPAIR_ITERATIONS = 0.5, 20_000  # of the time that is left; under a limit of steps
_TODAY_SHARE = 0.12
_LEAST_AUTO_SECONDS, _AUTO_SECONDS_PER_CLIENT = 0.5, 0.05
# With fewer clients placed, such as the pinned ones alone, a plan made afresh is a better start.
_LEAST_PLACED, _FEW_CLIENTS = 0.25, 500


def loaded_start(run: Run, given: Any) -> Any:
    """`warm_start`, with the plan in place of a file's name."""
    is_file = isinstance(given, str | os.PathLike) and not (is_plugin(given) or given in STARTS)
    plan = load_plan(Path(given), run.question, run.notes) if is_file else given
    if not isinstance(plan, Flows):
        return plan
    return Solution(plan.largest(run.instance.n_clients), np.empty(0), np.inf, flows=plan)


def offer_plan(run: Run, plan: Any) -> bool:
    """Offer an assignment, or the plan of a solution or a result, if it keeps the rules."""
    if plan is None:
        return False
    instance, assignment = run.plain.instance, getattr(plan, "assignment", plan)
    quantities = usable_quantities(instance, getattr(plan, "quantities", Quantities()))
    broken = evaluate(instance, assignment, quantities).broken_rules
    return broken in ((), (Plants.name,)) and run.offer(assignment, quantities)


def default_start(instance: Instance, reducers: list[Reduction]) -> str | None:
    """The heuristic for the first reduction that needs a start, if any does."""
    name = next(filter(None, (reducer.default_start for reducer in reducers)), None)
    return plain_start(instance) if name == "greedy" else name


def plain_start(instance: Instance) -> str:
    return "greedy" if PAPERS_HEURISTICS.keeps_rules_of(instance) else "auto"


def make_start(run: Run, given: Any, method: Method, settings: Parameters) -> None:
    """Carry out `warm_start`, or make the start that one of the method's reductions needs."""
    if given is None and isinstance(settings, Model):
        given = default_start(run.instance, reductions_for(settings))
    if given is None and method.engine is ANNEALING and (run.instance.current >= 0).any():
        _start_from_today(run)
    if given is None:
        return
    if is_plugin(given) or (isinstance(given, str) and given in STARTS):
        _start_by_heuristic(run, given, getattr(settings, "start_share", START_SHARE))
    else:
        start_from_solution(run, given, method.repairs_start)
    run.start = None if run.best is None else run.best.assignment


def _start_from_today(run: Run) -> None:
    """Start from today's plan. If it breaks a rule, a short repair is tried, and may fail."""
    instance, inner = run.instance, run.beside(run.instance, run.budget.share(_TODAY_SHARE))
    is_partial = (
        instance.current >= 0
    ).mean() < _LEAST_PLACED and instance.n_clients > _FEW_CLIENTS
    if (repaired := not (is_partial or inner.offer(instance.current))) and run.best is None:
        find_feasible(inner, inner.budget, _layout_near(run, instance.current))
    if inner.best is not None:
        seconds = inner.budget.elapsed()
        run.details["start"] = start_record("today's plan", inner.objective, seconds, repaired)


def _start_by_heuristic(run: Run, name: Any, share: float) -> None:
    most = math.inf
    if name == "auto" and run.budget.iterations is None:  # without a proof, it never ends by itself
        most = max(_LEAST_AUTO_SECONDS, _AUTO_SECONDS_PER_CLIENT * run.instance.n_clients)
    heuristic, inner = find_method(name), run.beside(run.instance, run.budget.share(share, most))
    if run.instance.is_network and heuristic.engine is PAPERS_HEURISTICS:
        _start_from_whole_clients(run, inner, name)
        return
    heuristic.ensure_keeps(run.instance, f"the start {name}")
    own = {"prove": False} if name == "auto" else {}
    unfinished = heuristic.function_for(run.instance)(inner, heuristic.parameters(**own))
    unfinished = unfinished if isinstance(unfinished, Layout) else None
    if inner.best is None and unfinished is None and inner.rejected is not None:
        assignment = inner.rejected.assignment
        unfinished = _layout_near(run, assignment) if assignment.size else None
    _finish(run, inner, plugin_name(name), unfinished)


def _start_from_whole_clients(run: Run, inner: Run, name: str) -> None:
    """A paper's heuristic chooses the sites of a network, and a model its flows."""
    plain = for_searches(without_network(run.instance))
    heuristic, guide = find_method(name), Run(plain, inner.budget, int(run.rng.integers(2**30)))
    heuristic.ensure_keeps(plain, f"the start {name}")
    layout = None
    if not impossibility(plain):
        layout = heuristic.function_for(plain)(guide, heuristic.parameters())
    if guide.best is not None and not inner.offer(guide.best.assignment):
        layout = _layout_near(run, guide.best.assignment)
    _finish(run, inner, name, layout if isinstance(layout, Layout) else None)


def start_from_solution(run: Run, given: Any, repair: bool = False) -> None:
    """`given` is a result, a solution, the path of a file with a plan, or an assignment."""
    name, instance, given = "assignment", run.instance, loaded_start(run, given)
    quantities = None
    if isinstance(given, Result | Solution):
        quantities = usable_quantities(instance, given.quantities)
    if isinstance(given, Solution):
        given = given.assignment
    if isinstance(given, Result):
        if given.problem != instance.problem or given.assignment is None:
            raise InputError(f"the start holds no solution of {instance.problem}.")
        name, given = f"result of {given.method}", given.assignment
    inner, layout = run.beside(run.instance, run.budget.share(1.0)), None
    if not inner.offer(given, quantities):
        assert inner.rejected is not None
        if not (repair and _names_sites(instance, np.asarray(given))):
            fault = inner.rejected.violations[0]
            raise InputError(f"the start does not solve this instance: {fault}.")
        layout = _layout_near(run, np.asarray(given, np.int64))
    _finish(run, inner, name, layout)


def usable_quantities(instance: Instance, given: Quantities) -> Quantities:
    """Keep a start's shares if they suit this instance. Its plants may have changed."""
    shares = Quantities(flows=given.flows)
    return Quantities() if quantity_fault(instance, shares) else shares


def _layout_near(run: Run, assignment: Ints) -> Layout:
    """Of a network's broken plan only the sites are kept, however many they are."""
    if not run.instance.is_network:
        return nearest_layout(run.instance, assignment, run.rng)
    sites = np.unique(assignment[assignment >= 0])
    return Layout(sites, zones_of(assignment, sites))


def _names_sites(instance: Instance, given: Array) -> bool:
    """Whether each client has the row of a site, or -1 for none."""
    fitting = given.shape == (instance.n_clients,) and given.dtype.kind in "iuf"
    return fitting and bool(np.isin(given, np.arange(-1, instance.n_sites)).all())


def _finish(run: Run, inner: Run, name: str, unfinished: Layout | None) -> None:
    """Repair a start that is no solution, and record it."""
    if repaired := inner.best is None:
        left = run.budget.share(_REPAIR_SHARE)
        budget = left if left.iterations is None else left.limited_to(_REPAIR_ITERATIONS)
        find_feasible(inner, budget, unfinished)
    if inner.best is None:
        run.warn(f"The start '{name}' found no solution, even with repair.")
    objective = None if inner.best is None else inner.objective
    run.details["start"] = start_record(name, objective, inner.budget.elapsed(), repaired)


def start_record(
    method: str, objective: float | None, seconds: float, repaired: bool = False
) -> dict[str, Any]:
    return {"method": method, "objective": objective, "seconds": seconds, "repaired": repaired}
