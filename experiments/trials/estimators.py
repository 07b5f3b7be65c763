"""Default fits of `CapacitatedKMeans`, exactly balanced, beside those of k-means-constrained."""

import sys
import time
from typing import Any

import numpy as np
from common import conclude, measured
from sklearn.datasets import load_digits

from mccp.estimators import CapacitatedKMeans


def blobs(n: int) -> np.ndarray:
    """Forty groups that overlap, so that no k matches them."""
    rng = np.random.default_rng(0)
    points = rng.normal(size=(40, 50))[rng.integers(40, size=n)]
    for part in np.array_split(points, 20):
        part += rng.normal(size=part.shape)
    return points


def fit(kind: Any, points: np.ndarray, k: int) -> tuple[float, float]:
    """The inertia, recomputed from the labels, and the seconds."""
    n, began = len(points), time.perf_counter()
    labels = kind(k, n // k, -(-n // k), random_state=0).fit(points).labels_
    seconds = time.perf_counter() - began
    assert np.ptp(np.bincount(labels, minlength=k)) <= 1
    return sum(
        points[labels == c].var(axis=0).sum() * (labels == c).sum() for c in range(k)
    ), seconds


def row(name: str, ours: tuple[float, float], met: bool, **more: float) -> dict[str, Any]:
    empty = dict.fromkeys(("its_inertia", "its_seconds", "megabytes"))
    line = {"data": name, "inertia": round(ours[0], 2), "seconds": round(ours[1], 2), **empty}
    line |= {key: round(value, 2) for key, value in more.items()} | {"met": met}
    print(line, flush=True)
    return line


def beside_peer(name: str, points: np.ndarray, k: int, sooner: float) -> dict[str, Any]:
    from k_means_constrained import KMeansConstrained

    ours, (inertia, seconds) = fit(CapacitatedKMeans, points, k), fit(KMeansConstrained, points, k)
    met = ours[0] <= inertia * 1.0001 and ours[1] * sooner <= seconds
    return row(f"{name}, k = {k}", ours, met, its_inertia=inertia, its_seconds=seconds)


def million() -> dict[str, Any]:
    """In a process of its own, for its memory."""
    ended = measured(sys.executable, __file__, "million")
    inertia, seconds = map(float, ended.output.split()[-2:])
    met = seconds <= 600 and ended.megabytes <= 4000
    return row("1,000,000 x 50, k = 100", (inertia, seconds), met, megabytes=ended.megabytes)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(*fit(CapacitatedKMeans, blobs(1_000_000), 100))
        sys.exit()
    digits = load_digits().data
    fit(CapacitatedKMeans, blobs(9000), 50)  # loads the compiled code, as an import loads the peer
    small = fit(CapacitatedKMeans, digits[:200], 8)
    rows = [row("200 digits, k = 8", small, small[1] < 1)]
    rows += [beside_peer("digits", digits, k, 1) for k in (10, 50)]
    conclude("estimators", [*rows, million(), beside_peer("20,000 x 50", blobs(20_000), 50, 10)])
