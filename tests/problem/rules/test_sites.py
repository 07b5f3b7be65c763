"""Required sites may stay empty, in every method."""

import numpy as np
import pytest
from running import SCHOOLS, solve

import mccp
from mccp import Instance
from mccp.methods.entry.registry import METHODS


@pytest.mark.parametrize("rule", [{"required": [0, 1], "p": 2}, {"all_sites": True}])
@pytest.mark.parametrize("method", ["auto", "exact", "milp", "sa", "cs", "em"])
def test_a_required_site_may_stay_empty(method, rule):
    instance = Instance(**SCHOOLS, **rule)
    result = solve(instance, method)
    assert (result.objective, result.p, result.notes) == (2, 2, ())
    assert result.centres_frame(instance)["clients"].tolist() == [3, 0]
    assert mccp.check(instance, result).ok


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_more_sites_than_clients(method):
    instance = Instance(points=[[0], [9]], site_points=[[0], [5], [9], [20]], all_sites=True)
    result = solve(instance, method)
    assert result.p == 4 and mccp.check(instance, result).ok


@pytest.mark.parametrize(("clients", "sites"), [(400, 130), (1500, 40), (3000, 20)])
def test_each_search_leaves_far_sites_empty(clients, sites):
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 100, (sites, 2))
    places[::2] += 1000
    instance = Instance(
        points=rng.uniform(0, 100, (clients, 2)),
        site_points=places,
        capacity=3 * clients // sites,
        all_sites=True,
    )
    result = solve(instance, max_iterations=15_000 if clients < 1000 else 2000, threads=2)
    assert (result.assignment % 2 == 1).all() and not result.warnings
    assert result.gap < 0.02


def test_a_minimum_load_or_being_a_median_keeps_a_required_site_busy():
    assert solve(Instance(**SCHOOLS, all_sites=True, min_load=1)).objective == 99
    medians = Instance(points=[[0], [0], [0]], required=[0, 1], p=2)
    assert "serves no one" in mccp.evaluate(medians, [0, 0, 0]).violations[1]


def test_all_sites_settles_p():
    assert Instance(**SCHOOLS, all_sites=True, forbidden=[1]).p == 1
    with pytest.raises(mccp.InputError, match="opens 2 sites, but p is 1"):
        Instance(**SCHOOLS, all_sites=True, p=1)
    with pytest.raises(mccp.InputError, match="cccp has no sites"):
        Instance(problem="cccp", points=[[0]], all_sites=True)
