"""How our inner loops are compiled: the decorators, the cache stamp and the notice."""

import contextlib
import hashlib
import logging
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from mccp.runtime.budget import CLOCK

F = TypeVar("F", bound=Callable[..., Any])
_COMMON: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Without reference counts a call that passes a tuple of arrays is several times cheaper.
_INNER = {**_COMMON, "_nrt": False, "no_cpython_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It may allocate, and is cached on disk."""
    try:
        dispatcher: Any = numba.njit(cache=True, **_COMMON)(function)
    except RuntimeError:  # no folder can be written: compile on every run
        return cast(F, numba.njit(**_COMMON)(function))
    if hasattr(dispatcher, "_cache"):
        # Numba watches only the function's own file, and would miss a change in its helpers.
        dispatcher._cache._cache_file._source_stamp = _stamp(function.__module__)
        _forgive_failed_saves(dispatcher._cache)
        _forgive_unreadable_index(dispatcher._cache._cache_file)
    return cast(F, dispatcher)


def _forgive_failed_saves(store: Any) -> None:
    """A full disk costs the next run a compilation, and this run nothing."""
    save = store.save_overload

    def attempt(*arguments: Any) -> None:
        try:
            save(*arguments)
        except OSError:
            # The index is written first, and might now name the code of an older release.
            with contextlib.suppress(OSError):
                Path(store._cache_file._index_path).unlink()

    store.save_overload = attempt


def _forgive_unreadable_index(files: Any) -> None:
    """Numba unpickles an index before it looks at the stamp, and an older release's may name
    types that have since moved. That must cost a compilation, and not the run."""
    load = files._load_index

    def attempt() -> Any:
        try:
            return load()
        except Exception:  # unpickling can raise nearly anything
            return {}

    files._load_index = attempt


def helper(function: F) -> F:
    """Compile a function that only compiled code calls. It must not allocate."""
    return cast(F, _compiled_once(numba.njit(**_INNER)(function)))


def inlined(function: F) -> F:
    """A `helper` that is small and hot enough to be copied into its callers."""
    return cast(F, _compiled_once(numba.njit(forceinline=True, **_INNER)(function)))


def vectorised(function: F) -> F:
    """A `helper` that may add up its terms in any order, so that it can take several at once."""
    return cast(F, _compiled_once(numba.njit(fastmath={"reassoc", "nsz"}, **_INNER)(function)))


def _compiled_once(dispatcher: Any) -> Any:
    """Widen integer arguments, or Numba compiles a copy for each width and each constant."""
    if not hasattr(dispatcher, "get_call_template"):  # compilation is switched off
        return dispatcher
    template_for = dispatcher.get_call_template

    def widened(argument: Any) -> Any:
        plain: Any = numba.types.unliteral(argument)
        return numba.int64 if plain in numba.types.signed_domain else plain

    dispatcher.get_call_template = lambda args, kws: template_for(tuple(map(widened, args)), kws)
    return dispatcher


@cache
def _stamp(module_name: str) -> str:
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    digest.update(str(numba.config.BOUNDSCHECK).encode())  # type: ignore[attr-defined]
    used = {
        value.py_func.__module__
        for value in vars(module).values()
        if isinstance(value, numba.core.dispatcher.Dispatcher)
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
            CLOCK.pause()
            if not self._announced.is_set():
                self._announced.set()
                logging.getLogger("mccp").warning(
                    "Compiling the inner loops. This happens once, takes up to a minute, "
                    "and does not count against the time limit."
                )

    def on_end(self, happening: Any) -> None:
        if self._ours(happening):
            CLOCK.resume()


event.register("numba:compile", _CompileWatch())
