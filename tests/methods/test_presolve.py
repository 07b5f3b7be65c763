"""Sites that only add choices do not make an answer worse, and prove nothing by being dropped."""

import numpy as np
import pytest
from running import solve

import mccp
from mccp.heuristics.layouts.layout import first_layout, to_assignment
from mccp.methods.presolve import promising_sites

RNG = np.random.default_rng(0)
POINTS, SITES = RNG.uniform(0, 100, (300, 2)), RNG.uniform(0, 100, (400, 2))
IS_ADDED = np.arange(400) >= 60
FAR = SITES + 500 * IS_ADDED[:, None]
COVERING = {"goal": "coverage", "max_distance": 15, "budget": 60}


@pytest.mark.parametrize(
    "given",
    [
        {"site_points": FAR, "p": 6},
        {"site_points": SITES, "price": np.where(IS_ADDED, 1000, 10), **COVERING},
        {"site_points": FAR, "goal": "most-centres", "min_load": 25},
    ],
)
def test_useless_sites_are_left_for_later(given):
    instance = mccp.Instance(points=POINTS, **given)
    assert not promising_sites(instance)[IS_ADDED].any()
    few = {name: value[:60] for name, value in given.items() if np.ndim(value)}
    result, plain = solve(instance), solve(instance.replace(**few))
    assert mccp.check(instance, result).ok and result.details["promising_sites"] <= 60
    if result.goal:
        assert result.goal_value >= 0.98 * plain.goal_value
    else:
        assert result.objective <= 1.02 * plain.objective


def test_a_site_that_is_needed_after_all_is_found():
    capacity = np.where(np.arange(400) == 399, 300, 10)
    instance = mccp.Instance(points=POINTS, site_points=FAR, capacity=capacity, p=3)
    assert not promising_sites(instance)[399]
    result = solve(instance)
    assert 399 in result.assignment and mccp.check(instance, result).ok


def test_ordinary_sites_are_all_kept():
    assert promising_sites(mccp.Instance(points=POINTS, site_points=SITES, p=6)) is None


def test_the_switches_of_auto_hold_among_the_promising_sites(monkeypatch):
    from mccp.methods.auto import loop

    seen, run_stages = [], loop.run_stages

    def noting(run, table, settings):
        seen.append(settings.chains)
        return run_stages(run, table, settings)

    monkeypatch.setattr(loop, "run_stages", noting)
    solve(mccp.Instance(points=POINTS, site_points=FAR, p=6, capacity=55), chains=False)
    assert len(seen) >= 2 and not any(seen)


def test_a_first_plan_by_cuts_takes_sites_that_hold_their_groups():
    instance = mccp.Instance(
        points=POINTS, site_points=SITES, capacity=np.where(IS_ADDED, 3, 52), p=6
    )
    layout = first_layout(instance, np.random.default_rng(0), keeping_cuts=True)
    assert mccp.evaluate(instance, to_assignment(instance, layout)).feasible
