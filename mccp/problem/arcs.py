"""The client-to-site pairs that a model may use: what reductions take and return."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mccp.problem import limits
from mccp.problem.arrays import Array, Flags, Floats, Ints, sum_by
from mccp.problem.errors import InputError
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.rules.rows import Variables


@dataclass(frozen=True, eq=False, repr=False)
class Arcs:
    """The pairs of a client and a site that a model may use. A reduction takes and returns them.

    Attributes
    ----------
    client, site : numpy.ndarray
        The rows of each arc's two ends.
    distance : numpy.ndarray
        Each arc's length, before weighting.
    fixed : numpy.ndarray
        True for the arcs that the plan must use.
    longest : float
        The longest distance of the whole instance.

    Examples
    --------
    >>> def short(instance, arcs, start):
    ...     return arcs.keep(arcs.distance <= 0.3 * arcs.longest)
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> solve(instance, "milp", reduction=short).details["arcs_kept"]
    8
    """

    client: Array
    site: Array
    distance: Floats
    fixed: Flags
    longest: float

    def __len__(self) -> int:
        return len(self.client)

    def __repr__(self) -> str:
        return f"Arcs({len(self)}, {int(self.fixed.sum())} fixed)"

    def keep(self, mask: Flags) -> Arcs:
        """Return the fixed arcs, and those that `mask` marks. That has a flag for each arc."""
        kept = self._as_mask(mask, "keep") | self.fixed
        if kept.all():
            return self
        rows = np.flatnonzero(kept)  # so that the mask is scanned once, and not for each array
        client, site = self.client[rows], self.site[rows]
        return Arcs(client, site, self.distance[rows], self.fixed[rows], self.longest)

    def fix(self, mask: Flags) -> Arcs:
        """Return the same arcs, with those that `mask` marks forced into the solution."""
        return replace(self, fixed=self.fixed | self._as_mask(mask, "fix"))

    def _as_mask(self, mask: Flags, action: str) -> Flags:
        given = np.asarray(mask)
        whole = given.shape == (len(self),)
        if given.dtype == bool and (whole or given.size == 1):
            return given
        if whole and np.isin(given, (0, 1)).all():
            return given.astype(bool)
        raise InputError(
            f"arcs.{action} takes True or False for each of the {len(self)} arcs, not "
            f"{given.size} values of type {given.dtype}. For indices, pass "
            "numpy.isin(numpy.arange(len(arcs)), indices)."
        )

    def used_by(self, assignment: Ints | None) -> Flags:
        """Mark the arcs of a solution; none if there is no solution."""
        if assignment is None:
            return np.zeros(len(self), dtype=bool)
        return np.asarray(assignment[self.client] == self.site)


def arcs_of(instance: Instance, client: Array, site: Array) -> Arcs:
    """Those of the given pairs that have a distance within reach."""
    distance = instance.distances.between(client, site)
    finite = np.isfinite(distance)
    longest = float(distance.max(where=finite, initial=0))
    fixed = np.zeros(len(distance), dtype=bool)
    arcs = Arcs(client.astype(np.int32), site.astype(np.int32), distance, fixed, longest)
    allowed = finite & (distance <= instance.reach)
    return arcs if allowed.all() else arcs.keep(allowed)


def arc_costs(instance: Instance, arcs: Arcs) -> Floats:
    travel = arcs.distance * instance.weight[arcs.client]
    if instance.sites.has_unit_costs:
        travel = travel + instance.handling_costs(arcs.client, arcs.site)
    return np.asarray(travel + instance.today.moving_costs(arcs.client, arcs.site))


def all_arcs(instance: Instance) -> Arcs:
    n, sites = instance.n_clients, instance.usable_sites.astype(np.int32)
    limits.MODEL_ARCS.enforce(n * len(sites), "the full model")
    return arcs_of(instance, np.arange(n, dtype=np.int32).repeat(len(sites)), np.tile(sites, n))


def blocks_of_arcs(instance: Instance, longest: float) -> Iterator[Arcs]:
    """The arcs of `all_arcs`, a few clients at a time."""
    sites = instance.usable_sites.astype(np.int32)
    for clients, table in instance.distances.blocks(instance.usable_sites):
        client, site = clients.astype(np.int32).repeat(len(sites)), np.tile(sites, len(clients))
        arcs = Arcs(client, site, table.ravel(), np.zeros(table.size, bool), longest)
        yield arcs.keep(np.isfinite(arcs.distance) & (arcs.distance <= instance.reach))


def joined(blocks: list[Arcs]) -> Arcs:
    client, site, distance, fixed = (
        np.concatenate([getattr(block, part) for block in blocks])
        for part in ("client", "site", "distance", "fixed")
    )
    return Arcs(client, site, distance, fixed, blocks[0].longest)


def forced_sites(instance: Instance, arcs: Arcs) -> Flags:
    """The sites that must open: the required ones, and those of the fixed arcs."""
    is_open = instance.required.copy()
    is_open[arcs.site[arcs.fixed]] = True
    return is_open


def allowed_with(instance: Instance, arcs: Arcs, is_open: Flags) -> Arcs:
    """The part of `propagate` that needs only each client's own arcs, and the forced sites."""
    if instance.medians_serve_themselves:
        arcs = arcs.fix((arcs.client == arcs.site) & is_open[arcs.site])
    if arcs.fixed.any():
        placed = np.zeros(instance.n_clients, dtype=bool)
        placed[arcs.client[arcs.fixed]] = True
        arcs = arcs.keep(~placed[arcs.client])
    if is_open.sum() >= p_range(instance)[1]:
        arcs = arcs.keep(is_open[arcs.site])
    for rule in instance.rules:
        arcs = arcs.keep(
            np.asarray(rule.usable_arcs(instance, arcs.client, arcs.site, arcs.distance))
        )
    return arcs


def propagate(instance: Instance, arcs: Arcs) -> Arcs:
    """Drop the arcs that the fixed ones rule out, and those that a rule does not allow."""
    arcs = allowed_with(instance, arcs, forced_sites(instance, arcs))
    if instance.medians_serve_themselves:
        can_be_median = np.zeros(instance.n_sites, dtype=bool)
        can_be_median[arcs.site[arcs.client == arcs.site]] = True
        arcs = arcs.keep(can_be_median[arcs.site])
    return arcs


def variables_of(instance: Instance, arcs: Arcs) -> Variables:
    """Return what a model of these arcs has to decide."""
    placed, m = np.full(instance.n_clients, -1), instance.n_sites
    placed[arcs.client[arcs.fixed]] = arcs.site[arcs.fixed]
    taken = sum_by(placed[placed >= 0], instance.demand[placed >= 0], m)
    sites = np.flatnonzero(instance.required | (np.bincount(arcs.site, minlength=m) > 0))
    lanes = instance.plants.lanes(instance, sites)
    if instance.split:  # a site may then be open and idle, if only to make up p
        sites = instance.usable_sites
    return Variables(arcs.client[~arcs.fixed], arcs.site[~arcs.fixed], sites, placed, taken, lanes)
