"""The plans of `auto` and `exact`, and the loop that shares the time among their stages."""

import time
from dataclasses import replace

import numpy as np
import pytest
from running import ROOT, solve

import mccp
from mccp.io.generators import network_instance, tight_instance
from mccp.methods.auto import loop, proving, searches
from mccp.methods.auto.strategies import strategy_for
from mccp.methods.auto.strategies.stage import Stage
from mccp.methods.auto.strategies.traits import Traits
from mccp.methods.merging.search import Aggregation
from mccp.methods.parameters import Aggregate, Auto
from mccp.methods.proofs.bounding import lagrangian_bound, ranking
from mccp.methods.run import Run
from mccp.runtime import clock
from mccp.runtime.budget import Budget


def stages_for(instance, seconds=10, **switches):
    traits = Traits(Run(instance, Budget(seconds)), Auto(**switches))
    return strategy_for(traits).auto(traits)


def names(instance, seconds=10, **switches):
    return [stage.work.__name__ for stage in stages_for(instance, seconds, **switches)]


def test_the_size_of_the_clusters_decides_the_search():
    assert names(tight_instance(3000, 600))[0] == "first_solution"
    assert names(tight_instance(3000, 100))[:2] == ["start_by_cells", "first_solution"]
    assert names(tight_instance(9000, 10)) == ["cells", "repair", "bound", "polish"]


def test_no_rule_sends_a_large_instance_to_a_slow_search():
    points = np.random.default_rng(0).random((9000, 8))
    rules = {"p": 10, "min_load": 1, "max_distance": 9}
    assert names(mccp.Instance(points=points[:, :2], **rules))[0] == "cells"
    assert (
        names(mccp.Instance(points=points, problem="cccp", metric="squared", **rules))[0]
        == "kmeans"
    )


@pytest.mark.parametrize(
    ("switch", "stages"),
    [
        ("cells", {"start_by_cells"}),
        ("recombine", {"recombination"}),
        ("prove", {"bound", "quick_proof"}),
    ],
)
def test_each_switch_removes_its_stages(switch, stages):
    instance = tight_instance(3000, 120)
    assert set(names(instance)) - set(names(instance, **{switch: False})) == stages


def test_the_result_records_what_each_stage_gained():
    result = solve(tight_instance(300, 30), max_iterations=5000)
    stages = result.details["stages"]
    assert result.details["strategy"] == "small clusters"
    assert [each["stage"] for each in stages[:3]] == ["first_solution", "short_coolings", "bound"]
    gained = sum(each["objective_gain"] for each in stages[1:])
    assert gained == pytest.approx(stages[0]["objective"] - result.objective) and gained > 0
    assert stages[2]["bound_gain"] > 0.3 * result.lower_bound


def test_an_overrun_comes_from_all_later_stages_alike(monkeypatch):
    now, given = [time.perf_counter()], []
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def spending(seconds):
        def stage(_, budget):
            given.append(budget.seconds)
            now[0] += min(budget.seconds, 1e9) if seconds is None else seconds

        return stage

    plan = [Stage(spending(80), 0.5), Stage(spending(0), 0.1), Stage(spending(None), 0.4)]
    run = Run(tight_instance(9, 2), Budget(100, started=clock.now()))
    loop.run_stages(run, [*plan, Stage(spending(None), 1.0, spare=True)], Auto())
    assert given[:3] == pytest.approx([50, 4, 20])


def test_the_bound_waits_for_a_solution():
    run = Run(tight_instance(300, 30), Budget(iterations=1000))
    plan = [Stage(proving.bound, 0.1, needs_solution=True), Stage(searches.first_solution, 0.5)]
    loop.run_stages(run, plan, Auto())
    assert [each["stage"] for each in run.details["stages"]] == ["first_solution", "bound"]


@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
def test_a_small_instance_gets_its_bound_although_the_share_is_gone(problem):
    shops = mccp.read(ROOT / "data/customers.csv", capacity=500, p=7, problem=problem)
    run = Run(shops, Budget(1e4))
    run.offer(solve(shops, prove=False).assignment)
    lagrangian_bound(run, Budget(1e-9), overtime=True)
    assert run.bound > 0.7 * run.objective


def test_opening_costs_and_full_clusters_get_their_own_searches():
    assert "merged_clients" in names(network_instance(500))
    assert "kernel_population" in names(network_instance(300, centres=30))
    assert "population" in names(tight_instance(500, 50, 0.97))
    assert "population" not in names(tight_instance(500, 50, 0.9))
    large = network_instance(5000)
    assert strategy_for(Traits(Run(large, Budget(10)))).name == "merged clients"
    assert "merged_clients" not in names(large, seconds=1) + names(large, recombine=False)
    assert "merged_clients" not in names(network_instance(20_000), seconds=5)


def test_merged_clients_close_most_of_the_gap_that_cells_leave():
    network = network_instance(2000, locations=8, centres=4, seed=1)
    run = Run(network, Budget(iterations=200))
    loop.run_stages(run, stages_for(network), Auto())
    stages = {each["stage"]: each for each in run.details["stages"]}
    assert stages["merged_clients"]["objective_gain"] > run.objective - run.bound


def test_stages_that_need_a_solution_let_the_next_search_pass():
    run = Run(tight_instance(60, 4), Budget(iterations=200))
    plan = [Stage(work, 1.0, needs_solution=True) for work in (proving.bound, proving.quick_proof)]
    loop.run_stages(run, [*plan, Stage(searches.first_solution, 1.0)], Auto())
    assert [each["stage"] for each in run.details["stages"]][:2] == ["first_solution", "bound"]


def test_merging_is_not_for_thousands_of_sites_and_passes_over_a_rough_bound():
    towns = tight_instance(20_000, 25).replace(p=None, opening_cost=1e4)
    assert "merged_clients" not in names(towns, seconds=100)
    run = Run(network_instance(120, locations=8, centres=3, seed=1), Budget())
    run.offer(solve(run.instance).assignment)
    rough = replace(ranking(run, Budget(iterations=5)), openness=np.ones(run.instance.n_sites))
    Aggregation(run, rough, Aggregate()).search(Budget(iterations=1))
    assert run.details["groups"] < run.instance.n_clients
