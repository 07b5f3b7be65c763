"""Each goal with random rules, against brute force."""

from collections import Counter

import pytest
from aims import GOALS, best_value, false_claims, spec_of

import mccp


@pytest.mark.parametrize("goal", GOALS)
def test_every_claim_holds(goal, request):
    faults, counts = [], Counter()
    for seed in range(request.config.getoption("--harsh")):
        problem = ("cpmp", "mccp", "cccp")[(seed + seed // 6) % 3]
        spec, asked = spec_of(problem, goal, seed)
        instance, truth = mccp.Instance(**spec, **asked), best_value(spec, goal, asked)
        for method in "exact", "auto" if problem == "cccp" or seed % 4 < 2 else "milp":
            limits = {"max_iterations": 500, "time_limit": 60, "threads": 1, "seed": seed}
            result = mccp.solve(instance, method, **limits)
            faults += [
                (seed, problem, method, f) for f in false_claims(instance, goal, result, *truth)
            ]
            counts.update(runs=1, solved=result.assignment is not None)
            if method != "auto" and result.status not in ("optimal", "infeasible"):
                counts.update(withheld=1)
                print("withheld:", seed, problem, method, result.status, result.details)
    print(goal, dict(counts))
    assert not faults, "\n".join(map(str, faults))
    assert counts["withheld"] <= 0.02 * counts["runs"] < 0.1 * counts["solved"]
