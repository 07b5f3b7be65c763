"""Kernel search (Guastaroba and Speranza 2014), ranked by Lagrangian reduced costs.

The kernel holds the most promising sites. The others wait in buckets, best first. Each bucket
joins the kernel for one model, and those of its sites that a better plan opens stay.
"""

import math

import numpy as np

from mccp.bounds.networks.prices import NetworkCosts
from mccp.bounds.reduced_costs import ReducedCosts
from mccp.methods import parameters
from mccp.methods.matheuristics.steps import from_a_plan
from mccp.methods.model_search.steps import solve_from
from mccp.methods.networks.bounding import network_costs
from mccp.methods.proofs.bounding import ranking
from mccp.methods.run import Run
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.solution import open_sites
from mccp.reductions.around import arcs_around

_RANKING_SHARE = 0.15
_TIE_BREAK = 1e-6  # of an arc's cost, as many arcs have no reduced cost


@from_a_plan
def run_kernel(run: Run, settings: parameters.Kernel) -> None:
    """Passes over the buckets. After one that gains nothing, buckets and lists are doubled."""
    search, size = _Search(run, settings), 1
    while not run.is_over(run.budget):
        before = run.objective
        is_whole = search.one_pass(size)
        if run.objective >= before:
            if is_whole or run.budget.iterations:
                return
            size *= 2


class _Search:
    def __init__(self, run: Run, settings: parameters.Kernel) -> None:
        self._run, self._settings = run, settings
        rank = network_costs if run.instance.is_network else ranking
        self._costs: ReducedCosts | NetworkCosts = rank(run.plain, run.budget.share(_RANKING_SHARE))
        self._centres = max(1, round(self._costs.openness.sum()))
        # How many more models may leave each site closed before it goes from the kernel.
        self._lives = np.zeros(run.instance.n_sites, np.int64)

    def one_pass(self, size: int) -> bool:
        """True if it was one model with every arc that could be in a better plan."""
        run, settings, costs = self._run, self._settings, self._costs
        sites = costs.ranked_sites
        sites = sites[np.isin(sites, run.candidate_sites())]
        sites = sites[costs.with_site[sites] <= run.plain_cutoff()]
        first = math.ceil(settings.kernel_size * self._centres)
        length = math.ceil(settings.bucket_size * self._centres * size)
        self._lives[:], self._lives[sites[:first]] = 0, settings.patience
        rest = sites[first:][: length * settings.buckets]
        buckets = ([rest[:0]] if size == 1 else []) + np.array_split(
            rest, max(1, -(-len(rest) // length))
        )
        is_whole = len(sites) <= first + length
        for left, bucket in zip(range(len(buckets), 0, -1), buckets, strict=True):
            if run.is_over(run.budget):
                break
            is_whole &= self._solve(bucket, size, 1 / math.sqrt(left + 1))
        return is_whole

    def _solve(self, bucket: Ints, size: int, share: float) -> bool:
        """True if no client's list of these sites was cut short."""
        run, lives = self._run, self._lives
        assert run.best is not None
        plan = run.best.assignment
        sites = np.union1d(np.flatnonzero(lives > 0), np.r_[bucket, self._open()])
        if not len(sites):
            return True
        count = math.ceil(self._settings.centres * size * len(sites) / self._centres)
        arcs = best_arcs(run.instance, self._costs, plan, sites, min(count, len(sites)))
        solve_from(run, arcs, plan, run.budget.share(1.0 if run.budget.iterations else share))
        lives -= 1
        lives[self._open()] = self._settings.patience
        return count >= len(sites)

    def _open(self) -> Ints:
        best = self._run.best
        assert best is not None
        return open_sites(self._run.instance, best.assignment, best.flows)


def best_arcs(
    instance: Instance, costs: ReducedCosts | NetworkCosts, plan: Ints, sites: Ints, count: int
) -> Arcs:
    """The plan's arcs, and each client's `count` to these sites with the lowest reduced costs."""
    chosen = []
    for clients, _ in instance.distances.blocks(sites):
        pairs = instance.must_link.leader[clients, None], sites[None]
        score = costs.with_arc(*pairs) - costs.bound + _TIE_BREAK * instance.costs(*pairs)
        if isinstance(costs, NetworkCosts) and instance.split:  # whose bounds ignore the client
            score += costs.penalty(*pairs)
        chosen.append(sites[np.argpartition(score, count - 1, axis=1)[:, :count]])
    client = np.arange(instance.n_clients).repeat(count)
    return arcs_around(instance, plan, client, np.concatenate(chosen).ravel())
