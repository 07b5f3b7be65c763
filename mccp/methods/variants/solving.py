"""The course of a solve that has a variant: a start, the method, a bound, and a last check."""

import contextlib
import math
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import replace

from mccp.heuristics.layouts.counting import likely_count
from mccp.methods import parameters
from mccp.methods.entry.registry import Method
from mccp.methods.entry.request import Request
from mccp.methods.entry.starts import loaded_start, offer_plan
from mccp.methods.papers.reduction_settings import reductions_for
from mccp.methods.parameters import Parameters
from mccp.methods.proofs.bounding import lagrangian_bound, simple_bounds
from mccp.methods.run import Run
from mccp.methods.variants.relaxation import relax
from mccp.methods.variants.run import VariantRun
from mccp.methods.variants.starts import make_variant_start
from mccp.methods.watchers import Watchers
from mccp.models.supervisor import warm_up
from mccp.models.variants.arc_lists import MOST_WHOLE_ARCS
from mccp.models.variants.model import VariantModel
from mccp.problem import limits
from mccp.problem.arrays import Ints
from mccp.problem.impossibility import impossibility
from mccp.problem.plugins import is_plugin
from mccp.problem.reshaping import for_searches
from mccp.problem.solution import Solution, evaluate
from mccp.problem.transformations import with_estimate_of_p

_MOST_EXACT_ARCS = 1_000_000
_BOUND_SHARE, _LAST_SHARE = 0.2, 0.1
_SAMPLE_SECONDS_PER_CLIENT = 3e-4  # for the last look at far arcs
_TOO_SLOW = "Building the variant's model would take longer than the time limit. Give it more time."
# While a user's method runs: the model that the solves inside it use too.
_SHARED_MODEL: ContextVar[VariantModel | None] = ContextVar("shared model", default=None)


def variant_run(run: Run, request: Request, settings: Parameters) -> VariantRun:
    """Return a run like this new one, which can judge the variant."""
    model = _SHARED_MODEL.get()
    if model is None or model.instance is not run.instance:
        model = VariantModel(run.instance, _most_whole_arcs(request, settings))
    given = run.instance, run.budget, int(request.seed), run.threads, run.solver, run.watchers
    return VariantRun(*given, model)


def _most_whole_arcs(request: Request, settings: Parameters) -> int:
    if isinstance(settings, parameters.Model) and all(r.is_safe for r in reductions_for(settings)):
        return limits.VARIANT_ARCS.most
    return (
        _MOST_EXACT_ARCS if request.method == "exact" or request.bound == "lp" else MOST_WHOLE_ARCS
    )


@contextlib.contextmanager
def sharing(model: VariantModel) -> Iterator[None]:
    token = _SHARED_MODEL.set(model)
    try:
        yield
    finally:
        _SHARED_MODEL.reset(token)


def solve_variant(
    run: Run, request: Request, method: Method, settings: Parameters, known: Ints | Solution | None
) -> None:
    assert isinstance(run, VariantRun)
    if cause := impossibility(run.plain.instance):
        run.impossible = cause
        return
    run.plain.restate(for_searches(run.plain.instance))  # the variant sees it as it was given
    if run.instance.count.by_cost:
        plain = run.plain.instance
        run.plain.restate(with_estimate_of_p(plain, likely_count(plain, run.rng)))
    warm_up(run.threads if method.variant_entry else 1)
    try:
        with sharing(run.model):
            _solve(run, request, method, settings, known)
    except TimeoutError:
        run.advice = _TOO_SLOW
    finally:
        _confirm_on_far_arcs(run)


def _solve(
    run: VariantRun,
    request: Request,
    method: Method,
    settings: Parameters,
    known: Ints | Solution | None,
) -> None:
    given = loaded_start(run, request.warm_start)
    if is_plugin(request.method):
        _start_apart(run, given, method, settings)
    else:
        offer_plan(run, known)
        make_variant_start(run, given, method, settings)
    if run.impossible or run.stopped_by:
        return
    whole, needs_bound = run.budget, request.bound != "simple" and not method.variant_entry
    if whole.remaining() < math.inf:
        last = run.completion_seconds
        last += 0 if run.has_whole_model else _SAMPLE_SECONDS_PER_CLIENT * run.instance.n_clients
        kept = (
            min(last, _LAST_SHARE * whole.remaining())
            + needs_bound * _BOUND_SHARE * whole.remaining()
        )
        run.budget = replace(whole, seconds=whole.seconds - kept)
    method.function_for(run.instance)(run, settings)
    run.budget = whole
    if run.best is not None and run.details.get("models") and not (run.settled or run.stopped_by):
        # A step of a search leaves some of the variant's variables as they are.
        run.offer_judged(run.completed(_plain_best(run), run.best.values))
    run.take_plain_bounds()
    if needs_bound and not (run.settled or run.stopped_by):
        _add_bound(run, request.bound)


def _start_apart(run: VariantRun, given: object, method: Method, settings: Parameters) -> None:
    """Make the start of a user's method in a run of its own, so that it cannot be the answer."""
    helper = run.reduced(run.instance, run.budget, int(run.rng.integers(2**30)), Watchers())
    assert isinstance(helper, VariantRun)
    make_variant_start(helper, given, method, settings)
    simple_bounds(run.plain)
    run.start, run.impossible = helper.start, helper.impossible
    run.warnings += helper.warnings
    if "start" in helper.details:
        run.details["start"] = helper.details["start"]


def _add_bound(run: VariantRun, kind: str) -> None:
    if kind == "lagrangian" and run.model.least_added > -math.inf:
        lagrangian_bound(run.plain, run.budget.share(0.5 if run.has_whole_model else 1.0))
        run.take_plain_bounds()
    if not run.settled and relax(run, run.budget.share(1.0)) is None and kind == "lp":
        run.warn("The LP bound was not reached in its share of the time.")


def _plain_best(run: VariantRun) -> Solution:
    assert run.best is not None
    return evaluate(run.plain.instance, run.best.assignment, run.best.quantities)


def _confirm_on_far_arcs(run: VariantRun) -> None:
    if run.best is not None and not run.has_whole_model:
        if not run.model.agrees_on_far_arcs(_plain_best(run), run.best):
            run.model.refuse_as_dependent_on_arcs()
        run.take_plain_bounds()
