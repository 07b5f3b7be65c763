"""The exact assignment agrees with a linear program, from any prices."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import eye_array, kron, vstack

from mccp.heuristics.assignment.transport import assign


def optimum(cost, least, most):
    n, p = cost.shape
    each, sizes = kron(eye_array(n), np.ones((1, p))), kron(np.ones((1, n)), eye_array(p))
    allowed = np.isfinite(cost).ravel()
    bounds = np.column_stack([0 * allowed, allowed])
    rows = vstack([sizes, -sizes]), np.concatenate([most, -least]), each, np.ones(n)
    return linprog(np.where(allowed, cost.ravel(), 0), *rows, bounds=bounds).fun


@pytest.mark.parametrize("n", [7, 40, 400])
def test_the_assignment_and_its_prices_are_optimal(n):
    outcomes = set()
    for rng in np.random.default_rng(n).spawn(25):
        p = rng.integers(1, 7)
        cost = rng.integers(0, rng.choice([3, 1000]), (n, p)) * rng.uniform(1, 3, p).round()
        cost[rng.random((n, p)) < rng.choice([0, 0.1])] = np.inf
        least = rng.integers(0, n // p + 2, p)
        most = least + rng.integers(0, 2 * n // p, p)
        price, label = rng.normal(size=p) * rng.choice([0, 100]), np.zeros(n, np.int64)
        found = assign(cost, least, most, price, label, np.zeros(1, np.int64))
        best = optimum(cost, least, most)
        outcomes.add(found)
        assert found == (best is not None)
        if found:
            sizes = np.bincount(label, minlength=p)
            assert (least <= sizes).all() and (sizes <= most).all()
            assert cost[range(n), label].sum() == pytest.approx(best)
            dual = (cost + price).min(axis=1).sum() - price @ np.where(price > 0, most, least)
            assert dual == pytest.approx(best)
    assert outcomes == {True, False}
