"""The safe reduction, or reduced-cost fixing: drop the arcs that are in no better solution."""

from collections.abc import Callable

import numpy as np

from mccp.bounds.root import reduced_costs_against
from mccp.problem.arcs import Arcs, arcs_of
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.reshaping import for_searches
from mccp.problem.solution import evaluate

# For pairs (clients, sites): a lower bound on every solution that uses the pair.
BoundWithArc = Callable[[Array, Array], Floats]


def safe_reduction(
    instance: Instance, arcs: Arcs, start: Ints | None, bound: BoundWithArc, cutoff: float
) -> Arcs:
    """Keep the start's arcs, and those that a solution of at most `cutoff` could use."""
    return arcs.keep((bound(arcs.client, arcs.site) <= cutoff) | arcs.used_by(start))


def bound_and_reduce(instance: Instance, arcs: Arcs, start: Ints | None) -> Arcs:
    """Compute the bound, and drop only arcs that no solution as good as the start can use."""
    if instance.variant is not None or instance.is_network:
        what = "a network" if instance.variant is None else "a variant"
        raise InputError(f"the safe reduction holds for {what} only inside solve.")
    instance = for_searches(instance)
    if start is None or not (solution := evaluate(instance, start)).feasible:
        raise InputError("the safe reduction needs a start that is a solution.")
    costs = reduced_costs_against(instance, solution)
    return safe_reduction(instance, arcs, start, costs.with_arc, solution.objective)


def surviving_arcs(
    instance: Instance,
    start: Ints | None,
    sites: Ints,
    bound: BoundWithArc,
    cutoff: float,
    most: int,
) -> Arcs | None:
    """`safe_reduction` of all arcs to `sites`, without listing them. None if over `most` stay."""
    n, m = instance.n_clients, instance.n_sites
    keys, count = [] if start is None else [(np.arange(n) * m + start)[start >= 0]], 0
    for clients in np.array_split(np.arange(n), 1 + n * len(sites) // 1_000_000):
        row, column = np.nonzero(bound(clients[:, None], sites[None]) <= cutoff)
        keys.append(clients[row] * m + sites[column])
        if (count := count + len(row)) > most:
            return None
    return arcs_of(instance, *np.divmod(np.unique(np.concatenate(keys)), m))
