"""Time and iteration limits, and requests to stop."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from mccp.runtime.clock import Clock, current_clock, now


class Stop(threading.Event):
    """A request to stop. It is also set when an `outer` event is, and never sets those."""

    def __init__(self, *outer: threading.Event | None) -> None:
        super().__init__()
        self._outer = [event for event in outer if event is not None]

    def is_set(self) -> bool:
        return super().is_set() or any(event.is_set() for event in self._outer)


@dataclass(frozen=True)
class Budget:
    """What a piece of work may spend. `stop` ends it, and every share of it, early."""

    seconds: float = math.inf
    iterations: int | None = None
    started: float = field(default_factory=now)
    stop: threading.Event = field(default_factory=threading.Event)
    enough: float = math.inf  # iterations that end a timed budget early
    clock: Clock = field(default_factory=current_clock)

    def elapsed(self) -> float:
        return self.clock.now() - self.started

    def remaining(self) -> float:
        return 0.0 if self.stop.is_set() else max(0.0, self.seconds - self.elapsed())

    def expired(self) -> bool:
        return self.remaining() <= 0

    def progress(self, done: int) -> float:
        """The share spent. Under an iteration limit it counts steps, so that runs repeat."""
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
