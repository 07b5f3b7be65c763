"""The Pyomo model in the user's hands: to read, to add to, or to write to a file."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mccp import reductions
from mccp.methods.engines import MODEL
from mccp.methods.entry.registry import STARTS
from mccp.methods.entry.solving import Start, solve
from mccp.methods.entry.starts import default_start, plain_start, start_from_solution
from mccp.methods.papers.candidates import with_candidates
from mccp.methods.papers.reduced_models import ensure_none_safe
from mccp.methods.papers.reduction_settings import reductions_from
from mccp.methods.run import Run
from mccp.models.flows import add_flows
from mccp.models.formulation import formulate, set_aim, set_start
from mccp.models.variants import arc_lists
from mccp.models.variants.applying import blaming, with_variant
from mccp.problem.aims import Aim, ensure_cost_comes_first, ensure_variant_has_no_goal, first_aim
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.quantities import Quantities
from mccp.problem.result import Result
from mccp.problem.transformations import with_any_p, without_variant
from mccp.reductions.around import with_split_clients_free
from mccp.reductions.base import Reductions, reduce_arcs
from mccp.reductions.ranking import k_nearest
from mccp.runtime.budget import Budget

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

_NOT_SAFE = (
    "safe() keeps the best solutions of the model as it is built. Once you add rows or change the "
    "objective, it may have dropped arcs that your optimum needs."
)
_REPAIR_STEPS_PER_CLIENT = 3000
_START_STEPS_PER_CLIENT = 30  # steps and not seconds, so that the same seed gives the same model


class Origin(NamedTuple):
    instance: Instance
    has_start: bool


def build_model(
    instance: Instance,
    *,
    alpha: float | None = None,
    gamma: float | None = None,
    warm_start: Start | None = None,
    reduction: Reductions | None = None,
    seed: int = 0,
    goal: str | None = None,
) -> ConcreteModel:
    """Build the Pyomo model, to add to it, to write it to a file or to solve it yourself.

    Parameters
    ----------
    instance
        The question, with its variant if it has one.
    alpha, gamma
        Apply size reduction and variable fixing, with these parameters.
    warm_start
        A result, an assignment or a heuristic's name. Without it, a reduction that needs a start
        gets one as in `solve`. For CCCP the sites are the points, and then the start's centroids.
    reduction
        Further reductions, as for `solve`. `safe()` gives a warning: once you add rows, your
        optimum may need an arc that it has dropped.
    seed
        For the start, and for reductions that draw by chance.
    goal
        In place of the instance's. The active objective is then `aim`: the unserved demand, the
        longest distance, or the number of open or of closed sites.

    Returns
    -------
    pyomo.core.ConcreteModel
        It has the sets and variables that a variant sees, such as `assign[client, site]` and
        `open[site]`, and the objective `cost`. What the rules or a reduction have settled is a
        constant, so a constraint may name any arc.

    Raises
    ------
    InputError
        If the model cannot keep a rule, or would have too many arcs.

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

    instance = instance if goal is None else instance.replace(goal=goal)
    aim = _aim_of(instance)
    MODEL.ensure_keeps(instance, "the model")
    reducers = [] if alpha is None else [reductions.sr(alpha)]
    reducers += [] if gamma is None else [reductions.vf(gamma)]
    reducers += reductions_from(reduction)
    plain = without_variant(instance)
    run, target = Run(plain, Budget(), seed), instance
    if aim is not None and any(reducer.is_safe for reducer in reducers):
        raise InputError(f"the safe reduction goes by the cost, and not by the goal {aim.name}.")
    if instance.centres.are_free:
        ensure_none_safe(reducers)
    if warm_start is None:
        warm_start = default_start(plain, reducers)
    if warm_start is None and any(reducer.function is k_nearest for reducer in reducers):
        warm_start = plain_start(plain)  # nobody widens these lists, so they need a plan's arcs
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
    if target.count.is_free:
        target = with_any_p(target)
    arcs = reduce_arcs(target, start, reducers, run.rng).arcs
    quantities = None if run.best is None else run.best.quantities
    if quantities is not None and quantities.flows is not None:
        arcs = with_split_clients_free(target, arcs, quantities.flows)
    model = _formulated(target, arcs, start, quantities)
    if aim is not None:
        set_aim(model, target, arcs, aim.name, start)
    model._mccp_origin = Origin(instance, start is not None)
    return model


def _aim_of(instance: Instance) -> Aim | None:
    if instance.variant is not None:
        ensure_variant_has_no_goal(instance)
    if (aim := first_aim(instance)) is None:
        ensure_cost_comes_first(instance)
    return aim


def _formulated(
    instance: Instance, arcs: Arcs, start: Ints | None, quantities: Quantities | None
) -> Any:
    """A variant sees all arcs, whatever the reductions have left; or the near ones, if too many."""
    model = None
    if instance.variant is not None:
        most = max(arc_lists.MOST_WHOLE_ARCS, 2 * len(arcs))
        seen = arc_lists.every_arc(instance, np.inf if instance.is_network else most)
        if seen is None:
            near = arc_lists.near_pairs(instance, instance.current if start is None else start)
            seen = arc_lists.arcs_with(instance, (arcs.client, arcs.site), *near)
        model = with_variant(instance, seen).model
    with blaming(instance):  # if it has taken the name of one of our rows
        model = formulate(instance, arcs, model)
        if start is not None:
            set_start(model, start, quantities)
        if instance.contiguous:
            add_flows(model, instance, start)
    model._guards_names = False
    return model


def found_start(instance: Instance, name: str, seed: int, quietly: bool = False) -> Ints | Result:
    """Run a heuristic by its name. A variant's model repairs the plan."""
    if instance.variant is not None:
        return _repaired(
            instance, found_start(without_variant(instance), name, seed, quietly), seed
        )
    if instance.is_network and name != "auto":
        return _repaired(instance, name, seed)
    if instance.goals.has_other_aim:
        name = "auto"  # the others only lower the cost
    options: dict[str, Any] = {"prove": False} if name == "auto" else {}
    steps = _START_STEPS_PER_CLIENT * instance.n_clients
    found = solve(instance, name, max_iterations=steps, seed=seed, threads=1, **options)
    if found.assignment is None and name != "auto":
        if not quietly:
            warnings.warn(f"The start '{name}' found no solution, so auto made one.", stacklevel=3)
        return found_start(instance, "auto", seed)
    if found.assignment is None:
        raise InputError(f"no start was found; give warm_start. {found.message}")
    return found if instance.is_network else found.assignment


def _repaired(instance: Instance, plan: Any, seed: int) -> Ints | Result:
    steps = _REPAIR_STEPS_PER_CLIENT * instance.n_clients
    found = solve(
        instance, warm_start=plan, seed=seed, max_iterations=steps, on_solution=lambda _: True
    )
    if found.assignment is None:
        return plan
    return found if instance.is_network else found.assignment
