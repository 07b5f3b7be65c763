"""Locations, a spacing and a budget, and the bound that prices them."""

import dataclasses

import numpy as np
import pytest
from running import solve

import mccp
from mccp.bounds.covering import best_cover, new_cover
from mccp.io.generators import network_instance
from mccp.methods.affordable import affordable_sites
from mccp.methods.run import Run
from mccp.models.solvers import Solver
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import as_kernel

PLACES = {"points": [[0, 0], [1, 0], [5, 0], [6, 0]], "site_points": [[0, 0], [5, 0], [9, 0]]}


@pytest.mark.parametrize(
    ("rules", "sites"),
    [
        ({}, [0, 1]),
        ({"location": ["x", "x", None]}, [0, 2]),
        ({"min_spacing": 5}, [0, 1]),
        ({"min_spacing": 5.1}, [0, 2]),
        ({"price": [3, 4, 1], "budget": 7}, [0, 1]),
        ({"price": [3, 4, 1], "budget": 6.9}, [0, 2]),
    ],
)
@pytest.mark.parametrize("method", ["auto", "milp"])
def test_each_rule_moves_a_site(rules, sites, method):
    result = solve(mccp.Instance(**PLACES, p=2, **rules), method)
    assert np.unique(result.assignment).tolist() == sites


def test_a_budget_without_p_opens_all_that_pays_and_its_prices_are_no_cost():
    result = solve(mccp.Instance(**PLACES, price=[3, 4, 1], budget=100))
    assert (result.p, result.objective) == (2, 2)


def test_a_spacing_that_leaves_too_few_sites_is_not_blamed_on_idle_ones():
    result = solve(mccp.Instance(**PLACES, p=3, min_spacing=4.5))
    assert result.status == "infeasible" and "spacing" in result.message and not result.notes


def tight_network():
    network = network_instance(200, locations=12, centres=5, seed=2)
    network = network.replace(location=np.arange(network.n_sites) // 3)
    return network.replace(budget=5.3e6)  # 7% below the rents of a good plan


def test_the_bound_prices_the_budget_and_check_trusts_no_stored_price():
    instance = tight_network()
    with_bound = {"prove": False, "bound": "lagrangian"}
    result = solve(instance, **with_bound)
    prices = result.details["site_prices"]
    free = solve(instance.replace(budget=None, location=None), **with_bound)
    assert (
        prices["budget"] > 0
        and result.details["lagrangian_bound"] > free.details["lagrangian_bound"]
    )
    assert mccp.check(instance, result).ok
    for forged in {"budget": -1.0}, {"sets": [{"price": 1e9, "sites": [0, 5]}]}:
        details = result.details | {"site_prices": prices | forged}
        assert not mccp.check(instance, dataclasses.replace(result, details=details)).ok


def test_the_sites_alone_find_the_one_choice_that_the_budget_allows():
    rules = {"capacity": [3, 2, 2], "price": [9, 3, 3], "budget": 6}
    run = Run(mccp.Instance(**PLACES, **rules), Budget(), 0, 1, Solver())
    assert affordable_sites(run, Budget()).tolist() == [1, 2]


def test_a_cover_among_a_few_sizes_is_exact():
    size = np.resize([8000.0, 15000.0, 25000.0], 120)
    value = -(size + 1500) * np.random.default_rng(0).uniform(1, 1.02, 120)
    cover = new_cover(size, 235_987.0, np.zeros(120, bool))
    totals = [np.append(0, np.sort(value[k::3])[::-1].cumsum()) for k in range(3)]
    counts = np.indices((41, 41, 41))
    holds = np.tensordot(size[:3], counts, 1) >= 235_987
    best = sum(total[count] for total, count in zip(totals, counts, strict=True))[holds].max()
    assert as_kernel(best_cover)(cover, value) == pytest.approx(best)
    assert value @ cover.taken == pytest.approx(best) and size @ cover.taken >= 235_987
