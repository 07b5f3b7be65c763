"""Cases on which a claim is easily false: odd scales, empty sites, a free p, and `check`."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import mccp
from mccp import Instance
from mccp.io.generators import tight_instance
from mccp.methods.entry.registry import METHODS
from mccp.methods.papers.reduced_models import claim
from mccp.methods.run import Run
from mccp.models.supervisor import Outcome
from mccp.problem.arcs import all_arcs
from mccp.runtime.budget import Budget

SOLVERS = ["highs", "scip"]


def solve(instance, method="auto", **options):
    return mccp.solve(instance, method, **{"max_iterations": 2000, "threads": 1, **options})


def with_unreachable_sites(dear):
    rng = np.random.default_rng(4)
    near = rng.uniform(0, 10, (12, 6)).round(2)
    demand = rng.integers(100, 999, 12)
    capacity = np.append(np.bincount(np.arange(12) % 3, demand).repeat(2), np.full(9, 1500))
    distances = np.hstack([near, np.full((12, 9), dear)])
    return Instance(problem="mccp", distances=distances, demand=demand, capacity=capacity, p=3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("dear", [999999999, 1e12, 1e15])
def test_a_large_number_for_unreachable_gives_the_optimum_of_a_true_gap(dear, solver):
    best = solve(with_unreachable_sites(np.inf), "milp", max_iterations=None).objective
    instance = with_unreachable_sites(dear)
    for method in ("auto", "exact", "milp"):
        result = solve(instance, method, solver=solver, max_iterations=None, time_limit=100)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best)), method
    assert 0.5 * best < solve(instance, "sa", solver=solver, bound="lp").details["lp_bound"] <= best


@pytest.mark.parametrize("dear", [999999999, 1e15])
def test_a_large_number_blinds_neither_the_search_nor_the_bound(dear):
    points = np.random.default_rng(0).uniform(0, 100, (900, 2))
    lengths = np.linalg.norm(points[:, None] - points[:80], axis=2)
    table = np.where(lengths < 25, lengths, dear)
    assert solve(Instance(problem="mccp", distances=table, capacity=55, p=20)).gap < 0.03


@pytest.mark.parametrize("solver", SOLVERS)
def test_towns_far_apart_in_squared_metres_cost_what_they_do_alone(solver):
    towns = np.random.default_rng(0).uniform(0, 100, (3, 8, 2))
    rules = {"metric": "squared", "capacity": 4}
    alone = sum(solve(Instance(points=town, p=2, **rules), "milp").objective for town in towns)
    together = Instance(points=np.vstack(towns + 3e5 * np.arange(3)[:, None, None]), p=6, **rules)
    result = solve(together, "milp", solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(alone))


def test_a_solvers_bound_above_a_solution_is_dropped_and_not_cut_to_size():
    run = Run(Instance(points=[[0], [1], [3]], p=1), Budget())
    run.offer([0, 0, 0])
    claim(run, Outcome("optimal", bound=9.0), run.cutoff())
    assert run.bound is None and "was dropped" in run.warnings[0]


def test_a_later_solution_below_a_bound_brings_back_the_one_before():
    run = Run(Instance(points=[[0], [1], [3]], p=1), Budget())
    run.raise_bound(2, "nearest_neighbour")
    run.raise_bound(4, "solver")
    run.offer([1, 1, 1])
    assert (run.bound, run.bound_kind, run.settled) == (2, "nearest_neighbour", False)


SCHOOLS = {"points": [[0, 0], [1, 0], [2, 0]], "site_points": [[1, 0], [100, 0]], "capacity": 10}


@pytest.mark.parametrize("rule", [{"required": [0, 1], "p": 2}, {"all_sites": True}])
@pytest.mark.parametrize("method", ["auto", "exact", "milp", "sa", "cs", "em"])
def test_a_required_site_may_stay_empty(method, rule):
    instance = Instance(**SCHOOLS, **rule)
    result = solve(instance, method)
    assert (result.objective, result.p, result.notes) == (2, 2, ())
    assert result.centres_frame(instance)["clients"].tolist() == [3, 0]
    assert mccp.check(instance, result).ok


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_more_sites_than_clients(method):
    instance = Instance(points=[[0], [9]], site_points=[[0], [5], [9], [20]], all_sites=True)
    result = solve(instance, method)
    assert result.p == 4 and mccp.check(instance, result).ok


@pytest.mark.parametrize(("clients", "sites"), [(400, 130), (1500, 40), (3000, 20)])
def test_each_search_leaves_far_sites_empty(clients, sites):
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 100, (sites, 2))
    places[::2] += 1000
    instance = Instance(
        points=rng.uniform(0, 100, (clients, 2)),
        site_points=places,
        capacity=3 * clients // sites,
        all_sites=True,
    )
    result = solve(instance, max_iterations=15_000, threads=2)
    assert (result.assignment % 2 == 1).all() and not result.warnings
    assert result.gap < 0.02


def test_a_minimum_load_or_being_a_median_keeps_a_required_site_busy():
    assert solve(Instance(**SCHOOLS, all_sites=True, min_load=1)).objective == 99
    medians = Instance(points=[[0], [0], [0]], required=[0, 1], p=2)
    assert "serves no one" in mccp.evaluate(medians, [0, 0, 0]).violations[1]


def test_a_note_says_when_a_chosen_site_alone_moves_a_client_or_forbids_a_plan():
    moved = solve(Instance(**SCHOOLS, p=2))
    assert moved.objective == 99 and "alone sends 3 to 2" in moved.notes[0]
    stuck = solve(Instance(**SCHOOLS, p=2, max_distance=5), "exact")
    assert stuck.status == "infeasible" and "there is a plan with 1" in stuck.notes[0]
    assert not solve(Instance(**SCHOOLS | {"capacity": 2}, p=2)).notes
    assert not solve(Instance(**SCHOOLS | {"capacity": 1}, p=2)).notes


def test_all_sites_settles_p():
    assert Instance(**SCHOOLS, all_sites=True, forbidden=[1]).p == 1
    with pytest.raises(mccp.InputError, match="opens 2 sites, but p is 1"):
        Instance(**SCHOOLS, all_sites=True, p=1)
    with pytest.raises(mccp.InputError, match="cccp has no sites"):
        Instance(problem="cccp", points=[[0]], all_sites=True)


@pytest.mark.parametrize("hosts", [7, 9, 13])
@pytest.mark.parametrize("why", ["no room", "out of reach"])
def test_the_only_p_that_works_is_found_among_sites_that_can_host_nobody(hosts, why):
    rng = np.random.default_rng(0)
    distances, capacity = rng.uniform(1, 9, (hosts + 5, hosts + 5)), np.full(hosts + 5, 3.2)
    if why == "no room":
        capacity[hosts:] = 0
    else:
        distances[:, hosts:] = np.inf
    demand = [2] * hosts + [0.1] * 5
    instance = Instance(problem="mccp", distances=distances, demand=demand, capacity=capacity)
    result = solve(instance, "exact")
    assert (result.status, result.p) == ("optimal", hosts)


def test_the_search_for_p_spends_its_whole_budget_before_giving_up(monkeypatch):
    from mccp.methods import fewest

    efforts = []

    def undecided(run, instance, budget, effort):
        efforts.append((instance.p, effort))
        if effort == 3:
            run.budget.stop.set()
        return run.beside(instance, budget)

    monkeypatch.setattr(fewest, "_attempt", undecided)
    result = mccp.solve(Instance(points=np.arange(9)[:, None], capacity=5), time_limit=1e6)
    assert result.status == "unknown"
    assert {p for p, effort in efforts if effort == 2} == set(range(2, 10))


@pytest.mark.parametrize("metric", ["euclidean", "squared", "great_circle"])
def test_twins_lie_exactly_at_their_mean(metric):
    points = [[0, 0]] + [[0.1, 0.7]] * 3 + [[5.3, 1.1]] * 3
    twins = Instance(problem="cccp", points=points, metric=metric, p=3, max_distance=0)
    run = Run(twins, Budget(60))
    from mccp.methods.proofs.by_model import prove_by_enumeration

    assert prove_by_enumeration(run, run.budget, 1000) and run.objective == 0
    assert solve(twins, prove=False).objective == 0


def test_check_judges_infeasible_for_the_instance_as_given():
    free = Instance(points=[[0], [1], [2]], demand=2, capacity=3)
    verdict = mccp.check(free, solve(free.with_p(1)))
    assert not verdict.ok and "a solution with 3 centres" in verdict.violations[0]
    packing = Instance(points=[[0], [1], [2], [3]], demand=[5, 3, 3, 3], capacity=7, p=2)
    result = solve(packing, "exact")
    assert "highs proved" in result.message and mccp.check(packing, result).ok


def test_check_without_the_time_to_decide_neither_confirms_nor_accuses():
    packing = Instance(points=[[0], [1], [2], [3]], demand=[5, 3, 3, 3], capacity=7, p=2)
    forged = replace(solve(packing, "greedy"), status="infeasible")
    verdict = mccp.check(packing, forged, time_limit=1e-9)
    assert not verdict.ok and not verdict.violations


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


@pytest.mark.parametrize("action", ["keep", "fix"])
def test_indices_are_never_taken_for_a_mask(action):
    arcs = all_arcs(Instance(points=[[0], [1], [3]], p=1))
    for indices in (np.argsort(arcs.distance), [0, 1], [1], 0, np.ones(4, bool)):
        with pytest.raises(mccp.InputError, match="True or False for each of the 9 arcs"):
            getattr(arcs, action)(indices)
    changed = getattr(arcs, action)((arcs.distance == 0).astype(int))
    assert (len(changed) if action == "keep" else changed.fixed.sum()) == 3


def test_the_last_words_of_a_dying_solver_reach_the_user(write, tmp_path, monkeypatch):
    from mccp.models import supervisor

    write("dying.py", "import sys\ndef serve(): sys.exit('libhighs.so: illegal instruction')\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(supervisor, "_WORKER", "dying")
    supervisor.close_idle()
    assert "illegal instruction" in solve(tight_instance(8, 2), "milp").warnings[0]
