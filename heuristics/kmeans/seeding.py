"""First centres, and a first assignment that keeps the limits."""

import math

import numpy as np

from mccp.heuristics.kmeans.lloyd import Partition, Sized
from mccp.heuristics.layouts.layout import bisect
from mccp.problem.arrays import Floats, Ints, sum_by


def spread_centres(sized: Sized, rng: np.random.Generator) -> Floats:
    """Greedy k-means++ (Arthur and Vassilvitskii 2007)."""
    points, weight, p = sized.points, sized.weight, len(sized.most)
    length = np.einsum("ij,ij->i", points, points)
    nearest, chosen = np.full(len(points), np.inf), []
    for number in range(p):
        running = np.cumsum(weight * nearest if number else weight)
        draws = rng.random(2 + int(math.log(p)) if number else 1) * running[-1]
        rows = np.minimum(np.searchsorted(running, draws), len(points) - 1)
        squared = length[rows, None] + length - 2 * points[rows] @ points.T
        squared = np.clip(squared, 0, nearest)
        best = int((squared @ weight).argmin())
        nearest = squared[best]
        chosen.append(rows[best])
    return points[chosen]


def random_centres(sized: Sized, rng: np.random.Generator) -> Floats:
    return sized.points[rng.choice(len(sized.points), len(sized.most), replace=False)]


def quotas(least: Ints, most: Ints, total: int) -> Ints:
    """Counts within the limits that add up to `total`, each as far from its least as the others."""
    room = np.cumsum(np.minimum(most, total) - least)
    extra = room * (total - int(least.sum())) // max(1, int(room[-1]))
    return least + np.diff(extra, prepend=0)


def by_cuts(sized: Sized, rng: np.random.Generator) -> Partition:
    """Compact groups by straight cuts, with the quotas as their sizes."""
    n, p = len(sized.points), len(sized.most)
    order = np.argsort(bisect(sized.points, np.ones(n), p, rng), kind="stable")
    label = np.empty(n, np.int64)
    label[order] = np.repeat(np.arange(p), quotas(sized.least, sized.most, n))
    return partition_of(sized, label)


def partition_of(sized: Sized, label: Ints) -> Partition:
    p = len(sized.most)
    weight = sized.weight + (np.bincount(label, sized.weight, p) == 0)[label]
    total = np.maximum(np.bincount(label, weight, p), 1e-300)
    centres = sum_by(label, sized.points, p, weight) / total[:, None]
    return Partition(centres, np.zeros(p), label.copy())
