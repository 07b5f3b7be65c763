"""The scikit-learn estimators."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

pytest.importorskip("sklearn")

from sklearn.metrics import pairwise_distances
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from mccp.estimators import CapacitatedKMeans, CapacitatedKMedoids

POINTS = np.random.default_rng(0).exponential(size=(60, 3))


@parametrize_with_checks([CapacitatedKMeans(3), CapacitatedKMedoids(3)])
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


def inertia(points, labels, weight=None):
    weight = np.ones(len(points)) if weight is None else weight
    groups = [labels == c for c in np.unique(labels)]
    means = [np.average(points[g], axis=0, weights=weight[g]) for g in groups]
    return sum(
        weight[g] @ ((points[g] - m) ** 2).sum(1) for g, m in zip(groups, means, strict=True)
    )


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("demand", [None, [1, 2, 1, 1, 2, 1, 1, 1, 1, 1]])
def test_k_means_finds_the_best_of_all_splits(weighted, demand):
    points, load = POINTS[:10], np.array(demand or [1] * 10)
    weight = np.arange(1.0, 11) ** 2 if weighted else None
    splits = map(np.array, itertools.product([0, 1], repeat=10))
    best = min(inertia(points, s, weight) for s in splits if np.bincount(s, load).max() <= 6)
    model = CapacitatedKMeans(2, size_max=6, random_state=0)
    model.fit(points, demand=demand, sample_weight=weight)
    assert model.inertia_ == pytest.approx(inertia(points, model.labels_, weight))
    assert np.bincount(model.labels_, load).max() <= 6
    # With both, the weights come in only after the search.
    assert model.inertia_ <= best * (1.2 if weighted and demand else 1 + 1e-9)


@pytest.mark.parametrize("kind", [CapacitatedKMeans, CapacitatedKMedoids])
@pytest.mark.parametrize("demand", [None, np.arange(60) % 2 + 0.5])
def test_each_cluster_can_have_its_own_size(kind, demand):
    model = kind(3, size_max=[30, 10, 21], size_min=[0, 0, 20], random_state=0)
    loads = np.bincount(model.fit(POINTS, demand=demand).labels_, demand)
    assert (loads <= [30, 10, 21]).all() and loads[2] >= 20
    with pytest.raises(ValueError, match="give one number, or 3"):
        kind(3, size_max=[30, 30]).fit(POINTS)


@pytest.mark.parametrize("kind", [CapacitatedKMeans, CapacitatedKMedoids])
def test_predict_keeps_the_sizes_only_when_asked(kind):
    model, crowd = kind(3, size_max=20, random_state=0).fit(POINTS), POINTS[:45] / 10
    assert np.bincount(model.predict(crowd)).max() > 20
    kept = model.predict(crowd, size_max="init")
    cost = model.transform(crowd) ** (2 if kind is CapacitatedKMeans else 1)
    places = cost.repeat(20, axis=1)
    assert np.bincount(kept).max() == 20
    assert cost[range(45), kept].sum() == pytest.approx(places[linear_sum_assignment(places)].sum())
    assert model.score(crowd) == pytest.approx(-cost.min(axis=1).sum())
    with pytest.raises(ValueError, match="short by 15"):
        model.predict(crowd, size_max=10)


def test_the_arguments_of_k_means_constrained_are_taken(capsys):
    given = {"n_init": 2, "tol": 1e-3, "copy_x": False, "n_jobs": 2, "verbose": True}
    blobs, points = np.repeat([0, 1, 2], 20), POINTS + np.repeat([0, 50, 100], 20)[:, None]
    before = points.copy()
    for init in "random", points[[45, 5, 25]], lambda X, k, random_state: X[[45, 5, 25]]:
        model = CapacitatedKMeans(3, 20, 20, init=init, **given).fit(points)
        assert model.inertia_ == pytest.approx(inertia(points, blobs))
    assert model.labels_[[45, 5, 25]].tolist() == [0, 1, 2]
    assert (points == before).all() and "inertia" in capsys.readouterr().out
    with pytest.raises(ValueError, match=r"init has shape \(2, 3\)"):
        CapacitatedKMeans(3, init=points[:2]).fit(points)


def test_sparse_rows_of_any_width_are_clustered():
    topic, rng = np.arange(90) % 3, np.random.default_rng(0)
    words = topic[:, None] * 1000 + rng.integers(12, size=(90, 8))
    rows = sparse.csr_array((np.ones(720), (np.arange(90).repeat(8), words.ravel())), (90, 3000))
    rows = sparse.csr_matrix(rows.toarray())
    model = CapacitatedKMeans(3, 30, 30, random_state=0).fit(rows)
    assert model.inertia_ == pytest.approx(inertia(rows.toarray(), topic))
    by_angle = CapacitatedKMedoids(3, 30, 30, metric="cosine", random_state=0).fit_predict(rows)
    assert len(set(zip(topic, by_angle, strict=True))) == 3


def test_a_metric_and_its_precomputed_table_agree():
    table = pairwise_distances(POINTS, metric="cosine")
    direct = CapacitatedKMedoids(3, size_max=21, metric="cosine", random_state=0).fit(POINTS)
    given = CapacitatedKMedoids(3, size_max=21, metric="precomputed", random_state=0).fit(table)
    assert given.inertia_ == pytest.approx(
        table[range(60), direct.medoid_indices_[direct.labels_]].sum()
    )
    nearest = given.medoid_indices_[given.predict(table[:9])]
    assert (nearest == direct.medoid_indices_[direct.predict(POINTS[:9])]).all()


@pytest.mark.parametrize("kind", [CapacitatedKMeans, CapacitatedKMedoids])
def test_a_pipeline_is_searched_without_a_scorer(kind):
    pipeline = Pipeline([("scale", StandardScaler()), ("zones", kind(size_max=30, random_state=0))])
    search = GridSearchCV(pipeline, {"zones__n_clusters": [2, 6]}, cv=2).fit(POINTS)
    assert search.best_params_ == {"zones__n_clusters": 6}
    assert search.transform(POINTS).shape == (60, 6)


def test_a_one_way_metric_is_not_mirrored():
    def uphill(a, b):
        return 5 * max(b[0] - a[0], 0) + max(a[0] - b[0], 0)

    heights = np.array([[0.0], [1], [2], [3], [10]])
    model = CapacitatedKMedoids(1, metric=uphill, random_state=0).fit(heights)
    assert model.inertia_ == -model.score(heights) == 16


@pytest.mark.parametrize("metric", ["seuclidean", "mahalanobis"])
def test_a_scaled_metric_keeps_the_scale_that_it_was_fitted_with(metric):
    model = CapacitatedKMedoids(3, metric=metric, random_state=0).fit(POINTS)
    expected = pairwise_distances(POINTS, metric=metric)[:2, model.medoid_indices_]
    assert model.transform(POINTS[:2]) == pytest.approx(expected)
    assert (model.predict(POINTS) == model.labels_).all()


@pytest.mark.parametrize(("jobs", "threads"), [(-1, 4), (-2, 3), (-9, 1), (None, 1), (2, 2)])
def test_negative_jobs_count_back_from_all_cores(monkeypatch, jobs, threads):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(4), raising=False)
    assert CapacitatedKMeans(n_jobs=jobs)._threads == threads
