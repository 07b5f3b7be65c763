"""A user can change the Pyomo model, and hears why it has no answer."""

import pyomo.environ as pyo
import pytest
from running import SMALL, SOLVERS, solve

import mccp
from mccp import Instance
from mccp.io.generators import tight_instance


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
    with pytest.raises(mccp.InputError, match=r"2 active objectives \(total_distance, second\)"):
        mccp.solve_model(model)
    model.second.deactivate()
    model.total_distance.deactivate()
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
        model.total_distance.expr -= model.bonus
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
