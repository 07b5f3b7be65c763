"""The Gaussian mixture of Caballero-Morales (2021): rank coding, and EM that watches the loads."""

import math
from dataclasses import dataclass

import numpy as np

from mccp.problem.arrays import Floats, Ints, sum_by
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import kernel

# A responsibility below exp(-_NEGLIGIBLE) adds nothing that a float would hold.
_NEGLIGIBLE = 25.0
_CHUNK_OPERATIONS = 40_000_000


@dataclass(frozen=True)
class Fitting:
    threshold: float
    patience: int
    max_em_iterations: int
    covariance_floor: float


def reduce_dispersion(points: Floats) -> Floats:
    """Replace each coordinate by its rank among the distinct values, over the highest rank."""
    ranks = np.column_stack([np.unique(axis, return_inverse=True)[1] + 1 for axis in points.T])
    return ranks / ranks.max(axis=0)


def to_unit_box(points: Floats) -> Floats:
    """Only shift and scale, so that the same starting covariances fit."""
    return (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)


def fit(
    points: Floats, mass: Floats, p: int, fitting: Fitting, budget: Budget, rng: np.random.Generator
) -> Ints:
    """Run EM from a random start; return the hard assignment whose loads varied least."""
    n, d = points.shape
    floor = fitting.covariance_floor * np.eye(d)
    means = rng.uniform(points.min(axis=0), points.max(axis=0), (p, d))
    covariances = rng.uniform(0, 0.1, (p, 1, 1)) * np.eye(d) + floor
    shares = np.full(p, 1 / p)
    best, lowest, stalled = np.zeros(n, np.int64), math.inf, 0
    for _ in range(fitting.max_em_iterations):
        labels, total, first, second = _expect(points, means, covariances, shares, budget)
        loads = np.bincount(labels, mass, p)
        variation = loads.std() / loads.mean()
        stalled += 1
        if variation < lowest and not (budget.expired() and lowest < math.inf):
            best, lowest, stalled = labels, variation, 0
        old = means, covariances, shares
        dead = total < 1e-6
        total[dead] = 1.0
        means, shares = first / total[:, None], total / total.sum()
        covariances = second / total[:, None, None] - means[:, :, None] * means[:, None] + floor
        means[dead] = points[rng.integers(n, size=int(dead.sum()))]
        covariances[dead] = covariances[~dead].mean(axis=0) if not dead.all() else floor
        error = sum(
            np.abs(a - b).sum() for a, b in zip(old, (means, covariances, shares), strict=True)
        )
        if budget.expired() or (error < fitting.threshold and stalled >= fitting.patience):
            break
    return _fill_empty(points, best, p)


def _expect(
    points: Floats, means: Floats, covariances: Floats, shares: Floats, budget: Budget
) -> tuple[Ints, Floats, Floats, Floats]:
    (n, d), p = points.shape, len(means)
    root = np.linalg.cholesky(covariances)
    whitening = np.ascontiguousarray(np.linalg.inv(root))
    height = np.log(shares) - np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
    labels = np.arange(n) % p
    total, first, second = np.zeros(p), np.zeros((p, d)), np.zeros((p, d, d))
    step = max(1, _CHUNK_OPERATIONS // (p * d * d))
    for start in range(0, n, step):
        rows = slice(start, start + step)
        _accumulate(points[rows], means, whitening, height, labels[rows], total, first, second)
        if budget.expired():
            break
    return labels, total, first, second


@kernel
def _accumulate(
    points: Floats, means: Floats, whitening: Floats, height: Floats, labels: Ints,
    total: Floats, first: Floats, second: Floats,
) -> None:  # fmt: skip
    """The E-step, in log space, and the sums that the M-step needs."""
    p, d = means.shape
    score = np.empty(p)
    for i in range(len(points)):
        top = 0
        for c in range(p):
            length = 0.0
            for row in range(d):
                part = 0.0
                for axis in range(row + 1):
                    part += whitening[c, row, axis] * (points[i, axis] - means[c, axis])
                length += part * part
            score[c] = height[c] - 0.5 * length
            if score[c] > score[top]:
                top = c
        labels[i], peak, norm = top, score[top], 0.0
        for c in range(p):
            score[c] = math.exp(score[c] - peak) if score[c] > peak - _NEGLIGIBLE else 0.0
            norm += score[c]
        for c in range(p):
            if score[c] > 0:
                share = score[c] / norm
                total[c] += share
                for row in range(d):
                    first[c, row] += share * points[i, row]
                    for axis in range(d):
                        second[c, row, axis] += share * points[i, row] * points[i, axis]


def _fill_empty(points: Floats, labels: Ints, p: int) -> Ints:
    """A component that won no point takes the outer half of the largest cluster."""
    sizes = np.bincount(labels, minlength=p)
    means = sum_by(labels, points, p) / np.maximum(1, sizes)[:, None]
    for empty in np.flatnonzero(sizes == 0):
        donor = int(sizes.argmax())
        rows = np.flatnonzero(labels == donor)
        offsets = points[rows] - means[donor]
        outermost = offsets[np.einsum("ij,ij->i", offsets, offsets).argmax()]
        given = rows[np.argsort(offsets @ outermost, kind="stable")[len(rows) // 2 :]]
        labels[given], means[empty] = empty, points[given].mean(axis=0)
        sizes[empty], sizes[donor] = len(given), len(rows) - len(given)
    return labels
