"""Shares, plants, unit costs and service levels through `solve` and `check`."""

import copy
import shlex
from dataclasses import replace

import mills
import numpy as np
import pyomo.environ as pyo
import pytest
from running import QUICK, solve

import mccp

THREE_IN_TWO = {"distances": np.ones((3, 2)), "demand": 4, "capacity": 6, "p": 2, "problem": "mccp"}


def region(seed=0, **changes):
    rng = np.random.default_rng(seed)
    demand = rng.integers(1, 20, 120)
    given = {
        "points": rng.uniform(0, 100, (120, 2)), "site_points": rng.uniform(0, 100, (25, 2)),
        "demand": demand, "weight": demand, "capacity": 300, "opening_cost": 3000,
        "plants": rng.uniform(0, 100, (5, 2)), "supply": 700, "plant_opening_cost": 4000,
        "inbound_cost": 0.5, "split": True,
    }  # fmt: skip
    return mccp.Instance(**given | changes)


@pytest.mark.parametrize("method", ["auto", "exact", "milp", "vf", "hsrvf", "kernel", "irma"])
def test_the_cost_has_all_its_parts(tmp_path, method):
    result = solve(instance := mills.read(tmp_path), method)
    assert result.costs == pytest.approx(mills.COSTS) and mccp.check(instance, result).ok
    assert np.allclose(sorted(result.flows), [(0, 0, 0.5), (0, 1, 0.5), (1, 1, 1)])
    assert np.allclose(sorted(result.inbound), [(0, 1, 0, 15), (1, 0, 0, 5)])


def test_where_only_shares_fit_the_message_says_so_and_one_client_is_split():
    whole = solve(mccp.Instance(**THREE_IN_TWO))
    assert whole.status == "infeasible" and "split=True" in whole.message
    shared = solve(mccp.Instance(**THREE_IN_TWO, split=True))
    assert shared.objective == pytest.approx(12) and len(shared.flows) == 4


def test_a_unit_cost_is_no_distance():
    given = {"distances": [[1.0, 5.0]], "demand": 10, "weight": [10], "unit_cost": [9, 1]}
    given |= {"problem": "mccp", "p": 1}
    result = solve(mccp.Instance(**given))
    assert result.costs == {"distance": 50, "handling": 10} and result.flows is None
    assert solve(mccp.Instance(**given, max_distance=4)).objective == 100


@pytest.mark.parametrize("split, cost", [(False, 100), (True, 60)])
def test_a_service_level_counts_the_demand_that_is_near(split, cost):
    instance = mccp.Instance(
        distances=[[1.0, 2.0]], demand=10, weight=[10], unit_cost=[9, 0], opening_cost=0,
        service="1:0.5", split=split, problem="mccp",
    )  # fmt: skip
    result = solve(instance)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost))


@pytest.mark.parametrize(
    "rule, name",
    [
        ({"together": [0, 0, 1]}, "together"), ({"apart": [0, 0, 1]}, "apart"),
        ({"current": [0, 0, 1], "move_cost": 1}, "move_cost"), ({"goal": "longest"}, "longest"),
        ({"contiguous": True, "adjacency": [(0, 1), (1, 2)]}, "contiguous"),
        ({"service": "3:70"}, "share"),
    ],
)  # fmt: skip
def test_a_rule_without_meaning_is_refused_by_name(rule, name):
    with pytest.raises(mccp.InputError, match=name):
        mccp.Instance(**THREE_IN_TWO, split=True, **rule)


@pytest.mark.parametrize("method", ["greedy", "sa", "cs", "aggregate"])
def test_a_method_for_whole_clients_refuses(method):
    with pytest.raises(mccp.InputError, match=f"{method} cannot keep the rule split"):
        solve(mccp.Instance(**THREE_IN_TWO, split=True), method)


