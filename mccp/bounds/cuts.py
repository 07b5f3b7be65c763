"""Subset-row cuts (Jepsen, Petersen, Spoorendonk and Pisinger 2008), for small clusters.

Of three clients, at most one cluster holds two or more. The relaxation likes to take each of the
three pairs by half. A cut gets a multiplier too, which a knapsack pays if it takes two members.
"""

import itertools

import numpy as np
from scipy import sparse

from mccp.bounds.lagrangian import Lagrangian
from mccp.bounds.site_knapsacks import Cuts
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget

_MOST_CLIENTS_PER_CLUSTER = 6.5  # in larger knapsacks, cuts slow the search more than they gain
_PATIENCE, _SETTLING_STEPS = 20, 60  # of a round, before it is observed
# Cuts have stopped paying after so many rounds in a row that close less than this share of the gap.
_IDLE_ROUNDS, _LEAST_GAIN = 3, 0.02
_OBSERVED_STEPS = 60  # whose clusters, averaged, stand for the relaxation's solution
_PARTNERS = 6  # per client: those that share its cluster most nearly half of the time
_LEAST_VIOLATION, _NEW_CUTS_PER_CLIENT = 0.08, 2


def suits(instance: Instance) -> bool:
    small = instance.n_clients <= _MOST_CLIENTS_PER_CLUSTER * instance.p
    return small and instance.n_types == 1 and not instance.centres.are_free


def _cuts_of(triples: Ints, n: int) -> Cuts:
    order = np.argsort(triples.ravel(), kind="stable")
    start = np.searchsorted(triples.ravel()[order], np.arange(n + 1))
    return Cuts(start, order // 3, np.ones(len(triples)))


def _observed_clusters(lagrangian: Lagrangian, budget: Budget) -> tuple[sparse.csc_array, int]:
    """Go on with the ascent. Return a row for each cluster of each step, and the steps."""
    instance, rows, steps, first = lagrangian.relaxation.instance, [], 0, 0
    while steps < _OBSERVED_STEPS and lagrangian.advance(1, np.inf, budget):
        assert lagrangian.problem is not None
        lists, taken, chosen = (
            lagrangian.problem.lists,
            lagrangian.problem.taken,
            lagrangian.selection.chosen,
        )
        sizes = lists.start[chosen + 1] - lists.start[chosen]
        row = np.arange(len(chosen)).repeat(sizes)
        at = np.arange(len(row)) + (lists.start[chosen + 1] - np.cumsum(sizes))[row]
        packed = taken[at] > 0
        rows.append((first + row[packed], lists.client[at[packed]]))
        if instance.centres.are_medians:
            rows.append((first + np.arange(len(chosen)), lists.site[chosen]))
        steps, first = steps + 1, first + len(chosen)
    cluster, client = np.hstack([np.empty((2, 0), np.int64), *map(np.vstack, rows)])
    shape = max(1, first), instance.n_clients
    return sparse.csc_array((np.ones(len(client)), (cluster, client)), shape), max(1, steps)


def _candidates(together: sparse.coo_array, n: int) -> Ints:
    """Each client with two of its partners."""
    doubt = np.minimum(together.data, 1 - together.data)
    order = np.lexsort((-doubt, together.row))
    order = order[(doubt[order] > _LEAST_VIOLATION / 2) & (together.row != together.col)[order]]
    client = together.row[order]
    rank = np.arange(len(order)) - np.searchsorted(client, client)
    partners = np.full((n, _PARTNERS), -1)
    first = rank < _PARTNERS
    partners[client[first], rank[first]] = together.col[order[first]]
    pairs = itertools.combinations(partners.T, 2)
    triples = np.sort(np.vstack([np.column_stack([np.arange(n), *pair]) for pair in pairs]))
    return np.unique(triples[triples[:, 0] >= 0], axis=0)


def _violated_triples(lagrangian: Lagrangian, known: Ints, budget: Budget) -> Ints:
    """New cuts, from the next steps of an ascent that has started."""
    clusters, steps = _observed_clusters(lagrangian, budget)
    n = clusters.shape[1]
    together = (clusters.T @ clusters).tocsr() / steps
    triples = _candidates(together.tocoo(), n)
    if not len(triples):
        return triples
    a, b, c = triples.T
    pairs = together[a, b] + together[a, c] + together[b, c]
    served = together.diagonal()[triples].mean(axis=1)  # which an average only brings near to 1
    likely = pairs > served + _LEAST_VIOLATION
    triples, (a, b, c) = triples[likely], triples[likely].T
    all_three = (clusters[:, a] * clusters[:, b] * clusters[:, c]).sum(axis=0) / steps
    violation: Floats = (pairs - served)[likely] - 2 * all_three
    seen, uses, new = set(map(tuple, known.tolist())), np.zeros(n, np.int64), []
    for at in np.argsort(-violation)[: int((violation > _LEAST_VIOLATION).sum())]:
        if (
            tuple(triples[at].tolist()) not in seen
            and uses[triples[at]].max() < _NEW_CUTS_PER_CLIENT
        ):
            uses[triples[at]] += 1
            new.append(at)
    return triples[new]


class CutRounds:
    """Each round ascends, drops the cuts that have no multiplier, and adds violated ones."""

    def __init__(self, lagrangian: Lagrangian) -> None:
        self.lagrangian, self.triples = lagrangian, np.empty((0, 3), np.int64)
        self._idle = 0 if suits(lagrangian.relaxation.instance) else _IDLE_ROUNDS

    @property
    def pay(self) -> bool:
        return self._idle < _IDLE_ROUNDS

    def run(self, target: float, enough: float, budget: Budget) -> None:
        old, before = self.lagrangian, self.lagrangian.bound
        old.start(target, _PATIENCE)
        old.advance(_SETTLING_STEPS, enough, budget)
        new = _violated_triples(old, self.triples, budget)
        clients, cuts = np.split(old.multipliers, [old.relaxation.instance.n_clients])
        self.triples = np.vstack([self.triples[cuts > 0], new])
        self.lagrangian = Lagrangian(
            old.relaxation, np.concatenate([clients, cuts[cuts > 0], np.zeros(len(new))]), old.case,
            _cuts_of(self.triples, len(clients)), old.space, old.threads,
        )  # fmt: skip
        self.lagrangian.bound = old.bound
        self._idle = 0 if old.bound - before > _LEAST_GAIN * (target - before) else self._idle + 1
