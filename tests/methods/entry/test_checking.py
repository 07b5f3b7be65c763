"""`check` proves `infeasible` again, for the instance as given."""

from dataclasses import replace

from running import solve

import mccp
from mccp import Instance


def test_check_judges_infeasible_for_the_instance_as_given():
    free = Instance(points=[[0], [1], [2]], demand=2, capacity=3)
    verdict = mccp.check(free, solve(free.with_p(1)))
    assert not verdict.ok and "a solution with 3 centres" in verdict.violations[0]
    packing = Instance(points=[[0], [1], [2], [3]], demand=[5, 3, 3, 3], capacity=7, p=2)
    result = solve(packing, "exact")
    assert "highs proved" in result.message and mccp.check(packing, result).ok


def test_check_without_the_time_to_decide_neither_confirms_nor_accuses():
    packing = Instance(points=[[0], [1], [2], [3]], demand=[5, 3, 3, 3], capacity=7, p=2)
    forged = replace(solve(packing, "greedy"), status="infeasible")
    verdict = mccp.check(packing, forged, time_limit=1e-9)
    assert not verdict.ok and not verdict.violations
