"""The wall time of `mccp solve`, for every method and solver. Two commands run at once."""

import itertools
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from common import MCCP, conclude, instance_path, measured

import mccp
from mccp.io.generators import tight_instance, write_folder
from mccp.methods.entry.registry import METHODS

INSTANCES = "SJC4a.dat", "u724_030.dat", "tight3000_p120"
TIGHT = {"clients": 3000, "sites": 600, "types": 4, "p": 120}
LIMITS = 5, 20


def trial(name: str, limit: int, method: str, solver: str, start: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        out, source = Path(folder) / "result.json", Path(folder) / name
        if name.startswith("tight"):
            write_folder(tight_instance(**TIGHT), source)
        else:
            source = instance_path(name)
        ended = measured(
            *MCCP, "solve", source, "--method", method, "--solver", solver,
            "--time-limit", limit, "--threads", 1, "--out", out,
            *(("--warm-start", start) if start else ()),
        )  # fmt: skip
        status = mccp.load_result(out).status if out.exists() else f"exit code {ended.code}"
    answered = status in ("feasible", "optimal")
    in_time = ended.seconds <= limit + max(2, limit / 10)
    return {
        "instance": name, "limit": limit, "method": method, "solver": solver, "start": start,
        "status": status, "seconds": ended.seconds,
        "met": in_time and (answered or (status == "unknown" and not start)),
    }  # fmt: skip


def main() -> None:
    for method in METHODS:  # compile first
        measured(*MCCP, "solve", instance_path(INSTANCES[1]), "--method", method, "--time-limit", 2)
    cases = []
    for name, limit, (method, about) in itertools.product(INSTANCES, LIMITS, METHODS.items()):
        starts = ["greedy" if method in ("vf", "hsrvf") else ""]
        if method in ("milp", "sr", "grsr") and limit == min(LIMITS):
            starts.append("greedy")
        solvers = ("highs", "scip") if about.uses_solver else ("highs",)
        cases += [(name, limit, method, *pair) for pair in itertools.product(solvers, starts)]
    with ThreadPoolExecutor(2) as executor:
        conclude("deadlines", list(executor.map(lambda case: trial(*case), cases)))


if __name__ == "__main__":
    main()
