"""The search keeps zones connected and its books right, whatever it is given."""

import numpy as np
import pytest

import mccp
from mccp.heuristics.layouts.layout import first_layout
from mccp.heuristics.territories.search import TerritorySearch
from mccp.io.generators import tight_instance
from mccp.problem.solution import assess
from mccp.runtime.budget import Budget

TOWNS = tight_instance(400, 3, 0.9, sites=30, seed=3)


@pytest.mark.parametrize("problem", ["cpmp", "cccp", "mccp"])
@pytest.mark.parametrize("rules", [{"p": 3}, {"opening_cost": 2000, "unserved_cost": 25}])
def test_every_trial_ends_connected_and_at_the_evaluators_cost(problem, rules):
    sites = {"site_points": TOWNS.site_points} if problem == "mccp" else {}
    instance = mccp.Instance(
        problem=problem, points=TOWNS.points, demand=TOWNS.demand, contiguous=True,
        capacity=TOWNS.capacity.mean(), **sites, **rules,
    )  # fmt: skip
    search = TerritorySearch(instance, rng := np.random.default_rng(0), threads=1)
    search.met = []
    search.add(first_layout(instance, rng), Budget(), id)
    search.run(Budget(iterations=10), id, lambda: False)
    for plan in [*search.met, search.best]:
        solution = assess(instance, plan.assignment)
        assert (
            not instance.contiguity.strays(instance, plan.assignment)[0].any()
            and solution.feasible == plan.feasible
        )
        assert plan.cost.sum() == pytest.approx(solution.objective)
    assert search.best.feasible and len(search.met) == 10
