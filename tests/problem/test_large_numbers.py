"""A large number for an unreachable pair costs no quality."""

import numpy as np
import pytest
from running import solve

from mccp import Instance


@pytest.mark.parametrize("dear", [999999999, 1e15])
def test_a_large_number_blinds_neither_the_search_nor_the_bound(dear):
    points = np.random.default_rng(0).uniform(0, 100, (900, 2))
    lengths = np.linalg.norm(points[:, None] - points[:80], axis=2)
    table = np.where(lengths < 25, lengths, dear)
    assert solve(Instance(problem="mccp", distances=table, capacity=55, p=20)).gap < 0.03
