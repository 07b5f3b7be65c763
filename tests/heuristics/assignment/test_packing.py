"""Packings that a search among neighbours does not find."""

import numpy as np
import pytest

import mccp
from mccp.heuristics.assignment.packing import pack
from mccp.heuristics.layouts.layout import first_layout, to_assignment, with_nearest
from mccp.runtime.budget import Budget


@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
def test_orders_that_fit_only_in_scattered_pairs_are_packed(problem):
    rng = np.random.default_rng(0)
    halves = rng.permutation(49)[:30] + 1
    instance = mccp.Instance(
        problem=problem, points=rng.random((60, 2)), demand=np.r_[halves, 100 - halves], p=30,
        capacity=100, min_load=100,
    )  # fmt: skip
    start = with_nearest(instance, first_layout(instance, rng))
    packed = pack(instance, start, rng, Budget(iterations=100_000))
    assert mccp.evaluate(instance, to_assignment(instance, packed)).feasible
