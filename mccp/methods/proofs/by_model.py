"""Close the gap: remove what provably cannot help, and give the rest to a solver."""

import math

import numpy as np

from mccp.bounds import enumeration
from mccp.bounds.lagrangian import ROUNDING, Lagrangian
from mccp.bounds.volume import ascend
from mccp.methods.papers.reduced_models import claim
from mccp.methods.run import Run
from mccp.models.partitioning import Clusters, partitioning
from mccp.models.supervisor import solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import Arcs, all_arcs, propagate
from mccp.problem.arrays import Floats
from mccp.reductions.reduced_costs import safe_reduction, surviving_arcs
from mccp.runtime.budget import Budget

# The most arcs, and the most enumerated clusters, that a proof takes on.
QUICK_PROOF = 12_000, 400_000
LONG_PROOF = 1_500_000, 4_000_000
_PROBING_STEPS = 40
_MOST_SCANNED_PAIRS = 200_000_000


def prove_by_model(run: Run, lagrangian: Lagrangian | None, budget: Budget, most_arcs: int) -> bool:
    """CPMP and MCCP. False if more than `most_arcs` are left, so that nothing was tried."""
    instance, start, cutoff = run.instance, None, math.inf
    if run.best is not None:
        start = run.best.assignment
    if start is None or lagrangian is None:
        if instance.n_clients * instance.n_sites > most_arcs:
            return False
        arcs = all_arcs(instance)
    else:
        cutoff = run.cutoff()
        costs = lagrangian.reduced_costs(cutoff)
        sites = np.flatnonzero(costs.with_site <= cutoff)
        if len(sites) * instance.n_clients > _MOST_SCANNED_PAIRS:
            return False
        survivors = surviving_arcs(instance, start, sites, costs.with_arc, cutoff, most_arcs)
        if survivors is None:
            return False
        arcs = _probe(run, lagrangian, survivors, cutoff, budget.share(0.4))
    arcs = propagate(instance, arcs)
    total = instance.n_clients * instance.n_sites
    run.details |= {
        "arcs_total": total,
        "arcs_kept": len(arcs),
        "arcs_fixed": int(arcs.fixed.sum()),
    }
    if start is not None and arcs.used_by(start).all():
        run.raise_bound(min(cutoff, run.objective), "safe_reduction")
        return True
    options = run.options(proving=start is not None)
    outcome = solve_program(AssignmentJob(instance, arcs, start), options, budget, run.offer)
    run.warn(outcome.fault)
    claim(run, outcome, cutoff)
    return True


def _probe(run: Run, lagrangian: Lagrangian, arcs: Arcs, cutoff: float, budget: Budget) -> Arcs:
    """Try each site as open. With multipliers of its own, it rules out many more of its arcs."""
    assert run.best is not None
    instance, start, enough = run.instance, run.best.assignment, np.nextafter(cutoff, math.inf)
    while not budget.expired():
        before, inner = len(arcs), lagrangian.within(arcs)
        if inner.improve(run.objective, enough, budget.limited_to(300), 10) > cutoff:
            return arcs.keep(arcs.used_by(start))
        costs, centre = inner.reduced_costs(cutoff), inner.multipliers
        arcs, lagrangian = safe_reduction(instance, arcs, start, costs.with_arc, cutoff), inner
        sites, dropped = np.unique(arcs.site), np.zeros(len(arcs), dtype=bool)
        for j in sites[np.argsort(-costs.with_site[sites])]:
            if budget.expired():
                break
            if inner.relaxation.required.sum() == instance.p or inner.relaxation.required[j]:
                continue
            inner.relaxation.required[j], inner.multipliers = True, centre
            target = run.objective + (run.objective - costs.with_site.min())
            inner.improve(target, enough, budget.limited_to(_PROBING_STEPS), 4)
            own = np.flatnonzero(arcs.site == j)
            dropped[own] = inner.bound_with_arcs(arcs.client[own], j) > cutoff
            inner.relaxation.required[j] = False
            if inner.bound > cutoff:
                inner.relaxation.room[j] = -1.0
        inner.multipliers = centre
        arcs = arcs.keep(~dropped | arcs.used_by(start))
        if len(arcs) > 0.9 * before:
            break
    return arcs


def prove_by_enumeration(run: Run, budget: Budget, most_clusters: int) -> bool:
    """CCCP: set partitioning over all clusters. False if there are too many to list."""
    instance, n = run.instance, run.instance.n_clients
    if n > enumeration.MOST_CLIENTS:
        return False
    ceiling = run.objective * (1 + 1e-9)
    listing = enumeration.enumerate_clusters(instance, ceiling, most_clusters, budget.share(0.3))
    if listing is None:
        return False
    clusters = Clusters.from_lists(*listing, np.zeros(len(listing[2]), np.int64), n)
    run.details["clusters_enumerated"] = len(clusters)
    cutoff, started = math.inf, 0
    if run.best is not None:
        cutoff, started = run.cutoff(), instance.p
        cost = run.best.distance * instance.weight
        incumbent = Clusters.from_labels(run.best.assignment, cost, np.zeros(started, np.int64))
        clusters = Clusters.joined([incumbent, _sift(run, clusters, cost, budget.share(0.4))])
    elif len(clusters) < instance.p:
        run.impossible = "too few groups of clients keep all the rules. Loosen a rule."
    if run.settled:
        return True

    def found(values: Floats) -> None:
        run.offer(clusters.members[values > 0.5].argmax(axis=0).ravel())

    program = partitioning(clusters, np.arange(n), instance.p, None, started)
    outcome = solve_program(program, run.options(proving=bool(started)), budget, found)
    run.warn(outcome.fault)
    claim(run, outcome, cutoff)
    return True


def _sift(run: Run, clusters: Clusters, guess: Floats, budget: Budget) -> Clusters:
    """Drop the clusters whose reduced cost shows that they are in no better partition."""
    p, cutoff = run.instance.p, run.cutoff()

    def price(multipliers: Floats) -> tuple[float, Floats, np.ndarray]:
        reduced = clusters.cost - clusters.members @ multipliers
        chosen = np.argpartition(reduced, p - 1)[:p]
        noise = ROUNDING * p * np.abs(multipliers).sum()
        return float(multipliers.sum() + reduced[chosen].sum() - noise), reduced, chosen

    def oracle(multipliers: Floats) -> tuple[float, Floats]:
        bound, _, chosen = price(multipliers)
        return bound, 1 - clusters.members[chosen].sum(axis=0)

    while len(clusters) >= p and not budget.expired():
        _, guess = ascend(oracle, guess, np.inf, run.objective, cutoff, budget.limited_to(150), 8)
        bound, reduced, chosen = price(guess)
        run.raise_bound(min(bound, cutoff), "set_partitioning")
        keep = bound + np.maximum(0, reduced - reduced[chosen].max()) <= cutoff
        clusters = clusters[keep]
        if keep.mean() > 0.9 or len(clusters) < 2000:
            break
    return clusters
