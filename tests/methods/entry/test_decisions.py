"""Opening costs, unserved clients and today's plan, on cases that can be worked out by hand."""

import numpy as np
import pytest
from running import solve

import mccp
from mccp.cli.summary import summarise
from mccp.report.drawing import draw_zones

pytestmark = pytest.mark.usefixtures("in_flags")

LINE = [[0, 0], [1, 0], [9, 0], [10, 0]]
SEATS = {
    "points": [[0, 0], [1, 0], [9, 0], [0, 2]],
    "site_points": [[0, 1], [2, 1]],
    "demand": [30, 25, 10, 20],
    "capacity": [40, 30],
    "max_distance": 5,
}


@pytest.mark.parametrize(("cost", "p", "total"), [(0.5, 4, 2), (5, 2, 12), (100, 1, 118)])
def test_the_cheapest_number_opens_unless_p_is_given(cost, p, total):
    instance = mccp.Instance(points=LINE, opening_cost=cost)
    result = solve(instance)
    assert (result.status, result.p, result.objective) == ("optimal", p, total)
    assert result.costs == {"distance": total - p * cost, "opening": p * cost}
    assert solve(instance.with_p(3)).objective == 1 + 3 * cost


def test_nothing_opens_where_service_is_not_worth_a_centre(tmp_path, capsys):
    instance = mccp.Instance(points=LINE, opening_cost=100, unserved_cost=1)
    result = solve(instance)
    assert (result.status, result.p, result.objective) == ("optimal", 0, 4)
    assert result.centres_frame(instance).empty
    summarise(instance, result, lbd=False)
    assert "no centre is open: 1, 2, 3, 4" in capsys.readouterr().out
    draw_zones(tmp_path / "map.png", instance, result)


def test_a_refusal_names_the_option_and_the_option_lists_who_is_left(tmp_path, capsys):
    assert "--allow-unserved" in solve(mccp.Instance(**SEATS)).message
    assert "unserved" not in solve(mccp.Instance(**SEATS, p=3)).message  # it would not help
    result = solve(instance := mccp.Instance(**SEATS, allow_unserved=True))
    assert (result.status, result.assignment.tolist()) == ("optimal", [0, 1, -1, -1])
    reasons = result.clients_frame(instance)["unserved"].fillna("").tolist()
    assert reasons == ["", "", "out of reach", "no room"]
    summarise(instance, result, lbd=False)
    assert "a demand of 30 out of 85 (proven to be the least)" in capsys.readouterr().out
    draw_zones(tmp_path / "map.html", instance, result)
    assert "unserved: out of reach" in (tmp_path / "map.html").read_text(encoding="utf-8")


def test_service_comes_first_whatever_it_costs():
    spec = {"problem": "mccp", "distances": [[1], [1e12]], "demand": [1, 1.001], "capacity": 2}
    assert solve(mccp.Instance(**spec, allow_unserved=True)).assignment.tolist() == [-1, 0]
    assert solve(mccp.Instance(**spec, unserved_cost=1e6)).assignment.tolist() == [0, -1]


@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
def test_no_client_moves_for_nothing(problem, capsys):
    instance = mccp.Instance(problem=problem, points=LINE, current=[0, 0, 0, 3])
    for seed in range(6):
        result = solve(instance, seed=seed)
        assert (result.objective, result.assignment.tolist()) == (2, [0, 0, 3, 3])
    summarise(instance, result, lbd=False)
    assert "moves       3 from 1 to 4" in capsys.readouterr().out


def test_a_price_or_a_pin_keeps_a_client_where_it_is():
    today = {"points": LINE, "current": [0, 0, 0, 3]}
    assert solve(mccp.Instance(**today, move_cost=7)).costs == {"distance": 2, "moves": 7}
    assert solve(mccp.Instance(**today, move_cost=9)).costs == {"distance": 10, "moves": 0}
    assert solve(mccp.Instance(**today, pinned=[0, 0, 1, 0])).objective == 10


def test_a_plan_that_breaks_the_rules_is_reported_and_mended():
    result = solve(mccp.Instance(points=LINE, current=[0, 0, 0, 3], capacity=2, move_cost=100))
    assert "overloaded" in result.details["today"]["violations"][0]
    assert (result.objective, result.details["today"]["moved"]) == (102, 1)


@pytest.mark.parametrize("method", ["greedy", "sa", "cs", "em"])
@pytest.mark.parametrize(
    "rule",
    [{"opening_cost": 1}, {"allow_unserved": True}, {"current": [0, 0, 3, 3], "move_cost": 1}],
)
def test_the_papers_heuristics_refuse(method, rule):
    with pytest.raises(mccp.InputError, match=f"{method} cannot keep the rule"):
        solve(mccp.Instance(points=LINE, p=2, **rule), method)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"opening_cost": [1, 2]}, "opening_cost has shape"),
        ({"opening_cost": -1}, "must not be negative"),
        ({"opening_cost": [1, 2, 3, 4], "problem": "cccp"}, "one opening_cost for all"),
        ({"unserved_cost": 1, "allow_unserved": True}, "not both"),
        ({"move_cost": 1}, "needs today's plan"),
        ({"current": [0, 0, 4, 3]}, "client 3 has the current centre 4"),
        ({"current": [0, 0, -1, 3], "pinned": [0, 0, 1, 0]}, "has no current centre"),
        ({"current": [0, 0, 3, 3], "pinned": [2]}, "True or False for each"),
        ({"current": [0, 0, 3, 3], "pinned": [1, 0, 0, 0], "forbidden": [0]}, "is forbidden"),
    ],
)
def test_bad_arguments_are_named(given, cause):
    with pytest.raises(mccp.InputError, match=cause):
        mccp.Instance(points=LINE, **given)


@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
def test_the_most_served_has_a_plan_even_if_the_time_is_spent(problem):
    points = np.random.default_rng(0).random((300, 2))
    instance = mccp.Instance(problem=problem, points=points, capacity=20, p=5, allow_unserved=True)
    result = mccp.solve(instance, time_limit=1e-6, threads=1)
    assert (result.assignment >= 0).sum() > 50 and mccp.check(instance, result).ok
