"""Clients or sites from a table: their ids, positions and amounts."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mccp.io.columns import GIS_AXES, Columns
from mccp.io.keys import Keys
from mccp.io.numerals import parse_position
from mccp.io.table import Table, as_text, simplified
from mccp.problem import systems
from mccp.problem.arrays import Array, Flags, Floats
from mccp.problem.errors import InputError, TwoReadings
from mccp.problem.mentions import mention, mention_column

_TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt"}
# A made-up plane starts within this share of its size from 0, 0, or lies in a small square there.
_NEAR_ORIGIN, _SMALL_PLANE, _OPEN_SEA = 0.5, 10.0, 3.0


class Places(NamedTuple):
    columns: Columns
    keys: Keys
    points: Floats | None = None
    geographic: bool = False
    crs: Any = None  # None for plain longitude and latitude, and for a plane of unknown place
    shapes: Array | None = None  # in the system of `points`, if some rows are polygons

    @property
    def ids(self) -> Sequence[str]:
        return self.keys.ids

    @property
    def system(self) -> Any:
        """The coordinate system, if it is known."""
        return systems.wgs84() if self.crs is None and self.geographic else self.crs


def places_of(columns: Columns, crs: Any, notes: list[str]) -> Places:
    """`crs` is the system of a table that declares none, or `systems.PLANE` for any table."""
    table = columns.table
    if table.headless:
        raise InputError(
            f"{table.source}, {table.unit} {table.header_line}: looks like data, and no header "
            "stands above it. Add a row of names, or name one of its cells with "
            f"{mention('columns')}."
        )
    table.refuse_defects()
    if any(simplified(cells[-1]) in _TOTALS for cells in table.columns[:2]):
        totals = "this looks like a row of totals; remove it, or rename it"
        table.refuse([len(table.lines) - 1], totals)
    places = Places(columns, Keys.of_ids(["1"]))  # positions come first, and so do their faults
    if (position := columns.find("position")) is not None:
        places = _from_positions(places, position, crs)
    elif (geometry := columns.find("geometry")) is not None:
        places = _from_geometry(places, geometry, crs, notes)
    elif (found := _axes(columns))[1]:
        places = _from_axes(places, *found, crs, notes)
    return places._replace(keys=Keys.of_table(columns))


def from_gis_columns(places: Places, crs: Any, notes: list[str]) -> Places:
    """For a table without the usual axes: by headers such as POINT_X, or by a column of WKT."""
    from mccp.io.shapes import holds_geometry

    columns = places.columns
    if not columns.is_declined("geometry"):
        for column, cells in enumerate(columns.table.columns):
            if holds_geometry(cells):
                return _from_geometry(places, column, crs, notes)
    for roles, pairs in GIS_AXES.items():
        for pair in pairs.split() if not any(map(columns.is_chosen, roles)) else ():
            if all(axes := [columns.headed(name) for name in pair.split(",")]):
                return _from_axes(places, "lon" in roles, [k for k, *_ in axes], crs, notes)
    return places


def _from_positions(places: Places, column: int, crs: Any) -> Places:
    """Latitude and then longitude, in one cell."""
    table = places.columns.table
    name, texts = table.header[column], table.texts(places.columns.use("position", column))
    pairs = list(map(parse_position, texts))
    table.refuse(
        (row for row, pair in enumerate(pairs) if pair is None),
        name,
        lambda row: f"'{name}' is '{texts[row][:40]}', which is not like 52.1, 5.3",
    )
    points = np.array(pairs, dtype=float)[:, ::-1]
    placed = places._replace(points=points, geographic=not systems.is_plane(crs))
    return _in_plain_degrees(placed, [column, column])


def position_column(table: Table) -> str | None:
    """The header of a column whose first cell looks like a latitude and a longitude."""
    firsts = zip(table.header, (as_text(cells[0]) for cells in table.columns), strict=True)
    likely = (
        name
        for name, text in firsts
        if re.search(r"\d.*[,;\s].*\d[.,°]\d", text) and parse_position(text)
    )
    return next(likely, None)


def _from_geometry(places: Places, column: int, crs: Any, notes: list[str]) -> Places:
    from mccp.io.shapes import read_geometry

    table = places.columns.table
    points, shapes, declared = read_geometry(table, places.columns.use("geometry", column))
    if systems.is_plane(crs):
        return places._replace(points=points, shapes=shapes)
    crs = crs if declared is None else _declared(table.source, declared, crs, notes)
    geographic = crs is not None and crs.is_geographic
    placed = places._replace(points=points, geographic=geographic, crs=crs, shapes=shapes)
    return _in_plain_degrees(placed, [column, column])


def _from_axes(
    places: Places, named_degrees: bool, axes: list[int], crs: Any, notes: list[str]
) -> Places:
    columns, table = places.columns, places.columns.table
    is_geometry = table.header[axes[0]].startswith("geometry ")
    roles = ("lon", "lat") if named_degrees else "xy" if len(axes) == 2 else ()
    for k, column in enumerate(axes):
        columns.use(roles[k] if roles else f"x{k + 1}", column)
    if is_flat := systems.is_plane(crs):
        named_degrees, crs = False, None
    in_degrees = named_degrees or (crs is not None and crs.is_geographic)
    compasses = ["EW", "NS"] if in_degrees and len(axes) == 2 else [""] * len(axes)
    points = np.column_stack(
        [table.numbers(k, signed=True, compass=c) for k, c in zip(axes, compasses, strict=True)]
    )
    if table.crs is not None and is_geometry and not is_flat:
        crs = _declared(table.source, table.crs, crs, notes)
    elif named_degrees and crs is not None and not crs.is_geographic and _in_range(points).all():
        crs = None  # it is meant for another table
    geographic = named_degrees if crs is None else crs.is_geographic
    is_plane = not (geographic or named_degrees) and columns.find("x") is not None
    if is_plane and (z := columns.find("z")) is not None:
        points = np.column_stack([points, table.numbers(columns.use("z", z), signed=True)])
        if not columns.is_chosen("z"):
            notes.append(
                f"{table.source}: the column '{table.header[z]}' counts as a third axis; "
                f"{mention_column(columns.option('z'), 'none')} leaves it out."
            )
    shapes = table.shapes if is_geometry else _shapes_beside(table, points, geographic, crs)
    placed = places._replace(points=points, geographic=geographic, crs=crs, shapes=shapes)
    return _in_plain_degrees(placed, axes)


def _shapes_beside(table: Table, points: Floats, geographic: bool, crs: Any) -> Array | None:
    """A file's polygons in the system of the columns that the user has chosen over them."""
    if table.shapes is None:
        return None
    from mccp.io.shapes import converted, lie_around

    own = table.crs or (systems.wgs84() if "geometry lon" in table.header else None)
    target = systems.wgs84() if crs is None and geographic else crs
    shapes = table.shapes
    if own is not None and target is not None:
        shapes = converted(shapes, systems.parse(own), target)
    return shapes if lie_around(shapes, points) else None


