"""Weber's problem, on two threads. Name the parts to run, or none for all."""

import csv
import math
from collections.abc import Iterator

import numpy as np
from common import EXPERIMENTS, Rows, conclude_parts

import mccp

FILES = EXPERIMENTS / "instances"


def _checked(instance: mccp.Instance, seconds: float) -> mccp.Result:
    result = mccp.solve(instance, threads=2, time_limit=seconds)
    assert result.objective is not None and mccp.evaluate(instance, result.assignment).feasible
    return result


def towns(clients: int, p: int, seed: int, fill: float | None = None) -> mccp.Instance:
    """Clients in 40 towns and between them. Their very unequal demands are their weights."""
    rng = np.random.default_rng(seed)
    middles, size = rng.uniform(0, 1000, (40, 2)), rng.pareto(1.5, 40) + 0.2
    near = middles[rng.choice(40, clients, p=size / size.sum())] + rng.normal(0, 25, (clients, 2))
    points = np.where(rng.random((clients, 1)) < 0.25, rng.uniform(0, 1000, (clients, 2)), near)
    demand = np.ceil(rng.lognormal(2, 1, clients))
    capacity = fill and math.ceil(max(demand.max(), demand.sum() / p / fill))
    return mccp.Instance(
        problem="weber", points=points, demand=demand, weight=demand, capacity=capacity, p=p
    )


def published() -> Rows:
    _checked(towns(2000, 10, 0), 1)
    for row in csv.DictReader((FILES / "weber/best.csv").open()):
        path, best = FILES / f"weber/{row['instance']}.tsp", float(row["value"])
        result = _checked(mccp.read(path, problem="weber", p=int(row["p"])), 5)
        assert result.objective is not None and result.gap is not None
        above, gap = 100 * (result.objective / best - 1), 100 * result.gap
        near = next((at for at, cost in result.trace if cost <= 1.00001 * best), math.inf)
        yield {
            "p": row["p"], "above_percent": round(above, 5), "seconds_to_0.001": round(near, 2),
            "gap_percent": round(gap, 3), "met": above <= 0.001 and gap < 1,
        }  # fmt: skip


def _rivalled() -> Iterator[tuple[str, mccp.Instance]]:
    for name in "sjc/SJC2", "sjc/SJC4a", "doni/Doni1", "doni/Doni4":
        path = FILES / f"{name}.dat"
        yield path.stem, mccp.read(path, problem="weber")
    yield "towns 500", towns(500, 25, 1, 0.9)
    yield "towns 10000", towns(10_000, 30, 2, 0.9)


def rivals() -> Rows:
    for name, limited in _rivalled():
        for has_capacity, instance in (True, limited), (False, limited.replace(capacity=None)):
            weber, cccp, cpmp = (
                _checked(instance.replace(problem=problem), 3).objective or 0.0
                for problem in ("weber", "cccp", "cpmp")
            )
            yield {
                "instance": name, "capacity": has_capacity, "weber": round(weber, 2),
                "cccp_above_percent": round(100 * (cccp / weber - 1), 3),
                "cpmp_above_percent": round(100 * (cpmp / weber - 1), 3),
                "met": weber <= min(cccp, cpmp),
            }  # fmt: skip


def existing() -> Rows:
    """A third of a good plan's centres exist already, so that plan can be found again."""
    for name, limited in _rivalled():
        for has_capacity, instance in (True, limited), (False, limited.replace(capacity=None)):
            free = _checked(instance, 5)
            assert free.centres is not None and free.objective is not None
            changes = {"site_points": free.centres[::3], "capacity": instance.capacity.max()}
            beside = _checked(instance.replace(**changes), 5)
            above = 100 * ((beside.objective or math.inf) / free.objective - 1)
            yield {
                "instance": name, "capacity": has_capacity, "above_percent": round(above, 3),
                "gap_percent": round(100 * (beside.gap or math.inf), 2),
                "free_gap_percent": round(100 * (free.gap or math.inf), 2),
                "seconds": round(beside.seconds, 1), "met": above < 0.5,
            }  # fmt: skip


def large() -> Rows:
    result = _checked(towns(100_000, 100, 3), 60)
    gap = round(100 * (result.gap or math.inf), 3)
    yield {
        "first_plan_seconds": round(result.trace[0][0], 1), "seconds": round(result.seconds, 1),
        "gap_percent": gap, "met": gap < 1.5,
    }  # fmt: skip


if __name__ == "__main__":
    parts = published, rivals, existing, large
    conclude_parts("free-centres", {part.__name__: part for part in parts})
