"""Which column of a table plays which role."""

import re
from collections.abc import Mapping

from mccp.io.headers import Hints, Kind
from mccp.io.table import Table, simplified
from mccp.problem.errors import InputError, unknown_choice

# The first name of a role wins over the others.
_SYNONYMS = {
    "id": "id identifier customer_id client_id site_id store_id code name customer client site "
    "store depot facility location label key objectid fid",
    "x": "x easting x_coord x_coordinate coord_x xcoord pos_x",
    "y": "y northing y_coord y_coordinate coord_y ycoord pos_y",
    "z": "z",
    "lon": "lon longitude long lng longitud langengrad laengengrad",
    "lat": "lat latitude latitud breitengrad",
    "demand": "demand demands demanda demande quantity qty load volume orders units amount "
    "population pop bedarf nachfrage menge",
    "capacity": "capacity cap max_load capacidad capacidade capacite kapazitat",
    "min_load": "min_load minimum_load",
    "weight": "distance_weight",
    "required": "required",
    "forbidden": "forbidden",
    "node": "node node_id",
    "from": "from origin source u from_id origin_id from_node start",
    "to": "to destination target v to_id destination_id to_node end",
    "distance": "distance dist length km metres meters miles cost minutes time "
    "travel_time duration",
    "oneway": "oneway one_way",
}
# These roles change the problem, so they are never given unasked. A likely header gets a note.
_ASKED_FOR = {
    "opening_cost": "opening_cost fixed_cost open_cost setup_cost opening_costs fixed_costs",
    "current": "current current_centre current_center current_site current_zone centre center",
    "pinned": "pinned locked",
}
# What GIS programs and census files call positions. They count only without the usual ones.
GIS_AXES = {
    ("x", "y"): "point_x,point_y centroid_x,centroid_y inside_x,inside_y x_centroid,y_centroid "
    "center_x,center_y centre_x,centre_y mean_x,mean_y display_x,display_y geo_x,geo_y "
    "location_x,location_y eastings,northings rechtswert,hochwert",
    ("lon", "lat"): "intptlon,intptlat intptlong,intptlat intptlon10,intptlat10 "
    "intptlon20,intptlat20 lon_dd,lat_dd long_dd,lat_dd decimallongitude,decimallatitude "
    "stop_lon,stop_lat gps_lon,gps_lat gps_longitude,gps_latitude centroid_lon,centroid_lat",
}
_NAMES = {role: names.split() for role, names in _SYNONYMS.items()}
_KNOWN = {name.replace("_", ""): role for role, names in _NAMES.items() for name in names}
_KNOWN |= {
    name.replace("_", ""): role
    for roles, pairs in GIS_AXES.items()
    for pair in pairs.split()
    for role, name in zip(roles, pair.split(","), strict=True)
} | dict.fromkeys(("wkt", "geometry", "geom", "thegeom", "wktgeom"), "geometry")
_TYPED = ("demand", "capacity", "min_load")
_OF_SITES = ("id", "x", "y", "z", "lon", "lat", "node", "geometry")
_OF_PAIRS = ("from", "to", "distance", "oneway")
NO_COLUMN = "none"
ROLES = (*_NAMES, *_ASKED_FOR, "geometry", *(f"site_{role}" for role in _OF_SITES))


class Choices:
    """The columns that the user has named, as role -> header."""

    def __init__(self, chosen: Mapping[str, str] | None) -> None:
        self.chosen = {role: str(name) for role, name in (chosen or {}).items()}
        for role in self.chosen:
            if role not in ROLES and not role.startswith(tuple(f"{typed}_" for typed in _TYPED)):
                raise InputError(unknown_choice("column role", role, ROLES))

    def hints(self, kind: Kind) -> Hints:
        """What helps to find the header of one kind of table."""

        def belongs(role: str) -> bool:
            if kind == "pairs" or role in _OF_PAIRS:
                return kind == "pairs" and role in _OF_PAIRS
            if kind == "clients":
                return not role.startswith("site_")
            return role not in _OF_SITES and not role.startswith(
                ("demand", "weight", "current", "pinned")
            )

        names = (name for role, name in self.chosen.items() if belongs(role))
        return Hints(kind, _role_of, frozenset(map(simplified, names)) - {"", NO_COLUMN})


