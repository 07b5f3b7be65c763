"""A capacity for each cluster of CCCP."""

import itertools

import numpy as np
import pytest
from running import solve

import mccp
from mccp.methods.entry.registry import METHODS

RNG = np.random.default_rng(0)
FLEET = mccp.Instance(
    problem="cccp", points=RNG.random((7, 2)), demand=[3, 1, 2, 2, 1, 4, 1], p=3,
    capacity=[2, 9, 4], min_load=[2, 0, 3],
)  # fmt: skip


@pytest.mark.parametrize("method", METHODS)
def test_each_method_keeps_a_fleet_or_refuses_it(method):
    if method not in ("auto", "exact"):
        with pytest.raises(mccp.InputError, match="cannot keep the rule fleet"):
            solve(FLEET, method)
        return
    every = (mccp.evaluate(FLEET, each) for each in itertools.product(range(3), repeat=7))
    best = min(solution.objective for solution in every if solution.feasible)
    result = solve(FLEET, method, max_iterations=3000)
    assert result.objective == pytest.approx(best)
    assert (result.lower_bound or 0) <= best * (1 + 1e-9)


def test_limits_that_do_not_match_p_are_refused():
    with pytest.raises(mccp.InputError, match="2 unlike values, and p is 3"):
        mccp.Instance(problem="cccp", points=FLEET.points, capacity=[3, 4], p=3)
    with pytest.raises(mccp.InputError, match="a fleet of 3 clusters"):
        FLEET.with_p(4)


def test_the_command_takes_a_fleet_and_counts_it(cli, write, tmp_path):
    write("stops.csv", "x,y\n0,0\n1,0\n2,0\n50,0\n")
    fleet = "stops.csv", "--problem", "cccp", "--capacity", "1/3"
    cli("solve", *fleet, "--max-iterations", 500, "--out", "plan.json")
    assert list(mccp.load_result(tmp_path / "plan.json").assignment) == [1, 1, 1, 0]
