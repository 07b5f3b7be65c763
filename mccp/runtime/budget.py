"""Time and iteration limits, and requests to stop."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from mccp.runtime.clock import Clock, current_clock, now

# About the pace of the searches on two threads. It lets a plan in seconds be followed in steps.
STEPS_PER_SECOND = 10_000
_LEAST_PLANNED_SECONDS = 1.0  # each stage does a least amount of work, however few its steps


class Stop(threading.Event):
    """A request to stop. It is also set when an `outer` event is, and never sets those."""

    def __init__(self, *outer: threading.Event | None) -> None:
        super().__init__()
        self._outer = [event for event in outer if event is not None]

    def is_set(self) -> bool:
        return super().is_set() or any(event.is_set() for event in self._outer)


class Tally:
    """The steps that a budget and all its shares have been charged."""

    def __init__(self) -> None:
        self.steps, self._lock = 0, threading.Lock()

    def add(self, steps: int) -> None:
        with self._lock:
            self.steps += steps


@dataclass(frozen=True)
class Budget:
    """What a piece of work may spend. `stop` ends it, and every share of it, early.

    Under an iteration limit no choice may depend on the clock, which is then only a backstop.
    The work is counted in its place: each search charges what it has done.
    """

    seconds: float = math.inf
    iterations: int | None = None
    started: float = field(default_factory=now)
    stop: threading.Event = field(default_factory=threading.Event)
    enough: float = math.inf  # iterations that end a timed budget early
    clock: Clock = field(default_factory=current_clock)
    tally: Tally = field(default_factory=Tally)
    tallied_before: int = 0
    steps_per_iteration: float = 1.0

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

    def planned_seconds(self) -> float:
        """The time to plan with: what is left, or what the iterations usually take."""
        if self.iterations is None:
            return self.remaining()
        steps = self.iterations * self.steps_per_iteration
        return max(_LEAST_PLANNED_SECONDS, steps / STEPS_PER_SECOND)

    def share(self, fraction: float, most: float = math.inf, enough: float = math.inf) -> Budget:
        """A part of the time that is left, or of the iterations, of at most `most` seconds."""
        if self.iterations is None:
            return self._part(min(most, self.remaining() * fraction), None, enough)
        in_that_time = most * STEPS_PER_SECOND / self.steps_per_iteration
        count = min(self.iterations * fraction, in_that_time, enough)
        return self.limited_to(max(1, round(count)))

    def limited_to(self, iterations: int) -> Budget:
        return self._part(self.remaining(), iterations)

    def in_units_of(self, steps: float, least: int = 1) -> Budget:
        """The same budget for work whose iterations, such as nodes, each take so many steps."""
        if self.iterations is None:
            return self
        count = max(least, math.ceil(self.iterations * self.steps_per_iteration / steps))
        return replace(self.limited_to(count), steps_per_iteration=steps)

    def charge(self, iterations: float) -> None:
        self.tally.add(math.ceil(iterations * self.steps_per_iteration))

    def use_up(self) -> None:
        """Charge all that is left, for work that does not count its own iterations."""
        if self.iterations is not None:
            self.charge(max(0.0, self.iterations - self.spent()))

    def spent(self) -> float:
        """The iterations charged since it began. Read it only while no other thread charges."""
        return (self.tally.steps - self.tallied_before) / self.steps_per_iteration

    def is_spent(self) -> bool:
        return self.expired() or (self.iterations is not None and self.spent() >= self.iterations)

    def rest(self) -> Budget:
        """What is left of it, and at least one iteration."""
        if self.iterations is None:
            return self.share(1.0)
        return self.limited_to(max(1, round(self.iterations - self.spent())))

    def _part(self, seconds: float, iterations: int | None, enough: float = math.inf) -> Budget:
        return Budget(
            seconds,
            iterations,
            stop=self.stop,
            enough=enough,
            tally=self.tally,
            tallied_before=self.tally.steps,
            steps_per_iteration=self.steps_per_iteration,
        )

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
