"""L-BFGS (Nocedal 1980) for a concave function, with each step projected into a box.

SciPy's L-BFGS-B spends longer on a step of 100,000 variables than our function does.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Floats
from mccp.runtime import clock
from mccp.runtime.budget import Budget

_MEMORY = 8
_FIRST_STEP = 0.02  # of the scale, for the variable that moves most
_ENOUGH_GAIN, _BACKTRACK, _SHORTEST_STEP = 1e-4, 0.3, 1e-3  # Armijo's rule


class Steps(NamedTuple):
    """Evaluations of the function: the fewest once the clock has passed `due`, else the most."""

    fewest: int
    most: int
    due: float


def _dot(a: Floats, b: Floats) -> float:
    """Without BLAS, whose idle threads would spin on the cores that ours need."""
    return float(np.einsum("i,i", a, b))


def _direction(
    slope: Floats, history: deque[tuple[Floats, Floats, float]], scale: Floats
) -> Floats:
    if not history:
        return slope * scale * (_FIRST_STEP / max(float(np.abs(slope).max()), 1e-300))
    way, shares = slope.copy(), []
    for step, turn, curvature in reversed(history):
        shares.append(_dot(step, way) / curvature)
        way -= shares[-1] * turn
    _, turn, curvature = history[-1]
    way *= scale * (curvature / _dot(turn * scale, turn))
    for step, turn, curvature in history:
        way += (shares.pop() - _dot(turn, way) / curvature) * step
    return way


def maximise(
    function: Callable[[Floats], tuple[float, Floats]],
    point: Floats,
    box: tuple[Floats, Floats],
    scale: Floats,
    steps: Steps,
    budget: Budget,
) -> Floats:
    """Maximise a concave function within a box. `scale` is each variable's typical size."""
    value, slope = function(point)
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    done, length, way = 1, 1.0, slope
    while done < (steps.most if clock.now() < steps.due else steps.fewest) and not budget.expired():
        if length == 1:
            free = np.where(slope > 0, point < box[1], point > box[0])
            way = _direction(slope * free, history, scale) * free
        trial = np.clip(point + length * way, *box)
        step, done = trial - point, done + 1
        trial_value, trial_slope = function(trial)
        if trial_value > value + _ENOUGH_GAIN * max(0.0, _dot(slope, step)):
            turn = (slope - trial_slope) * (step != 0)
            if (curvature := _dot(step, turn)) > 0:
                history.append((step, turn, curvature))
            point, value, slope, length = trial, trial_value, trial_slope, 1.0
        elif length > _SHORTEST_STEP:
            length *= _BACKTRACK
        elif history:
            history.clear()
            length = 1.0
        else:
            break
    return point
