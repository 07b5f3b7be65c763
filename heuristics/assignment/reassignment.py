"""The best assignment to given centres, where the clients of each type have equal demands."""

import math
from typing import NamedTuple

import numpy as np

from mccp.heuristics.assignment.transport import assign
from mccp.heuristics.layouts.layout import Layout, split_into_subproblems, subproblem_members
from mccp.problem.arrays import Floats, Ints, group_by
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import has_one_type_each, typical_demand
from mccp.problem.solution import centroids
from mccp.problem.transformations import with_estimate_of_p

KEEPS = frozenset({
    "p", "balance", "capacity", "fleet", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs", "opening costs",
})  # fmt: skip
# In one assignment. With coordinates, a larger instance is cut into areas.
_MOST_CLUSTERS, _MOST_PAIRS = 200, 12_000_000
_MOST_TABLE_CLUSTERS = 1000


def has_equal_demands(instance: Instance) -> bool:
    demand = instance.demand
    return has_one_type_each(demand) and bool(
        ((demand == demand.max(axis=0)) | (demand == 0)).all()
    )


def count_limits(instance: Instance) -> tuple[Ints, Ints]:
    """Sites x types: the fewest and the most clients, if each has its type's mean demand."""
    counts, demand = (instance.demand > 0).sum(axis=0), typical_demand(instance)
    least = np.minimum(np.ceil(instance.loads.least / demand), counts + 1)
    return least.astype(np.int64), np.floor(instance.loads.most / demand).astype(np.int64)


def suits(instance: Instance) -> bool:
    fits = instance.p <= _MOST_TABLE_CLUSTERS and instance.n_clients * instance.p <= _MOST_PAIRS
    return has_equal_demands(instance) and (fits or isinstance(instance.distances, PointDistances))


class Assigned(NamedTuple):
    labels: Ints
    prices: Floats  # clusters x types, per client


class Reassigner:
    def __init__(self, instance: Instance, halt: Ints) -> None:
        self._instance, self._halt = instance, halt
        self.least, self.most = count_limits(instance)
        # Clients without demand are a last type, with no limits.
        self.types = np.where(
            instance.demand.any(axis=1), instance.demand.argmax(axis=1), instance.n_types
        )

    def improved(self, layout: Layout, rng: np.random.Generator) -> Layout:
        """Each area that can keep its limits gets its best assignment. Centroids are held still."""
        instance, labels = (
            with_estimate_of_p(self._instance, len(layout.sites)),
            layout.labels.copy(),
        )
        areas, area = 1, np.zeros(instance.p, np.int64)
        if isinstance(instance.distances, PointDistances):
            pairs = instance.n_clients * instance.p
            areas = math.ceil(max(instance.p / _MOST_CLUSTERS, math.sqrt(pairs / _MOST_PAIRS)))
            area = split_into_subproblems(instance, layout, min(areas, instance.p), rng)
        centres = centroids(instance, labels) if instance.centres.are_free else None
        for clusters, clients in subproblem_members(area, layout.labels):
            if self._halt[0]:
                break
            if centres is None:
                found = self.to_sites(layout.sites[clusters], clients)
            else:
                found = self._assign(
                    self._to_centres(centres[clusters], clients), clusters, clients
                )
            if found is not None:
                labels[clients] = clusters[found.labels]
        return Layout(layout.sites, labels)

    def to_sites(self, sites: Ints, clients: Ints) -> Assigned | None:
        """`clients` are in rising order."""
        cost = self._instance.costs(clients[:, None], sites[None])
        if self._instance.centres.are_medians:
            medians = np.searchsorted(clients, sites)
            cost[medians] = np.where(np.eye(len(sites), dtype=bool), cost[medians], np.inf)
        return self._assign(cost, sites, clients)

    def _to_centres(self, centres: Floats, clients: Ints) -> Floats:
        source = self._instance.distances
        assert isinstance(source, PointDistances)
        around = PointDistances(source.clients, centres, source.metric, source.radius)
        distance = around.between(clients[:, None], np.arange(len(centres))[None])
        return self._instance.weighted(clients[:, None], distance)

    def _assign(self, cost: Floats, sites: Ints, clients: Ints) -> Assigned | None:
        instance, count = self._instance, len(sites)
        labels, prices = np.zeros(len(clients), np.int64), np.zeros((instance.n_types, count))
        *typed, free = group_by(self.types[clients], instance.n_types + 1)
        for k, rows in enumerate(typed):
            least, part = self.least[sites, k], np.zeros(len(rows), np.int64)
            if len(rows) == len(clients):  # otherwise a client of another type may keep a site open
                least = np.maximum(least, ~instance.sites.may_stay_empty[sites])
            if not assign(cost[rows], least, self.most[sites, k], prices[k], part, self._halt):
                return None
            labels[rows] = part
        labels[free] = cost[free].argmin(axis=1)
        return Assigned(labels, prices.T)
