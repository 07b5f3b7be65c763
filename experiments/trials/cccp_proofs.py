"""Proofs for CCCP: `python experiments/trials/cccp_proofs.py [PART ...]`, on two threads.

The part `files` keeps each proven result in experiments/solutions/proven/, for `mccp check`.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from common import EXPERIMENTS, Rows, conclude_parts, instance_path

import mccp
from mccp.io.generators import tight_instance

TA = "TA25", "TA50", "TA60", "TA70", "TA80", "TA90", "TA100"
QUICK_FILES, SLOW_FILES = (*TA, "SJC1", "SJC2"), ("SJC3a", "SJC3b", "SJC4a", "SJC4b", "X-n115-k10")
SIZES = 80, 96, 112, 128, 144, 160
SHOPS = EXPERIMENTS.parent / "data" / "customers.csv"


def published(name: str) -> mccp.Instance:
    return mccp.read(instance_path(f"{name}.dat"), problem="cccp", p=5 if name == "TA25" else None)


def generated(shape: str, clients: int) -> mccp.Instance:
    """Clusters of ten, with demands of 1 to 19, and 92% full."""
    rng, p = np.random.default_rng([clients, 92]), round(clients / 10)
    points, demand = rng.uniform(0, 1000, (clients, 2)), rng.integers(1, 20, clients)
    if shape == "towns":
        points = tight_instance(clients, p, seed=92).points
    elif shape == "islands":  # five towns, with nobody between them
        points = points[rng.integers(5, size=clients)] + rng.normal(0, 40, (clients, 2))
    capacity = np.ceil(demand.sum() / p / 0.92)
    return mccp.Instance(problem="cccp", points=points, demand=demand, capacity=capacity, p=p)


def solved(
    name: str, instance: mccp.Instance, method: str, seconds: float, widest_gap: float
) -> tuple[dict[str, Any], mccp.Result]:
    result = mccp.solve(instance, method, time_limit=seconds, threads=2)
    assert result.objective is not None and result.gap is not None
    root = result.details.get("lagrangian_bound", 0.0)
    return {
        "instance": name, "clients": instance.n_clients, "p": instance.p, "status": result.status,
        "objective": round(result.objective, 4), "gap": round(100 * result.gap, 3),
        "root_gap": round(max(0.0, 100 * (1 - root / result.objective)), 3),
        "nodes": result.details.get("tree_nodes"), "seconds": round(result.seconds, 1),
        "met": 100 * result.gap <= widest_gap,
    }, result  # fmt: skip


def files() -> Rows:
    (folder := EXPERIMENTS / "solutions" / "proven").mkdir(exist_ok=True)
    for name in *QUICK_FILES, *SLOW_FILES:
        instance, limits = published(name), (30, 0.0) if name in QUICK_FILES else (300, 0.3)
        row, result = solved(name, instance, "exact", *limits)
        if result.status == "optimal":
            details = {key: result.details[key] for key in ("lagrangian_bound", "cluster_floors")}
            replace(result, details=details, trace=()).save(folder / f"{name}.json")
        yield row | {"met": row["met"] and mccp.check(instance, result).ok}


def generated_ones() -> Rows:
    for shape in "uniform", "towns":
        for clients in SIZES:
            yield solved(shape, generated(shape, clients), "exact", 200, 2.0)[0]


def islands() -> Rows:
    for clients in SIZES:
        yield solved("islands", generated("islands", clients), "exact", 30, 2.0)[0]


def shops() -> Rows:
    yield solved("shops", mccp.read(SHOPS, problem="cccp", p=20, capacity=190), "exact", 60, 0.5)[0]


def by_auto() -> Rows:
    for name in TA[1:-1]:
        yield solved(name, published(name), "auto", 10, 0.0)[0]
    for name in "X-n322-k28", "X-n480-k70", "X-n1001-k43", "P3038_600", "P3038_1000":
        yield solved(name, published(name), "auto", 10, 100.0)[0]


if __name__ == "__main__":
    parts = {"files": files, "generated": generated_ones, "islands": islands, "shops": shops}
    conclude_parts("cccp-proofs", parts | {"auto": by_auto})
