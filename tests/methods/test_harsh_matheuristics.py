"""`kernel`, `irma`, `aggregate` and `nearest` with every rule, against brute force."""

from collections import Counter

import pytest
from decisions import SLACK, SOLVERS, BruteForce, faults_of, with_decisions
from harsh import harsh
from maps import brute_force, on_a_map

import mccp

REQUESTS = {name: (name, {}) for name in ("kernel", "irma", "aggregate")}
REQUESTS["nearest"] = "milp", {"reduction": "nearest(1)"}


@pytest.mark.parametrize("name", REQUESTS)
@pytest.mark.parametrize("problem", ["cpmp", "cccp", "mccp"])
def test_every_claim_holds_and_a_plan_is_found_where_one_exists(problem, name, request):
    (method, options), faults, counts = REQUESTS[name], [], Counter()
    for seed in range(request.config.getoption("--harsh")):
        spec = (harsh, with_decisions, on_a_map)[seed % 3](problem, seed)
        if problem == "cccp" and "current" in spec:  # the model over candidates refuses it
            continue
        oracle = brute_force(spec) if "adjacency" in spec else BruteForce(spec)
        instance, solver = mccp.Instance(**spec), SOLVERS[seed // 3 % 2]
        limits = {"max_iterations": 1000, "time_limit": 60, "threads": 1, "seed": seed}
        result = mccp.solve(instance, method, solver=solver, **limits | options)
        faults += [(seed, fault) for fault in faults_of(instance, oracle, result)]
        faults += [(seed, warning) for warning in result.warnings]
        if (best := oracle.best_beside(result)) < float("inf"):
            counts.update(possible=1, solved=result.assignment is not None)
            counts.update(best=(result.objective or 0) <= best * (1 + SLACK))
    print(dict(counts))
    assert not faults
    assert counts["solved"] == counts["possible"] > 0
