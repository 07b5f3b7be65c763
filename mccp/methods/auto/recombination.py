"""Recombine the clusters that annealing has met, by set partitioning (Rochat and Taillard 1995).

The pooled clusters are ranked by their Lagrangian reduced cost. A large solution is split into
subproblems, and a solver picks the best partition of each from the clusters that rank highest.
"""

import math

import numpy as np

from mccp.bounds.volume import ascend
from mccp.heuristics.annealing.pool import Pool, clear
from mccp.heuristics.layouts.layout import (
    LEFT_OUT,
    Layout,
    from_assignment,
    split_into_subproblems,
    subproblem_members,
    with_nearest,
)
from mccp.methods.run import Run
from mccp.models.partitioning import Clusters, cheapest, clusters_of, partitioning, unserved_columns
from mccp.models.program import Options
from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import PointDistances
from mccp.problem.impossibility import p_range
from mccp.problem.rules.unserved import SUM_ROUNDING, left_out_costs
from mccp.problem.solution import assess, compacted, service_costs
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Executor

# Set partitioning first gets the 0.7 n pooled clusters of lowest reduced cost, for n clients. They
# hold most of the gain, and solve ten times faster than the most that it ever gets.
_NARROWEST, _WIDEST = 0.7, 3.0
_EXTRA_CLIENTS = 200  # so that a small subproblem gets enough
# A pass that gains nothing brings more clusters and larger subproblems; a late one, smaller ones.
_WIDENING, _GROWTH, _SHRINKING = 1.2, 1.3, 0.7
_FEWEST_CLIENTS, _FIRST_CLIENTS, _FEWEST_CLUSTERS = 150.0, 700.0, 10  # of a subproblem
_KEPT_PER_CLIENT = 25  # clusters that are stored for the next time
_RANKING_SHARE, _RANKING_STEPS, _RANKING_PATIENCE = 0.25, 400, 8
_PASS_SHARE = 0.7  # of the time that is left, so that a late pass can be followed by another
_NODES = 50  # what is not found near the root is seldom found at all
_MOST_PASSES = 40
_STEPS_PER_CLIENT = 3  # what a pass counts for under an iteration limit, at the width 1


