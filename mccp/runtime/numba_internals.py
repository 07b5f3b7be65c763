"""All that leans on Numba's private names. Each part does nothing where its names are missing."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba

# Helpers skip the linker's work only on versions that we have run: a wrong guess could crash.
_NEWEST_TESTED = 0, 68
_LIBRARY_STEPS = ("_optimize_final_module", "_finalize_final_module", "_finalize_dynamic_globals")


def helper_options() -> dict[str, Any]:
    """Options of `njit` for a function that only compiled code calls."""
    options: dict[str, Any] = {}
    with contextlib.suppress(ImportError, AttributeError):
        from numba.core.cpu import CPUTargetOptions

        # Without reference counts a call that passes a tuple of arrays is several times cheaper.
        options |= {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
        if tuple(map(int, numba.__version__.split(".")[:2])) <= _NEWEST_TESTED:
            options["pipeline_class"] = _pipeline_without_machine_code()
    return options


def _pipeline_without_machine_code() -> type:
    """Numba would optimise each helper with all that it calls, and turn that into machine code.

    Nobody runs that code, as each kernel gets its own copy. It was most of the time to compile.
    """
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    for name in _LIBRARY_STEPS:
        getattr(JITCodeLibrary, name)
    library: Any = JITCodeLibrary
    compiler: Any = Compiler

    class OnlyForLinking(library):
        codegen = SimpleNamespace(set_env=lambda *_: None)

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

    class Pipeline(compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = OnlyForLinking(self.state.targetctx.codegen(), function.__name__)
            return super().compile_extra(function)

    return Pipeline


def widen_integers(dispatcher: Any) -> None:
    """Compile integer arguments as int64, not once for each width and for each constant."""
    with contextlib.suppress(AttributeError):
        template_for, unliteral = dispatcher.get_call_template, numba.types.unliteral
        signed = numba.types.signed_domain

        def widened(argument: Any) -> Any:
            plain = unliteral(argument)
            return numba.int64 if plain in signed else plain

        dispatcher.get_call_template = lambda args, kws: template_for(
            tuple(map(widened, args)), kws
        )


def adapt_cache(dispatcher: Any, stamp: str, on_miss: Callable[[], bool]) -> None:
    """`on_miss` may fill the cache, and says whether to look again."""
    for adapt in _forgive_failed_saves, _forgive_unreadable_index:
        with contextlib.suppress(AttributeError):
            adapt(dispatcher._cache)
    with contextlib.suppress(AttributeError):
        # Numba watches only the function's own file, and would miss a change in its helpers.
        store, load = dispatcher._cache, dispatcher._cache.load_overload
        store._cache_file._source_stamp = stamp
        store.load_overload = lambda *key: load(*key) or (load(*key) if on_miss() else None)


def is_cached(dispatcher: Any) -> bool:
    """Whether the kernel is compiled or on disk. True also if that cannot be told."""
    try:
        return bool(dispatcher.signatures or dispatcher._cache._cache_file._load_index())
    except AttributeError:
        return True


def _forgive_failed_saves(store: Any) -> None:
    """A full disk costs the next run a compilation, and this run nothing."""
    save, index = store.save_overload, Path(store._cache_file._index_path)

    def attempt(*arguments: Any) -> None:
        try:
            save(*arguments)
        except OSError:
            # The index is written first, and might now name the code of an older release.
            with contextlib.suppress(OSError):
                index.unlink()

    store.save_overload = attempt


def _forgive_unreadable_index(store: Any) -> None:
    """Numba unpickles an index before it looks at the stamp, and an older release's may name
    types that have since moved. That must cost a compilation, and not the run."""
    load = store._cache_file._load_index

    def attempt() -> Any:
        try:
            return load()
        except Exception:  # unpickling can raise nearly anything
            return {}

    store._cache_file._load_index = attempt
