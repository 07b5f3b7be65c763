"""`solve`: settle p, make the start, run the method, and add the bound that was asked for."""

from __future__ import annotations

import contextlib
import math
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from mccp.heuristics.layouts.completion import with_all_that_fit
from mccp.io.atomic import write_text
from mccp.methods.compilation.cold_start import start_cold
from mccp.methods.compilation.parts import compile_for
from mccp.methods.engines import ANNEALING, MODEL
from mccp.methods.entry.conclusion import conclude
from mccp.methods.entry.existing_sites import BesideExisting, solve_beside_existing
from mccp.methods.entry.registry import OWN_SEARCHES, STARTS, Method, find_method
from mccp.methods.entry.request import Request
from mccp.methods.entry.starts import loaded_start, make_start, offer_plan
from mccp.methods.explanations.corridors import note_corridors
from mccp.methods.explanations.failures import explain_failure
from mccp.methods.explanations.idle_sites import note_forced_service
from mccp.methods.goals.fewest_moves import undo_idle_moves
from mccp.methods.goals.pursuit import prepare, pursue_goals
from mccp.methods.networks.splits import with_few_splits
from mccp.methods.parameters import Auto, Parameters
from mccp.methods.plugins import OUTER_STOP, ensure_no_clash
from mccp.methods.presolve import solve_promising_sites
from mccp.methods.proofs import bounding
from mccp.methods.run import Run
from mccp.methods.watchers import Progress, Watchers
from mccp.models.supervisor import close_idle
from mccp.problem.aims import aims_of, as_solved
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.plugins import is_plugin, plugin_name
from mccp.problem.reshaping import for_searches
from mccp.problem.result import Result
from mccp.problem.solution import Solution, evaluate
from mccp.problem.transformations import with_estimate_of_p
from mccp.runtime.budget import Budget, Stop
from mccp.runtime.compiled import before_compiling
from mccp.runtime.interruption import stopping_on

# A plan, a file of one, or the method that makes it.
Start = Result | Solution | ArrayLike | str | os.PathLike[str] | Callable[..., ArrayLike | None]

_BOUND_SHARE = 0.15  # kept back from a method that computes no bound of its own
_LEAST_CENTROID_SECONDS = 2.0  # that bound could use any time, so it gets as long as the method
# The last check of a large solution takes a moment, which belongs inside the limit.
_CHECK_SECONDS_PER_CLIENT, _MOST_CHECK_SHARE = 3e-6, 0.1
# A run that is only for the bound: the search that gives it an aim.
_AIM_SHARE, _AIM_SECONDS, _AIM_SECONDS_PER_CLIENT = 0.3, 0.2, 0.002


