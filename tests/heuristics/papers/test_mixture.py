"""The Gaussian mixture of the DRG method."""

import numpy as np
from running import solve

from mccp import Instance


def test_dispersion_reduction_matches_the_papers_figure():
    from mccp.heuristics.papers.mixture import reduce_dispersion

    coded = reduce_dispersion(np.array([[250, 40], [150, 50], [50, 80], [50, 60]]))
    assert coded.round(2).tolist() == [[1, 0.25], [0.67, 0.5], [0.33, 1], [0.33, 0.75]]


def test_em_survives_hundreds_of_components_on_duplicate_points():
    points = np.random.default_rng(0).integers(0, 12, (600, 2))
    result = solve(Instance(problem="cccp", points=points, capacity=4, p=200), "em", restarts=1)
    assert len(set(result.assignment)) == 200
