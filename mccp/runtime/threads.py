"""Threads for compiled loops that are called many times a second."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

A = TypeVar("A")
B = TypeVar("B")
_CHUNKS_PER_THREAD = 8  # for work of uneven length, which this evens out


class Threads:
    """They start at the first use, and end when this object is dropped."""

    def __init__(self, count: int) -> None:
        self.count, self.chunks = count, _CHUNKS_PER_THREAD * count
        self._map = ThreadPoolExecutor(count).map if count > 1 else map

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
