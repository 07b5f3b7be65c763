"""The models take turns with the search, and each claim of theirs holds."""

import numpy as np
import pytest

import mccp
from mccp.methods.auto.steering import Contender, next_contender
from mccp.methods.auto.strategies.stage import Stage


def test_a_stage_that_gains_gets_most_turns_and_the_others_get_some():
    gaining, idle = contenders = [Contender(Stage(print, 1.0, turn=0.1), 1.0) for _ in range(2)]
    for _ in range(45):
        chosen = next_contender(contenders)
        chosen.note_turn(float(chosen is gaining), float(chosen is gaining), 0.0)
    assert (gaining.spent, idle.spent) == (40, 5)


@pytest.mark.parametrize("seed", range(2))
def test_generalised_assignment_is_solved_as_the_whole_model_solves_it(seed):
    rng = np.random.default_rng(seed)
    amount = rng.integers(1, 101, (15, 4))
    capacity = np.where(np.eye(4, dtype=bool), 0.2 * amount.sum(axis=0), np.inf)
    cost = 111 - amount + rng.integers(-10, 11, amount.shape)
    instance = mccp.Instance(
        problem="mccp", distances=cost, demand=amount, capacity=capacity, all_sites=True
    )
    result, whole = mccp.solve(instance, max_iterations=60_000), mccp.solve(instance, "milp")
    assert whole.status == "optimal" and result.objective == whole.objective
    assert mccp.check(instance, result).ok and not result.warnings


def test_the_longest_distance_is_bounded_by_clients_that_lie_far_apart():
    points = [[0, 0], [1, 0], [100, 0], [101, 0], [0, 100], [1, 100]]
    instance = mccp.Instance(points=points, p=2, capacity=3, goal="longest")
    stopped = mccp.solve(instance, max_iterations=10, on_solution=lambda _: True)
    assert 50 * (1 - 1e-6) <= stopped.goal_bound <= mccp.solve(instance).goal_value
