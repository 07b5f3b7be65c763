"""From tables of clients, sites and distances to the arguments of an instance."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mccp.io import adjacency
from mccp.io.amounts import amounts_of
from mccp.io.columns import Choices, Columns
from mccp.io.dataset import Dataset
from mccp.io.distances.keyed_tables import own_matrix, sites_in_header
from mccp.io.distances.networks import Network, load_network
from mccp.io.distances.tables import DistanceReader, Matrix, load_distances
from mccp.io.existing_sites import amounts_beside_existing
from mccp.io.keys import Keys
from mccp.io.labels import labels_of
from mccp.io.links import read_links
from mccp.io.once import once
from mccp.io.outliers import far_rows
from mccp.io.places import (
    Places,
    from_gis_columns,
    in_one_system,
    looks_like_degrees,
    places_of,
    position_column,
)
from mccp.io.plants import PlantReader
from mccp.io.readout import Readout
from mccp.io.sources import load_table
from mccp.io.table import Table, simplified
from mccp.io.todays_plan import Zones, todays_plan
from mccp.problem import systems
from mccp.problem.arrays import Floats
from mccp.problem.errors import InputError, TwoReadings
from mccp.problem.mentions import ANY_COLUMN, mention, mention_column
from mccp.problem.parts.placement import Placement, placement_of
from mccp.problem.wording import listed


class Reading(NamedTuple):
    arguments: dict[str, Any]  # for `Instance`
    dataset: Dataset
    zones: Zones = Zones()


class TableReader:
    """`given` has the arguments of `read` as its attributes."""

    def __init__(self, given: Any) -> None:
        self._given, self._choices, self._notes = given, Choices(given.columns), list[str]()
        self._network = self._distances = None
        self.tables = [self._load(given.source, "clients", given.sheet, given.layer)]
        if given.sites is not None:
            self.tables.append(
                self._load(given.sites, "sites", given.sites_sheet, given.sites_layer)
            )
        distances, part = given.distances, given.distances_sheet
        if given.roads is not None:
            roles = self._choices.hints("pairs").chosen
            inputs = (
                given.roads,
                part,
                given.decimal,
                str(given.crs),
                given.symmetric,
                *sorted(roles),
            )
            self._network = once(self._load_network, "roads", *inputs)
        is_alone = all(each is None for each in (distances, given.sites, given.roads))
        if is_alone and (ids := own_matrix(self.tables[0], self._choices)) is not None:
            self._notes.append(f"{ids.source}: has no coordinates, and is read as distances.")
            self.tables, distances, part = [ids], given.source, given.sheet or given.layer
        if distances is not None:
            self._distances = load_distances(
                distances, self._choices, part, given.decimal, self._notes
            )

        self._plants = None if given.plants is None else PlantReader(given, self._notes)
        self.tables += [] if self._plants is None else [self._plants.table]

    def _load_network(self) -> Network:
        given, part = self._given, self._given.distances_sheet
        crs = None if systems.is_plane(given.crs) else given.crs
        network = load_network(given.roads, self._choices, part, given.decimal, crs)
        both_ways = np.ones(len(network.tail), bool)
        return network._replace(two_way=both_ways) if given.symmetric else network

    def _load(self, source: Any, kind: Any, sheet: str | None, layer: str | None) -> Table:
        if None not in (sheet, layer):
            raise InputError("a file has sheets or layers; give one of the two options, not both.")
        part = layer if sheet is None else sheet
        return load_table(source, self._choices.hints(kind), part, self._given.decimal)

    def read(self, tables: list[Table]) -> Reading:
        """The table of the clients, then those of the sites and the plants, if there are any."""
        given, readout = self._given, Readout([note for each in tables for note in each.notes])
        notes = readout.notes
        notes += self._notes
        own = tables if self._plants is None else tables[:-1]
        found = [self._places(table, k > 0, notes) for k, table in enumerate(own)]
        found += self._sites_in_header(found[0], notes) if len(found) == 1 else []
        if len(found) > 1:
            found = list(in_one_system(found[0], found[1], notes))
        clients, sites, far = found[0], found[-1], far_rows(found)
        centres = placement_of(given.problem, has_sites=sites is not clients)
        readout.clients, readout.sites = clients.keys, sites.keys
        if centres.are_free and sites is not clients:
            arguments = amounts_beside_existing(clients.columns, sites.columns, given, notes)
        else:
            arguments = amounts_of(clients.columns, sites.columns, given, notes)
        arguments, unit = self._with_ways(arguments, clients, sites, tables[-1], readout)
        if given.contiguous:
            arguments |= self._neighbours(clients, sites, centres, readout)
        arguments |= labels_of(clients, sites, given.all_sites, notes)
        arguments["links"] = read_links(given, clients.keys, self._choices, readout)
        for places in found:
            places.keys.prefer_names()
        keys = None if centres.are_free and sites is clients else sites.keys
        today, zones = todays_plan(clients.columns, keys, given.move_cost is not None, readout)
        arguments |= {
            "problem": centres.problem,
            "points": clients.points,
            "client_ids": clients.ids,
            "metric": "great_circle" if clients.geographic else "euclidean",
            "crs": clients.crs,
        }
        if centres.are_sites or sites is not clients:
            arguments |= {"site_points": sites.points, "site_ids": sites.ids}
        weight = clients.columns.roles.get("weight")
        has_no_ids = clients.keys.own.column is None
        dataset = Dataset(
            table=tables[0],
            site_table=None if centres.are_free else sites.columns.table,
            readout=readout,
            shapes=clients.shapes,
            distance_unit=unit,
            routes_to=self._router(clients, sites),
            weight_name=None if weight is None else tables[0].header[weight],
            rows_are_renamed=has_no_ids
            and (clients.columns.is_chosen("id") or tables[0].kept is not None),
        )
        notes += [note for places in found for note in places.columns.notes] + far
        _choose_shown(found, given.show)
        return Reading(arguments | today, dataset, zones)

    def _places(self, table: Table, of_sites: bool, notes: list[str]) -> Places:
        """A table's ids and positions. Unusual headers count only if positions are needed."""
        crs = self._given.crs
        places = places_of(Columns(table, self._choices, of_sites), crs, notes)
        if places.points is not None or self._names_nodes(places):
            return places
        if self._distances is None:
            return from_gis_columns(places, crs, notes)
        with contextlib.suppress(InputError):
            located = from_gis_columns(places, crs, [])
            if not (located.geographic and crs is None):
                return located
        places.columns.roles.clear()
        return places

    def _sites_in_header(self, clients: Places, notes: list[str]) -> list[Places]:
        table = self._distances
        if not isinstance(table, Table) or self._given.problem not in (None, "mccp"):
            return []
        if not (names := sites_in_header(table, clients.keys, self._choices)):
            return []
        notes.append(f"{table.source}: its header is taken as the sites: {listed(names)}.")
        lines = [table.header_line] * len(names)
        columns = Columns(Table(table.source, ["id"], [names], lines), Choices({}), True)
        return [Places(columns, Keys.of_table(columns))]

    def _neighbours(
        self, clients: Places, sites: Places, centres: Placement, readout: Readout
    ) -> dict[str, Any]:
        pairs, table = self._given.adjacency, clients.columns.table
        if pairs is not None:
            pairs = adjacency.read_neighbours(self._given, clients.keys, self._choices, readout)
        elif table.neighbours is not None:
            pairs = table.neighbours
            readout.joined(table.source, "its edges join the neighbours")
        elif clients.shapes is not None:
            pairs = adjacency.pairs_of_polygons(clients, readout.notes)
        units = adjacency.site_units(clients, sites) if centres.are_sites else None
        return {"adjacency": pairs, "site_units": units}

    def _names_nodes(self, places: Places) -> bool:
        return self._network is not None and (
            places.columns.find("node") is not None or self._network.nodes.keys() >= set(places.ids)
        )

    def _router(self, clients: Places, sites: Places) -> Callable[..., Floats] | None:
        if self._network is None or sites is clients:
            return None
        from mccp.io.distances.roads import routes_to

        return partial(routes_to, self._network, clients, sites)

    def _with_ways(
        self, arguments: dict[str, Any], clients: Places, sites: Places, last: Table,
        readout: Readout,
    ) -> tuple[dict[str, Any], str | None]:  # fmt: skip
        """Add the distances, and the plants of the `last` table. Also return the unit."""
        if (reader := self._plants) is None:
            distances, unit = self._read_distances(self._distances, clients, sites, readout)
            return arguments | {"distances": distances}, unit
        plants = reader.places(last, sites, readout.notes)
        lanes = reader.lanes(self._distances, plants.keys, [clients.keys, sites.keys])
        distances, unit = self._read_distances(lanes.outbound, clients, sites, readout)
        of_plants = reader.arguments(plants, sites, lanes, arguments["type_names"] or [""], readout)
        return arguments | {"distances": distances} | of_plants, unit

    def _read_distances(
        self, table: Matrix | Table | None, clients: Places, sites: Places, readout: Readout
    ) -> tuple[Any, str | None]:
        """The distances and their unit; none where the coordinates will do."""
        given = self._given
        if self._network is not None:
            from mccp.io.distances.roads import road_distances

            roads = road_distances(self._network, clients, sites, readout)
            return roads, self._network.unit
        if table is None:
            _ensure_coordinates(clients, sites)
            if given.crs is None and not given.is_generated:
                _ensure_plane(clients, sites)
            return None, None
        reader = DistanceReader(clients.keys, sites.keys, self._choices, given.symmetric, readout)
        return reader.read(table)


