"""The compiled searches: their bookkeeping, their parts, and their repeatability."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import cost_of, solve, tiny

import mccp
from mccp.bounds.certificate import best_packing
from mccp.heuristics.annealing.annealer import Annealer, Cooling
from mccp.heuristics.layout import Layout, first_layout, to_assignment
from mccp.io.generators import tight_instance
from mccp.methods.run import Run
from mccp.runtime.budget import Budget

SHAPES = {
    "cpmp": tight_instance(400, 70, 0.95),
    "cccp": tight_instance(400, 70, 0.95, problem="cccp"),
    "mccp": tight_instance(400, 64, 0.8, sites=150, types=3),
    "large clusters": tight_instance(900, 6, 0.95, problem="cccp"),
    "large clusters in zones": tight_instance(3000, 44, 0.9, problem="cccp"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_running_cost_equals_the_evaluators_after_any_moves(shape):
    instance, rng = SHAPES[shape], np.random.default_rng(0)
    annealer = Annealer(instance, rng, threads=2)
    annealer.start_from(first_layout(instance, rng))
    for steps in (1, 10, 300):
        annealer.anneal(Budget(iterations=steps), Cooling(1, 0.1), lambda _: None, lambda _: False)
        s = annealer._searches[0]
        current = Layout(s.cluster["site"].astype(int), s.client["cluster"].astype(int))
        assert s.cluster["cost"].sum() == pytest.approx(
            mccp.evaluate(instance, to_assignment(instance, current)).objective
        )
    best = mccp.evaluate(instance, to_assignment(instance, annealer.best))
    assert best.feasible
    assert best.objective == pytest.approx(annealer.best_cost)


@pytest.mark.parametrize("shape", [*SHAPES, "independent threads"])
def test_an_iteration_limit_makes_two_threads_repeat(shape):
    instance = SHAPES.get(shape) or tight_instance(100, 9, 0.95)
    first, second = (mccp.solve(instance, max_iterations=6000, threads=2, seed=3) for _ in range(2))
    assert first.assignment.tolist() == second.assignment.tolist()


def test_a_completely_full_instance_is_solved():
    points = np.random.default_rng(0).random((360, 2)) ** 2
    result = mccp.solve(
        mccp.Instance(points=points, capacity=9, p=40), max_iterations=100_000, threads=1
    )
    assert result.gap < 0.03


def test_recombination_joins_the_good_halves_of_poor_solutions():
    from mccp.heuristics.annealing.pool import new_pool
    from mccp.methods.auto.recombination import Recombiner

    run = Run(
        mccp.Instance(points=[[x, 0] for x in (0, 1, 2, 50, 51, 52)], capacity=3, p=2), Budget(60)
    )
    run.offer([1, 1, 1, 3, 3, 3])
    pool = new_pool(4, 3)
    pool.filled[0], pool.site[0], pool.cost[0], pool.start[1], pool.members[:3] = (
        1,
        4,
        2,
        3,
        [3, 4, 5],
    )
    Recombiner(run).improve([pool], run.budget)
    assert run.best.assignment.tolist() == [1, 1, 1, 4, 4, 4]


def test_small_models_improve_a_poor_solution():
    from mccp.methods.auto.neighbourhoods import improve_neighbourhoods
    from mccp.methods.proofs.bounding import lagrangian_bound

    instance = tight_instance(80, 6, 0.7, sites=20)
    run, poor = Run(instance, Budget(60, 200)), mccp.solve(instance, "greedy")
    run.offer(poor.assignment)
    improve_neighbourhoods(run, lagrangian_bound(run, run.budget), run.budget)
    assert run.objective < 0.9 * poor.objective


def test_a_bound_on_short_lists_is_confirmed_over_all_sites():
    instance = tight_instance(900, 150, 0.85)
    result = mccp.solve(instance, max_iterations=5000, threads=1, recombine=False)
    verdict = mccp.check(instance, result)
    assert verdict.ok
    assert 0.95 * result.objective < result.lower_bound <= verdict.certified_bound * (1 + 1e-9)


@given(
    st.lists(st.tuples(st.floats(0.1, 9), st.floats(0.1, 9)), min_size=1, max_size=8),
    st.floats(0, 30),
)
def test_the_plain_knapsack_is_exact(items, room):
    subsets = (
        np.array(mask) @ np.array(items) for mask in itertools.product((0, 1), repeat=len(items))
    )
    sums = list(subsets)
    low, high = (
        max(profit for profit, weight in sums if weight <= limit)
        for limit in (max(0, room - 1e-9), room + 1e-9)
    )
    assert low - 1e-9 <= best_packing(*np.array(items).T, room) <= high + 1e-9


@settings(max_examples=30)
@given(
    st.sampled_from(["cpmp", "cccp", "mccp"]),
    st.integers(0, 10**6),
    st.sampled_from([1e-6, 3.0, 1e6]),
    st.randoms(use_true_random=False),
)
def test_scaling_and_reordering_do_not_change_the_optimum(problem, seed, factor, chance):
    spec = tiny(problem, seed)
    order = np.array(chance.sample(range(len(spec["demand"])), len(spec["demand"])))
    sites = order if problem == "cpmp" else slice(None)
    other = {
        **spec,
        "demand": spec["demand"][order] * factor,
        "capacity": spec["capacity"][sites] * factor,
    }
    for key, rows in (("points", order), ("site_points", slice(None)), ("distances", order)):
        if key in spec:
            other[key] = (
                spec[key][rows][:, sites] if key == "distances" else spec[key][rows]
            ) * factor
    first, second = solve(spec, "exact"), solve(other, "exact")
    assert first.status == second.status
    if first.assignment is not None:
        power = 2 if spec.get("metric") == "squared" else 1
        assert second.objective == pytest.approx(first.objective * factor**power, rel=1e-6, abs=0)
        assert cost_of(other, second.assignment) == pytest.approx(second.objective)


def test_the_cache_stamp_covers_the_helpers_of_other_files():
    """This leans on Numba's private names, so it fails if they move."""
    from mccp.heuristics.annealing import steps
    from mccp.runtime.compiled import _stamp

    assert steps.advance._cache._cache_file._source_stamp == _stamp(steps.__name__)
    assert hasattr(type(steps.advance), "get_call_template")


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
