"""The Pyomo model in the user's hands: get it, add to it, write it, solve it."""

import os
import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np

from mccp import reductions
from mccp.methods.engines import MODEL
from mccp.methods.entry.request import Request
from mccp.methods.entry.solving import solve_request
from mccp.methods.entry.starts import start_from_solution
from mccp.methods.papers.candidates import with_candidates
from mccp.methods.papers.reduced_models import ensure_none_safe
from mccp.methods.papers.reduction_settings import reductions_from
from mccp.methods.plugins import OUTER_STOP
from mccp.methods.run import Run
from mccp.models.flows import add_flows
from mccp.models.formulation import formulate, set_start
from mccp.models.program import Ending
from mccp.models.supervisor import Outcome, solve_program
from mccp.models.translation import Translation
from mccp.problem.arrays import Floats
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.solution import compacted
from mccp.reductions.base import reduce_arcs
from mccp.runtime.budget import Budget, Stop

_EXPLANATIONS = {
    "infeasible": "The model is infeasible: no assignment keeps all of its constraints. That "
    "proves nothing about the instance. Loosen the added constraints, or keep more arcs.",
    "unbounded": "The model is unbounded: its objective can improve without end. Give the "
    "variables that were added bounds, and check the objective's sense.",
}


class _Origin(NamedTuple):
    instance: Instance
    has_start: bool


def build_model(
    instance: Instance,
    *,
    alpha: float | None = None,
    gamma: float | None = None,
    warm_start: Any = None,
    reduction: Any = None,
    seed: int = 0,
) -> Any:
    """The Pyomo model, with binary `assign[client, site]` and `open[site]`, indexed by rows.

    An arc or a site that the rules or a reduction have settled is a constant there.
    Where clients may be left out, each that can be has a binary `unserved[client]`.
    `alpha` applies size reduction, and `gamma` variable fixing around `warm_start`, which is a
    result or an assignment. `reduction` is a list of further ones, as for `solve`, and `seed` is
    for those that draw by chance. For CCCP the sites are the points, then the start's centroids.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> instance = Instance(points=[[0, 0], [1, 0], [3, 0]], capacity=3, p=1)
    >>> model = build_model(instance)
    >>> model.not_the_middle = pyo.Constraint(expr=model.open[1] == 0)
    >>> solve_model(model).objective
    4.0
    """
    import pyomo.environ  # noqa: F401  (registers the LP and MPS writers)

    if instance.p_is_free:
        raise InputError("a model needs p; use instance.with_p().")
    if instance.allow_unserved:
        raise InputError("allow_unserved takes two steps, and a model is one; use unserved_cost.")
    MODEL.ensure_keeps(instance, "the model")
    reducers = [] if alpha is None else [reductions.sr(alpha)]
    reducers += [] if gamma is None else [reductions.vf(gamma)]
    reducers += reductions_from(reduction)
    if warm_start is None and (needy := [reducer for reducer in reducers if reducer.default_start]):
        raise InputError(f"{needy[0]!r} works on the arcs of a start; give warm_start.")
    run, target = Run(instance, Budget(), seed), instance
    if warm_start is not None:
        start_from_solution(run, warm_start)
    start = None if run.best is None else run.best.assignment
    if instance.problem == "cccp":
        ensure_none_safe(reducers)
        target = with_candidates(instance, [] if start is None else [start])
        start = None if start is None else np.where(start < 0, start, instance.n_clients + start)
    model = formulate(target, reduce_arcs(target, start, reducers, run.rng).arcs)
    if start is not None:
        set_start(model, start)
    if target.contiguous:
        add_flows(model, target, start)
    model._mccp_origin = _Origin(instance, start is not None)
    return model


def solve_model(
    model: Any,
    *,
    solver: str = "highs",
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    solver_options: Mapping[str, Any] | None = None,
    solver_log: str | os.PathLike[str] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Solve a model from `build_model`, with whatever linear constraints were added to it.

    `status` and `lower_bound` still speak of the original instance. How the solver ended on
    this model is in `details`: `model_status`, `model_bound` and `model_nodes`.
    """
    origin = getattr(model, "_mccp_origin", None)
    if origin is None:
        raise InputError("solve_model takes a model from mccp.build_model.")
    clock, details = Budget(stop=Stop(stop, OUTER_STOP.get())), Outcome("infeasible").details()
    translation = Translation(model, origin.has_start, edited=True)

    def own_model(instance: Instance, time_limit: float, seed: int) -> Any:
        answers: list[Floats] = []
        if translation.program is not None:
            run = Run(
                instance,
                Budget(time_limit, stop=clock.stop),
                seed,
                threads or 1,
                request.chosen_solver(),
            )
            outcome = solve_program(translation.program, run.options(), run.budget, answers.append)
            details.update(outcome.details(translation.sign))
            details["model_status"] = outcome.fault or outcome.ending
        if not answers or details["model_status"] == "unbounded":
            return None
        for variable, value in zip(translation.variables, answers[-1], strict=True):
            variable.set_value(
                round(value) if variable.is_integer() else value, skip_validation=True
            )
        assignment = translation.arcs.assignment(answers[-1])
        return compacted(assignment) if instance.problem == "cccp" else assignment

    request = Request(
        own_model,
        {},
        time_limit,
        None,
        seed,
        threads,
        solver,
        solver_options=solver_options,
        solver_log=solver_log,
    )
    result = solve_request(request, origin.instance, clock)
    ending = details["model_status"]
    failed = ending not in get_args(Ending)
    if result.status == "unknown" and (failed or ending in _EXPLANATIONS):
        result = replace(result, message=_EXPLANATIONS.get(ending, ending))
    warnings = result.warnings + (ending,) * failed
    return replace(
        result,
        method="own model",
        solver=solver,
        details=result.details | details,
        warnings=warnings,
    )
