"""Contiguity, alone and with every other rule, against brute force on tiny graphs."""

import math

import pytest
from decisions import assert_every_claim_holds
from maps import brute_force, on_a_map

import mccp


@pytest.mark.parametrize("problem", ["cpmp", "cccp", "mccp"])
def test_every_claim_holds(problem, request):
    specs = ((s, on_a_map(problem, s)) for s in range(request.config.getoption("--harsh")))
    assert_every_claim_holds((seed, spec, brute_force(spec)) for seed, spec in specs)


@pytest.mark.parametrize("problem", ["cpmp", "mccp"])
def test_a_model_in_the_users_hands_keeps_the_rule_by_flows(problem):
    solved = 0
    for seed in range(0, 18, 6):
        spec = on_a_map(problem, seed)
        best = brute_force(spec).optimum(spec["p"])
        result = mccp.solve_model(mccp.build_model(mccp.Instance(**spec)))
        assert (math.inf if result.objective is None else result.objective) == pytest.approx(best)
        solved += best < math.inf
    assert solved
