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
# A cost as small as the tolerances is neither 0 nor positive to a solver, which misleads it.
_CHEAPEST = 2.0**-17
# A row whose largest coefficient is outside this range is scaled to about `_ROW_AIM`.
_PLAIN_ROW = 1.0, 1e4
_ROW_AIM = 512
# Presolve cuts solutions off where a term is tiny beside its row's largest, or a load meets its
# limit within the tolerance. So such terms are left out, and fractional rows get a margin.
# `covers` removes the answers that this lets through.
_TINY, _MARGIN = 1e-7, 1e-5


class Scaled(NamedTuple):
    program: Program
    unit: float
    capped: bool  # some costs were lowered to `DEAREST`, so solutions may look too cheap
    row_factor: Floats


def guessed_objective(program: Program) -> float:
    """Estimate the objective before any solution is known, from each equation's cheap columns."""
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
    cost[avoidable & (cost < _CHEAPEST)] = 0.0
    result = replace(program, cost=cost, offset=program.offset / unit, upper=upper)
    result, row_factor = _with_plain_rows(result)
    return Scaled(result, unit, bool(capped.any()), row_factor)


def _with_plain_rows(program: Program) -> tuple[Program, Floats]:
    """Scale rows by powers of two, which lose no digits, and loosen them where solvers err."""
    count, size = len(program.row_lower), np.abs(program.value)
    if size.max(initial=0) <= _PLAIN_ROW[1] and (size == np.floor(size)).all() and size.all():
        return program, np.ones(count)  # nothing to do, so a large model is not copied
    row, largest = np.arange(count).repeat(np.diff(program.row_start)), np.zeros(count)
    np.maximum.at(largest, row, np.abs(program.value))
    tiny = (np.abs(program.value) < _TINY * largest[row]) & program.binary[program.column]
    row_lower = program.row_lower - np.bincount(row[tiny], program.value[tiny].clip(min=0), count)
    row_upper = program.row_upper - np.bincount(row[tiny], program.value[tiny].clip(max=0), count)
    odd = (largest > 0) & ((largest < _PLAIN_ROW[0]) | (largest > _PLAIN_ROW[1]))
    factor = np.where(odd, 2.0 ** -np.floor(np.log2(np.where(odd, largest, 1) / _ROW_AIM)), 1.0)
    value = program.value * factor[row]
    fractional = np.bincount(row, value != np.floor(value), count) > 0
    mixed = np.bincount(row, ~program.binary[program.column], count) > 0
    margin = _MARGIN * largest * (fractional & ~mixed & (row_lower < row_upper))
    return replace(
        program,
        row_start=np.append(0, np.cumsum(np.bincount(row[~tiny], minlength=count))),
        column=program.column[~tiny],
        value=value[~tiny],
        row_lower=(row_lower - margin) * factor,
        row_upper=(row_upper + margin) * factor,
    ), factor
