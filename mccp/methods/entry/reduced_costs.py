"""The Lagrangian bound in a user's hands, for reductions of their own."""

from __future__ import annotations

from typing import Any

from mccp.bounds.reduced_costs import ReducedCosts
from mccp.bounds.root import reduced_costs_against
from mccp.methods.entry.solving import Start, solve
from mccp.problem.aims import ensure_cost_comes_first
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.reshaping import for_searches
from mccp.problem.solution import Solution, evaluate
from mccp.problem.transformations import without_variant
from mccp.reductions.features import Features
from mccp.runtime.budget import Budget

_SEARCH_STEPS_PER_CLIENT = 30  # the bound needs only a fair solution to aim at


def lagrangian_bound(
    instance: Instance, start: Start | None = None, *, time_limit: float | None = None
) -> ReducedCosts:
    """Compute the Lagrangian bound, and what it proves about single sites and arcs.

    Parameters
    ----------
    instance
        A CPMP or an MCCP.
    start
        A plan, whose cost sets the length of the ascent's steps. Without one, a short search comes
        first.
    time_limit
        Seconds. Without it, the ascent runs until it converges.

    Returns
    -------
    ReducedCosts

    Raises
    ------
    InputError
        If the instance has free centres, a goal, a variant or a network, or no plan is found.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> costs = lagrangian_bound(instance)
    >>> round(costs.bound, 3), bool(costs.with_arc(0, 2) > 3)
    (3.0, True)
    """
    if instance.variant is not None:
        raise InputError(
            "this bound is for the plain problem, and need not hold for a variant. For a ranking, "
            "give it instance.replace(variant=None)."
        )
    instance = for_searches(instance)
    return reduced_costs_against(instance, *_aim(instance, start, time_limit))


def features(
    instance: Instance, start: Start | None = None, *, time_limit: float | None = None
) -> Features:
    """Describe sites and arcs by numbers that do not depend on the instance's scale or size.

    They rest on the Lagrangian bound of the plain problem, and know of no variant.

    Parameters
    ----------
    instance, start, time_limit
        As for `lagrangian_bound`.

    Returns
    -------
    Features

    Raises
    ------
    InputError
        If the instance has free centres, a goal or a network, or no plan is found.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> features(instance).of_sites().shape
    (4, 5)
    """
    instance = for_searches(without_variant(instance))
    return Features(instance, *_aim(instance, start, time_limit))


def _aim(
    instance: Instance, start: Start | None, time_limit: float | None
) -> tuple[Solution, Budget]:
    """A solution for the ascent to aim at, and the time that is left for it."""
    if instance.centres.are_free:
        raise InputError(
            f"{instance.problem} has no sites, so it has no reduced costs; use cpmp or mccp."
        )
    ensure_cost_comes_first(instance)
    if instance.is_network:
        raise InputError(
            "these reduced costs are for whole clients, with no plants or service levels."
        )
    steps = _SEARCH_STEPS_PER_CLIENT * instance.n_clients if start is None else 1
    limits: dict[str, Any] = {"max_iterations": steps, "time_limit": time_limit, "threads": 1}
    aim = solve(instance, warm_start=start, prove=False, recombine=False, **limits)
    if aim.assignment is None:
        raise InputError(f"the bound needs a solution to aim at: {aim.message}")
    budget = Budget() if time_limit is None else Budget(time_limit - aim.seconds)
    return evaluate(instance, aim.assignment), budget
