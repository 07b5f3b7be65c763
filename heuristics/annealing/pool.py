"""A hashed store of the feasible clusters that a search meets, for set partitioning later.

This is the adaptive memory of Rochat and Taillard (1995).
"""

from typing import NamedTuple

import numpy as np

from mccp.heuristics.annealing.bookkeeping import is_faulty, is_spare, next_mate
from mccp.heuristics.annealing.state import JOURNAL, Search
from mccp.heuristics.primitives.random_numbers import scramble
from mccp.problem.arrays import Array, Floats, Ints
from mccp.runtime.compiled import helper


class Pool(NamedTuple):
    filled: Ints  # one entry: how many clusters there are
    table: Array  # open addressing; at most half full
    site: Ints
    cost: Floats
    start: Ints
    members: Array


def new_pool(clusters: int, cluster_size: float) -> Pool:
    return Pool(
        np.zeros(1, np.int64),
        np.zeros(1 << (2 * clusters).bit_length(), np.uint64),
        np.zeros(clusters, np.int64),
        np.zeros(clusters),
        np.zeros(clusters + 1, np.int64),
        np.zeros(int(clusters * cluster_size * 1.2), np.int32),
    )


def clear(pool: Pool) -> None:
    pool.filled[0] = 0
    pool.table[:] = 0


@helper
def collect(s: Search, pool: Pool) -> None:
    """Store the feasible clusters that the current step has touched."""
    for place in range(s.totals[0].touched):
        c = s.cluster_lists[JOURNAL, place]
        cluster, count = s.cluster[c], pool.filled[0]
        end = pool.start[count]
        full = count == len(pool.cost) or end + cluster.clients > len(pool.members)
        if full or not cluster.size or is_spare(s, c) or is_faulty(s, cluster.cost, cluster.excess):
            continue
        key = np.uint64(0) if s.has_free_centres else scramble(~np.uint64(cluster.site))
        i = cluster.first
        while i >= 0:
            key += scramble(np.uint64(i + 1))
            member = i
            while member >= 0:
                pool.members[end], end, member = member, end + 1, next_mate(s, member)
            i = s.client[i].next
        mask = len(pool.table) - 1
        slot = np.int64(key & np.uint64(mask))
        while pool.table[slot] != 0 and pool.table[slot] != key:
            slot = (slot + 1) & mask
        if pool.table[slot] == 0:
            pool.table[slot] = key
            pool.site[count], pool.cost[count] = cluster.site, cluster.cost
            pool.start[count + 1] = end
            pool.filled[0] += 1
