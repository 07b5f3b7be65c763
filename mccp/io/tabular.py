"""From tables of clients, sites and distances to the arguments of an instance."""

import contextlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.distances.bare_matrices import Axis
from mccp.io.distances.networks import Network
from mccp.io.distances.tables import read_distances
from mccp.io.outliers import far_rows
from mccp.io.places import (
    Places,
    amounts,
    from_gis_columns,
    in_one_system,
    looks_like_degrees,
    places_of,
)
from mccp.io.plans import UNKNOWN, rows_by_name, zone_names
from mccp.io.sources import is_table
from mccp.io.table import Table, simplified
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.wording import listed


class Reading(NamedTuple):
    arguments: dict[str, Any]  # for `Instance`
    attributes: dict[str, Any]  # what the instance keeps for its outputs
    notes: list[str]


@dataclass
class TableReader:
    problem: str
    choices: Choices
    crs: Any
    decimal: str | None
    distances: Any
    distances_sheet: str | None
    network: Network | None
    max_distance: float | None
    has_capacity: bool  # these two are given as options
    has_opening_cost: bool
    contiguous: bool
    adjacency: Any

    def read(self, tables: list[Table]) -> Reading:
        """The table of the clients, and that of the sites if they have their own."""
        notes = [note for table in tables for note in table.notes]
        found = [self._places(table, k > 0, notes) for k, table in enumerate(tables)]
        if len(found) > 1:
            found = list(in_one_system(found[0], found[1], notes))
        clients, sites = found[0], found[-1]
        arguments = _from_tables(clients, sites, not self.has_capacity, notes)
        arguments |= _opening_costs(sites, self.has_opening_cost, notes)
        today, zones = _todays_plan(clients, None if self.problem == "cccp" else sites, notes)
        arguments["distances"], unit = self._distances(clients, sites, notes)
        arguments |= self._neighbours(clients, sites, notes) if self.contiguous else {}
        attributes = {
            "table": tables[0],
            "site_table": None if self.problem == "cccp" else tables[-1],
            "shapes": clients.shapes,
            "distance_unit": unit,
            "weight_name": _header(clients.columns, "weight"),
            "rows_are_renamed": clients.columns.find("id") is None
            and (clients.columns.is_declined("id") or tables[0].kept is not None),
        }
        return Reading(arguments | today, attributes | zones, notes + far_rows(found))

    def _places(self, table: Table, of_sites: bool, notes: list[str]) -> Places:
        """Less usual columns of positions must not change a problem that is whole without them."""
        places = places_of(Columns(table, self.choices, of_sites), self.crs, notes)
        if places.points is not None or self._names_nodes(places):
            return places
        if self.distances is None:
            return from_gis_columns(places, self.crs, notes)
        with contextlib.suppress(InputError):
            located = from_gis_columns(places, self.crs, [])
            return places if located.geographic and self.crs is None else located
        return places

    def _neighbours(self, clients: Places, sites: Places, notes: list[str]) -> dict[str, Any]:
        from mccp.io import adjacency

        pairs = self.adjacency
        if is_table(pairs):
            pairs = adjacency.read_pairs(pairs, clients.ids, notes)
        elif pairs is None and clients.shapes is not None:
            pairs = adjacency.pairs_of_polygons(clients, notes)
        units = adjacency.site_units(clients, sites, notes) if self.problem == "mccp" else None
        return {"adjacency": pairs, "site_units": units}

    def _names_nodes(self, places: Places) -> bool:
        return self.network is not None and (
            places.columns.find("node") is not None or self.network.nodes.keys() >= set(places.ids)
        )

    def _distances(
        self, clients: Places, sites: Places, notes: list[str]
    ) -> tuple[Any, str | None]:
        """The distances and their unit; none where the coordinates will do."""
        if self.network is not None:
            from mccp.io.distances.roads import road_distances

            roads = road_distances(self.network, clients, sites, self.max_distance, notes)
            return roads, self.network.unit
        if self.distances is None:
            _ensure_coordinates(clients, sites, notes)
            return None, None
        down = Axis(clients.ids, clients.columns.table.kept)
        across = down if sites is clients else Axis(sites.ids, sites.columns.table.kept)
        return read_distances(
            self.distances, down, across, self.choices, self.distances_sheet, self.decimal, notes
        )


def _header(columns: Columns, role: str) -> str | None:
    column = columns.find(role)
    return None if column is None else columns.table.header[column]


