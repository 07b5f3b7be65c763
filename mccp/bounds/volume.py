"""The volume algorithm (Barahona and Anbil 2000): ascent along an averaged subgradient."""

from collections.abc import Callable

import numpy as np

from mccp.problem.arrays import Floats
from mccp.runtime.budget import Budget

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
) -> tuple[float, Floats]:
    """The best value found, and its multipliers, none of them above `ceiling`.

    `target` is an estimate from above, which sets the steps. The ascent ends at `enough`,
    when the steps have died down, or with the budget, whose iterations are calls of `oracle`.
    """
    best = np.minimum(multipliers, ceiling)
    highest, direction = oracle(best)
    boldness, memory, misses, done, checkpoint = 0.04, 0.1, 0, 0, highest
    while highest < enough and boldness > 2e-5 and budget.progress(done) < 1:
        free = np.where((best >= ceiling) & (direction > 0), 0.0, direction)
        length = float((free * free).sum())
        if length < 1e-14:
            break
        distance = max(target - highest, 0.002 * abs(target))
        trial = np.minimum(best + boldness * distance / length * free, ceiling)
        value, slope = oracle(trial)
        change = slope - direction
        shortest = -float((direction * change).sum()) / max(float((change * change).sum()), 1e-300)
        # The first subgradients are far off, and a plain mean forgets them sooner.
        blend = max(1 / (done + 3), min(memory, max(shortest, memory / 10)))
        direction = direction + blend * change
        if value > highest:
            if float((slope * direction).sum()) >= 0:
                boldness = min(2.0, boldness * 1.02)
            highest, best, misses = value, trial, 0
        elif (misses := misses + 1) >= patience:
            boldness, misses = boldness * 0.66, 0
        if (done := done + 1) % (50 + 10 * patience) == 0:
            if highest - checkpoint < 0.01 * (target - highest):
                if memory < 0.01:
                    break
                memory /= 2
            checkpoint = highest
    return highest, best
