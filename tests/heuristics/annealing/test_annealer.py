"""Annealing keeps its books, repeats under an iteration limit, and copes with full clusters."""

import numpy as np
import pytest

import mccp
from mccp.heuristics.annealing.annealer import Annealer, Cooling
from mccp.heuristics.layouts.layout import Layout, first_layout, to_assignment
from mccp.io.generators import tight_instance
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
        mccp.Instance(points=points, capacity=9, p=40), max_iterations=10_000, threads=1
    )
    assert result.gap < 0.03
