"""Lloyd's iteration at any size: on groups of clusters, and on the points near their borders."""

import math

import numpy as np

from mccp.heuristics.kmeans.lloyd import Partition, Sized, Stopping, Sums, margins, settle
from mccp.heuristics.layouts.layout import bisect, jittered, subproblem_members
from mccp.problem.arrays import Floats, Ints, sum_by
from mccp.runtime.threads import Threads

MOST_CLUSTERS = 256  # in one assignment, whose paths take the square of this
_MOST_PAIRS = 400_000  # with more, and large clusters, most points are far from every border
_FEWEST_POINTS = 250  # per cluster, for that
_BORDER_SHARE, _BORDER_ITERATIONS = 0.12, 12  # by then the borders have moved on
_WIDE_SHARE = 0.4  # a first assignment of so many need not be exact
_GAIN_PER_TOLERANCE = 0.1  # a pass over all points that gains less than that share is the last
_CHUNK_PAIRS = 100_000  # they stay in the cache
_MOST_PASSES, _MOST_GROUPINGS = 300, 12


def nothing_held(partition: Partition) -> Sums:
    return Sums(np.zeros_like(partition.centres), np.zeros(len(partition.price)))


def part_of(
    sized: Sized, partition: Partition, clusters: Ints, rows: Ints
) -> tuple[Sized, Partition]:
    """Some clusters, in rising order, with the rows of their points."""
    limits = sized.least[clusters], sized.most[clusters], sized.reach
    label = np.searchsorted(clusters, partition.label[rows])
    return (
        Sized(sized.points[rows], sized.weight[rows], *limits),
        Partition(partition.centres[clusters], partition.price[clusters], label),
    )


def put_back(part: Partition, partition: Partition, clusters: Ints, rows: Ints) -> None:
    partition.centres[clusters], partition.price[clusters] = part.centres, part.price
    partition.label[rows] = clusters[part.label]


def _keeps_limits(sized: Sized, label: Ints) -> bool:
    sizes = np.bincount(label, minlength=len(sized.most))
    return bool(((sized.least <= sizes) & (sizes <= sized.most)).all())


class Refiner:
    """It changes a partition in place, and only ever to one that keeps the limits."""

    def __init__(
        self, rng: np.random.Generator, threads: int, halt: Ints, tolerance: float
    ) -> None:
        self._rng, self._threads, self._halt = rng, Threads(threads), halt
        self._least_gain = _GAIN_PER_TOLERANCE * tolerance
        self.iterations = 0

    def converge(self, sized: Sized, partition: Partition, shift: float) -> bool:
        """Labels that keep the limits are the start, and otherwise the centres and prices.

        False if it found no assignment in time. With many clusters it needs one to start.
        """
        p = len(partition.price)
        if p <= MOST_CLUSTERS:
            return self._converge_group(sized, partition, shift)
        for _ in range(_MOST_GROUPINGS):
            before, mass = partition.centres.copy(), jittered(np.ones(p), self._rng)
            group = bisect(before, mass, math.ceil(2 * p / MOST_CLUSTERS), self._rng)
            for clusters, rows in subproblem_members(group, partition.label):
                if self._halt[0]:
                    return True
                points, part = part_of(sized, partition, clusters, rows)
                self._converge_group(points, part, shift * len(clusters) / p)
                put_back(part, partition, clusters, rows)
            if ((partition.centres - before) ** 2).sum() <= shift:
                break
        return True

    def _converge_group(self, sized: Sized, partition: Partition, shift: float) -> bool:
        n, p = len(sized.points), len(partition.price)
        if n * p <= _MOST_PAIRS or n < _FEWEST_POINTS * p:
            held = nothing_held(partition)
            cost, done = settle(sized, held, partition, Stopping(shift), self._halt)
            self.iterations += done
            return cost < math.inf
        if not _keeps_limits(sized, partition.label) and not self._assign(sized, partition):
            return False
        cost = math.inf
        for _ in range(_MOST_PASSES if shift < math.inf else 0):
            before, (cost, margin) = cost, self._margins(sized, partition, choosing=False)
            if before - cost <= self._least_gain * cost or self._halt[0]:
                break
            stopping = Stopping(shift, iterations=_BORDER_ITERATIONS)
            self._settle_borders(sized, partition, margin, _BORDER_SHARE, stopping)
        return True

    def _assign(self, sized: Sized, partition: Partition) -> bool:
        """A first assignment, which is exact once the prices change by less than the margins."""
        chosen, share = partition.copy(), _BORDER_SHARE
        margin, found = self._margins(sized, chosen, choosing=True)[1], False
        while share < 2 and not self._halt[0]:
            tried = chosen.copy()
            if self._settle_borders(sized, tried, margin, share, Stopping(math.inf, iterations=1)):
                put_back(tried, partition, np.arange(len(tried.price)), np.arange(len(margin)))
                found = True
                if share >= _WIDE_SHARE or np.ptp(tried.price - chosen.price) <= np.quantile(
                    margin, share
                ):
                    break
            share *= 2
        return found

    def _margins(self, sized: Sized, partition: Partition, choosing: bool) -> tuple[float, Floats]:
        margin, step = np.zeros(len(sized.points)), 1 + _CHUNK_PAIRS // len(partition.price)

        def work(start: int) -> float:
            at = slice(start, start + step)
            points = sized._replace(points=sized.points[at], weight=sized.weight[at])
            part = partition._replace(label=partition.label[at])
            return 0.0 if self._halt[0] else margins(points, part, margin[at], choosing)

        return sum(self._threads.map(work, range(0, len(margin), step))), margin

    def _settle_borders(
        self, sized: Sized, partition: Partition, margin: Floats, share: float, stopping: Stopping
    ) -> bool:
        """Iterate on the `share` of the points with the least margin, and hold the others."""
        if self._halt[0]:
            return False
        p, count = len(partition.price), min(len(margin), math.ceil(share * len(margin)))
        rows, clusters = np.sort(np.argpartition(margin, count - 1)[:count]), np.arange(p)
        border, part = part_of(sized, partition, clusters, rows)
        weight = sized.weight.copy()
        weight[rows] = 0
        held = Sums(
            sum_by(partition.label, sized.points, p, weight),
            np.bincount(partition.label, weight, p).astype(float),
        )
        counts = np.bincount(partition.label, minlength=p) - np.bincount(part.label, minlength=p)
        border = border._replace(
            least=np.maximum(0, sized.least - counts), most=sized.most - counts
        )
        cost, done = settle(border, held, part, stopping, self._halt)
        self.iterations += done
        if cost < math.inf:
            put_back(part, partition, clusters, rows)
        return cost < math.inf
