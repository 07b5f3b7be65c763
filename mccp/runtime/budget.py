"""Time and iteration limits, on a clock that stands still during compilation."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np


class _Clock:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._pauses = 0
        self._paused_at = 0.0
        self._lost = 0.0

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.perf_counter()) - self._lost

    def pause(self) -> None:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.perf_counter()
            self._pauses += 1

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._lost += time.perf_counter() - self._paused_at


CLOCK = _Clock()


class Stop(threading.Event):
    """A request to stop. It is also set when `outer` is, and leaves `outer` alone."""

    def __init__(self, outer: threading.Event) -> None:
        super().__init__()
        self._outer = outer

    def is_set(self) -> bool:
        return super().is_set() or self._outer.is_set()


@dataclass(frozen=True)
class Budget:
    """What a piece of work may spend. `stop` ends it, and every share of it, early."""

    seconds: float = math.inf
    iterations: int | None = None
    started: float = field(default_factory=CLOCK.now)
    stop: threading.Event = field(default_factory=threading.Event)
    enough: float = math.inf  # iterations that end a timed budget early

    def elapsed(self) -> float:
        return CLOCK.now() - self.started

    def remaining(self) -> float:
        return 0.0 if self.stop.is_set() else max(0.0, self.seconds - self.elapsed())

    def expired(self) -> bool:
        return self.remaining() <= 0

    def progress(self, done: int) -> float:
        """From 0 to 1. An iteration limit takes over from the clock, so that runs repeat."""
        if self.expired():
            return 1.0
        if self.iterations is not None:
            return min(1.0, done / max(1, self.iterations))
        return min(1.0, max(self.elapsed() / self.seconds, done / self.enough))

    def share(self, fraction: float, most: float = math.inf, enough: float = math.inf) -> Budget:
        """A part of what is left. Under an iteration limit the clock is only a backstop."""
        if self.iterations is not None:
            count = max(1, round(self.iterations * fraction))
            return Budget(self.remaining(), count, stop=self.stop)
        return Budget(min(most, self.remaining() * fraction), stop=self.stop, enough=enough)

    @contextmanager
    def alarm(self, flag: np.ndarray) -> Iterator[np.ndarray]:
        """Set `flag[0]` when the budget ends: compiled code cannot read the clock."""
        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(min(0.05, self.remaining() + 1e-3)):
                if self.expired():
                    flag[0] = 1
                    return

        flag[0] = self.expired()
        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield flag
        finally:
            finished.set()
            watcher.join()
            flag[0] = 0

    def limited_to(self, iterations: int) -> Budget:
        return Budget(self.remaining(), iterations, stop=self.stop)
