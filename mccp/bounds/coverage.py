"""Lagrangian bounds for covering. A matrix has a row for each site, and a column for each group.

A group's multiplier is what covering it is worth, and a site earns those of the groups it reaches.
"""

import math

import numpy as np
from scipy import sparse

from mccp.bounds.relaxation import ROUNDING
from mccp.bounds.volume import ascend
from mccp.problem.arrays import Flags, Floats
from mccp.runtime.budget import Budget
from mccp.verify.knapsacks import best_price

_PATIENCE, _MOST_STEPS = 30, 3000
_ROUNDING = 100 * ROUNDING


def least_lost(
    matrix: sparse.csr_array, weight: Floats, required: Flags, p: int, known: float, budget: Budget
) -> float:
    """A weight that any p sites leave uncovered. `known` is what some p sites leave."""
    matrix, count = matrix.astype(np.float64), min(p, matrix.shape[0])

    def oracle(worth: Floats) -> tuple[float, Floats]:
        earned = matrix @ worth
        chosen = np.argpartition(-np.where(required, math.inf, earned), count - 1)[:count]
        value = worth.sum() * (1 - _ROUNDING) - earned[chosen].sum()
        return float(value), 1 - matrix[chosen].sum(axis=0)

    if not (matrix.nnz and known > 0):
        return 0.0
    steps = budget.limited_to(_MOST_STEPS)
    return max(0.0, ascend(oracle, weight / 2, weight, known, known, steps, _PATIENCE, weight)[0])


def fewest_sites(
    matrix: sparse.csr_array,
    weight: Floats,
    required: Flags,
    spared: float,
    known: int,
    budget: Budget,
) -> int:
    """A number of sites below which more than the weight `spared` is uncovered.

    The ascent ends once it reaches `known`.
    """
    matrix = matrix.astype(np.float64)

    def oracle(worth: Floats) -> tuple[float, Floats]:
        cost = 1 - matrix @ worth
        chosen = np.flatnonzero(required | (cost < 0))
        value, slope = (
            worth.sum() * (1 - _ROUNDING) + cost[chosen].sum(),
            1 - matrix[chosen].sum(axis=0),
        )
        if spared > 0:  # the groups that are worth most for their weight stay uncovered
            price = best_price(worth[None], weight, np.array([spared]))[0]
            gain = np.maximum(0, worth - price * weight)
            value, slope = value - price * spared - gain.sum(), slope - (gain > 0)
        return float(value), slope

    if not matrix.nnz:
        return int(required.sum())
    # Each group shares the largest site in its reach with that site's other groups.
    share = (
        sparse.csr_array(matrix.multiply((matrix @ weight)[:, None])).max(axis=0).toarray().ravel()
    )
    guess, steps = weight / share.clip(1e-300), budget.limited_to(_MOST_STEPS)
    bound = ascend(
        oracle, guess, math.inf, known, known - 1 + 1e-4, steps, _PATIENCE, np.sqrt(weight)
    )[0]
    return max(int(required.sum()), math.ceil(bound - 1e-6))
