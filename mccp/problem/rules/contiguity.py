"""Each zone is one piece, and holds the unit in which its centre stands.

A unit is a client, seen as a piece of land. A centroid stands in no unit. The rows here only
tighten a model: `models.separators` or `models.flows` complete them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem.arrays import Flags, Ints, group_by
from mccp.problem.core import Core
from mccp.problem.errors import InputError
from mccp.problem.graphs import Graph, graph_of, pairs_in, pieces
from mccp.problem.mentions import mention
from mccp.problem.rules.base import MOST_REPORTED, NO_ROWS, SideRule, Usage, Violation
from mccp.problem.rules.enclosed import enclosed_units, too_many_islands
from mccp.problem.rules.rows import (
    Rows,
    Variables,
    one_site_each,
)
from mccp.problem.wording import counted, listed, remedies

_MOST_ARCS_WITH_ROWS = 20_000  # in a larger model, a row per arc costs more than it saves


@dataclass(frozen=True, eq=False)
class Contiguity(SideRule):
    name = slot = "contiguity"
    is_in_model = True

    adjacency: Graph  # None where zones may be in several pieces
    site_units: Ints  # per site: the client in which it stands
    exempts_pinned: bool = False

    def exempt_units(self, instance: Core) -> Flags:
        """Mark those that need not touch their zone. One that does can still connect others."""
        return np.asarray(instance.pinned & self.exempts_pinned)

    def strays(self, instance: Core, assignment: Ints) -> tuple[Flags, Ints]:
        """Mark the units outside the main piece of their zone, and give every unit's piece."""
        piece, served = pieces(self.adjacency, assignment), np.flatnonzero(assignment >= 0)
        is_bound = ~self.exempt_units(instance)
        rank = np.bincount(piece, is_bound).astype(float)
        if not instance.centres.are_free:
            rank[piece[served[self.site_units[assignment[served]] == served]]] = np.inf
        main, order = np.full(instance.n_sites, -1), served[np.argsort(rank[piece[served]])]
        main[assignment[order]] = piece[order]
        return (assignment >= 0) & (piece != main[assignment]) & is_bound, piece

    def dropped(self) -> Self:
        return replace(self, adjacency=None)

    def applies(self, instance: Core) -> bool:
        return self.adjacency is not None

    def in_words(self, instance: Core) -> str:
        exception = ", but for pinned clients" if self.exempts_pinned else ""
        return f"Each zone is one piece{exception}."

    def loosening(self, instance: Core) -> str:
        return "zones in several pieces"

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        sentences, away = [], NO_ROWS
        if instance.centres.are_sites:  # a median that does not serve itself is reported already
            holds_own = usage.assignment[self.site_units] == np.arange(instance.n_sites)
            away = np.flatnonzero(usage.is_open & ~holds_own)
        for j in away[:MOST_REPORTED]:
            unit = instance.client_id(self.site_units[j])
            sentences.append(f"{instance.centre_name(j)} does not serve {unit}, in which it stands")
        stray, piece = self.strays(instance, usage.assignment)
        for number in np.unique(piece[stray])[:MOST_REPORTED]:
            units = np.flatnonzero(piece == number)
            sentences.append(
                f"the zone of {instance.centre_name(usage.assignment[units[0]])} has a stray "
                f"piece of {counted(len(units), 'client')}: "
                f"{listed(map(instance.client_id, units))}"
            )
        if not sentences:
            return None
        return Violation(self.name, sentences, 1.0 + stray.sum(), np.flatnonzero(stray), away)

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        found = self.adjacency.indptr, self.adjacency.indices, self.site_units
        return (*found, True) if self.exempts_pinned else found

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        if instance.centres.are_sites:
            yield self._holding_own_unit(instance, model)
        if 0 < len(model.client) <= _MOST_ARCS_WITH_ROWS:
            yield self._touching_own_zone(instance, model)

    def _holding_own_unit(self, instance: Core, model: Variables) -> Rows:
        from scipy import sparse

        sites, own = model.sites, np.flatnonzero(model.client == self.site_units[model.site])
        entries = np.ones(len(own)), (np.searchsorted(sites, model.site[own]), own)
        on_arcs = sparse.csr_array(entries, (len(sites), len(model.client)))
        fixed = (model.placed[self.site_units[sites]] == sites).astype(float)
        on_sites = one_site_each(instance, sites, -1.0)
        return Rows("hold_own_unit", on_arcs, on_sites, -fixed, -fixed, sites[:, None])

    def _touching_own_zone(self, instance: Core, model: Variables) -> Rows:
        """A unit goes to a site only if one of its neighbours does."""
        from scipy import sparse

        client, site, count = model.client, model.site, len(model.client)
        arc, neighbour = self.adjacency[client].nonzero()
        is_settled = self.exempt_units(instance)[client] | (self.site_units[site] == client)
        is_held = (self.site_units[site[arc]] == neighbour) | (model.placed[neighbour] == site[arc])
        is_settled[arc[is_held]] = True
        keys = client * np.int64(instance.n_sites) + site
        order, wanted = np.argsort(keys), neighbour * np.int64(instance.n_sites) + site[arc]
        other = order[np.searchsorted(keys, wanted, sorter=order).clip(max=count - 1)]
        is_free = keys[other] == wanted
        entries = np.ones(is_free.sum()), (arc[is_free], other[is_free])
        on_arcs = sparse.eye_array(count, format="csr") - sparse.csr_array(entries, (count, count))
        zero, index = np.zeros(count), np.column_stack([client, site])
        return Rows("touch_own_zone", on_arcs, None, zero - np.inf, zero, index).only(~is_settled)

    def shortages(self, instance: Core) -> Iterator[str]:
        if not (instance.may_leave_out or self.exempts_pinned):
            yield from too_many_islands(instance, self.adjacency, self.site_units)

    def other_causes(self, instance: Core) -> Iterator[str]:
        required = np.flatnonzero(instance.required)
        units, unit = np.unique(self.site_units[required], return_inverse=True)
        for sharing in (rows for rows in group_by(unit, len(units)) if len(rows) > 1):
            yield (
                f"the sites {listed(map(instance.site_id, required[sharing]))} must open, but "
                "stand in one unit, and a contiguous zone holds its site's unit. Free all but one."
            )
        if instance.p > (most := self.most_centres(instance)):
            advice = remedies(most, "allow more sites")
            yield f"p is {instance.p}, but sites that may open stand in only {most} units. {advice}"
        if not (instance.may_leave_out or self.exempts_pinned):
            yield from enclosed_units(instance, self.adjacency)

    def most_centres(self, instance: Core) -> int:
        return len(np.unique(self.site_units[instance.usable_sites]))


