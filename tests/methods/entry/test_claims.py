"""Nothing is proven by default, and a method is credited with its own answers alone."""

import json
from dataclasses import replace

import numpy as np
import pytest
from running import QUICK, SMALL, solve

import mccp
from mccp.methods.goals.longest import Longest
from mccp.methods.goals.most_served import MostServed
from mccp.problem.distances import MatrixDistances
from mccp.report.overview import certainty
from mccp.report.terminal import answer

LINE = [[0], [1], [2], [4], [20], [22], [28]]
GAPS = np.where([[1, 0, 0], [0, 1, 1], [0, 1, 1]], 0, np.inf)


@pytest.mark.parametrize(
    ("goal", "options"), [(Longest, {"goal": "longest"}), (MostServed, {"goal": "coverage"})]
)
def test_a_plan_that_turns_up_after_the_goal_has_failed_claims_nothing(monkeypatch, goal, options):
    monkeypatch.setattr(goal, "first_plan", lambda self: None)
    instance = mccp.Instance(points=LINE, p=2, capacity=3 if goal is MostServed else 4, **options)
    result = solve(instance)
    assert result.assignment is not None and result.status == "feasible"
    assert result.goal_bound == (0 if goal is Longest else 7)
    words = str(answer(instance, result)) + certainty(instance, result)
    assert "is proven" not in words and "no plan gets" not in words and "100%" not in words


def test_check_names_what_it_has_not_verified_and_its_report_does_not_repeat_that(cli, tmp_path):
    cli("generate", "tight", "--out", "t", "--clients", 30, "-p", 4)
    cli("solve", "t", "--method", "greedy", "--out", "r.json")
    shown = cli("check", "t", "r.json")
    assert "NOT VERIFIED" not in shown and "the lower bound" in shown.partition("verified:")[2]
    stored = json.loads((tmp_path / "r.json").read_text())
    stored |= {"status": "optimal", "lower_bound": stored["objective"], "gap": 0}
    (tmp_path / "r.json").write_text(json.dumps(stored))
    shown = cli("check", "t", "r.json", "--plot", "r.html")
    assert "the status optimal" in shown.partition("NOT VERIFIED:")[2]
    assert "is proven optimal" not in (tmp_path / "r.html").read_text("utf-8")


def test_a_goals_proof_is_not_taken_on_trust():
    instance = mccp.Instance(points=LINE, p=2, goal="longest")
    verdict = mccp.check(instance, result := solve(instance, "exact"))
    assert result.status == "optimal" and verdict.ok
    assert "goal_value" in verdict.verified and {"goal_bound", "status"} <= set(verdict.unverified)
    assert not mccp.check(instance, replace(result, goal_value=1.0)).verified


def test_a_table_of_zeros_and_gaps_is_solved():
    assert solve(mccp.Instance(distances=GAPS, opening_cost=1)).objective == 2
    rivals = mccp.Instance(
        points=[[1, 3], [1, 0], [1, 0], [0, 2]], demand=[2, 5, 1, 4], opening_cost=1,
        apart=[-1, 1, 0, 0], min_spacing=2,
    )  # fmt: skip
    assert solve(rivals, "sr", alpha=0.6, solver="native").assignment is not None
    with pytest.raises(FloatingPointError):
        MatrixDistances(GAPS * np.array([1, np.nan, 1]))


def test_a_budget_that_buys_no_centre_is_infeasible_and_no_advice_is_p_0(cli, write):
    path = write("c.csv", "x,y\n" + "".join(f"{k},{k % 3}\n" for k in range(30)))
    for count in (), ("-p", 1):
        shown = cli("solve", path, "--opening-cost", 90, "--budget", 20, *count, *QUICK, code=3)
        assert "--budget 90" in shown and "-p 0" not in shown and "ower p" not in shown


def returning(plan):
    return lambda instance, time_limit, seed, start=None: plan


@pytest.mark.parametrize("start", ["auto", [1, 1, 1, 1, 5, 5, 5]])
@pytest.mark.parametrize("bound", ["simple", "lp"])
def test_a_cheaper_start_does_not_replace_a_methods_answer(start, bound):
    instance, dear = mccp.Instance(points=LINE, p=2, current=[1] * 4 + [5] * 3), [0] * 6 + [6]
    result = solve(instance, returning(dear), warm_start=start, bound=bound)
    assert result.assignment.tolist() == dear and result.details["start"]["objective"] == 13
    assert solve(instance, returning(None), warm_start=start, bound=bound).status == "unknown"


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({"p": 2, "goal": "longest"}, 22),
        ({"p": 2, "goal": "coverage", "capacity": 6}, 7),
        ({"capacity": 7}, 2),
        ({"min_load": 1, "goal": "most-centres"}, 2),
    ],
)
@pytest.mark.parametrize("start", [None, "auto"])
def test_under_a_goal_a_method_gets_no_plan_but_its_own(options, value, start):
    instance, dear = mccp.Instance(points=LINE, **options), [0] * 6 + [6]
    assert solve(instance, returning(None), warm_start=start).goal_value is None
    result = solve(instance, returning(dear), warm_start=start, bound="lagrangian")
    assert (result.assignment.tolist(), result.goal_value) == (dear, value)
    assert result.status == "feasible" and mccp.check(instance, result).ok


def test_of_the_plans_that_a_method_reports_the_goal_chooses():
    def method(instance, time_limit, seed, report_solution):
        report_solution([0, 0, 0, 0, 5, 5, 5])
        return [1, 1, 1, 1, 4, 4, 4]

    assert solve(mccp.Instance(points=LINE, p=2, goal="longest"), method).goal_value == 6


def test_help_from_our_search_is_named():
    free = SMALL["cpmp"].replace(p=None)
    assert "own search settled the goal" in solve(free, "greedy").details["help"]
    assert "help" not in solve(free).details | solve(SMALL["cpmp"], "greedy").details
