"""Several starts, then coolings of growing length. A large instance is first searched on a sample.

Each thread anneals a partition of its own, and all take up the best between coolings.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from mccp.heuristics.kmeans.lloyd import Partition, Sized, Stopping, cost_of, settle
from mccp.heuristics.kmeans.refining import MOST_CLUSTERS, Refiner, nothing_held
from mccp.heuristics.kmeans.seeding import by_cuts, partition_of, random_centres, spread_centres
from mccp.heuristics.kmeans.swaps import SwapAnnealer
from mccp.problem.arrays import Floats, Ints
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads, one_blas_thread

Seeding = Callable[[Sized, np.random.Generator], Floats]
SEEDINGS: dict[str, Seeding] = {"k-means++": spread_centres, "random": random_centres}
# The sample shows each cluster's shape with this many points, and each later one is so much larger.
_SAMPLED_PER_CLUSTER, _LEAST_SAMPLED, _SAMPLE_GROWTH = 120, 4000, 8
_STARTS, _START_SHARE, _SAMPLE_SHARE = 6, 0.15, 0.4  # shares of the time
_FIRST_TRIALS, _FULL_TRIALS, _LEAST_TRIALS = 4, 256, 40  # per cluster; in all
_ROOM_TO_DOUBLE = 3  # a cooling is stretched to the end unless the next one fits too
_MOST_COOLINGS, _MOST_UNSAMPLED = 4, 50_000  # where the search ends by itself
TOLERANCE = 1e-4  # of the centres' squared moves, as a share of the mean variance


class KMeansSearch:
    """`report` hears of each better assignment of all the points."""

    def __init__(
        self, sized: Sized, rng: np.random.Generator, threads: int,
        report: Callable[[Ints], object], tolerance: float = TOLERANCE,
    ) -> None:  # fmt: skip
        self._sized, self._rng, self._report = sized, rng, report
        self._threads, self._halt = Threads(threads), np.zeros(1, np.int64)
        self._refiner, self._tolerance = Refiner(rng, threads, self._halt, tolerance), tolerance
        n, p = len(sized.points), len(sized.most)
        count = max(_LEAST_SAMPLED, _SAMPLED_PER_CLUSTER * p)
        self._sample = self._sampled(count) if n > 2 * count and p <= MOST_CLUSTERS else sized
        self._shift = tolerance * float(self._sample.points.var(axis=0).mean())
        self.best: Partition | None = None
        self.cost, self.trials = math.inf, 0

    @property
    def iterations(self) -> int:
        return self._refiner.iterations

    def run(self, budget: Budget, start: Ints | None = None) -> None:
        """Until the budget ends. Its iterations are trials."""
        sized = self._sized
        if start is not None:
            self._keep(partition_of(sized, start))
        with self._working(budget):
            seedings = list(SEEDINGS.values()) * (_STARTS // len(SEEDINGS))
            partition = self._best_start(seedings, budget.share(_START_SHARE))
            if self._sample is not sized:
                # An early answer, whose making also shows how long the last step takes.
                self._on_all_points(partition, rough=True)
                *_, partition = (
                    partition,
                    *self._coolings(self._sample, partition, budget.share(_SAMPLE_SHARE)),
                )
            self._on_all_points(partition)
            left = budget.iterations and budget.iterations - self.trials
            rest = budget.share(1.0) if left is None else budget.limited_to(left)
            if self.best is not None and (left is None or left > 0):
                for better in self._coolings(sized, self.best, rest, exact=True):
                    self._keep(better)

    def run_until_converged(
        self, seedings: list[Seeding], budget: Budget, most_trials: int | None = None
    ) -> None:
        """A start from each seeding, and short coolings for as long as they gain."""
        with self._working(budget):
            starting = Budget(_SAMPLE_SHARE * budget.remaining(), stop=budget.stop)
            partition = self._best_start(seedings, starting)
            partition = self._cool_until_stalled(self._sample, partition, budget, most_trials)
            self._on_all_points(partition)
            # A sample misjudges near ties, which matters where trials on all points are affordable.
            affordable = len(partition.label) < len(self._sized.points) <= _MOST_UNSAMPLED
            if affordable and self.best is not None:
                self._keep(self._cool_until_stalled(self._sized, self.best, budget, most_trials))

    def _cool_until_stalled(
        self, sized: Sized, partition: Partition, budget: Budget, most_trials: int | None
    ) -> Partition:
        cost = cost_of(sized, partition)
        trials = max(_LEAST_TRIALS, _FIRST_TRIALS * len(partition.price))
        searching = Budget(_SAMPLE_SHARE * budget.remaining(), stop=budget.stop)
        for _ in range(_MOST_COOLINGS if sized is self._sample else _MOST_COOLINGS // 2):
            left = trials if most_trials is None else min(trials, most_trials - self.trials)
            if left <= 0:
                break
            before, share = cost, searching.limited_to(left)
            cost, partition = self._cool(sized, partition, share, self._shift)
            if cost >= before * (1 - self._tolerance):
                break
        return partition

    @contextmanager
    def _working(self, budget: Budget) -> Iterator[None]:
        with budget.alarm(self._halt), one_blas_thread():
            yield
        if self.best is None:
            self._keep(by_cuts(self._sized, self._rng))

    def _sampled(self, count: int) -> Sized:
        points, weight, least, most, reach = self._sized
        rows, share = np.sort(self._rng.choice(len(points), count, False)), count / len(points)
        least, most = np.maximum(1, np.floor(least * share)), np.ceil(most * share)
        spare = len(most) * (least.sum() > count)  # rounding up to 1 has taken too many
        least = np.maximum(1, least - spare).astype(np.int64)
        return Sized(points[rows], weight[rows], least, most.astype(np.int64), reach)

    def _best_start(self, seedings: list[Seeding], budget: Budget) -> Partition:
        sample, cuts = self._sample, by_cuts(self._sample, self._rng)
        if sample is self._sized:
            self._keep(cuts.copy())
        if len(cuts.price) > MOST_CLUSTERS:
            return cuts

        def start(job: tuple[int, np.random.Generator]) -> tuple[float, Partition]:
            number, rng = job
            if number and budget.expired():
                return math.inf, cuts
            partition = Partition(
                np.array(seedings[number](sample, rng)), 0 * cuts.price, 0 * cuts.label
            )
            if not Refiner(rng, 1, self._halt, self._tolerance).converge(
                sample, partition, self._shift
            ):
                partition = cuts
            return cost_of(sample, partition), partition

        starts = self._threads.map(start, enumerate(self._rng.spawn(len(seedings))))
        return min(starts, key=lambda each: each[0])[1]

    def _on_all_points(self, partition: Partition, rough: bool = False) -> None:
        """Carry centres and prices over to ever larger samples. `rough` only assigns."""
        n, count = len(self._sized.points), len(partition.label)
        if count < n:  # trials leave prices that agree only within their regions
            partition = partition.copy()
            settle(self._sample, nothing_held(partition), partition, Stopping(math.inf), self._halt)
        while True:
            count = n if 2 * _SAMPLE_GROWTH * count > n else _SAMPLE_GROWTH * count
            sized = self._sized if count == n else self._sampled(count)
            label = partition.label if count == len(partition.label) else np.zeros(count, np.int64)
            partition = partition._replace(label=label).copy()
            if not self._refiner.converge(sized, partition, math.inf if rough else self._shift):
                return
            if count == n:
                return self._keep(partition)

    def _keep(self, partition: Partition) -> None:
        cost = cost_of(self._sized, partition)
        if cost <= self.cost * (1 + 1e-12):
            self.best, self.cost = partition, cost
            self._report(partition.label)

    def _cool(
        self, sized: Sized, start: Partition, budget: Budget, shift: float
    ) -> tuple[float, Partition]:
        rngs = self._rng.spawn(self._threads.count)
        annealers = [SwapAnnealer(sized, rng, shift, self._tolerance, self._halt) for rng in rngs]
        ends = self._threads.map(lambda annealer: annealer.cool(start, budget), annealers)
        self.trials += annealers[0].trials
        return min(ends, key=lambda each: each[0])

    def _coolings(
        self, sized: Sized, best: Partition, budget: Budget, exact: bool = False
    ) -> Iterator[Partition]:
        """The best so far after each cooling. With `exact`, each iteration runs to its end."""
        p, began = len(best.price), self.trials
        trials = max(_LEAST_TRIALS, _FIRST_TRIALS * p)
        while p > 1 and (progress := budget.progress(done := self.trials - began)) < 1:
            last = _ROOM_TO_DOUBLE * trials * progress > (1 - progress) * done
            if budget.iterations is not None:
                left = budget.iterations - done
                share = budget.limited_to(left if last else min(left, trials))
            else:
                share = replace(budget.share(1.0), enough=math.inf if last else trials)
            _, best = self._cool(sized, best, share, 0.0 if exact else self._shift)
            yield best
            trials = min(2 * trials, _FULL_TRIALS * p)
