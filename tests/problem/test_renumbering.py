"""CCCP's clusters take today's numbers."""

import numpy as np

import mccp
from mccp.problem.renumbering import renumbered

POINTS = np.arange(6.0)[:, None]


def test_the_most_clients_keep_their_number_and_a_new_cluster_gets_a_new_one():
    instance = mccp.Instance(problem="cccp", points=POINTS, current=[1, 1, 0, 0, 0, -1], p=3)
    assert renumbered(instance, np.array([0, 0, 0, 1, 1, 2])).tolist() == [1, 1, 1, 0, 0, 2]


def test_every_number_that_a_client_is_pinned_to_is_given_out():
    today = {"current": [0, 0, 1, -1, -1, -1], "pinned": [1, 1, 1, 0, 0, 0]}
    instance = mccp.Instance(problem="cccp", points=POINTS, p=2, **today)
    assert renumbered(instance, np.array([0, 0, 0, 1, 1, 1])).tolist() == [0, 0, 0, 1, 1, 1]
