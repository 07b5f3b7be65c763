"""`solve`: check the request, run the method, and state what is proven."""

import math
import os
import signal
from collections.abc import Callable, Mapping
from functools import cache
from importlib import metadata
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from mccp.methods.entry.fewest import choose_p, impossibility
from mccp.methods.entry.idle_sites import note_forced_service
from mccp.methods.entry.plugins import is_plugin, plugin_name
from mccp.methods.entry.registry import STARTS, Method, find_method
from mccp.methods.entry.starts import start_by_heuristic, start_from_solution
from mccp.methods.parameters import Parameters
from mccp.methods.proofs import bounding
from mccp.methods.run import Progress, Run
from mccp.models.program import SOLVERS
from mccp.models.supervisor import close_idle
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.result import Result, Status
from mccp.runtime.budget import CLOCK, Budget
from mccp.runtime.interruption import stopping_on

_MOST_DEFAULT_THREADS = 8
_PAPER_SECONDS = 600.0
_BOUND_SHARE = 0.15


class Request(NamedTuple):
    """The arguments of `solve`, but for the instance."""

    method: str | Callable[..., Any] = "auto"
    parameters: Mapping[str, Any] = {}
    time_limit: float | None = None
    max_iterations: int | None = None
    seed: int = 0
    threads: int | None = None
    solver: str = "highs"
    warm_start: Any = None
    bound: str = "simple"

    def validated(self) -> tuple[Method, Parameters]:
        method = find_method(self.method)
        settings = method.parameters.parse(plugin_name(self.method), self.parameters)
        for what, given, choices in (
            ("solver", self.solver, SOLVERS),
            ("bound", self.bound, bounding.BOUNDS),
        ):
            if given not in choices:
                raise InputError(unknown_choice(what, given, choices))
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
            raise InputError(f"time_limit is {limit!r}: it must be a positive number of seconds.")
        for what, least, most in (
            ("max_iterations", 1, 2**62),
            ("seed", 0, 2**62),
            ("threads", 1, 256),
        ):
            value = getattr(self, what)
            if (value is not None or what == "seed") and not (
                isinstance(value, Integral) and least <= int(value) <= most
            ):
                raise InputError(
                    f"{what} is {value!r}: it must be a whole number from {least} to {most}."
                )
        start = self.warm_start
        if start is not None and not method.takes_start:
            raise InputError(f"{plugin_name(self.method)} takes no warm start.")
        if isinstance(start, str) and not (
            start in STARTS or is_plugin(start) or Path(start).is_file()
        ):
            raise InputError(
                f"{unknown_choice('warm start', start, STARTS)} A result file works too."
            )
        return method, settings


def solve(
    instance: Instance,
    method: str | Callable[..., Any] = "auto",
    *,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    solver: str = "highs",
    warm_start: Any = None,
    bound: str = "simple",
    progress: Callable[[Progress], object] | None = None,
    **parameters: Any,
) -> Result:
    """Solve an instance. Ctrl-C returns the best answer so far.

    Parameters
    ----------
    method
        A name from `mccp methods`, or a function of your own.
    time_limit
        Wall-clock seconds. Without any limit, `auto` takes 10 s, or 1 s per 1,000 clients up to
        600 s, and the other methods at most 600 s.
    max_iterations
        Search steps, or a solver's nodes. The same seed and threads then give the same answer.
    threads
        Defaults to the cores available, up to 8.
    solver
        "highs" or "scip".
    warm_start
        "greedy", "em", "cs", "sa", "auto", a function, a result, its file, or an assignment.
    bound
        "simple", "lagrangian" or "lp". `auto` and `exact` compute the Lagrangian one anyway.
    progress
        Called with (seconds, objective, lower_bound) whenever one of the last two improves.
    **parameters
        The method's own, such as `alpha` and `gamma`.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> result = solve(instance, time_limit=10)
    >>> result.status, result.objective
    ('optimal', 3.0)
    """
    if not isinstance(instance, Instance):
        raise InputError("solve takes an Instance; get one from mccp.read or mccp.Instance.")
    request = Request(
        method, parameters, time_limit, max_iterations, seed, threads, solver, warm_start, bound
    )
    return solve_request(request, instance, Budget(), progress)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def time_limit_of(request: Request, instance: Instance) -> float:
    if request.time_limit is not None or request.max_iterations is not None:
        return float(request.time_limit or math.inf)
    if request.method == "auto":
        return min(_PAPER_SECONDS, max(10.0, instance.n_clients / 1000))
    return _PAPER_SECONDS


