"""Constrained k-means keeps the sizes on each of its paths, and finds groups that were planted."""

import numpy as np
import pytest

import mccp
from mccp.heuristics.kmeans import refining
from mccp.runtime.budget import Budget


def planted(sizes, dimensions=12):
    rng, group = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    points = rng.normal(size=(len(group), dimensions))
    return points + 6 * rng.normal(size=(len(sizes), dimensions))[group], group


@pytest.mark.parametrize(
    ("sizes", "rules"),
    [
        ([100] * 8, {"capacity": 100}),
        ([600] * 40, {"capacity": 600, "min_load": 600}),
        ([20, 60, 300, 400], {"capacity": 400, "min_load": 20, "max_distance": 60}),
        ([20, 60, 300, 400], {"capacity": [20, 60, 300, 400]}),
    ],
    ids=["balanced", "on a sample", "rules", "a fleet"],
)
def test_planted_groups_are_found(sizes, rules):
    points, group = planted(sizes)
    instance = mccp.Instance(problem="cccp", metric="squared", points=points, p=len(sizes), **rules)
    result = mccp.solve(instance, max_iterations=3000, threads=2)
    assert result.details["kmeans_trials"] > 0
    assert result.objective == pytest.approx(mccp.evaluate(instance, group).objective)


def test_many_clusters_are_refined_in_groups(monkeypatch):
    for module in "refining", "search":
        monkeypatch.setattr(f"mccp.heuristics.kmeans.{module}.MOST_CLUSTERS", 16)
    points, group = planted([20] * 30)
    instance = mccp.Instance(problem="cccp", metric="squared", points=points, p=30, capacity=20)
    result = mccp.solve(instance, max_iterations=8000, threads=1)
    assert result.objective == pytest.approx(mccp.evaluate(instance, group).objective)


def test_a_spent_budget_still_gives_sizes_that_fit():
    from mccp.heuristics.kmeans.search import KMeansSearch

    points, _ = planted([3000] * 4)
    limits = np.array([1, 1, 5000, 1]), np.array([10, 4000, 6000, 4000])
    sized = refining.Sized(points, np.ones(12000), *limits, 1e300)
    search = KMeansSearch(sized, np.random.default_rng(0), 1, lambda _: None)
    search.run(Budget(0))
    sizes = np.bincount(search.best.label)
    assert (limits[0] <= sizes).all() and (sizes <= limits[1]).all()
