"""Where distances come from: coordinates, a dense matrix or sparse arcs.

A pair that is not allowed has an infinite distance.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints, frozen
from mccp.runtime.threads import one_blas_thread

EARTH_RADIUS_KM = 6371.0088
METRICS = ("euclidean", "floor", "squared", "great_circle")
FEW_DIMENSIONS = 3  # in more, no point is much nearer to a place than the others are
_BLOCK_CELLS = 2_000_000
_CACHED_POINTS = 20_000
_TREE_DIMENSIONS = 4
# Past so many pairs x dimensions, a search's block of points looks only at the sites near it.
_QUICK_TERMS = 20_000_000
_BLOCK_POINTS, _BLOCK_SITES, _BLOCK_AXES = 250, 500, 8


def to_sphere(lon_lat: Floats, radius: float = EARTH_RADIUS_KM) -> Floats:
    """Longitude and latitude as 3-D points, where the date line and the poles are not special."""
    lon, lat = np.radians(lon_lat).T
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return unit * radius


def middle_longitude(lon_lat: Floats) -> float:
    return float(np.degrees(np.angle(np.exp(1j * np.radians(lon_lat[:, 0])).mean())))


def around_middle(lon_lat: Floats, middle: float | None = None) -> Floats:
    """With longitudes past 180 where that keeps neighbours across the date line side by side."""
    middle = middle_longitude(lon_lat) if middle is None else middle
    turns = np.round((lon_lat[:, 0] - middle) / 360)
    return np.column_stack([lon_lat[:, 0] - 360 * turns, lon_lat[:, 1]])


def from_sphere(points: Floats) -> Floats:
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


class Distances(ABC):
    """Distances from clients (rows) to sites (columns)."""

    shape: tuple[int, int]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Keep the arrays of a copy read-only, or Numba would compile for a new type."""
        for name, value in state.items():
            is_array = isinstance(value, np.ndarray)
            setattr(self, name, frozen(value, value.dtype) if is_array else value)

    @cached_property
    def listing_seconds(self) -> float:
        """How long `nearest_sites` takes, where that is out of proportion to the size."""
        return 0.0

    @cached_property
    def has_gaps(self) -> bool:
        """Whether a table leaves some pairs without a distance."""
        return not isinstance(self, PointDistances) and bool(np.isinf(self.arrays()[-1]).any())

    @abstractmethod
    def between(self, clients: Array, sites: Array) -> Floats:
        """The distance of each pair; the two index arrays broadcast."""

    @abstractmethod
    def ceiling(self) -> float:
        """A value that no finite distance exceeds."""

    @abstractmethod
    def arrays(self) -> tuple[Array, ...]:
        """The numbers that define the distances."""

    def blocks(self, sites: Ints, clients: Ints | None = None) -> Iterator[tuple[Ints, Floats]]:
        """The distances to `sites`, a few rows at a time."""
        rows = np.arange(self.shape[0]) if clients is None else clients
        step = max(1, _BLOCK_CELLS // max(1, len(sites)))
        for start in range(0, len(rows), step):
            part = rows[start : start + step]
            yield part, self.between(part[:, None], sites[None, :])

    def nearest_sites(self, sites: Ints, count: int) -> tuple[Ints, Floats]:
        """For each client, its `count` nearest among `sites`, nearest first."""
        parts = [_smallest(block, count) for _, block in self.blocks(sites)]
        return sites[np.vstack([i for i, _ in parts])], np.vstack([d for _, d in parts])

    def near_sites(self, sites: Ints, count: int) -> tuple[Ints, Floats]:
        """`nearest_sites` for a search: where that is slow, some of the nearest are missed."""
        return self.nearest_sites(sites, count)

    def near_clients(self, count: int) -> tuple[Ints, Floats]:
        return self.nearest_clients(count)

    def nearest_clients(self, count: int) -> tuple[Ints, Floats]:
        """For each site, its `count` nearest clients, nearest first."""
        n, m = self.shape
        groups = np.array_split(np.arange(m), min(m, 1 + n * m // _BLOCK_CELLS))
        parts = [_smallest(self.between(np.arange(n)[None], g[:, None]), count) for g in groups]
        return np.vstack([i for i, _ in parts]), np.vstack([d for _, d in parts])


def _smallest(block: Floats, count: int) -> tuple[Ints, Floats]:
    if count == 1:
        return block.argmin(axis=1)[:, None], block.min(axis=1, keepdims=True)
    chosen = np.argpartition(block, count - 1, axis=1)[:, :count]
    order = np.argsort(np.take_along_axis(block, chosen, 1), axis=1, kind="stable")
    chosen = np.take_along_axis(chosen, order, 1)
    return chosen, np.take_along_axis(block, chosen, 1)


class PointDistances(Distances):
    """Computed on demand. With a `radius`, the points lie on a sphere of that size, in 3-D."""

    def __init__(self, clients: Floats, sites: Floats, metric: str, radius: float = 0.0) -> None:
        self.clients, self.sites, self.metric = frozen(clients), frozen(sites), metric
        self.shape, self.radius = (len(clients), len(sites)), radius
        self.has_many_dimensions = clients.shape[1] > _TREE_DIMENSIONS

    def measure(self, squared: Floats) -> Floats:
        """Turn squared straight-line lengths into the metric's distances."""
        if self.metric == "squared":
            return squared
        straight = np.sqrt(squared)
        if self.metric == "floor":
            return np.floor(straight)
        if self.metric == "great_circle":
            return 2 * self.radius * np.arcsin(np.minimum(1, straight / (2 * self.radius)))
        return straight

    def between(self, clients: Array, sites: Array) -> Floats:
        is_table = np.ndim(clients) == 2 == np.ndim(sites) and clients.shape[1] == 1 == len(sites)
        if is_table and self.has_many_dimensions:
            from scipy.spatial.distance import cdist

            return self.measure(
                cdist(self.clients[clients[:, 0]], self.sites[sites[0]], "sqeuclidean")
            )
        squared = np.zeros(np.broadcast_shapes(np.shape(clients), np.shape(sites)))
        for here, there in zip(self.clients.T, self.sites.T, strict=True):
            squared += (here[clients] - there[sites]) ** 2
        return self.measure(squared)

    def ceiling(self) -> float:
        span = np.maximum(self.clients.max(axis=0), self.sites.max(axis=0))
        span = span - np.minimum(self.clients.min(axis=0), self.sites.min(axis=0))
        return float(self.measure(np.array(span @ span)))

    def arrays(self) -> tuple[Array, ...]:
        return self.clients, self.sites

    def nearest_sites(self, sites: Ints, count: int) -> tuple[Ints, Floats]:
        found, distance = self._query(self.sites[sites], self.clients, count)
        return (found if len(sites) == self.shape[1] else sites[found]), distance

    @cached_property
    def listing_seconds(self) -> float:
        """In many dimensions a tree prunes little, so a sample of the search is timed."""
        if not self.has_many_dimensions:
            return 0.0
        from scipy.spatial import KDTree

        tree, sample = KDTree(self.sites), self.clients[:: max(1, len(self.clients) // 30)]
        began = time.perf_counter()
        tree.query(sample, k=min(30, len(self.sites)))
        return (time.perf_counter() - began) * len(self.clients) / len(sample)

    def nearest_clients(self, count: int) -> tuple[Ints, Floats]:
        return self._query(self.clients, self.sites, count)

    def near_sites(self, sites: Ints, count: int) -> tuple[Ints, Floats]:
        if not self._is_slow_to_list:
            return self.nearest_sites(sites, count)
        with one_blas_thread():
            found, squared = _near_by_blocks(self.sites[sites], self.clients, count)
        return sites[found], self.measure(squared)

    def near_clients(self, count: int) -> tuple[Ints, Floats]:
        if not self._is_slow_to_list:
            return self.nearest_clients(count)
        with one_blas_thread():
            found, squared = _near_by_blocks(self.clients, self.sites, count)
        return found, self.measure(squared)

    @property
    def _is_slow_to_list(self) -> bool:
        """By size and not by the clock, so that runs repeat."""
        return (
            self.clients.shape[1] > _BLOCK_AXES and self.clients.size * self.shape[1] > _QUICK_TERMS
        )

    def _query(self, among: Floats, points: Floats, count: int) -> tuple[Ints, Floats]:
        from scipy.spatial import KDTree

        tree, ranks = KDTree(among), range(1, count + 1)
        if len(points) > _CACHED_POINTS and np.array_equal(points, among):
            # In the tree's own order, one search finds in the cache what the last one used.
            straight, found = np.empty((len(points), count)), np.empty((len(points), count), int)
            for rows in np.array_split(tree.indices, len(points) // _CACHED_POINTS):
                straight[rows], found[rows] = tree.query(points[rows], k=ranks)
        else:
            straight, found = tree.query(points, k=ranks)
        if self.metric == "floor":  # squaring a root can land on the wrong side of an integer
            squared = ((points[:, None] - among[found]) ** 2).sum(axis=2)
            return found, self.measure(squared)
        return found, straight if self.metric == "euclidean" else self.measure(straight**2)


def _near_by_blocks(among: Floats, points: Floats, count: int) -> tuple[Ints, Floats]:
    """Squared distances by matrix products, from each block of points to the sites around it."""
    from scipy.spatial import KDTree

    sample = points[:: 1 + len(points) // _CACHED_POINTS]
    middle = sample.mean(axis=0)
    axes = np.linalg.eigh((sample - middle).T @ (sample - middle))[1][:, -_BLOCK_AXES:]
    order, tree = KDTree(points @ axes, leafsize=_BLOCK_POINTS).indices, KDTree(among @ axes)
    found, squared = np.empty((len(points), count), np.int64), np.empty((len(points), count))
    ranks = np.arange(min(len(among), max(_BLOCK_SITES, 2 * count))) + 1
    # A power of two follows the tree's cuts.
    for rows in np.array_split(order, 1 << (len(points) // _BLOCK_POINTS).bit_length()):
        middle = points[rows].mean(axis=0)
        near = tree.query(middle @ axes, k=ranks)[1]
        here, there = points[rows] - middle, among[near] - middle
        chosen, least = _smallest((there**2).sum(axis=1) - 2 * here @ there.T, count)
        found[rows], squared[rows] = near[chosen], least + (here**2).sum(axis=1)[:, None]
    return found, np.maximum(squared, 0)


def _without_nan(values: Floats) -> Floats:
    """Compiled code picks indices by comparing distances, and a NaN would leave one unset."""
    if np.isnan(values.min(initial=0)):
        raise FloatingPointError("a distance is not a number")
    return values


class MatrixDistances(Distances):
    def __init__(self, matrix: Floats) -> None:
        self.matrix = frozen(_without_nan(matrix))
        self.shape = (matrix.shape[0], matrix.shape[1])

    def between(self, clients: Array, sites: Array) -> Floats:
        return np.asarray(self.matrix[clients, sites])

    @cached_property
    def _largest(self) -> float:
        return float(self.matrix.max(where=np.isfinite(self.matrix), initial=0))

    def ceiling(self) -> float:
        return self._largest

    def arrays(self) -> tuple[Array, ...]:
        return (self.matrix,)


class SparseDistances(Distances):
    """Only the listed pairs are allowed. Each pair is listed once."""

    def __init__(self, clients: Ints, sites: Ints, values: Floats, shape: tuple[int, int]) -> None:
        keys = clients.astype(np.int64) * shape[1] + sites
        order = np.argsort(keys)
        # A last key above every pair spares each look-up a test for the end.
        self.keys = frozen(np.append(keys[order], shape[0] * shape[1]), np.int64)
        self.values = frozen(np.append(_without_nan(values)[order], np.inf))
        self.shape = shape

    def between(self, clients: Array, sites: Array) -> Floats:
        wanted = np.asarray(clients, dtype=np.int64) * self.shape[1] + sites
        place = np.searchsorted(self.keys, wanted)
        return np.where(self.keys[place] == wanted, self.values[place], np.inf)

    def ceiling(self) -> float:
        return float(self.values.max(where=np.isfinite(self.values), initial=0))

    def arrays(self) -> tuple[Array, ...]:
        return self.keys, self.values

    def nearest_sites(self, sites: Ints, count: int) -> tuple[Ints, Floats]:
        if count == 1:
            return self._nearest_site(sites)
        row, column = np.divmod(self.keys[self._by_distance], self.shape[1])
        keep = np.flatnonzero(np.isin(np.arange(self.shape[1]), sites)[column])
        values = self.values[self._by_distance[keep]]
        return _first_per_row(row[keep], column[keep], values, (self.shape[0], count), sites[0])

    def nearest_clients(self, count: int) -> tuple[Ints, Floats]:
        row, column = np.divmod(self.keys[self._by_distance], self.shape[1])
        return _first_per_row(
            column, row, self.values[self._by_distance], (self.shape[1], count), 0
        )

    def _nearest_site(self, sites: Ints) -> tuple[Ints, Floats]:
        """Without sorting, which takes ten times as long."""
        (n, m), values = self.shape, self.values[:-1]
        row, column = np.divmod(self.keys[:-1], m)
        values = np.where(np.isin(np.arange(m), sites)[column], values, np.inf)
        found, least = np.full(n, sites[0]), np.full(n, np.inf)
        np.minimum.at(least, row, values)
        best = np.flatnonzero((values == least[row]) & (values < np.inf))[::-1]
        found[row[best]] = column[best]
        return found[:, None], least[:, None]

    @cached_property
    def _by_distance(self) -> Ints:
        return np.argsort(self.values[:-1])


def _first_per_row(
    row: Ints, column: Ints, value: Floats, shape: tuple[int, int], filler: int
) -> tuple[Ints, Floats]:
    """The values are in rising order."""
    # Sorting plain numbers is several times quicker than a stable `argsort`.
    row, order = np.divmod(np.sort(row * len(row) + np.arange(len(row))), max(1, len(row)))
    rank = np.arange(len(row)) - np.searchsorted(row, np.arange(shape[0]))[row]
    keep = rank < shape[1]
    row, rank, order = row[keep], rank[keep], order[keep]
    found, distance = np.full(shape, filler, dtype=np.int64), np.full(shape, np.inf)
    found[row, rank], distance[row, rank] = column[order], value[order]
    return found, distance
