"""The population of `auto`, on a clock that moves with each solution that it meets."""

import time
from dataclasses import replace

import numpy as np
import pytest
from running import solve

import mccp
from mccp.io.generators import network_instance, tight_instance
from mccp.methods.auto.population import Population, in_kernel
from mccp.methods.run import Run
from mccp.runtime import clock
from mccp.runtime.budget import Budget


@pytest.fixture
def evolve(monkeypatch):
    """Each start of an annealer takes a second, and nothing else takes any time."""
    from mccp.heuristics.annealing.annealer import Annealer

    now, start_from = [time.perf_counter()], Annealer.start_from

    def slow_start(*arguments, **options):
        now[0] += 1
        start_from(*arguments, **options)

    def run_for(seconds, instance, narrowed=None):
        with monkeypatch.context() as patch:
            patch.setattr(time, "perf_counter", lambda: now[0])
            patch.setattr(Annealer, "start_from", slow_start)
            run = Run(instance, Budget(seconds, started=clock.now()))
            return run, Population(run, True, narrowed).evolve(run.budget)

    return run_for


@pytest.mark.parametrize("problem", ["cpmp", "cccp", "mccp"])
def test_children_beat_the_best_founder(problem, evolve):
    sites = 100 * (problem == "mccp")
    instance = tight_instance(300, 30, 0.97, sites=sites, seed=6, problem=problem)
    run, has_crossed = evolve(100, instance)
    of_founders = min(cost for seconds, cost in run.trace if seconds <= 16)
    assert has_crossed and run.objective < of_founders
    assert mccp.evaluate(instance, run.best.assignment).feasible


def test_it_gives_its_time_back_where_it_finds_no_solution(evolve):
    points = np.random.default_rng(0).random((40, 2))
    run, has_crossed = evolve(100, mccp.Instance(points=points, demand=2, capacity=5, p=17))
    assert not has_crossed and run.budget.remaining() > 80


def test_the_kernel_keeps_the_sites_that_the_rules_need(evolve):
    network = network_instance(150, locations=30, centres=15, seed=1)
    worst, next_worst = mccp.lagrangian_bound(network).ranked_sites[-2:][::-1]
    client = int(network.demand.argmin())
    current = np.where(np.arange(150) == client, next_worst, -1)
    ruled = network.replace(required=[worst], current=current, pinned=current >= 0)
    kernel = in_kernel(ruled, mccp.lagrangian_bound(ruled, solve(ruled).assignment))
    assert len(kernel.usable_sites) < 45 and {worst, next_worst} <= set(kernel.usable_sites)
    run, _ = evolve(60, ruled, kernel)
    assert set(run.best.assignment) <= set(kernel.usable_sites)


def test_the_kernel_of_a_bound_that_opens_nothing_has_the_sites_for_a_start():
    network = network_instance(150, locations=30, centres=15, seed=1)
    costs = mccp.lagrangian_bound(network)
    kernel = in_kernel(network, replace(costs, openness=0 * costs.openness))
    assert len(kernel.usable_sites) >= network.p
