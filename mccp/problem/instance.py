"""The one immutable instance type of all three problems."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from numbers import Integral
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem import limits, systems
from mccp.problem.arrays import Array, Flags, Floats, Ints, checked, frozen
from mccp.problem.distances import (
    EARTH_RADIUS_KM,
    METRICS,
    Distances,
    MatrixDistances,
    PointDistances,
    SparseDistances,
    from_sphere,
    to_sphere,
)
from mccp.problem.errors import InputError, unknown_choice

PROBLEMS = ("cpmp", "cccp", "mccp")
# Relative room on every load and distance rule, so that 0.1 + 0.2 fits into 0.3.
TOLERANCE = 1e-9


class Instance:
    """Clients with demands, to be served by exactly `p` centres with capacities.

    Parameters
    ----------
    problem
        "cpmp", "cccp" or "mccp". Defaults to "mccp" when `site_points` is given, else "cpmp".
    points, site_points
        Coordinates, a row each; longitude then latitude for the metric "great_circle".
    distances
        A clients x sites matrix, used in place of the coordinates. An infinite entry, or one
        that a SciPy sparse matrix does not store, is a forbidden pair.
    demand
        A value per client, or clients x types. Defaults to 1 each.
    capacity, min_load
        One value, a value per site (per type if there are several types), or sites x types.
        Without a capacity the centres are unlimited.
    p
        The number of centres. Without it, `solve` uses the fewest that it can.
    metric
        "euclidean", "floor" (rounded down), "squared" or "great_circle" (kilometres).
    crs
        The coordinate system of the points, as pyproj takes it, such as "EPSG:32632". A geographic
        one gives great-circle kilometres. A projected one keeps its unit, and distances are
        corrected where the plane is more than 1% off.
    weight
        A factor on each client's distance.
    required, forbidden
        Rows of the sites that must, or must not, be open. In MCCP a required site may stay
        empty, unless it has a minimum load; every other open site serves a client.
    all_sites
        Require every site that is not forbidden. That settles `p`.
    max_distance
        The longest allowed distance from a client to its centre, before weighting.
    client_ids, site_ids, type_names
        Names for messages and output. Ids default to the row number, from 1.

    Examples
    --------
    >>> Instance(points=[[0, 0], [1, 0], [9, 0]], capacity=2, p=2)
    Instance(cpmp, 3 clients, 3 sites, p=2, types=1)
    """

    def __init__(
        self,
        *,
        problem: str | None = None,
        points: ArrayLike | None = None,
        site_points: ArrayLike | None = None,
        distances: Any = None,
        demand: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        p: int | None = None,
        metric: str = "euclidean",
        weight: ArrayLike | None = None,
        min_load: ArrayLike | None = None,
        required: Sequence[int] = (),
        forbidden: Sequence[int] = (),
        max_distance: float | None = None,
        client_ids: Sequence[object] | None = None,
        site_ids: Sequence[object] | None = None,
        type_names: Sequence[str] | None = None,
        all_sites: bool = False,
        crs: Any = None,
    ) -> None:
        self.problem: str = problem or ("cpmp" if site_points is None else "mccp")
        if self.problem not in PROBLEMS:
            raise InputError(unknown_choice("problem", problem, PROBLEMS))
        if metric not in METRICS:
            raise InputError(unknown_choice("metric", metric, METRICS))
        self.notes: tuple[str, ...] = ()
        self.crs, self.metric = None if crs is None else systems.parse(crs), metric
        self.points = _coordinates(points, "points")
        self.site_points = _coordinates(site_points, "site_points")
        self._settle_degrees()
        if self.problem != "mccp":
            if site_points is not None:
                raise InputError(f"{self.problem} has no separate sites; use the problem mccp.")
            self.site_points = self.points
        self.distances = self._provider(distances)
        self.n_clients, self.n_sites = n, m = self.distances.shape
        limits.ROWS.enforce(max(n, m), "the instance")

        self.demand: Floats = _demand(demand, n)
        self.n_types: int = self.demand.shape[1]
        total = self.demand.sum(axis=0)
        room = self._per_site(np.inf if capacity is None else capacity, "capacity", gaps=True)
        self.capacity: Floats = room
        self.min_load: Floats = self._per_site(0 if min_load is None else min_load, "min_load")
        # What the algorithms compare loads with: finite, and with the tolerance built in.
        self.most_load: Floats = frozen(np.minimum(room, total) * (1 + TOLERANCE))
        self.least_load: Floats = frozen(self.min_load * (1 - TOLERANCE))

        self.weight: Floats = frozen(np.ones(n) if weight is None else checked(weight, "weight"))
        if self.weight.shape != (n,):
            raise InputError(f"weight has shape {self.weight.shape}; expected ({n},).")
        self.max_distance = _max_distance(max_distance)
        self.reach: float = np.inf if max_distance is None else max_distance * (1 + TOLERANCE)
        self._client_ids = _names(client_ids, n, "client_ids")
        self._site_ids = self._client_ids
        if self.problem == "mccp":
            self._site_ids = _names(site_ids, m, "site_ids")
        self.type_names = _names(type_names, self.n_types, "type_names") or tuple(
            str(k + 1) for k in range(self.n_types)
        )
        self.required: Flags = self._site_flags(required, "required")
        self.forbidden: Flags = self._site_flags(forbidden, "forbidden")
        if (both := np.flatnonzero(self.required & self.forbidden)).size:
            raise InputError(f"site {self.site_id(both[0])} is both required and forbidden.")
        self.usable_sites: Ints = frozen(np.flatnonzero(~self.forbidden), np.int64)
        self.all_sites = bool(all_sites)
        if all_sites:
            self.required, p = frozen(~self.forbidden, bool), self._count_of_all_sites(p)
        exempt = self.required & ~self.min_load.any(axis=1) & (self.problem == "mccp")
        self.may_stay_empty: Flags = frozen(exempt, bool)

        self.p_is_free = p is None
        self.p: int = self.fewest_by_capacity() if p is None else _centre_count(p)
        self.table: Any = None
        self._sealed = True

    def __setattr__(self, name: str, value: object) -> None:
        if getattr(self, "_sealed", False):
            raise AttributeError("An Instance cannot change; build a new one, or use with_p().")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return (
            f"Instance({self.problem}, {self.n_clients} clients, {self.n_sites} sites, "
            f"p={'free' if self.p_is_free else self.p}, types={self.n_types})"
        )

    def with_p(self, p: int) -> Instance:
        """The same instance with another number of centres."""
        return altered(self, p=_centre_count(p), p_is_free=False)

    def client_id(self, row: SupportsIndex) -> str:
        return self._client_ids[row] if self._client_ids else str(int(row) + 1)

    def site_id(self, row: SupportsIndex) -> str:
        """The name of a centre: a site's id, or for CCCP the cluster's number, from 1."""
        return (
            self._site_ids[row] if self._site_ids and self.problem != "cccp" else str(int(row) + 1)
        )

    def costs(self, clients: Array, sites: Array) -> Floats:
        """Weighted distances of pairs; infinite where the pair is not allowed."""
        return self.weighted(clients, self.distances.between(clients, sites))

    def weighted(self, clients: Array, distance: Floats) -> Floats:
        allowed = np.isfinite(distance) & (distance <= self.reach)
        return np.where(allowed, np.where(allowed, distance, 0) * self.weight[clients], np.inf)

    def coordinates_of(self, places: Floats) -> Floats:
        """From the space where distances are measured, back to the system of `points`."""
        if not getattr(self.distances, "radius", 0):
            return places
        lon_lat = from_sphere(places)
        if self.metric == "great_circle":
            return lon_lat
        return systems.transform(lon_lat, systems.wgs84(), self.crs)

    def fingerprint(self) -> str:
        """A hash of every number that defines the problem."""
        header = (self.problem, self.metric, self.p, self.p_is_free, self.max_distance)
        digest = hashlib.sha256(repr(header).encode())
        rules = (self.demand, self.capacity, self.min_load, self.weight)
        for array in (*self.distances.arrays(), *rules, self.required, self.forbidden):
            digest.update(repr(array.shape).encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def _provider(self, distances: Any) -> Distances:
        points, sites = self.points, self.site_points
        if distances is None:
            if points is None or sites is None:
                raise InputError("give coordinates for the clients and the sites, or distances.")
            if points.shape[1] != sites.shape[1]:
                raise InputError("points and site_points differ in their number of dimensions.")
            if self.metric == "floor" and self.problem == "cccp":
                raise InputError("cccp cannot round distances down; use the metric euclidean.")
            if self.metric == "great_circle":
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
            if self.metric in ("squared", "floor"):
                raise InputError(
                    f"{self.metric} distances need x and y, not latitude and longitude."
                )
            self.metric = "great_circle"
        elif self.crs is not None and self.metric == "great_circle":
            raise InputError(f"great_circle needs degrees, but {self.crs.name} is not geographic.")
        if self.metric != "great_circle":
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

    def _per_site(self, values: ArrayLike, what: str, gaps: bool = False) -> Floats:
        array, shape = checked(values, what, gaps=gaps), (self.n_sites, self.n_types)
        if array.ndim == 1 and self.n_types == 1:
            array = array[:, None]
        try:
            full = np.broadcast_to(array, shape)
        except ValueError:
            raise InputError(
                f"{what} has shape {np.shape(values)}, for {shape[0]} sites and {shape[1]} types."
            ) from None
        if self.problem == "cccp" and (full != full[0]).any():
            raise InputError(f"cccp needs the same {what} for every cluster; give one value.")
        return frozen(full)

    def _site_flags(self, rows: Sequence[int], what: str) -> Flags:
        flags = np.zeros(self.n_sites, dtype=bool)
        for row in rows:
            if self.problem == "cccp":
                raise InputError(f"cccp has no sites, so none can be {what}; use cpmp.")
            if not _is_whole(row) or not 0 <= row < self.n_sites:
                raise InputError(f"{what} holds {row!r}; rows go from 0 to {self.n_sites - 1}.")
            flags[row] = True
        return frozen(flags, bool)

    def _count_of_all_sites(self, p: int | None) -> int:
        count = len(self.usable_sites)
        if self.problem == "cccp":
            raise InputError("cccp has no sites, so all_sites cannot open them; use mccp.")
        if not count:
            raise InputError("all_sites opens nothing, as every site is forbidden.")
        if p not in (None, count):
            raise InputError(f"all_sites opens {count} sites, but p is {p}; leave p out.")
        return count

    def fewest_by_capacity(self) -> int:
        best_first = -np.sort(-self.most_load[~self.forbidden], axis=0)
        short = np.cumsum(best_first, axis=0) < self.demand.sum(axis=0)
        count = max(1 + int(short.sum(axis=0).max()), int(self.required.sum()))
        return max(1, min(count, len(best_first), self.n_clients + int(self.may_stay_empty.sum())))


def altered(instance: Instance, **attributes: object) -> Instance:
    """A copy that shares its arrays, with some attributes replaced. Nothing is checked."""
    copy = object.__new__(Instance)
    vars(copy).update(vars(instance), **attributes)
    return copy


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _centre_count(p: int) -> int:
    if not _is_whole(p) or p < 1:
        raise InputError(f"p is {p!r}: it must be a whole number, at least 1.")
    return int(p)


def _max_distance(value: float | None) -> float | None:
    if value is not None and (isinstance(value, str) or checked(value, "max_distance").ndim):
        raise InputError("max_distance must be one number.")
    return None if value is None else float(value)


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


def _demand(values: ArrayLike | None, n: int) -> Floats:
    array = checked(1 if values is None else values, "demand")
    array = np.full(n, array) if array.ndim == 0 else array
    if array.ndim > 2 or len(array) != n or not array.size:
        raise InputError(f"demand has shape {array.shape}, for {n} clients.")
    limits.TYPES.enforce(array.size // n, "demand")
    return frozen(array.reshape(n, -1))


def _names(values: Sequence[object] | None, count: int, what: str) -> tuple[str, ...] | None:
    if values is None:
        return None
    names = tuple(map(str, values))
    if len(names) != count:
        raise InputError(f"{what} has {len(names)} entries; expected {count}.")
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InputError(f"{what} holds '{name}' twice.")
        seen.add(name)
    return names
