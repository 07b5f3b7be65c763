"""Weighted means and geometric medians: where they stand, and what is claimed of them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from medians import least_cost
from running import QUICK, solve
from scipy.optimize import minimize

import mccp
from mccp.estimators import CapacitatedKMeans
from mccp.problem.distances import EARTH_RADIUS_KM

TOWNS = {"points": [[0, 0], [10, 0], [0, 20], [90, 80]], "weight": [900, 60, 30, 10], "p": 1}


def one_cluster(problem, points, **more):
    instance = mccp.Instance(problem=problem, points=points, p=1, **more)
    return mccp.evaluate(instance, np.zeros(instance.n_clients, int))


@pytest.mark.parametrize(
    "problem, cost, place", [("cccp", 4106.98, [1.5, 1.4]), ("weber", 2404.16, [0, 0])]
)
def test_a_heavy_town_draws_the_centre(problem, cost, place):
    result = solve(instance := mccp.Instance(problem=problem, **TOWNS))
    assert result.objective == pytest.approx(cost, abs=0.01)
    assert result.centres == [pytest.approx(place)] and mccp.check(instance, result).ok
    assert result.centres_frame(instance)["nearest_client"].tolist() == ["1"]
    assert not mccp.check(instance, replace(result, centres=[[5.0, 5.0]])).ok


def test_clients_without_weight_have_their_plain_mean():
    instance = mccp.Instance(problem="cccp", points=[[0], [4], [9], [20]], weight=[0, 0, 0, 1], p=2)
    assert mccp.evaluate(instance, [0, 0, 1, 1]).distance.tolist() == [2, 2, 11, 0]


def test_check_explains_a_result_with_plain_means():
    instance = mccp.Instance(problem="cccp", **TOWNS)
    cost = one_cluster("cccp", TOWNS["points"]).distance @ TOWNS["weight"]
    old = replace(solve(instance), objective=cost, lower_bound=cost, centres=None)
    assert "plain means" in mccp.check(instance, old).violations[0]


@pytest.mark.parametrize("seed", range(40))
def test_no_place_is_cheaper_than_the_geometric_median(seed):
    rng = np.random.default_rng(seed)
    count, axes = rng.integers(2, 12), rng.choice([1, 2, 2, 4])
    points = rng.integers(0, 4, (count, axes)) if seed % 2 else rng.random((count, axes))
    points = points * 10.0 ** rng.integers(-3, 1, axes)  # long and narrow
    weight = rng.integers(0, 4, count) * rng.uniform(1, 1.01, count) ** (seed % 3)
    found = one_cluster("weber", points, weight=weight).objective
    assert found == pytest.approx(least_cost(points, weight), rel=1e-7, abs=1e-12)


def test_the_median_on_the_sphere_is_that_of_the_arcs():
    points, weight = np.array([[170.0, 60], [-150, 20], [140, -5], [-175, 30]]), [3, 2, 2, 0.5]

    def cost(place):
        (lon, lat), (x, y) = np.radians(points.T), np.radians(place)
        cosine = np.sin(lat) * np.sin(y) + np.cos(lat) * np.cos(y) * np.cos(lon - x)
        return EARTH_RADIUS_KM * np.arccos(cosine) @ weight

    found = one_cluster("weber", points, weight=weight, metric="great_circle").objective
    assert found == pytest.approx(minimize(cost, [180, 35], method="Nelder-Mead").fun, rel=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_weber_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    points, weight = rng.integers(0, 9, (6, 2)).astype(float), rng.integers(0, 5, 6)
    costs = {
        rows: least_cost(points[list(rows)], weight[list(rows)])
        for size in (2, 3, 4)
        for rows in itertools.combinations(range(6), size)
    }
    best = min(costs[rows] + costs[tuple(np.setdiff1d(range(6), rows))] for rows in costs)
    instance = mccp.Instance(problem="weber", points=points, weight=weight, capacity=4, p=2)
    assert solve(instance).objective == pytest.approx(best, rel=1e-6)
    for method in "auto", "exact", "milp", "hsrvf", "irma", "cs", "sa", "em":
        result = solve(instance, method, bound="lagrangian")
        assert mccp.check(instance, result).ok and result.objective >= best * (1 - 1e-6)
        assert (result.lower_bound or 0) <= best * (1 + 1e-6), method


@pytest.mark.parametrize(
    "rule",
    [
        {"balance": 0.1}, {"capacity": [30, 20, 15]}, {"contiguous": True},
        {"together": np.arange(60) // 2}, {"apart": np.arange(60) // 3},
        {"p": None, "opening_cost": 9}, {"p": None, "capacity": 25},
        {"capacity": 15, "allow_unserved": True}, {"unserved_cost": 1},
        {"current": np.arange(60) % 3, "move_cost": 0.5},
        {"p": None, "min_load": 14, "goal": "most-centres"},
    ],
)  # fmt: skip
def test_weber_keeps_the_rules_of_free_centres(rule):
    rng = np.random.default_rng(1)
    given = {"points": rng.random((60, 2)), "weight": rng.integers(0, 9, 60), "p": 3} | rule
    result = solve(instance := mccp.Instance(problem="weber", **given))
    assert result.objective is not None and mccp.check(instance, result).ok
    means = mccp.evaluate(instance.replace(problem="cccp"), result.assignment)
    assert means.feasible and result.objective <= means.objective


@pytest.mark.parametrize(
    "rule, name",
    [({"max_distance": 5}, "max_distance"), ({"goal": "longest"}, "longest"),
     ({"metric": "squared"}, "squared")],
)  # fmt: skip
def test_weber_refuses_by_name(rule, name):
    with pytest.raises(mccp.InputError, match=f"weber cannot go with .*{name}"):
        mccp.Instance(problem="weber", **TOWNS, **rule)


@pytest.mark.parametrize("seed", range(5))
def test_whole_weights_are_repeated_clients_that_stay_together(seed):
    rng = np.random.default_rng(seed)
    points, weight = rng.random((7, 2)), rng.integers(1, 4, 7)
    common = {"problem": "cccp", "p": 3, "capacity": weight.sum() // 2}
    weighted = solve(mccp.Instance(points=points, weight=weight, demand=weight, **common), "exact")
    rows = np.arange(7).repeat(weight)
    repeated = solve(mccp.Instance(points=points[rows], together=rows, **common), "exact")
    assert weighted.status == repeated.status == "optimal"
    assert weighted.objective == pytest.approx(repeated.objective)


def test_whether_a_reach_can_be_kept_depends_on_the_weights():
    """The plain mean, at 4, is out of the last one's reach."""
    given = {"points": [[0], [2], [10]], "weight": [1, 0, 1], "max_distance": 5}
    assert solve(mccp.Instance(problem="cccp", **given)).p == 1


@pytest.mark.parametrize("more", [{}, {"cover": 0.9}, {"opening_cost": 1}, {"capacity": 2}])
def test_a_reach_without_p_always_has_a_plan(more):
    points = np.random.default_rng(0).uniform(0, 300, (150, 2))
    instance = mccp.Instance(problem="cccp", points=points, max_distance=10, **more)
    assert solve(instance, max_iterations=1).objective is not None


def test_the_estimator_searches_with_weights_beside_demands():
    rows, weight = np.c_[[0, 4, 30, 31, 60, 61]], [1000, 1000, 1, 1, 1, 1]
    model = CapacitatedKMeans(3, size_max=10, random_state=0)
    assert model.fit(rows, None, weight, demand=[1, 1, 1, 1, 1, 2]).inertia_ == pytest.approx(901)
    assert model.fit_predict(rows, None, weight).tolist() == [0, 1, 2, 2, 2, 2]


def test_the_fewest_free_centres_for_a_share(cli, cases):
    villages = cases / "free-centres/cover-free-centres/villages.csv"
    options = "--problem", "cccp", "--max-distance", 20, "--cover", 0.9
    assert "18 centres" in cli("solve", villages, *options, *QUICK)
