"""Which column of a table plays which role."""

import re
from collections.abc import Mapping, Set

from mccp.io.headers import Hints, Kind
from mccp.io.table import Table, as_text, simplified, words_of
from mccp.problem.errors import InputError, TwoReadings, unknown_choice
from mccp.problem.mentions import mention_column
from mccp.problem.wording import listed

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
    "from": "from origin source u from_id origin_id from_node start focal",
    "to": "to destination target v to_id destination_id to_node end neighbor neighbour",
    "distance": "distance dist length km metres meters miles cost minutes time "
    "travel_time duration",
    "oneway": "oneway one_way",
}
# The headers of the rules. They are no evidence for where a file's header is.
_OF_RULES = {
    "opening_cost": "opening_cost fixed_cost open_cost setup_cost opening_costs fixed_costs",
    "current": "current current_centre current_center current_site current_zone centre center",
    "pinned": "pinned locked",
    "together": "together must_link keep_together",
    "apart": "apart cannot_link keep_apart",
    "location": "location",
    "price": "price investment capex",
    "unit_cost": "unit_cost unit_costs handling_cost handling_costs",
}
# The further headers of a table of plants.
_AT_PLANTS = {
    "id": "plant_id plant factory_id factory supplier_id supplier",
    "supply": "supply supplies",
    "opening_cost": "plant_opening_cost",
    "unit_cost": "plant_unit_cost production_cost production_costs variable_cost cost_per_unit",
}
# What GIS programs and census files call positions. They count only without the usual ones.
GIS_AXES = {
    ("x", "y"): "point_x,point_y centroid_x,centroid_y inside_x,inside_y x_centroid,y_centroid "
    "center_x,center_y centre_x,centre_y mean_x,mean_y display_x,display_y geo_x,geo_y "
    "location_x,location_y eastings,northings rechtswert,hochwert c_x,c_y",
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
_SUPPLY = "supply"
_OF_SITES = ("id", "x", "y", "z", "lon", "lat", "node", "geometry", "position")
_OF_PAIRS = ("from", "to", "distance", "oneway", "kind")
NO_COLUMN = "none"
# What the option `columns` calls the roles in a table of plants, and in one of their lanes.
PLANT_OPTIONS = {role: f"plant_{role}" for role in (*_OF_SITES, "opening_cost", "unit_cost")}
LANE_OPTIONS = {"from": "inbound_from", "to": "inbound_to", "distance": "inbound_cost"}
_OF_NETWORKS = (*PLANT_OPTIONS.values(), *LANE_OPTIONS.values(), _SUPPLY)
ROLES = (
    *_NAMES,
    *_OF_RULES,
    "geometry",
    "position",
    "kind",
    *(f"site_{role}" for role in _OF_SITES),
    *_OF_NETWORKS,
)


class Choices:
    """The columns that the user has named, as role -> header."""

    def __init__(self, chosen: Mapping[str, str] | None, options: Mapping[str, str] = {}) -> None:
        """`options` has the roles that go by other names in this table."""
        self.options, typed = options, tuple(f"{role}_" for role in (*_TYPED, _SUPPLY))
        self.chosen = {role: str(name) for role, name in (chosen or {}).items()}
        for role in self.chosen:
            if role not in ROLES and not role.startswith(typed):
                raise InputError(unknown_choice("column role", role, ROLES))

    def hints(self, kind: Kind) -> Hints:
        """What helps to find the header of one kind of table."""

        def belongs(role: str) -> bool:
            is_supply = role.startswith(_SUPPLY)
            if self.options or is_supply or role in _OF_NETWORKS:
                return role in self.options.values() or (is_supply and self.are_of_plants)
            if kind == "pairs" or role in _OF_PAIRS:
                return kind == "pairs" and role in _OF_PAIRS
            if kind == "clients":
                return not role.startswith("site_")
            return role not in _OF_SITES and not role.startswith(
                ("demand", "weight", "current", "pinned", "together", "apart")
            )

        names = (re.sub(r"#\d+$", "", name) for role, name in self.chosen.items() if belongs(role))
        role_of = _role_at_plants if self.are_of_plants else _role_of
        return Hints(kind, role_of, frozenset(map(simplified, names)) - {"", NO_COLUMN})

    @property
    def are_of_plants(self) -> bool:
        return self.options is PLANT_OPTIONS


def _role_at_plants(header: str) -> str | None:
    name = simplified(header)
    own = (role for role, names in _AT_PLANTS.items() if name in names.split())
    return name if name.startswith(f"{_SUPPLY}_") else next(own, None) or _role_of(header)


def _role_of(header: str) -> str | None:
    name = simplified(header)
    typed = name.startswith(tuple(f"{role}_" for role in _TYPED))
    return name if typed else _KNOWN.get(name.replace("_", ""))


class Columns:
    def __init__(self, table: Table, choices: Choices, of_sites: bool = False) -> None:
        self.table, self._chosen, self._of_sites = table, choices.chosen, of_sites
        self._options, self._further = choices.options, _AT_PLANTS if choices.are_of_plants else {}
        self._names = [simplified(name) for name in table.header]
        self.roles: dict[str, int] = {}  # the columns that went into the instance, but for the id
        self.inferred: set[str] = set()  # the roles that were told by a rule's or a longer header
        self.shown: list[int] = []  # further columns for pages
        self.notes: list[str] = []

    def use(self, role: str, column: int) -> int:
        self.roles[role] = column
        return column

    def used(self) -> set[int]:
        return set(self.roles.values())

    def choice(self, role: str) -> str | None:
        return self._chosen.get(self.option(role))

    def name_of(self, column: int) -> str:
        """Name it for the user: NAME#2 is the second of that name, and #2 the second of all."""
        name = self.table.header[column]
        if not name:
            return f"#{column + 1}"
        alike = [k for k, other in enumerate(self.table.header) if other == name]
        return name if len(alike) == 1 else f"{name}#{alike.index(column) + 1}"

    def option(self, role: str) -> str:
        if self._of_sites and role in _OF_SITES:
            return f"site_{role}"
        return self._options.get(role, role)

    def is_chosen(self, role: str) -> bool:
        return self.option(role) in self._chosen

    def is_chosen_with_types(self, role: str) -> bool:
        return any(key == role or key.startswith(f"{role}_") for key in self._chosen)

    def is_declined(self, role: str) -> bool:
        """Whether the user has said ROLE=none, and no column has that name."""
        return self._chosen.get(self.option(role)) == NO_COLUMN and not self.has(NO_COLUMN)

    def find(self, role: str) -> int | None:
        if self.is_declined(role):
            return None
        if role == "id" and self.choice(role) == "index" and self._has_only_an_index():
            return None
        if self.is_chosen(role):
            return self.named(self._chosen[self.option(role)], role)
        if f"geometry {role}" in self.table.header:
            return self.table.header.index(f"geometry {role}")
        if role == "id" and self._of_sites and self._are_our_centres():
            return self._names.index("centre")
        usual, further = _NAMES.get(role, []), self._further.get(role, "").split()
        hits = [self.headed(synonym) for synonym in (*usual[:1], *further, *usual[1:])] or [[]]
        if role == "id" and hits[0] == [self.table.feature_ids]:
            hits = [[], *hits[1:], hits[0]]
        found = hits[0] or list(dict.fromkeys(k for hit in hits for k in hit))
        if role == "id" and not hits[0]:  # any of them will do, if it tells the rows apart
            found = [
                k for k in found if len(set(self.table.texts(k)) - {""}) == len(self.table.lines)
            ][:1]
        return self._only(found, role)

    def headed(self, synonym: str) -> list[int]:
        wanted = synonym.replace("_", "")
        found = [k for k, name in enumerate(self._names) if name.replace("_", "") == wanted]
        return found or self._cut_off(synonym)

    def _cut_off(self, name: str) -> list[int]:
        """The columns whose header is what a shapefile keeps of this name."""
        most, header = self.table.name_limit, self.table.header
        if most is None or len(name) <= most:
            return []
        found = [k for k, cell in enumerate(header) if cell.lower() == name[:most].lower()]
        for k in found:
            self.notes.append(
                f"{self.table.source}: '{header[k]}' is read as '{name}', since a shapefile keeps "
                f"{most} letters of a name."
            )
        return found

    def _has_only_an_index(self) -> bool:
        return self.table.index is not None and not self.has("index")

    def _are_our_centres(self) -> bool:
        has_means = any(name.startswith("mean_distance") for name in self._names)
        return has_means and self._names[0] == "centre" and self.has("clients")

    def headed_as_rule(self, role: str) -> list[int]:
        """The columns that have a usual header of this rule, no role yet, and some content."""
        names = f"{_OF_RULES[role]} {self._further.get(role, '')}".split()
        found = dict.fromkeys(k for name in names for k in self.headed(name))
        return [
            k for k in found if k not in self.used() and any(map(as_text, self.table.columns[k]))
        ]

    def find_rule(self, role: str) -> int | None:
        """The column that the user has named, or else the one with the rule's usual header."""
        if self.is_chosen(role):
            return self.find(role)
        return self.infer(role, self.headed_as_rule(role))

    def infer(self, role: str, found: list[int]) -> int | None:
        """Take the only one of these columns for a role that the user has not named."""
        if len(found) > 1:
            raise self.question(role, found, f"could each be the {role.replace('_', ' ')}")
        if found:
            self.inferred.add(role)
        return found[0] if found else None

    def question(self, role: str, found: list[int], doubt: str) -> TwoReadings:
        """The stop at columns that may play a role, or none."""
        names = listed(f"'{self.table.header[k]}'" for k in found)
        choices = (self.option_for(role, k) for k in found[:5])
        return TwoReadings(
            f"{self.table.source}: {names} {doubt}. Say {' or '.join(choices)} to use it, or "
            f"{mention_column(self.option(role), NO_COLUMN)} to go without.",
            columns={self.option(role): NO_COLUMN},
        )

    def option_for(self, role: str, column: int) -> str:
        """What gives the column this role, as it would be typed."""
        return mention_column(self.option(role), self.name_of(column))

    def with_words(self, words: Set[str], without: Set[str] = frozenset()) -> list[int]:
        """The columns with no role whose header has one of the words, and none of the others."""
        headers = enumerate(map(words_of, self.table.header))
        return [
            k for k, own in headers if k not in self.used() and own & words and not own & without
        ]

    def find_typed(self, role: str) -> dict[str, int]:
        """Type -> column. A column without a type has the name ''."""
        prefix = f"{role}_"
        typed_roles = [key for key in self._chosen if key.startswith(prefix)]
        declined = {simplified(key[len(prefix) :]) for key in typed_roles if self.is_declined(key)}
        chosen = {key: self._chosen[key] for key in typed_roles if not self.is_declined(key)}
        if chosen and self.is_chosen(role) and not self.is_declined(role):
            raise TwoReadings(
                f"{mention_column(role, self._chosen[role])} stands beside a column for "
                f"{min(chosen)}. Give each a type, as in "
                f"{mention_column(f'{role}_NAME', self._chosen[role])}, or leave one out.",
                columns={role: NO_COLUMN},
            )
        if chosen:
            return {
                simplified(key[len(prefix) :]): self.named(name, key)
                for key, name in chosen.items()
            }
        typed: dict[str, list[int]] = {}
        for k, header in enumerate(self.table.header):
            name = simplified(re.sub(r"[()\[\]]", " ", header))
            if name.startswith(prefix) and name.removeprefix(prefix) not in declined:
                typed.setdefault(name.removeprefix(prefix), []).append(k)
        plain = self._names.count(role) == 1 and len(typed) < 2
        bare = any(header.strip().lower() == role for header in self.table.header)
        if typed and not (plain or bare or self.is_chosen(role)):
            return {name: self._only(found, role) or found[0] for name, found in typed.items()}
        column = self.find(role)
        passed = [k for found in typed.values() for k in found if k != column]
        if passed and not self.is_chosen(role):
            names = listed(f"'{self.table.header[k]}'" for k in passed)
            self.notes.append(f"{names}: not used, as there is a plain {role}.")
        return {} if column is None else {"": column}

    def has(self, name: str) -> bool:
        return name in self._names

    def named(self, name: str, role: str = "coordinate") -> int:
        header = self.table.header
        found = [k for k, cell in enumerate(header) if cell == name]
        found = found or [k for k, cell in enumerate(self._names) if cell == simplified(name)]
        found = found or self._cut_off(name)
        if not found and (numbered := re.fullmatch(r"(.*)#([1-9]\d{0,5})", name)):
            alike = [k for k, cell in enumerate(header) if numbered[1] in ("", cell)]
            found = alike[int(numbered[2]) - 1 :][:1]
        if not found:
            raise InputError(f"{self.table.source}: {unknown_choice('column', name, header)}")
        self._only(found, role)
        return found[0]

    def _only(self, found: list[int], role: str) -> int | None:
        if len(found) > 1:
            names = " and ".join(f"'{self.table.header[k]}'" for k in found)
            choices = (self.option_for(role, k) for k in found[:5])
            raise InputError(
                f"{self.table.source}: the columns {names} could each be the {role}; "
                f"choose with {' or '.join(choices)}."
            )
        return found[0] if found else None
