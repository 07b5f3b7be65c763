"""From a table of plants, and their lanes, to the arguments of an instance."""

from typing import Any, NamedTuple

import numpy as np

from mccp.io.amounts import amounts_of_plants
from mccp.io.columns import LANE_OPTIONS, PLANT_OPTIONS, Choices, Columns
from mccp.io.distances.tables import DistanceReader, Matrix, load_distances
from mccp.io.keys import Keys
from mccp.io.places import Places, from_gis_columns, in_one_system, places_of
from mccp.io.readout import Readout
from mccp.io.sources import load_table
from mccp.io.table import Table
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention
from mccp.problem.wording import listed


class Lanes(NamedTuple):
    """The tables of distances, each without the other's rows."""

    outbound: Matrix | Table | None
    inbound: Matrix | Table | None


class PlantReader:
    """`given` has the arguments of `read` as its attributes."""

    def __init__(self, given: Any, notes: list[str]) -> None:
        self._given, self._choices = given, Choices(given.columns, PLANT_OPTIONS)
        self._of_lanes, self._inbound = Choices(given.columns, LANE_OPTIONS), None
        self.table = load_table(
            given.plants, self._choices.hints("sites"), given.plants_sheet, given.decimal
        )
        if given.inbound is not None:
            self._inbound = load_distances(
                given.inbound, self._of_lanes, given.inbound_sheet, given.decimal, notes
            )

    def places(self, table: Table, sites: Places, notes: list[str]) -> Places:
        """In the sites' system of coordinates."""
        plants = places_of(Columns(table, self._choices), self._given.crs, notes)
        if plants.points is None and self._inbound is None:
            plants = from_gis_columns(plants, self._given.crs, notes)
        if plants.points is None or sites.points is None:
            return plants
        return in_one_system(sites, plants, notes, "plants")[1]

    def lanes(self, distances: Matrix | Table | None, plants: Keys, others: list[Keys]) -> Lanes:
        """Without a table of their own, the lanes may stand among the clients' distances."""
        if self._inbound is not None or not isinstance(distances, Table):
            return Lanes(distances, self._inbound)
        plants.prefer_names()
        is_shared = np.any([keys.own.rows(plants.ids) >= 0 for keys in others], axis=0)
        inbound, outbound = _parted(distances, plants, is_shared)
        if inbound is not None and is_shared.any():
            names = listed(np.array(plants.ids)[is_shared])
            raise InputError(
                f"{distances.source}: has lanes from plants, but {names} is also the id of a site "
                f"or a client. Give the lanes in a table of their own, with {mention('inbound')}."
            )
        if inbound is not None and others[0] is not others[-1]:
            _ensure_none_direct(inbound, others[0], others[-1])
        return Lanes(outbound, inbound)

    def arguments(
        self, plants: Places, sites: Places, lanes: Lanes, types: list[str], readout: Readout
    ) -> dict[str, Any]:
        arguments = amounts_of_plants(plants.columns, types)
        if lanes.inbound is not None:
            choices = self._of_lanes if self._inbound is not None else Choices(self._given.columns)
            reader = DistanceReader(plants.keys, sites.keys, choices, False, readout)
            rows, columns = np.arange(len(plants.ids))[:, None], np.arange(len(sites.ids))[None]
            arguments["inbound"] = reader.read(lanes.inbound)[0].between(rows, columns)
        elif plants.points is None:
            raise InputError(
                f"{self.table.source}: has no coordinates, and no table has lanes from "
                f"{listed(plants.ids, 3)} to the sites. Give those with {mention('inbound')}."
            )
        plants.keys.prefer_names()
        readout.plants = plants.keys
        readout.notes += plants.columns.notes
        return arguments | {"plants": plants.points, "plant_ids": plants.ids}


def _parted(table: Table, plants: Keys, is_shared: Any) -> tuple[Table | None, Table]:
    """Return the rows or the columns that name a plant, if there are any, and the others."""

    def name_plants(cells: list[str]) -> Any:
        rows = plants.own.rows(cells)
        return (rows >= 0) & ~is_shared[rows.clip(0)]

    is_head = name_plants(table.header) & (np.arange(len(table.header)) > 0)
    if is_head.any() and not table.headless:
        own, rest = np.flatnonzero(is_head).tolist(), np.flatnonzero(~is_head).tolist()
        return _filled(table.with_columns([0, *own])), _filled(table.with_columns(rest))
    table = table.with_header_as_row() if is_head.any() else table
    is_lane = np.zeros(len(table.lines), bool)
    for k in (k for k in range(len(table.header)) if table.sampled_amounts(k) is None or k < 2):
        is_lane |= name_plants(table.texts(k))
    if not is_lane.any():
        return None, table
    inbound, outbound = (table.with_rows(np.flatnonzero(m).tolist()) for m in (is_lane, ~is_lane))
    return _filled(inbound), _filled(outbound)


def _filled(table: Table) -> Table:
    """Drop the rows and the columns that only the other part of a wide table has used."""
    columns = [k for k in range(len(table.header)) if k == 0 or any(table.texts(k))]
    cells = zip(*map(table.texts, columns[1:]), strict=True)
    return table.with_columns(columns).with_rows([k for k, row in enumerate(cells) if any(row)])


def _ensure_none_direct(inbound: Table, clients: Keys, sites: Keys) -> None:
    texts = (
        inbound.texts(k) for k in range(len(inbound.header)) if inbound.sampled_amounts(k) is None
    )
    names = list(dict.fromkeys([*inbound.header[1:], *(name for each in texts for name in each)]))
    is_client = (clients.own.rows(names) >= 0) & (sites.own.rows(names) < 0)
    if is_client.any():
        raise InputError(
            f"{inbound.source}: has lanes from a plant straight to the client "
            f"{listed(np.array(names)[is_client])}. All goods pass through a site, so add a site "
            "at that plant, with a lane of cost 0 to it."
        )
