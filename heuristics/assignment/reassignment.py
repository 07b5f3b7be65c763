"""The best assignment to given centres, where the clients of each type have equal demands."""

from typing import NamedTuple

import numpy as np

from mccp.heuristics.assignment.transport import assign
from mccp.problem.arrays import Floats, Ints, group_by
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import has_one_type_each, typical_demand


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

    def to_sites(self, sites: Ints, clients: Ints) -> Assigned | None:
        """`clients` are in rising order."""
        instance, count = self._instance, len(sites)
        cost = instance.costs(clients[:, None], sites[None])
        if instance.centres.are_medians:
            medians = np.searchsorted(clients, sites)
            cost[medians] = np.where(np.eye(len(sites), dtype=bool), cost[medians], np.inf)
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
