"""Each goal under very short limits, stopped at random, and on tables of zeros and gaps.

How far a run gets depends on the clock. What it claims must be true however far that is.
"""

import threading
from collections import Counter

import numpy as np
import pytest
from aims import GOALS, best_value, false_claims, spec_of
from decisions import SLACK, BruteForce
from harsh import harsh

import mccp

METHODS = "auto", "exact", "auto", "milp", "auto", "sr"


def of_zeros_and_gaps(spec, rng):
    """The same question on a table whose distances are nearly all 0 or missing."""
    if spec["problem"] == "cccp" or "adjacency" in spec:
        return spec
    n, m = len(spec["demand"]), len(spec["capacity"])
    values = rng.choice([0, 0, np.inf, rng.choice([0, np.inf, 1])], (n, m))
    if spec["problem"] == "cpmp":
        np.fill_diagonal(values, 0)
    rest = {k: v for k, v in spec.items() if k not in ("points", "site_points", "metric")}
    return rest | {"distances": values}


def hurried(instance, turn, rng):
    method = METHODS[turn % len(METHODS)] if instance.problem != "cccp" else METHODS[turn % 2]
    options = {"time_limit": 0.01 * 30 ** rng.random(), "threads": 1 + turn % 2, "seed": turn}
    if method == "sr":
        options |= {"alpha": 0.6, "solver": "native"}
    stop = threading.Event()
    timer = threading.Timer(options["time_limit"] * rng.random() ** 3, stop.set)
    if rng.random() < 0.4:
        timer.start()
    try:
        return method, mccp.solve(instance, method, stop=stop, **options)
    finally:
        timer.cancel()


def false_costs(instance, spec, result):
    optimum = BruteForce(spec).optimum(None)
    if result.status == "infeasible" and optimum < np.inf:
        yield "infeasible"
    if (result.lower_bound or 0) > optimum * (1 + SLACK):
        yield "the bound"
    if result.status == "optimal" and result.objective > optimum * (1 + SLACK):
        yield "optimal"
    if result.assignment is not None and not mccp.check(instance, result).ok:
        yield "check refuses the truth"


@pytest.mark.parametrize("goal", [*GOALS, "cost"])
def test_no_hurried_run_claims_what_is_false(goal, request):
    faults, counts = [], Counter()
    for seed in range(request.config.getoption("--harsh")):
        problem, rng = ("cpmp", "mccp", "cccp")[seed // 2 % 3], np.random.default_rng([seed, 5])
        if goal == "cost":
            spec, asked = harsh(problem, seed) | {"p": None, "opening_cost": 1.0}, {}
        else:
            spec, asked = spec_of(problem, goal, seed)
        spec = of_zeros_and_gaps(spec, rng) if seed % 2 else spec
        instance = mccp.Instance(**spec, **asked)
        truth = None if goal == "cost" else best_value(spec, goal, asked)
        for turn in range(2 * seed, 2 * seed + 2):
            method, result = hurried(instance, turn // 2 + turn // 12 + turn % 2, rng)
            if truth is None:
                found = false_costs(instance, spec, result)
            else:
                found = false_claims(instance, goal, result, *truth)
            faults += [(seed, problem, method, fault) for fault in found]
            counts.update(["runs", result.status, *["stopped"] * result.interrupted])
    print(goal, dict(counts))
    assert not faults, "\n".join(map(str, faults))
    assert counts["optimal"] + counts["feasible"]
