"""How far seeds end apart where the search is hardest: 30 s each, on one thread."""

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd
from common import EXPERIMENTS, conclude, instance_path

import mccp
from mccp.io.generators import paper_instance

SECONDS, SEEDS = 30, range(1, 6)
# The most that the worst seed may be above the best, or a tract file above its published optimum.
MOST_PERCENT = {"x": 0.15, "paper": 0.2, "tracts": 0.02}
STATES = EXPERIMENTS / "instances" / "territories" / "states"


def published() -> pd.DataFrame:
    table = pd.read_csv(STATES / "best.csv", index_col="instance")
    return table[(table["contiguous"] == "no") & table.index.str.endswith("tract")]


def instance_of(family: str, name: str) -> mccp.Instance:
    if family == "x":
        return mccp.read(instance_path(f"{name}.dat"), problem="cccp")
    if family == "paper":
        return paper_instance(int(name[-1]), 3)
    row = published().loc[name]
    limits = {"p": int(row.p), "capacity": float(row.capacity), "min_load": float(row.min_load)}
    return mccp.read(
        STATES / name / "clients.csv", squared=True, columns={"weight": "weight"}, **limits
    )


def objective(job: tuple[str, str, int]) -> float:
    result = mccp.solve(instance_of(*job[:2]), time_limit=SECONDS, threads=1, seed=job[2])
    print(*job, result.status, result.objective, flush=True)
    return result.objective or float("inf")


def row(family: str, name: str, values: list[float]) -> dict[str, Any]:
    best = float(published().loc[name, "value"]) if family == "tracts" else min(values)
    above = 100 * (max(values) / best - 1)
    return {
        "family": family, "instance": name, "best": round(best, 2),
        "mean": round(sum(values) / len(values), 2), "worst_above_percent": round(above, 3),
        "met": above <= MOST_PERCENT[family],
    }  # fmt: skip


if __name__ == "__main__":
    jobs = [("tracts", name, 1) for name in published().index]
    files = sorted(instance_path("X-n115-k10.dat").parent.glob("X-*.dat"))
    jobs += [("x", file.stem, seed) for file in files for seed in SEEDS]
    jobs += [("paper", f"group {group}", seed) for group in (2, 3, 4) for seed in SEEDS]
    found: dict[tuple[str, str], list[float]] = {}
    with ProcessPoolExecutor(2) as pool:
        for job, value in zip(jobs, pool.map(objective, jobs), strict=True):
            found.setdefault(job[:2], []).append(value)
    conclude("seeds", [row(*key, values) for key, values in found.items()])
