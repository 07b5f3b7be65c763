"""Read each file once, where several instances are made from the same files."""

import contextlib
import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
Memory = dict[Hashable, tuple[Any, Any]]
_memory: ContextVar[Memory | None] = ContextVar("memory", default=None)


@contextlib.contextmanager
def reading_once(memory: Memory | None = None) -> Iterator[None]:
    """Within the block, or any block with this `memory`, the files are taken not to change."""
    token = _memory.set({} if memory is None else memory)
    try:
        yield
    finally:
        _memory.reset(token)


def once(make: Callable[[], T], *inputs: Any) -> T:
    """What `make` gives, or what it gave earlier for the same `inputs`."""
    if (memory := _memory.get()) is None:
        return make()
    if (key := _key(inputs)) not in memory:
        memory[key] = make(), inputs  # kept alive, so that no other object gets their ids
    found: T = memory[key][0]
    return found


def _key(value: Any) -> Hashable:
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, Mapping):
        return _key(sorted(value.items()))
    if type(value) in (list, tuple):
        return tuple(map(_key, value))
    return value if isinstance(value, str | bytes | int | float | None) else ("id", id(value))
