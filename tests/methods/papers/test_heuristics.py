"""The papers' heuristics do what their papers say, and come near the optimum."""

import pytest
from running import SMALL, solve

from mccp import Instance
from mccp.io.generators import tight_instance


def test_greedy_opens_the_nearest_sites_and_deals_in_turn():
    """By hand: site 2 takes client 0, site 0 takes 1, site 2 is full, site 0 takes 3 and 2."""
    distances = [[5, 9, 1], [2, 9, 3], [8, 4, 2], [7, 9, 2]]
    instance = Instance(problem="mccp", distances=distances, capacity=[3, 4, 1], p=2)
    assert solve(instance, "greedy").assignment.tolist() == [2, 0, 0, 0]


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
