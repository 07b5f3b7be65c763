"""Prove a CCCP solution optimal: list every feasible cluster, and solve set partitioning."""

import math
from dataclasses import replace

import numpy as np

from mccp.bounds import enumeration
from mccp.bounds.relaxation import ROUNDING
from mccp.bounds.volume import ascend
from mccp.heuristics.layouts.layout import LEFT_OUT, Layout
from mccp.methods import engines
from mccp.methods.proofs.claims import claim, proving_options
from mccp.methods.run import Run
from mccp.models.partitioning import Clusters, cheapest, clusters_of, partitioning, unserved_columns
from mccp.models.supervisor import solve_program
from mccp.problem.arrays import Floats, Ints
from mccp.problem.graphs import are_connected
from mccp.problem.instance import Instance
from mccp.problem.rules import p_range
from mccp.problem.rules.today import moving_costs
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.solution import compacted, open_sites, service_costs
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
    clusters = Clusters.from_lists(*listing, np.full(len(listing[2]), -1), n)
    if instance.contiguous:
        clusters = clusters[are_connected(instance.adjacency, clusters.members)]
    run.details["clusters_enumerated"] = len(clusters)
    clusters = replace(clusters, cost=clusters.cost + instance.opening_cost[0])
    clusters = _with_todays_numbers(instance, clusters) if instance.has_move_prices else clusters
    cutoff, started, counts = math.inf, None, p_range(instance)
    if (best := run.best) is not None:
        numbers = open_sites(instance, best.assignment)
        incumbent = clusters_of(instance, best, compacted(best.assignment), numbers)
        cutoff, started = run.cutoff(), len(incumbent)
        if instance.most_unserved == math.inf:
            clusters = _sift(
                run, clusters, service_costs(instance, best), budget.share(_SIFTING_SHARE)
            )
        clusters = Clusters.joined([incumbent, clusters])
    elif len(clusters) < counts[0]:
        run.impossible = "too few groups of clients keep all the rules. Loosen a rule."
    if run.settled:
        return True

    def found(values: Floats) -> None:
        row, client = clusters.members[values[: len(clusters)] > 0.5].nonzero()
        labels = np.full(n, LEFT_OUT)
        labels[client] = row
        run.offer_layout(Layout(np.unique(row), labels))

    once_each = np.zeros(n, dtype=bool) if instance.has_move_prices else None
    program = partitioning(
        clusters, np.arange(n), counts, once_each, started, unserved_columns(instance)
    )
    options = proving_options(run, nodes=budget.iterations, proving=started is not None)
    outcome = solve_program(program, options, budget, found)
    run.warn(outcome.fault)
    claim(run, outcome, cutoff)
    return True


def _with_todays_numbers(instance: Instance, clusters: Clusters) -> Clusters:
    """Each cluster as a new one, and under each number that a member has today."""
    today = Clusters.from_labels(instance.current, instance.weight, np.arange(instance.n_clients))
    stay = (clusters.members @ today.members.T).tocoo()
    row = np.append(np.arange(len(clusters)), stay.row)
    number = np.append(clusters.site, stay.col)
    members = clusters.members[row].tocoo()
    move_prices = np.bincount(members.row, moving_costs(instance, members.col, number[members.row]))
    return Clusters(clusters.members[row], clusters.cost[row] + move_prices, number)[
        move_prices < np.inf
    ]


def _sift(run: Run, clusters: Clusters, guess: Floats, budget: Budget) -> Clusters:
    """Drop the clusters whose reduced cost shows that they are in no better partition."""
    counts, cutoff = p_range(run.instance), run.cutoff()
    ceiling = left_out_costs(run.instance)  # up to there, leaving a client out earns nothing

    def price(multipliers: Floats) -> tuple[float, Floats, Ints]:
        reduced = clusters.cost - clusters.members @ multipliers
        chosen, bar = cheapest(reduced, counts)
        noise = ROUNDING * counts[1] * np.abs(multipliers).sum()
        return float(multipliers.sum() + reduced[chosen].sum() - noise), reduced - bar, chosen

    def oracle(multipliers: Floats) -> tuple[float, Floats]:
        bound, _, chosen = price(multipliers)
        return bound, 1 - clusters.members[chosen].sum(axis=0)

    while len(clusters) >= max(1, counts[0]) and not budget.expired():
        steps = budget.limited_to(_SIFTING_STEPS)
        _, guess = ascend(oracle, guess, ceiling, run.objective, cutoff, steps, _SIFTING_PATIENCE)
        bound, behind, _ = price(guess)
        run.raise_bound(min(bound, cutoff), "set_partitioning")
        keep = bound + np.maximum(0, behind) <= cutoff
        clusters = clusters[keep]
        if keep.mean() > _STALLED_SHARE or len(clusters) < _EASY_CLUSTERS:
            break
    return clusters
