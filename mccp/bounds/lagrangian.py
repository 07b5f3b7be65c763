"""The Lagrangian bound for CPMP and MCCP (Klincewicz and Luss 1986; Lorena and Senne 2003).

The rule that each client is served once is relaxed, which leaves a knapsack for each site. The
volume algorithm chooses the multipliers. docs/certificates.md has the proof.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mccp.bounds.knapsack import new_items
from mccp.bounds.site_knapsacks import Relaxation, collect_profits, subgradient, value_sites
from mccp.bounds.volume import ascend
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import has_one_type_each, usable_capacity
from mccp.runtime.budget import Budget

MOST_LISTED = 24_000_000  # pairs, which take about a gigabyte while they are made
# A client lists the sites of this many clusters and a few more; in a small instance, all sites.
_LISTED_CLUSTERS, _LIST_EXTRA, _FEWEST_LISTED = 3.5, 30, 400_000
# A multiplier starts at the cost of the site at this share of a cluster, near where it ends.
_GUESS_RANK = 0.7
MOST_STEPS = 5000  # the ascent has converged long before
_CACHED_CLIENTS = 10_000  # up to here, the order of the clients makes no difference to speed
# Sums of many floats err by far less than this share of their terms.
ROUNDING = 1e-12


def list_length(instance: Instance, most_pairs: float = MOST_LISTED) -> int:
    """How many sites to list per client. Fewer than a cluster's worth weaken the bound."""
    n, m = instance.n_clients, len(instance.usable_sites)
    wanted = max(int(_LISTED_CLUSTERS * m / instance.p) + _LIST_EXTRA, _FEWEST_LISTED // n)
    return max(1, min(m, wanted, int(min(most_pairs, MOST_LISTED)) // n))


def new_relaxation(instance: Instance, client: Array, site: Array, cost: Floats) -> Relaxation:
    """The arcs come sorted by client, then by cost."""
    room = usable_capacity(instance)
    home, closed = np.empty(0), instance.forbidden.copy()
    if instance.problem == "cpmp":
        rows = np.arange(instance.n_clients)
        home, room = instance.costs(rows, rows), room - instance.demand
        closed |= (room < 0).any(axis=1) | np.isinf(home)
        client, site, cost = (part[client != site] for part in (client, site, cost))
    room[closed] = -1.0
    return Relaxation(
        np.searchsorted(client, np.arange(instance.n_clients + 1)),
        site.astype(np.int32),
        cost,
        instance.demand,
        room,
        home,
        instance.required.copy(),
        has_one_type_each(instance.demand),
        instance.p,
        _neighbours_together(instance),
        np.zeros_like(room),
    )


def _neighbours_together(instance: Instance) -> Ints:
    if instance.points is None or instance.n_clients < _CACHED_CLIENTS:
        return np.arange(instance.n_clients)
    from scipy.spatial import KDTree

    return np.array(KDTree(instance.points).indices, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class ReducedCosts:
    """What one set of multipliers proves about single sites and arcs."""

    instance: Instance
    multipliers: Floats
    bound: float  # on every solution
    with_site: Floats  # a lower bound on every solution that opens the site

    def with_arc(self, clients: Array, sites: Array) -> Floats:
        """A lower bound on every solution that uses the arc."""
        penalty = np.maximum(0, self.instance.costs(clients, sites) - self.multipliers[clients])
        if self.instance.problem == "cpmp":  # a median's own arc is in its site's value
            penalty = np.where(clients == sites, 0, penalty)
        return self.with_site[sites] + penalty


class Lagrangian:
    def __init__(
        self, instance: Instance, relaxation: Relaxation, ceiling: Floats, guess: Floats
    ) -> None:
        self.instance, self.relaxation, self._ceiling = instance, relaxation, ceiling
        self.multipliers, self.bound = np.minimum(guess, ceiling), -math.inf
        self._items = new_items(instance.n_clients)

    @staticmethod
    def of(
        instance: Instance, most_pairs: float = MOST_LISTED, objective: float = math.inf
    ) -> Lagrangian:
        """On each client's nearest sites. Its multiplier stays below the cost of all others.

        Arcs that cost as much as `objective`, that of a solution, do not enter the first guess.
        """
        n, length = instance.n_clients, list_length(instance, most_pairs)
        sites, distance = instance.distances.nearest_sites(instance.usable_sites, length)
        cost = instance.weighted(np.arange(n)[:, None], distance)
        complete = length == len(instance.usable_sites)
        ceiling = np.full(n, np.inf) if complete else cost[:, -1].copy()
        rank = min(length - 1, math.ceil(_GUESS_RANK * len(instance.usable_sites) / instance.p))
        guess = np.where(cost[:, : rank + 1] < objective, cost[:, : rank + 1], 0).max(axis=1)
        client = np.arange(n, dtype=np.int32).repeat(length)
        relaxation = new_relaxation(instance, client, sites.ravel(), cost.ravel())
        return Lagrangian(instance, relaxation, ceiling, guess)

    def within(self, arcs: Arcs) -> Lagrangian:
        """A copy whose bounds hold only for the solutions that keep to `arcs`."""
        cost = arcs.distance * self.instance.weight[arcs.client]
        order = np.lexsort((cost, arcs.client))
        relaxation = new_relaxation(
            self.instance, arcs.client[order], arcs.site[order], cost[order]
        )
        possible = arcs.site[arcs.client == arcs.site] if len(relaxation.home) else arcs.site
        relaxation.room[~np.isin(np.arange(self.instance.n_sites), possible)] = -1.0
        return Lagrangian(
            self.instance, relaxation, np.full(len(self._ceiling), np.inf), self.multipliers
        )

    def improve(
        self,
        target: float,
        enough: float,
        budget: Budget,
        patience: int = 10,
        overtime: Budget | None = None,
    ) -> float:
        """Raise the bound, towards a solution's cost `target`. Infinite if there is none."""
        self.bound, self.multipliers = ascend(
            self.oracle, self.multipliers, self._ceiling, target, enough, budget, patience, overtime
        )
        return self.bound

    def oracle(self, multipliers: Floats) -> tuple[float, Floats]:
        profits, value = collect_profits(self.relaxation, multipliers)
        chosen = value_sites(self.relaxation, profits, self._items, value, 0.0)
        bound = self._bound(multipliers, value, chosen)
        if bound == math.inf:
            return bound, np.zeros(len(multipliers))
        return bound, subgradient(self.relaxation, profits, chosen, np.ones(len(chosen)))

    def reduced_costs(self, cutoff: float) -> ReducedCosts:
        """At the best multipliers. Bounds above `cutoff` are valid, but may not be tight."""
        profits, value = collect_profits(self.relaxation, self.multipliers)
        margin = max(0.0, cutoff - self.bound) * 1.001 + 1e-9 * abs(cutoff)
        chosen = value_sites(self.relaxation, profits, self._items, value, margin)
        bound = self._bound(self.multipliers, value, chosen)
        with_site = np.full(len(value), np.inf)
        if bound < math.inf:
            weakest = value[chosen[~self.relaxation.required[chosen]]].min(initial=np.inf)
            with_site = bound + np.maximum(0, weakest - value)
            with_site[chosen] = bound
        return ReducedCosts(self.instance, self.multipliers, bound, with_site)

    def bound_with_arcs(self, clients: Array, site: int) -> Floats:
        """For a site that the relaxation requires: the bound once it also serves each client."""
        costs = ReducedCosts(
            self.instance, self.multipliers, self.bound, np.full(site + 1, self.bound)
        )
        return costs.with_arc(clients, np.full(len(clients), site))

    @staticmethod
    def _bound(multipliers: Floats, value: Floats, chosen: Ints) -> float:
        if (chosen < 0).any() or np.isinf(value[chosen]).any():
            return math.inf
        noise = ROUNDING * (np.abs(multipliers).sum() + np.abs(value[chosen]).sum())
        return float(multipliers.sum() - value[chosen].sum() - noise)


def reduced_costs_against(
    instance: Instance, objective: float, seconds: float | None = None
) -> ReducedCosts:
    """Ascend towards the cost of a solution, until that converges or the time ends."""
    lagrangian = Lagrangian.of(instance, objective=objective)
    lagrangian.improve(
        objective, objective, Budget(math.inf if seconds is None else seconds, MOST_STEPS)
    )
    return lagrangian.reduced_costs(objective)
