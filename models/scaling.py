"""Bring a program's numbers into the range where a solver's absolute tolerances do no harm.

The unit of cost comes from the objective's value, not from the coefficients: most of those may
be far dearer than any good solution. Every change here keeps the solver's bounds valid.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mccp.models.program import Program
from mccp.problem.arrays import Floats, power_of_two

# In units of cost. Solvers err by about 1e-6, so `NOISE` comes off every bound. That is 1.5e-8
# of the smallest trusted objective, which leaves room for a proof to within 1e-7.
NOISE = 2.0**-13
SMALLEST_TRUSTED = 2.0**13
_AIM = 2.0**18
# Beside a larger cost, a double no longer resolves the solvers' tolerances.
DEAREST = 2.0**26
# A row whose largest coefficient is outside this range is scaled to about `_ROW_AIM`.
_PLAIN_ROW = 1.0, 1e4
_ROW_AIM = 512


class Scaled(NamedTuple):
    program: Program
    unit: float
    capped: bool  # some costs were lowered to `DEAREST`, so solutions may look too cheap


def guessed_objective(program: Program) -> float:
    """Before any solution is known: one of the cheapest columns for each equation."""
    costs = np.abs(program.cost[program.cost != 0])
    count = min(len(costs), max(1, int((program.row_lower == program.row_upper).sum())))
    cheap = float(np.partition(costs, count - 1)[count - 1]) if count else 0.0
    return count * cheap + abs(program.offset)


def scaled(program: Program, objective: float) -> Scaled:
    """The program for an objective of about that size. Its start, if any, must be feasible."""
    cost, upper = program.cost.copy(), program.upper.copy()
    # Only where no column can earn back what another costs is a dear column useless.
    earning = (cost < 0) | ((cost > 0) & (program.lower < 0))
    avoidable = program.integer & (program.lower == 0) & (not earning.any())
    if program.start is not None:
        useless = avoidable & (cost > cost @ program.start) & (program.start == 0)
        cost[useless] = upper[useless] = 0.0
    unit = power_of_two(max(objective / _AIM, np.abs(cost[~avoidable]).max(initial=0) / DEAREST))
    cost /= unit
    capped = avoidable & (cost > DEAREST)
    cost[capped] = DEAREST
    factor = _row_factors(program)
    result = replace(
        program,
        cost=cost,
        offset=program.offset / unit,
        upper=upper,
        value=program.value * factor.repeat(np.diff(program.row_start)),
        row_lower=program.row_lower * factor,
        row_upper=program.row_upper * factor,
    )
    return Scaled(result, unit, bool(capped.any()))


def _row_factors(program: Program) -> Floats:
    """Powers of two, which lose no digits."""
    lengths = np.diff(program.row_start)
    largest = np.zeros(len(lengths))
    np.maximum.at(largest, np.arange(len(lengths)).repeat(lengths), np.abs(program.value))
    odd = (largest > 0) & ((largest < _PLAIN_ROW[0]) | (largest > _PLAIN_ROW[1]))
    return np.where(odd, 2.0 ** -np.floor(np.log2(np.where(odd, largest, 1) / _ROW_AIM)), 1.0)
