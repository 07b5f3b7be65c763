"""A user's callbacks and target gap: who hears of a run's progress, and who may stop it."""

from collections.abc import Callable
from typing import NamedTuple

from mccp.problem.arcs import Arcs
from mccp.problem.solution import Solution


class Progress(NamedTuple):
    seconds: float
    objective: float | None
    lower_bound: float | None


class Watchers(NamedTuple):
    progress: Callable[[Progress], object] | None = None
    on_solution: Callable[[Solution], object] | None = None
    gap: float | None = None
    on_arcs: Callable[[Arcs], object] | None = None  # gets what the reductions have left
