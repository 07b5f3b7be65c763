"""The linear relaxation of a large program, by sifting: columns join when their price says so.

A row joins once those columns could break it. The bound is computed here from the duals, over all
columns, so it rests on no claim of the solver's.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mccp.models import scaling
from mccp.models.program import Ending, Program
from mccp.problem.arrays import Flags, Floats, Ints

# In the scaled program. A smaller reduced cost is within the tolerance of the solver's duals.
_NO_PRICE = 1e-6
_GROWTH, _LEAST_JOINING = 0.5, 2000  # of the columns so far, the most that join in a round


class RelaxationJob(NamedTuple):
    program: Program
    first_columns: Flags  # the others start at their lower bounds
    size: float  # of the objective, roughly


class Relaxed(NamedTuple):
    """A solution that raises a column by 1 from its lower bound costs at least that much more."""

    bound: float
    reduced_costs: Floats
    values: Floats


def solve_relaxation(
    job: RelaxationJob, seconds: float, found: Callable[[Relaxed], object]
) -> Ending:
    due = time.perf_counter() + seconds
    program, unit, _, _ = scaling.scaled(replace(job.program, start=None), job.size)
    master, capped = _Master(program), _with_implied_upper_bounds(program)
    joining = np.flatnonzero(job.first_columns | (program.lower != 0))
    while len(joining) and (left := due - time.perf_counter()) > 0:
        master.add(joining)
        if (answer := master.solve(left)) is None:
            joining = np.flatnonzero(~master.has_column)  # the columns so far have no solution
            continue
        values, duals = answer
        bound, reduced = _bound(capped, duals)
        found(Relaxed((bound - scaling.NOISE) * unit, reduced * unit, values))
        wanted = np.flatnonzero(~master.has_column & (reduced < -_NO_PRICE))
        if not len(wanted):
            return "optimal"
        most = max(_LEAST_JOINING, int(_GROWTH * master.has_column.sum()))
        joining = wanted[np.argsort(reduced[wanted], kind="stable")[:most]]
    return "stopped"


def _with_implied_upper_bounds(program: Program) -> Program:
    """Without them, one column with a negative price would leave no bound until the last round."""
    entries, upper = program.matrix.tocoo(), program.upper.copy()
    row, column, value = entries.row, entries.col, entries.data
    lowest = np.minimum(value * program.lower[column], value * program.upper[column])
    least = np.bincount(row, lowest, len(program.row_upper))
    is_telling = (value > 0) & np.isinf(upper[column]) & np.isfinite(least[row])
    row, column, value = row[is_telling], column[is_telling], value[is_telling]
    implied = program.lower[column] + (program.row_upper[row] - least[row]).clip(min=0) / value
    np.minimum.at(upper, column, implied)
    return replace(program, upper=upper)


def _bound(program: Program, duals: Floats) -> tuple[float, Floats]:
    """Return the Lagrangian bound of these duals, and the reduced costs."""
    limit = np.where(duals > 0, program.row_lower, program.row_upper)
    duals = np.where(np.isfinite(limit), duals, 0)
    reduced = program.cost - duals @ program.matrix
    best = np.where(reduced > 0, program.lower, program.upper)
    reduced[np.isinf(best) & (np.abs(reduced) <= _NO_PRICE)] = 0
    by_rows, by_columns = (
        duals[duals != 0] @ limit[duals != 0],
        reduced[reduced != 0] @ best[reduced != 0],
    )
    return float(program.offset + by_rows + by_columns), reduced


def _entries(block: Any) -> tuple[Any, ...]:
    return block.nnz, block.indptr[:-1].astype(np.int32), block.indices.astype(np.int32), block.data


class _Master:
    """HiGHS, holding some columns and rows. It goes on from its last basis."""

    def __init__(self, program: Program) -> None:
        import highspy

        highspy.Highs.resetGlobalScheduler(True)
        self._program, self._by_column = program, program.matrix.tocsc()
        self._solver: Any = highspy.Highs()
        self._optimal = highspy.HighsModelStatus.kOptimal
        self._solver.setOptionValue("output_flag", False)
        self._solver.setOptionValue("threads", 1)
        self._columns, self._rows = np.empty(0, np.int64), np.empty(0, np.int64)
        self.has_column = np.zeros(len(program.cost), bool)

    def add(self, columns: Ints) -> None:
        program = self._program
        block = self._by_column[:, columns][self._rows]
        self._solver.addCols(
            len(columns), program.cost[columns], program.lower[columns], program.upper[columns],
            *_entries(block),
        )  # fmt: skip
        self._columns, self.has_column[columns] = np.append(self._columns, columns), True
        rows = np.setdiff1d(self._breakable_rows(), self._rows)
        block = program.matrix[rows][:, self._columns]
        self._solver.addRows(
            len(rows), program.row_lower[rows], program.row_upper[rows],
            *_entries(block),
        )  # fmt: skip
        self._rows = np.append(self._rows, rows)

    def _breakable_rows(self) -> Ints:
        program, entries = self._program, self._by_column[:, self._columns].tocoo()
        column, count = self._columns[entries.col], len(program.row_lower)
        ends = entries.data * program.lower[column], entries.data * program.upper[column]
        least = np.bincount(entries.row, np.minimum(*ends), count)
        most = np.bincount(entries.row, np.maximum(*ends), count)
        return np.flatnonzero((least < program.row_lower) | (most > program.row_upper))

    def solve(self, seconds: float) -> tuple[Floats, Floats] | None:
        """Return the values and the duals for the whole program; None without an optimum."""
        solver = self._solver
        solver.setOptionValue("time_limit", solver.getRunTime() + seconds)
        solver.run()
        if solver.getModelStatus() != self._optimal:
            return None
        values, duals = np.zeros(len(self.has_column)), np.zeros(len(self._program.row_lower))
        solution = solver.getSolution()
        values[self._columns], duals[self._rows] = solution.col_value, solution.row_dual
        return values, duals
