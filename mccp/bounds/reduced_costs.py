"""What one set of multipliers proves about single sites and arcs."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass

import numpy as np

from mccp.bounds.covering import flipped_earnings
from mccp.bounds.lagrangian import Lagrangian
from mccp.bounds.left_out import left_out_bound
from mccp.bounds.relaxation import ROUNDING
from mccp.bounds.selection import exchange_losses, most_valuable
from mccp.bounds.smoothed.sites import value_sites
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

_SHARPNESS = 200.0  # over a client's multiplier, in the search for a fractional knapsack's price
# Of a cluster's cost. Near the best multipliers, the sites in doubt all have about no reduced cost.
_OPENNESS_WORTH = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class ReducedCosts:
    """What one set of multipliers proves about single sites and arcs, from `lagrangian_bound`.

    Attributes
    ----------
    bound : float
        A lower bound on every plan.
    multipliers : numpy.ndarray
        One for each client.
    with_site : numpy.ndarray
        For each site, a lower bound on every plan that opens it.
    openness : numpy.ndarray
        How far the relaxation opens each site, from 0 to 1.
    ranked_sites : numpy.ndarray
        All sites, the most promising first.

    Examples
    --------
    >>> costs = lagrangian_bound(Instance(points=[[0, 0], [1, 0], [3, 0]], p=1))
    >>> int(costs.ranked_sites[0])
    1
    """

    instance: Instance  # as the bound sees it, with each group merged
    multipliers: Floats
    bound: float
    with_site: Floats
    # What a site loses to its minimum load. A client at a loss may win that back.
    _min_load_loss: Floats | None
    openness: Floats

    def __repr__(self) -> str:
        return f"ReducedCosts(bound={self.bound}, {len(self.with_site)} sites)"

    @property
    def ranked_sites(self) -> Ints:
        """All sites, the most promising first. A site that is often open counts as cheaper."""
        per_centre = abs(self.bound) / max(1.0, float(self.openness.sum()))
        return np.argsort(self.with_site - _OPENNESS_WORTH * per_centre * self.openness)

    def with_arc(self, clients: Array, sites: Array) -> Floats:
        """Return, for each pair of these rows, a lower bound on every plan that uses that arc."""
        clients = self.instance.must_link.leader[clients]
        penalty = self.instance.costs(clients, sites) - self.multipliers[clients]
        if self._min_load_loss is not None:
            penalty = penalty - self._min_load_loss[sites]
        penalty = np.maximum(0, penalty)
        if self.instance.centres.are_medians:  # a median's own arc is in its site's value
            penalty = np.where(clients == sites, 0, penalty)
        return self.with_site[sites] + penalty


def _fractional_values(lagrangian: Lagrangian) -> tuple[float, Floats, Flags]:
    """For the whole problem, where clusters are too large for lists."""
    relaxation, multipliers = lagrangian.relaxation, lagrangian.multipliers
    sharpness = _SHARPNESS / np.maximum(multipliers, ROUNDING * multipliers.max())
    sites, instance = relaxation.sites, relaxation.instance
    value = value_sites(relaxation, multipliers, sharpness, -math.inf, Threads(1), sites, Budget())
    chosen = np.zeros(len(sites), dtype=bool)
    chosen[most_valuable(instance, value, instance.required[sites])] = True
    terms = np.concatenate([multipliers, -value[chosen], [-left_out_bound(instance, multipliers)]])
    return float(terms.sum() - ROUNDING * np.abs(terms).sum()), value, chosen


def _min_load_loss(lagrangian: Lagrangian, value: Floats) -> Floats:
    relaxation = copy.copy(lagrangian.relaxation)
    relaxation.knapsacks = relaxation.knapsacks._replace(least=0 * relaxation.knapsacks.least)
    without = Lagrangian(relaxation, lagrangian.multipliers, lagrangian.case, lagrangian.cuts)
    found, loss = without.site_values(math.inf), np.zeros(relaxation.instance.n_sites)
    assert found is not None  # minimum loads are kept only where all pairs can be listed
    usable = np.isfinite(value)
    loss[lagrangian.case.sites[usable]] = np.maximum(0, found[1] - value)[usable] * (1 + ROUNDING)
    return loss


def site_bounds(lagrangian: Lagrangian, cutoff: float) -> tuple[float, Floats, Flags, Floats]:
    """The bound, the values and choice of the case's sites, and the bound with each one flipped.

    Bounds above `cutoff` are valid, but may not be tight.
    """
    margin = max(0.0, cutoff - max(0.0, lagrangian.bound)) * 1.001 + 1e-9 * abs(cutoff)
    bound, value, chosen = lagrangian.site_values(margin) or _fractional_values(lagrangian)
    if bound == math.inf:
        return bound, value, chosen, np.full(len(value), np.inf)
    sites, limits = lagrangian.case
    if len(limits.size) and lagrangian.problem is not None:
        selection = lagrangian.selection
        loss = selection.earned[0] - flipped_earnings(selection.cover, value, chosen.astype(int))
        noise = ROUNDING * np.abs(value[np.isfinite(value)]).sum()
        return bound, value, chosen, bound + np.maximum(0, loss - noise)
    loss = exchange_losses(limits, sites, value, chosen)
    return bound, value, chosen, bound + loss * (1 - ROUNDING)


def reduced_costs(lagrangian: Lagrangian, cutoff: float) -> ReducedCosts:
    """At the best multipliers, for the solutions of the Lagrangian's case."""
    bound, value, chosen, flipped = site_bounds(lagrangian, cutoff)
    instance, with_min_load = lagrangian.relaxation.instance, lagrangian.relaxation.keeps_min_load
    with_site = np.full(instance.n_sites, np.inf)
    with_site[lagrangian.case.sites] = np.where(chosen, bound, flipped)
    loss = _min_load_loss(lagrangian, value) if with_min_load and bound < math.inf else None
    multipliers, openness = lagrangian.multipliers[: instance.n_clients], lagrangian.primal.openness
    if not openness.any():  # no step of an ascent has been taken
        openness = np.zeros(instance.n_sites)
        openness[lagrangian.case.sites[chosen]] = 1
    return ReducedCosts(instance, multipliers, bound, with_site, loss, openness.copy())
