"""The volume algorithm (Barahona and Anbil 2000): ascent along an averaged subgradient."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mccp.problem.arrays import Floats
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import as_kernel, helper, record_type

# The step, as a share of the way to the target. It grows after a success along the averaged
# direction, and shrinks after `patience` failures, as in the paper.
FIRST_STEP, _SMALLEST_STEP, _LARGEST_STEP = 0.04, 2e-5, 2.0
_STEP_GROWTH, _STEP_CUT = 1.02, 0.66
_LEAST_WAY = 0.002  # of the target, so that steps do not vanish just before a proof
# The most weight of a new subgradient in the average. It halves whenever a stretch of steps closes
# less than `_STALL` of the gap, and the ascent ends once it is below the last.
_FIRST_WEIGHT, _LAST_WEIGHT, _STALL = 0.1, 0.01, 0.01
_STRETCH, _STRETCH_PER_PATIENCE = 50, 10
_STATE = record_type(
    [(name, float) for name in ("highest", "target", "step_size", "weight", "checkpoint")]
    + [(name, np.int64) for name in ("patience", "misses", "done")]
)
# From multipliers to the dual function's value and a subgradient.
Oracle = Callable[[Floats], tuple[float, Floats]]


class Ascent(NamedTuple):
    best: Floats
    trial: Floats
    direction: Floats
    floor: Floats
    ceiling: Floats
    scale: Floats  # of each multiplier's steps
    state: Any  # one record of `_STATE`


def new_ascent(
    multipliers: Floats, target: float, patience: int, step_size: float = FIRST_STEP
) -> Ascent:
    """`target` is an estimate from above, which sets the steps."""
    state = np.array([(-math.inf, target, step_size, _FIRST_WEIGHT, 0, patience, 0, 0)], _STATE)
    best, trial = np.array(multipliers), np.array(multipliers)
    free = np.full(len(best), np.inf)
    return Ascent(best, trial, np.zeros(len(best)), -free, free, np.ones(len(best)), state)


@helper
def propose(ascent: Ascent) -> bool:
    """Set the next trial. False once the steps have died down, or have nowhere to go."""
    best, trial, direction, floor, ceiling, scale, states = ascent
    state, length = states[0], 0.0
    if state.done == 0:
        return True
    for i in range(len(best)):
        free = best[i] < ceiling[i] if direction[i] > 0 else best[i] > floor[i]
        length += scale[i] * direction[i] ** 2 * free
    if state.step_size <= _SMALLEST_STEP or length < 1e-14:
        return False
    way = max(state.target - state.highest, _LEAST_WAY * abs(state.target))
    factor = state.step_size * way / length
    for i in range(len(best)):
        trial[i] = max(floor[i], min(ceiling[i], best[i] + factor * scale[i] * direction[i]))
    return True


@helper
def record(ascent: Ascent, value: float, slope: Floats) -> float:
    """Take in the trial's value and subgradient, and return its weight in the average."""
    best, trial, direction, floor, _, scale, states = ascent
    state, along, length, agreement = states[0], 0.0, 1e-300, 0.0
    for i in range(len(best)):
        change = (slope[i] - direction[i]) * (trial[i] > floor[i])
        along, length = along - scale[i] * direction[i] * change, length + scale[i] * change**2
    # The first subgradients are far off, and a plain mean forgets them sooner.
    blend = max(1 / (state.done + 2), min(state.weight, max(along / length, state.weight / 10)))
    blend = blend if state.done else 1.0
    for i in range(len(best)):
        direction[i] += blend * (slope[i] - direction[i])
        agreement += scale[i] * slope[i] * direction[i] * (trial[i] > floor[i])
    if value > state.highest:
        if agreement >= 0:
            state.step_size = min(_LARGEST_STEP, state.step_size * _STEP_GROWTH)
        state.highest, state.misses = value, 0
        for i in range(len(best)):
            best[i] = trial[i]
    else:
        state.misses += 1
        if state.misses >= state.patience:
            state.step_size, state.misses = state.step_size * _STEP_CUT, 0
    if state.done % (_STRETCH + _STRETCH_PER_PATIENCE * state.patience) == 0:
        gain = state.highest - state.checkpoint
        if state.done and gain < _STALL * (state.target - state.highest):
            state.step_size *= state.weight >= _LAST_WEIGHT
            state.weight /= 2
        state.checkpoint = state.highest
    state.done += 1
    return blend


_propose, _record = as_kernel(propose), as_kernel(record)


def ascend(
    oracle: Oracle,
    multipliers: Floats,
    ceiling: Floats | float,
    target: float,
    enough: float,
    budget: Budget,
    patience: int = 10,
    scale: Floats | None = None,
) -> tuple[float, Floats]:
    """The best value found, and its multipliers, none of them above `ceiling`.

    The ascent ends at `enough`, when the steps have died down, or with the budget, whose
    iterations are calls of `oracle`. With a `scale` for each multiplier's steps, none is negative.
    """
    ascent = new_ascent(np.minimum(multipliers, ceiling), target, patience)
    ascent.ceiling[:], state = ceiling, ascent.state[0]
    if scale is not None:
        ascent.scale[:], ascent.floor[:] = scale, 0
    while _propose(ascent):
        value, slope = oracle(ascent.trial)
        _record(ascent, float(value), np.array(slope, dtype=float))
        if state["highest"] >= enough or budget.progress(state["done"] - 1) >= 1:
            break
    return float(state["highest"]), ascent.best
