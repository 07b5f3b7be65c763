"""Each client's cheapest sites, and for each site the clients that list it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mccp.problem.arrays import Array, Flags, Floats, Ints


class Lists(NamedTuple):
    """The last column is a stand-in for all other sites, which is always open."""

    site: Array
    cost: Floats
    start: Ints  # per site, into the next two: who lists it, and at what cost
    client: Array
    client_cost: Floats
    opening: Floats  # per site
    required: Flags


def lists_of(
    site: Array, cost: Floats, stand_in: Floats, opening: Floats, required: Flags
) -> Lists:
    """Each row is in rising order. A pair that costs as much as its stand-in is left out."""
    (n, length), m = site.shape, len(opening)
    is_listed = cost < stand_in[:, None]
    first = np.append(0, np.cumsum(is_listed.sum(axis=1)))
    by_site = sparse.csr_array((cost[is_listed], site[is_listed], first), (n, m)).tocsc()
    sites, costs = np.full((n, length + 1), m, np.int32), stand_in[:, None].repeat(length + 1, 1)
    sites[:, :-1][is_listed], costs[:, :-1][is_listed] = site[is_listed], cost[is_listed]
    return Lists(
        sites, costs, by_site.indptr.astype(np.int64), by_site.indices.astype(np.int32),
        by_site.data, np.array(opening, float), np.array(required),
    )  # fmt: skip


def beyond(cost: Floats) -> Floats:
    """Guess what a client pays when none of its listed sites is open."""
    return np.asarray(2 * cost[:, -1] - cost[:, 0])
