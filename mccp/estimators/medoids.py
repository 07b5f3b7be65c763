"""K-medoids with limits on the clusters' sizes."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.metrics import pairwise_distances
from sklearn.preprocessing import normalize
from sklearn.utils.validation import check_non_negative

from mccp.estimators.base import Capacitated
from mccp.estimators.sizes import Sizes, assign_within
from mccp.heuristics.kmeans.search import TOLERANCE
from mccp.problem import limits
from mccp.problem.arrays import Floats, Ints, group_by
from mccp.problem.distances import FEW_DIMENSIONS
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget

# In many dimensions a table is quicker to read than coordinates, while it is this small.
_MOST_TABLED_ROWS = 4000
_MOST_CANDIDATES = 500  # members nearest to a medoid, which may take its place
_MOST_PASSES, _FLEET_SHARE = 5, 0.5  # over the exchanges of a fleet; of a time limit
_EXCHANGES_PER_CLUSTER = 5


class CapacitatedKMedoids(Capacitated):
    """K-medoids in which each cluster's size lies between `size_min` and `size_max`.

    Parameters
    ----------
    n_clusters, size_min, size_max, max_iter, time_limit, verbose, random_state, n_jobs
        As for `CapacitatedKMeans`.
    metric
        "precomputed", any that `sklearn.metrics.pairwise_distances` takes, or a function from a
        row to a medoid, which may be one-way. All but "euclidean" and "cosine" need a table of all
        pairs, and so at most 20,000 rows.
    tol
        The share of the inertia that a round of the search must gain.

    Attributes
    ----------
    medoid_indices_
        The rows that are the centres.
    labels_, cluster_centers_, inertia_, n_iter_
        As in scikit-learn. The inertia is the sum of plain distances.

    Raises
    ------
    ValueError
        From `fit`, if an argument is wrong, or no clustering keeps the sizes and the links.

    Examples
    --------
    >>> model = CapacitatedKMedoids(2, size_max=3, metric="manhattan", random_state=0)
    >>> model.fit([[0], [1], [2], [8], [9], [11]]).medoid_indices_.tolist()
    [1, 4]
    """

    metric: Any = "euclidean"
    _power = 1
    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **Capacitated._parameter_constraints,
        "metric": [str, callable],
    }

    def __init__(
        self,
        n_clusters: int = 8,
        size_min: ArrayLike | None = None,
        size_max: ArrayLike | None = None,
        *,
        metric: str | Callable[[Floats, Floats], float] = "euclidean",
        max_iter: int | None = None,
        time_limit: float | None = None,
        tol: float = TOLERANCE,
        verbose: bool | int = False,
        random_state: int | np.random.RandomState | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters, self.size_min, self.size_max = n_clusters, size_min, size_max
        self.metric, self.tol, self.verbose = metric, tol, verbose
        self.max_iter, self.time_limit = max_iter, time_limit
        self.random_state, self.n_jobs = random_state, n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        tags.input_tags.sparse = self.metric != "precomputed"
        return tags

    def _fit(
        self, rows: Any, weight: Floats, sizes: Sizes, rng: np.random.Generator, budget: Budget
    ) -> None:
        self._scale = _scale_of(rows, self.metric)
        # A median has its site's limits, so a fleet starts from the widest of its own.
        widest = sizes._replace(
            min_load=None if sizes.min_load is None else sizes.min_load.min(),
            capacity=None if sizes.capacity is None else sizes.capacity.max(),
        )
        absent = np.flatnonzero(weight == 0) if np.count_nonzero(weight) >= self.n_clusters else ()
        given = self._geometry(rows) | widest.arguments(len(weight))
        instance = Instance(weight=weight, forbidden=list(absent), p=self.n_clusters, **given)
        share = budget.share(_FLEET_SHARE) if sizes.is_fleet else budget
        medoids, labels = np.unique(self._by_auto(instance, None, rng, share), return_inverse=True)
        if sizes.is_fleet:
            medoids, labels = _as_fleet(instance, medoids, labels, sizes, rng, budget)
        self.medoid_indices_, self.labels_ = medoids, labels
        centres = None if self.metric == "precomputed" else rows[medoids]
        self.cluster_centers_ = centres.toarray() if sparse.issparse(centres) else centres  # type: ignore[union-attr]
        distance = instance.distances.between(np.arange(len(labels)), medoids[labels])
        if instance.metric == "squared":
            distance = self._to_centres(rows)[np.arange(len(labels)), labels]
        self.inertia_ = float(weight @ distance)
        if self.metric != "precomputed" and not sizes.is_fleet:
            self.medoid_indices_ = medoids[self._in_order()]

    def _geometry(self, rows: Any) -> dict[str, Any]:
        n, d = rows.shape
        if self.metric == "precomputed":
            if n != d:
                raise ValueError(f"a precomputed X has shape {rows.shape}: it must be square.")
            return {"distances": _precomputed(rows)}
        as_points = not sparse.issparse(rows) and d <= limits.DIMENSIONS.most
        if (
            as_points
            and self.metric == "euclidean"
            and (d <= FEW_DIMENSIONS or n > _MOST_TABLED_ROWS)
        ):
            return {"points": rows}
        if as_points and self.metric == "cosine" and n > _MOST_TABLED_ROWS:
            return {"points": normalize(rows), "metric": "squared"}  # twice the cosine distance
        limits.MATRIX_CELLS.enforce(n * n, f"the table of {self.metric} distances")
        return {"distances": self._between(rows, None)}

    def _between(self, rows: Any, others: Any) -> Floats:
        if self.metric == "euclidean" and not sparse.issparse(rows):  # without lost digits
            return np.asarray(pairwise_distances(rows, others, metric="minkowski"))
        if callable(self.metric) and others is None:  # or half of the table would be mirrored
            others = rows.copy()
        return np.asarray(pairwise_distances(rows, others, metric=self.metric, **self._scale))

    def _to_centres(self, rows: Any) -> Floats:
        if self.metric == "precomputed":
            return _precomputed(rows)[:, self.medoid_indices_]
        return self._between(rows, self.cluster_centers_)


def _scale_of(rows: Any, metric: Any) -> dict[str, Floats]:
    """What a scaled metric learns from the rows that it is fitted on, as SciPy would."""
    if sparse.issparse(rows) or metric not in ("seuclidean", "mahalanobis"):
        return {}
    if metric == "seuclidean":
        return {"V": np.var(rows, axis=0, ddof=1)}
    return {"VI": np.linalg.inv(np.atleast_2d(np.cov(rows.T))).T}


def _precomputed(rows: Any) -> Floats:
    if sparse.issparse(rows):
        raise ValueError("a precomputed X must be dense: a sparse one leaves distances out.")
    check_non_negative(rows, "CapacitatedKMedoids with precomputed distances")
    return np.asarray(rows)


def _as_fleet(
    instance: Instance, medoids: Ints, labels: Ints, sizes: Sizes, rng: np.random.Generator,
    budget: Budget,
) -> tuple[Ints, Ints]:  # fmt: skip
    """Give the largest clusters the largest limits, and let two trade places while that gains."""
    k = len(medoids)
    limit = sizes.capacity if sizes.capacity is not None and sizes.capacity.ndim else sizes.min_load
    assert limit is not None
    by_load = np.argsort(np.bincount(labels, instance.demand.sum(axis=1)))
    medoids = medoids[by_load[np.argsort(np.argsort(limit[:, 0]))]]
    best = _alternate(instance, medoids, sizes)
    pairs = [pair for pair in itertools.combinations(range(k), 2) if np.ptp(limit[list(pair)])]
    for _ in range(_MOST_PASSES):
        before = best[0]
        for a, b in rng.permutation(pairs)[: _EXCHANGES_PER_CLUSTER * k]:
            if not budget.expired():
                medoids = best[1].copy()
                medoids[[a, b]] = medoids[[b, a]]
                best = min(best, _alternate(instance, medoids, sizes), key=lambda each: each[0])
        if best[0] == before:
            break
    return best[1:]


def _alternate(instance: Instance, medoids: Ints, sizes: Sizes) -> tuple[float, Ints, Ints]:
    """Assign the rows and choose the medoids in turn (Maranzana 1964), until that gains nothing."""
    rows, own = np.arange(instance.n_clients), np.eye(len(medoids), dtype=bool)
    best, labels = (np.inf, medoids, rows), None
    while True:
        distance = instance.distances.between(rows[:, None], medoids[None])
        cost = instance.weight[:, None] * distance
        cost[medoids] = np.where(own, cost[medoids], np.inf)
        try:
            labels = assign_within(cost, sizes, labels)
        except ValueError:
            if best[0] < np.inf:  # the new medoids fit worse than the last
                return best
            raise
        if (total := float(cost[rows, labels].sum())) >= best[0] * (1 - 1e-12):
            return best
        best, medoids = (total, medoids, labels), medoids.copy()
        for c, members in enumerate(group_by(labels, len(medoids))):
            near = members[np.argsort(distance[members, c])[:_MOST_CANDIDATES]]
            medoids[c] = near[instance.costs(members[:, None], near[None]).sum(axis=0).argmin()]
