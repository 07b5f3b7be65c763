"""A clock that stands still during compilation. Each solve has its own.

The clock belongs to a context variable. So a user's threads get one each, and our worker threads,
which run in a copy of their parent's context, share the parent's.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Clock:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._pauses = 0
        self._paused_at = self._lost = 0.0

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.perf_counter()) - self._lost

    def pause(self) -> None:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.perf_counter()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._lost += time.perf_counter() - self._paused_at

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


_CURRENT: ContextVar[Clock] = ContextVar("clock")


def current_clock() -> Clock:
    if (clock := _CURRENT.get(None)) is None:
        _CURRENT.set(clock := Clock())
    return clock


@contextmanager
def own_clock() -> Iterator[None]:
    """Within the block, time is told by a new clock, which runs while the other stands still."""
    token = _CURRENT.set(Clock())
    try:
        yield
    finally:
        _CURRENT.reset(token)


def now() -> float:
    return current_clock().now()
