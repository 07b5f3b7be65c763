"""The scikit-learn estimators."""

import numpy as np
import pytest

pytest.importorskip("sklearn")

from sklearn.utils.estimator_checks import parametrize_with_checks

from mccp.estimators import CapacitatedKMeans, CapacitatedKMedoids

POINTS = np.random.default_rng(0).exponential(size=(60, 3))


@parametrize_with_checks([CapacitatedKMeans(3, max_iter=300), CapacitatedKMedoids(3, max_iter=300)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("kind", [CapacitatedKMeans, CapacitatedKMedoids])
def test_sizes_and_demands_are_kept(kind):
    sizes = np.bincount(kind(4, size_min=14, size_max=16, random_state=0).fit_predict(POINTS))
    assert 14 <= sizes.min() <= sizes.max() <= 16
    demand = np.arange(60) % 5
    model = kind(4, size_max=31, random_state=0).fit(POINTS, demand=demand)
    assert np.bincount(model.labels_, demand).max() <= 31
    lengths = np.linalg.norm(POINTS - model.cluster_centers_[model.labels_], axis=1)
    assert model.inertia_ == pytest.approx(
        (lengths ** (2 if kind is CapacitatedKMeans else 1)).sum()
    )
    with pytest.raises(ValueError, match="short by 20"):
        kind(4, size_max=10).fit(POINTS)
