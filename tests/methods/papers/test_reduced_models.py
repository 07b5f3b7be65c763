"""Reduced models are smaller, and claim nothing about the whole problem."""

import pytest
from running import SMALL, solve

import mccp
from mccp.io.generators import paper_instance, tight_instance


def test_a_removed_or_fixed_arc_is_no_variable():
    instance = SMALL["mccp"]
    start = solve(instance)
    kept = solve(instance, "hsrvf", warm_start=start).details
    model = mccp.build_model(instance, alpha=0.2, gamma=0.25, warm_start=start)
    free = [variable for variable in model.assign.values() if not variable.fixed]
    assert len(free) == kept["arcs_kept"] - kept["arcs_fixed"] < len(model.arcs) < 60


def test_a_users_row_over_the_models_sets_counts_the_fixed_clients():
    instance = SMALL["mccp"]
    model = mccp.build_model(instance, gamma=0.25, warm_start=solve(instance))
    demand, whole = instance.demand[:, 0], instance.demand[:, 0].sum()
    for load in (
        sum(demand[i] * model.assign[i, j] for i, j in model.arcs),
        sum(demand[i] * model.assign[i, j] for i in model.clients for j in model.sites),
        sum(demand[i] * variable for (i, _), variable in model.assign.items()),
    ):
        assert load() == whole


def test_an_infeasible_reduced_model_proves_nothing():
    result = solve(SMALL["mccp"], "sr", alpha=0.001)
    assert result.status == "unknown"
    assert "Raise alpha" in result.message


def test_a_model_too_large_points_to_auto():
    with pytest.raises(mccp.InputError, match="auto"):
        solve(tight_instance(30_000, 300), "milp")


@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"min_load": 15},
        {"required": [1], "forbidden": [2]},
        {"opening_cost": 300, "p": None},
        {"contiguous": True},
        {"current": [0, 1, 3] * 6, "move_cost": 40},
    ],
    ids=str,
)
@pytest.mark.parametrize("shape", [{}, {"sites": 7}], ids=["cpmp", "mccp"])
def test_arrays_pyomo_and_native_reach_the_same_reduced_optimum(shape, rules):
    instance = tight_instance(18, 3, 0.7, **shape).replace(**rules)
    start = solve(instance, max_iterations=1, prove=False)
    for method, given in ("sr", {"alpha": 0.3}), ("vf", {"gamma": 0.1}), ("vf", {"gamma": 0.7}):
        ways = {}, {"pyomo": True}, {"solver": "native"}
        arrays, pyomo, native = (
            mccp.solve(instance, method, warm_start=start, time_limit=30, threads=1, **given, **way)
            for way in ways
        )
        assert arrays.objective == pytest.approx(pyomo.objective)
        assert arrays.objective == pytest.approx(native.objective)
        assert native.details["model_status"] == "optimal" and native.solver == "native"
        assert native.lower_bound == arrays.lower_bound  # the reduced problem's is not claimed


def test_native_claims_only_what_holds_for_the_whole_problem():
    instance = SMALL["mccp"]
    assert solve(instance, "milp", solver="native").status == "optimal"
    cut_off = solve(instance, "sr", alpha=0.001, solver="native")
    assert (cut_off.status, cut_off.details["model_status"]) == ("unknown", "infeasible")
    assert solve(SMALL["cccp"], "hsrvf", solver="native").status == "feasible"


@pytest.mark.parametrize("price", [0.001, 8, 1000])
def test_native_serves_the_fixed_clients_where_others_may_be_left_out(price):
    start = solve(SMALL["mccp"], "greedy").assignment
    instance = SMALL["mccp"].replace(unserved_cost=price)
    ours, theirs = (solve(instance, "vf", warm_start=start, solver=s) for s in ("native", "highs"))
    assert ours.objective == pytest.approx(theirs.objective) and not ours.warnings
    assert (ours.assignment >= 0).sum() >= 5


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_the_lp_settles_a_transport_problem_and_only_that(solver):
    equal = solve(paper_instance(1, 1), "vf", solver=solver).details
    assert (equal["model_status"], equal["model_nodes"]) == ("optimal", 0)
    unlike = tight_instance(30, 3, 0.99, sites=3).replace(all_sites=True, capacity=None)
    unlike = unlike.replace(capacity=unlike.demand.sum() // 3 + 1)
    result = solve(unlike, "milp", solver=solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(unlike, "exact").objective)


def test_diagnose_brackets_the_true_loss():
    instance, start = SMALL["mccp"], solve(SMALL["mccp"], "greedy")
    table = mccp.diagnose(instance, "sr(1) + vf(0.9)", warm_start=start, threads=1)
    whole, fixed = table.iloc[0], table.iloc[1]
    assert (whole.recall, whole.sites_forced) == (1, 0) and whole.loss_most < 1e-6
    loss = solve(instance, "vf", gamma=0.9).objective / solve(instance, "exact").objective - 1
    assert loss > 0.01 and fixed.recall < 1 and fixed.sites_forced == instance.p
    assert [fixed.loss_least, fixed.loss_most] == pytest.approx([loss, loss], abs=1e-6)
    assert mccp.diagnose(instance, "sr(0.001)").loss_least.iloc[0] == float("inf")
