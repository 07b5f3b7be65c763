"""Check a solver's answer against the exact rows, and cut it off by cover inequalities.

A solver accepts an overload that is within its tolerance. A cover inequality (Crowder, Johnson
and Padberg 1983) says that the clients who cause it cannot all stay, in numbers that no
tolerance blurs.
"""

from dataclasses import replace

import numpy as np

from mccp.models.program import Program
from mccp.problem.arrays import Floats, Ints

# As a share of a row's terms: what rounding may add to a sum of whole columns, and what the
# solvers' tolerance leaves in a row that has continuous ones.
_ROUNDING, _TOLERANCE = 1e-14, 1e-6


def broken_rows(program: Program, values: Floats) -> Ints:
    rows = program.matrix
    activity, terms = rows @ values, abs(rows) @ np.abs(values)
    continuous = abs(rows) @ (~program.integer).astype(float) > 0
    slack = np.where(continuous, _TOLERANCE * (1 + terms), _ROUNDING * terms)
    return np.flatnonzero(
        (activity > program.row_upper + slack) | (activity < program.row_lower - slack)
    )


def is_feasible(program: Program, values: Floats) -> bool:
    within = (values >= program.lower - _TOLERANCE) & (values <= program.upper + _TOLERANCE)
    whole = values[program.integer] == values[program.integer].round()
    return bool(within.all() and whole.all()) and not broken_rows(program, values).size


def with_covers(program: Program, values: Floats) -> Program | None:
    """The program with a cut for each broken row of binary columns; None if there is no such."""
    extended = None
    for row in broken_rows(program, values):
        entries = slice(program.row_start[row], program.row_start[row + 1])
        column, value = program.column[entries], program.value[entries]
        if not program.binary[column].all():
            continue
        excess = value @ values[column] - program.row_upper[row]
        if excess <= 0:
            value, excess = -value, program.row_lower[row] - value @ values[column]
        # The columns that stand at their worse value, without the smallest that can be spared.
        guilty = np.flatnonzero((value > 0) == (values[column] == 1))
        guilty = guilty[np.argsort(np.abs(value[guilty]))]
        cover = column[guilty[np.cumsum(np.abs(value[guilty])) >= excess / 2]]
        extended = _with_row(extended or program, cover, 2 * values[cover] - 1)
    return extended


def _with_row(program: Program, column: Ints, sign: Floats) -> Program:
    """At least one of the columns must leave its value: 1 where `sign` is positive, else 0."""
    return replace(
        program,
        row_start=np.append(program.row_start, program.row_start[-1] + len(column)),
        column=np.append(program.column, column),
        value=np.append(program.value, sign),
        row_lower=np.append(program.row_lower, -np.inf),
        row_upper=np.append(program.row_upper, (sign > 0).sum() - 1.0),
    )
