"""The search over sites finds the optimum of a small random table, with every rule."""

import itertools

import numpy as np
import pytest

import mccp
from mccp.heuristics.assignment.reassignment import Reassigner
from mccp.heuristics.interchange.priced import PricedSearch
from mccp.heuristics.layouts.layout import to_assignment
from mccp.runtime.budget import Budget


@pytest.mark.parametrize(
    "rules", [{}, {"required": [0], "forbidden": [1], "min_load": 1, "max_distance": 80}]
)
def test_it_finds_the_best_of_all_choices_of_sites(rules):
    rng = np.random.default_rng(3)
    instance = mccp.Instance(
        problem="mccp", distances=rng.integers(1, 101, (60, 11)), demand=np.eye(2)[[0, 1] * 30],
        capacity=rng.choice([2, 40, 40, 40], (11, 2)), p=5, **rules,
    )  # fmt: skip
    reassigner, costs = Reassigner(instance, np.zeros(1, np.int64)), []
    for sites in map(np.array, itertools.combinations(range(11), 5)):
        if found := reassigner.to_sites(sites, np.arange(60)):
            solution = mccp.evaluate(instance, sites[found.labels])
            costs += [solution.objective] * solution.feasible
    search = PricedSearch(instance, rng)
    search.run(Budget(iterations=3000), lambda _: False)
    solution = mccp.evaluate(instance, to_assignment(instance, search.best))
    assert solution.feasible and solution.objective == min(costs)
