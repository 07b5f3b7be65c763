"""Distances on the sphere, from sparse tables, and among many points."""

import numpy as np
import pytest
from scipy import sparse

import mccp
from mccp import Instance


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


def test_neighbours_of_many_points_belong_to_their_own_rows():
    points = np.random.default_rng(0).random((45_000, 2))
    distances = mccp.Instance(points=points, p=1).distances
    found, lengths = distances.nearest_sites(np.arange(len(points)), 2)
    assert (found[:, 0] == np.arange(len(points))).all()
    assert lengths[:, 1] == pytest.approx(np.linalg.norm(points - points[found[:, 1]], axis=1))
