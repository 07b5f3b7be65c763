"""Without p, the fewest centres are found, also where more centres do not help."""

import math

import numpy as np
import oracle
import pytest
from oracle import PROBLEMS, assert_solved, optimum, tiny
from running import solve

import mccp
from mccp import Instance


@pytest.mark.parametrize("problem", PROBLEMS)
def test_without_p_the_fewest_centres_are_found_and_proven(problem):
    for seed in range(16):
        spec = tiny(problem, seed, ("max_distance",) if seed % 2 else ("min_load",) * (seed % 4))
        most = min(len(spec["demand"]), len(spec["capacity"]) if problem != "cccp" else 9)
        fewest = next((p for p in range(1, most + 1) if optimum({**spec, "p": p}) < math.inf), None)
        result = oracle.solve({**spec, "p": None}, "exact")
        assert result.p == fewest, seed
        assert_solved(
            {**spec, "p": fewest}, result, optimum({**spec, "p": fewest}) if fewest else math.inf
        )


@pytest.mark.parametrize("hosts", [7, 9, 13])
@pytest.mark.parametrize("why", ["no room", "out of reach"])
def test_the_only_p_that_works_is_found_among_sites_that_can_host_nobody(hosts, why):
    rng = np.random.default_rng(0)
    distances, capacity = rng.uniform(1, 9, (hosts + 5, hosts + 5)), np.full(hosts + 5, 3.2)
    if why == "no room":
        capacity[hosts:] = 0
    else:
        distances[:, hosts:] = np.inf
    demand = [2] * hosts + [0.1] * 5
    instance = Instance(problem="mccp", distances=distances, demand=demand, capacity=capacity)
    result = solve(instance, "exact")
    assert (result.status, result.p) == ("optimal", hosts)


def test_the_search_for_p_spends_its_whole_budget_before_giving_up(monkeypatch):
    from mccp.methods.goals import search_for_p

    efforts = []

    def undecided(run, instance, budget, effort, layout):
        efforts.append((instance.p, effort))
        if effort == 3:
            run.budget.stop.set()
        return run.beside(instance, budget)

    monkeypatch.setattr(search_for_p, "attempt", undecided)
    table = Instance(distances=np.ones((9, 9)), capacity=5)  # points would get a plan by cuts
    result = mccp.solve(table, time_limit=1e6)
    assert result.status == "unknown"
    assert {p for p, effort in efforts if effort == 2} == set(range(2, 10))
