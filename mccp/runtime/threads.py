"""Threads for compiled loops that are called many times a second."""

import contextvars
import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from functools import cache
from typing import Any, TypeVar

from mccp.runtime.clock import current_clock

A = TypeVar("A")
B = TypeVar("B")
_WAKING_SECONDS = 0.1
_CHUNKS_PER_THREAD = 8  # for work of uneven length, which this evens out


class Executor(ThreadPoolExecutor):
    """A thread pool whose waits wake up regularly, or Windows would ignore Ctrl-C."""

    def submit(self, fn: Callable[..., B], /, *values: Any, **named: Any) -> Future[B]:
        """The work runs on the caller's clock."""
        current_clock()
        return super().submit(contextvars.copy_context().run, fn, *values, **named)

    def map(self, fn: Callable[..., B], *parts: Iterable[Any]) -> Iterator[B]:  # type: ignore[override]
        """With no timeout. After an error or Ctrl-C, the work that has not begun is dropped."""
        return _results([self.submit(fn, *each) for each in zip(*parts, strict=False)])


def _results(futures: list[Future[B]]) -> Iterator[B]:
    futures.reverse()
    try:
        while futures:
            yield _result(futures.pop())  # popped, so that a result is freed once it is used
    finally:
        for future in futures:
            future.cancel()


def _result(future: Future[B]) -> B:
    while True:
        try:
            future.exception(_WAKING_SECONDS)
        except TimeoutError:
            continue
        return future.result()


def as_completed(futures: list[Future[B]]) -> Iterator[Future[B]]:
    """As the standard one, with waits that wake up."""
    finished: queue.SimpleQueue[Future[B]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left = len(futures)
    while left:
        with suppress(queue.Empty):
            yield finished.get(timeout=_WAKING_SECONDS)
            left -= 1


class Threads:
    """A pool of threads, which start at its first use and end when it is dropped."""

    def __init__(self, count: int) -> None:
        self.count, self.chunks = count, _CHUNKS_PER_THREAD * count
        self._map = Executor(count).map if count > 1 else map

    def map(self, work: Callable[[A], B], parts: Iterable[A]) -> list[B]:
        return list(self._map(work, parts))


def one_blas_thread() -> AbstractContextManager[Any]:
    """For matrix products inside our own threads, which already fill the cores that we may use."""
    limit: AbstractContextManager[Any] = _libraries().limit(limits=1, user_api="blas")
    return limit


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  Compiled code uses SciPy's BLAS, which must be loaded first.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
