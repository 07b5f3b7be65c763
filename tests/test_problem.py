"""The instance, the evaluator, and the explanations of infeasibility."""

import math

import numpy as np
import pytest
from scipy import sparse

import mccp
from mccp import Instance

LINE = [[0, 0], [1, 0], [10, 0], [11, 0]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": [[0, math.nan]]}, r"points\[0, 1\] is nan"),
        ({"points": LINE, "demand": [1, 1, -1, 1]}, r"demand\[2\] is -1.*negative"),
        ({"points": LINE, "demand": [1, 1]}, "for 4 clients"),
        ({"points": LINE, "p": 1.5}, "whole number"),
        ({"points": LINE, "problem": "cpm"}, "Did you mean 'cpmp'"),
        ({"points": LINE, "client_ids": "abca"}, "'a' twice"),
        ({"points": LINE, "problem": "cccp", "required": [0]}, "cccp has no sites"),
        ({"points": LINE, "required": [0], "forbidden": [0]}, "both required and forbidden"),
        ({"distances": np.ones((2, 3))}, "square"),
        ({"points": LINE, "demand": np.ones((4, 101))}, "past the limit"),
    ],
)
def test_bad_arrays_are_refused_with_their_cause(arguments, message):
    with pytest.raises(mccp.InputError, match=message):
        Instance(**arguments)


def test_an_instance_cannot_change():
    demand = np.ones(4)
    instance = Instance(points=LINE, demand=demand, p=2)
    demand[0] = 9
    assert instance.demand.sum() == 4
    with pytest.raises(AttributeError):
        instance.p = 3
    with pytest.raises(ValueError, match="read-only"):
        instance.demand[0] = 2


@pytest.mark.parametrize(
    ("rules", "assignment", "message"),
    [
        ({"capacity": 2}, [0, 0, 0, 3], "median 1 (row 0) is overloaded by 1"),
        ({"min_load": 2}, [0, 0, 0, 3], "median 4 (row 3) is short by 1"),
        ({}, [0, 0, 0, 0], "1 centres serve clients, but p is 2"),
        ({}, [1, 0, 0, 0], "does not serve itself"),
        ({"required": [1]}, [0, 0, 2, 2], "is required"),
        ({"forbidden": [0]}, [0, 0, 2, 2], "is forbidden"),
        ({"max_distance": 5}, [0, 0, 0, 3], "client 3: median 1 (row 0) is 10 away"),
        ({}, [0, 0, 2], "3 entries, for 4 clients"),
        ({}, [0, 0, 2, 9], "outside 0 to 3"),
    ],
)
def test_the_evaluator_names_each_broken_rule(rules, assignment, message):
    assert message in mccp.evaluate(Instance(points=LINE, p=2, **rules), assignment).violations[0]


def test_cccp_measures_to_the_plain_mean():
    arguments = {"problem": "cccp", "points": [[0, 0], [0, 0], [6, 0]], "p": 1}
    assert mccp.evaluate(Instance(**arguments), [0, 0, 0]).objective == 8
    assert mccp.evaluate(Instance(**arguments, metric="squared"), [0, 0, 0]).objective == 24
    assert mccp.evaluate(Instance(**arguments, weight=[1, 1, 2]), [0, 0, 0]).objective == 12


@pytest.mark.parametrize("points", [[[179.5, 0], [-179.5, 0]], [[20, 89.5], [-160, 89.5]]])
@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
def test_one_degree_across_the_date_line_or_the_pole_is_111_km(points, problem):
    instance = Instance(problem=problem, points=points, metric="great_circle", p=1)
    assert mccp.evaluate(instance, [0, 0]).objective == pytest.approx(111.195, abs=1e-3)


def test_sparse_distances_solve_like_a_matrix_with_gaps():
    rng = np.random.default_rng(0)
    dense = rng.uniform(1, 9, (30, 8)) * (rng.random((30, 8)) < 0.8)
    results = [
        mccp.solve(
            Instance(problem="mccp", distances=given, capacity=9, p=4),
            "exact",
            time_limit=60,
            threads=1,
        )
        for given in (sparse.csr_array(dense), np.where(dense > 0, dense, np.inf))
    ]
    assert [result.status for result in results] == ["optimal"] * 2
    assert results[0].objective == pytest.approx(results[1].objective)


TWO_SITES = {"site_points": [[0, 0], [10, 0]], "site_ids": ["West", "East"]}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"demand": [[1, 3]] * 4, "capacity": [[9, 5]], "type_names": ["food", "water"]},
            "of type water is 12, but 2 centres hold at most 10: short by 2",
        ),
        ({"demand": [1, 1, 9, 1], "capacity": 7}, "client c fits nowhere: its demand is 9.*by 2"),
        ({**TWO_SITES, "max_distance": 0.5}, "no site is in reach of client b, d.*to that"),
        (
            {**TWO_SITES, "max_distance": 2, "capacity": [1, 9]},
            r"region lacks capacity: the clients a, b need 2.*\(West\) hold 1. Add 1",
        ),
        ({"max_distance": 0.5}, "need 4 centres, but p is 2"),
        ({"min_load": 3}, "add up to 6, but the total demand is only 4"),
        ({"demand": [4, 4, 4, 0], "capacity": 7}, "2 must share.*at least 8"),
        ({"required": [0, 1, 2]}, "3 sites are required"),
    ],
)
def test_infeasibility_is_explained_in_the_users_terms(rules, message):
    import re

    result = mccp.solve(Instance(points=LINE, client_ids="abcd", p=2, **rules))
    assert result.status == "infeasible"
    assert re.search(message, result.message), result.message


def test_none_found_is_kept_apart_from_proven_impossible():
    packing = Instance(points=LINE, demand=[5, 3, 3, 3], capacity=7, p=2)
    assert mccp.solve(packing, "sa", max_iterations=500).status == "unknown"
    assert mccp.solve(packing, "exact", max_iterations=500).status == "infeasible"


def test_neighbours_of_many_points_belong_to_their_own_rows():
    points = np.random.default_rng(0).random((45_000, 2))
    distances = mccp.Instance(points=points, p=1).distances
    found, lengths = distances.nearest_sites(np.arange(len(points)), 2)
    assert (found[:, 0] == np.arange(len(points))).all()
    assert lengths[:, 1] == pytest.approx(np.linalg.norm(points - points[found[:, 1]], axis=1))