def test_check_finds_a_forged_amount(tmp_path):
    result = solve(instance := mills.read(tmp_path))
    for change, fault in (
        ({"flows": [(0, 0, 0.5), (0, 1, 0.4), (1, 1, 1.0)]}, "add up to 0.9"),
        ({"inbound": [(0, 1, 0, 15.0), (0, 0, 0, 5.0)]}, "Münster Works"),
        ({"inbound": [(0, 1, 0, 15.0)]}, "D1"),
    ):
        assert fault in " ".join(mccp.check(instance, replace(result, **change)).violations)


@pytest.fixture(scope="module")
def branched():
    return (instance := region()), solve(instance, prove=False, max_iterations=20_000)


def test_check_confirms_the_tree_on_the_plants(branched):
    instance, result = branched
    assert "plant" in result.details["plant_tree"]
    verdict = mccp.check(instance, result)
    assert verdict.ok and verdict.certified_bound == pytest.approx(result.lower_bound, rel=1e-6)
    assert result.lower_bound <= solve(instance, "exact", max_iterations=10**6).objective


@pytest.mark.parametrize("forged", [{}, None, {"multipliers": [0] * 120, "network_prices": {}}])
def test_check_refuses_a_forged_tree(branched, forged):
    instance, result = branched
    details = copy.deepcopy(result.details)
    details["plant_tree"]["open"] = forged
    assert not mccp.check(instance, replace(result, details=details)).ok


def one_plant_each(model, instance):
    lanes = list(model.inbound)
    model.uses = pyo.Var(lanes, within=pyo.Binary)
    model.link = pyo.Constraint(lanes, rule=lambda m, *lane: m.inbound[lane] <= 20 * m.uses[lane])
    model.one = pyo.Constraint(expr=pyo.quicksum(model.uses.values()) <= 1)


@pytest.mark.parametrize("method", ["auto", "milp", "irma"])
def test_a_variant_may_bind_the_inbound_flows(method):
    instance = mccp.Instance(
        distances=[[0.0]], demand=10, p=1, inbound=[[1], [3]], supply=[6, 10], split=True,
        problem="mccp",
    )  # fmt: skip
    assert solve(instance).objective == pytest.approx(6 + 4 * 3)
    result = solve(instance := instance.replace(variant=one_plant_each), method)
    assert result.objective == pytest.approx(30) and mccp.check(instance, result).ok


def test_the_users_own_model_has_the_shares_and_the_plants(tmp_path):
    model = mccp.build_model(instance := mills.read(tmp_path))
    assert (result := mccp.solve_model(model)).objective == pytest.approx(mills.OPTIMUM)
    assert pyo.value(model.inbound[1, 0, 0]) == pytest.approx(5)
    assert mccp.check(instance, result).ok


CASES = {
    "split-demand": ("sites.csv --sites yards.csv --distances rates.csv --all-sites --split", 560),
    "tiny-unknown": (
        "jobs.csv --sites yards.csv --distances rates.csv --column weight=demand --all-sites "
        "--split",
        452,
    ),
    "handling-cost": (
        "shops.csv --sites dcs.csv --column weight=demand --column unit_cost=Cost/unit -p 1",
        1400,
    ),
    "service-share": (
        "shelters.csv --sites dcs.csv --distances miles.csv --column weight=demand "
        "--opening-cost 1000 --service 3:0.7",
        1520,
    ),
    "two-echelons": (
        "customers.csv --sites depots.csv --plants plants.csv --distances lanes.csv "
        "--column weight=demand --column opening_cost=rent",
        100,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_cases_from_other_programs(cli, cases, tmp_path, name):
    words = shlex.split(CASES[name][0])
    words = [cases / "networks" / name / w if w.endswith(".csv") else w for w in words]
    cli("solve", *words, *QUICK, "--out", "plan.json")
    result = mccp.load_result(tmp_path / "plan.json")
    assert (result.status, result.objective) == ("optimal", pytest.approx(CASES[name][1]))
    cli("check", words[0], "plan.json", *words[1:])
    if words[-1] == "--split":
        assert "--split" in cli("solve", *words[:-1], *QUICK, code=3)
