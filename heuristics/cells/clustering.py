"""Clusters with their centres and prices, and the work on them zone by zone."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mccp.heuristics.cells import pricing
from mccp.heuristics.cells.points import Cloud, part_of
from mccp.heuristics.cells.pricing import CAPACITY, CENTRE, LOAD, Cells
from mccp.heuristics.layout import Layout, bisect, zone_members
from mccp.problem.arrays import Array, Floats, Ints, sum_by

_NEAR_CLUSTERS = 16
_PATCHES_PER_ZONE = 2
_PATCH_CLUSTERS = 100


class Plan(NamedTuple):
    """The lasting part of `Cells`."""

    cell: Array
    vector: Floats
    amount: Floats
    label: Ints

    def copy(self) -> "Plan":
        return Plan._make(array.copy() for array in self)


def plan_of(cloud: Cloud, layout: Layout) -> Plan:
    p, sites = len(layout.sites), cloud.sites
    cell = np.zeros(p, pricing.CELL)
    cell["site"], cell["stiffness"] = layout.sites, 1.0
    vector, amount = (
        np.zeros((p, 4, sites.points.shape[1])),
        np.zeros((p, cloud.demand.shape[1], 4)),
    )
    if len(sites.capacity):
        vector[:, CENTRE], amount[..., CAPACITY] = (
            sites.points[layout.sites],
            sites.capacity[layout.sites],
        )
    else:
        sizes = np.bincount(layout.labels)[:, None]
        vector[:, CENTRE], amount[..., CAPACITY] = sum_by(layout.labels, cloud.points, p) / sizes, 1
    return Plan(cell, vector, amount, layout.labels.copy())


def cells_of(cloud: Cloud, plan: Plan, usable: Array) -> Cells:
    """Working arrays around the plan, which work on them changes. `usable` picks sites."""
    p, d = len(plan.cell), plan.vector.shape[2]
    plan.amount[..., LOAD] = sum_by(plan.label, cloud.demand, p)
    plan.cell["anchor"] = 0
    taken = np.full(len(cloud.sites.capacity), pricing.ELSEWHERE, np.int8)
    if len(taken):
        taken[usable] = pricing.CLOSED
        taken[plan.cell["site"]] = pricing.OPEN
    near = min(p, _NEAR_CLUSTERS * (1 if 0 < d <= 3 else 3))
    rivals = np.repeat(plan.label[:, None], pricing.RIVALS, axis=1)
    return Cells(*plan, rivals, taken, np.zeros((p, near), np.int64), np.zeros((p, near + 24)))


Work = Callable[[Cloud, Cells, np.random.Generator], object]


class Zones:
    """Applies work to a plan: to all of it at once, or to zones that are cut anew each time."""

    def __init__(
        self, usable: Ints, rng: np.random.Generator, spread: Callable, threads: int
    ) -> None:
        """`spread` is a `map` that has `threads` threads."""
        self.usable, self._rng, self._spread, self._threads = usable, rng, spread, threads

    def apply(
        self, work: Work, cloud: Cloud, plan: Plan, most_clusters: int, fewest: bool = False
    ) -> None:
        """There is a zone for each thread, unless the `fewest` possible are asked for."""
        p, threads = len(plan.cell), 1 if fewest else self._threads
        count = threads * math.ceil(p / most_clusters / threads) if plan.vector.shape[2] else 1
        if count == 1:
            work(cloud, cells_of(cloud, plan, self.usable), self._rng)
            return
        zone = self._draw(plan, count)
        site_zone = self._share_sites(cloud, plan, zone)

        def visit(number: int, part: tuple[Ints, Ints], rng: np.random.Generator) -> None:
            clusters, rows = part
            if cloud.halt[0] or not len(rows):
                return
            label = np.searchsorted(clusters, plan.label[rows])
            own = Plan(plan.cell[clusters], plan.vector[clusters], plan.amount[clusters], label)
            points = part_of(cloud, rows)
            work(points, cells_of(points, own, site_zone == number), rng)
            plan.cell[clusters], plan.vector[clusters], plan.amount[clusters] = own[:3]
            plan.label[rows] = clusters[own.label]

        list(
            self._spread(
                visit, range(count), zone_members(zone, plan.label), self._rng.spawn(count)
            )
        )

    def _draw(self, plan: Plan, count: int) -> Ints:
        """Large zones are two patches far apart, so that a centre can move anywhere."""
        p = len(plan.cell)
        patches = count * (_PATCHES_PER_ZONE if p >= 2 * _PATCH_CLUSTERS * count else 1)
        mass = self._rng.uniform(0.5, 1.5, p)
        patch = bisect(plan.vector[:, CENTRE], mass, patches, self._rng)
        return self._rng.permutation(patches)[patch] % count

    def _share_sites(self, cloud: Cloud, plan: Plan, zone: Ints) -> Ints:
        """A closed site goes to the zone of a point that lists it, the nearer the better."""
        site_zone = np.full(len(cloud.sites.capacity), -1)
        if len(site_zone):
            for sites in cloud.near_sites.T[::-1]:
                site_zone[sites] = zone[plan.label]
            site_zone[plan.cell["site"]] = zone
        return site_zone