def _choose_shown(tables: list[Places], names: Sequence[str]) -> None:
    for name in map(str, names):
        found = [places.columns for places in tables if places.columns.has(simplified(name))]
        for columns in found or [tables[0].columns]:
            columns.shown.append(columns.named(name))


def _columns_for(*roles: str) -> str:
    return mention("columns", dict.fromkeys(roles, ANY_COLUMN))


def _ensure_coordinates(clients: Places, sites: Places) -> None:
    for places in (clients, sites):
        if places.points is None:
            table, option = places.columns.table, places.columns.option
            remedy = (
                f"Name them with {_columns_for(option('lat'), option('lon'))} "
                f"(or {option('x')}, {option('y')}), or give {mention('distances')}; that may be "
                "this same file."
            )
            if name := position_column(table):
                remedy = (
                    f"If '{name}' holds latitude and then longitude, say "
                    f"{mention_column(option('position'), name)}."
                )
            raise InputError(
                f"{table.source}: no coordinates among the columns "
                f"{', '.join(table.header[:12])[:300]}. {remedy}"
            )


def _ensure_plane(clients: Places, sites: Places) -> None:
    """Degrees that are taken for a plane give wrong distances."""
    assert clients.points is not None and sites.points is not None
    is_unknown = clients.crs is None and not clients.geographic and not clients.columns.has("x1")
    if not is_unknown or clients.points.shape[1] != sites.points.shape[1]:
        return
    if looks_like_degrees(np.vstack([clients.points, sites.points])):
        raise TwoReadings(
            f"{clients.columns.table.source}: its coordinates look like degrees. Say "
            f"{mention('crs', 'EPSG:4326')} if x is the longitude and y the latitude, "
            f"{_columns_for('lat', 'lon')} if they are the other way round, or "
            f"{mention('crs', 'none')} if they are a plane.",
            crs=systems.PLANE,
        )
