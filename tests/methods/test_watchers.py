"""Callbacks see verified solutions, can stop a run, and cannot lose its result."""

import pytest
from running import HARD, SMALL, solve

import mccp
from mccp.io.generators import tight_instance

FOREVER = {"max_iterations": None, "time_limit": 1e5}


@pytest.mark.parametrize("method", ["auto", "exact", "hsrvf", "sa", "cs", "em", "greedy"])
def test_on_solution_sees_each_improvement_and_cannot_spoil_it(method):
    seen = []

    def watch(solution):
        assert mccp.evaluate(SMALL["cpmp"], solution.assignment).objective == solution.objective
        seen.append(solution.objective)
        solution.assignment[:] = 0

    result = solve(SMALL["cpmp"], method, on_solution=watch)
    assert seen and seen == [objective for _, objective in result.trace]
    assert mccp.check(SMALL["cpmp"], result).ok and not result.warnings


@pytest.mark.parametrize("method", ["auto", "exact", "vf", "cs"])
def test_true_stops_the_run_without_calling_it_interrupted(method):
    result = solve(HARD, method, threads=2, on_solution=lambda _: True, **FOREVER)
    assert result.details["stopped_by"] == "on_solution"
    assert (result.status, result.interrupted, result.warnings) == ("feasible", False, ())


@pytest.mark.parametrize("callback", ["on_solution", "progress"])
def test_an_exception_in_a_callback_loses_no_result(callback):
    def fail(news):
        if news.objective is not None:
            raise OSError("the dashboard is down")

    result = solve(HARD, threads=2, **{callback: fail}, **FOREVER)
    assert mccp.check(HARD, result).ok
    assert "the dashboard is down" in result.warnings[0]


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_gap_stops_at_a_certified_gap(method):
    result = solve(HARD, method, gap=0.1, **FOREVER)
    assert (result.status, result.details["stopped_by"]) == ("feasible", "gap")
    assert result.gap <= 0.1 and mccp.check(HARD, result).ok


def test_the_solver_stops_at_the_gap_too():
    instance = tight_instance(40, 5, 0.95)
    loose, whole = (solve(instance, "milp", gap=gap, **FOREVER) for gap in (0.5, None))
    assert whole.gap == 0 < loose.gap <= 0.5


def test_a_users_method_keeps_a_parameter_that_has_one_of_our_names():
    def own(instance, time_limit, seed, gap):
        assert gap == "wide"
        return solve(instance, "greedy")

    assert solve(SMALL["cpmp"], own, gap="wide").parameters == {"gap": "wide"}
    with pytest.raises(mccp.InputError, match="gap is 5: it must be a fraction"):
        solve(SMALL["cpmp"], gap=5)
