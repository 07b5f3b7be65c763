"""Recombine the clusters that annealing has met, by set partitioning (Rochat and Taillard 1995).

The pooled clusters are ranked by their Lagrangian reduced cost. A large solution is split into
subproblems, and a solver picks the best partition of each from the clusters that rank highest.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mccp.bounds.volume import ascend
from mccp.heuristics.annealing.pool import Pool, clear
from mccp.heuristics.layout import (
    Layout,
    from_assignment,
    split_into_subproblems,
    subproblem_members,
)
from mccp.methods.run import Run
from mccp.models.partitioning import Clusters, partitioning
from mccp.models.program import Options
from mccp.models.supervisor import solve_program
from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import PointDistances
from mccp.runtime.budget import Budget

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


class Recombiner:
    def __init__(self, run: Run) -> None:
        self._run, self._kept = run, list[Clusters]()
        self._multipliers: Floats | None = None

    def improve(self, pools: list[Pool], budget: Budget) -> None:
        """Empty the pools into our store, and partition ever more of it."""
        run, n = self._run, self._run.instance.n_clients
        clusters = Clusters.joined([self._incumbent()[1], *self._kept, *map(self._drain, pools)])
        clusters = clusters[np.diff(clusters.members.indptr) > 0]
        clusters = self._ranked(clusters, budget.share(_RANKING_SHARE))[: _KEPT_PER_CLIENT * n]
        self._kept, width, size = [clusters], _NARROWEST, _FIRST_CLIENTS
        with ThreadPoolExecutor(run.threads) as executor:
            for _ in range(_MOST_PASSES):
                if budget.expired() or run.settled:
                    return
                subproblems, before = self._subproblem_count(size), run.objective
                late = self._pass(clusters, subproblems, width, budget, executor)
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
        cost = best.distance * instance.weight
        return layout, Clusters.from_labels(layout.labels, cost, layout.sites)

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
        p = len(np.unique(run.best.assignment))  # without the sites that stay empty
        signature = clusters.members @ np.random.default_rng(0).random(run.instance.n_clients)
        signature = signature.round(9) + (clusters.site if run.instance.problem == "mccp" else 0)
        order = np.lexsort((clusters.cost, signature))
        order = order[np.append(True, np.diff(signature[order]) != 0)]
        clusters = clusters[order[np.argsort(clusters.site[order], kind="stable")]]
        _, first, group = np.unique(clusters.site, return_index=True, return_inverse=True)
        if len(first) < p:
            return clusters

        def price(multipliers: Floats) -> tuple[Floats, Floats, Ints]:
            reduced = clusters.cost - clusters.members @ multipliers
            lowest = np.minimum.reduceat(reduced, first)
            return reduced, lowest, np.argpartition(lowest, p - 1)[:p]

        def oracle(multipliers: Floats) -> tuple[float, Floats]:
            reduced, lowest, sites = price(multipliers)
            leader = np.empty(len(first), np.int64)
            leading = np.flatnonzero(reduced == lowest[group])
            leader[group[leading]] = leading
            slope = 1 - clusters.members[leader[sites]].sum(axis=0)
            return float(multipliers.sum() + lowest[sites].sum()), slope

        guess = self._multipliers if self._multipliers is not None else run.multipliers
        if guess is None:
            guess = run.best.distance * run.instance.weight / 2 + run.objective / len(
                run.best.distance
            )
        steps = budget.limited_to(_RANKING_STEPS)
        _, self._multipliers = ascend(
            oracle, guess, np.inf, run.objective, run.objective, steps, _RANKING_PATIENCE
        )
        reduced, lowest, sites = price(self._multipliers)
        return clusters[np.argsort(reduced - np.minimum(lowest[group], lowest[sites].max()))]

    def _pass(
        self,
        clusters: Clusters,
        subproblems: int,
        width: float,
        budget: Budget,
        executor: ThreadPoolExecutor,
    ) -> bool:
        """Partition each subproblem once. True if one of them ran out of time."""
        run, instance = self._run, self._run.instance
        layout, incumbent = self._incumbent()
        subproblem = np.zeros(instance.p, np.int64)
        if subproblems > 1:
            subproblem = split_into_subproblems(instance, layout, subproblems, run.rng)
        members, starts = (
            subproblem[layout.labels][clusters.members.indices],
            clusters.members.indptr[:-1],
        )
        inside = np.minimum.reduceat(members, starts)
        inside[inside != np.maximum.reduceat(members, starts)] = -1
        site_subproblem = np.full(instance.n_sites, -1)
        site_subproblem[layout.sites] = subproblem
        if instance.problem == "mccp":
            inside[
                (site_subproblem[clusters.site] >= 0) & (site_subproblem[clusters.site] != inside)
            ] = -1
        each = budget.remaining() * min(1.0, _PASS_SHARE * run.threads / subproblems)
        parts = subproblem_members(subproblem, layout.labels)

        def solve(number: int, options: Options) -> tuple[Clusters | None, bool]:
            own, clients = parts[number]
            offered = np.flatnonzero(inside == number)[
                : int(width * (len(clients) + _EXTRA_CLIENTS))
            ]
            columns, answers = Clusters.joined([incumbent[own], clusters[offered]]), list[Floats]()
            required = instance.required if instance.problem == "mccp" else None
            program = partitioning(columns, clients, len(own), required, len(own))
            limit = budget.share(1.0, each)
            outcome = solve_program(program, options, limit, answers.append)
            run.warn(outcome.fault)
            return (columns[answers[-1] > 0.5] if answers else None), limit.expired()

        options = [run.options(threads=1, nodes=_NODES, proving=True) for _ in parts]
        outcomes = list(executor.map(solve, range(subproblems), options))
        for (own, _), (chosen, _) in zip(parts, outcomes, strict=True):
            if chosen is not None and len(chosen) == len(own):
                trial = Layout(layout.sites.copy(), layout.labels.copy())
                row, client = chosen.members.nonzero()
                trial.sites[own], trial.labels[client] = chosen.site, own[row]
                layout = trial if run.offer_layout(trial) else layout
        return any(late for _, late in outcomes)
