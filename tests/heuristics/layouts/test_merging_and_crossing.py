"""Merged clients, and solutions that are crossed by area."""

import numpy as np
import pytest

import mccp
from mccp.heuristics.layouts.crossover import crossed, difference
from mccp.heuristics.layouts.layout import UNPLACED, Layout, first_layout
from mccp.heuristics.layouts.merging import merge_clients
from mccp.io.generators import tight_instance


@pytest.mark.parametrize("as_table", [False, True])
def test_neighbours_are_merged_and_a_large_client_stays_alone(as_table):
    rng = np.random.default_rng(0)
    town = np.arange(200) % 2
    points, demand = rng.random((200, 2)) + 100 * town[:, None], np.r_[60, np.ones(199)]
    table = np.linalg.norm(points[:, None] - points[None], axis=2)
    places = {"distances": table} if as_table else {"points": points}
    group, is_whole = merge_clients(mccp.Instance(**places, demand=demand, p=2), 20, 2, rng)
    assert 10 < len(is_whole) <= 20 and is_whole.sum() == 1
    assert is_whole[group[0]] and (group == group[0]).sum() == 1
    assert all(len(set(town[group == each])) == 1 for each in range(len(is_whole)))


def test_a_child_has_p_centres_and_only_pairs_that_a_parent_has():
    instance, rng = tight_instance(300, 30, sites=200), np.random.default_rng(0)
    parents = first_layout(instance, rng), first_layout(instance, rng)
    children = list(filter(None, (crossed(instance, *parents, rng) for _ in range(30))))
    assert len(children) > 15
    for child in children:
        placed = child.labels != UNPLACED
        first, second = (each.sites[each.labels] == child.sites[child.labels] for each in parents)
        assert len(set(child.sites)) == 30 and (first | second)[placed].all()
        assert (first & ~second).any() and (second & ~first).any()


def test_the_difference_ignores_the_numbers_of_the_clusters():
    sites = np.arange(2)
    plan, renumbered, moved = (
        Layout(sites, np.array(each)) for each in ([0, 0, 1, 1], [1, 1, 0, 0], [0, 0, 0, 1])
    )
    assert (difference(plan, renumbered), difference(plan, moved)) == (0, 0.25)
