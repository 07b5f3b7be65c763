"""K-means with limits on the clusters' sizes."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.metrics import euclidean_distances
from sklearn.utils import check_array
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.extmath import randomized_svd

from mccp.estimators.base import Capacitated
from mccp.estimators.sizes import Sizes, assign_within, ensure_possible
from mccp.heuristics.kmeans.instances import is_kmeans, sized_of
from mccp.heuristics.kmeans.search import SEEDINGS, TOLERANCE, KMeansSearch, Seeding
from mccp.problem import limits
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.solution import evaluate
from mccp.runtime.budget import Budget

_STARTS = 10
# Wider data, or sparse data that would fill in to more, is searched along its main axes.
_MOST_FILLED_IN, _MAIN_AXES = 20_000_000, 100
_MOST_CLOSING_ITERATIONS = 50
_START_SHARE = 0.3  # of a time limit, where `auto` goes on from k-means


class CapacitatedKMeans(Capacitated):
    """K-means in which each cluster's size lies between `size_min` and `size_max`.

    Parameters
    ----------
    n_clusters
        The number of clusters.
    size_min, size_max
        One number, or one for each cluster.
    init, n_init
        "k-means++", "random", an array of centres, or a function of (X, n_clusters, random_state);
        and the number of such starts. The best is then improved by moves of whole centres.
    max_iter, time_limit
        Search for this many steps, or seconds. Without either, it ends when it has converged.
    tol
        It has converged once the centres' squared moves are this share of the mean variance.
    verbose, random_state
        As in scikit-learn.
    copy_x
        X is never changed, whatever this says.
    n_jobs
        Threads; -1 for all cores, and -2 for all but one.

    Attributes
    ----------
    labels_, cluster_centers_, inertia_, n_iter_
        As in scikit-learn's `KMeans`.

    Raises
    ------
    ValueError
        From `fit`, if an argument is wrong, or no clustering keeps the sizes and the links.

    Notes
    -----
    Data of over 2,000 columns, or too sparse to fill in, is searched along its 100 main axes, and
    then finished in full. Unlike in k-means-constrained, `predict` ignores the sizes by default,
    and `max_iter` does not count Lloyd's iterations.

    Examples
    --------
    >>> model = CapacitatedKMeans(2, size_max=2, random_state=0).fit([[0], [1], [2], [9]])
    >>> sorted(model.cluster_centers_.ravel().tolist())
    [0.5, 5.5]
    """

    _power = 2
    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **Capacitated._parameter_constraints,
        "init": [StrOptions(set(SEEDINGS)), callable, "array-like"],
        "n_init": [StrOptions({"auto"}), Interval(Integral, 1, None, closed="left")],
        "copy_x": ["boolean"],
    }

    def __init__(
        self,
        n_clusters: int = 8,
        size_min: ArrayLike | None = None,
        size_max: ArrayLike | None = None,
        *,
        init: str | ArrayLike | Callable[..., ArrayLike] = "k-means++",
        n_init: int | str = "auto",
        max_iter: int | None = None,
        time_limit: float | None = None,
        tol: float = TOLERANCE,
        verbose: bool | int = False,
        random_state: int | np.random.RandomState | None = None,
        copy_x: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters, self.size_min, self.size_max = n_clusters, size_min, size_max
        self.init: Any = init
        self.n_init, self.tol, self.copy_x = n_init, tol, copy_x
        self.max_iter, self.time_limit, self.verbose = max_iter, time_limit, verbose
        self.random_state, self.n_jobs = random_state, n_jobs

    def _fit(
        self, rows: Any, weight: Floats, sizes: Sizes, rng: np.random.Generator, budget: Budget
    ) -> None:
        axes = self._main_axes(rows, rng)
        points = rows if axes is None else rows @ axes
        points = points.toarray() if sparse.issparse(points) else points
        instance = Instance(
            problem="cccp",
            metric="squared",
            points=points,
            weight=weight,
            p=self.n_clusters,
            **sizes.arguments(len(weight)),
        )
        ensure_possible(instance)
        seedings = self._seedings(rows, axes, points.mean(axis=0))
        labels, is_done = self._by_kmeans(instance, seedings, rng, budget)
        if not is_done:
            # `auto` mends a start that breaks the sizes slowly, and makes as good a one itself.
            kept = evaluate(instance, labels).feasible or not isinstance(self.init, str)
            labels = self._by_auto(instance, labels if kept else None, rng, budget)
        self._take(rows, weight, labels)
        if axes is not None:
            self._close(rows, weight, sizes, budget)
        if isinstance(self.init, str) and not sizes.is_fleet:
            self._in_order()

    def _by_kmeans(
        self, instance: Instance, seedings: list[Seeding], rng: np.random.Generator, budget: Budget
    ) -> tuple[Ints, bool]:
        """The labels, and whether they are final. Only `auto` knows demands and links."""
        search = KMeansSearch(sized_of(instance), rng, self._threads, lambda _: None, self.tol)
        alone = is_kmeans(instance) and not instance.has_links and not self._is_limited
        share = budget.share(1.0 if alone else _START_SHARE)
        search.run_until_converged(seedings, share, self.max_iter)
        assert search.best is not None
        self.n_iter_ += search.iterations + search.trials
        self._say(f"{len(seedings)} starts and {search.trials} moves of centres.")
        labels = search.best.label
        return labels, alone and evaluate(instance, labels).feasible

    def _main_axes(self, rows: Any, rng: np.random.Generator) -> Floats | None:
        n, d = rows.shape
        too_large = sparse.issparse(rows) and n * d > _MOST_FILLED_IN and d > _MAIN_AXES
        if not (too_large or d > limits.DIMENSIONS.most):
            return None
        seed = int(rng.integers(2**31))
        return np.asarray(randomized_svd(rows, _MAIN_AXES, random_state=seed)[2].T)

    def _seedings(self, rows: Any, axes: Floats | None, middle: Floats) -> list[Seeding]:
        count = _STARTS if isinstance(self.n_init, str) else self.n_init
        if isinstance(self.init, str):
            return [SEEDINGS[self.init]] * count

        def given(_: object, rng: np.random.Generator) -> Floats:
            centres = self.init
            if callable(centres):
                state = np.random.RandomState(rng.integers(2**31))
                centres = centres(rows, self.n_clusters, random_state=state)
            centres = check_array(centres, dtype=np.float64, input_name="init")
            if centres.shape != (shape := (self.n_clusters, rows.shape[1])):
                raise ValueError(f"init has shape {centres.shape}; expected {shape}.")
            return np.ascontiguousarray((centres if axes is None else centres @ axes) - middle)

        return [given] * (count if callable(self.init) else 1)

    def _take(self, rows: Any, weight: Floats, labels: Ints) -> None:
        n, k = len(labels), self.n_clusters
        share = weight + (np.bincount(labels, weight, k) == 0)[labels]
        share /= np.bincount(labels, share, k)[labels]
        centres = sparse.csr_array((share, (labels, np.arange(n))), (k, n)) @ rows
        self.labels_ = labels
        self.cluster_centers_ = centres.toarray() if sparse.issparse(centres) else centres
        if sparse.issparse(rows):
            squared = self._to_centres(rows)[np.arange(n), labels] ** 2
        else:
            offset = self.cluster_centers_[labels]
            offset -= rows
            squared = np.einsum("ij,ij->i", offset, offset)
        self.inertia_ = float(weight @ squared)

    def _close(self, rows: Any, weight: Floats, sizes: Sizes, budget: Budget) -> None:
        """Finish by Lloyd's iteration on the true costs, as the search saw only the main axes."""
        before = math.inf
        for _ in range(_MOST_CLOSING_ITERATIONS):
            if self.inertia_ >= before * (1 - self.tol) or budget.expired():
                return
            cost = weight[:, None] * self._to_centres(rows) ** 2
            before, labels = self.inertia_, assign_within(cost / cost.max(), sizes, self.labels_)
            if len(np.unique(labels)) == self.n_clusters:
                self._take(rows, weight, labels)
                self.n_iter_ += 1

    def _to_centres(self, rows: Any) -> Floats:
        # Products of points far from the origin would lose their digits.
        middle = 0 if sparse.issparse(rows) else self.cluster_centers_.mean(axis=0)
        return np.asarray(euclidean_distances(rows - middle, self.cluster_centers_ - middle))
