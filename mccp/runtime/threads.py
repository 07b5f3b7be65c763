"""Threads for compiled loops that are called many times a second."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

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
