"""The cache of compiled code."""

from pathlib import Path


def test_the_cache_stamp_covers_the_helpers_of_other_files():
    """This leans on Numba's private names, so it fails if they move."""
    from mccp.heuristics.annealing import steps
    from mccp.runtime.compiled import _stamp

    assert steps.advance._cache._cache_file._source_stamp == _stamp(steps.__name__)
    assert hasattr(type(steps.advance), "get_call_template")


def test_a_full_disk_under_the_compilers_cache_costs_nothing(monkeypatch):
    from numba.core.caching import IndexDataCacheFile

    from mccp.runtime.compiled import kernel

    def no_room(*_):
        raise OSError(28, "No space left on device")

    def doubled(number):
        return 2 * number

    monkeypatch.setattr(IndexDataCacheFile, "_save_data", no_room)
    compiled = kernel(doubled)
    assert compiled(4) == 8
    assert not Path(compiled._cache._cache_file._index_path).exists()


def test_the_cache_of_a_release_whose_types_have_moved_is_compiled_again():
    import pickle

    import numba

    from mccp.runtime.compiled import kernel

    def tripled(number):
        return 3 * number

    compiled = kernel(tripled)
    index = Path(compiled._cache._cache_file._index_path)
    index.write_bytes(pickle.dumps(numba.__version__) + b"cmccp.moved_away\nSearch\n.")
    assert compiled(4) == 12


def test_without_numbas_private_names_a_kernel_still_works(monkeypatch):
    from numba.core import codegen

    from mccp.runtime import numba_internals

    class Plain:
        pass

    monkeypatch.setattr(codegen, "JITCodeLibrary", Plain)
    assert "pipeline_class" not in numba_internals.helper_options()
    numba_internals.adapt_cache(dispatcher := Plain(), "stamp", bool)
    numba_internals.widen_integers(dispatcher)
    assert numba_internals.is_cached(dispatcher) and not vars(dispatcher)


def test_a_helper_that_has_no_machine_code_of_its_own_runs_inside_a_kernel():
    import numpy as np

    from mccp.heuristics.primitives.random_numbers import below, new_stream
    from mccp.runtime.compiled import kernel

    def drawn(stream):
        return below(stream, 1000)

    stream, draw = new_stream(np.random.default_rng(0)), kernel(drawn)
    assert len({draw(stream) for _ in range(100)} & set(range(1000))) > 50
