"""`auto` beside HiGHS on the whole model, on generated questions: race.py [FIRST_SEED] [COUNT]."""

import math
import sys
import warnings
from typing import Any

import numpy as np
from common import conclude
from scipy.spatial.distance import cdist

import mccp

SECONDS, QUICK_SECONDS, MOST_BEHIND = 10, 2, 0.002
SHAPES = "even", "towns", "strip", "random table", "table with dear pairs", "sparse table"
COSTS = "p", "p", "opening costs", "opening costs", "all sites"
LOADS = "none", "loose", "tight", "own", "types"
GOALS = *["cost"] * 6, "coverage", "longest", "fewest", "most-centres"
RULES = *["none"] * 3, "reach", "min_load", "together", "apart", "budget", "unserved", "today"


def _places(shape: str, n: int, m: int, rng: np.random.Generator) -> dict[str, Any]:
    points = rng.uniform(0, 100, (n + m, 2)) * ([10, 0.1] if shape == "strip" else 1)
    if shape == "towns":
        points = points[rng.integers(0, 6, n + m)] + rng.normal(0, 4, (n + m, 2))
    if "table" not in shape:
        return {"points": points[:n], "site_points": points[n:]}
    table = rng.integers(1, 101, (n, m)).astype(float)
    if shape != "random table":
        is_far = rng.random((n, m)) > max(0.3, 6 / m)
        table[is_far] = np.inf if shape == "sparse table" else 5000
    return {"distances": table, "problem": "mccp"}


def question(seed: int) -> tuple[str, dict[str, Any]]:
    """Return a description, and the arguments of an instance."""
    rng = np.random.default_rng(seed)
    shape, cost, load, goal, rule = map(str, map(rng.choice, (SHAPES, COSTS, LOADS, GOALS, RULES)))
    n = round(20 * 25 ** rng.random())
    p = int(rng.integers(3, 4 + n // 8))
    cost = cost if goal == "cost" else "p"
    m = p if cost == "all sites" else int(rng.integers(2 * p, max(2 * p + 1, min(n, 6 * p))))
    given, types = _places(shape, n, m, rng), 3 if load == "types" else 1
    if "points" in given and cost != "all sites" and n <= 250 and rng.random() < 0.4:
        given, m = {"points": given["points"]}, n
    table = given.get("distances")
    if table is None:
        table = cdist(given["points"], given.get("site_points", given["points"]))
    usual = float(np.median(table[:, rng.permutation(m)[:p]].min(axis=1).clip(max=100))) + 1
    given["demand"] = demand = np.ceil(rng.lognormal(2, rng.choice([0.3, 0.9]), (n, types)))
    mean = np.maximum(demand.sum(axis=0) / p, demand.max(axis=0))
    room = {"loose": 2.0, "tight": 1.05, "types": 1.15, "own": rng.uniform(0.7, 1.7, (m, 1))}
    if load != "none" or goal in ("fewest", "coverage"):
        given["capacity"] = np.ceil(mean * room.get(load, 1.2) * np.ones((m, 1)))
    given |= {"all_sites": True} if cost == "all sites" else {"p": p}
    if cost == "opening costs":
        given |= {"p": None, "opening_cost": np.round(usual * n / p * rng.uniform(0.3, 1, m))}
    price = rng.integers(5, 15, m)
    given |= {
        "reach": {"max_distance": 3.5 * usual},
        "min_load": {"min_load": np.floor(0.6 * demand.sum(axis=0) / p)[None]},
        "together": {"together": np.where(rng.random(n) < 0.2, rng.integers(0, n // 8, n), -1)},
        "apart": {"apart": np.where(np.arange(n) < n // 2, np.arange(n) // 2, -1)},
        "budget": {"price": price, "budget": price.sum() if m == p else 9 * p},
        "unserved": {"unserved_cost": usual / 4},
        "today": {"current": rng.permutation(m)[:p][rng.integers(0, p, n)], "move_cost": usual},
    }.get(rule, {})
    given |= {
        "coverage": {"goal": goal, "max_distance": 1.5 * usual, "unserved_cost": None},
        "longest": {"goal": goal, "unserved_cost": None},
        "fewest": {"p": None, "current": None, "move_cost": None, "budget": None, "price": None},
        "most-centres": {
            "goal": goal,
            "p": None,
            "min_load": np.floor(0.7 * mean)[None],
            "unserved_cost": None,
        },
    }.get(goal, {})
    return f"{n} x {m}; {shape}; {cost}; {load}; {goal}; {rule}", given


def behind(own: mccp.Result, other: mccp.Result) -> float:
    """By what share the first is worse: in the goal if they differ there, else in the cost."""
    if other.objective is None or own.objective is None:
        return 0.0 if other.objective is None else math.inf
    if own.goal_value is not None and other.goal_value is not None:
        sign = -1 if own.goal in ("coverage", "most-centres") else 1
        if not math.isclose(own.goal_value, other.goal_value, rel_tol=1e-7):
            return sign * (own.goal_value - other.goal_value) / (other.goal_value or 1)
    return (own.objective - other.objective) / (other.objective or 1)


def is_proven(result: mccp.Result) -> bool:
    return result.status in ("optimal", "infeasible")


def row(seed: int) -> dict[str, Any]:
    words, given = question(seed)
    instance = mccp.Instance(**given)
    own = mccp.solve(instance, time_limit=SECONDS, threads=2)
    # A proof cannot be beaten, but HiGHS still gets the time to contradict it.
    seconds = QUICK_SECONDS if is_proven(own) else SECONDS
    highs = mccp.solve(instance, "milp", time_limit=seconds, threads=2)
    loss = behind(own, highs)
    lacks_proof = is_proven(highs) and highs.seconds <= QUICK_SECONDS and not is_proven(own)
    return {
        "seed": seed, "question": words, "auto": own.status, "seconds": round(own.seconds, 1),
        "highs": highs.status, "highs_seconds": round(highs.seconds, 1),
        "behind_percent": round(100 * loss, 3),
        "met": loss <= (1e-6 if is_proven(own) else MOST_BEHIND) and not lacks_proof,
    }  # fmt: skip


if __name__ == "__main__":
    warnings.simplefilter("ignore", mccp.InputWarning)
    first, count = (*map(int, sys.argv[1:]), *(1000, 100)[len(sys.argv) - 1 :])
    rows = []
    for seed in range(first, first + count):
        rows.append(row(seed))
        print(*rows[-1].values(), flush=True)
    conclude("race", rows)
