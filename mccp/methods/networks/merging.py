"""A network of very many clients: choose its sites and plants for groups of neighbours."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from mccp.methods.networks.cases import open_in
from mccp.methods.networks.flows import MOST_FREE_CLIENTS, flows_at
from mccp.methods.run import Run
from mccp.methods.watchers import Watchers
from mccp.models.columns import with_idle_sites
from mccp.problem.arrays import Ints, group_by
from mccp.problem.distances import PointDistances
from mccp.problem.impossibility import impossibility
from mccp.problem.instance import Instance
from mccp.problem.quantities import Flows, Quantities
from mccp.problem.reshaping import as_merged_network
from mccp.problem.solution import Solution
from mccp.runtime.budget import Budget

_LEAST_GROUPS, _GROUPS_PER_CENTRE, _LEAST_MEMBERS = 1000, 8, 3
_LANDMARKS = 8  # sites, by whose distances the clients of a table are placed
_FIRST_SHARE, _FIRST_SECONDS, _SEARCH_SHARE = 0.25, 5.0, 0.85
_SEARCH_PER_FLOWS = 4  # seconds


def _group_count(instance: Instance) -> int:
    """A power of two, so that the groups follow the cuts of a k-d tree."""
    return 1 << (max(_LEAST_GROUPS, _GROUPS_PER_CENTRE * instance.p) - 1).bit_length()


def is_worth_merging(instance: Instance) -> bool:
    is_large = instance.n_clients > max(MOST_FREE_CLIENTS, _LEAST_MEMBERS * _group_count(instance))
    return is_large and not (instance.has_links or instance.contiguous)


def _groups(instance: Instance) -> Ints:
    """Clients share a group only if they are near each other, and have the same pin."""
    source, count = instance.distances, instance.n_clients
    if isinstance(source, PointDistances):
        places = source.clients
    else:
        sites = instance.usable_sites[:: 1 + len(instance.usable_sites) // _LANDMARKS]
        places = source.between(np.arange(count)[:, None], sites[None]).clip(
            max=2 * source.ceiling()
        )
        nearest = source.nearest_sites(instance.usable_sites, 1)[0] * (4.0 * source.ceiling() + 1)
        places = np.hstack([nearest, places])
    group = np.empty(count, np.int64)
    group[KDTree(places, leafsize=1).indices] = np.arange(count) * _group_count(instance) // count
    pin = np.where(instance.pinned, instance.current + 1, 0)
    return np.unique(group * (instance.n_sites + 1) + pin, return_inverse=True)[1]


class MergedSearch:
    """`search` solves a network of moderate size."""

    def __init__(self, run: Run, search: Callable[[Run], None]) -> None:
        self._run, self._search, self._group = run, search, _groups(run.instance)
        self._merged = self._merge()
        # Under a reach, the members of a group may have no site in common.
        distances = self._merged.distances.arrays()[0][:, run.instance.usable_sites]
        is_stranded = np.isinf(distances.min(axis=1))
        if is_stranded.any():
            own = np.where(is_stranded[self._group], -1 - np.arange(len(self._group)), self._group)
            self._group = np.unique(own, return_inverse=True)[1]
            self._merged = self._merge()
        self._best: Solution | None = None

    def _merge(self) -> Instance:
        return as_merged_network(self._run.instance, self._group, int(self._group.max()) + 1)

    def first_plan(self, budget: Budget) -> None:
        self._solve(budget.share(_FIRST_SHARE, _FIRST_SECONDS), budget, 1)

    def improve(self, budget: Budget, threads: int) -> None:
        if not self._run.is_over(budget):
            self._solve(budget.share(_SEARCH_SHARE), budget, threads)

    def _solve(self, part: Budget, whole: Budget, threads: int) -> None:
        if impossibility(self._merged):
            return
        run, earlier, due = self._run, self._best, _FIRST_SECONDS

        def on_solution(plan: Solution) -> None:
            """Now and then only, since the flows of all clients take seconds."""
            nonlocal due
            if earlier is not None and (began := part.elapsed()) >= due and not part.iterations:
                self._carry_out(plan, part)
                due = part.elapsed() + _SEARCH_PER_FLOWS * (part.elapsed() - began)

        seed, watchers = int(run.rng.integers(2**30)), Watchers(on_solution=on_solution)
        inner = Run(self._merged, part, seed, threads, run.solver, watchers)
        if earlier is not None:
            inner.offer_judged(earlier)
        self._search(inner)
        run.warnings += inner.warnings
        if inner.best is not None:
            self._carry_out(inner.best, whole.share(_SEARCH_SHARE))

    def _carry_out(self, plan: Solution, budget: Budget) -> None:
        run = self._run
        if self._best is not None and plan.objective >= self._best.objective:
            return
        if run.instance.split:
            flows = self._spread(plan)
            run.offer(flows.largest(len(self._group)), Quantities(None, flows, plan.inbound))
        flows_at(run, *open_in(self._merged, plan), budget)
        if not budget.expired() or self._best is None:
            self._best = plan

    def _spread(self, plan: Solution) -> Flows:
        """Give each client the shares of its group."""
        instance, (group, site, share) = self._run.instance, plan.shares
        members = group_by(self._group, self._merged.n_clients)
        sizes = np.bincount(self._group)[group]
        clients = np.concatenate([group[:0], *(members[k] for k in group)])
        flows = Flows(clients, site.repeat(sizes), share.repeat(sizes))
        return with_idle_sites(instance, flows, np.flatnonzero(open_in(self._merged, plan)[0]))
