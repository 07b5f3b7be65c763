"""Reductions: functions from (instance, arcs, start) to the arcs that are kept and fixed.

A list of them is applied in order, so `[sr(0.2), vf(0.25)]` is the MCCP paper's HSRVF.

Examples
--------
>>> import mccp
>>> instance = mccp.Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
>>> result = mccp.solve(instance, "milp", warm_start="greedy", reduction=[sr(0.3), vf(0.25)])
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
    """Size reduction: keep the start's arcs, and those up to `alpha` times the longest distance."""
    parameters = {"alpha": _share("alpha", alpha, positive=True)}
    return Reduction(
        "sr", paper.size_reduction, parameters, filter=arc_by_arc(paper.size_reduction)
    )


def grsr(alpha: float = 0.1, capped: bool = False) -> Reduction:
    """As `sr`, but a longer arc stays with a chance that falls to 0 at the longest.

    With `capped`, the longer arcs stop at alpha / 2 of all arcs, as in the authors' program.
    """
    parameters = {"alpha": _share("alpha", alpha, positive=True)}
    parameters |= {"capped": True} if capped else {}
    return Reduction(
        "grsr", paper.randomised_size_reduction, parameters, filter=paper.randomised_filter
    )


def vf(gamma: float = 0.25) -> Reduction:
    """Variable fixing: fix the start's shortest arcs, for the share `gamma` of the clients."""
    parameters = {"gamma": _share("gamma", gamma)}
    return Reduction("vf", paper.variable_fixing, parameters, "greedy", filter=paper.fixing_filter)


def nearest(k: int = 5) -> Reduction:
    """Keep each client's `k` nearest sites, and the start's arcs.

    In `solve`, a client also has a way out, and its list is doubled whenever it takes that.
    """
    return Reduction(
        "nearest", ranking.k_nearest, {"k": _count("k", k)}, filter=arc_by_arc(ranking.k_nearest)
    )


def learned(model: str | os.PathLike[str], k: int = 5) -> Reduction:
    """Keep the start's arcs, and each client's `k` best by a model file from `mccp learn`.

    In `solve`, a client has a way out, as with `nearest`.
    """
    from mccp.reductions.learning import learned_filter, learned_reduction, load_model

    if not isinstance(model, str | os.PathLike):
        raise InputError(f"learned takes the path of a file from `mccp learn`, not {model!r}.")
    parameters = {"model": os.fspath(model), "k": _count("k", k)}
    load_model(model)  # a bad file fails now, and not after the start has been made
    return Reduction("learned", learned_reduction, parameters, "greedy", filter=learned_filter)


def safe() -> Reduction:
    """Drop the arcs that the Lagrangian bound shows to be in no solution better than the start."""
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
