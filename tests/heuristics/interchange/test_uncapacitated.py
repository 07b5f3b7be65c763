"""The search of the sites alone finds the optimum, and `auto` uses it where no load binds."""

import itertools

import numpy as np
import pytest
from running import solve

import mccp
from mccp.heuristics.interchange.uncapacitated import SiteSearch
from mccp.heuristics.layouts.layout import to_assignment
from mccp.runtime.budget import Budget


def cheapest(instance):
    costs = instance.costs(
        np.arange(instance.n_clients)[:, None], np.arange(instance.n_sites)[None]
    )
    sizes = [instance.p] if instance.count.is_given else range(1, instance.n_sites + 1)
    choices = (each for k in sizes for each in itertools.combinations(instance.usable_sites, k))
    return min(
        costs[:, sites].min(axis=1).sum() + instance.opening_cost[list(sites)].sum()
        for sites in choices
        if set(sites) >= set(np.flatnonzero(instance.required))
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "rules",
    [
        {"p": 4}, {"p": 1}, {"opening_cost": 150}, {"p": 5, "max_distance": 60},
        {"opening_cost": np.arange(12) * 40, "required": [9], "forbidden": [0]},
        {"p": 3, "opening_cost": np.arange(12) * 40, "weight": np.arange(50) % 4},
    ],
)  # fmt: skip
def test_it_finds_the_best_of_all_choices_of_sites(rules, seed):
    rng = np.random.default_rng(seed)
    instance = mccp.Instance(problem="mccp", distances=rng.integers(1, 101, (50, 12)), **rules)
    search = SiteSearch(instance, rng, threads=2)
    search.start_from(instance.usable_sites[:2])
    search.run(Budget(iterations=300), lambda _: False, at_once=False)
    solution = mccp.evaluate(instance, to_assignment(instance, search.layout()))
    assert solution.feasible and solution.objective == cheapest(instance)


def test_centres_go_to_where_they_are_needed_on_a_map():
    towns = 1000 * np.array(list(itertools.product(range(12), repeat=2)))
    points = (towns[:, None] + [[0, 0], [1, 0], [-1, 0], [0, 1]]).reshape(-1, 2)
    instance = mccp.Instance(points=points, p=len(towns))
    search = SiteSearch(instance, np.random.default_rng(0), threads=1)
    search.start_from(np.arange(len(towns)))
    search.run(Budget(iterations=1000), lambda _: False, at_once=True)
    assert mccp.evaluate(instance, to_assignment(instance, search.layout())).objective == 3 * 144


def test_a_capacity_that_binds_after_all_is_kept():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0, 0.01, (60, 2)), rng.uniform(0, 100, (60, 2))])
    result = solve(instance := mccp.Instance(points=points, p=30, capacity=20))
    assert result.details["stages"][0]["stage"] == "start_by_sites"
    assert result.objective is not None and mccp.check(instance, result).ok
