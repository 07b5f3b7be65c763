"""Set partitioning: choose some of many whole clusters, so that each client is in one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mccp.models.program import Program
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.solution import Solution, service_costs


@dataclass(frozen=True, eq=False)
class Clusters:
    members: sparse.csr_array  # clusters x clients
    cost: Floats
    site: Ints

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, chosen: Array | slice) -> Clusters:
        return Clusters(self.members[chosen], self.cost[chosen], self.site[chosen])

    @staticmethod
    def from_lists(start: Array, members: Array, cost: Floats, site: Ints, n: int) -> Clusters:
        matrix = sparse.csr_array((np.ones(len(members)), members, start), shape=(len(cost), n))
        return Clusters(matrix, cost, site)

    @staticmethod
    def from_labels(labels: Ints, client_cost: Floats, site: Ints) -> Clusters:
        """A client with a negative label is in none."""
        rows, shape = np.flatnonzero(labels >= 0), (len(site), len(labels))
        matrix = sparse.csr_array((np.ones(len(rows)), (labels[rows], rows)), shape=shape)
        return Clusters(matrix, matrix @ client_cost, site)

    @staticmethod
    def joined(parts: list[Clusters]) -> Clusters:
        return Clusters(
            sparse.vstack([part.members for part in parts], format="csr"),
            np.concatenate([part.cost for part in parts]),
            np.concatenate([part.site for part in parts]),
        )


class LeftOut(NamedTuple):
    """For each client, the cost of being in no cluster and its demand; and a limit on that."""

    cost: Floats
    demand: Floats
    most: float


def unserved_columns(instance: Instance) -> LeftOut | None:
    if not instance.may_leave_out:
        return None
    return LeftOut(left_out_costs(instance), instance.demand.sum(axis=1), instance.unserved.most)


def clusters_of(instance: Instance, solution: Solution, labels: Ints, sites: Ints) -> Clusters:
    """The clusters of a solution, each with its full cost."""
    clusters = Clusters.from_labels(labels, service_costs(instance, solution), sites)
    return replace(clusters, cost=clusters.cost + instance.opening_cost[sites])


def cheapest(reduced: Floats, p_range: tuple[int, int]) -> tuple[Ints, float]:
    """The best choice by reduced cost alone, and what another column must beat to join it."""
    count = min(max(int((reduced < 0).sum()), p_range[0]), p_range[1])
    chosen = np.argpartition(reduced, count - 1)[:count] if count else np.empty(0, np.int64)
    return chosen, float(reduced[chosen].max(initial=0 if count < p_range[1] else -np.inf))


def partitioning(
    clusters: Clusters,
    clients: Ints,
    p_range: tuple[int, int],
    required: Flags | None,
    started: int | None,
    left_out: LeftOut | None = None,
    uses: Ints | None = None,
) -> Program:
    """The program for `clients`. Its first columns are the clusters, of which `started` start it.

    With `required`, a flag per site, no site has two clusters and the flagged ones have one.
    `uses` allows more than one for each site. A negative site is none.
    """
    count, members = len(clusters), clusters.members[:, clients].T.tocsr()
    blocks = [members, sparse.csr_array(np.ones((1, count)))]
    lower, upper = (np.append(np.ones(len(clients)), limit) for limit in p_range)
    if required is not None:
        sited = np.flatnonzero(clusters.site >= 0)
        sites, row = np.unique(clusters.site[sited], return_inverse=True)
        blocks.append(sparse.csr_array((np.ones(len(row)), (row, sited)), (len(sites), count)))
        most = np.ones(len(sites)) if uses is None else uses[sites]
        lower, upper = np.append(lower, required[sites]), np.append(upper, most)
    rows, cost = sparse.vstack(blocks, format="csr"), clusters.cost
    start = (np.arange(count) < (started or 0)).astype(float)
    if left_out is not None:
        free = np.flatnonzero(np.isfinite(left_out.cost[clients]))
        own = sparse.eye_array(rows.shape[0], len(clients), format="csr")[:, free]
        rows, cost = sparse.hstack([rows, own]), np.append(cost, left_out.cost[clients[free]])
        start = np.append(start, 1 - (members @ start)[free])
        if left_out.most < np.inf:
            demand = np.append(np.zeros(count), left_out.demand[clients[free]])
            rows = sparse.vstack([rows, sparse.csr_array(demand[None])])
            lower, upper = np.append(lower, -np.inf), np.append(upper, left_out.most)
        rows = sparse.csr_array(rows)
    return Program(
        cost=cost,
        offset=0.0,
        lower=np.zeros(len(cost)),
        upper=np.ones(len(cost)),
        integer=np.ones(len(cost), dtype=bool),
        row_start=rows.indptr,
        column=rows.indices,
        value=rows.data,
        row_lower=lower,
        row_upper=upper,
        start=None if started is None else start,
    )
