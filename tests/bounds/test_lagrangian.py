"""The Lagrangian bound and its reduced costs hold, and are tight enough."""

import math

import numpy as np
import pytest
from oracle import rules_for, solutions, tiny

import mccp
from mccp.bounds.certificate import best_packing, bound_from
from mccp.bounds.lagrangian import Lagrangian
from mccp.io.generators import tight_instance
from mccp.runtime.budget import Budget


def test_a_bound_on_short_lists_is_confirmed_over_all_sites():
    instance = tight_instance(900, 150, 0.85)
    result = mccp.solve(instance, max_iterations=5000, threads=1, recombine=False)
    verdict = mccp.check(instance, result)
    assert verdict.ok
    assert 0.95 * result.objective < result.lower_bound <= verdict.certified_bound * (1 + 1e-9)


@pytest.mark.parametrize("unit", [1, 0.37])
def test_one_bulky_client_does_not_weaken_the_bound(unit):
    """Among many light clients it defeats branch and bound."""
    from mccp.bounds.lagrangian import Lagrangian

    rng = np.random.default_rng(0)
    demand = np.append(rng.integers(5, 16, 50), 600)
    profit = demand * np.append(rng.uniform(1.0, 1.05, 50), 0.99)
    instance = mccp.Instance(
        problem="mccp", distances=np.zeros((51, 1)), demand=demand * unit, capacity=560 * unit, p=1
    )
    exact = best_packing(profit, demand.astype(float), 560)
    assert exact - 1e-6 <= profit.sum() - Lagrangian.of(instance).oracle(profit)[0] <= 1.01 * exact


@pytest.mark.parametrize("problem", ["cpmp", "mccp"])
def test_reduced_costs_hold_for_every_solution_at_any_stop(problem, request):
    for seed in range(request.config.getoption("--tiny")):
        spec = tiny(problem, seed, rules_for(seed))
        if not (found := solutions(spec)):
            continue
        instance = mccp.Instance(**spec)
        lagrangian, clients = Lagrangian.of(instance), np.arange(instance.n_clients)
        bound = lagrangian.improve(found[-1][0], math.inf, Budget(iterations=1 + seed % 50))
        assert bound_from(instance, lagrangian.multipliers) == pytest.approx(bound, abs=1e-6)
        costs = lagrangian.reduced_costs(found[-1][0])
        for cost, assignment in found[:30]:
            assert costs.with_arc(clients, assignment).max() <= cost + 1e-9, seed
