"""Geometry in a table. A polygon counts as a point inside it, and is kept for the outputs."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import GeometryType

from mccp.io.table import NOT_A_PLACE, Table
from mccp.problem import systems
from mccp.problem.arrays import Array, Flags, Floats

_AREAS = GeometryType.POLYGON, GeometryType.MULTIPOLYGON
_WKT = re.compile(r"(SRID=\d+;)?\s*(MULTI)?(POINT|POLYGON)\s*(Z|M|ZM)?\s*\(", re.I)
_HEX_WKB = re.compile(r"0[01]0[0-7][0-9A-F]{38,}", re.I)
_ROWS_TO_TELL = 20
_SLIVER = 0.01  # of a polygon's width: 2 m for a block of houses, and less than any street


def is_area(shapes: Array) -> Flags:
    return np.isin(shapely.get_type_id(shapes), _AREAS)


def sliver_widths(areas: Array) -> Floats:
    """Per polygon: a gap to its neighbour that is narrower than this is a fault of drawing."""
    return np.asarray(_SLIVER * np.sqrt(shapely.area(areas)))


def with_geometry(table: Table, shapes: Array, crs: Any, in_degrees: bool = False) -> Table:
    """Add the columns of each row's position. A row without one gets a defect."""
    with np.errstate(all="ignore"):  # shapely warns of each coordinate that is not a number
        line_ends = _line_ends(shapes)
        shapes = _usable(unwrapped(shapes) if in_degrees else shapes)
        points = _inner_points(shapes)
    axes = ("lon", "lat") if in_degrees else ("x", "y")
    lost = {table.lines[row]: NOT_A_PLACE for row in np.flatnonzero(shapely.is_missing(shapes))}
    return replace(
        table,
        header=[*table.header, *(f"geometry {axis}" for axis in axes)],
        columns=[*table.columns, *points.T.tolist()],
        crs=crs,
        shapes=shapes if is_area(shapes).any() else None,
        defects=lost | table.defects,
        line_ends=line_ends,
    )


def _line_ends(shapes: Array) -> Floats | None:
    kinds = GeometryType.LINESTRING, GeometryType.MULTILINESTRING
    if not np.isin(shapely.get_type_id(shapes), kinds).all() or shapely.is_empty(shapes).any():
        return None
    corners, last = shapely.get_coordinates(shapes), np.cumsum(shapely.get_num_coordinates(shapes))
    return np.stack([corners[np.append(0, last[:-1])], corners[last - 1]], axis=1)


def unwrapped(shapes: Array) -> Array:
    """A polygon in degrees that crosses the antimeridian gets longitudes past 180, in one piece."""
    west, _, east, _ = shapely.bounds(shapes).T
    shapes = shapes.copy()
    for row in np.flatnonzero(is_area(shapes) & (east - west > 180)):
        moved = shapely.transform(shapes[row], lambda p: p + [360, 0] * (p[:, :1] < 0))
        low, _, high, _ = moved.bounds
        shapes[row] = moved if 0 < high - low < 180 else shapes[row]
    return shapes


def cut_at_antimeridian(shapes: Array) -> Array:
    """Polygons with longitudes within 180, in two parts where they cross it, as in RFC 7946."""
    shapes = unwrapped(shapes)
    for row in np.flatnonzero(is_area(shapes) & (shapely.bounds(shapes)[:, 2] > 180)):
        whole = shapely.make_valid(shapes[row])
        west = whole.intersection(shapely.box(-180, -90, 180, 90))
        east = whole.intersection(shapely.box(180, -90, 540, 90))
        parts = shapely.get_parts([west, shapely.transform(east, lambda p: p - [360, 0])])
        shapes[row] = shapely.MultiPolygon(list(parts[is_area(parts) & ~shapely.is_empty(parts)]))
    return shapes