def _in_plain_degrees(places: Places, axes: list[int]) -> Places:
    if not places.geographic:
        return places
    points, shapes, crs = places.points, places.shapes, places.crs
    assert points is not None
    if crs is not None and not systems.has_plain_degrees(crs):
        from mccp.io.shapes import converted

        shapes = None if shapes is None else converted(shapes, crs, systems.wgs84())
        points, crs = systems.to_lon_lat(points, crs), None
    _ensure_degrees(places.columns.table, axes, points)
    return places._replace(points=points, shapes=shapes, crs=crs)


def _declared(source: str, declared: Any, fallback: Any, notes: list[str]) -> Any:
    try:
        crs = systems.parse(declared)
    except InputError:
        taken = (
            f"a plane; name the system with {mention('crs')}" if fallback is None else fallback.name
        )
        notes.append(
            f"{source}: declares an unknown coordinate system, '{str(declared)[:40]}', so it is "
            f"taken as {taken}."
        )
        return fallback
    if fallback is not None and systems.is_on_earth(crs) and not crs.equals(fallback, True):
        notes.append(f"{source}: declares {crs.name}, so {mention('crs')} does not apply to it.")
    return crs if systems.is_on_earth(crs) else None


def _in_range(points: Floats) -> Flags:
    return np.abs(points[:, :2]) <= (360, 90)


def _ensure_degrees(table: Table, axes: list[int], points: Floats) -> None:
    if points.shape[1] != 2:
        raise InputError(f"{table.source}: has {points.shape[1]} axes, but degrees have two.")
    outside = ~_in_range(points)

    def cause(row: int) -> str:
        axis = int(outside[row].argmax())
        return (
            f"'{table.header[axes[axis]]}' is {points[row, axis]:g}, which is not in degrees of "
            f"{('longitude', 'latitude')[axis]}; are the two swapped, or projected (see "
            f"{mention('crs')})"
        )

    rows = np.flatnonzero(outside.any(axis=1)).tolist()
    # Where many are out of range, the others are as wrong, though they happen to fit.
    table.refuse(rows, "not in degrees", cause, skippable=2 * len(rows) < len(points))


