"""A user can change the Pyomo model, and hears why it has no answer."""

import pyomo.environ as pyo
import pytest
from running import SMALL, SOLVERS, solve
from town_variants import congestion, half_and_half, town

import mccp
from mccp import Instance
from mccp.io.generators import tight_instance
from mccp.methods.entry import starts


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_user_can_constrain_and_write_the_model(tmp_path, solver):
    instance = SMALL["mccp"]
    best = solve(instance, "milp")
    model, used = mccp.build_model(instance), int(best.assignment[0])
    model.closed = pyo.Constraint(expr=model.open[used] == 0)
    for name in ("model.lp", "model.mps"):
        model.write(str(tmp_path / name), io_options={"symbolic_solver_labels": True})
        assert "serve_once" in (tmp_path / name).read_text()
    result = mccp.solve_model(model, solver=solver)
    assert used not in result.assignment
    assert (result.status, result.details["model_status"]) == ("feasible", "optimal")


def test_a_model_needs_one_objective():
    model = mccp.build_model(tight_instance(8, 2))
    model.second = pyo.Objective(expr=model.open[0])
    with pytest.raises(mccp.InputError, match=r"2 active objectives \(cost, second\)"):
        mccp.solve_model(model)
    model.second.deactivate()
    model.cost.deactivate()
    with pytest.raises(mccp.InputError, match="no active objective"):
        mccp.solve_model(model)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("ending", ["infeasible", "unbounded", "infeasible with a ray"])
def test_a_model_without_an_optimum_says_why(ending, solver):
    model = mccp.build_model(tight_instance(8, 2, 0.7))
    if "infeasible" in ending:
        model.three = pyo.Constraint(expr=model.open[0] + model.open[1] + model.open[2] >= 3)
    if ending != "infeasible":
        model.bonus = pyo.Var(domain=pyo.NonNegativeReals)
        model.cost.expr -= model.bonus
    result = mccp.solve_model(model, solver=solver)
    assert (result.status, result.details["model_status"]) == ("unknown", ending.split()[0])
    assert f"model is {ending.split()[0]}" in result.message and "more time" not in result.message


def test_a_start_that_a_users_constraint_forbids_removes_no_arc():
    instance = Instance(points=[[0], [1], [100], [101]], p=2)
    model = mccp.build_model(instance, warm_start=[0, 0, 2, 2])
    model.far = pyo.Constraint(expr=model.assign[0, 2] == 1)
    assert mccp.solve_model(model).objective == 101


def test_a_constraint_may_name_arcs_that_were_removed_or_fixed():
    instance = Instance(
        points=[[0], [1], [3], [50]], p=3, max_distance=5, required=[0], forbidden=[1]
    )
    model = mccp.build_model(instance)
    model.apart = pyo.Constraint(
        model.sites, rule=lambda m, j: m.assign[0, j] + m.assign[1, j] <= 1
    )
    model.idle = pyo.Constraint(expr=model.open[1] <= 0)
    assert mccp.solve_model(model.clone()).assignment.tolist() == [0, 2, 2, 3]
    model.assign[0, 3].fix(1)
    assert mccp.solve_model(model).details["model_status"] == "infeasible"
    with pytest.raises(KeyError):
        model.assign[0, 4]


def test_a_start_that_breaks_an_added_row_is_named():
    instance = tight_instance(20, 3, 0.8)
    best, model, seen = mccp.solve(instance), mccp.build_model(instance), []
    model.elsewhere = pyo.Constraint(expr=model.open[int(best.assignment[0])] == 0)
    result = mccp.solve_model(model, warm_start=best, on_solution=seen.append)
    assert "The start breaks elsewhere" in result.warnings[0]
    assert best.objective < result.objective == seen[-1].objective
    assert result.details["model_value"] == pytest.approx(result.objective)
    again = mccp.solve_model(model, warm_start=result, on_solution=lambda _: True)
    assert again.objective == result.objective and again.details["stopped_by"] == "on_solution"
    assert not again.warnings


