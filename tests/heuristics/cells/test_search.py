"""Priced cells, the search for large clusters, on every kind of instance that they take."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import mccp
from mccp.heuristics.cells.search import CellSearch
from mccp.heuristics.layouts.layout import first_layout, to_assignment
from mccp.io.generators import tight_instance
from mccp.runtime.budget import Budget

RNG = np.random.default_rng(0)


POINTS = tight_instance(700, 7).points


MATRIX = np.abs(POINTS[:, None] - POINTS[None, :60]).sum(axis=2) * RNG.uniform(1, 1.3, (700, 60))


PLAIN = {"points": POINTS, "capacity": 105, "p": 7}


KINDS = {
    "centroids": tight_instance(900, 6, 0.95, problem="cccp"),
    "squared": mccp.Instance(problem="cccp", metric="squared", **PLAIN),
    "weighted": mccp.Instance(problem="cccp", weight=RNG.integers(0, 9, 700), **PLAIN),
    "twelve dimensions": mccp.Instance(
        problem="cccp", points=RNG.random((700, 12)) ** 3, capacity=105, p=7
    ),
    "a sphere": mccp.Instance(
        problem="cccp", points=POINTS / 20 - 25, metric="great_circle", capacity=105, p=7
    ),
    "medians": mccp.Instance(**PLAIN),
    "site rules": mccp.Instance(required=[3], forbidden=list(range(300, 700)), **PLAIN),
    "three types": tight_instance(700, 7, 0.9, sites=50, types=3),
    "a minimum load": mccp.Instance(min_load=97, **PLAIN),
    "a longest distance": mccp.Instance(max_distance=370, **PLAIN),
    "a fleet": mccp.Instance(problem="cccp", **PLAIN | {"capacity": [160] * 3 + [60] * 4}),
    "a cut-off": mccp.Instance(
        problem="mccp", distances=csr_array(MATRIX * (MATRIX < 700)), capacity=105, p=7
    ),
    "opening costs": mccp.Instance(opening_cost=RNG.uniform(0, 3000, 700), **PLAIN),
    "too little room": mccp.Instance(unserved_cost=200, **PLAIN | {"capacity": 80}),
    "today's plan": mccp.Instance(
        problem="cccp",
        current=np.argsort(np.argsort(POINTS[:, 0])) // 100,
        move_cost=40,
        pinned=np.arange(700) % 100 == 0,
        **PLAIN,
    ),
    "a matrix": mccp.Instance(problem="mccp", distances=MATRIX, capacity=105, p=7),
}


def by_cells_alone(instance, trials):
    rng, budget = np.random.default_rng(1), Budget(iterations=trials)
    search = CellSearch(instance, rng, threads=1)
    layout = search.run(first_layout(instance, rng), budget, budget, lambda _: None)
    return mccp.evaluate(instance, to_assignment(instance, layout))


@pytest.mark.parametrize("kind", KINDS)
def test_cells_alone_are_feasible_and_near_annealing(kind):
    instance = KINDS[kind]
    annealed = mccp.solve(instance, max_iterations=1000, threads=1, cells=False, prove=False)
    solution = by_cells_alone(instance, 2000)
    assert solution.feasible
    assert solution.objective <= 1.01 * annealed.objective


def test_a_table_too_large_to_fill_in_is_searched_as_well(monkeypatch):
    filled_in = by_cells_alone(KINDS["a cut-off"], 2000)
    monkeypatch.setattr("mccp.heuristics.cells.tables._MOST_FILLED_IN", 0)
    sparse = by_cells_alone(KINDS["a cut-off"], 2000)
    assert sparse.feasible and sparse.objective <= 1.01 * filled_in.objective


def test_auto_matches_annealing_on_large_clusters():
    instance, options = KINDS["centroids"], {"threads": 1, "prove": False}
    annealed = mccp.solve(instance, max_iterations=1000, cells=False, **options)
    shaped = mccp.solve(instance, max_iterations=10_000, **options)
    assert shaped.details["cell_trials"] > 0
    assert shaped.objective <= 1.002 * annealed.objective


def test_an_overload_crosses_to_an_island_with_room():
    islands = np.vstack([RNG.random((650, 2)), RNG.random((150, 2)) + 1000])
    instance = mccp.Instance(problem="cccp", points=islands, capacity=100, p=8)
    assert by_cells_alone(instance, 200).feasible


@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
@pytest.mark.parametrize(
    "change",
    [
        {"points": np.ones((700, 2))},
        {"points": POINTS[:3].repeat(234, axis=0)[:700]},
        {"points": POINTS[:, :1]},
        {"points": POINTS + 1e9},
        {"points": POINTS * 1e-9},
        {"demand": 0, "capacity": 0},
        {"demand": 0.1, "capacity": 10},
        {"weight": np.arange(700) == 5},
    ],
    ids=["one place", "three places", "a line", "far", "tiny", "no demand", "full", "one weight"],
)
def test_awkward_but_legal_instances(problem, change):
    instance = mccp.Instance(problem=problem, **{**PLAIN, **change})
    result = mccp.solve(instance, max_iterations=400, threads=2)
    assert not result.warnings
    assert mccp.check(instance, result).ok