def solve(
    instance: Instance,
    method: str | Callable[..., object] = "auto",
    *,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    solver: str = "highs",
    warm_start: Start | None = None,
    bound: str = "simple",
    progress: Callable[[Progress], object] | None = None,
    on_solution: Callable[[Solution], object] | None = None,
    gap: float | None = None,
    solver_options: Mapping[str, str | float | bool] | None = None,
    solver_log: str | os.PathLike[str] | None = None,
    stop: threading.Event | None = None,
    **parameters: object,
) -> Result:
    """Solve an instance. Ctrl-C returns the best answer so far.

    Parameters
    ----------
    instance
        The question, from `read`, `generate` or `Instance`.
    method
        A name from `mccp methods`, or a function of your own. That takes `(instance, time_limit,
        seed)` and returns an assignment.
    time_limit
        Wall-clock seconds. Without any limit, `auto` takes 10 s (30 s for a variant), or 1 s per
        1,000 clients up to 600 s, and the other methods at most 600 s.
    max_iterations
        Search steps, or a solver's nodes. The same seed and threads then give the same answer.
        `auto` takes roughly 10,000 steps in a second.
    seed
        For the choices that are made by chance.
    threads
        Defaults to the cores available, up to 8.
    solver
        "highs", "scip", "gurobi", or "native", which gives a reduced problem to our own search.
    warm_start
        "greedy", "em", "cs", "sa", "auto", a function, a result, a file of a plan, or an
        assignment. Without one, `auto` and `exact` start from the instance's `current` plan.
        `auto`, `exact`, `sa` and `cs` repair one that breaks a rule, or has -1 for some clients.
    bound
        "simple", "lagrangian" or "lp". `auto` and `exact` compute the Lagrangian one anyway.
    progress
        Called with (seconds, objective, lower_bound) whenever one of the last two improves.
    on_solution
        Called with each verified solution that is the best so far; it has `assignment` and
        `objective`. Returning True stops the run. So does an exception in either callback, which
        becomes a warning in the result. With a goal, or without p, a plan that is better in that
        aim is better, even if it costs more.
    gap
        Stop once the certified gap is at most this fraction.
    solver_options, solver_log
        Options by the solver's own names, and a file for its log.
    stop
        An event that any thread may set. The best plan so far then comes back, as after Ctrl-C.
    **parameters
        The method's own, such as `alpha`, `gamma` and `reduction`.

    Returns
    -------
    Result
        Also where there is no plan: `status` and `message` then say why.

    Raises
    ------
    InputError
        If an argument is wrong, or the method cannot keep one of the instance's rules.

    Notes
    -----
    Callbacks are called one at a time and in order, perhaps from a worker thread, while other
    workers go on. Solves in different threads have their own clocks.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> result = solve(instance, time_limit=10)
    >>> result.status, result.objective
    ('optimal', 3.0)
    """
    if not isinstance(instance, Instance):
        raise InputError("solve takes an Instance; get one from mccp.read or mccp.Instance.")
    options = {
        "on_solution": on_solution,
        "gap": gap,
        "solver_options": solver_options,
        "solver_log": solver_log,
        "stop": stop,
    }
    ensure_no_clash(method, (name for name, value in options.items() if value is not None))
    if not (stop is None or hasattr(stop, "is_set")):
        raise InputError("stop must be a threading.Event.")
    watchers = Watchers(progress, on_solution)
    if not all(callback is None or callable(callback) for callback in watchers):
        raise InputError("progress and on_solution must be functions.")
    request = Request(
        method, parameters, time_limit, max_iterations, seed, threads, solver, warm_start, bound,
        gap=gap, solver_options=solver_options, solver_log=solver_log,
    )  # fmt: skip
    return solve_request(request, instance, Budget(stop=Stop(stop, OUTER_STOP.get())), watchers)


def solve_request(
    request: Request, instance: Instance, clock: Budget, watchers: Watchers | None = None,
    known: Ints | Solution | None = None,
) -> Result:  # fmt: skip
    """Solve on a clock that may have been started earlier, before the instance was read.

    A goal goes on from the plan `known`, if that keeps the rules.
    """
    method, settings = request.validated()
    bounding.ensure_bound_applies(request.bound, instance)
    run = _new_run(request, instance, clock, watchers or Watchers())
    method.ensure_keeps(run.plain.instance, plugin_name(request.method))
    method.ensure_pursues(instance, plugin_name(request.method))
    if method.uses_solver and request.chosen_solver().is_native:
        find_method("auto").ensure_keeps(run.plain.instance, "the solver native")
    if run.solver.log is not None:
        write_text(Path(run.solver.log), "")
    course: Callable[..., None] = _solve_plain
    if isinstance(run, BesideExisting):
        course = partial(solve_beside_existing, _solve_plain)
    if instance.variant is not None:
        from mccp.methods.variants.solving import solve_variant, variant_run  # they import Pyomo

        run, course = variant_run(run, request, settings), solve_variant
    try:
        with (
            stopping_on((signal.SIGINT,), clock.stop),
            before_compiling(partial(compile_for, run.plain, request, method, settings)),
        ):
            course(run, request, method, settings, known)
            explain_failure(run, may_search=request.method in OWN_SEARCHES)
    except KeyboardInterrupt:
        clock.stop.set()
    except MemoryError:
        run.details["out_of_memory"] = True
        run.warn("Memory ran out; this is the best verified answer before that.")
    if interrupted := clock.stop.is_set():
        run.warn("Interrupted; this is the best verified answer so far.")
        close_idle()
    return conclude(run, request, method, settings, instance.fingerprint(), interrupted)


