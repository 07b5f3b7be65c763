"""Sites that are added never make the answer worse: more_choices.py [SEED ...]."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from common import conclude
from race import behind

import mccp

CLIENTS, SITES, ADDED, SECONDS, MOST_WORSE = 2000, 200, 3000, 5, 0.02


def pairs(seed: int) -> Iterator[tuple[str, dict[str, Any], dict[str, Any]]]:
    """Yield a name, a question, and the arguments that add sites to it."""
    rng = np.random.default_rng(seed)
    middles = rng.uniform(0, 100, (15, 2))
    points = middles[rng.integers(15, size=CLIENTS)] + rng.normal(0, 7, (CLIENTS, 2))
    demand, sites = rng.integers(1, 10, CLIENTS), rng.uniform(0, 100, (SITES + ADDED, 2))
    is_added, total = np.arange(len(sites)) >= SITES, demand.sum()
    near, far = {"site_points": sites}, {"site_points": sites + 400 * is_added[:, None]}
    tight = {"p": 20, "capacity": total / 19}
    dear = {"opening_cost": np.where(is_added, 50_000, 500)}
    small = {"capacity": np.where(is_added, 12, total / 19)}
    pairs = np.where(np.arange(CLIENTS) < 400, np.arange(CLIENTS) // 2, -1)
    for name, rules, added in (
        ("longest, far sites", tight | {"goal": "longest"}, far),
        ("longest, more sites", {"p": 20, "goal": "longest"}, near),
        ("fewest, small sites", {"capacity": total / 19}, near | small),
        ("coverage with loads, far sites", tight | {"goal": "coverage", "max_distance": 9}, far),
        ("opening costs, dear sites", {"opening_cost": 500, "capacity": total / 15}, near | dear),
        ("balance and apart, far sites", {"p": 20, "balance": 0.05, "apart": pairs}, far),
        ("spacing, small sites", tight | {"min_spacing": 8}, near | small),
        ("unserved, more sites", {"p": 20, "capacity": total / 22, "unserved_cost": 5}, near),
    ):
        given = {"points": points, "demand": demand, "site_points": sites[:SITES]}
        yield name, given | rules, added


def row(seed: int, name: str, given: dict[str, Any], added: dict[str, Any]) -> dict[str, Any]:
    first, second = (
        mccp.solve(mccp.Instance(**each), time_limit=SECONDS, threads=2)
        for each in (given, given | added)
    )
    loss = behind(second, first)
    return {
        "seed": seed, "question": name, "worse_percent": round(100 * loss, 2),
        "seconds": round(second.seconds, 1),
        "met": loss <= MOST_WORSE and second.seconds <= SECONDS + 1,
    }  # fmt: skip


if __name__ == "__main__":
    rows = []
    for seed in map(int, sys.argv[1:] or (1, 2, 3)):
        for pair in pairs(seed):
            rows.append(row(seed, *pair))
            print(*rows[-1].values(), flush=True)
    conclude("more-choices", rows)
