"""Coordinate reference systems, through pyproj, which loads only when one is named."""

from __future__ import annotations

import math
import re
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Floats
from mccp.problem.distances import EARTH_RADIUS_KM
from mccp.problem.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

# A projection's own distances are used while they are this close to those on the ground.
MOST_DISTORTION = 0.01
# Scale changes slowly over a map, so a sample with the outermost points shows its extremes.
_SAMPLE = 500
_STEP_METRES = 100.0
PLANE = "none"  # in place of a system: the coordinates are a plane, whatever they look like
# GeoPackage's name for a plane of unknown place.
UNDEFINED = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["unknown",1]]'
_NAMES_A_FILE = re.compile(
    r'\b(init|\w*grids|file|model)\s*=\s*"?[^\s"]*[/\\]'  # in PROJ's own notation
    r'|(PROJ4_GRIDS"|PARAMETERFILE\["[^"]*")\s*,\s*"[^"]*[/\\]'  # in WKT
    r'|"value"\s*:\s*"[^"]*/',  # in PROJJSON
    re.I,
)


def is_plane(given: Any) -> bool:
    return isinstance(given, str) and given.strip().lower() == PLANE


def parse(given: Any) -> CRS:
    """From "EPSG:4326", a number, WKT or a pyproj object."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if isinstance(given, str) and given.lower().startswith("+init=epsg:"):
        given = given.split()[0].partition("=")[2]  # the old spelling, which pyproj warns about
    if isinstance(given, str) and re.fullmatch(r"srid[:=]\d+", given, re.I):
        given = f"EPSG:{given[5:]}"  # Parquet's spelling
    try:
        return CRS.from_user_input(given)
    except (CRSError, ValueError, TypeError):
        raise InputError(
            f"the coordinate system '{str(given)[:80]}' is unknown; write it like EPSG:4326."
        ) from None


def ensure_self_contained(definition: str, where: object) -> None:
    """PROJ would open a grid or a list of systems at any path or address that a file names."""
    if _NAMES_A_FILE.search(definition):
        raise InputError(f"{where}: its coordinate system names another file, which is not opened.")


def with_degrees(declared: Any) -> tuple[Any, bool]:
    """What a file declares, or None if that is nothing; and whether it is geographic."""
    if declared is None or re.match(r'\w+\["Undefined|srid:0$', str(declared)):
        return None, False
    try:
        return declared, bool(parse(declared).is_geographic)
    except InputError:
        return declared, False


@cache
def wgs84() -> CRS:
    return parse("EPSG:4326")


def is_on_earth(crs: CRS) -> bool:
    """False for a local grid, such as that of a building site."""
    return bool(crs.is_geographic or crs.is_projected)


def has_plain_degrees(crs: CRS) -> bool:
    """Whether it counts degrees from Greenwich; some count grads, or from Paris."""
    in_degrees = math.isclose(crs.axis_info[0].unit_conversion_factor, math.pi / 180)
    return in_degrees and not crs.is_derived and not getattr(crs.prime_meridian, "longitude", 0)


def unit_name(crs: CRS) -> str:
    return str(crs.axis_info[0].unit_name)


def metres_per_unit(crs: CRS) -> float:
    return float(crs.axis_info[0].unit_conversion_factor)


def earth_radius(crs: CRS) -> float:
    """In the unit of a projected system."""
    return 1000 * EARTH_RADIUS_KM / metres_per_unit(crs)


def transform(points: Floats, source: CRS, target: CRS) -> Floats:
    """The first two columns are east and north, whatever order the systems declare."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if source == target:
        return points
    try:
        x, y = Transformer.from_crs(source, target, always_xy=True).transform(
            *points[:, :2].T.tolist()
        )
    except ProjError:
        raise InputError(f"{source.name} cannot be converted to {target.name}.") from None
    moved = np.column_stack([x, y, points[:, 2:]])
    if (lost := np.flatnonzero(~np.isfinite(moved).all(axis=1))).size:
        east, north = points[lost[0], :2]
        raise InputError(
            f"the point ({east:.10g}, {north:.10g}) cannot be converted from {source.name} to "
            f"{target.name}; is that its coordinate system, and are the axes in that order?"
        )
    return moved


def to_lon_lat(points: Floats, crs: CRS) -> Floats:
    return transform(points[:, :2], crs, wgs84())


def distortion(points: Floats, crs: CRS) -> float:
    """The largest relative error of the plane's distances, on short steps and between points.

    They are compared with the ellipsoid, which is the truth, and with the sphere, on which the
    same places would be measured if they came as latitude and longitude.
    """
    from pyproj import Geod

    ends = np.append(points.argmin(axis=0), points.argmax(axis=0))
    sample = points[np.append(ends, np.arange(0, len(points), 1 + len(points) // _SAMPLE))]
    steps = (
        np.array([[1, 0], [0, 1], [0.7, 0.7], [0.7, -0.7]]) * _STEP_METRES / metres_per_unit(crs)
    )
    others = [sample + step for step in steps] + [np.roll(sample, k, axis=0) for k in (1, 2, 7)]
    here, there = np.tile(sample, (len(others), 1)), np.vstack(others)
    planar = np.linalg.norm(here - there, axis=1) * metres_per_unit(crs)
    apart = planar > _STEP_METRES / 2
    lon_lats = *to_lon_lat(here[apart], crs).T, *to_lon_lat(there[apart], crs).T
    shapes = Geod(ellps="WGS84"), Geod(a=1000 * EARTH_RADIUS_KM, f=0)
    ground = np.array([shape.inv(*lon_lats)[2] for shape in shapes])
    return float(np.abs(planar[apart] / np.maximum(ground, 1e-9) - 1).max())


def on_earth(crs: Any, in_degrees: bool) -> Any:
    """An instance's system; None for a plane of unknown place."""
    if crs is not None and is_on_earth(crs):
        return crs
    return wgs84() if in_degrees else None
