"""Reductions: functions from (instance, arcs, start) to the arcs that are kept and fixed.

A list of them is applied in order, so `[sr(0.2), vf(0.25)]` is the MCCP paper's HSRVF.

Examples
--------
>>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
>>> result = solve(instance, "milp", warm_start="greedy", reduction=[sr(0.3), vf(0.25)])
>>> result.objective, result.parameters["reduction"]
(3.0, 'sr(alpha=0.3) + vf(gamma=0.25)')
"""

import os
from numbers import Integral, Real

from mccp.problem.errors import InputError
from mccp.reductions import paper, ranking
from mccp.reductions.base import Reduction, arc_by_arc

__all__ = ["grsr", "learned", "nearest", "safe", "sr", "vf"]


def sr(alpha: float = 0.2) -> Reduction:
    """Size reduction: keep the short arcs, and the start's.

    Parameters
    ----------
    alpha
        The longest arc to keep, as a share of the longest distance.

    Returns
    -------
    Reduction

    Raises
    ------
    InputError
        If `alpha` is not above 0 and at most 1.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> solve(instance, "milp", reduction=sr(0.3)).details["arcs_kept"]
    8
    """
    parameters = {"alpha": _share("alpha", alpha, positive=True)}
    return Reduction(
        "sr", paper.size_reduction, parameters, filter=arc_by_arc(paper.size_reduction)
    )


def grsr(alpha: float = 0.1, capped: bool = False) -> Reduction:
    """Greedy randomised size reduction: keep the short arcs, the start's, and others by chance.

    Parameters
    ----------
    alpha
        As for `sr`. A longer arc stays with a chance that falls to 0 at the longest.
    capped
        Stop taking longer arcs at alpha / 2 of all arcs, as the authors' program does.

    Returns
    -------
    Reduction

    Raises
    ------
    InputError
        If `alpha` is not above 0 and at most 1.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> solve(instance, "milp", reduction=grsr(0.3)).objective
    3.0
    """
    parameters = {"alpha": _share("alpha", alpha, positive=True)}
    parameters |= {"capped": True} if capped else {}
    return Reduction(
        "grsr", paper.randomised_size_reduction, parameters, filter=paper.randomised_filter
    )


def vf(gamma: float = 0.25) -> Reduction:
    """Variable fixing: fix the start's shortest arcs. Without a start, it takes the greedy's.

    Parameters
    ----------
    gamma
        The share of the clients whose arcs are fixed.

    Returns
    -------
    Reduction

    Raises
    ------
    InputError
        If `gamma` is not from 0 to 1.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> solve(instance, "milp", reduction=vf(1)).details["arcs_fixed"]
    4
    """
    parameters = {"gamma": _share("gamma", gamma)}
    return Reduction("vf", paper.variable_fixing, parameters, "greedy", filter=paper.fixing_filter)


def nearest(k: int = 5) -> Reduction:
    """Keep each client's nearest sites, and the start's arcs.

    In `solve`, a client also has a way out, and its list is doubled whenever it takes that.

    Parameters
    ----------
    k
        The sites for each client.

    Returns
    -------
    Reduction

    Raises
    ------
    InputError
        If `k` is not a whole number of at least 1.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> solve(instance, "milp", reduction=nearest(2)).details["arcs_kept"]
    8
    """
    return Reduction(
        "nearest", ranking.k_nearest, {"k": _count("k", k)}, filter=arc_by_arc(ranking.k_nearest)
    )


def learned(model: str | os.PathLike[str], k: int = 5) -> Reduction:
    """Keep each client's best arcs by a trained model, and the start's arcs.

    In `solve`, a client has a way out, as with `nearest`.

    Parameters
    ----------
    model
        A file from `mccp learn` or `Experiment.learn`.
    k
        The arcs for each client.

    Returns
    -------
    Reduction

    Raises
    ------
    InputError
        If the file is no such model.

    Examples
    --------
    >>> load_experiment("runs/first").learn("arcs.json")
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> solve(instance, "milp", reduction=learned("arcs.json", k=2)).objective
    3.0
    """
    from mccp.reductions.learning import learned_filter, learned_reduction, load_model

    if not isinstance(model, str | os.PathLike):
        raise InputError(f"learned takes the path of a file from `mccp learn`, not {model!r}.")
    parameters = {"model": os.fspath(model), "k": _count("k", k)}
    load_model(model)  # a bad file fails now, and not after the start has been made
    return Reduction("learned", learned_reduction, parameters, "greedy", filter=learned_filter)


def safe() -> Reduction:
    """Drop the arcs that the Lagrangian bound shows to be in no plan better than the start.

    So the result can still be `optimal`. Without a start, it takes that of `auto`.

    Returns
    -------
    Reduction

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> solve(instance, "milp", reduction=safe()).status
    'optimal'
    """
    from mccp.reductions.reduced_costs import bound_and_reduce

    return Reduction("safe", bound_and_reduce, default_start="auto", is_safe=True)


def _count(name: str, value: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or not 1 <= value <= 2**31:
        raise InputError(f"{name} is {value!r}: it must be a whole number, at least 1.")
    return int(value)


def _share(name: str, value: float, positive: bool = False) -> float:
    if not (isinstance(value, Real) and 0 <= value <= 1) or (positive and value == 0):
        least = "above 0" if positive else "at least 0"
        raise InputError(f"{name} is {value!r}: it must be {least}, and at most 1.")
    return float(value)
