"""The volume algorithm (Barahona and Anbil 2000): ascent along an averaged subgradient."""

from collections.abc import Callable

import numpy as np

from mccp.problem.arrays import Floats
from mccp.runtime.budget import Budget

# The step, as a share of the way to the target. It grows after a success along the averaged
# direction, and shrinks after `patience` failures, as in the paper.
_FIRST_STEP, _SMALLEST_STEP, _LARGEST_STEP = 0.04, 2e-5, 2.0
_STEP_GROWTH, _STEP_CUT = 1.02, 0.66
_LEAST_WAY = 0.002  # of the target, so that steps do not vanish just before a proof
# The most weight of a new subgradient in the average. It halves whenever a stretch of steps closes
# less than `_STALL` of the gap, and the ascent ends once it is below the last.
_FIRST_WEIGHT, _LAST_WEIGHT, _STALL = 0.1, 0.01, 0.01
_STRETCH, _STRETCH_PER_PATIENCE = 50, 10
# From multipliers to the dual function's value and a subgradient.
Oracle = Callable[[Floats], tuple[float, Floats]]


def ascend(
    oracle: Oracle,
    multipliers: Floats,
    ceiling: Floats | float,
    target: float,
    enough: float,
    budget: Budget,
    patience: int = 10,
    overtime: Budget | None = None,
) -> tuple[float, Floats]:
    """The best value found, and its multipliers, none of them above `ceiling`.

    `target` is an estimate from above, which sets the steps. The ascent ends at `enough`,
    when the steps have died down, or with the budget, whose iterations are calls of `oracle`.
    With `overtime`, both budgets must have ended.
    """
    best = np.minimum(multipliers, ceiling)
    highest, direction = oracle(best)
    step_size, memory, misses, done, checkpoint = _FIRST_STEP, _FIRST_WEIGHT, 0, 0, highest
    while highest < enough and step_size > _SMALLEST_STEP:
        if min(budget.progress(done), (overtime or budget).progress(done)) >= 1:
            break
        free = np.where((best >= ceiling) & (direction > 0), 0.0, direction)
        length = float((free * free).sum())
        if length < 1e-14:
            break
        distance = max(target - highest, _LEAST_WAY * abs(target))
        trial = np.minimum(best + step_size * distance / length * free, ceiling)
        value, slope = oracle(trial)
        change = slope - direction
        shortest = -float((direction * change).sum()) / max(float((change * change).sum()), 1e-300)
        # The first subgradients are far off, and a plain mean forgets them sooner.
        blend = max(1 / (done + 3), min(memory, max(shortest, memory / 10)))
        direction = direction + blend * change
        if value > highest:
            if float((slope * direction).sum()) >= 0:
                step_size = min(_LARGEST_STEP, step_size * _STEP_GROWTH)
            highest, best, misses = value, trial, 0
        elif (misses := misses + 1) >= patience:
            step_size, misses = step_size * _STEP_CUT, 0
        if (done := done + 1) % (_STRETCH + _STRETCH_PER_PATIENCE * patience) == 0:
            if highest - checkpoint < _STALL * (target - highest):
                if memory < _LAST_WEIGHT:
                    break
                memory /= 2
            checkpoint = highest
    return highest, best
