"""A user's callbacks and target gap: who hears of a run's progress, and who may stop it."""

from collections.abc import Callable
from typing import NamedTuple

from mccp.problem.solution import Solution


class Progress(NamedTuple):
    seconds: float
    objective: float | None
    lower_bound: float | None


class Watchers(NamedTuple):
    progress: Callable[[Progress], object] | None = None
    on_solution: Callable[[Solution], object] | None = None
    gap: float | None = None
