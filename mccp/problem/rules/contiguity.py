"""Each zone is one piece, and holds the unit in which its centre stands.

A unit is a client, seen as a piece of land. A centroid stands in no unit. The rows here only
tighten a model: `models.separators` or `models.flows` complete them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Flags, Ints, frozen, group_by
from mccp.problem.errors import InputError
from mccp.problem.graphs import graph_of, neighbours_of, pairs_in, pieces
from mccp.problem.rules.base import MOST_REPORTED, ModelRows, Rule, Usage
from mccp.problem.rules.enclosed import enclosed_units, too_many_islands
from mccp.problem.wording import centre_name, counted, listed, remedies

if TYPE_CHECKING:
    from mccp.problem.instance import Instance

_MOST_ARCS_WITH_ROWS = 20_000  # in a larger model, a row per arc costs more than it saves


def exempt_units(instance: Instance) -> Flags:
    """Those that need not touch their zone. One that does touch it can still connect others."""
    return np.asarray(instance.pinned & instance.exempt_pinned)


def strays(instance: Instance, assignment: Ints) -> tuple[Flags, Ints]:
    """The units outside the main piece of their zone, unless exempt; and every unit's piece."""
    piece, served = pieces(instance.adjacency, assignment), np.flatnonzero(assignment >= 0)
    is_bound = ~exempt_units(instance)
    rank = np.bincount(piece, is_bound).astype(float)
    if instance.problem != "cccp":
        rank[piece[served[instance.site_units[assignment[served]] == served]]] = np.inf
    main, order = np.full(instance.n_sites, -1), served[np.argsort(rank[piece[served]])]
    main[assignment[order]] = piece[order]
    return (assignment >= 0) & (piece != main[assignment]) & is_bound, piece


def wants_contiguity(given: Mapping[str, Any]) -> bool:
    """The argument `contiguous`, or if that is not given, whether neighbours are."""
    return given["adjacency"] is not None if given["contiguous"] is None else given["contiguous"]


class Contiguity(Rule):
    name = "contiguity"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        if not wants_contiguity(given):
            if given["site_units"] is not None and given["contiguous"] is None:
                raise InputError("site_units is for zones in one piece; give contiguous=True.")
            if given["exempt_pinned"] and given["contiguous"] is None:
                raise InputError("exempt_pinned is for zones in one piece; give --contiguous.")
            unused = ("adjacency is not used, as contiguous is False.",)
            notes = instance.notes + unused * (given["adjacency"] is not None)
            return {"contiguous": False, "adjacency": None, "site_units": None, "notes": notes}
        return {
            "contiguous": True,
            "exempt_pinned": given["exempt_pinned"] and bool(instance.pinned.any()),
            "adjacency": graph_of(_pairs(instance, given["adjacency"]), instance.n_clients),
            "site_units": frozen(_site_units(instance, given["site_units"]), np.int64),
            "may_stay_empty": frozen(np.zeros(instance.n_sites), bool),
        }

    def applies(self, instance: Instance) -> bool:
        return instance.contiguous

    def in_words(self, instance: Instance) -> str:
        return f"Each zone is one piece{', but for pinned clients' * instance.exempt_pinned}."

    def loosening(self, instance: Instance) -> str:
        return "zones in several pieces"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        if instance.problem == "mccp":  # a median that does not serve itself is reported already
            away = usage.is_open & (
                usage.assignment[instance.site_units] != np.arange(instance.n_sites)
            )
            for j in np.flatnonzero(away)[:MOST_REPORTED]:
                unit = instance.client_id(instance.site_units[j])
                yield f"{centre_name(instance, j)} does not serve {unit}, in which it stands"
        stray, piece = strays(instance, usage.assignment)
        for number in np.unique(piece[stray])[:MOST_REPORTED]:
            units = np.flatnonzero(piece == number)
            yield (
                f"the zone of {centre_name(instance, usage.assignment[units[0]])} has a stray "
                f"piece of {counted(len(units), 'client')}: "
                f"{listed(map(instance.client_id, units))}"
            )

    def breach(self, instance: Instance, usage: Usage) -> float:
        return 1.0 + strays(instance, usage.assignment)[0].sum()

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        graph, exempt = instance.adjacency, (True,) * instance.exempt_pinned
        return graph.indptr, graph.indices, instance.site_units, *exempt

    def add_rows(self, instance: Instance, rows: ModelRows) -> None:
        model, home, is_exempt = rows.model, instance.site_units.tolist(), exempt_units(instance)

        def hold_own_unit(j: int) -> Any:
            return model.assign[home[j], j] == model.open[j] if instance.problem == "mccp" else None

        def touch_own_zone(i: int, j: int) -> Any:
            around = neighbours_of(instance.adjacency, i).tolist()
            if is_exempt[i] or home[j] in (i, *around) or (model.placed[around] == j).any():
                return None
            return model.assign[i, j] <= sum(
                model.assign[u, j] for u in around if (u, j) in model.free_arcs
            )

        rows.add("hold_own_unit", hold_own_unit, model.sites)
        if len(model.free_arcs) <= _MOST_ARCS_WITH_ROWS:
            rows.add("touch_own_zone", touch_own_zone, model.free_arcs)

    def shortages(self, instance: Instance) -> Iterator[str]:
        return too_many_islands(instance)

    def other_causes(self, instance: Instance) -> Iterator[str]:
        required = np.flatnonzero(instance.required)
        units, unit = np.unique(instance.site_units[required], return_inverse=True)
        for sharing in (rows for rows in group_by(unit, len(units)) if len(rows) > 1):
            yield (
                f"the sites {listed(map(instance.site_id, required[sharing]))} must open, but "
                "stand in one unit, and a contiguous zone holds its site's unit. Free all but one."
            )
        if instance.p > (most := self.most_centres(instance)):
            advice = remedies(most, "allow more sites")
            yield f"p is {instance.p}, but sites that may open stand in only {most} units. {advice}"
        yield from enclosed_units(instance)

    def most_centres(self, instance: Instance) -> int:
        return len(np.unique(instance.site_units[instance.usable_sites]))


def _pairs(instance: Instance, given: Any) -> Ints:
    if given is not None:
        return pairs_in(given, [instance.client_id(i) for i in range(instance.n_clients)])
    if instance.points is None or instance.points.shape[1] > 3:
        raise InputError(
            "contiguous zones need polygons, points on a map, or a table of neighbours (adjacency)."
        )
    from mccp.problem.triangulation import in_a_plane, triangulated

    return triangulated(in_a_plane(instance.points, instance.in_degrees))


def _site_units(instance: Instance, given: Any) -> Ints:
    n, m = instance.n_clients, instance.n_sites
    if instance.problem != "mccp":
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
    if given is None and instance._client_ids and instance._site_ids:
        row = {name: i for i, name in enumerate(instance._client_ids)}
        units = np.array([row.get(name, -1) for name in instance._site_ids])
    if (units >= 0).all():
        return units
    return np.where(units < 0, instance.distances.nearest_clients(1)[0][:, 0], units)
