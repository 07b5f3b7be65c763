"""Contiguity, alone and with every other rule, against brute force on tiny graphs."""

import itertools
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
    specs = (on_a_map(problem, seed) for seed in itertools.count(0, 2))
    optima = ((spec, brute_force(spec).optimum(spec["p"])) for spec in specs)
    for spec, best in itertools.islice((each for each in optima if each[1] < math.inf), 3):
        result = mccp.solve_model(mccp.build_model(mccp.Instance(**spec)))
        assert result.objective == pytest.approx(best)
