"""How far seeds end apart where the search is hardest.

Arguments pick parts of `PARTS`; each writes its own table. The part `full` gives a run two threads.
The others run two at a time, with one thread each.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import EXPERIMENTS, Rows, conclude_parts, instance_path

import mccp
from mccp.io.generators import paper_instance, tight_instance

SECONDS, HEAVY_SECONDS, SEEDS = 30, 10, range(1, 6)
# The most that the worst seed may be above the best, or a tract file above its published optimum.
MOST_PERCENT = {"x": 0.15, "paper": 0.2, "full x": 0.2, "tight": 0.2, "heavy": 0.2, "tracts": 0.02}
STATES = EXPERIMENTS / "instances" / "territories" / "states"


def published() -> pd.DataFrame:
    table = pd.read_csv(STATES / "best.csv", index_col="instance")
    return table[(table["contiguous"] == "no") & table.index.str.endswith("tract")]


def heavy_tailed(seed: int) -> mccp.Instance:
    """CPMP with clusters of ten that are 97% full. The largest demands nearly fill a centre."""
    demand = np.ceil(10 * np.random.default_rng(seed).lognormal(0, 1.2, 500))
    for _ in range(20):
        capacity = np.ceil(demand.sum() / 50 / 0.97)
        demand = np.minimum(demand, np.floor(0.9 * capacity))
    points = tight_instance(500, 50, seed=seed).points
    return mccp.Instance(points=points, demand=demand, capacity=capacity, p=50)


def instance_of(family: str, name: str) -> mccp.Instance:
    if family == "heavy":
        return heavy_tailed(int(name.split()[-1]))
    if family == "tight":
        return mccp.read(instance_path(name))
    if family in ("x", "full x"):
        return mccp.read(instance_path(f"{name}.dat"), problem="cccp")
    if family == "paper":
        return paper_instance(int(name[-1]), 3)
    row = published().loc[name]
    limits = {"p": int(row.p), "capacity": float(row.capacity), "min_load": float(row.min_load)}
    return mccp.read(
        STATES / name / "clients.csv", squared=True, columns={"weight": "weight"}, **limits
    )


def objective(job: tuple[str, str, int], threads: int) -> float:
    seconds = HEAVY_SECONDS if job[0] == "heavy" else SECONDS
    result = mccp.solve(instance_of(*job[:2]), time_limit=seconds, threads=threads, seed=job[2])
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


def part(cases: list[tuple[str, str]], threads: int = 1) -> Rows:
    jobs = [(*case, seed) for case in cases for seed in SEEDS[: 1 if case[0] == "tracts" else None]]
    found: dict[tuple[str, str], list[float]] = {}
    with ProcessPoolExecutor(2 // threads) as pool:
        for job, value in zip(
            jobs, pool.map(partial(objective, threads=threads), jobs), strict=True
        ):
            found.setdefault(job[:2], []).append(value)
    return (row(*case, values) for case, values in found.items())


FULL = [("full x", "X-n480-k70"), ("full x", "X-n613-k62"), ("tight", "tight3000_p120")]
FULL += [("heavy", f"heavy {seed}") for seed in range(1, 6)]  # tuned on the seeds from 101
PARTS = {
    "tracts": lambda: part([("tracts", name) for name in published().index]),
    "x": partial(part, [("x", f"X-n{k}") for k in ("115-k10", "322-k28", "856-k95", "1001-k43")]),
    "paper": partial(part, [("paper", f"group {group}") for group in (2, 3, 4)]),
    "full": partial(part, FULL, threads=2),
}

if __name__ == "__main__":
    conclude_parts("seeds", PARTS)
