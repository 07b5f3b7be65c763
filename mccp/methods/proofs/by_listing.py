"""Give a list of CCCP clusters to a solver, which chooses the best partition among them."""

import math

import numpy as np

from mccp.bounds.clusters.columns import Columns, Rows
from mccp.bounds.clusters.pricing import Pricing
from mccp.methods import engines
from mccp.methods.proofs.claims import claim, proving_options
from mccp.methods.run import Run
from mccp.models.partitioning import Clusters, partitioning, unserved_columns
from mccp.models.supervisor import Outcome
from mccp.problem.arrays import Floats
from mccp.problem.impossibility import p_range
from mccp.problem.rules.unserved import UNSERVED
from mccp.runtime.budget import Budget

_MOST_CLIENTS = 200  # beyond this, even clusters of three are too many to list them all
_LISTING_SHARE = 0.3  # of the time. The solver gets the rest
_VISITS_PER_CLUSTER = 500  # where nearly every set is rejected, the listing gives up


def offer_clusters(run: Run, pricing: Pricing, chosen: Columns) -> None:
    labels = np.full(run.instance.n_clients, UNSERVED)
    for k, kind in enumerate(pricing.kinds):
        row, client = chosen.members[chosen.kind == k].nonzero()
        labels[client] = kind.numbers[row.clip(max=len(kind.numbers) - 1)]
    run.offer(labels)


def partition(
    run: Run, pricing: Pricing, columns: Columns, nodes: int | None, budget: Budget
) -> Outcome:
    """Solve set partitioning over these clusters and those of the best solution."""
    instance, best, started = run.instance, run.best, None
    if best is not None:
        own = pricing.columns_of(best.assignment)
        columns, started = Columns.joined([own, columns]), len(own)
    uses = np.array([len(kind.numbers) for kind in pricing.kinds])
    program = partitioning(
        Clusters(columns.members, columns.cost, columns.kind), np.arange(instance.n_clients),
        p_range(instance), np.zeros(len(uses), bool), started, unserved_columns(instance), uses,
    )  # fmt: skip

    def found(values: Floats) -> None:
        offer_clusters(run, pricing, columns[values[: len(columns)] > 0.5])

    options = proving_options(run, nodes=nodes, proving=best is not None, threads=1)
    outcome = run.solve(program, options, budget, found)
    return outcome


def prove_by_listing(run: Run, budget: Budget, most_clusters: int) -> bool:
    """List every cluster that keeps the rules, which needs no solution. False if too many do."""
    instance = run.instance
    if instance.n_clients > _MOST_CLIENTS or not engines.PRICING.keeps_rules_of(instance):
        return False
    pricing, no_duals = Pricing(instance), np.zeros(instance.n_clients + 1)
    bar, visits = pricing.space.metric.forbidden_cost, _VISITS_PER_CLUSTER * most_clusters
    with budget.share(_LISTING_SHARE).alarm(np.zeros(1, np.int64)) as halt:
        columns = pricing.listing(Rows(()), no_duals, bar, most_clusters, visits, halt)
    if columns is None:
        return False
    run.details["clusters_enumerated"] = len(columns)
    if len(columns) < p_range(instance)[0]:
        run.impossible = "too few groups of clients keep all the rules. Loosen a rule."
        return True
    outcome = partition(run, pricing, columns, budget.iterations, budget)
    # The clusters have the costs of their means, which bound nothing for geometric medians.
    if outcome.ending == "infeasible" or not instance.centres.are_geometric_medians:
        claim(run, outcome, math.inf)
    return True