def _role_of(header: str) -> str | None:
    name = simplified(header)
    typed = name.startswith(tuple(f"{role}_" for role in _TYPED))
    return name if typed else _KNOWN.get(name.replace("_", ""))


class Columns:
    def __init__(self, table: Table, choices: Choices, of_sites: bool = False) -> None:
        self.table, self._chosen, self._of_sites = table, choices.chosen, of_sites
        self._names = [simplified(name) for name in table.header]

    def option(self, role: str) -> str:
        return f"site_{role}" if self._of_sites and role in _OF_SITES else role

    def is_chosen(self, role: str) -> bool:
        return self.option(role) in self._chosen

    def is_declined(self, role: str) -> bool:
        """Whether the user has said ROLE=none, and no column has that name."""
        return self._chosen.get(self.option(role)) == NO_COLUMN and not self.has(NO_COLUMN)

    def find(self, role: str) -> int | None:
        if self.is_declined(role):
            return None
        if self.is_chosen(role):
            return self.named(self._chosen[self.option(role)], role)
        if f"geometry {role}" in self.table.header:
            return self.table.header.index(f"geometry {role}")
        if role == "id" and self._of_sites and self._are_our_centres():
            return self._names.index("centre")
        hits = [self.headed(synonym) for synonym in _NAMES.get(role, [])] or [[]]
        found = hits[0] or [k for hit in hits for k in hit]
        if role == "id" and not hits[0]:  # any of them will do, if it tells the rows apart
            found = [
                k for k in found if len(set(self.table.texts(k)) - {""}) == len(self.table.lines)
            ][:1]
        return self._only(found, role)

    def headed(self, synonym: str) -> list[int]:
        wanted = synonym.replace("_", "")
        return [k for k, name in enumerate(self._names) if name.replace("_", "") == wanted]

    def _are_our_centres(self) -> bool:
        has_means = any(name.startswith("mean_distance") for name in self._names)
        return has_means and self._names[0] == "centre" and self.has("clients")

    def find_asked(self, role: str, notes: list[str] | None = None) -> int | None:
        """Only if the user has named it."""
        if self.is_chosen(role):
            return self.find(role)
        likely = {name.replace("_", "") for name in _ASKED_FOR[role].split()}
        for header, name in zip(self.table.header, self._names, strict=True):
            if notes is not None and name.replace("_", "") in likely:
                notes.append(f"The column '{header}' is not used; see --column {role}={header}.")
                break
        return None

    def find_typed(self, role: str) -> dict[str, int]:
        """Type -> column. A column without a type has the name ''."""
        prefix = f"{role}_"
        chosen = {key: name for key, name in self._chosen.items() if key.startswith(prefix)}
        if chosen:
            return {
                simplified(key[len(prefix) :]): self.named(name, key)
                for key, name in chosen.items()
            }
        typed: dict[str, list[int]] = {}
        for k, header in enumerate(self.table.header):
            name = simplified(re.sub(r"[()\[\]]", " ", header))
            if name.startswith(prefix):
                typed.setdefault(name.removeprefix(prefix), []).append(k)
        plain = self._names.count(role) == 1 and len(typed) < 2
        bare = any(header.strip().lower() == role for header in self.table.header)
        if typed and not (plain or bare or self.is_chosen(role)):
            return {name: self._only(found, role) or found[0] for name, found in typed.items()}
        return {} if (column := self.find(role)) is None else {"": column}

    def has(self, name: str) -> bool:
        return name in self._names

    def named(self, name: str, role: str = "coordinate") -> int:
        header = self.table.header
        found = [k for k, cell in enumerate(header) if cell == name]
        found = found or [k for k, cell in enumerate(self._names) if cell == simplified(name)]
        if not found:
            raise InputError(f"{self.table.source}: {unknown_choice('column', name, header)}")
        self._only(found, role)
        return found[0]

    def _only(self, found: list[int], role: str) -> int | None:
        if len(found) > 1:
            names = " and ".join(f"'{self.table.header[k]}'" for k in found)
            raise InputError(
                f"{self.table.source}: the columns {names} could each be the {role}; "
                f"choose with --column {self.option(role)}=NAME."
            )
        return found[0] if found else None
