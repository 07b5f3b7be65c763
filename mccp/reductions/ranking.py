"""Keep each client's best few arcs, by any score."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance

Score = Callable[[Arcs], Floats]
_BY_DISTANCE: Score = attrgetter("distance")


def ranks(arcs: Arcs, score: Floats) -> Ints:
    """Each arc's place among those of its client: 0 for the lowest score."""
    if not len(arcs):
        return np.empty(0, np.int64)
    order = np.argsort(arcs.client, kind="stable")
    first = np.flatnonzero(np.diff(arcs.client[order], prepend=-1))
    counts = np.diff(first, append=len(arcs))
    row, column = np.arange(len(first)).repeat(counts), np.arange(len(arcs)) - first.repeat(counts)
    # Sorting the rows of a table is several times quicker than one sort by two keys.
    table = np.full((len(first), counts.max()), np.inf)
    table[row, column] = score[order]
    place, rank = np.empty(table.shape, np.int64), np.empty(len(arcs), np.int64)
    by_score = np.argsort(table, axis=1, kind="stable")
    np.put_along_axis(place, by_score, np.arange(table.shape[1])[None], axis=1)
    rank[order] = place[row, column]
    return rank


def always_kept(instance: Instance, arcs: Arcs, start: Ints | None) -> Flags:
    """The arcs of the start and of today's plan, and in CPMP those that make a site a median."""
    kept = arcs.used_by(start) | arcs.used_by(
        instance.current if instance.today.has_prices else None
    )
    return kept | (arcs.client == arcs.site) if instance.medians_serve_themselves else kept


def k_nearest(instance: Instance, arcs: Arcs, start: Ints | None, k: int) -> Arcs:
    return Shortlists(instance.n_clients, k)(instance, arcs, start)


class Shortlists:
    """Each client's sites with the lowest `score`. The lists can be widened one by one."""

    def __init__(self, clients: int, k: int, score: Score = _BY_DISTANCE) -> None:
        self.lengths, self.score = np.full(clients, k), score
        self.are_cut: Flags = np.zeros(clients, bool)
        self.reach = np.zeros(clients)  # the longest distance on a list that is one longer

    def __call__(self, instance: Instance, arcs: Arcs, start: Ints | None) -> Arcs:
        beyond = ranks(arcs, self.score(arcs)) - self.lengths[arcs.client]
        kept = (beyond < 0) | always_kept(instance, arcs, start) | arcs.fixed
        np.maximum.at(self.reach, arcs.client[beyond <= 0], arcs.distance[beyond <= 0])
        self.are_cut[arcs.client[~kept]] = True
        return arcs.keep(kept)

    def widen(self, clients: Flags) -> None:
        """Double these lists, for the next pass over the arcs."""
        self.lengths[clients] *= 2
        self.are_cut = np.zeros_like(self.are_cut)  # a new array, as `clients` may be the old one
