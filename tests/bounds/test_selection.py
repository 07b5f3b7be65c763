"""The greedy choice of sites within nested regions, and its exchanges, against brute force."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import mccp
from mccp.bounds.lagrangian import Case, Lagrangian
from mccp.bounds.reduced_costs import site_bounds
from mccp.bounds.regions import Count, limits_of, regions_of
from mccp.bounds.relaxation import Relaxation
from mccp.bounds.selection import whole_limits


def test_the_choice_and_each_exchange_are_the_best_that_keep_the_limits():
    feasible = 0
    for seed in range(150):
        rng, m, p = np.random.default_rng(seed), 8, 2 + seed % 4
        instance = mccp.Instance(points=rng.random((9, 2)), site_points=rng.random((m, 2)), p=p)
        regions, prices = regions_of(instance, np.arange(m), np.ones(m)), rng.random(9)
        counts = []
        for at in rng.permutation(len(regions.first))[:4]:
            first, last = regions.first[at], regions.last[at]
            counts.append(
                Count(first, last, *np.sort(rng.integers(0, min(p, last - first) + 1, 2)))
            )
        live = np.sort(rng.permutation(m)[: m - seed % 2])
        required = live[: seed % 3 // 2]
        value = np.maximum(
            0, prices - instance.costs(np.arange(9)[None], np.arange(m)[:, None])
        ).sum(axis=1)
        bounds = {
            chosen: prices.sum() - value[list(chosen)].sum()
            for chosen in itertools.combinations(live, p)
            if set(required) <= set(chosen)
            and all(
                c.least <= np.isin(regions.order[c.first : c.last], chosen).sum() <= c.most
                for c in counts
            )
        }
        case = Case(live, limits_of(whole_limits(instance), regions.order, required, counts))
        bound, _, chosen, flipped = site_bounds(Lagrangian(Relaxation(instance), prices, case), 1e9)
        assert bound == pytest.approx(min(bounds.values(), default=math.inf)), seed
        feasible += bool(bounds)
        for j, is_chosen, found in zip(live, chosen, flipped, strict=True):
            others = [each for sites, each in bounds.items() if (j in sites) != is_chosen]
            assert j in required or found == pytest.approx(min(others, default=math.inf)), seed
    assert 50 < feasible < 150


@pytest.mark.parametrize("given", ["points", "matrix", "points, few leaves"])
def test_a_town_is_a_region(given, monkeypatch):
    monkeypatch.setattr("mccp.bounds.regions._MOST_LEAVES", 9 if "few" in given else 99)
    rng, town = np.random.default_rng(0), np.arange(30) % 3
    points = rng.normal(size=(30, 2)) + 40 * np.eye(3)[town, :2]
    spec = {"distances": cdist(points, points)} if given == "matrix" else {"points": points}
    regions = regions_of(mccp.Instance(p=4, **spec), np.arange(30), np.ones(30))
    found = [
        set(regions.order[first:last])
        for first, last in zip(regions.first, regions.last, strict=True)
    ]
    assert all(set(np.flatnonzero(town == each)) in found for each in range(3))
    assert all({j} in found for j in range(30))


def test_a_random_matrix_has_only_single_sites():
    instance = mccp.Instance(
        problem="mccp", distances=np.random.default_rng(0).random((200, 30)), p=4
    )
    regions = regions_of(instance, np.arange(30), np.ones(30))
    assert (regions.last - regions.first == 1).all()
