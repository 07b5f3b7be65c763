"""The Lagrangian bound and its reduced costs hold, and are tight enough."""

import itertools
import math

import numpy as np
import pytest
from oracle import rules_for, solutions, tiny

import mccp
from mccp.bounds import cuts, lagrangian
from mccp.bounds.lagrangian import Lagrangian
from mccp.bounds.reduced_costs import reduced_costs
from mccp.bounds.relaxation import Relaxation, first_multipliers
from mccp.io.generators import tight_instance
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads
from mccp.verify.knapsacks import best_packing
from mccp.verify.multipliers import Region, Valuation, bound_from


def ascended(instance, assignment, steps, **options):
    solution = mccp.evaluate(instance, assignment)
    found = Lagrangian(Relaxation(instance), first_multipliers(instance, solution), **options)
    found.start(solution.objective, 10)
    found.advance(steps, math.inf, Budget())
    return found


def test_a_bound_on_short_lists_is_confirmed_over_all_sites():
    instance = tight_instance(900, 100, 0.85)
    result = mccp.solve(instance, max_iterations=5000, threads=1, recombine=False)
    verdict = mccp.check(instance, result)
    assert verdict.ok
    assert (
        0.95 * result.objective
        < result.details["lagrangian_bound"]
        <= verdict.certified_bound * (1 + 1e-9)
    )


def test_threads_reach_the_same_bound(monkeypatch):
    monkeypatch.setattr(lagrangian, "_THREADED_SITES", 0)
    instance = tight_instance(200, 30)
    start = mccp.solve(instance, "greedy").assignment
    alone, shared = (ascended(instance, start, 400, threads=Threads(count)) for count in (1, 3))
    assert shared.bound == pytest.approx(alone.bound, rel=0.01)
    assert bound_from(instance, shared.multipliers) == pytest.approx(shared.bound)


@pytest.mark.parametrize("unit", [1, 0.37])
def test_one_bulky_client_does_not_weaken_the_bound(unit):
    """Among many light clients it defeats branch and bound."""
    rng = np.random.default_rng(0)
    demand = np.append(rng.integers(5, 16, 50), 600)
    profit = demand * np.append(rng.uniform(1.0, 1.05, 50), 0.99)
    instance = mccp.Instance(
        problem="mccp", distances=np.zeros((51, 1)), demand=demand * unit, capacity=560 * unit, p=1
    )
    exact = best_packing(profit, demand.astype(float), 560)
    assert (
        exact - 1e-6
        <= Lagrangian(Relaxation(instance), profit).site_values(0.0)[1][0]
        <= 1.01 * exact
    )


@pytest.mark.parametrize("problem", ["cpmp", "mccp"])
@pytest.mark.parametrize("kind", ["min_load", "cuts", "min_load and cuts", "shared types"])
def test_each_knapsack_agrees_with_brute_force(problem, kind):
    for seed in range(12):
        rng, n, types = np.random.default_rng(seed), 8, 3 if kind == "shared types" else 1
        spec = {"problem": problem, "distances": rng.uniform(0, 9, (n, n)), "p": 2}
        spec |= {"demand": rng.integers(0, 9, (n, types)) * (1, 0.7)[seed % 2], "capacity": 14}
        spec["min_load"] = 12 * ("min_load" in kind)
        triples = np.array(
            [rng.permutation(n)[:3] for _ in range(6 * ("cuts" in kind))], int
        ).reshape(-1, 3)
        prices, penalty = rng.uniform(-1, 11, n), rng.uniform(0, 4, len(triples))
        instance, best = mccp.Instance(**spec), np.full(n, -np.inf)
        for j, taken in itertools.product(range(n), itertools.product((False, True), repeat=n)):
            taken = np.array(taken)
            load = spec["demand"][taken].sum(axis=0)
            if (taken[j] or problem == "mccp") and spec[
                "min_load"
            ] - 1e-9 <= load.min() <= load.max() <= 14 + 1e-9:
                earned = (prices - spec["distances"][:, j])[taken].sum() - penalty @ (
                    taken[triples].sum(axis=1) // 2
                )
                best[j] = max(best[j], earned)
        relaxation = Relaxation(instance)
        compiled = Lagrangian(
            relaxation, np.append(prices, penalty), cuts=cuts._cuts_of(triples, n)
        )
        bound, value, _ = compiled.site_values(math.inf)
        assert bound == math.inf or value == pytest.approx(best[relaxation.sites]), seed
        plain, rows = Valuation(instance, prices, np.arange(n), triples, penalty), np.arange(n)
        expected = prices.sum() - penalty.sum() - np.sort(best)[-2:].sum()
        assert bound == pytest.approx(expected), seed
        assert plain.bound(Region(rows, (), 2, 2), rows < 0) == pytest.approx(expected), seed


@pytest.mark.parametrize("problem", ["cpmp", "mccp"])
def test_reduced_costs_hold_for_every_solution_at_any_stop(problem, request):
    for seed in range(request.config.getoption("--tiny")):
        spec = tiny(problem, seed, rules_for(seed))
        if not (found := solutions(spec)):
            continue
        instance, clients = mccp.Instance(**spec), np.arange(len(spec["demand"]))
        stopped = ascended(instance, found[-1][1], 1 + seed % 50)
        assert bound_from(instance, stopped.multipliers) == pytest.approx(stopped.bound, abs=1e-6)
        costs = reduced_costs(stopped, found[-1][0])
        for cost, assignment in found[:30]:
            assert costs.with_arc(clients, assignment).max() <= cost + 1e-9, seed


def test_cuts_close_the_gap_of_odd_groups():
    """Two far triangles, in clusters of two. Without cuts, each pair is taken by half."""
    triangle = np.array([[0, 0], [2, 0], [1, 3**0.5]])
    instance = mccp.Instance(points=np.vstack([triangle, triangle + 100]), capacity=2, p=3)
    best = mccp.solve(instance, "milp")
    rounds = cuts.CutRounds(ascended(instance, best.assignment, 500))
    assert rounds.lagrangian.bound < 6.01
    for _ in range(8):
        rounds.run(best.objective, math.inf, Budget())
    assert 0.9 * best.objective < rounds.lagrangian.bound <= best.objective
