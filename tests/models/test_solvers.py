"""Each solver takes options and writes a log, and Gurobi agrees with brute force."""

import math

import oracle
import pyomo.environ as pyo
import pytest
from running import SMALL, solve

import mccp
from mccp.io.generators import tight_instance
from mccp.models.program import Options
from mccp.models.solvers import Solver
from mccp.models.supervisor import solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import all_arcs
from mccp.runtime.budget import Budget

OPTIONS = {  # one that ends the solve at the start, and one that loosens a tolerance
    "highs": ({"mip_rel_gap": 0.99, "presolve": "off"}, {"dual_feasibility_tolerance": 0.01}),
    "scip": ({"limits/gap": 1e3, "lp/presolving": False}, {"numerics/dualfeastol": 0.001}),
    "gurobi": ({"MIPGap": 0.99, "Presolve": 0}, {"OptimalityTol": 0.01}),
}
TIGHT = tight_instance(30, 4, 0.95)


@pytest.fixture(params=OPTIONS)
def solver(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


def test_options_reach_the_solver_and_its_log_reaches_the_file(solver, write):
    log, options = write("solver.log", "an older log"), {"solver": solver, "warm_start": "greedy"}
    result = solve(TIGHT, "milp", solver_options=OPTIONS[solver][0], solver_log=log, **options)
    assert (result.status, solve(TIGHT, "milp", **options).status) == ("feasible", "optimal")
    text = log.read_text()
    assert "older" not in text and "in units of" in text and len(text.splitlines()) > 8


def test_a_loosened_tolerance_proves_nothing_and_a_wrong_option_is_refused(solver):
    result = solve(TIGHT, "milp", solver=solver, solver_options=OPTIONS[solver][1])
    assert result.status == "feasible" and "proves nothing" in result.warnings[0]
    for wrong in ({"no_such": 1}, dict.fromkeys(list(OPTIONS[solver][0])[:1], "wide")):
        with pytest.raises(mccp.InputError, match=f"{solver} has no option"):
            solve(TIGHT, "milp", solver=solver, solver_options=wrong)


def test_an_own_model_reports_its_bound_in_its_own_sense(solver):
    model = mccp.build_model(SMALL["mccp"])
    model.cost.sense = pyo.maximize
    result = mccp.solve_model(model, solver=solver)
    assert result.details["model_bound"] == pytest.approx(result.objective)
    assert result.lower_bound < 0.5 * result.objective


def test_gurobi_takes_the_start_reports_incumbents_and_stops_at_its_limit():
    pytest.importorskip("gurobipy")
    instance, found = tight_instance(60, 5, 0.7, sites=15), []
    start = solve(instance, "greedy").assignment
    job, options = AssignmentJob(instance, all_arcs(instance), start), Options(Solver("gurobi"))
    outcome = solve_program(job, options, Budget(120), found.append)
    assert (outcome.start_accepted, outcome.ending) == (True, "optimal")
    assert found[0].tolist() == start.tolist() != found[-1].tolist()
    assert solve_program(job, options._replace(nodes=0), Budget(120), print).ending == "stopped"


@pytest.mark.parametrize("problem", oracle.PROBLEMS)
def test_gurobi_agrees_with_brute_force(problem, request):
    pytest.importorskip("gurobipy")
    for seed in range(request.config.getoption("--tiny")):
        spec = oracle.tiny(problem, seed, oracle.rules_for(seed))
        best = oracle.optimum(spec)
        whole = "exact" if problem == "cccp" else "milp"
        oracle.assert_solved(spec, oracle.solve(spec, whole, solver="gurobi"), best)
        reduced = oracle.solve(spec, "hsrvf", solver="gurobi")
        oracle.assert_truthful(spec, reduced, best)
        if problem != "cccp" and best < math.inf:
            assert reduced.objective == pytest.approx(oracle.solve(spec, "hsrvf").objective), seed
            uncut = oracle.solve(spec, "hsrvf", solver="gurobi", alpha=1, gamma=0)
            oracle.assert_solved(spec, uncut, best)
