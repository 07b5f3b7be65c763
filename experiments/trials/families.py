"""`auto` on public families without capacities or without a choice of sites, on two threads.

Name the parts to run, or none for all. The part `pam` needs the package kmedoids.
"""

import csv
import math
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from common import EXPERIMENTS, Rows, conclude_parts
from scipy.spatial.distance import cdist

import mccp
from mccp.io.generators import network_instance

FILES = EXPERIMENTS / "instances"


def _best(family: str) -> list[dict[str, str]]:
    return list(csv.DictReader((FILES / family / "best.csv").open()))


def _solved(instance: mccp.Instance, seconds: float, best: float) -> dict[str, Any]:
    result = mccp.solve(instance, time_limit=seconds, threads=2)
    assert result.objective is not None and mccp.evaluate(instance, result.assignment).feasible
    return {
        "above_percent": round(100 * (result.objective / best - 1), 4),
        "gap_percent": round(100 * (math.inf if result.gap is None else result.gap), 3),
        "status": result.status, "found_seconds": round(result.trace[-1][0], 1),
        "seconds": round(result.seconds, 1),
    }  # fmt: skip


def ufl() -> Rows:
    for row in _best("ufl"):
        name = row["instance"]
        is_dense = name.startswith("g")
        found = _solved(
            mccp.read(FILES / "ufl" / name), 10 if is_dense else 30, float(row["value"])
        )
        is_met = found["above_percent"] <= (0.01 if is_dense else 0)
        if name == "10FPP_11S":
            is_met &= found["status"] == "optimal" and found["seconds"] <= 3
        yield {"instance": name, **found, "met": is_met}


def generalised_assignment(path: Path) -> mccp.Instance:
    """Each site has a type of demand of its own, and limits only that."""
    numbers = np.array(path.read_text().split(), float)
    m, n = map(int, numbers[:2])
    cost, amount = numbers[2:-m].reshape(2, m, n)
    capacity = np.where(np.eye(m, dtype=bool), numbers[-m:], np.inf)
    return mccp.Instance(
        problem="mccp", distances=cost.T, demand=amount.T, capacity=capacity, all_sites=True
    )


def assignment() -> Rows:
    for row in _best("assignment"):
        name = row["instance"]
        found = _solved(
            generalised_assignment(FILES / "assignment" / name), 30, float(row["value"])
        )
        most = 0.5 if name.startswith("d") else 0.05
        yield {"instance": name, **found, "met": found["above_percent"] <= most}


def pmedian() -> Rows:
    for row in _best("pmedian"):
        path, p = FILES / f"pmedian/{row['instance']}.tsp", int(row["p"])
        found = _solved(mccp.read(path, format="tsplib-floor", p=p), 60, float(row["value"]))
        is_met = found["above_percent"] <= 0.2 and found["gap_percent"] < 0.5
        yield {"instance": path.stem, "p": p, **found, "met": is_met}


def pam() -> Rows:
    """FasterPAM's seconds include its matrix of distances. `auto` gets half of them."""
    import kmedoids

    mccp.solve(mccp.Instance(points=np.random.default_rng(0).random((2000, 2)), p=9), time_limit=1)
    for n, p in (5000, 10), (5000, 100), (5000, 1000), (20_000, 10), (20_000, 100), (20_000, 1000):
        rng = np.random.default_rng(n + p)
        points = rng.uniform(0, 100, (40, 2))[rng.integers(40, size=n)] + rng.normal(0, 4, (n, 2))
        began, table = time.perf_counter(), np.empty((n, n), np.float32)
        for rows in np.array_split(np.arange(n), n // 500):
            table[rows] = cdist(points[rows], points)
        medoids = kmedoids.fasterpam(table, p, random_state=0, n_cpu=2).medoids
        seconds = time.perf_counter() - began
        del table
        value = cdist(points, points[medoids]).min(axis=1).sum()
        result = mccp.solve(mccp.Instance(points=points, p=p), time_limit=seconds / 2, threads=2)
        above = 100 * ((result.objective or math.inf) / value - 1)
        yield {
            "points": n, "p": p, "pam_seconds": round(seconds, 2),
            "seconds": round(result.seconds, 2), "above_percent": round(above, 3),
            "met": above <= 1e-9 and result.seconds <= 0.55 * seconds,
        }  # fmt: skip


def warehouses() -> Rows:
    for network in range(111, 116):
        instance = network_instance(2000, seed=network)
        results = [mccp.solve(instance, time_limit=20, threads=2, seed=seed) for seed in range(5)]
        costs = [result.objective or math.inf for result in results]
        spread = 100 * (max(costs) / min(costs) - 1)
        yield {"network": network, "spread_percent": round(spread, 3), "met": spread <= 0.15}


if __name__ == "__main__":
    warnings.simplefilter("ignore", mccp.InputWarning)
    parts = ufl, assignment, pmedian, pam, warehouses
    conclude_parts("families", {part.__name__: part for part in parts})
