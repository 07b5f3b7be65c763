"""Links and the rules on sites, alone and with every other rule and goal, against brute force."""

from collections import Counter

import numpy as np
import pytest
from aims import GOALS, best_value, false_claims, spec_of
from bindings import RULES, BoundBruteForce, bindings, with_bindings
from decisions import assert_every_claim_holds, faults_of

import mccp


@pytest.mark.parametrize("problem", ["cpmp", "cccp", "mccp"])
def test_every_claim_holds(problem, request):
    specs = ((s, with_bindings(problem, s)) for s in range(request.config.getoption("--harsh")))
    assert_every_claim_holds((seed, spec, BoundBruteForce(spec)) for seed, spec in specs)


@pytest.mark.parametrize("method", ["kernel", "irma", "aggregate", "native", "pyomo"])
def test_the_other_model_methods_keep_them(method, request):
    options = {"native": {"solver": "native"}, "pyomo": {"pyomo": True}}.get(method, {})
    faults, solved = [], 0
    for seed in range(0, request.config.getoption("--harsh"), 2):
        spec = with_bindings(("cpmp", "mccp")[seed // 2 % 2], seed + len(method))
        instance, limits = mccp.Instance(**spec), {"max_iterations": 300, "threads": 1}
        result = mccp.solve(instance, "milp" if options else method, **limits | options)
        faults += [(seed, fault) for fault in faults_of(instance, BoundBruteForce(spec), result)]
        solved += result.assignment is not None
    assert not faults and solved


@pytest.mark.parametrize("goal", GOALS)
def test_every_claim_of_a_goal_holds(goal, request):
    faults, counts = [], Counter()
    for seed in range(request.config.getoption("--harsh") // 2):
        problem, rng = ("cpmp", "mccp", "cccp")[(seed + seed // 6) % 3], np.random.default_rng(seed)
        spec, asked = spec_of(problem, goal, seed)
        rules = set(rng.choice(RULES[: -1 if goal == "fewest" else None], 2))
        spec |= bindings({"opening_cost": 0} | spec, rules, rng)
        instance, truth = (
            mccp.Instance(**spec, **asked),
            best_value(spec, goal, asked, BoundBruteForce),
        )
        result = mccp.solve(instance, "exact", max_iterations=500, threads=1, seed=seed)
        faults += [(seed, f) for f in false_claims(instance, goal, result, *truth)]
        counts.update(runs=1, withheld=result.status not in ("optimal", "infeasible"))
    print(goal, dict(counts))
    assert not faults
    assert counts["withheld"] <= 0.02 * counts["runs"]
