"""Supply networks, on two threads. Name the parts to run, or none for all."""

import csv
import math
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from common import EXPERIMENTS, MCCP, Rows, conclude_parts

import mccp

FILES = EXPERIMENTS / "instances"


def _table(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.open()))


def _checked(instance: mccp.Instance, method: str = "auto", **options: object) -> mccp.Result:
    result = mccp.solve(instance, method, threads=2, **options)
    assert result.assignment is None or mccp.check(instance, result).ok
    return result


def _above(result: mccp.Result, best: float) -> float:
    return math.inf if result.objective is None else round(100 * (result.objective / best - 1), 4)


def _load_code() -> None:
    mccp.solve(mccp.read(FILES / "facility/orlib/cap124", split=True), time_limit=2)


def split() -> Rows:
    _load_code()
    for row in _table(FILES / "facility/split.csv"):
        best, published = float(row["value"]), float(row["published_proof_seconds"] or "nan")
        limit, due = (10, 10.0) if math.isnan(published) else (30, max(3.0, published / 2))
        result = _checked(
            mccp.read(FILES / "facility" / row["instance"], split=True), time_limit=limit
        )
        near = next((at for at, cost in result.trace if cost <= 1.0005 * best), math.inf)
        above = _above(result, best)
        yield {
            "instance": Path(row["instance"]).stem, "above_percent": above, "status": result.status,
            "gap_percent": round(100 * (result.gap or 0), 3), "seconds": round(result.seconds, 1),
            "seconds_to_0.05": round(near, 1), "due": due,
            "split_clients": len(result.quantities.flows.split_clients()),
            "met": near <= due and above <= (0.05 if limit == 30 else 0.0001),
        }  # fmt: skip


def exact() -> Rows:
    _load_code()
    for row in (row for row in _table(FILES / "facility/split.csv") if "i300" in row["instance"]):
        instance = mccp.read(FILES / "facility" / row["instance"], split=True)
        result = _checked(instance, "exact", time_limit=120)
        yield {
            "instance": Path(row["instance"]).stem, "status": result.status,
            "above_percent": _above(result, float(row["value"])),
            "seconds": round(result.seconds, 1), "met": result.status == "optimal",
        }  # fmt: skip


def echelons() -> Rows:
    _load_code()
    for row in _table(FILES / "two_echelons/best.csv"):
        instance, best = (
            mccp.read(FILES / f"two_echelons/{row['instance']}.txt"),
            float(row["value"]),
        )
        ours, highs = (_checked(instance, method, time_limit=60) for method in ("auto", "milp"))
        above, theirs = _above(ours, best), _above(highs, best)
        yield {
            "instance": row["instance"], "above_percent": above, "status": ours.status,
            "gap_percent": round(100 * (ours.gap or 0), 3), "seconds": round(ours.seconds, 1),
            "highs_above_percent": theirs, "highs_status": highs.status,
            "highs_seconds": round(highs.seconds, 1), "met": above <= min(0.15, theirs),
        }  # fmt: skip


def write_large(folder: Path, seed: int, clients: int = 50_000) -> None:
    """Customers in 60 towns and between them, 200 sites, 10 plants and 3 types."""
    rng, types = np.random.default_rng(seed), ("dry", "chilled", "frozen")
    towns, size = rng.uniform(0, 1000, (60, 2)), rng.pareto(1.5, 60) + 0.2

    def places(count: int, spread: float, rural: float) -> dict[str, np.ndarray]:
        near = towns[rng.choice(60, count, p=size / size.sum())] + rng.normal(0, spread, (count, 2))
        found = np.where(rng.random((count, 1)) < rural, rng.uniform(0, 1000, (count, 2)), near)
        return {"id": np.arange(count), "x": found[:, 0], "y": found[:, 1]}

    def by_type(role: str, table: np.ndarray) -> dict[str, np.ndarray]:
        return {
            f"{role}_{name}": values.round(1) for name, values in zip(types, table.T, strict=True)
        }

    demand = rng.lognormal(0, 0.8, (clients, 3)) * (6, 3, 1) * (rng.random((clients, 3)) < 0.85)
    total, tonnes = demand.round(1).sum(axis=0), demand.round(1).sum(axis=1)
    share = rng.choice([0.015, 0.03, 0.06], 200)
    sites = by_type("capacity", share[:, None] * total * rng.uniform(0.85, 1.15, (200, 3)))
    sites |= {"opening_cost": total.sum() * 9 * share**0.7 * rng.uniform(0.8, 1.2, 200)}
    plants = by_type("supply", total * rng.uniform(0.1, 0.35, (10, 3)))
    plants |= {
        "opening_cost": total.sum() * rng.uniform(1.5, 3, 10),
        "unit_cost": rng.uniform(0, 8, 10),
    }
    tables = {
        "customers": places(clients, 25, 0.25) | by_type("demand", demand) | {"tonnes": tonnes},
        "sites": places(200, 40, 0.5) | sites | {"unit_cost": rng.uniform(1, 6, 200)},
        "plants": places(10, 40, 1) | plants,
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)


def _peak_megabytes(command: list[object], folder: Path) -> int:
    """Of the command and its solvers together."""
    process, peak = psutil.Popen(list(map(str, command)), cwd=folder, stdout=sys.stderr), 0
    waiter = threading.Thread(target=process.wait)
    waiter.start()
    while waiter.is_alive():
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        except psutil.Error:
            continue
        time.sleep(0.2)
    return peak // 10**6


def large() -> Rows:
    whole = math.inf
    with tempfile.TemporaryDirectory() as name:
        write_large(folder := Path(name), seed=2)
        files = "customers.csv", "--sites", "sites.csv", "--plants", "plants.csv"
        rules = "--column", "weight=tonnes", "--inbound-cost", 0.3, "--crs", "none"
        for is_split in False, True:
            question = [*files, *rules, *["--split"] * is_split]
            limits = "--time-limit", 120, "--threads", 2, "--out", "plan.json"
            megabytes = _peak_megabytes([*MCCP, "solve", *question, *limits], folder)
            result = mccp.load_result(folder / "plan.json")
            check = psutil.Popen([*MCCP, "check", *map(str, question), "plan.json"], cwd=folder)
            assert check.wait() == 0 and result.objective is not None and result.gap is not None
            first, gap = round(result.trace[0][0], 1), round(100 * result.gap, 3)
            yield {
                "split": is_split, "first_plan_seconds": first, "cost": round(result.objective),
                "gap_percent": gap, "centres": result.p, "megabytes": megabytes,
                "met": first <= 15 and gap < 1 and megabytes <= 3000 and result.objective <= whole,
            }  # fmt: skip
            whole = result.objective


if __name__ == "__main__":
    conclude_parts(
        "networks", {"split": split, "exact": exact, "echelons": echelons, "large": large}
    )
