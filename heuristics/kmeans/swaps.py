"""Simulated annealing of the centres. A trial moves a few, and the clusters near them settle."""

import math

import numpy as np

from mccp.heuristics.kmeans.lloyd import Partition, Sized, Stopping, cost_of, settle
from mccp.heuristics.kmeans.refining import Refiner, nothing_held, part_of, put_back
from mccp.problem.arrays import Ints
from mccp.runtime.budget import Budget

_FEWEST_CLUSTERS, _MOST_CLUSTERS = 3, 16  # in a trial's region
# In many dimensions a cluster may border on any other, so some trials take a wide region.
_WIDE_SHARE, _WIDE_CLUSTERS = 0.2, 64
_FAR_SHARE = 0.25  # of the trials; they correct how many centres each area has
_SHAKE_SHARE, _EXCHANGE_SHARE = (
    0.3,
    0.4,
)  # all centres move a little; two of unlike size trade places
_START_TEMPERATURE, _END_TEMPERATURE = 0.01, 0.0003  # as a share of a cluster's cost
_FEWEST_BETWEEN = 20  # trials between two iterations on all clusters


class SwapAnnealer:
    def __init__(
        self, sized: Sized, rng: np.random.Generator, shift: float, tolerance: float, halt: Ints
    ) -> None:
        self._sized, self._rng, self._shift, self._halt = sized, rng, shift, halt
        self._unlike = bool(np.ptp(sized.most) or np.ptp(sized.least))
        self.refiner, self.trials = Refiner(rng, 1, halt, tolerance), 0

    def cool(self, start: Partition, budget: Budget) -> tuple[float, Partition]:
        """The best partition of one cooling, with its cost."""
        sized, partition, p = self._sized, start.copy(), len(start.price)
        lowest = cost = cost_of(sized, partition)
        best, done, changed = start, 0, False
        while (progress := budget.progress(done)) < 1:
            share = _START_TEMPERATURE * (_END_TEMPERATURE / _START_TEMPERATURE) ** progress
            change = self._trial(partition, share * cost / p)
            cost, done, changed = cost + change, done + 1, changed or change != 0
            if changed and (done % max(p, _FEWEST_BETWEEN) == 0 or budget.progress(done) >= 1):
                self.refiner.converge(sized, partition, self._shift)
                cost, changed = cost_of(sized, partition), False
            if cost < lowest * (1 - 1e-12):
                lowest, best = cost, partition.copy()
        self.trials += done
        return lowest, best

    def _around(self, partition: Partition, c: int, count: int) -> Ints:
        gap = ((partition.centres - partition.centres[c]) ** 2).sum(axis=1)
        gap[c] = -1
        return np.argsort(gap * self._rng.uniform(1, 2, len(gap)))[:count]

    def _trial(self, partition: Partition, temperature: float) -> float:
        """The change of cost, which is 0 if the trial was undone."""
        rng, p = self._rng, len(partition.price)
        size = round(_FEWEST_CLUSTERS * (_MOST_CLUSTERS / _FEWEST_CLUSTERS) ** rng.random())
        size = _WIDE_CLUSTERS if rng.random() < _WIDE_SHARE else size
        host, mover = rng.integers(p, size=2)
        clusters = self._around(partition, host, size)
        if rng.random() < _FAR_SHARE:
            half = 1 + size // 2
            clusters = np.union1d(clusters[:half], self._around(partition, mover, half))
        else:
            mover = clusters[rng.integers(len(clusters))]
        inside = np.zeros(p, dtype=bool)
        inside[clusters] = True
        clusters, rows = np.flatnonzero(inside), np.flatnonzero(inside[partition.label])
        sized, part = part_of(self._sized, partition, clusters, rows)
        before = cost_of(sized, part)
        self._perturb(sized, part, *np.searchsorted(clusters, [host, mover]))
        stopping = Stopping(self._shift, before + temperature * rng.exponential())
        after, _ = settle(sized, nothing_held(part), part, stopping, self._halt)
        if after < stopping.ceiling and abs(after - before) > 1e-9 * before:
            after = cost_of(sized, part)  # a product of far-off points has lost digits
            if (sized.least == sized.most).all():  # then only the prices' differences are settled
                part.price[:] += partition.price[clusters].mean() - part.price.mean()
            put_back(part, partition, clusters, rows)
            return after - before
        return 0.0

    def _perturb(self, sized: Sized, part: Partition, host: int, mover: int) -> None:
        rng, (centres, price, label) = self._rng, part
        if self._unlike and host != mover and rng.random() < _EXCHANGE_SHARE:
            centres[[host, mover]] = centres[[mover, host]]
        elif host == mover or rng.random() < _SHAKE_SHARE:
            rows = rng.integers(len(label), size=len(centres))
            centres += math.sqrt(rng.random()) * (sized.points[rows] - centres[label[rows]])
        else:
            # In many dimensions a point is far from all others, so the host is split towards it.
            way = sized.points[rng.choice(np.flatnonzero(label == host))] - centres[host]
            way *= rng.uniform(0.1, 1)
            centres[mover], price[mover] = centres[host] + way, price[host]
            centres[host] -= way * (rng.random() < 0.5)
