"""A researcher's own method, start or reduction, named as module:function."""

import copy
import inspect
import math
import threading
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np

from mccp.methods.parameters import Parameters
from mccp.methods.run import Run
from mccp.problem.errors import InputError
from mccp.problem.plugins import is_plugin, load_plugin, plugin_name
from mccp.problem.quantities import Quantities
from mccp.problem.result import Result
from mccp.problem.solution import Solution

# While a user's method runs: the stop of its run, which the solves inside it obey too.
OUTER_STOP: ContextVar[threading.Event | None] = ContextVar("outer stop", default=None)


def accepts(function: Callable[..., Any], name: str) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return any(each.name == name or each.kind is each.VAR_KEYWORD for each in parameters)


def ensure_no_clash(method: str | Callable[..., Any], options: Iterable[str]) -> None:
    """An option of mccp's never reaches a user's function, so that must not wait for it."""
    if not is_plugin(method):
        return
    for name in sorted(inspect.signature(load_plugin(method)).parameters.keys() & set(options)):
        raise InputError(
            f"{name} is an option of mccp, and also a parameter of {plugin_name(method)}; rename "
            "that parameter."
        )


def run_plugin(plugin: str | Callable[..., Any], run: Run, settings: Parameters) -> None:
    """Call a user's method, and offer the assignments that it reports and returns."""
    seed, seconds = int(run.rng.integers(2**30)), run.budget.remaining()
    function, given = load_plugin(plugin), dict(settings)
    named = inspect.signature(function).parameters
    if run.start is not None:
        given["start"] = run.start.copy()
    elif "start" in named and named["start"].default is inspect.Parameter.empty:
        given.setdefault("start", None)
    if "report_solution" in named:
        given.setdefault("report_solution", partial(_take_answer, run))
    token = OUTER_STOP.set(run.budget.stop)
    try:
        _take_answer(run, function(run.instance, time_limit=seconds, seed=seed, **given))
    finally:
        OUTER_STOP.reset(token)


def _take_answer(run: Run, answer: Any) -> bool:
    """Verify an assignment, a solution or a result. True if the method should stop.

    It may come paired with a dictionary of the method's own figures.
    """
    if isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], Mapping):
        answer, figures = answer
        run.details["figures"] = run.details.get("figures", {}) | _storable(figures)
    assignment, earlier = getattr(answer, "assignment", answer), run.rejected
    if assignment is not None:
        # A copy, as the method may go on changing its own.
        given = answer.quantities if isinstance(answer, Result | Solution) else Quantities()
        given = copy.deepcopy(given._replace(values=given.values or None))
        run.offer(copy.copy(assignment), given)
    if run.rejected is not None and run.rejected is not earlier:
        run.details["violations"] = list(run.rejected.violations)
        run.advice = f"The answer was rejected: {run.rejected.violations[0]}."
    return run.budget.stop.is_set()


def _storable(figures: Mapping[Any, Any]) -> dict[str, Any]:
    """JSON has no NumPy types, and no infinite numbers."""
    stored: dict[str, Any] = {}
    for name, given in figures.items():
        value = given.item() if isinstance(given, np.generic) else given
        if isinstance(value, float) and not math.isfinite(value):
            value = None
        stored[str(name)] = value if isinstance(value, str | int | float | None) else str(value)
    return stored
