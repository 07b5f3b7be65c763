"""`kernel`, `irma` and `aggregate` on instances that are too large for one of their models."""

import numpy as np
import pytest
from running import SOLVERS, solve

import mccp
from mccp.io.generators import network_instance, tight_instance

METHODS = "kernel", "irma", "aggregate"
TOWNS = tight_instance(60, 9, 0.6, sites=24, seed=2)


@pytest.fixture(scope="module")
def optimum():
    result = solve(TOWNS, "exact")
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize("solver", [*SOLVERS, "native"])
@pytest.mark.parametrize("method", METHODS)
def test_each_takes_the_greedys_plan_near_the_optimum_with_any_solver(method, solver, optimum):
    result = solve(TOWNS, method, warm_start="greedy", solver=solver, max_iterations=30)
    assert result.details["start"]["objective"] > 1.2 * optimum.objective
    assert result.objective <= 1.02 * optimum.objective
    assert mccp.check(TOWNS, result).ok and not result.warnings


@pytest.mark.parametrize("method", METHODS)
def test_a_start_is_never_made_worse(method, optimum):
    result = solve(TOWNS, method, warm_start=optimum.assignment, max_iterations=20)
    assert result.objective == optimum.objective


@pytest.mark.parametrize("method", METHODS)
def test_an_iteration_limit_repeats_the_run_on_two_threads(method):
    instance = tight_instance(50, 5, 0.8, seed=3)
    first, second = (solve(instance, method, max_iterations=10, threads=2) for _ in range(2))
    assert np.array_equal(first.assignment, second.assignment)


def test_merged_clients_lead_to_the_sites_of_the_optimum():
    network = network_instance(200, locations=5, centres=3, seed=4)
    best, merged = solve(network, "milp"), solve(network, "aggregate", max_iterations=200)
    assert best.status == "optimal" and merged.details["groups"] <= 200
    assert set(merged.assignment) == set(best.assignment)
    assert merged.objective <= 1.001 * best.objective
