"""Set partitioning: choose p of many whole clusters, so that each client is in one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mccp.models.program import Program
from mccp.problem.arrays import Array, Flags, Floats, Ints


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
        n = len(labels)
        matrix = sparse.csr_array((np.ones(n), (labels, np.arange(n))), shape=(len(site), n))
        return Clusters(matrix, np.bincount(labels, client_cost, len(site)).astype(float), site)

    @staticmethod
    def joined(parts: list[Clusters]) -> Clusters:
        return Clusters(
            sparse.vstack([part.members for part in parts], format="csr"),
            np.concatenate([part.cost for part in parts]),
            np.concatenate([part.site for part in parts]),
        )


def partitioning(
    clusters: Clusters, clients: Ints, p: int, required: Flags | None, started: int
) -> Program:
    """The program for `clients`. Its start is the first `started` clusters, if any.

    With `required`, a flag per site, no site has two clusters and the flagged ones have one.
    """
    count = len(clusters)
    blocks = [clusters.members[:, clients].T, sparse.csr_array(np.ones((1, count)))]
    lower = upper = np.append(np.ones(len(clients)), p)
    if required is not None:
        sites, row = np.unique(clusters.site, return_inverse=True)
        blocks.append(sparse.csr_array((np.ones(count), (row, np.arange(count)))))
        lower, upper = np.append(lower, required[sites]), np.append(upper, np.ones(len(sites)))
    rows = sparse.vstack(blocks, format="csr")
    return Program(
        cost=clusters.cost,
        offset=0.0,
        lower=np.zeros(count),
        upper=np.ones(count),
        integer=np.ones(count, dtype=bool),
        row_start=rows.indptr,
        column=rows.indices,
        value=rows.data,
        row_lower=lower,
        row_upper=upper,
        start=(np.arange(count) < started).astype(float) if started else None,
    )
