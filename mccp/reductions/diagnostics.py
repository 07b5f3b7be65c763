"""What a reduction loses: of a good plan's arcs, and of the optimum."""

from typing import Any

import numpy as np

from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Ints


def recall(arcs: Arcs, plan: Ints) -> float:
    """The share of the clients whom the arcs allow to do as in the plan."""
    is_allowed = plan < 0
    is_allowed[arcs.client[arcs.fixed]] = False
    is_allowed[arcs.client[arcs.used_by(plan)]] = True
    return float(is_allowed.mean())


def loss_interval(reduced: tuple[Any, Any], whole: tuple[Any, Any]) -> tuple[Any, Any]:
    """The least and the most share by which the reduced optimum is above the true one.

    Each optimum is given as (lower bound, objective): numbers or arrays, with NaN for none.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        # A variant's optimum may be negative, and then the share is of its absolute value.
        largest = np.where(whole[0] < 0, np.maximum(-whole[0], whole[1]), whole[1])
        smallest = np.where(whole[1] < 0, -whole[1], np.maximum(whole[0], 0))
        least = np.divide(reduced[0] - whole[1], largest)
        most = np.divide(reduced[1] - whole[0], smallest)
    return np.fmax(least, 0), np.where(reduced[1] <= whole[0], 0, most)