def wants_contiguity(contiguous: bool | None, adjacency: Any) -> bool:
    """Neighbours ask for contiguous zones, unless the argument `contiguous` says otherwise."""
    return adjacency is not None if contiguous is None else contiguous


def contiguity_of(
    core: Core, contiguous: bool | None, adjacency: Any, site_units: ArrayLike | None,
    exempt_pinned: bool, notes: list[str],
) -> Contiguity:  # fmt: skip
    if wants_contiguity(contiguous, adjacency):
        graph = graph_of(_pairs(core, adjacency), core.n_clients)
        units = _site_units(core, site_units).astype(np.int64)
        return Contiguity(graph, units, exempt_pinned and bool(core.pinned.any()))
    if contiguous is None and (site_units is not None or exempt_pinned):
        name = "exempt_pinned" if site_units is None else "site_units"
        raise InputError(f"{name} is for zones in one piece; give {mention('contiguous', True)}.")
    if adjacency is not None:
        notes.append("adjacency is not used, as contiguous is False.")
    return Contiguity(None, NO_ROWS)


def _pairs(instance: Core, given: Any) -> Ints:
    if given is not None:
        return pairs_in(given, [instance.client_id(i) for i in range(instance.n_clients)])
    if instance.points is None or instance.points.shape[1] > 3:
        raise InputError(
            "contiguous zones need polygons, points on a map, or a table of neighbours (adjacency)."
        )
    from mccp.problem.triangulation import in_a_plane, triangulated

    return triangulated(in_a_plane(instance.points, instance.geometry.in_degrees))


def _site_units(instance: Core, given: Any) -> Ints:
    n, m = instance.n_clients, instance.n_sites
    if not instance.centres.are_sites:
        if given is not None:
            raise InputError(
                f"{instance.problem} has no separate sites, so it takes no site_units."
            )
        return np.arange(n)
    units = np.full(m, -1) if given is None else np.array(given)
    if (
        units.shape != (m,)
        or units.dtype.kind not in "iu"
        or not np.isin(units, range(-1, n)).all()
    ):
        raise InputError(f"site_units needs a client's row for each of the {m} sites, or -1.")
    if given is None and instance.names.clients and instance.names.sites:
        row = {name: i for i, name in enumerate(instance.names.clients)}
        units = np.array([row.get(name, -1) for name in instance.names.sites])
    if (units >= 0).all():
        return units
    return np.where(units < 0, instance.distances.nearest_clients(1)[0][:, 0], units)
