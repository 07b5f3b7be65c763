"""Capacitated k-means and k-medoids for scikit-learn. Needs the extra `sklearn`."""

from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

try:
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.metrics import pairwise_distances_argmin
    from sklearn.utils import check_random_state
    from sklearn.utils._param_validation import Interval
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError('mccp.estimators needs scikit-learn: pip install ".[sklearn]"') from error

from mccp.methods.entry.solving import solve
from mccp.problem.arrays import Ints, checked
from mccp.problem.instance import Instance
from mccp.problem.solution import centroids

__all__ = ["CapacitatedKMeans", "CapacitatedKMedoids"]


class _Capacitated(ClusterMixin, BaseEstimator):
    _problem: ClassVar[str]
    _metric: ClassVar[str]
    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_clusters": [Interval(Integral, 1, None, closed="left")],
        "size_min": [Interval(Real, 0, None, closed="left"), None],
        "size_max": [Interval(Real, 0, None, closed="neither"), None],
        "max_iter": [Interval(Integral, 1, None, closed="left"), None],
        "time_limit": [Interval(Real, 0, None, closed="neither"), None],
        "random_state": ["random_state"],
        "n_jobs": [Integral, None],
    }

    def __init__(
        self,
        n_clusters: int = 8,
        size_min: float | None = None,
        size_max: float | None = None,
        *,
        max_iter: int | None = None,
        time_limit: float | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters, self.size_min, self.size_max = n_clusters, size_min, size_max
        self.max_iter, self.time_limit = max_iter, time_limit
        self.random_state, self.n_jobs = random_state, n_jobs

    def fit(self, X: ArrayLike, y: object = None, demand: ArrayLike | None = None) -> Self:
        """Cluster the rows of X. Each row counts `demand` towards a cluster's size, or else 1."""
        self._validate_params()
        points = validate_data(self, X, dtype=np.float64)
        if len(points) < self.n_clusters:
            raise ValueError(f"n_samples={len(points)} should be >= n_clusters={self.n_clusters}.")
        instance = Instance(
            problem=self._problem,
            metric=self._metric,
            points=points,
            demand=None if demand is None else checked(demand, "demand"),
            capacity=self.size_max,
            min_load=self.size_min,
            p=self.n_clusters,
        )
        steps = self.max_iter or (
            None if self.time_limit else min(200_000, 2000 + 20 * len(points))
        )
        result = solve(
            instance,
            time_limit=self.time_limit,
            max_iterations=steps,
            seed=check_random_state(self.random_state).randint(2**31 - 1),
            threads=None if (self.n_jobs or 1) < 0 else self.n_jobs or 1,
            prove=False,
        )
        if result.interrupted:
            raise KeyboardInterrupt
        if result.assignment is None:
            raise ValueError(f"no clustering keeps size_min and size_max: {result.message}")
        centres, self.labels_ = np.unique(result.assignment, return_inverse=True)
        self.inertia_, self.n_iter_ = result.objective, max(1, result.details.get("iterations", 1))
        self._set_centres(instance, centres)
        return self

    def predict(self, X: ArrayLike) -> Ints:
        """The nearest centre of each row. Sizes bind only the rows that were fitted."""
        check_is_fitted(self)
        points = validate_data(self, X, dtype=np.float64, reset=False)
        return np.asarray(pairwise_distances_argmin(points, self.cluster_centers_))

    def _set_centres(self, instance: Instance, centres: Ints) -> None:
        self.cluster_centers_ = centroids(instance, self.labels_)


class CapacitatedKMeans(_Capacitated):
    """K-means in which each cluster's size lies between `size_min` and `size_max`.

    The search takes `max_iter` steps or `time_limit` seconds; without either, a number of steps
    that grows with the data. `inertia_` is the sum of squared distances.

    Examples
    --------
    >>> model = CapacitatedKMeans(2, size_max=2, random_state=0).fit([[0], [1], [2], [9]])
    >>> sorted(model.cluster_centers_.ravel().tolist())
    [0.5, 5.5]
    """

    _problem, _metric = "cccp", "squared"


class CapacitatedKMedoids(_Capacitated):
    """As `CapacitatedKMeans`, with centres among the points, at `medoid_indices_`.

    `inertia_` is the sum of plain Euclidean distances.
    """

    _problem, _metric = "cpmp", "euclidean"

    def _set_centres(self, instance: Instance, centres: Ints) -> None:
        assert instance.points is not None
        self.medoid_indices_, self.cluster_centers_ = centres, instance.points[centres]
