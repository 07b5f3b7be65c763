"""Compile the inner loops ahead of their use, in a process for each core.

A part is compiled by running a tiny job that uses it, which fills the cache on disk.
"""

import contextlib
import importlib
import logging
import threading
import time
from collections.abc import Iterable

from mccp.heuristics.covering.lists import has_reach
from mccp.methods import parameters
from mccp.methods.engines import ANNEALING, PAPERS_HEURISTICS
from mccp.methods.entry.registry import Method
from mccp.methods.entry.request import Request, available_cores
from mccp.methods.proofs.by_pricing import beyond_pricing
from mccp.methods.run import Run
from mccp.problem.aims import first_aim
from mccp.problem.parts.goals import LONGEST
from mccp.runtime.child import Child, Pool
from mccp.runtime.compiled import cache_folder
from mccp.runtime.numba_internals import is_cached

# Each part with the last of its kernels to be compiled, the slowest part first.
PARTS = {
    "annealing": "heuristics.annealing.steps.advance",
    "bounds": "bounds.selection.value_within",
    "pricing": "bounds.clusters.box_search.search_tiles",
    "cells": "heuristics.cells.centre_moves.anneal",
    "papers": "heuristics.papers.areas.search_area",
    "territories": "heuristics.territories.cooling.cool",
    "large bounds": "bounds.smoothed.anywhere._value_boxes",
    "other bounds": "bounds.volume._record",
    "covering": "heuristics.covering.swaps.cover_all",
    "k-means": "heuristics.kmeans.lloyd.settle",
    "tables": "heuristics.interchange.swaps.anneal",
    "networks": "bounds.networks.echelon._usage",
    "packings": "heuristics.assignment.packing._cool",
}
_USED_BY = {
    "annealing": {"first_solution", "polish"},
    "cells": {"cells", "start_by_cells"},
    "territories": {"territories"},
    "k-means": {"kmeans", "start_by_kmeans"},
    "tables": {"interchange", "start_by_sites", "sites_near_centres"},
    "packings": {"merged_clients"},
}  # the stages of `auto`
_JOBS = "mccp.methods.compilation.tiny_jobs"
_LOG = logging.getLogger("mccp")


def is_compiled(part: str) -> bool:
    module, name = PARTS[part].rsplit(".", 1)
    return is_cached(getattr(importlib.import_module(f"mccp.{module}"), name))


def compile_for(
    run: Run, request: Request, method: Method, settings: parameters.Parameters
) -> None:
    """Compile in parallel the parts that this run will need, if more than one is missing."""
    missing = missing_parts(run, request, method, settings)
    if min(len(missing), available_cores()) > 1:
        compile_parts(missing, run.budget.stop)


def missing_parts(
    run: Run, request: Request, method: Method, settings: parameters.Parameters
) -> list[str]:
    from mccp.methods.auto.strategies import strategy_for
    from mccp.methods.auto.strategies.traits import Traits

    instance = run.instance
    if instance.is_network:
        return ["annealing", "networks"] if method.engine is ANNEALING else ["networks"]
    has_bound = getattr(settings, "prove", request.method == "exact") or request.bound != "simple"
    is_native = run.solver.is_native and isinstance(settings, parameters.Model)
    has_bound |= is_native or request.method in ("kernel", "aggregate")
    wanted = {"papers": method.engine is PAPERS_HEURISTICS and request.method in ("cs", "sa")}
    has_sites_to_cover = has_reach(instance) or (
        instance.goal == LONGEST and not instance.centres.are_free
    )
    wanted["covering"] = first_aim(run.question) is not None and has_sites_to_cover
    wanted["bounds"] = has_bound and not instance.centres.are_free
    wanted["large bounds"] = has_bound and instance.centres.are_free
    if method.engine is ANNEALING or is_native:
        wanted["pricing"] = wanted["large bounds"] and beyond_pricing(instance) is None
        traits = Traits(run)
        stages = {stage.work.__name__ for stage in strategy_for(traits).auto(traits)}
        wanted |= {part: bool(stages & users) for part, users in _USED_BY.items()}
        wanted["annealing"] |= instance.contiguous
    return [part for part in PARTS if wanted.get(part) and not is_compiled(part)]


def compile_parts(parts: Iterable[str], stop: threading.Event, again: bool = False) -> list[str]:
    """Compile these parts, and return the faults. One that fails is compiled at its first use."""
    from filelock import FileLock, Timeout

    if (folder := cache_folder()) is None:
        return ["no folder for compiled code can be written; set NUMBA_CACHE_DIR"]
    lock = FileLock(folder / "compiling.lock")  # other processes wait, and then find the code
    try:
        while not (lock.is_locked or stop.is_set()):
            with contextlib.suppress(Timeout):
                lock.acquire(timeout=0.2)
        return _in_children([part for part in parts if again or not is_compiled(part)], stop)
    except OSError as error:
        return [str(error)]
    finally:
        lock.release()


def _in_children(waiting: list[str], stop: threading.Event) -> list[str]:
    if not waiting or stop.is_set():
        return []
    total, began, done, faults = len(waiting), time.perf_counter(), 0, []
    _LOG.warning(
        f"Compiling the inner loops: {', '.join(waiting)}. This happens once, and is outside the "
        "time limit."
    )
    pool, busy = Pool(lambda: Child(_JOBS)), dict[Child, str]()
    try:
        while (busy or waiting) and not stop.is_set():
            while waiting and len(busy) < available_cores():
                busy[child := pool.take()] = waiting.pop(0)
                child.submit(busy[child])
            for child in list(busy):
                if (kind := child.receive(0.05)[0]) not in ("ended", "died"):
                    continue
                part = busy.pop(child)
                if kind == "died":
                    faults.append(f"{part}: {child.last_errors()}")
                else:
                    done, seconds = done + 1, time.perf_counter() - began
                    _LOG.warning(f"  compiled {part} ({done} of {total}, {seconds:.0f} s)")
                pool.release(child, is_reusable=kind == "ended")
    finally:
        for child in busy:
            child.close()
        pool.close()
    return faults
