"""What the two estimators share."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, validate_data

from mccp.estimators.sizes import Sizes, assign_within, assignment_of, links_of, sizes_of
from mccp.methods.entry.request import Request, available_cores
from mccp.methods.entry.solving import solve
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget

# Without a limit, `auto` runs in rounds that double in length, until one gains too little.
_FIRST_STEPS_PER_CLUSTER, _FEWEST_STEPS, _MOST_ROUNDS = 30, 400, 4
_LEAST_SECONDS = 0.01


class Capacitated(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):
    n_clusters: int
    size_min: Any
    size_max: Any
    max_iter: int | None
    time_limit: float | None
    tol: float
    verbose: bool | int
    random_state: Any
    n_jobs: int | None
    _power: ClassVar[int]  # of a distance in the cost
    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_clusters": [Interval(Integral, 1, None, closed="left")],
        "size_min": [Interval(Real, 0, None, closed="left"), "array-like", None],
        "size_max": [Interval(Real, 0, None, closed="neither"), "array-like", None],
        "max_iter": [Interval(Integral, 1, None, closed="left"), None],
        "time_limit": [Interval(Real, 0, None, closed="neither"), None],
        "tol": [Interval(Real, 0, None, closed="left")],
        "verbose": ["verbose"],
        "random_state": ["random_state"],
        "n_jobs": [Integral, None],
    }

    def fit(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None, *,
        demand: ArrayLike | None = None, must_link: ArrayLike | None = None,
        cannot_link: ArrayLike | None = None,
    ) -> Self:  # fmt: skip
        """Cluster the rows of X.

        Parameters
        ----------
        X, y
            The data, dense or sparse. `y` is ignored.
        sample_weight
            A factor on each row's cost, and its weight in the mean. It adds no size.
        demand
            What each row adds to its cluster's size; 1 by default.
        must_link, cannot_link
            Pairs of rows that share a cluster, and that do not. They do not bind `predict`.

        Returns
        -------
        self
        """
        self._validate_params()
        rows = validate_data(self, X, dtype=np.float64, accept_sparse="csr")
        if rows.shape[0] < self.n_clusters:
            raise ValueError(
                f"n_samples={rows.shape[0]} should be >= n_clusters={self.n_clusters}."
            )
        weight = _check_sample_weight(
            sample_weight, rows, dtype=np.float64, ensure_non_negative=True
        )
        sizes = sizes_of(demand, self.size_min, self.size_max, self.n_clusters)
        sizes = sizes._replace(links=links_of(must_link, cannot_link, rows.shape[0]))
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        self.n_iter_, self._n_features_out = 0, self.n_clusters
        self._fit(rows, np.array(weight), sizes, rng, Budget(self.time_limit or math.inf))
        self.n_iter_ = max(1, self.n_iter_)
        self._say(f"Done, with inertia {self.inertia_:.10g}.")
        return self

    def fit_predict(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        **more: ArrayLike | None,
    ) -> Ints:
        """Fit as `fit` does, and return the labels."""
        return self.fit(X, y, sample_weight, **more).labels_

    def fit_transform(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        **more: ArrayLike | None,
    ) -> Floats:
        """Fit as `fit` does, and return the distance from each row to each centre."""
        return self.fit(X, y, sample_weight, **more)._transform(X)

    def predict(
        self, X: ArrayLike, size_min: ArrayLike | str | None = None,
        size_max: ArrayLike | str | None = None, demand: ArrayLike | None = None,
    ) -> Ints:  # fmt: skip
        """Return each row's nearest centre, or the cheapest assignment within the given sizes.

        A size of "init" is the estimator's own.
        """
        distance = self._transform(X)
        if size_min is None and size_max is None:
            return np.asarray(distance.argmin(axis=1))
        size_min = self.size_min if isinstance(size_min, str) and size_min == "init" else size_min
        size_max = self.size_max if isinstance(size_max, str) and size_max == "init" else size_max
        sizes = sizes_of(demand, size_min, size_max, distance.shape[1])
        return assign_within(distance**self._power, sizes)

    def transform(self, X: ArrayLike) -> Floats:
        """Return the distance from each row to each centre."""
        return self._transform(X)

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return minus the inertia of X, with each row at its nearest centre."""
        distance = self._transform(X)
        weight = _check_sample_weight(sample_weight, distance, dtype=np.float64)
        return -float(weight @ distance.min(axis=1) ** self._power)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, accept_sparse="csr", reset=False)
        return self._to_centres(rows)

    def _fit(
        self, rows: Any, weight: Floats, sizes: Sizes, rng: np.random.Generator, budget: Budget
    ) -> None:
        """Set `labels_`, `inertia_` and the centres."""
        self.inertia_: float
        raise NotImplementedError

    def _to_centres(self, rows: Any) -> Floats:
        raise NotImplementedError

    @property
    def _threads(self) -> int:
        """The threads for `n_jobs`. As in scikit-learn, -1 is all cores and -2 all but one."""
        jobs = self.n_jobs or 1
        if jobs < 0:
            jobs = max(1, min(Request().thread_count(), available_cores() + 1 + jobs))
        return Request(threads=jobs).thread_count()

    @property
    def _is_limited(self) -> bool:
        return self.max_iter is not None or self.time_limit is not None

    def _in_order(self) -> Ints:
        """Number the clusters by their centres, so that the order of the rows does not matter."""
        order = np.lexsort(self.cluster_centers_.T[::-1])
        self.cluster_centers_: Any = self.cluster_centers_[order]
        self.labels_: Ints = np.argsort(order)[self.labels_]
        return order

    def _say(self, message: str) -> None:
        if self.verbose:
            print(message)

    def _by_auto(
        self, instance: Instance, start: Ints | None, rng: np.random.Generator, budget: Budget
    ) -> Ints:
        """Labels from `auto`: one run within the user's limits, or rounds until they converge."""
        steps = max(_FEWEST_STEPS, _FIRST_STEPS_PER_CLUSTER * self.n_clusters)
        seconds, cost = self.time_limit and max(_LEAST_SECONDS, budget.remaining()), math.inf
        for number in range(1 if self._is_limited else _MOST_ROUNDS):
            result = solve(
                instance,
                time_limit=seconds,
                max_iterations=self.max_iter if self._is_limited else steps << number,
                seed=int(rng.integers(2**31)),
                threads=self._threads,
                warm_start=start,
                prove=False,
            )
            self.n_iter_ += result.details.get("iterations", 1)
            if result.interrupted or result.status == "infeasible":
                break
            if result.objective is not None:
                self._say(f"Round {number + 1}, inertia {result.objective:.10g}.")
                if result.objective >= cost * (1 - self.tol) or result.status == "optimal":
                    break
                start, cost = assignment_of(instance, result), result.objective
        return assignment_of(instance, result)
