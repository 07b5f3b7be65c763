"""Settle how an instance measures: its coordinates, their system, and where distances come from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem import limits, systems
from mccp.problem.arrays import Floats, checked, frozen
from mccp.problem.distances import (
    EARTH_RADIUS_KM,
    METRICS,
    Distances,
    MatrixDistances,
    PointDistances,
    SparseDistances,
    to_sphere,
)
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.mentions import mention_column
from mccp.problem.parts.base import Part
from mccp.problem.parts.placement import Placement

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True, eq=False)
class Geometry(Part):
    slot = "geometry"

    points: Floats | None
    site_points: Floats | None
    distances: Distances
    metric: str
    crs: CRS | None
    in_degrees: bool  # the points are longitudes and latitudes


def geometry_of(
    centres: Placement,
    points: ArrayLike | None,
    site_points: ArrayLike | None,
    distances: Any,
    metric: str,
    crs: Any,
    notes: list[str],
) -> Geometry:
    if metric not in METRICS:
        raise InputError(unknown_choice("metric", metric, METRICS))
    system = None if crs is None or systems.is_plane(crs) else systems.parse(crs)
    clients, sites = _coordinates(points, "points"), _coordinates(site_points, "site_points")
    metric = _metric_in(system, metric)
    in_degrees = metric == "great_circle" or (system is not None and system.is_geographic)
    if in_degrees:
        clients = _in_plain_degrees(clients, system, "points")
        sites = _in_plain_degrees(sites, system, "site_points")
        if system is not None and not systems.has_plain_degrees(system):
            system = systems.wgs84()
    if not centres.as_listed.are_sites:
        if sites is not None:
            raise InputError(f"{centres.problem} has no separate sites; use the problem mccp.")
        sites = clients
    if distances is not None:
        source = _table(centres, distances, metric, clients, sites)
    elif clients is None or sites is None:
        raise InputError("give coordinates for the clients and the sites, or distances.")
    elif clients.shape[1] != sites.shape[1]:
        raise InputError("points and site_points differ in their number of dimensions.")
    elif metric == "floor" and centres.are_free:
        raise InputError(
            f"{centres.problem} cannot round distances down; use the metric euclidean."
        )
    elif in_degrees:
        source = PointDistances(to_sphere(clients), to_sphere(sites), metric, EARTH_RADIUS_KM)
    else:
        source = _in_a_plane(clients, sites, metric, system, notes)
    return Geometry(clients, sites, source, metric, system, in_degrees)


def _metric_in(system: CRS | None, metric: str) -> str:
    """A geographic system means great circles, or squared chords."""
    if system is not None and system.is_geographic:
        if metric == "floor":
            raise InputError("floor distances need x and y, not latitude and longitude.")
        return "squared" if metric == "squared" else "great_circle"
    if system is not None and metric == "great_circle":
        raise InputError(f"great_circle needs degrees, but {system.name} is not geographic.")
    return metric


def _in_plain_degrees(points: Floats | None, system: CRS | None, what: str) -> Floats | None:
    if points is None:
        return None
    if system is not None and not systems.has_plain_degrees(system):
        points = systems.to_lon_lat(points, system)
    if points.shape[1] != 2 or (np.abs(points) > (360, 90)).any():
        raise InputError(f"{what} must be longitude (within 360) then latitude (within 90).")
    return points


def _table(
    centres: Placement, distances: Any, metric: str, clients: Floats | None, sites: Floats | None
) -> Distances:
    if centres.are_free:
        raise InputError(
            f"{centres.problem} measures to centroids, so it takes coordinates, not distances."
        )
    if metric in ("floor", "squared"):
        raise InputError(f"the metric {metric} applies to coordinates, not to distances.")
    table = _given_distances(distances)
    n, m = table.shape
    if centres.are_medians and n != m:
        raise InputError(f"cpmp needs square distances, not {n} x {m}; use the problem mccp.")
    for rows, count, what in ((clients, n, "clients"), (sites, m, "sites")):
        if rows is not None and len(rows) != count:
            raise InputError(f"the distances are {n} x {m}, but there are {len(rows)} {what}.")
    return table


def _in_a_plane(
    clients: Floats, sites: Floats, metric: str, system: CRS | None, notes: list[str]
) -> PointDistances:
    """Where a projection's plane is too far off, measure on the sphere in the projection's unit."""
    if system is None or not system.is_projected:
        return PointDistances(clients, sites, metric)
    if clients.shape[1] not in (2, 3):
        raise InputError(f"{system.name} has two axes, but the points have {clients.shape[1]}.")
    error = systems.distortion(np.vstack([clients, sites])[:, :2], system)
    if error <= systems.MOST_DISTORTION:
        return PointDistances(clients, sites, metric)
    cause = f"Distances in {system.name} are up to {100 * error:.3g}% off here"
    if clients.shape[1] == 3:
        raise InputError(
            f"{cause}, and cannot be corrected with a z axis; see {mention_column('z', 'none')}."
        )
    radius, unit = systems.earth_radius(system), systems.unit_name(system)
    notes.append(f"{cause}, so they are measured on the globe. The unit is the {unit}.")
    here, there = (to_sphere(systems.to_lon_lat(each, system), radius) for each in (clients, sites))
    return PointDistances(here, there, "great_circle" if metric == "euclidean" else metric, radius)


def _coordinates(values: ArrayLike | None, what: str) -> Floats | None:
    if values is None:
        return None
    array = checked(values, what, signed=True)
    if array.ndim != 2 or not array.size:
        raise InputError(f"{what} has shape {array.shape}; give a row of coordinates per point.")
    limits.DIMENSIONS.enforce(array.shape[1], what)
    return frozen(array)


def _given_distances(distances: Any) -> Distances:
    if isinstance(distances, Distances):
        return distances
    if hasattr(distances, "tocoo"):
        pairs = distances.tocoo(copy=True)
        pairs.sum_duplicates()
        values = checked(pairs.data, "distances", gaps=True)
        return SparseDistances(pairs.row, pairs.col, values, pairs.shape)
    limits.MATRIX_CELLS.enforce(getattr(distances, "size", 0), "distances")
    matrix = checked(distances, "distances", gaps=True)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(f"distances has shape {matrix.shape}; give a clients x sites matrix.")
    return MatrixDistances(matrix)
