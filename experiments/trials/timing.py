"""The wall time of everything that a user calls, on a small and a large input: timing.py [SEED].

A row is met if it ends within its time limit, and a tenth of that or a second more.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import MCCP, Rows, conclude, measured

import mccp
from mccp.estimators import CapacitatedKMeans, CapacitatedKMedoids

SMALL, LARGE, LIMIT = 20, 30_000, 3
MANY_SITES, TABLE_SITES, TABLE_LIMIT = 50_000, 100, 10
ENDINGS = "json", "csv", "xlsx", "geojson", "gpkg", "html", "pdf"


def _row(job: str, through: str, n: int, limit: float, seconds: float, ok: bool) -> dict[str, Any]:
    return {
        "job": job, "through": through, "clients": n, "limit": limit, "seconds": round(seconds, 2),
        "met": ok and seconds <= limit + max(1, limit / 10),
    }  # fmt: skip


def _write(path: Path, count: int, rng: np.random.Generator, **columns: Any) -> Path:
    places = {"lat": rng.uniform(48, 52, count).round(5), "lon": rng.uniform(6, 12, count).round(5)}
    ids = [f"{path.stem[0]}{row}" for row in range(count)]
    pd.DataFrame({"id": ids, **places, **columns}).to_csv(path, index=False)
    return path


def _questions(n: int, sites: Path) -> dict[str, dict[str, Any]]:
    p = max(3, n // 300)
    loads = {"capacity": round(5.8 * n / p)}
    reach = {"max_distance": round(300 / p**0.5)}
    return {
        "cpmp": {"p": p, **loads}, "p-median": {"p": p},
        "cccp": {"problem": "cccp", "p": p, **loads}, "weber": {"problem": "weber", "p": p},
        "mccp": {"sites": sites, "p": p, **loads},
        "opening costs": {"sites": sites, "opening_cost": round(4000 / (1 + 20 / p))},
        "split": {"sites": sites, "p": p, "split": True, **loads},
        "contiguous": {"p": p, "contiguous": True, **loads}, "fewest": loads,
        "coverage": {"p": p, "goal": "coverage", **reach},
        "longest": {"p": p, "goal": "longest", **loads},
        "most-centres": {"goal": "most-centres", "min_load": round(4 * n / p)},
    }  # fmt: skip


def _flags(options: dict[str, Any]) -> Iterator[object]:
    for name, value in options.items():
        yield "-p" if name == "p" else f"--{name.replace('_', '-')}"
        if value is not True:
            yield value


def _command(job: str, n: int, limit: float, *words: object) -> dict[str, Any]:
    ended = measured(*MCCP, *words)
    return _row(job, f"mccp {words[0]}", n, limit, ended.seconds, ended.code == 0)


def _of_size(folder: Path, n: int, rng: np.random.Generator) -> Rows:
    clients = _write(folder / "clients.csv", n, rng, demand=rng.integers(1, 10, n))
    questions = _questions(n, _write(folder / "sites.csv", max(8, n // 100), rng))
    solve = "solve", clients, "--time-limit", LIMIT
    for job, options in questions.items():
        yield _command(job, n, LIMIT, *solve, *_flags(options))
        began = time.perf_counter()
        result = mccp.solve(mccp.read(clients, **options), time_limit=LIMIT)
        yield _row(job, "Python", n, LIMIT, time.perf_counter() - began, bool(result.objective))
    for ending in ENDINGS:
        output = "--plot" if ending in ("html", "pdf") else "--out", folder / f"plan.{ending}"
        yield _command(f".{ending}", n, LIMIT, *solve, *_flags(questions["cpmp"]), *output)
    yield from _batches(folder, n, questions["cpmp"])
    for estimator in CapacitatedKMeans, CapacitatedKMedoids:
        began, p = time.perf_counter(), questions["cpmp"]["p"]
        estimator(p, size_max=n // p + 1, time_limit=LIMIT).fit(rng.normal(size=(n, 5)))
        yield _row(estimator.__name__, "fit", n, LIMIT, time.perf_counter() - began, True)


def _batches(folder: Path, n: int, question: dict[str, Any]) -> Rows:
    """Four solves on two cores, which is two limits in a row, and one more for the report."""
    p, capacity = question["p"], question["capacity"]
    (config := folder / "run.toml").write_text(
        f"seeds = [1, 2, 3, 4]\ntime_limit = {LIMIT}\nthreads = 1\nbound = 'simple'\n"
        f"instances = [{{ path = 'clients.csv', p = {p}, capacity = {capacity} }}]\n"
        "[[methods]]\nname = 'auto'\n"
    )
    yield _command("4 runs", n, 3 * LIMIT, "run", config, "--out", folder / f"runs{n}")
    (scenarios := folder / f"scenarios{n}.toml").write_text(
        f"[base]\nclients = 'clients.csv'\np = {p}\ncapacity = {capacity}\ntime_limit = {LIMIT}\n"
        + "".join(f"[[scenario]]\nname = '{k} more'\np = {p + k}\n" for k in (1, 2, 3))
    )
    yield _command("4 scenarios", n, 3 * LIMIT, "compare", scenarios, "--out", folder / f"of{n}")


def _extremes(folder: Path, rng: np.random.Generator) -> Rows:
    few = _write(folder / "clients.csv", 500, rng)
    sites = _write(folder / "sites.csv", MANY_SITES, rng)
    options = "--sites", sites, "-p", 20, "--capacity", 27, "--time-limit", LIMIT
    yield _command(f"{MANY_SITES} sites", 500, LIMIT, "solve", few, *options)
    clients, sites = _write(few, LARGE, rng), _write(sites, TABLE_SITES, rng)
    client, site = np.divmod(np.arange(LARGE * TABLE_SITES), TABLE_SITES)
    table = {"client": [f"c{i}" for i in client], "site": [f"s{j}" for j in site]}
    pd.DataFrame(table | {"km": rng.uniform(1, 99, len(site)).round(2)}).to_csv(
        folder / "km.csv", index=False
    )
    options = "--sites", sites, "--distances", folder / "km.csv", "-p", 20, "--capacity", 1600
    words = "solve", clients, *options, "--time-limit", TABLE_LIMIT
    yield _command(f"a table of {len(site)} rows", LARGE, TABLE_LIMIT, *words)


def main(seed: int = 1) -> None:
    warnings.simplefilter("ignore", mccp.InputWarning)
    measured(*MCCP, "compile")
    rng, rows = np.random.default_rng(seed), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in (
            _of_size(folder, SMALL, rng),
            _of_size(folder, LARGE, rng),
            _extremes(folder, rng),
        ):
            for row in part:
                print(*row.values(), flush=True)
                rows.append(row)
    conclude("timing", rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
