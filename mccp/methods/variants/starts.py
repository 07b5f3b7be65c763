"""A variant's start: a plan of the plain problem, completed, and repaired if it breaks a row."""

from typing import Any

from mccp.methods import parameters
from mccp.methods.entry.registry import Method, find_method
from mccp.methods.entry.starts import default_start, make_start, start_from_solution, start_record
from mccp.methods.papers.reduction_settings import reductions_for
from mccp.methods.parameters import START_SHARE, Parameters
from mccp.methods.plugins import run_plugin
from mccp.methods.proofs.bounding import simple_bounds
from mccp.methods.run import Run
from mccp.methods.variants.run import VariantRun
from mccp.methods.variants.search import VariantSearch
from mccp.methods.watchers import Watchers
from mccp.problem.plugins import is_plugin, plugin_name
from mccp.problem.result import Result
from mccp.problem.solution import Solution, loads, open_sites
from mccp.problem.transformations import with_load_ceiling
from mccp.runtime.budget import Budget

# The plain problem's optimum is only a start here, so its search is brief.
_PLAIN_SHARE, _PLAIN_SECONDS, _PLAIN_SECONDS_PER_CLIENT = 0.2, 1.2, 0.001
_HEURISTIC_FACTOR = 10  # on that time, for a run of which a named heuristic gets its usual share
_REPAIR_SHARE = 0.6
# The highest load's excess over the mean falls by this factor in each try, down to a share of it.
_EXCESS_DIVISOR, _LEAST_EXCESS = 3.0, 0.05
_LEAST_ADDED = 0.03  # of the cost; a variant that adds less has little to gain


def make_variant_start(run: VariantRun, given: Any, method: Method, settings: Parameters) -> None:
    """`auto`, `exact` and the matheuristics always get one, and a model if a reduction needs it."""
    plain, began = run.plain, run.budget.elapsed()
    simple_bounds(plain)
    if isinstance(settings, parameters.Model) and given is None:
        given = default_start(plain.instance, reductions_for(settings))
    if given is None and isinstance(settings, parameters.Model | parameters.Own):
        return
    plan = _plain_start(run, given, method, settings)
    record = plain.details.get("start") or start_record("auto", None, 0.0)
    run.take_plain_bounds()
    if plan is None:
        return
    run.offer_judged(run.completed(plan, given.values if isinstance(given, Result) else {}))
    if record["method"] == "auto" and plan.shares.client.size:
        _try_even_loads(run, plan)
    is_broken = run.best is None
    if is_broken and method.variant_entry is None:  # `auto` repairs as it goes
        _repair(run, run.budget.share(_REPAIR_SHARE), record["method"])
    objective, seconds = None if run.best is None else run.objective, run.budget.elapsed() - began
    repaired = record["repaired"] or is_broken
    run.details["start"] = start_record(record["method"], objective, seconds, repaired)
    run.start = None if run.best is None else run.best.assignment


def _plain_start(
    run: VariantRun, given: Any, method: Method, settings: Parameters
) -> Solution | None:
    plain = run.plain
    if is_plugin(given):
        return _own_start(run, given, getattr(settings, "start_share", START_SHARE))
    if not (given is None or (isinstance(given, str) and given == "auto")):
        whole = plain.budget
        if isinstance(given, str):
            plain.budget = whole.share(1.0, _plain_seconds(run) * _HEURISTIC_FACTOR)
        make_start(plain, given, method, settings)
        plain.budget = whole
        return plain.best
    if (plain.instance.current >= 0).any():
        plain.offer(plain.instance.current)
    _search_plain(run)
    return plain.best


def _own_start(run: VariantRun, function: Any, share: float) -> Solution | None:
    """A user's heuristic sees the variant, and may still break any rule."""
    helper = run.reduced(
        run.instance, run.budget.share(share), int(run.rng.integers(2**30)), Watchers()
    )
    run_plugin(function, helper, parameters.Own())
    answer = helper.best or helper.rejected
    if answer is not None and answer.assignment.size:
        start_from_solution(run.plain, answer, repair=True)
    else:
        run.warn(f"The start '{plugin_name(function)}' found no solution.")
    record = run.plain.details.get("start") or start_record("", None, 0.0)
    run.plain.details["start"] = record | {"method": plugin_name(function)}
    return run.plain.best


def _plain_seconds(run: VariantRun) -> float:
    return _PLAIN_SECONDS + _PLAIN_SECONDS_PER_CLIENT * run.instance.n_clients


def _search_plain(run: VariantRun) -> None:
    """Give the plain problem to `auto`, for a plan and a bound. Without a plan it goes on."""
    plain, whole = run.plain, run.plain.budget
    brief = run.budget.share(_PLAIN_SHARE, _plain_seconds(run))
    for plain.budget in brief, run.budget.share(_REPAIR_SHARE):
        _auto(plain, prove=True)
        if plain.best is not None or plain.impossible:
            break
    plain.budget = whole


def _try_even_loads(run: VariantRun, plan: Solution) -> None:
    """Many variants put a price on high loads. So lower the capacities, for as long as that gains.

    Such a plan differs everywhere from the plain one, which small neighbourhoods take long to undo.
    """
    instance, budget = run.plain.instance, run.budget.share(_PLAIN_SHARE)
    sites = open_sites(instance, plan.assignment, plan.flows)
    load = loads(instance, plan.assignment, plan.flows)[sites]
    mean, excess = load.mean(axis=0), load.max(axis=0) - load.mean(axis=0)
    while (
        _adds_much(run.best) and (excess > _LEAST_EXCESS * mean).any() and not run.is_over(budget)
    ):
        excess = excess / _EXCESS_DIVISOR
        even = with_load_ceiling(instance, mean + excess)
        inner = run.plain.beside(even, budget.share(1.0, _plain_seconds(run) / 2))
        _auto(inner, prove=False)
        if inner.best is None or not run.offer_judged(run.completed(inner.best, {})):
            return


def _auto(run: Run, prove: bool) -> None:
    settings = parameters.Auto.parse("auto", {"prove": prove})
    find_method("auto").function_for(run.instance)(run, settings)


def _adds_much(best: Solution | None) -> bool:
    return best is not None and best.costs["variant"] > _LEAST_ADDED * abs(best.objective)


def _repair(run: VariantRun, budget: Budget, name: str) -> None:
    if run.broken_start is not None:
        VariantSearch(run).repair(budget)
    if run.best is None:
        run.warn(f"The start '{name}' breaks the variant, and could not be repaired.")
