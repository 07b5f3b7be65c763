"""The smoothed dual gives a bound that plain code confirms, on every shape of instance."""

import threading

import numpy as np
import pytest
from running import solve
from shapes import SHAPES, shaped

import mccp
from mccp.bounds import locality, root
from mccp.bounds.relaxation import Relaxation, first_multipliers
from mccp.bounds.smoothed.rounds import smoothed_bounds
from mccp.bounds.smoothed.sites import Sites
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads
from mccp.verify.multipliers import bound_from


def searched(instance, steps=1500):
    result = solve(instance, max_iterations=steps, prove=False, recombine=False)
    return mccp.evaluate(instance, result.assignment)


def rounds(instance, solution, budget, threads=1):
    places, guess = Sites(Relaxation(instance), solution), first_multipliers(instance, solution)
    return smoothed_bounds(places, guess, instance, solution, Threads(threads), budget)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_bound_is_near_the_objective_and_confirmed(shape):
    instance = shaped(shape, 450, 9)
    solution = searched(instance)
    found = rounds(instance, solution, Budget(iterations=1000), threads=1 + len(shape) % 2)
    bound, multipliers = max(found, key=lambda each: each[0])
    assert 0.93 * solution.objective < bound < solution.objective
    assert bound_from(instance, multipliers, enough=bound) >= bound


def test_a_survey_that_is_cut_short_gives_no_bound(monkeypatch):
    instance, stop = shaped("uneven", 450, 9), threading.Event()
    survey = Sites.survey
    monkeypatch.setattr(Sites, "survey", lambda *given: stop.set() or survey(*given))
    assert [bound for bound, _ in rounds(instance, searched(instance, 10), Budget(stop=stop))] == [
        -np.inf
    ]


@pytest.mark.parametrize("shape", ["weights", "sites"])
def test_multipliers_come_back_in_the_order_of_the_clients(shape, monkeypatch):
    monkeypatch.setattr(locality, "_CACHED_CLIENTS", 0)
    instance, reported = shaped(shape, 600, 5), []
    solution = searched(instance, 300)
    found = root.root_bound(
        instance, solution, np.inf, 1, Budget(iterations=20), lambda *each: reported.append(each)
    )
    assert found.bound > 0.9 * solution.objective
    for bound, multipliers in (reported[-1], (found.bound, found.multipliers)):
        assert bound_from(instance, multipliers, enough=bound) >= bound * (1 - 1e-9)


def test_reduced_costs_need_no_lists(monkeypatch):
    from mccp.bounds import lagrangian

    monkeypatch.setattr(lagrangian, "MOST_LISTED", 0)
    instance = shaped("sites", 600, 5)
    solution = searched(instance, 300)
    costs = root.reduced_costs_against(instance, solution)
    assert 0.9 * solution.objective < costs.bound < solution.objective < costs.with_site.max()
    assert costs.with_arc(np.arange(600), solution.assignment).max() <= solution.objective


def test_a_spent_budget_still_gives_one_bound_within_its_grace():
    instance = shaped("uneven", 1200, 12)
    solution = mccp.evaluate(instance, solve(instance, max_iterations=50, prove=False).assignment)

    def bounds_with(grace):
        found = {}
        root.root_bound(instance, solution, np.inf, 1, Budget(0), found.__setitem__, None, grace)
        return list(found)

    assert bounds_with(None) == []
    (bound,) = bounds_with(Budget())
    assert 0 < bound <= solution.objective