def best_bound(instance: Instance, seconds: float) -> Result:
    """Spend the time on the bound. A short search comes first, to guide its steps."""
    is_plain = not (instance.variant or instance.is_network or instance.centres.existing)
    if aims_of(instance) or not is_plain:
        return solve_request(Request(time_limit=seconds, threads=1), instance, Budget())
    request = Request(parameters={"prove": False, "recombine": False})
    (method, settings), run = request.validated(), Run(instance, whole := Budget(seconds))
    if prepare(run):
        bounding.simple_bounds(run)
        most = _AIM_SECONDS + _AIM_SECONDS_PER_CLIENT * instance.n_clients
        run.budget = whole.share(_AIM_SHARE, most)
        method.function_for(run.instance)(run, settings)
        run.budget = whole
        bounding.lagrangian_bound(run, whole)
    return conclude(run, request, method, settings, instance.fingerprint(), interrupted=False)


def _new_run(request: Request, instance: Instance, clock: Budget, watchers: Watchers) -> Run:
    seconds = request.seconds_for(instance)
    seconds -= min(_MOST_CHECK_SHARE * seconds, _CHECK_SECONDS_PER_CLIENT * instance.n_clients)
    iterations = None if request.max_iterations is None else int(request.max_iterations)
    budget, solver = (
        Budget(seconds, iterations, clock.started, Stop(clock.stop)),
        request.chosen_solver(),
    )
    watchers = watchers._replace(gap=request.gap)
    kind = BesideExisting if instance.centres.existing and not is_plugin(request.method) else Run
    return kind(instance, budget, int(request.seed), request.thread_count(), solver, watchers)


def _solve_plain(
    run: Run, request: Request, method: Method, settings: Parameters, known: Ints | Solution | None
) -> None:
    if is_plugin(request.method):
        _solve_by_plugin(run, request, method, settings)
    else:
        _solve(run, request, method, settings, known)
    if not run.instance.is_network:
        note_forced_service(run)
        note_corridors(run)


def _solve(
    run: Run, request: Request, method: Method, settings: Parameters, known: Ints | Solution | None
) -> None:
    start = loaded_start(run, request.warm_start)
    if not prepare(run):
        return
    if run.question.is_network:
        _solve_network(run, request, method, settings, start, known)
        return
    if request.method in OWN_SEARCHES:
        start_cold(run, request, method, settings)
    if request.method in OWN_SEARCHES and start is None:
        plain = request._replace(method="auto", bound="simple"), find_method("auto")
        own = Auto.parse("auto", dict(settings) | {"keep_tree": False})
        solve_promising_sites(run, lambda inner: _solve_prepared(inner, *plain, own, None, known))
    _solve_prepared(run, request, method, settings, start, known)


def _solve_prepared(
    run: Run, request: Request, method: Method, settings: Parameters, start: Any,
    known: Ints | Solution | None,
) -> None:  # fmt: skip
    question, plan = run.question, getattr(start, "assignment", start)
    has_goal = bool(aims_of(question))
    offer_plan(run, known)
    offer_plan(run, question.current if has_goal and question.today.is_given else None)
    is_taken = (
        has_goal and not isinstance(plan, str) and not callable(plan) and offer_plan(run, plan)
    )
    if (goals := pursue_goals(run, method.engine is MODEL)) is None:
        return
    found_by_goals = run.objective
    if is_taken and run.best and not evaluate(run.instance, plan).feasible:
        start = run.best.assignment  # the goal has improved on it
    bounding.simple_bounds(run)
    try:
        _serve_all_that_fit(run)  # now too, so that the cost is proven for what will be served
        make_start(run, start, method, settings)
        for goal in goals:
            goal.settle()
        _run_method_and_bound(run, request, method, settings)
        _serve_all_that_fit(run)
    finally:
        for goal in goals:
            goal.settle()
    if has_goal and request.method not in OWN_SEARCHES:
        _name_help(run, has_improved=run.objective < found_by_goals)
    undo_idle_moves(run, by_search=method.engine is ANNEALING)


