"""A solver's turn at the assignment to the centres that the search has chosen."""

import numpy as np

import mccp
from mccp.methods.auto.borders import redraw_borders
from mccp.methods.run import Run
from mccp.runtime.budget import Budget


def test_it_finds_the_demands_that_add_up():
    """Only a trade of the 6 for both 3s keeps the loads exact."""
    instance = mccp.Instance(
        points=[[9], [1], [2], [0], [10]], site_points=[[0], [10]], demand=[6, 3, 3, 1, 1],
        capacity=7, p=2,
    )  # fmt: skip
    run = Run(instance, Budget())
    run.offer([0, 1, 1, 0, 1])
    assert redraw_borders(run, run.budget)
    assert np.array_equal(run.best.assignment, [1, 0, 0, 0, 1])
