"""A mixed-integer program as arrays: what the back ends take, and what they give back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from mccp.models.solvers import Solver
from mccp.problem.arrays import Array, Flags, Floats

# Far below the solvers' default, which is no proof.
RELATIVE_GAP = 1e-8
Ending = Literal["optimal", "infeasible", "unbounded", "stopped"]


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost @ x + offset, with rows in compressed sparse row form."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Flags
    row_start: Array
    column: Array
    value: Floats
    row_lower: Floats
    row_upper: Floats
    start: Floats | None = None

    @cached_property
    def matrix(self) -> sparse.csr_array:
        shape = len(self.row_lower), len(self.cost)
        return sparse.csr_array((self.value, self.column, self.row_start), shape, copy=True)

    @cached_property
    def binary(self) -> Flags:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    def has_false_row(self) -> bool:
        """Whether some row has no entries, and limits that exclude 0."""
        is_false = (self.row_lower > 0) | (self.row_upper < 0)
        return bool(is_false[np.diff(self.row_start) == 0].any())

    def extended(self, added: "Program") -> "Program":
        """Add another's rows and costs. Its first columns are ours, and the others are new."""
        new, start = slice(len(self.cost), None), None
        if self.start is not None and added.start is not None:
            start = np.append(self.start, added.start[new])
        return Program(
            added.cost + np.pad(self.cost, (0, len(added.cost) - len(self.cost))),
            self.offset + added.offset,
            np.append(self.lower, added.lower[new]),
            np.append(self.upper, added.upper[new]),
            np.append(self.integer, added.integer[new]),
            np.append(self.row_start, self.row_start[-1] + added.row_start[1:]),
            np.append(self.column, added.column),
            np.append(self.value, added.value),
            np.append(self.row_lower, added.row_lower),
            np.append(self.row_upper, added.row_upper),
            start,
        )

    def objective(self, values: Floats) -> float:
        return float(self.cost @ values + self.offset)

    def size(self, values: Floats) -> float:
        """The sum of the absolute values of the objective's terms."""
        return float(np.abs(self.cost) @ np.abs(values) + abs(self.offset))


class Options(NamedTuple):
    solver: Solver = Solver()
    seconds: float = math.inf
    nodes: int | None = None
    threads: int = 1
    seed: int = 0
    gap: float = RELATIVE_GAP
    relax: bool = False
    relax_first: bool = False  # the relaxation may well have a whole optimum
    presolve: bool = True
    proving: bool = False  # the start is probably optimal: spend little on finding others
    enough: float = math.inf  # a bound above this ends the solve


class Listener(NamedTuple):
    solution: Callable[[Floats], None]
    bound: Callable[[float], None]
    nodes: Callable[[int], None]  # so far in this run
    wants_stop: Callable[[], bool]
    duals: Callable[[Floats], None]  # of the rows, where no column is whole; only HiGHS gives them