def _solve_network(
    run: Run, request: Request, method: Method, settings: Parameters, start: Any,
    known: Ints | Solution | None,
) -> None:  # fmt: skip
    if pursue_goals(run, by_model=False) is None:
        return
    found_by_goals = run.objective
    bounding.simple_bounds(run)
    offer_plan(run, known)
    is_behind_goal = bool(run.proofs) and not (isinstance(start, str) or callable(start))
    make_start(
        run, start, method._replace(repairs_start=True) if is_behind_goal else method, settings
    )
    _run_method_and_bound(run, request, method, settings)
    with_few_splits(run)
    if run.proofs and request.method not in OWN_SEARCHES:
        _name_help(run, has_improved=run.objective < found_by_goals)


def _name_help(run: Run, has_improved: bool) -> None:
    """Say what the named method owes to our own search for the goal."""
    share = "settled the goal" if has_improved else "settled the goal, and found this plan"
    run.details["help"] = f"mccp's own search {share}"


def _solve_by_plugin(run: Run, request: Request, method: Method, settings: Parameters) -> None:
    """A user's function gets the question as it was asked, and only its own answers count."""
    question, helper = run.instance, run.alone()
    if not prepare(helper) and helper.impossible:
        run.impossible = helper.impossible
        return
    start = loaded_start(run, request.warm_start)
    run.restate(
        with_estimate_of_p(question, helper.instance.p) if question.count.by_cost else question
    )
    if start is not None:
        _start_apart(run, helper, start, method, settings)
    run.aims = [partial(aim.shortfall, question) for aim in aims_of(question)]
    run.is_pursuing_goal = bool(run.aims)
    if not run.aims:
        bounding.simple_bounds(run)
    with _leaving_time_for_bound(run, request.bound != "simple"):
        method.function_for(run.instance)(run, settings)
    run.takes_offers = run.is_pursuing_goal = False
    if run.aims and run.leader is not None:
        run.narrow(as_solved(run.instance, run.leader))
        if run.instance.count.is_free:  # it opens no centre
            return
        bounding.simple_bounds(run)
    if request.bound != "simple" and not run.instance.count.is_free:
        if run.leader is not None and run.instance.sites.has_unit_costs:
            run.narrow(for_searches(run.instance))
        _add_bound(run, request)


def _start_apart(run: Run, helper: Run, start: Any, method: Method, settings: Parameters) -> None:
    """Make the start in a run of its own, so that it cannot become the answer."""
    is_ours = isinstance(start, str) and start in STARTS
    if not is_ours or pursue_goals(helper, by_model=False) is not None:
        make_start(helper, start, method, settings)
    run.start = None if helper.best is None else helper.best.assignment
    run.warnings += helper.warnings
    if "start" in helper.details:
        run.details["start"] = helper.details["start"]
    if is_ours and aims_of(run.question):
        run.details["help"] = "mccp's own search settled the goal in its start"


def _serve_all_that_fit(run: Run) -> None:
    if run.instance.may_leave_out and run.leader is not None:
        run.offer(with_all_that_fit(run.instance, run.leader.assignment))


def _run_method_and_bound(run: Run, request: Request, method: Method, settings: Parameters) -> None:
    if run.stopped_by:  # the start was good enough
        return
    has_own_bound = getattr(settings, "prove", request.method == "exact")
    needs_bound = request.bound == "lp" or (request.bound == "lagrangian" and not has_own_bound)
    with _leaving_time_for_bound(run, needs_bound):
        method.function_for(run.instance)(run, settings)
    if needs_bound:
        _add_bound(run, request)


@contextlib.contextmanager
def _leaving_time_for_bound(run: Run, is_needed: bool) -> Iterator[None]:
    whole = run.budget
    if is_needed and whole.seconds < math.inf:
        run.budget = replace(whole, seconds=whole.seconds - _BOUND_SHARE * whole.remaining())
    yield
    run.budget = whole


def _add_bound(run: Run, request: Request) -> None:
    """A plan that the bound's solver comes upon is not the method's, so it is not taken."""
    if run.impossible or run.stopped_by:
        return
    whole, took_offers, run.takes_offers = run.budget, run.takes_offers, False
    if request.bound == "lp":
        bounding.lp_bound(run, whole.share(1.0))
    else:
        is_endless = run.instance.centres.are_free and whole.iterations is None
        most = max(_LEAST_CENTROID_SECONDS, whole.elapsed()) if is_endless else math.inf
        bounding.lagrangian_bound(run, whole.share(1.0, most))
    run.takes_offers = took_offers