def _usable(shapes: Array) -> Array:
    """Each as one point, a valid polygon of one or more parts, or None."""
    shapes = shapely.force_2d(shapes)
    coordinates, owner = shapely.get_coordinates(shapes, return_index=True)
    shapes[owner[~np.isfinite(coordinates).all(axis=1)]] = None
    shapes[shapely.is_empty(shapes)] = None
    crossed = np.flatnonzero(is_area(shapes) & ~shapely.is_valid(shapes))
    shapes[crossed] = shapely.make_valid(shapes[crossed])
    plain = np.isin(shapely.get_type_id(shapes), (*_AREAS, GeometryType.POINT))
    for row in np.flatnonzero(~plain & ~shapely.is_missing(shapes)):
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))
        if (areas := parts[is_area(parts)]).size:
            shapes[row] = shapely.union_all(shapely.make_valid(areas))
        else:
            shapes[row] = parts[0] if len(parts) == 1 and parts[0].geom_type == "Point" else None
    return shapes


def _inner_points(shapes: Array) -> Floats:
    """The centroid, unless it lies outside, as that of a horseshoe does."""
    points, areas = shapes.copy(), np.flatnonzero(is_area(shapes))
    points[areas] = shapely.centroid(shapes[areas])
    outside = areas[~shapely.contains(shapes[areas], points[areas])]
    points[outside] = shapely.point_on_surface(shapes[outside])
    points[shapely.is_empty(points)] = None
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def converted(shapes: Array, source: Any, target: Any) -> Array:
    return shapely.transform(shapes, lambda points: systems.transform(points, source, target))


def lie_around(shapes: Array, points: Floats) -> bool:
    """Whether most of the points are within the box of all the shapes."""
    west, south, east, north = shapely.total_bounds(shapes)
    inside = (points[:, :2] >= (west, south)) & (points[:, :2] <= (east, north))
    return bool(inside.all(axis=1).mean() > 0.5)


def from_binary(cells: Any) -> Array:
    with np.errstate(all="ignore"):
        return shapely.from_wkb(np.array(cells, dtype=object), on_invalid="fix")


def holds_geometry(cells: list[Any]) -> bool:
    texts = (cell.strip() for cell in cells[:_ROWS_TO_TELL] if isinstance(cell, str))
    return any(_WKT.match(text) or _HEX_WKB.fullmatch(text) for text in texts)


def read_geometry(table: Table, column: int) -> tuple[Floats, Array | None, str | None]:
    """Points, polygons if there are any, and the system, from WKT or from PostGIS's spellings."""
    texts = table.texts(column)
    codes = {found[1] for text in texts if (found := re.match(r"SRID=(\d+);", text, re.I))}
    is_hex = np.array([text[:1] == "0" for text in texts])
    plain = np.array([text.rpartition(";")[2] for text in texts], dtype=object)
    shapes = np.full(len(texts), None)
    with np.errstate(all="ignore"):
        shapes[is_hex] = from_binary(plain[is_hex])
        shapes[~is_hex] = _from_wkt(plain[~is_hex])
        codes |= set(map(str, set(shapely.get_srid(shapes).tolist()) - {-1}))
        shapes = _usable(shapes)
        points = _inner_points(shapes)
    name, codes = table.header[column], codes - {"0"}
    lost = np.flatnonzero(np.isnan(points[:, 0])).tolist()
    table.refuse(lost, name, lambda row: f"'{name}' is '{texts[row][:40]}', which {NOT_A_PLACE}")
    if len(codes) > 1:
        raise table.fault(0, f"'{name}' mixes the systems {' and '.join(sorted(codes))}")
    declared = f"EPSG:{codes.pop()}" if codes else None
    return points, shapes if is_area(shapes).any() else None, declared


def _from_wkt(texts: Array) -> Array:
    """Only points and polygons reach the library, which raises on curves."""
    wanted = np.array([bool(_WKT.match(text)) for text in texts], dtype=bool)
    return shapely.from_wkt(np.where(wanted, texts, np.array(None)), on_invalid="fix")
