"""Prove a CCCP solution optimal: list every feasible cluster, and solve set partitioning."""

import math

import numpy as np

from mccp.bounds import enumeration
from mccp.bounds.relaxation import ROUNDING
from mccp.bounds.volume import ascend
from mccp.methods import engines
from mccp.methods.proofs.claims import claim, proving_options
from mccp.methods.run import Run
from mccp.models.partitioning import Clusters, partitioning
from mccp.models.supervisor import solve_program
from mccp.problem.arrays import Floats
from mccp.runtime.budget import Budget

# Shares of the time that is left. The solver gets the rest.
_LISTING_SHARE, _SIFTING_SHARE = 0.3, 0.4
_SIFTING_STEPS, _SIFTING_PATIENCE = 150, 8
# Sifting ends when a round keeps this share of the clusters, or a solver needs no more help.
_STALLED_SHARE, _EASY_CLUSTERS = 0.9, 2000


def prove_by_enumeration(run: Run, budget: Budget, most_clusters: int) -> bool:
    """CCCP: set partitioning over all clusters. False if there are too many to list."""
    instance, n = run.instance, run.instance.n_clients
    if n > enumeration.MOST_CLIENTS or not engines.ENUMERATION.keeps_rules_of(instance):
        return False
    ceiling = run.objective * (1 + 1e-9)
    listing = enumeration.enumerate_clusters(
        instance, ceiling, most_clusters, budget.share(_LISTING_SHARE)
    )
    if listing is None:
        return False
    clusters = Clusters.from_lists(*listing, np.zeros(len(listing[2]), np.int64), n)
    run.details["clusters_enumerated"] = len(clusters)
    cutoff, started = math.inf, 0
    if run.best is not None:
        cutoff, started = run.cutoff(), instance.p
        cost = run.best.distance * instance.weight
        incumbent = Clusters.from_labels(run.best.assignment, cost, np.zeros(started, np.int64))
        clusters = Clusters.joined(
            [incumbent, _sift(run, clusters, cost, budget.share(_SIFTING_SHARE))]
        )
    elif len(clusters) < instance.p:
        run.impossible = "too few groups of clients keep all the rules. Loosen a rule."
    if run.settled:
        return True

    def found(values: Floats) -> None:
        run.offer(clusters.members[values > 0.5].argmax(axis=0).ravel())

    program = partitioning(clusters, np.arange(n), instance.p, None, started)
    options = proving_options(run, nodes=budget.iterations, proving=bool(started))
    outcome = solve_program(program, options, budget, found)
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
        steps = budget.limited_to(_SIFTING_STEPS)
        _, guess = ascend(oracle, guess, np.inf, run.objective, cutoff, steps, _SIFTING_PATIENCE)
        bound, reduced, chosen = price(guess)
        run.raise_bound(min(bound, cutoff), "set_partitioning")
        keep = bound + np.maximum(0, reduced - reduced[chosen].max()) <= cutoff
        clusters = clusters[keep]
        if keep.mean() > _STALLED_SHARE or len(clusters) < _EASY_CLUSTERS:
            break
    return clusters
