"""A clustering with its centres and prices, and its decomposition into subproblems."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mccp.heuristics.cells import pricing
from mccp.heuristics.cells.points import Points, part_of
from mccp.heuristics.cells.pricing import Cells
from mccp.heuristics.layouts.layout import Layout, bisect, jittered, subproblem_members
from mccp.problem.arrays import Array, Flags, Ints, sum_by

# The clusters that a point may go to: two rings of neighbours in a plane, and more elsewhere.
_NEAR_CLUSTERS, _NEAR_IN_MANY_DIMENSIONS = 16, 48
_SPARE_SCRATCH = 24  # more than any list of sites or region of clusters
# A subproblem of two distant patches lets a centre move anywhere, if each can be this large.
_PATCHES_PER_SUBPROBLEM, _PATCH_CLUSTERS = 2, 100


class Clustering(NamedTuple):
    """The lasting part of `Cells`."""

    cell: Array
    per_axis: Array
    per_type: Array
    label: Ints
    left_out: Flags

    def copy(self) -> "Clustering":
        return Clustering._make(array.copy() for array in self)


def clustering_of(points: Points, layout: Layout) -> Clustering:
    p, sites = len(layout.sites), points.sites
    cell = np.zeros(p, pricing.CELL)
    cell["site"], cell["penalty_factor"] = layout.sites, 1.0
    per_axis = np.zeros((p, sites.coordinates.shape[1]), pricing.PER_AXIS)
    per_type = np.zeros((p, points.demand.shape[1]), pricing.PER_TYPE)
    if len(sites.capacity):
        cell["fixed"] = sites.required[layout.sites]
        cell["opening"] = sites.opening[layout.sites]
        per_axis["centre"] = sites.coordinates[layout.sites]
        per_type["capacity"] = sites.capacity[layout.sites]
        per_type["least"] = sites.least[layout.sites]
    else:
        sizes = np.bincount(layout.labels, points.mass)[:, None]
        per_axis["centre"] = sum_by(layout.labels, points.coordinates, p, points.mass) / sizes
        per_type["capacity"], per_type["least"] = points.cluster_limits
    return Clustering(
        cell, per_axis, per_type, layout.labels.copy(), np.zeros(len(layout.labels), bool)
    )


def cells_of(points: Points, clustering: Clustering, usable: Array) -> Cells:
    """Working arrays around the clustering, which work on them changes. `usable` picks sites."""
    p, d = len(clustering.cell), clustering.per_axis.shape[1]
    served = ~clustering.left_out if points.may_leave_out else None
    clustering.per_type["load"] = sum_by(clustering.label, points.demand, p, served)
    clustering.cell["anchor"] = 0
    taken = np.full(len(points.sites.capacity), pricing.ELSEWHERE, np.int8)
    if len(taken):
        taken[usable] = pricing.CLOSED
        taken[clustering.cell["site"]] = pricing.OPEN
    near = min(p, _NEAR_CLUSTERS if 0 < d <= 3 else _NEAR_IN_MANY_DIMENSIONS)
    alternatives = np.repeat(clustering.label[:, None], pricing.ALTERNATIVES, axis=1)
    return Cells(
        *clustering,
        alternatives,
        taken,
        np.zeros((p, near), np.int64),
        np.zeros((p, near + _SPARE_SCRATCH)),
    )


Work = Callable[[Points, Cells, np.random.Generator], object]


class Decomposition:
    """Applies work to a whole clustering, or to subproblems that are cut anew each time."""

    def __init__(
        self, usable: Ints, rng: np.random.Generator, spread: Callable, threads: int
    ) -> None:
        """`spread` is a `map` that has `threads` threads."""
        self.usable, self._rng, self._spread, self._threads = usable, rng, spread, threads

    def apply(
        self,
        work: Work,
        points: Points,
        clustering: Clustering,
        most_clusters: int,
        fewest: bool = False,
    ) -> None:
        """There is a subproblem for each thread, unless the `fewest` possible are asked for."""
        p, threads = len(clustering.cell), 1 if fewest else self._threads
        count = (
            threads * math.ceil(p / most_clusters / threads) if clustering.per_axis.shape[1] else 1
        )
        if count == 1 or points.site_rules.apply:  # those rules reach across the cuts
            work(points, cells_of(points, clustering, self.usable), self._rng)
            return
        subproblem = self._draw(clustering, count)
        site_subproblem = self._share_sites(points, clustering, subproblem)

        def visit(number: int, members: tuple[Ints, Ints], rng: np.random.Generator) -> None:
            clusters, rows = members
            if points.halt[0] or not len(rows):
                return
            label = np.searchsorted(clusters, clustering.label[rows])
            own = Clustering(
                clustering.cell[clusters],
                clustering.per_axis[clusters],
                clustering.per_type[clusters],
                label,
                clustering.left_out[rows],
            )
            part = part_of(points, rows)
            work(part, cells_of(part, own, site_subproblem == number), rng)
            (
                clustering.cell[clusters],
                clustering.per_axis[clusters],
                clustering.per_type[clusters],
            ) = own[:3]
            clustering.label[rows], clustering.left_out[rows] = clusters[own.label], own.left_out

        list(
            self._spread(
                visit,
                range(count),
                subproblem_members(subproblem, clustering.label),
                self._rng.spawn(count),
            )
        )

    def _draw(self, clustering: Clustering, count: int) -> Ints:
        """Large subproblems are two patches far apart, so that a centre can move anywhere."""
        p = len(clustering.cell)
        patches = count * (_PATCHES_PER_SUBPROBLEM if p >= 2 * _PATCH_CLUSTERS * count else 1)
        mass = jittered(np.ones(p), self._rng)
        patch = bisect(clustering.per_axis["centre"], mass, patches, self._rng)
        return self._rng.permutation(patches)[patch] % count

    def _share_sites(self, points: Points, clustering: Clustering, subproblem: Ints) -> Ints:
        """A closed site goes to the subproblem of a point that lists it, the nearer the better."""
        site_subproblem = np.full(len(points.sites.capacity), -1)
        if len(site_subproblem):
            for sites in points.near_sites.T[::-1]:
                site_subproblem[sites] = subproblem[clustering.label]
            site_subproblem[clustering.cell["site"]] = subproblem
        return site_subproblem