def solve_request(
    request: Request,
    instance: Instance,
    clock: Budget,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Solve on a clock that may have been started earlier, before the instance was read."""
    method, settings = request.validated()
    bounding.ensure_bound_applies(request.bound, instance.problem)
    # The last check of a large solution takes a moment, which belongs inside the limit.
    seconds = time_limit_of(request, instance)
    seconds -= min(0.1 * seconds, 3e-6 * instance.n_clients) if seconds < math.inf else 0
    iterations = None if request.max_iterations is None else int(request.max_iterations)
    budget = Budget(seconds, iterations, clock.started, clock.stop)
    threads = int(request.threads or min(available_cores(), _MOST_DEFAULT_THREADS))
    run, nearest = Run(instance, budget, int(request.seed), threads, request.solver, progress), 0.0
    try:
        with stopping_on((signal.SIGINT,), budget.stop):
            if instance.p_is_free:
                choose_p(run)
            else:
                run.impossible = impossibility(instance)
            if not (run.impossible or run.instance.p_is_free):
                nearest = bounding.simple_bounds(run)
                _start(run, request, method, settings)
                _work(run, request, method, settings)
            note_forced_service(run)
    except KeyboardInterrupt:
        budget.stop.set()
    except MemoryError:
        run.details["out_of_memory"] = True
        run.warn("Memory ran out; this is the best verified answer before that.")
    if budget.stop.is_set():
        run.warn("Interrupted; this is the best verified answer so far.")
        close_idle()
    return _conclude(run, request, method, settings, nearest, instance.fingerprint())


def best_bound(instance: Instance, seconds: float) -> Result:
    """Spend the time on the bound. A short search comes first, to guide its steps."""
    run, request = Run(instance, Budget(seconds)), Request()
    method, settings = request._replace(parameters={"prove": False, "recombine": False}).validated()
    if instance.p_is_free:
        return solve_request(request._replace(time_limit=seconds, threads=1), instance, Budget())
    run.impossible, nearest, whole = impossibility(instance), 0.0, run.budget
    if not run.impossible:
        nearest, run.budget = (
            bounding.simple_bounds(run),
            whole.share(0.3, 0.2 + instance.n_clients / 500),
        )
        method.function()(run, settings)
        run.budget = whole
        bounding.lagrangian_bound(run, whole)
    return _conclude(run, request, method, settings, nearest, instance.fingerprint())


def _start(run: Run, request: Request, method: Method, settings: Parameters) -> None:
    start = request.warm_start
    if start is None:
        start = method.default_start or ("auto" if getattr(settings, "safe", False) else None)
    if is_plugin(start) or (isinstance(start, str) and start in STARTS):
        heuristic = find_method(start)
        own = {"prove": False} if start == "auto" else {}

        def construct(inner: Run) -> Any:
            return heuristic.function()(inner, heuristic.parameters(**own))

        start_by_heuristic(
            run, plugin_name(start), construct, getattr(settings, "start_share", 0.3)
        )
    elif start is not None:
        start_from_solution(run, start)


def _work(run: Run, request: Request, method: Method, settings: Parameters) -> None:
    whole = run.budget
    extra = request.bound == "lp" or (
        request.bound == "lagrangian" and not getattr(settings, "prove", request.method == "exact")
    )
    if extra:
        seconds = whole.seconds - (
            _BOUND_SHARE * whole.remaining() if whole.seconds < math.inf else 0
        )
        run.budget = Budget(seconds, whole.iterations, whole.started, whole.stop)
    method.function()(run, settings)
    run.budget = whole
    if extra and not run.impossible:
        compute = bounding.lp_bound if request.bound == "lp" else bounding.lagrangian_bound
        compute(
            run,
            whole.share(
                1.0,
                max(2.0, whole.elapsed())
                if request.bound != "lp" and run.instance.problem == "cccp"
                else math.inf,
            ),
        )


def _conclude(
    run: Run, request: Request, method: Method, settings: Parameters, nearest: float, digest: str
) -> Result:
    objective, bound, kind = None if run.best is None else run.objective, run.bound, run.bound_kind
    status: Status = "infeasible" if run.impossible else "unknown"
    message: str | None = run.impossible or run.advice or _none_found(run)
    gap = lbd = None
    if objective is not None:
        if objective == 0:
            bound, kind = 0.0, kind or "zero"
        proven = bound is not None and run.proves(objective)
        bound = objective if proven else bound
        status = "optimal" if proven and run.details.get("fewest_p_proven", True) else "feasible"
        gap = None if bound is None else (objective - bound) / (objective or 1)
        message = None
    elif run.impossible:
        bound, kind, nearest = None, None, 0.0
    reference, reference_kind = (nearest, bounding.EQUATION_39) if nearest > 0 else (bound, kind)
    if objective is not None and reference is not None and (reference or not objective):
        lbd = max(0.0, 100 * (objective - reference) / (reference or 1))
    return Result(
        problem=run.instance.problem,
        method=plugin_name(request.method),
        status=status,
        objective=objective,
        lower_bound=bound,
        gap=gap,
        lbd=lbd,
        seconds=CLOCK.now() - run.budget.started,
        seed=int(request.seed),
        assignment=None if run.best is None else run.best.assignment,
        p=None if run.instance.p_is_free else run.instance.p,
        bound_kind=kind,
        lbd_bound=reference,
        lbd_kind=reference_kind,
        message=message,
        interrupted=run.budget.stop.is_set(),
        threads=run.threads,
        solver=request.solver if method.uses_solver else None,
        parameters={key: _storable(value) for key, value in settings},
        details=run.details,
        warnings=tuple(run.warnings),
        notes=tuple(run.notes),
        trace=tuple(run.trace),
        multipliers=run.multipliers,
        instance_hash=digest,
        versions=dict(versions()),
    )


def _storable(value: Any) -> Any:
    if callable(value):
        return plugin_name(value)
    return value if isinstance(value, str | bool | int | float | None) else repr(value)


def _none_found(run: Run) -> str:
    nearest_miss = (
        f" The last attempt failed because {run.rejected.violations[0]}." if run.rejected else ""
    )
    return (
        f"No solution was found, which does not prove that there is none.{nearest_miss} "
        "Try more time, the method auto or exact, or a larger p or capacity."
    )


@cache
def versions() -> dict[str, str]:
    names = ("mccp-solver", "highspy", "pyscipopt", "pyomo", "numba", "numpy")
    found = {}
    for name in names:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found