class Recombiner:
    def __init__(self, run: Run) -> None:
        self._run, self._kept = run, list[Clusters]()
        self._multipliers: Floats | None = None

    def improve(self, pools: list[Pool], budget: Budget) -> None:
        """Empty the pools into our store, and partition ever more of it."""
        self.improve_with(list(map(self._drain, pools)), budget)

    def improve_with(self, new: list[Clusters], budget: Budget) -> None:
        run, n = self._run, self._run.instance.n_clients
        clusters = Clusters.joined([self._incumbent()[1], *self._kept, *new])
        clusters = clusters[np.diff(clusters.members.indptr) > 0]
        if not len(clusters):
            return
        clusters = self._ranked(clusters, budget.share(_RANKING_SHARE))[: _KEPT_PER_CLIENT * n]
        self._kept, width, size = [clusters], _NARROWEST, _FIRST_CLIENTS
        with Executor(run.threads) as executor:
            for _ in range(_MOST_PASSES):
                if budget.is_spent() or run.settled:
                    return
                subproblems, before = self._subproblem_count(size), run.objective
                late = self._pass(clusters, subproblems, width, budget, executor)
                budget.charge(_STEPS_PER_CLIENT * n * width)
                stalled = subproblems == 1 or run.objective >= before
                if stalled and (width == _WIDEST or (late and subproblems == 1)):
                    return
                if late:
                    size = max(_FEWEST_CLIENTS, _SHRINKING * min(size, n))
                elif stalled:
                    width = min(_WIDEST, width * (2 if subproblems == 1 else _WIDENING))
                    size *= _GROWTH

    def _subproblem_count(self, size: float) -> int:
        instance, threads = self._run.instance, self._run.threads
        if instance.n_clients <= size or not isinstance(instance.distances, PointDistances):
            return 1
        subproblems = threads * math.ceil(instance.n_clients / size / threads)
        return min(subproblems, max(1, instance.p // _FEWEST_CLUSTERS))

    def _incumbent(self) -> tuple[Layout, Clusters]:
        instance, best = self._run.instance, self._run.best
        assert best is not None
        layout = from_assignment(instance, best.assignment)
        return layout, clusters_of(instance, best, layout.labels, layout.sites)

    def _drain(self, pool: Pool) -> Clusters:
        count = int(pool.filled[0])
        start, members = pool.start[: count + 1].copy(), pool.members[: pool.start[count]].copy()
        cost, site = pool.cost[:count].copy(), pool.site[:count].copy()
        clear(pool)
        return Clusters.from_lists(start, members, cost, site, self._run.instance.n_clients)

    def _ranked(self, clusters: Clusters, budget: Budget) -> Clusters:
        """Without repeats, in order of Lagrangian reduced cost."""
        run = self._run
        assert run.best is not None
        p = int(compacted(run.best.assignment).max()) + 1  # without the sites that stay empty
        counts = p_range(run.instance) if run.instance.count.by_cost else (p, p)
        signature = clusters.members @ np.random.default_rng(0).random(run.instance.n_clients)
        signature = signature.round(9) + (clusters.site if run.instance.centres.are_sites else 0)
        order = np.lexsort((clusters.cost, signature))
        order = order[np.append(True, np.diff(signature[order]) != 0)]
        clusters = clusters[order[np.argsort(clusters.site[order], kind="stable")]]
        _, first, group = np.unique(clusters.site, return_index=True, return_inverse=True)
        if len(first) < max(1, counts[0]):
            return clusters

        def price(multipliers: Floats) -> tuple[Floats, Floats, Ints]:
            reduced = clusters.cost - clusters.members @ multipliers
            lowest = np.minimum.reduceat(reduced, first)
            return reduced, lowest, cheapest(lowest, counts)[0]

        def oracle(multipliers: Floats) -> tuple[float, Floats]:
            reduced, lowest, sites = price(multipliers)
            leader = np.empty(len(first), np.int64)
            leading = np.flatnonzero(reduced == lowest[group])
            leader[group[leading]] = leading
            subgradient = 1 - clusters.members[leader[sites]].sum(axis=0)
            return float(multipliers.sum() + lowest[sites].sum()), subgradient

        guess = self._multipliers
        if guess is None and run.certificate is not None:
            guess = run.certificate.multipliers
        if guess is None:
            guess = (
                service_costs(run.instance, run.best) / 2 + run.objective / run.instance.n_clients
            )
        target = assess(run.searched, run.best.assignment).objective
        steps = budget.limited_to(_RANKING_STEPS)
        _, self._multipliers = ascend(
            oracle, guess, left_out_costs(run.searched), target, target, steps, _RANKING_PATIENCE
        )
        reduced, lowest, _ = price(self._multipliers)
        bar = cheapest(lowest, counts)[1]
        return clusters[np.argsort(reduced - np.minimum(lowest[group], bar))]

    def _pass(
        self,
        clusters: Clusters,
        subproblems: int,
        width: float,
        budget: Budget,
        executor: Executor,
    ) -> bool:
        """Partition each subproblem once. True if one of them ran out of time."""
        run, instance = self._run, self._run.instance
        layout, incumbent = self._incumbent()
        if not len(layout.sites):
            return False
        subproblem, near = np.zeros(len(layout.sites), np.int64), with_nearest(instance, layout)
        if (subproblems := min(subproblems, len(layout.sites))) > 1:
            subproblem = split_into_subproblems(instance, near, subproblems, run.rng)
        members, starts = (
            subproblem[near.labels][clusters.members.indices],
            clusters.members.indptr[:-1],
        )
        inside = np.minimum.reduceat(members, starts)
        inside[inside != np.maximum.reduceat(members, starts)] = -1
        site_subproblem = np.full(instance.n_sites, -1)
        site_subproblem[layout.sites] = subproblem
        if instance.centres.are_sites:
            inside[
                (site_subproblem[clusters.site] >= 0) & (site_subproblem[clusters.site] != inside)
            ] = -1
        each = budget.remaining() * min(1.0, _PASS_SHARE * run.threads / subproblems)
        parts = subproblem_members(subproblem, near.labels)

        def solve(number: int, options: Options) -> tuple[Clusters | None, bool]:
            own, clients = parts[number]
            offered = np.flatnonzero(inside == number)[
                : int(width * (len(clients) + _EXTRA_CLIENTS))
            ]
            columns, answers = Clusters.joined([incumbent[own], clusters[offered]]), list[Floats]()
            required = instance.required if instance.centres.are_sites else None
            counts = (
                (0, len(clients) + len(own)) if instance.count.by_cost else (len(own), len(own))
            )
            left_out = unserved_columns(instance)
            if left_out is not None and left_out.most < math.inf:
                held = left_out.demand[clients[layout.labels[clients] < 0]].sum()
                left_out = left_out._replace(most=held * (1 + SUM_ROUNDING / 2))
            program = partitioning(columns, clients, counts, required, len(own), left_out)
            limit = budget.share(1.0, each)
            run.solve(program, options, limit, answers.append)
            chosen = columns[answers[-1][: len(columns)] > 0.5] if answers else None
            return chosen, limit.expired()

        options = [run.options(threads=1, nodes=_NODES, proving=True) for _ in parts]
        outcomes = list(executor.map(solve, range(subproblems), options))
        self._offer(layout, parts, [chosen for chosen, _ in outcomes])
        return any(late for _, late in outcomes)

    def _offer(
        self, layout: Layout, parts: list[tuple[Ints, Ints]], found: list[Clusters | None]
    ) -> None:
        """Each subproblem's new clusters in turn, beside those that were taken before."""
        kept = np.ones(len(layout.sites), dtype=bool)
        for (own, clients), chosen in zip(parts, found, strict=True):
            if chosen is None:
                continue
            row, client = chosen.members.nonzero()
            labels, is_open = layout.labels.copy(), np.append(kept, np.ones(len(chosen), bool))
            labels[clients], is_open[own] = LEFT_OUT, False
            labels[client], sites = len(kept) + row, np.append(layout.sites, chosen.site)
            number = np.cumsum(is_open) - 1
            trial = Layout(sites[is_open], np.where(labels < 0, labels, number[labels.clip(0)]))
            if self._run.offer_layout(trial):
                layout, kept = Layout(sites, labels), is_open
