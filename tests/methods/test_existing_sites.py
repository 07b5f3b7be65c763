"""Weber's problem beside sites that stay where they are."""

import itertools

import numpy as np
import pytest
from medians import least_cost
from running import solve

import mccp
from mccp.problem.errors import TwoReadings

RNG = np.random.default_rng(1)
GIVEN = {
    "problem": "weber", "points": RNG.random((60, 2)), "weight": RNG.integers(0, 9, 60),
    "site_points": [[0.1, 0.1], [0.9, 0.2]], "p": 4,
}  # fmt: skip


def optimum(instance, sites):
    """Of one existing site and two new centres."""
    points, weight, best = instance.points, instance.weight, np.inf
    to_site, known = weight * np.linalg.norm(points - sites[0], axis=1), {}
    for plan in map(np.array, itertools.product(range(3), repeat=len(points))):
        sizes = np.bincount(plan, minlength=3)
        if sizes[1:].all() and (sizes <= instance.capacity[:3, 0]).all():
            groups = [tuple(np.flatnonzero(plan == j)) for j in (1, 2)]
            for rows in set(groups) - known.keys():
                known[rows] = least_cost(points[list(rows)], weight[list(rows)])
            best = min(best, to_site[plan == 0].sum() + sum(map(known.get, groups)))
    return best


@pytest.mark.parametrize("seed", range(6))
def test_plans_and_bounds_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    points, sites = rng.integers(0, 9, (6, 2)).astype(float), rng.uniform(-2, 11, (1, 2))
    instance = mccp.Instance(
        problem="weber", points=points, site_points=sites, weight=rng.integers(0, 5, 6),
        capacity=[1 + seed % 3, 3], p=3,
    )  # fmt: skip
    best = optimum(instance, sites)
    assert solve(instance).objective == pytest.approx(best, rel=1e-6)
    for method in "auto", "exact", "milp", "hsrvf", "irma", "cs", "greedy":
        result = solve(instance, method, bound="lagrangian")
        assert mccp.check(instance, result).ok and result.objective >= best * (1 - 1e-6)
        assert (result.lower_bound or 0) <= best * (1 + 1e-6), method
        assert result.centres[0] == sites[0].tolist() and len(result.centres) == 3


@pytest.mark.parametrize(
    "rule",
    [
        {}, {"balance": 0.1}, {"capacity": [5, 30, 20]}, {"min_load": [20, 0, 5]},
        {"together": np.arange(60) // 2}, {"apart": np.arange(60) // 3},
        {"p": None, "opening_cost": [0, 0, 9]}, {"p": None, "capacity": [5, 10, 25]},
        {"capacity": 10, "allow_unserved": True}, {"unserved_cost": 1}, {"p": 2},
        {"current": np.arange(60) % 3, "move_cost": 0.5, "pinned": np.arange(60) < 6},
        {"p": None, "min_load": 14, "goal": "most-centres"}, {"metric": "great_circle"},
        {"p": None, "opening_cost": 9, "budget": 27}, {"forbidden": [0]},
        {"demand": np.ones((60, 2)), "capacity": [[5, 9], [30, 20], [20, 20]]},
    ],
)  # fmt: skip
def test_the_rules_hold_and_the_sites_stay(rule):
    result = solve(instance := mccp.Instance(**GIVEN | rule))
    assert result.objective is not None and mccp.check(instance, result).ok
    assert result.centres[1] == pytest.approx([0.9, 0.2])
    assert (result.centres[0] is None) == ("forbidden" in rule)
    assert result.lower_bound <= result.objective and not result.warnings
    again = solve(instance, warm_start=result, seed=1)
    assert again.objective <= result.objective * (1 + 1e-9)


def test_a_useless_site_stays_open_and_empty():
    instance = mccp.Instance(**GIVEN | {"site_points": [[50, 50]]})
    result = solve(instance, time_limit=60, max_iterations=20_000)
    alone = solve(instance.replace(site_points=None, p=3))
    assert result.objective == pytest.approx(alone.objective, rel=1e-3)
    assert result.gap < 0.03
    centres = result.centres_frame(instance)
    assert list(centres.centre) == ["1", "new 1", "new 2", "new 3"] and centres.clients[0] == 0


@pytest.mark.parametrize("rule", [{"p": 1}, {"capacity": [5, 5, 20]}])
def test_no_plan_is_proven(rule):
    result = solve(instance := mccp.Instance(**GIVEN | rule))
    assert result.status == "infeasible" and mccp.check(instance, result).ok


@pytest.mark.parametrize(
    "rule, words",
    [({"contiguous": True}, "contiguous"), ({"capacity": [5, 9]}, "one for the new centres"),
     ({"required": [0]}, "site 2 is not required"), ({"all_sites": True}, "all_sites")],
)  # fmt: skip
def test_refusals_name_their_cause(rule, words):
    with pytest.raises(mccp.InputError, match=words):
        mccp.Instance(**GIVEN | rule)


def test_no_model_is_built_without_the_sites():
    with pytest.raises(mccp.InputError, match="existing sites"):
        mccp.build_model(mccp.Instance(**GIVEN))


def test_files_give_the_existing_amounts_and_options_the_new(tmp_path):
    (clients := tmp_path / "c.csv").write_text("id,x,y,depot\na,0,0,W\nb,1,0,W\nc,500,0,W\n")
    (sites := tmp_path / "s.csv").write_text("id,x,y,capacity\nW,0,300,1\n")
    given = {"sites": sites, "problem": "weber", "p": 2, "columns": {"current": "depot"}}
    with pytest.raises(TwoReadings, match="new centre"):
        mccp.read(clients, **given)
    result = solve(instance := mccp.read(clients, capacity=2, **given))
    assert list(result.clients_frame(instance).centre) == ["new 1", "new 1", "W"]
    assert result.objective == pytest.approx(1 + np.hypot(500, 300))


def test_a_callback_hears_of_the_first_plan_and_can_stop_there():
    many = {"points": np.random.default_rng(2).random((400, 2)), "weight": None, "p": 30}
    instance, heard = mccp.Instance(**GIVEN | many, capacity=14), []
    result = solve(instance, on_solution=lambda plan: heard.append(plan.objective) or True)
    assert result.details["stopped_by"] == "on_solution" and mccp.check(instance, result).ok
    assert heard[0] > 1.01 * solve(instance).objective
