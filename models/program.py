"""A mixed-integer program as arrays: what both back ends take, and what they give back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, power_of_two

SOLVERS = ("highs", "scip")
# Far below the solvers' defaults, which are no proof.
RELATIVE_GAP = 1e-8
FEASIBILITY = 1e-9
Ending = Literal["optimal", "infeasible", "stopped"]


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

    def scaled(self) -> tuple["Program", float]:
        """An equal program whose numbers suit absolute tolerances, and its unit of cost."""
        costs = np.abs(self.cost[self.cost != 0])
        typical = float(np.median(costs)) if costs.size else 1.0
        unit = 1.0 if 1 <= typical <= 1e5 else power_of_two(typical / 1000)
        lengths = np.diff(self.row_start)
        largest = np.zeros(len(lengths))
        np.maximum.at(largest, np.arange(len(lengths)).repeat(lengths), np.abs(self.value))
        odd = (largest > 0) & ((largest < 1) | (largest > 1e4))
        factor = np.where(odd, 2.0 ** -np.floor(np.log2(np.where(odd, largest, 1) / 512)), 1.0)
        return replace(
            self,
            cost=self.cost / unit,
            offset=self.offset / unit,
            value=self.value * factor.repeat(lengths),
            row_lower=self.row_lower * factor,
            row_upper=self.row_upper * factor,
        ), unit

    @property
    def has_whole_rows(self) -> bool:
        """With whole coefficients, the solvers' usual tolerance lets no overload through."""
        return bool((self.value == np.floor(self.value)).all())


class Options(NamedTuple):
    solver: str = "highs"
    seconds: float = math.inf
    nodes: int | None = None
    threads: int = 1
    seed: int = 0
    relax: bool = False
    proving: bool = False  # the start is probably optimal: spend little on finding others


class Listener(NamedTuple):
    solution: Callable[[Floats], None]
    bound: Callable[[float], None]
