"""How our inner loops are compiled: the decorators, the cache and the notice."""

import contextlib
import hashlib
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numba.core import event

from mccp.runtime import numba_internals
from mccp.runtime.clock import Clock, current_clock
from mccp.runtime.folders import probe

F = TypeVar("F", bound=Callable[..., Any])
_COMMON: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = {**_COMMON, "no_cpython_wrapper": True, **numba_internals.helper_options()}
_CONFIG: Any = numba.config
_PREPARATIONS: ContextVar[list[Callable[[], object]]] = ContextVar("preparations")
_compiling: list[Clock] = []  # the clocks that stand still for a compilation


def kernel(function: F) -> F:
    """Compile a function that Python calls. It may allocate, and is cached on disk."""
    if _CONFIG.DISABLE_JIT:  # a sum of random bits must wrap around without a warning
        return np.errstate(all="ignore")(function)
    folder, given = cache_folder(), _CONFIG.CACHE_DIR
    try:
        _CONFIG.CACHE_DIR = "" if folder is None or folder.name == "__pycache__" else str(folder)
        dispatcher: Any = numba.njit(cache=folder is not None, **_COMMON)(function)
    except RuntimeError:  # its own folder cannot be written after all
        return cast(F, numba.njit(**_COMMON)(function))
    finally:
        _CONFIG.CACHE_DIR = given
    numba_internals.adapt_cache(dispatcher, _stamp(function.__module__), _prepare)
    return cast(F, dispatcher)


def helper(function: F, **options: Any) -> F:
    """Compile a function that only compiled code calls. It must not allocate."""
    dispatcher = numba.njit(**_INNER, **options)(function)
    numba_internals.widen_integers(dispatcher)
    return cast(F, dispatcher)


def as_kernel(compiled: F) -> F:
    """A `helper` for Python to call too. A kernel inside another would be compiled twice over."""
    return kernel(getattr(compiled, "py_func", compiled))


def inlined(function: F) -> F:
    """A `helper` that is small and hot enough to be copied into its callers."""
    return helper(function, forceinline=True)


def vectorised(function: F) -> F:
    """A `helper` that may add up its terms in any order, so that it can take several at once."""
    return helper(function, fastmath={"reassoc", "nsz"})


def record_type(fields: list[Any], align: bool = False) -> np.dtype:
    """The type of a structured array whose fields compiled code takes as attributes."""
    return np.dtype((_Record, fields) if _CONFIG.DISABLE_JIT else fields, align=align)


class _Record(np.void):  # type: ignore[misc]
    """Numba's records in plain Python. NumPy's own would hide a field such as `size`."""

    def __getattribute__(self, name: str) -> Any:
        is_field = name in super().__getattribute__("dtype").fields
        return self[name] if is_field else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


@cache
def cache_folder() -> Path | None:
    """The first writable folder for compiled code. Numba's own probe can hang on Windows."""
    from platformdirs import user_cache_path

    chosen = [Path(_CONFIG.CACHE_DIR)] if _CONFIG.CACHE_DIR else []
    for folder in *chosen, Path(__file__).parent / "__pycache__", user_cache_path("mccp") / "code":
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe(folder)
            return folder
    return None


@contextlib.contextmanager
def before_compiling(preparation: Callable[[], object]) -> Iterator[None]:
    """Call this once, if a kernel turns out to be missing from the cache within the block."""
    token = _PREPARATIONS.set([preparation])
    try:
        yield
    finally:
        _PREPARATIONS.reset(token)


def _prepare() -> bool:
    if not (waiting := _PREPARATIONS.get(None)):
        return False
    _compiling.append(clock := current_clock())
    try:
        with clock.paused():
            waiting.pop()()
    finally:
        _compiling.remove(clock)
    return True


@cache
def _stamp(module_name: str) -> str:
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    digest.update(str(_CONFIG.BOUNDSCHECK).encode())
    used = {
        value.py_func.__module__
        for value in vars(module).values()
        if numba.extending.is_jitted(value)
    }
    for name in sorted(used - {module_name}):
        digest.update(_stamp(name).encode())
    return digest.hexdigest()


@inlined
def natural(index: int) -> int:
    """An index that is not negative. The mask spares each use the test for counting backwards."""
    return index & 0x7FFFFFFF


class _CompileWatch(event.Listener):
    """Announce our compilation once, and keep it off the clock."""

    def __init__(self) -> None:
        self._announced = threading.Event()

    @staticmethod
    def _ours(happening: Any) -> bool:
        return str(happening.data["dispatcher"].py_func.__module__).startswith("mccp.")

    def on_start(self, happening: Any) -> None:
        if self._ours(happening):
            _compiling.append(current_clock())
            current_clock().pause()
            if not self._announced.is_set():
                self._announced.set()
                logging.getLogger("mccp").warning(
                    "Compiling an inner loop. This happens once, and is outside the time limit."
                )

    def on_end(self, happening: Any) -> None:
        if self._ours(happening):
            _compiling.remove(current_clock())
            current_clock().resume()


class _LockWatch(event.Listener):
    """Numba loads and compiles under one lock. A solve that waits there is not charged for it."""

    def __init__(self) -> None:
        self._local = threading.local()

    def on_start(self, _: Any) -> None:
        must_wait = any(clock is not current_clock() for clock in list(_compiling))
        vars(self._local).setdefault("waits", []).append(must_wait)
        if must_wait:
            current_clock().pause()

    def on_end(self, _: Any) -> None:
        if (waits := vars(self._local).get("waits")) and waits.pop():
            current_clock().resume()


event.register("numba:compile", _CompileWatch())
event.register("numba:compiler_lock", _LockWatch())
