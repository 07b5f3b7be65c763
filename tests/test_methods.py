"""The behaviour of each method, of starts and of reductions."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import mccp
from mccp import Instance
from mccp.io.generators import paper_instance, tight_instance
from mccp.methods.entry.registry import METHODS
from mccp.models.program import Options
from mccp.models.supervisor import solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import all_arcs, propagate
from mccp.reductions.paper import randomised_size_reduction, size_reduction, variable_fixing
from mccp.runtime.budget import CLOCK, Budget

SOLVERS = ["highs", "scip"]
SMALL = {
    "cpmp": tight_instance(16, 3, 0.8, seed=1),
    "cccp": tight_instance(12, 3, 0.8, seed=1, problem="cccp"),
    "mccp": tight_instance(20, 3, 0.7, sites=6, types=2, seed=1),
}


def solve(instance, method="auto", **options):
    return mccp.solve(instance, method, **{"max_iterations": 2000, "threads": 1, **options})


def test_greedy_opens_the_nearest_sites_and_deals_in_turn():
    """By hand: site 2 takes client 0, site 0 takes 1, site 2 is full, site 0 takes 3 and 2."""
    distances = [[5, 9, 1], [2, 9, 3], [8, 4, 2], [7, 9, 2]]
    instance = Instance(problem="mccp", distances=distances, capacity=[3, 4, 1], p=2)
    assert solve(instance, "greedy").assignment.tolist() == [2, 0, 0, 0]


def test_a_failed_greedy_says_so_and_is_repaired_as_a_start():
    instance = Instance(
        problem="mccp", distances=[[1, 1], [2, 2], [3, 3]], demand=[1, 1, 2], capacity=2, p=2
    )
    failed = solve(instance, "greedy")
    assert failed.status == "unknown"
    assert "1 clients unassigned" in failed.message
    result = solve(instance, "vf")
    assert result.details["start"]["repaired"]
    assert result.objective == 6


def test_reductions_keep_and_fix_what_the_algorithms_say():
    instance = paper_instance(1, 1)
    arcs, start = all_arcs(instance), solve(instance, "greedy").assignment
    assert len(size_reduction(instance, arcs, None, 0.2)) == (arcs.distance <= 20).sum()
    by_chance = randomised_size_reduction(instance, arcs, None, 0.1, np.random.default_rng(0))
    assert (by_chance.distance <= 10).sum() == (arcs.distance <= 10).sum()
    assert len(by_chance) / len(arcs) == pytest.approx(0.545, abs=0.02)
    hybrid = variable_fixing(instance, size_reduction(instance, arcs, start, 0.01), start, 0.25)
    assert hybrid.used_by(start).sum() == 250
    assert hybrid.fixed.sum() == 63
    assert (
        hybrid.distance[hybrid.fixed].max()
        <= hybrid.distance[hybrid.used_by(start) & ~hybrid.fixed].min()
    )
    assert set(propagate(instance, hybrid).site) == set(start)


def test_a_removed_or_fixed_arc_is_no_variable():
    instance = SMALL["mccp"]
    start = solve(instance)
    kept = solve(instance, "hsrvf", warm_start=start).details
    model = mccp.build_model(instance, alpha=0.2, gamma=0.25, warm_start=start)
    assert len(model.assign) == kept["arcs_kept"] - kept["arcs_fixed"] < 60


def test_an_infeasible_reduced_model_proves_nothing():
    result = solve(SMALL["mccp"], "sr", alpha=0.001)
    assert result.status == "unknown"
    assert "Raise alpha" in result.message


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_solver_really_takes_the_start(solver):
    """Its first incumbent is the poor start itself, which it would not come upon alone."""
    instance, found = tight_instance(60, 5, 0.7, sites=15), []
    start = solve(instance, "greedy").assignment
    job = AssignmentJob(instance, all_arcs(instance), start)
    outcome = solve_program(job, Options(solver), Budget(120), found.append)
    assert outcome.start_accepted
    assert found[0].tolist() == start.tolist() != found[-1].tolist()


@pytest.mark.parametrize("problem", SMALL)
@pytest.mark.parametrize("start", ["greedy", "em", "cs"])
def test_any_heuristic_starts_any_model(problem, start):
    for method in ("milp", "sr", "grsr", "vf", "hsrvf"):
        for solver in SOLVERS:
            result = solve(SMALL[problem], method, solver=solver, warm_start=start)
            assert result.details["start"]["method"] == start
            assert result.objective <= result.details["start"]["objective"]
            assert result.details["start_accepted"], (method, solver)


def test_a_saved_result_is_a_start_but_only_for_its_instance(tmp_path):
    solve(SMALL["cpmp"]).save(path := tmp_path / "start.json")
    assert (
        solve(SMALL["cpmp"], "sr", warm_start=path).details["start"]["method"] == "result of auto"
    )
    with pytest.raises(mccp.InputError, match="does not solve this instance"):
        solve(SMALL["cpmp"].with_p(4), "sr", warm_start=path)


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


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("hsrv", {}, "Did you mean 'hsrvf'"),
        ("sr", {"alpah": 0.2}, "Did you mean 'alpha'"),
        ("sr", {"alpha": 2}, "less than or equal to 1"),
        ("sa", {"end_temperature": 1e9}, "below start_temperature"),
        ("cs", {"warm_start": "em"}, "takes no warm start"),
        ("auto", {"time_limit": -1}, "positive"),
        ("em", {}, "needs coordinates"),
    ],
)
def test_a_bad_request_names_its_fault(method, options, message):
    with pytest.raises(mccp.InputError, match=message):
        solve(Instance(distances=np.ones((3, 3)), p=1), method, **options)


def test_a_model_too_large_points_to_auto():
    with pytest.raises(mccp.InputError, match="auto"):
        solve(tight_instance(30_000, 300), "milp")


@pytest.mark.parametrize("method", ["sa", "cs", "em"])
@pytest.mark.parametrize("problem", SMALL)
def test_the_papers_heuristics_come_near_the_optimum(problem, method):
    best = solve(SMALL[problem], "exact")
    assert best.status == "optimal"
    assert solve(SMALL[problem], method, max_iterations=100_000).objective <= 1.08 * best.objective


def test_clustering_search_takes_each_papers_settings():
    cpmp, cccp = (solve(SMALL[p], "cs", max_iterations=4490).details for p in ("cpmp", "cccp"))
    assert (cpmp["interval"], cpmp["density_pressure"], cpmp["solutions_clustered"]) == (
        100,
        2,
        4490,
    )
    assert (cccp["interval"], cccp["density_pressure"], cccp["solutions_clustered"]) == (
        200,
        2.5,
        449,
    )


@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
@pytest.mark.parametrize("moves", [449, 898], ids=["cut schedule", "whole schedule"])
def test_the_closing_search_does_not_depend_on_the_budget(problem, moves):
    instance = tight_instance(1500, 30, 0.7, seed=1, problem=problem)
    options = {"max_iterations": moves, "moves_per_temperature": 2}
    closed, bare = (solve(instance, "sa", closing_search=on, **options) for on in (True, False))
    assert closed.details["moves"] == bare.details["moves"] == moves
    assert closed.objective < 0.99 * bare.objective


def test_a_short_schedule_still_ends_cold():
    from mccp.heuristics.papers.annealing import Schedule

    stages = list(Schedule(1e6, 1e-4, 0.95, 1000).stages(Budget(iterations=900)))
    assert sum(moves for _, moves, _ in stages) <= 900
    assert stages[-1][0] < 1.1e-4


def test_a_restart_runs_every_temperature():
    from mccp.heuristics.papers.annealing import Schedule

    half_spent = Budget(2e6, started=CLOCK.now() - 1e6)
    stages = list(Schedule(1e6, 1e-4, 0.95, 1000).stages(half_spent))
    assert sum(moves for _, moves, _ in stages) == 449_000


def test_dispersion_reduction_matches_the_papers_figure():
    from mccp.heuristics.papers.mixture import reduce_dispersion

    coded = reduce_dispersion(np.array([[250, 40], [150, 50], [50, 80], [50, 60]]))
    assert coded.round(2).tolist() == [[1, 0.25], [0.67, 0.5], [0.33, 1], [0.33, 0.75]]


def test_em_survives_hundreds_of_components_on_duplicate_points():
    points = np.random.default_rng(0).integers(0, 12, (600, 2))
    result = solve(Instance(problem="cccp", points=points, capacity=4, p=200), "em", restarts=1)
    assert len(set(result.assignment)) == 200


SQUARE = np.array([[0, 0], [0, 1], [5, 0], [5, 1]])
AWKWARD = {
    "p = 1": ({"points": SQUARE, "p": 1}, None),
    "p = n": ({"points": SQUARE, "p": 4, "capacity": 1}, 0),
    "one client": ({"points": [[3, 3]], "p": 1}, 0),
    "one place": ({"points": np.ones((5, 2)), "p": 2, "capacity": 3}, 0),
    "no demand": ({"points": SQUARE, "p": 2, "demand": 0, "capacity": 0}, 2),
    "exactly full": ({"points": SQUARE, "p": 2, "demand": [0.1, 0.2] * 2, "capacity": 0.3}, 2),
    "far out": ({"points": SQUARE + 1e9, "p": 2, "capacity": 2}, 2),
    "tiny": ({"points": SQUARE * 1e-9, "p": 2, "capacity": 2}, 2e-9),
    "three dimensions": ({"points": np.column_stack([SQUARE, [7] * 4]), "p": 2, "capacity": 2}, 2),
    "no room for a type": (
        {"points": SQUARE, "p": 2, "demand": [[1, 0]] * 4, "capacity": [[2, 0]]},
        2,
    ),
}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("problem", SMALL)
def test_awkward_but_legal_instances_work_in_every_method(problem, case):
    arguments, optimum = AWKWARD[case]
    sites = {"site_points": arguments["points"]} if problem == "mccp" else {}
    instance = Instance(problem=problem, **arguments, **sites)
    for method in METHODS:
        result = solve(instance, method, **({"alpha": 1} if "sr" in method else {}))
        assert not result.warnings, method
        assert result.objective is not None or method == "greedy", method
        if optimum is not None and method in ("auto", "exact", "milp"):
            assert math.isclose(result.objective, optimum, rel_tol=1e-6), method
