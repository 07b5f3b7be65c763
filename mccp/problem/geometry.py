"""Settle how an instance measures: its coordinates, their system, and where distances come from."""

from typing import Any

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


class Geometry:
    def __init__(
        self,
        problem: str,
        points: ArrayLike | None,
        site_points: ArrayLike | None,
        distances: Any,
        metric: str,
        crs: Any,
    ) -> None:
        if metric not in METRICS:
            raise InputError(unknown_choice("metric", metric, METRICS))
        self.problem = problem
        self.notes: tuple[str, ...] = ()
        self.crs: Any = None if crs is None or systems.is_plane(crs) else systems.parse(crs)
        self.metric = metric
        self.points = _coordinates(points, "points")
        self.site_points = _coordinates(site_points, "site_points")
        self._settle_degrees()
        if self.problem != "mccp":
            if site_points is not None:
                raise InputError(f"{self.problem} has no separate sites; use the problem mccp.")
            self.site_points = self.points
        self.distances = self._provider(distances)

    def _provider(self, distances: Any) -> Distances:
        points, sites = self.points, self.site_points
        if distances is None:
            if points is None or sites is None:
                raise InputError("give coordinates for the clients and the sites, or distances.")
            if points.shape[1] != sites.shape[1]:
                raise InputError("points and site_points differ in their number of dimensions.")
            if self.metric == "floor" and self.problem == "cccp":
                raise InputError("cccp cannot round distances down; use the metric euclidean.")
            if self.in_degrees:
                on_sphere = to_sphere(points), to_sphere(sites)
                return PointDistances(*on_sphere, self.metric, EARTH_RADIUS_KM)
            return self._corrected(points, sites) or PointDistances(points, sites, self.metric)
        if self.problem == "cccp":
            raise InputError("cccp measures to centroids, so it takes coordinates, not distances.")
        if self.metric in ("floor", "squared"):
            raise InputError(f"the metric {self.metric} applies to coordinates, not to distances.")
        provider = _given_distances(distances)
        n, m = provider.shape
        if self.problem == "cpmp" and n != m:
            raise InputError(f"cpmp needs square distances, not {n} x {m}; use the problem mccp.")
        for rows, count, what in ((points, n, "clients"), (sites, m, "sites")):
            if rows is not None and len(rows) != count:
                raise InputError(f"the distances are {n} x {m}, but there are {len(rows)} {what}.")
        return provider

    def _settle_degrees(self) -> None:
        """A geographic system means great circles, and those need degrees east and north."""
        if self.crs is not None and self.crs.is_geographic:
            if self.metric == "floor":
                raise InputError("floor distances need x and y, not latitude and longitude.")
            self.metric = "squared" if self.metric == "squared" else "great_circle"
        elif self.crs is not None and self.metric == "great_circle":
            raise InputError(f"great_circle needs degrees, but {self.crs.name} is not geographic.")
        is_geographic = self.crs is not None and self.crs.is_geographic
        self.in_degrees = self.metric == "great_circle" or is_geographic
        if not self.in_degrees:
            return
        plain = self.crs is None or systems.has_plain_degrees(self.crs)
        for what in ("points", "site_points"):
            if (array := getattr(self, what)) is None:
                continue
            if not plain:
                setattr(self, what, array := frozen(systems.to_lon_lat(array, self.crs)))
            if array.shape[1] != 2 or (np.abs(array) > (360, 90)).any():
                raise InputError(
                    f"{what} must be longitude (within 360) then latitude (within 90)."
                )
        self.crs = self.crs if plain else systems.wgs84()

    def _corrected(self, points: Floats, sites: Floats) -> PointDistances | None:
        """Distances on the sphere, in the projection's unit, if its plane is too far off."""
        if self.crs is None or not self.crs.is_projected:
            return None
        if points.shape[1] not in (2, 3):
            raise InputError(
                f"{self.crs.name} has two axes, but the points have {points.shape[1]}."
            )
        error = systems.distortion(np.vstack([points, sites])[:, :2], self.crs)
        if error <= systems.MOST_DISTORTION:
            return None
        cause = f"Distances in {self.crs.name} are up to {100 * error:.3g}% off here"
        if points.shape[1] == 3:
            raise InputError(
                f"{cause}, and cannot be corrected with a z axis; see --column z=none."
            )
        radius, unit = systems.earth_radius(self.crs), systems.unit_name(self.crs)
        self.notes += (f"{cause}, so they are measured on the globe. The unit is the {unit}.",)
        here, there = (to_sphere(systems.to_lon_lat(p, self.crs), radius) for p in (points, sites))
        metric = "great_circle" if self.metric == "euclidean" else self.metric
        return PointDistances(here, there, metric, radius)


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
