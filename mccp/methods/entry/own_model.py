"""The Pyomo model in the user's hands: to read, to add to, or to write to a file."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from mccp import reductions
from mccp.methods.engines import MODEL
from mccp.methods.entry.registry import STARTS
from mccp.methods.entry.solving import solve
from mccp.methods.entry.starts import default_start, plain_start, start_from_solution
from mccp.methods.papers.candidates import with_candidates
from mccp.methods.papers.reduced_models import ensure_none_safe
from mccp.methods.papers.reduction_settings import reductions_from
from mccp.methods.run import Run
from mccp.models.flows import add_flows
from mccp.models.formulation import formulate, set_start
from mccp.problem.aims import ensure_cost_comes_first
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.reductions.base import reduce_arcs
from mccp.reductions.ranking import k_nearest
from mccp.runtime.budget import Budget

_NOT_SAFE = (
    "safe() keeps the best solutions of the model as it is built. Once you add rows or change the "
    "objective, it may have dropped arcs that your optimum needs."
)
_START_STEPS_PER_CLIENT = 30  # steps and not seconds, so that the same seed gives the same model


class Origin(NamedTuple):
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
    result, an assignment or a heuristic's name; without it, a reduction that needs a start gets one
    as in `solve`. `reduction` is a list of further ones, as for `solve`, and `seed` is
    for those that draw by chance. For CCCP the sites are the points, then the start's centroids.

    Examples
    --------
    >>> import mccp, pyomo.environ as pyo
    >>> instance = Instance(points=[[0, 0], [1, 0], [3, 0]], capacity=3, p=1)
    >>> model = build_model(instance)
    >>> model.not_the_middle = pyo.Constraint(expr=model.open[1] == 0)
    >>> mccp.solve_model(model).objective
    4.0
    """
    import pyomo.environ  # noqa: F401  (registers the LP and MPS writers)

    ensure_cost_comes_first(instance)
    MODEL.ensure_keeps(instance, "the model")
    reducers = [] if alpha is None else [reductions.sr(alpha)]
    reducers += [] if gamma is None else [reductions.vf(gamma)]
    reducers += reductions_from(reduction)
    run, target = Run(instance, Budget(), seed), instance
    if instance.centres.are_free:
        ensure_none_safe(reducers)
    if warm_start is None:
        warm_start = default_start(instance, reducers)
    if warm_start is None and any(reducer.function is k_nearest for reducer in reducers):
        warm_start = plain_start(instance)  # nobody widens these lists, so they need a plan's arcs
    if isinstance(warm_start, str) and warm_start in STARTS:
        warm_start = found_start(instance, warm_start, seed)
    if warm_start is not None:
        start_from_solution(run, warm_start)
    if any(reducer.is_safe for reducer in reducers):
        warnings.warn(_NOT_SAFE, stacklevel=2)
    start = None if run.best is None else run.best.assignment
    if instance.centres.are_free:
        target = with_candidates(instance, [] if start is None else [start])
        start = None if start is None else np.where(start < 0, start, instance.n_clients + start)
    model = formulate(target, reduce_arcs(target, start, reducers, run.rng).arcs)
    if start is not None:
        set_start(model, start)
    if target.contiguous:
        add_flows(model, target, start)
    model._mccp_origin = Origin(instance, start is not None)
    return model


def found_start(instance: Instance, name: str, seed: int, quietly: bool = False) -> Ints:
    options: dict[str, Any] = {"prove": False} if name == "auto" else {}
    steps = _START_STEPS_PER_CLIENT * instance.n_clients
    found = solve(instance, name, max_iterations=steps, seed=seed, threads=1, **options)
    if found.assignment is None and name != "auto":
        if not quietly:
            warnings.warn(f"The start '{name}' found no solution, so auto made one.", stacklevel=3)
        return found_start(instance, "auto", seed)
    if found.assignment is None:
        raise InputError(f"no start was found; give warm_start. {found.message}")
    return found.assignment
