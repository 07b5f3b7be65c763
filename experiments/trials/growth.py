"""Reading, checking and writing at ten times the size, and 1,000 solves in one process."""

import gc
import json
import tempfile
import threading
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from common import conclude
from gis import write_polygons

import mccp
from mccp.io.generators import tight_instance
from mccp.io.outputs.handover import handover_of
from mccp.report.saving import save_plan

SIZES = 10_000, 100_000
MOST_GROWTH = 12
Job = Callable[[], object]


def jobs(folder: Path, n: int) -> Iterator[tuple[str, Job]]:
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": [f"c{i}" for i in range(n)], "demand": rng.integers(1, 9, n)})
    table[["lat", "lon"]] = rng.uniform(40, 50, (n, 2)).round(5)
    table.to_csv(folder / "in.csv", index=False)
    table.to_excel(folder / "in.xlsx", index=False)
    rows = table.assign(capacity=600)[["lon", "lat", "capacity", "demand"]]
    (folder / "in.dat").write_text(f"{n} 100\n" + rows.to_csv(sep=" ", header=False, index=False))
    features = [
        {"properties": {"id": name}, "geometry": {"type": "Point", "coordinates": [lon, lat]}}
        for name, _, lat, lon in table.itertuples(index=False)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    (folder / "in.geojson").write_text(json.dumps(collection))
    instance = mccp.read(folder / "in.csv", capacity=600, p=n // 100)
    result = mccp.solve(instance, max_iterations=1, prove=False)
    result = replace(result, lower_bound=None, bound_kind=None)
    table.to_parquet(folder / "in.parquet")
    write_polygons(folder / "in.gpkg", n)

    def write(suffix: str) -> None:
        handover_of.cache_clear()
        save_plan(folder / f"out.{suffix}", instance, result)

    for suffix in ("json", "csv", "geojson", "xlsx", "gpkg"):
        yield f"write {suffix}", partial(write, suffix)
    for suffix in ("csv", "xlsx", "geojson", "dat", "parquet", "gpkg"):
        yield f"read {suffix}", partial(mccp.read, folder / f"in.{suffix}", p=100)
    rules = {"p": n // 100, "contiguous": True, "balance": 0.5}
    yield "read neighbours", partial(mccp.read, folder / "in.gpkg", **rules)
    territories = mccp.read(folder / "in.csv", **rules)
    yield "evaluate contiguity", partial(mccp.evaluate, territories, result.assignment)
    yield "read json", partial(mccp.load_result, folder / "out.json")
    yield "check", partial(mccp.check, instance, result)


def seconds(small: Job, large: Job) -> tuple[float, float]:
    """The mean time of a call of each. They take turns, as the machine's speed drifts.

    The fastest call would leave out the garbage collector's rare full passes at the small size.
    """
    spent, rounds = [0.0, 0.0], 0
    while rounds < 2 or sum(spent) < 5:
        for k, (job, calls) in enumerate(((small, 5), (large, 1), (small, 5))):
            began = time.perf_counter()
            for _ in range(calls):
                job()
            spent[k % 2] += time.perf_counter() - began
        rounds += 1
    return spent[0] / (10 * rounds), spent[1] / rounds


def megabytes(job: Job) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def row(what: str, before: float, after: float, most: float) -> dict[str, Any]:
    ratio = round(after / before, 2)
    print(what, ratio, flush=True)
    return {
        "what": what,
        "before": f"{before:.4g}",
        "after": f"{after:.4g}",
        "ratio": ratio,
        "met": ratio <= most,
    }


def scaling() -> Iterator[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        pairs = zip(jobs(Path(first), SIZES[0]), jobs(Path(second), SIZES[1]), strict=True)
        for (name, small), (_, large) in pairs:
            small()  # a first call also imports, which would flatter the ratio
            yield row(f"{name}, s", *seconds(small, large), MOST_GROWTH)
            yield row(f"{name}, MB", megabytes(small), megabytes(large), MOST_GROWTH)


def holdings(solves: int) -> dict[str, float]:
    """What this process and its children hold after that many more solves.

    The cases repeat, as a harder one would raise the allocator's high-water mark without a leak.
    """
    for solve in range(solves):
        seed = solve % 70
        method = ("auto", "exact", "milp", "cs", "hsrvf")[seed % 5]
        instance = tight_instance(12, 3, 0.8, seed=seed, problem=("cpmp", "cccp")[seed % 7 == 0])
        solver = ("highs", "scip")[seed % 2]
        mccp.solve(instance, method, max_iterations=500, threads=2, solver=solver)
    gc.collect()
    process = psutil.Process()
    children = process.children()
    return {
        "memory, MB": process.memory_info().rss / 1e6,
        "children's memory, MB": sum(child.memory_info().rss for child in children) / 1e6,
        "threads": threading.active_count(),
        "open files": process.num_fds(),
        "children": len(children),
    }


def leaks() -> Iterator[dict[str, Any]]:
    before, after = holdings(200), holdings(1000)
    for name in before:
        yield row(f"1,000 solves: {name}", before[name], after[name], 1.03 if "MB" in name else 1)


if __name__ == "__main__":
    conclude("growth", [*scaling(), *leaks()])