def in_one_system(
    clients: Places, sites: Places, notes: list[str], noun: str = "sites"
) -> tuple[Places, Places]:
    """The second are converted to the system of the first."""
    if clients.points is None or sites.points is None:
        known = clients if sites.points is None else sites
        same = {"geographic": known.geographic, "crs": known.crs}
        return clients._replace(**same), sites._replace(**same)
    if (clients.geographic, clients.crs) == (sites.geographic, sites.crs):
        return clients, sites
    if clients.system is not None and sites.system is not None:
        points = systems.transform(sites.points, sites.system, clients.system)
        points = points[:, :2] if clients.geographic else points
        if sites.system != clients.system:
            notes.append(
                f"The {noun} were converted from {sites.system.name} to {clients.system.name}."
            )
        return clients, sites._replace(
            points=points, geographic=clients.geographic, crs=clients.crs
        )
    known, unknown = (clients, sites) if sites.system is None else (sites, clients)
    source = unknown.columns.table.source
    if known.geographic:
        raise InputError(
            f"{source}: has x and y, but the other table has latitude and longitude; name the "
            f"system of x and y with {mention('crs')}."
        )
    assert known.points is not None and unknown.points is not None
    if looks_like_degrees(unknown.points) and not looks_like_degrees(known.points):
        raise TwoReadings(
            f"{source}: looks like degrees, and the other table is in {known.crs.name}. Say "
            f"{mention('crs', 'EPSG:4326')} if it is in degrees, or else "
            f"{mention('crs', known.crs.to_string()[:40])}.",
            crs=known.crs.to_string(),
        )
    notes.append(
        f"{source}: declares no system, so it is taken as {known.crs.name}; see {mention('crs')}."
    )
    return clients._replace(crs=known.crs), sites._replace(crs=known.crs)


def looks_like_degrees(points: Floats) -> bool:
    """Whether they fit degrees, either way round, and are not like a made-up plane."""
    if points.shape[1] not in (2, 3):
        return False
    flat = points[:, :2]
    if not (_in_range(flat).all() or _in_range(flat[:, ::-1]).all()) or not (flat % 0.5).any():
        return False
    low, high, farthest = flat.min(axis=0), flat.max(axis=0), np.abs(flat).max()
    size, gap = (high - low).max(), np.maximum(low, -high).max()
    if low.min() < 0 and farthest > 100:  # from one end of the world to the other
        return True
    is_small = farthest <= _OPEN_SEA or (farthest <= _SMALL_PLANE and size >= 1)
    return not (is_small or gap <= _NEAR_ORIGIN * size)


def _axes(columns: Columns) -> tuple[bool, list[int]]:
    """Whether they are named longitude and latitude, and the columns of the coordinates."""
    table, kinds = columns.table, [("x", "y"), ("lon", "lat")]
    kinds = [kind for kind in kinds if not any(map(columns.is_declined, kind))]
    kinds = (
        [kind for kind in kinds if any(map(columns.is_chosen, kind))]
        or [kind for kind in kinds if f"geometry {kind[0]}" in table.header]
        or kinds
    )
    found = {kind: [columns.find(role) for role in kind] for kind in kinds}
    whole = {
        kind: [k for k in pair if k is not None] for kind, pair in found.items() if None not in pair
    }
    if len(whole) > 1:
        x, lon = columns.option("x"), columns.option("lon")
        raise InputError(
            f"{table.source}: has both x, y and latitude, longitude; choose with "
            f"{mention_column(x, table.header[whole['x', 'y'][0]])} or "
            f"{mention_column(lon, table.header[whole['lon', 'lat'][0]])}."
        )
    if not whole:
        for kind, pair in found.items():
            if pair != [None, None]:
                missing = columns.option(kind[pair.index(None)])
                raise InputError(
                    f"{table.source}: has no column for {missing}; name it with "
                    f"{mention_column(missing)}."
                )
        return False, _numbered_axes(columns)
    ((kind, axes),) = whole.items()
    return kind == ("lon", "lat"), axes


def _numbered_axes(columns: Columns) -> list[int]:
    """x1, x2, ... for points of any dimension."""
    axes: list[int] = []
    while columns.has(name := f"x{len(axes) + 1}"):
        axes.append(columns.named(name))
    return axes
