"""`kernel`, `irma` and `aggregate` on instances that are too large for one of their models."""

import numpy as np
import pytest
from running import SOLVERS, solve
from scipy import sparse
from scipy.optimize import linprog

import mccp
from mccp.heuristics.layouts.merging import merge_clients
from mccp.io.generators import network_instance, tight_instance
from mccp.methods.merging.assignment import Assignment
from mccp.methods.merging.model import MergedModel
from mccp.methods.merging.shares import Shares
from mccp.methods.run import Run
from mccp.runtime.budget import Budget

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


@pytest.mark.parametrize("clients", [400, 4000])  # by the linear program alone, and by prices first
def test_shares_cost_what_the_whole_linear_program_does_even_with_two_sites_at_one_place(clients):
    rng = np.random.default_rng(1)
    demand, places = rng.integers(1, 9, clients), np.array([[2, 2], [2, 2], [8, 3], [5, 9]])
    capacity = demand.sum() * np.array([0.1, 0.25, 0.3, 0.36])
    instance = mccp.Instance(
        points=rng.uniform(0, 10, (clients, 2)), site_points=places, demand=demand, weight=demand,
        capacity=capacity, p=4,
    )  # fmt: skip
    run, sites = Run(instance, Budget()), np.arange(4)
    model = MergedModel(instance, *merge_clients(instance, 20, 4, rng))
    choice = model.solve(run, model.of_sites(sites), sites[:0], run.options(), run.budget)
    shares = Shares(run, sites)
    assert shares.solve(model, choice, run.budget)
    whole = linprog(
        instance.costs(np.arange(clients)[:, None], sites[None]).ravel(),
        sparse.kron(demand[None], sparse.eye(4)), capacity,
        sparse.kron(sparse.eye(clients), np.ones((1, 4))), np.ones(clients),
    )  # fmt: skip
    assert whole.fun * (1 - 1e-9) <= shares.cost <= whole.fun * 1.001
    Assignment(run, shares).improve(run.budget)
    assert run.objective <= whole.fun * 1.002
