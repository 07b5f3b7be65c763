"""The bound of a tree counts every node that is not closed."""

from types import SimpleNamespace

import pytest

from mccp.methods.proofs.frontier import Frontier


def node(bound):
    return SimpleNamespace(bound=bound)


def test_the_lowest_node_comes_first_and_one_that_is_set_aside_still_counts():
    frontier, seen, bounds = Frontier(node(1)), [], []

    def expand(each):
        seen.append(each.bound)
        if each.bound == 2:
            frontier.park(each)
        if each.bound == 3:
            frontier.give_up(each)
        return [node(4), node(2), node(3)] if each.bound == 1 else []

    frontier.work(lambda: True, expand, lambda: bounds.append(frontier.lowest_bound()))
    assert seen == [1, 2, 3, 4] and bounds == [2, 2, 2, 2]
    frontier.reopen_parked()
    frontier.work(lambda: True, lambda _: [], lambda: None)
    assert frontier.lowest_bound() == 3


def test_a_node_whose_work_fails_stays_open():
    frontier = Frontier(node(1))
    with pytest.raises(ZeroDivisionError):
        frontier.work(lambda: True, lambda _: 1 / 0, lambda: None)
    assert frontier.lowest_bound() == 1
