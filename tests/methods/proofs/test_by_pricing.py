"""Proofs for CCCP past the reach of a list of all clusters, and their certificates."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from running import ROOT, solve

import mccp
from mccp import Instance
from mccp.io.generators import tight_instance

TOWNS = tight_instance(45, 5, 0.92, seed=3, problem="cccp")


@pytest.fixture(scope="module")
def proven():
    return solve(TOWNS, "exact", max_iterations=10_000)


def test_the_optimum_is_the_same_without_the_listing_and_far_from_the_origin(proven, monkeypatch):
    assert proven.status == "optimal"
    monkeypatch.setattr("mccp.methods.proofs.by_pricing._FEW_CLUSTERS", 1)
    moved = TOWNS.replace(points=TOWNS.points + np.array([500_000, 5_700_000]))
    result = solve(moved, "exact", max_iterations=40_000)
    assert result.status == "optimal" and result.objective == pytest.approx(proven.objective)


def test_check_confirms_the_root_and_refuses_a_forged_one(proven):
    root, floor = proven.details["lagrangian_bound"], proven.details["cluster_floors"]["0"]
    assert mccp.check(TOWNS, proven)[:3] == (proven.objective, pytest.approx(root), ())

    def fault(**changes):
        return mccp.check(TOWNS, replace(proven, **changes)).violations[0]

    assert "below the stored floor" in fault(
        details={"cluster_floors": {"0": floor + 0.05 * abs(floor)}}
    )
    assert "below the stored floor" in fault(multipliers=proven.multipliers * 1.05)
    assert "must give a value" in fault(details={"cluster_floors": {"99": 0}})
    weak = {"cluster_floors": {"0": floor - 1}}
    assert "prove a bound of" in fault(details=weak, bound_kind="set_partitioning")
    undecided = mccp.check(TOWNS, proven, time_limit=1e-9)
    assert not undecided.ok and not undecided.violations


@pytest.mark.parametrize("seed", range(4))
def test_a_fleet_is_proven(seed):
    rng = np.random.default_rng(seed)
    fleet = Instance(
        problem="cccp",
        points=rng.random((7, 2)),
        demand=rng.integers(1, 4, 7),
        p=3,
        capacity=[9, 5, 5],
    )
    plans = (mccp.evaluate(fleet, each) for each in itertools.product(range(3), repeat=7))
    result = solve(fleet, "exact", max_iterations=50)
    assert result.status == "optimal" and mccp.check(fleet, result).ok
    assert result.objective == pytest.approx(min(plan.objective for plan in plans if plan.feasible))


@pytest.mark.parametrize(
    ("shape", "p", "cause"),
    [
        ((250, 5), 25, "more than 3 dimensions"),
        ((500, 2), 2, "200 clients in a cluster"),
        ((400, 2), 10, "the time ended"),
    ],
)
def test_without_a_proof_a_note_names_the_limit(shape, p, cause):
    points = np.random.default_rng(0).random(shape)
    instance = Instance(problem="cccp", points=points, p=p, capacity=shape[0] // p)
    result = solve(instance, "exact", max_iterations=1)
    assert result.status == "feasible" and cause in result.notes[-1]


@pytest.mark.parametrize("name", ["TA25", "TA100", "SJC1", "SJC3a"])
def test_the_kept_results_pass_their_check(name, benchmarks):
    result = mccp.load_result(ROOT / "experiments/solutions/proven" / f"{name}.json")
    instance = mccp.read(next(benchmarks.glob(f"*/{name}.dat")), problem="cccp", p=result.p)
    verdict = mccp.check(instance, result)
    assert verdict.ok and verdict.certified_bound > 0.96 * result.objective