def _from_tables(
    clients: Places, sites: Places, own_capacity: bool, notes: list[str]
) -> dict[str, Any]:
    columns, table = clients.columns, clients.columns.table
    demand, weight = columns.find_typed("demand"), columns.find("weight")
    if columns.has("weight") and weight is None and columns.named("weight") not in demand.values():
        if not demand:
            raise InputError(
                f"{table.source}: 'weight' could be the demand, or a factor on the distance; "
                "choose with --column demand=weight or --column weight=weight."
            )
        notes.append(
            "The column 'weight' is not used; --column weight=weight would weigh distances."
        )
    if not demand:
        notes.append("There is no demand column, so each row counts 1; see --column demand=NAME.")
    elif "" in demand and simplified(table.header[demand[""]]) != "demand":
        notes.append(f"The column '{table.header[demand['']]}' is the demand.")
    types = list(demand) or [""]
    arguments: dict[str, Any] = {
        "points": clients.points,
        "client_ids": clients.ids,
        "metric": "great_circle" if clients.geographic else "euclidean",
        "crs": clients.crs,
        "demand": np.column_stack([table.numbers(k) for k in demand.values()]) if demand else None,
        "type_names": None if types == [""] else types,
        "weight": None if weight is None else table.numbers(weight),
        "capacity": amounts(sites.columns, "capacity", types) if own_capacity else None,
        "min_load": amounts(sites.columns, "min_load", types, blank=0.0),
    }
    if own_capacity and arguments["capacity"] is None:
        notes.append("There is no capacity, so the centres are unlimited.")
    for rule in ("required", "forbidden"):
        if (column := sites.columns.find(rule)) is not None:
            arguments[rule] = np.flatnonzero(sites.columns.table.flags(column)).tolist()
    if sites is not clients:
        arguments |= {"site_points": sites.points, "site_ids": sites.ids}
    return arguments


def _opening_costs(sites: Places, is_given: bool, notes: list[str]) -> dict[str, Any]:
    column = sites.columns.find_asked("opening_cost", None if is_given else notes)
    if column is not None and is_given:
        raise InputError("give --opening-cost or --column opening_cost=NAME, not both.")
    return {} if column is None else {"opening_cost": sites.columns.table.numbers(column)}


def _todays_plan(
    clients: Places, sites: Places | None, notes: list[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Arguments for `Instance`; and for CCCP, which has no `sites`, its clusters' names."""
    table, arguments, zones = clients.columns.table, dict[str, Any](), dict[str, Any]()
    if (column := clients.columns.find_asked("pinned", notes)) is not None:
        arguments["pinned"] = table.flags(column)
    if (column := clients.columns.find_asked("current", notes)) is None:
        return arguments, zones
    names = table.parsed[column] = table.texts(column)
    ids = zone_names(names) if sites is None else sites.ids
    if sites is None:
        word = "new "
        while any(name.startswith(word) for name in ids):
            word += "new "
        zones = {"zone_names": ids, "new_zone": word}
    rows = rows_by_name(names, ids)
    if (strangers := np.flatnonzero(rows == UNKNOWN)).size:
        if not (rows >= 0).any():
            cause = unknown_choice("centre", names[strangers[0]], ids)
            raise table.fault(strangers[0], cause.rstrip("."))
        table.refuse(
            strangers[arguments["pinned"][strangers]].tolist() if "pinned" in arguments else [],
            "pinned to no site",
            lambda row: f"unknown centre '{names[row]}', to which the client is pinned",
        )
        notes.append(
            f"Today's centres {listed(zone_names([names[row] for row in strangers]))} are not "
            f"among the sites, so their {len(strangers)} clients count as having none."
        )
    return arguments | {"current": np.maximum(rows, -1)}, zones


def _ensure_coordinates(clients: Places, sites: Places, notes: list[str]) -> None:
    for places in (clients, sites):
        if places.points is None:
            table, option = places.columns.table, places.columns.option
            raise InputError(
                f"{table.source}: no coordinates among the columns "
                f"{', '.join(table.header[:12])[:300]}. "
                f"Name them with --column {option('lat')}=NAME --column {option('lon')}=NAME (or "
                f"{option('x')}, {option('y')}), or give --distances."
            )
    if clients.crs is None and not clients.geographic and _look_like_degrees(clients, sites):
        notes.append(
            "The coordinates are taken as a plane, but look like degrees. If x is the longitude "
            "and y the latitude, say --crs EPSG:4326."
        )


def _look_like_degrees(clients: Places, sites: Places) -> bool:
    assert clients.points is not None and sites.points is not None
    alike = clients.points.shape[1] == sites.points.shape[1]
    return alike and looks_like_degrees(np.vstack([clients.points, sites.points]))
