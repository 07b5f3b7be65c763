"""A user's callbacks and target gap: who hears of a run's progress, and who may stop it."""

import threading
from collections import deque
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


class News:
    """What the watchers have yet to hear. One thread at a time tells them, in order."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[Progress, Solution | None]] = deque()
        self._lock, self._is_telling = threading.Lock(), False

    def add(self, progress: Progress, solution: Solution | None) -> None:
        self._waiting.append((progress, solution))

    def tell(self, listener: Callable[[Progress, Solution | None], object]) -> None:
        while True:
            with self._lock:
                if self._is_telling or not self._waiting:
                    return
                news, self._is_telling = self._waiting.popleft(), True
            try:
                listener(*news)
            finally:
                self._is_telling = False
