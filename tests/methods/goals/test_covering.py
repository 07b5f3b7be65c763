"""The covering engine, and the goals that stand on it, on instances past brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial import KDTree

import mccp
from mccp import InputError, Instance
from mccp.bounds.coverage import fewest_sites, least_lost
from mccp.heuristics.covering.lists import cover_of, reach_of
from mccp.heuristics.layouts.completion import with_all_that_fit
from mccp.io.outputs.unserved import unserved_reasons
from mccp.methods.goals.counting import decide_by_counting
from mccp.methods.run import Run
from mccp.runtime.budget import Budget

NONE = np.empty(0, np.int64)


def square(n, seed=0):
    return np.random.default_rng(seed).random((n, 2)) * 100


def solve(instance, method="auto", **options):
    return mccp.solve(instance, method, **{"max_iterations": 200, "threads": 1} | options)


def plain_greedy(near, weight, most):
    """How many sites it opens, and the weight that they cover."""
    left, count = weight.astype(float), 0
    while count < most and left.any():
        left, count = left * ~near[(near @ left).argmax()], count + 1
    return count, weight.sum() - left.sum()


@pytest.mark.parametrize(
    "shape", ["euclidean", "squared", "floor", "great_circle", "matrix", "sparse"]
)
def test_the_lists_hold_just_the_pairs_in_reach(shape):
    points = np.vstack([square(60), square(5)]) / (2 if shape == "great_circle" else 1)
    instance = Instance(
        points=points,
        metric=shape if shape not in ("matrix", "sparse") else "euclidean",
        forbidden=[7],
    )
    rows = np.arange(len(points))
    table = instance.distances.between(rows[:, None], rows[None])
    if shape in ("matrix", "sparse"):
        pairs = sparse.coo_array((table.ravel(), np.divmod(np.arange(table.size), len(rows))))
        instance = Instance(distances=table if shape == "matrix" else pairs, forbidden=[7])
    radius = np.sort(table, axis=None)[400]
    reach = reach_of(instance, radius, NONE, np.random.default_rng(0))
    assert reach.is_whole
    assert (reach.pattern().toarray() == (radius >= table.T) * (rows != 7)[:, None]).all()


def test_a_sample_of_the_sites_still_reaches_everyone_and_proves_nothing(monkeypatch):
    monkeypatch.setattr("mccp.heuristics.covering.lists._MOST_PAIRS", 300)
    instance = Instance(points=np.vstack([square(300), [[900, 900]]]), max_distance=20)
    reach = reach_of(instance, 20, NONE, np.random.default_rng(0))
    assert not reach.is_whole and reach.pattern().sum(axis=0).all()
    sampled = solve(instance)
    monkeypatch.undo()
    assert sampled.goal_bound <= solve(instance).p <= sampled.p


@pytest.mark.parametrize("seed", range(6))
def test_merging_and_dominance_lose_nothing_and_the_bounds_hold(seed):
    weight = np.random.default_rng(seed).integers(0, 9, 40).astype(float)
    instance = Instance(
        points=square(40, seed), site_points=square(14, seed + 9), required=[seed] * (seed % 2), p=4
    )
    whole = cover_of(instance, reach_of(instance, 35, NONE, np.random.default_rng(0)), weight)
    small = whole.reduced(NONE)

    def least(cover, p):
        choices = map(
            list, itertools.combinations(range(len(cover.sites)), min(p, len(cover.sites)))
        )
        allowed = (rows for rows in choices if cover.required[rows].sum() == cover.required.sum())
        return min(cover.weight @ (cover.matrix[rows].sum(axis=0) == 0) for rows in allowed)

    assert len(small.weight) < len(whole.weight) and small.lost == whole.lost
    assert (lost := least(small, 3)) == least(whole, 3)
    arguments = small.matrix, small.weight, small.required
    assert 0.5 * lost <= least_lost(*arguments, 3, lost + 9, Budget()) <= lost
    assert 2 <= fewest_sites(*arguments, lost, 9, Budget()) <= 3


def test_no_goal_ends_behind_a_plain_greedy_or_its_start():
    points, weight = square(700), np.random.default_rng(1).integers(1, 50, 700)
    near = KDTree(points).sparse_distance_matrix(KDTree(points), 7).toarray() > 0
    near |= np.eye(700, dtype=bool)
    instance = Instance(points=points, demand=weight, max_distance=7)
    fewest = solve(instance)
    assert fewest.goal_bound <= fewest.p < plain_greedy(near, np.ones(700), 700)[0]
    assert solve(instance, warm_start=fewest, max_iterations=1).p <= fewest.p
    most = solve(covering := instance.replace(p=50, goal="coverage"))
    assert (
        plain_greedy(near, weight, 50)[1]
        < most.goal_value
        <= most.goal_bound
        < 1.03 * most.goal_value
    )
    assert solve(covering, warm_start=most, max_iterations=1).goal_value >= most.goal_value
    share = solve(instance.replace(cover=0.9))
    assert share.goal_bound <= share.p < fewest.p
    assert weight[share.assignment >= 0].sum() >= 0.9 * weight.sum()


@pytest.mark.parametrize(
    "rules", [{"min_load": 1}, {"capacity": 9}, {"capacity": 9, "allow_unserved": True}]
)
def test_there_is_a_plan_for_everyone_without_p(rules):
    result = solve(Instance(points=square(3000), max_distance=3, **rules), max_iterations=5)
    assert (result.assignment >= 0).all() and result.p < 620


@pytest.mark.parametrize(
    "rules", [{}, {"contiguous": True}, {"problem": "cccp"}, {"unserved_cost": 50.0}]
)
def test_nobody_who_fits_is_left_out(rules):
    demand = np.random.default_rng(0).integers(1, 9, 400)
    rules = rules if "unserved_cost" in rules else rules | {"goal": "coverage"}
    instance = Instance(
        points=square(400), demand=demand, p=9, capacity=110, max_distance=14, **rules
    )
    plan = solve(instance, max_iterations=20).assignment
    assert (plan < 0).any() and "not placed" not in unserved_reasons(instance, plan)
    for i, j in itertools.product(np.flatnonzero(plan < 0), np.unique(plan[plan >= 0])):
        assert not mccp.evaluate(instance, np.where(np.arange(400) == i, j, plan)).feasible


def test_a_client_goes_past_a_full_centre_to_one_with_room():
    line = [[0], [1], [2], [5]]
    instance = Instance(points=line, p=2, capacity=2, max_distance=3, goal="coverage")
    assert with_all_that_fit(instance, np.array([0, 0, -1, 3])).tolist() == [0, 0, 3, 3]


@pytest.mark.parametrize(
    ("options", "aim", "value"),
    [
        ({"p": 2, "goal": "longest"}, "longest", 6),
        ({"p": 1, "max_distance": 2, "goal": "coverage"}, "coverage", 4),
        ({"max_distance": 2}, "fewest-centres", 3),
        ({"max_distance": 2, "cover": 0.8}, "fewest-centres", 2),
        ({"min_load": 2, "goal": "most-centres"}, "most-centres", 3),
    ],
)
@pytest.mark.parametrize("method", ["auto", "milp", "greedy"])
def test_a_result_holds_its_goal_and_check_recomputes_it(options, aim, value, method, tmp_path):
    instance = Instance(points=[[0], [1], [2], [4], [20], [22], [28]], **options)
    if method == "greedy" and instance.may_leave_out:
        with pytest.raises(InputError, match="cannot keep the rule unserved"):
            solve(instance, method)
        return
    if method == "greedy" and aim in ("longest", "most-centres"):
        with pytest.raises(InputError, match=f"cannot pursue the goal {aim}"):
            solve(instance, method)
        return
    solve(instance, method).save(tmp_path / "plan.json")
    result = mccp.load_result(tmp_path / "plan.json")
    assert (result.goal, result.goal_value, result.goal_bound) == (aim, value, value)
    assert mccp.check(instance, result).ok
    assert (
        "goal's value" in mccp.check(instance, replace(result, goal_value=value + 1)).violations[0]
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"goal": "shortest"}, "longest"),
        ({"goal": "longest"}, "needs p"),
        ({"goal": "longest", "p": 1, "allow_unserved": True}, "cannot go with allow_unserved"),
        ({"goal": "longest", "p": 1, "unserved_cost": 0}, "cannot go with unserved_cost"),
        ({"goal": "most-centres"}, "needs min_load"),
        ({"goal": "most-centres", "min_load": 1, "p": 1}, "cannot go with p"),
        ({"cover": 95}, "such as 0.95"),
        ({"cover": 0.5, "p": 1}, "cannot go with p"),
        ({"within": [-1]}, "negative"),
    ],
)
def test_options_that_clash_are_refused_by_name(options, cause):
    with pytest.raises(InputError, match=cause):
        Instance(points=[[0], [1]], **options)


def test_only_a_new_goal_changes_the_hash():
    def digest(**options):
        return Instance(points=[[0], [1]], p=1, **options).fingerprint()

    assert digest(goal="coverage") == digest(allow_unserved=True) != digest()
    assert digest(goal="distance", within=[1]) == digest() != digest(goal="longest")


def test_a_share_that_cannot_be_served_is_proven_so():
    instance = Instance(points=[[0], [1], [9], [9]], site_points=[[0]], max_distance=2, cover=0.75)
    result = solve(instance)
    assert result.status == "infeasible" and "at most 50% of the demand" in result.message
    assert (
        solve(Instance(points=[[0], [1]], demand=5, capacity=1, cover=0.5)).status == "infeasible"
    )


def test_the_command_says_it_in_the_users_terms(cli, tmp_path):
    (tmp_path / "homes.csv").write_text("x,y,demand\n0,0,50\n1,0,30\n4,0,15\n30,0,5\n")
    said = cli(
        "solve",
        "homes.csv",
        "-p",
        1,
        "--max-distance",
        2,
        "--goal",
        "coverage",
        "--within",
        "0.5,4",
    )
    assert "1 centre serves 80% of a demand of 100 within 2, which is proven the best" in said
    assert "4: 95% of the demand" in said
    assert "With 2 centres, the worst trip is 3," in cli(
        "solve", "homes.csv", "-p", 2, "--goal", "longest"
    )
    assert "3, for 4 clients (proven to be the most)" in cli(
        "solve", "homes.csv", "--min-load", 20, "--goal", "most-centres"
    )


@pytest.mark.parametrize(
    ("options", "column", "sign"),
    [
        (["--goal", "longest"], "longest", -1),
        (["--goal", "coverage", "--max-distance", 9], "share_served", 1),
    ],
)
def test_the_curve_of_a_goal_is_monotone_however_poor_the_search(
    options, column, sign, cli, tmp_path
):
    pd.DataFrame(square(300), columns=["x", "y"]).to_csv(tmp_path / "homes.csv", index=False)
    cli(
        "solve",
        "homes.csv",
        "-p",
        "30-33",
        "--capacity",
        11,
        *options,
        "--max-iterations",
        1,
        "--out",
        "c.csv",
        "--plot",
        "c.png",
    )
    assert (sign * pd.read_csv(tmp_path / "c.csv")[column].diff().dropna() >= 0).all()


@pytest.mark.parametrize(("radius", "works"), [(1, False), (2, True), (9, True)])
def test_counting_the_centres_decides_a_radius(radius, works):
    line = [[0], [1], [1], [2], [3], [4]]
    instance = Instance(
        points=line, demand=[2, 1, 1, 0, 1, 1], capacity=3, p=2, max_distance=radius
    )
    run = Run(instance, Budget(60, 500))
    assert decide_by_counting(run, instance, run.budget) is works
    assert (run.best is not None) == works == (solve(instance, "milp").status == "optimal")
