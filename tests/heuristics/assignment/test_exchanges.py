"""Annealing of shifts and swaps at given sites."""

import numpy as np
from running import solve

import mccp
from mccp.heuristics.assignment.exchanges import assign_by_exchanges
from mccp.heuristics.layouts.layout import to_assignment
from mccp.io.generators import tight_instance


def test_it_finds_the_optimum_where_two_types_are_held_between_narrow_limits():
    towns, rng = tight_instance(24, 3, sites=3, seed=2), np.random.default_rng(0)
    demand = rng.integers(1, 10, (24, 2))
    limits = {"capacity": demand.sum(axis=0) / 3 + 2, "min_load": demand.sum(axis=0) / 3 - 3}
    places = {"points": towns.points, "site_points": towns.site_points}
    instance = mccp.Instance(demand=demand, p=3, **places, **limits)
    halt = np.zeros(1, np.int64)
    layout = assign_by_exchanges(instance, np.arange(3), np.zeros((3, 2)), 5000, rng, halt)
    found = mccp.evaluate(instance, to_assignment(instance, layout))
    assert found.feasible
    assert np.isclose(found.objective, solve(instance, "milp").objective)
