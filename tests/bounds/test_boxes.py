"""The bound for CCCP, against brute force."""

import numpy as np
import pytest
from oracle import solutions, tiny

import mccp
from mccp.runtime.budget import Budget


@pytest.mark.parametrize("metric", ["euclidean", "squared"])
@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_the_centroid_bound_holds_in_any_dimension(dimensions, metric):
    from mccp.bounds.boxes import centroid_bound

    shares = []
    for seed in range(6):
        spec = tiny("cccp", seed, ("weight",) * (seed % 2))
        points = np.random.default_rng(seed).uniform(0, 9, (len(spec["demand"]), dimensions))
        spec |= {"points": points, "metric": metric}
        if (found := solutions(spec)) and found[0][0] > 0:
            instance = mccp.Instance(**spec)
            guide = mccp.evaluate(instance, found[-(seed % 2)][1])
            shares.append(centroid_bound(instance, guide, Budget(iterations=1000)) / found[0][0])
    assert 0.7 < max(shares) <= 1 + 1e-9