def test_a_gap_ends_the_solve_of_a_model_early():
    model = mccp.build_model(tight_instance(40, 8, 0.95), warm_start="greedy")
    details = mccp.solve_model(model, gap=0.9).details
    assert 0.1 < details["model_bound"] / details["model_value"] < 0.9999


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_a_relaxed_model_has_a_value_and_duals(scale):
    instance = tight_instance(20, 4, 0.97)
    model = mccp.build_model(instance)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    model.limit = pyo.Param(mutable=True, initialize=0.3)
    model.partly = pyo.Constraint(expr=scale * model.open[0] == scale * model.limit)
    result = mccp.solve_model(model)
    assert result.assignment is None and "relaxed" in result.message
    assert result.details["model_value"] == pytest.approx(pyo.value(model.cost))
    dual, model.limit = model.dual[model.partly], 0.301
    change = mccp.solve_model(model).details["model_value"] - result.details["model_value"]
    assert change != 0 and change == pytest.approx(0.001 * scale * dual)


def test_a_model_finds_the_start_that_its_reduction_needs():
    instance = tight_instance(20, 3, 0.8)
    with pytest.warns(UserWarning, match="Once you add rows"):
        model = mccp.build_model(instance, reduction="safe")
    assert len(model.assign) < 400
    assert mccp.solve_model(model).objective == pytest.approx(mccp.solve(instance).objective)
    fixed = mccp.solve_model(mccp.build_model(instance, gamma=0.5))
    assert fixed.objective == pytest.approx(mccp.solve(instance, "vf", gamma=0.5).objective)


@pytest.mark.parametrize("reduction", [None, "sr(0.4) + vf(0.3)"])
def test_the_model_has_the_variant_and_a_reduction_only_fixes_its_variables(reduction):
    instance = town(variant=congestion)
    start = mccp.solve(town(), "greedy")
    model = mccp.build_model(instance, reduction=reduction, warm_start=start)
    result = mccp.solve_model(model)
    same = mccp.solve(instance, "milp", reduction=reduction, warm_start=start)
    assert len(model.arcs) == 24 * 24 and not result.warnings
    assert result.objective == pytest.approx(same.objective) == result.details["model_value"]


def test_a_start_is_taken_by_name_and_the_added_variables_are_completed():
    model = mccp.build_model(town())
    congestion(model, town())
    assert not mccp.solve_model(model, warm_start="greedy", gap=0.9).warnings
    half_and_half(model, town())
    (warning,) = mccp.solve_model(model, warm_start="greedy", gap=0.9).warnings
    assert "The start breaks halves[" in warning and "over[" not in warning
    model = mccp.build_model(town(variant=half_and_half))
    assert not mccp.solve_model(model, warm_start="greedy", gap=0.9).warnings


@pytest.mark.parametrize(
    "question",
    [
        {"goal": "coverage", "max_distance": 20},
        {"goal": "longest"},
        {"p": None},
        {"p": None, "cover": 0.8, "max_distance": 30},
        {"p": None, "goal": "most-centres", "min_load": 15},
    ],
)
@pytest.mark.parametrize("reduction", [None, "sr(0.7) + vf(0)"])
def test_the_model_of_a_goal_reaches_its_best_value(question, reduction):
    instance = town(12, 3).replace(**question)
    best = mccp.solve(instance, "exact", time_limit=60)
    result = mccp.solve_model(mccp.build_model(instance, reduction=reduction))
    assert best.status == "optimal" and result.goal_value == pytest.approx(best.goal_value)


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_an_exported_model_has_readable_names(tmp_path, ending):
    mccp.build_model(town(6, 2, variant=congestion)).write(str(path := tmp_path / f"a.{ending}"))
    assert all(name in path.read_text() for name in ("assign(0_1)", "excess(3)", "serve_once(2)"))


def test_a_start_by_auto_is_given_time_by_the_instances_size(monkeypatch):
    given, method = [], starts.find_method("auto")

    def recording(run, settings):
        given.append(run.budget.planned_seconds())
        run.offer([0, 0, 2, 2])

    monkeypatch.setattr(starts, "find_method", lambda name: method._replace(entry=recording))
    instance = mccp.Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    assert mccp.solve(instance, "milp", warm_start="auto").objective == 3
    assert len(given) == 1 and given[0] <= 0.5
