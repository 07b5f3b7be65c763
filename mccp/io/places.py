"""Clients or sites from a table: their ids, positions and amounts."""

from typing import Any, NamedTuple

import numpy as np

from mccp.io.columns import Columns
from mccp.io.table import Table, simplified
from mccp.problem import systems
from mccp.problem.arrays import Flags, Floats
from mccp.problem.errors import InputError

_TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt"}
# Made-up planes run from about 0, while few maps start within this share of their size from there.
_NEAR_ORIGIN = 0.25


class Places(NamedTuple):
    columns: Columns
    ids: list[str]
    points: Floats | None
    geographic: bool
    crs: Any = None  # None for plain longitude and latitude, and for a plane of unknown place

    @property
    def system(self) -> Any:
        """The coordinate system, if it is known."""
        return systems.wgs84() if self.crs is None and self.geographic else self.crs


def places_of(columns: Columns, crs: Any, notes: list[str]) -> Places:
    """`crs` is the system of a table that declares none."""
    table = columns.table
    if table.headless:
        raise InputError(
            f"{table.source}, {table.unit} {table.header_line}: looks like data, and no header "
            "stands above it. Add a row of names, or name one of its cells with --column."
        )
    column = columns.find("id")
    if any(simplified(cells[-1]) in _TOTALS for cells in table.columns[:2]):
        raise table.fault(-1, "this looks like a row of totals; remove it, or rename it")
    ids = [str(k + 1) for k in range(len(table.lines))] if column is None else table.ids(column)
    named_degrees, axes = _axes(columns)
    if not axes:
        return Places(columns, ids, None, False)
    points = np.column_stack([table.numbers(axis, signed=True) for axis in axes])
    if table.crs is not None and table.header[axes[0]].startswith("geometry "):
        crs = _declared(table, crs, notes)
    elif named_degrees and crs is not None and not crs.is_geographic and _in_range(points).all():
        crs = None  # it is meant for another table
    geographic = named_degrees if crs is None else crs.is_geographic
    if geographic and crs is not None and not systems.has_plain_degrees(crs):
        points, crs = systems.to_lon_lat(points, crs), None
    if geographic:
        _ensure_degrees(table, axes, points)
    elif (
        not named_degrees and columns.find("x") is not None and (z := columns.find("z")) is not None
    ):
        points = np.column_stack([points, table.numbers(z, signed=True)])
        if not columns.is_chosen("z"):
            notes.append(
                f"{table.source}: the column '{table.header[z]}' counts as a third axis; "
                f"--column {columns.option('z')}=none leaves it out."
            )
    return Places(columns, ids, points, geographic, crs)


def _declared(table: Table, fallback: Any, notes: list[str]) -> Any:
    try:
        crs = systems.parse(table.crs)
    except InputError:
        if fallback is None:
            notes.append(
                f"{table.source}: declares an unknown coordinate system, so it is taken as a "
                "plane; name the system with --crs."
            )
        return fallback
    return crs if systems.is_on_earth(crs) else None


def _in_range(points: Floats) -> Flags:
    return np.abs(points[:, :2]) <= (360, 90)


def _ensure_degrees(table: Table, axes: list[int], points: Floats) -> None:
    if points.shape[1] != 2:
        raise InputError(f"{table.source}: has {points.shape[1]} axes, but degrees have two.")
    if (outside := np.argwhere(~_in_range(points))).size:
        row, axis = outside[0]
        raise table.fault(
            row,
            f"'{table.header[axes[axis]]}' is {points[row, axis]:g}, which is not in degrees of "
            f"{('longitude', 'latitude')[axis]}; are the two swapped, or projected (see --crs)",
        )


def in_one_system(clients: Places, sites: Places, notes: list[str]) -> tuple[Places, Places]:
    """The sites are converted to the system of the clients."""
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
                f"The sites were converted from {sites.system.name} to {clients.system.name}."
            )
        return clients, sites._replace(
            points=points, geographic=clients.geographic, crs=clients.crs
        )
    known, unknown = (clients, sites) if sites.system is None else (sites, clients)
    source = unknown.columns.table.source
    if known.geographic:
        raise InputError(
            f"{source}: has x and y, but the other table has latitude and longitude; name the "
            "system of x and y with --crs."
        )
    notes.append(f"{source}: declares no system, so it is taken as {known.crs.name}; see --crs.")
    return clients._replace(crs=known.crs), sites._replace(crs=known.crs)


def looks_like_degrees(points: Floats) -> bool:
    """Within the range of degrees, either way round, and not a plane that starts at 0, 0."""
    if points.shape[1] not in (2, 3):
        return False
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    from_origin = ((low >= 0) & (low <= _NEAR_ORIGIN * high)).all()
    return not from_origin and bool(_in_range(points).all() or _in_range(points[:, 1::-1]).all())


def _axes(columns: Columns) -> tuple[bool, list[int]]:
    """Whether they are named longitude and latitude, and the columns of the coordinates."""
    table, kinds = columns.table, [("x", "y"), ("lon", "lat")]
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
            f"--column {x}={table.header[whole['x', 'y'][0]]} or "
            f"--column {lon}={table.header[whole['lon', 'lat'][0]]}."
        )
    if not whole:
        for kind, pair in found.items():
            if pair != [None, None]:
                missing = columns.option(kind[pair.index(None)])
                raise InputError(
                    f"{table.source}: has no column for {missing}; name it with --column "
                    f"{missing}=NAME."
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


def amounts(
    columns: Columns, role: str, types: list[str], blank: float | None = None
) -> Floats | None:
    """Sites x types for "capacity" or "min_load", in the order of the demand's types."""
    found, table = columns.find_typed(role), columns.table
    if not found:
        return None
    if len(types) == len(found) == 1 and ("" in types or "" in found):
        found = {types[0]: next(iter(found.values()))}
    if set(found) - set(types) or (blank is None and set(found) != set(types)):
        wanted = ", ".join(f"{role}_{name}".rstrip("_") for name in types)
        have = ", ".join(table.header[column] for column in found.values())
        raise InputError(
            f"{table.source}: the demand needs the columns {wanted}, but it has {have}."
        )
    nothing = np.zeros(len(table.lines))
    return np.column_stack(
        [table.numbers(found[name], blank=blank) if name in found else nothing for name in types]
    )
