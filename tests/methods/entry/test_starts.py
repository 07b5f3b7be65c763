"""Warm starts: made, given, repaired, and passed to every method that can use one."""

import numpy as np
import pytest
from running import SMALL, SOLVERS, solve

import mccp
from mccp import Instance
from mccp.io.generators import tight_instance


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


@pytest.mark.parametrize("problem", SMALL)
@pytest.mark.parametrize("method", ["auto", "exact", "sa", "cs"])
def test_a_search_ends_no_worse_than_its_start(problem, method):
    best = solve(SMALL[problem], "exact")
    assert (
        solve(SMALL[problem], method, warm_start=best, max_iterations=1).objective == best.objective
    )


@pytest.mark.parametrize("method", ["sa", "cs"])
def test_the_papers_searches_go_on_from_the_start(method):
    """Too cold and too short to get far, so only a search that begins at the start can gain."""
    instance, cold = tight_instance(600, 60, 0.7), {"start_temperature": 1e-3, "max_iterations": 45}
    start = solve(instance, max_iterations=20_000, prove=False, recombine=False)
    spoilt = start.assignment.copy()
    clients = np.flatnonzero(spoilt != np.arange(600))[:6]
    spoilt[clients] = np.setdiff1d(spoilt, spoilt[clients])[-6:]
    warm = solve(instance, method, warm_start=spoilt, **cold)
    assert warm.objective < warm.details["start"]["objective"]
    assert warm.objective < 0.99 * solve(instance, method, **cold).objective


BROKEN = {
    "one centre": lambda good: np.full_like(good, good[0]),
    "too many centres": lambda good: np.arange(len(good)) % 6,
    "some without a centre": lambda good: np.where(np.arange(len(good)) % 3, good, -1),
    "nobody placed": lambda good: np.full_like(good, -1),
}


@pytest.mark.parametrize("fault", BROKEN)
@pytest.mark.parametrize("problem", SMALL)
def test_auto_repairs_a_start_that_breaks_a_rule(problem, fault):
    instance = SMALL[problem]
    result = solve(instance, warm_start=BROKEN[fault](solve(instance).assignment), max_iterations=9)
    assert result.details["start"]["repaired"] and mccp.check(instance, result).ok


def test_a_repair_keeps_what_is_sound_and_honours_the_site_rules():
    plain = tight_instance(200, 20, 0.7)
    good = solve(plain).assignment
    rules = {"forbidden": [good[0]], "required": [np.setdiff1d(np.arange(200), good)[0]]}
    ruled = Instance(
        points=plain.points, demand=plain.demand, capacity=plain.capacity, p=20, **rules
    )
    result = solve(ruled, warm_start=good, on_solution=lambda _: True)
    assert mccp.check(ruled, result).ok and (result.assignment == good).mean() > 0.8
    with pytest.raises(mccp.InputError, match="3 entries, for 200 clients"):
        solve(ruled, warm_start=[0, 1, 2])


def test_a_users_method_takes_a_start_if_it_has_the_parameter():
    got = []
    result = solve(
        SMALL["cpmp"],
        lambda instance, time_limit, seed, start: got.append(start),
        warm_start="greedy",
    )
    assert mccp.evaluate(SMALL["cpmp"], got[0]).objective == result.details["start"]["objective"]
    assert result.assignment is None
    with pytest.raises(mccp.InputError, match="give it a parameter `start`"):
        solve(SMALL["cpmp"], lambda instance, time_limit, seed: None, warm_start="greedy")
