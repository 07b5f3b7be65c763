"""The wall time of `mccp solve`, for every method, solver and rule. Two commands run at once."""

import itertools
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from common import MCCP, conclude, instance_path, measured
from gis import write_polygons

import mccp
from mccp.io.generators import tight_instance, write_folder
from mccp.methods.entry.registry import METHODS

INSTANCES = "SJC4a.dat", "u724_030.dat", "tight3000_p120"
TIGHT = {"clients": 3000, "sites": 600, "types": 4, "p": 120}
LIMITS = 5, 20
RULES = {
    "opening costs": "--opening-cost 20000 --capacity 4000",
    "unserved": "-p 12 --capacity 4000 --allow-unserved",
    "today's plan": "--column current=centre --move-cost 500 --balance 0.05 -p 20",
    "contiguity": "-p 20 --balance 0.02 --contiguous",
}
POLYGONS = {600: (5, ("auto", "exact", "milp", "hsrvf")), 10_000: (20, ("auto", "exact"))}


def trial(name: str, limit: int, method: str, solver: str, start: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        out, source = Path(folder) / "result.json", Path(folder) / name
        if name.startswith("tight"):
            write_folder(tight_instance(**TIGHT), source)
        else:
            source = instance_path(name)
        options = "--solver", solver, *(("--warm-start", start) if start else ())
        ended = timed(source, limit, method, options, out, needs_answer=bool(start))
    return {"instance": name, "solver": solver, "start": start, "rule": ""} | ended


def timed(
    source: Path, limit: int, method: str, options: Iterable[object], out: Path, needs_answer: bool
) -> dict[str, Any]:
    limits = "--time-limit", limit, "--threads", 1
    ended = measured(*MCCP, "solve", source, "--method", method, *limits, "--out", out, *options)
    status = mccp.load_result(out).status if out.exists() else f"exit code {ended.code}"
    answered = status in ("feasible", "optimal") or (status == "unknown" and not needs_answer)
    return {
        "limit": limit, "method": method, "status": status, "seconds": ended.seconds,
        "met": answered and ended.seconds <= limit + max(2, limit / 10),
    }  # fmt: skip


def with_rule(source: Path, limit: int, method: str, rule: str) -> dict[str, Any]:
    """From a GeoPackage to a GeoPackage."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "result.json"
        options = *RULES[rule].split(), "--out", out.with_suffix(".gpkg")
        ended = timed(source, limit, method, options, out, needs_answer=method != "milp")
    return {"instance": source.name, "solver": "highs", "start": "", "rule": rule} | ended


def cases_with_rules(folder: Path) -> Iterator[tuple[Path, int, str, str]]:
    for count, (limit, methods) in POLYGONS.items():
        write_polygons(plain := folder / f"{count}.gpkg", count)
        today = folder / f"today{count}.gpkg"
        measured(*MCCP, "solve", plain, "-p", 20, "--method", "greedy", "--out", today)
        for method, rule in itertools.product(methods, RULES):
            yield today if rule == "today's plan" else plain, limit, method, rule


def main() -> None:
    measured(*MCCP, "compile")
    cases = []
    for name, limit, (method, about) in itertools.product(INSTANCES, LIMITS, METHODS.items()):
        starts = ["greedy" if method in ("vf", "hsrvf") else ""]
        if method in ("milp", "sr", "grsr") and limit == min(LIMITS):
            starts.append("greedy")
        solvers = ("highs", "scip") if about.uses_solver else ("highs",)
        cases += [(name, limit, method, *pair) for pair in itertools.product(solvers, starts)]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as executor:
        ruled = list(cases_with_rules(Path(folder)))
        rows = list(executor.map(lambda case: with_rule(*case), ruled))
        conclude("deadlines", [*executor.map(lambda case: trial(*case), cases), *rows])


if __name__ == "__main__":
    main()
