"""The safe reduction: drop the arcs that are provably in no better solution."""

from collections.abc import Callable

import numpy as np

from mccp.problem.arcs import Arcs, arcs_of
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.instance import Instance

# For pairs (clients, sites): a lower bound on every solution that uses the pair.
BoundWithArc = Callable[[Array, Array], Floats]


def safe_reduction(
    instance: Instance, arcs: Arcs, start: Ints | None, bound: BoundWithArc, cutoff: float
) -> Arcs:
    """Keep the start's arcs, and those that a solution of at most `cutoff` could use."""
    return arcs.keep((bound(arcs.client, arcs.site) <= cutoff) | arcs.used_by(start))


def surviving_arcs(
    instance: Instance, start: Ints, sites: Ints, bound: BoundWithArc, cutoff: float, most: int
) -> Arcs | None:
    """`safe_reduction` of all arcs to `sites`, without listing them. None if over `most` stay."""
    n, m = instance.n_clients, instance.n_sites
    keys, count = [np.arange(n) * m + start], 0
    for clients in np.array_split(np.arange(n), 1 + n * len(sites) // 1_000_000):
        row, column = np.nonzero(bound(clients[:, None], sites[None]) <= cutoff)
        keys.append(clients[row] * m + sites[column])
        if (count := count + len(row)) > most:
            return None
    return arcs_of(instance, *np.divmod(np.unique(np.concatenate(keys)), m))
