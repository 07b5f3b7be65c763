"""Solvers reach the true optimum however the costs are scaled."""

import numpy as np
import pytest
from running import SOLVERS, solve

from mccp import Instance


def with_unreachable_sites(dear):
    rng = np.random.default_rng(4)
    near = rng.uniform(0, 10, (12, 6)).round(2)
    demand = rng.integers(100, 999, 12)
    capacity = np.append(np.bincount(np.arange(12) % 3, demand).repeat(2), np.full(9, 1500))
    distances = np.hstack([near, np.full((12, 9), dear)])
    return Instance(problem="mccp", distances=distances, demand=demand, capacity=capacity, p=3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("dear", [999999999, 1e12, 1e15])
def test_a_large_number_for_unreachable_gives_the_optimum_of_a_true_gap(dear, solver):
    best = solve(with_unreachable_sites(np.inf), "milp", max_iterations=None).objective
    instance = with_unreachable_sites(dear)
    for method in ("auto", "exact", "milp"):
        result = solve(instance, method, solver=solver, max_iterations=None, time_limit=100)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best)), method
    assert 0.5 * best < solve(instance, "sa", solver=solver, bound="lp").details["lp_bound"] <= best


@pytest.mark.parametrize("solver", SOLVERS)
def test_towns_far_apart_in_squared_metres_cost_what_they_do_alone(solver):
    towns = np.random.default_rng(0).uniform(0, 100, (3, 8, 2))
    rules = {"metric": "squared", "capacity": 4}
    alone = sum(solve(Instance(points=town, p=2, **rules), "milp").objective for town in towns)
    together = Instance(points=np.vstack(towns + 3e5 * np.arange(3)[:, None, None]), p=6, **rules)
    result = solve(together, "milp", solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(alone))
