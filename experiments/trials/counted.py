"""A run under an iteration limit beside a timed run of the same length, in every strategy.

The timed run of each seed gets the seconds that the counted one took. The counted mean must not be
above the timed mean by more than the spread of the timed seeds.
"""

import sys
from collections.abc import Callable

import numpy as np
from common import EXPERIMENTS, conclude

import mccp

sys.path.insert(0, str(EXPERIMENTS.parent / "tests" / "support"))
from strategy_cases import balanced_means, filled, own_minimums, with_rents

SEEDS = 1, 2, 3
ROUNDING = 1e-9
CASES: list[tuple[Callable[[], mccp.Instance], int]] = [
    (lambda: filled(1200, 130, 0.9, seed=5), 60_000),
    (lambda: filled(2000, 70, 0.92, seed=5), 25_000),
    (lambda: filled(500, 50, 0.985, seed=5), 80_000),
    (lambda: filled(10_000, 50, 0.95, seed=5, problem="cccp"), 12_000),
    (lambda: balanced_means(3000, 30, seed=5), 20_000),
    (lambda: own_minimums(600, 70, 24, seed=5), 16_000),
    (lambda: with_rents(300, 60, 16, seed=5), 50_000),
    (lambda: with_rents(2000, 60, 10, seed=5), 120_000),
    (lambda: filled(800, 25, 0.98, seed=5, contiguous=True), 20_000),
]

if __name__ == "__main__":
    rows = []
    for build, steps in CASES:
        instance = build()
        mccp.solve(instance, time_limit=0.3, threads=2)  # loads the compiled code
        counted = [mccp.solve(instance, max_iterations=steps, threads=2, seed=s) for s in SEEDS]
        timed = [
            mccp.solve(instance, time_limit=r.seconds, threads=2, seed=r.seed) for r in counted
        ]
        costs = np.array([[run.objective or np.inf for run in runs] for runs in (counted, timed)])
        above = costs[0].mean() / costs[1].mean() - 1
        spread = np.ptp(costs[1]) / costs[1].mean()
        strategies = {run.details["strategy"] for run in counted + timed}
        row = {
            "strategy": " or ".join(sorted(strategies)),
            "steps": steps,
            "seconds": round(float(np.mean([run.seconds for run in counted])), 1),
            "above_percent": round(100 * above, 3),
            "spread_percent": round(100 * spread, 3),
            "met": bool(above <= spread + ROUNDING) and len(strategies) == 1,
        }
        print(*row.values(), flush=True)
        rows.append(row)
    conclude("counted", rows)
