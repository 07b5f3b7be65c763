"""Numbers that describe sites and arcs, alike at any scale and size, for a model to learn from."""

import numpy as np
import pandas as pd

from mccp.bounds.root import reduced_costs_against
from mccp.problem.arcs import Arcs, arc_costs
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.solution import Solution
from mccp.reductions.ranking import ranks
from mccp.runtime.budget import Budget

SITE_FEATURES = "site_reduced_cost", "site_rank", "openness", "room", "opening_cost"
ARC_FEATURES = "cost", "profit", "reduced_cost", "rank", "nearer_openness", "bulk", *SITE_FEATURES
_LARGEST = 1e6  # stands for infinity
_MOST_ROOM = 4.0  # in mean loads; beyond this a capacity hardly binds
_SITE_COST_STEP = 0.01  # of a cluster's cost: the sites in doubt differ by about so much


def _squashed(values: Floats) -> Floats:
    """Nearly the same around 0, and logarithmic beyond."""
    return np.asarray(np.sign(values) * np.log1p(np.minimum(np.abs(values), _LARGEST)))


class Features:
    """The numbers that describe an instance's sites and arcs, from `features`.

    Costs are divided by the bound per client or per centre. All but `openness`, `room` and `bulk`
    are then flattened by a signed logarithm.

    Examples
    --------
    >>> list(features(Instance(points=[[0, 0], [1, 0], [3, 0]], p=1)).of_sites())
    ['site_reduced_cost', 'site_rank', 'openness', 'room', 'opening_cost']
    """

    def __init__(self, instance: Instance, start: Solution, budget: Budget) -> None:
        self._instance = instance
        self._costs = costs = reduced_costs_against(instance, start, budget)
        total = costs.bound if costs.bound > 0 else start.objective or 1.0
        centres = max(1.0, float(costs.openness.sum())) if instance.count.by_cost else instance.p
        self._unit, self._sites_per_centre = (
            total / instance.n_clients,
            len(instance.usable_sites) / centres,
        )
        rank = np.argsort(costs.ranked_sites)
        mean_load = np.maximum(instance.demand.sum(axis=0) / centres, 1e-300)
        room = np.where(instance.demand.any(axis=0), instance.capacity / mean_load, np.inf)
        self._sites = np.column_stack(
            [
                _squashed((costs.with_site - costs.bound) * centres / total / _SITE_COST_STEP),
                _squashed(rank / centres),
                costs.openness,
                np.minimum(room.min(axis=1), _MOST_ROOM),
                _squashed(instance.opening_cost * centres / total),
            ]
        )

    def __repr__(self) -> str:
        return f"Features({self._instance})"

    def of_sites(self) -> pd.DataFrame:
        """Return a row for each site.

        - `site_reduced_cost`: how far the bound rises if the site opens.
        - `site_rank`: its place among the sites by promise, divided by the number of centres.
        - `openness`: how far the relaxation opens it, from 0 to 1.
        - `room`: its capacity in mean loads, up to 4.
        - `opening_cost`: its opening cost.
        """
        return pd.DataFrame(self._sites, columns=SITE_FEATURES)

    def of_arcs(self, arcs: Arcs) -> pd.DataFrame:
        """Return a row for each of these arcs, with its site's features too.

        - `cost`: what the client pays at this site.
        - `profit`: the client's multiplier, less that cost.
        - `reduced_cost`: how far the bound rises if the arc is used.
        - `rank`: how many of the client's given arcs are cheaper, divided by the sites per centre.
        - `nearer_openness`: the sum of `openness` over those cheaper arcs.
        - `bulk`: the share of the site's capacity that the client takes.
        """
        instance, costs, cost = self._instance, self._costs, arc_costs(self._instance, arcs)
        rank = ranks(arcs, cost)
        bulk = instance.demand[arcs.client] / np.maximum(instance.loads.most[arcs.site], 1e-300)
        own = [
            _squashed(cost / self._unit),
            _squashed((costs.multipliers[arcs.client] - cost) / self._unit),
            _squashed((costs.with_arc(arcs.client, arcs.site) - costs.bound) / self._unit),
            _squashed(rank / self._sites_per_centre),
            _squashed(_sums_before(arcs, rank, costs.openness[arcs.site])),
            np.minimum(bulk.max(axis=1, initial=0), 1),
        ]
        return pd.DataFrame(np.column_stack([*own, self._sites[arcs.site]]), columns=ARC_FEATURES)

    def candidates(self, arcs: Arcs, centres: float) -> Flags:
        """Mark each client's cheapest arcs: so many that about `centres` lead to open sites."""
        count = max(1, centres * self._sites_per_centre)
        return ranks(arcs, arc_costs(self._instance, arcs)) < count


def _sums_before(arcs: Arcs, rank: Ints, values: Floats) -> Floats:
    """For each arc, the sum over those of its client with a lower rank."""
    order, sums = np.lexsort((rank, arcs.client)), np.empty(len(arcs))
    before = np.cumsum(values[order]) - values[order]
    sums[order] = before - before[np.arange(len(arcs)) - rank[order]]
    return np.maximum(sums, 0)
