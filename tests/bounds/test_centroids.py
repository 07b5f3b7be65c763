"""The bound for centres that may stand anywhere."""

import numpy as np
import pytest
from oracle import solutions, tiny
from running import solve

import mccp
from mccp.bounds.centroids import centroid_bounds
from mccp.io.generators import tight_instance
from mccp.methods.proofs import bounding
from mccp.methods.run import Run
from mccp.runtime.budget import Budget


def best_bound(instance, solution, threads=1):
    rounds = centroid_bounds(instance, solution, threads, Budget(iterations=1000))
    return max((bound for bound, _ in rounds), default=0)


@pytest.mark.parametrize("metric", ["euclidean", "squared"])
@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_the_centroid_bound_holds_in_any_dimension(dimensions, metric):
    shares = []
    for seed in range(6):
        spec = tiny("cccp", seed, ("weight",) * (seed % 2))
        points = np.random.default_rng(seed).uniform(0, 9, (len(spec["demand"]), dimensions))
        spec |= {"points": points, "metric": metric}
        if (found := solutions(spec)) and found[0][0] > 0:
            instance = mccp.Instance(**spec)
            shares.append(
                best_bound(instance, mccp.evaluate(instance, found[-(seed % 2)][1])) / found[0][0]
            )
    assert 0.7 < max(shares) <= 1 + 1e-9


def test_it_is_tight_on_the_whole_globe():
    """A projection onto a plane would lay the two halves over each other."""
    rng = np.random.default_rng(0)
    points = np.column_stack(
        [rng.uniform(-180, 180, 600), np.degrees(np.arcsin(rng.uniform(-1, 1, 600)))]
    )
    instance = mccp.Instance(
        problem="cccp", points=points, metric="great_circle", p=30, capacity=22
    )
    solution = mccp.evaluate(instance, solve(instance, prove=False, recombine=False).assignment)
    assert 0.9 < best_bound(instance, solution, threads=2) / solution.objective < 1


def test_it_stands_in_for_the_sites_of_huge_cpmp_clusters(monkeypatch):
    monkeypatch.setattr(bounding, "_SURVEYED_PER_SECOND", 1)
    instance = tight_instance(1200, 2)
    run = Run(instance, Budget(1e4))
    run.offer(solve(instance, max_iterations=50, prove=False).assignment)
    bounding.lagrangian_bound(run, run.budget)
    assert run.bound_kind == "centroid_boxes" and not run.warnings
    assert run.bound > 0.97 * run.objective
