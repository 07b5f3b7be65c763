"""Callbacks see verified solutions, can stop a run, and cannot lose its result."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from running import HARD, SMALL, SOLVERS, solve, wait_for

import mccp
from mccp.io.generators import tight_instance
from mccp.methods.run import Run
from mccp.methods.watchers import Watchers
from mccp.runtime.budget import Budget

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


def test_a_users_parameter_may_not_have_the_name_of_an_option_that_is_given():
    def own(instance, time_limit, seed, gap=0.5):
        return solve(instance, "greedy")

    assert solve(SMALL["cpmp"], own).objective
    with pytest.raises(mccp.InputError, match=r"gap is an option of mccp.*rename"):
        solve(SMALL["cpmp"], own, gap=0.1)
    with pytest.raises(mccp.InputError, match=r"gap is 5: .* less than 1\. Give a fraction"):
        solve(SMALL["cpmp"], gap=5)


SHORT = HARD.replace(p=12, allow_unserved=True)
GOALS = {
    "most served": SHORT,
    "fewest": HARD.replace(p=None),
    "both": SHORT.replace(p=None, max_distance=60),
}


@pytest.mark.parametrize("instance", GOALS.values(), ids=GOALS)
def test_each_plan_of_a_goal_is_seen_and_is_better_than_the_last(instance):
    seen, numbers = [], []
    result = solve(instance, on_solution=seen.append, progress=numbers.append)
    ranks = [
        (instance.demand[s.assignment < 0].sum(), len(set(s.assignment) - {-1}), s.objective)
        for s in seen
    ]
    assert len(seen) > 1 and ranks == sorted(set(ranks), reverse=True)
    assert all(mccp.evaluate(instance, each.assignment).feasible for each in seen)
    assert seen[-1].objective == result.objective and numbers[0].objective == seen[0].objective


@pytest.mark.parametrize(
    ("method", "instance", "solver"),
    [(method, HARD, "highs") for method in ("auto", "exact", "cs", "sa", "vf")]
    + [("milp", tight_instance(80, 8, 0.95), solver) for solver in SOLVERS]
    + [("auto", instance, "highs") for instance in GOALS.values()],
)
def test_another_thread_stops_a_solve_and_gets_its_best_plan(method, instance, solver):
    stop, has_plan = threading.Event(), threading.Event()
    options = {"stop": stop, "solver": solver, "on_solution": lambda _: has_plan.set(), **FOREVER}
    with ThreadPoolExecutor(1) as other:
        running = other.submit(solve, instance, method, **options)
        wait_for(lambda: has_plan.is_set() or running.done())
        stop.set()
    assert running.result().interrupted and running.result().status == "feasible"
    assert mccp.check(instance, running.result()).ok


def test_a_stop_reaches_the_solves_inside_a_users_method_and_is_never_set_by_us():
    stop = threading.Event()

    def own(instance, time_limit, seed):
        return solve(instance, on_solution=lambda _: stop.set(), **FOREVER)

    assert solve(HARD, own, stop=stop, **FOREVER).interrupted
    stop.clear()
    solve(HARD, stop=stop, on_solution=lambda _: True)
    assert not stop.is_set()


def test_a_callback_may_use_its_run_as_it_is_called_outside_the_lock():
    seen = []

    def watch(solution):
        seen.append(solution.objective)
        run.offer([0, 0, 2, 2])

    instance = mccp.Instance(points=[[0], [1], [8], [9]], p=2)
    run = Run(instance, Budget(), watchers=Watchers(on_solution=watch))
    run.offer([0, 0, 0, 3])
    assert seen == [9, 2]


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_goal_starts_from_the_users_plan(method):
    instance, seen = mccp.Instance(points=[[0], [1], [8], [9]], capacity=2), []
    result = solve(instance, method, warm_start=[0, 1, 2, 2], on_solution=seen.append)
    assert seen[0].assignment.tolist() == [0, 1, 2, 2]
    assert (result.status, result.p, result.objective) == ("optimal", 2, 2)
