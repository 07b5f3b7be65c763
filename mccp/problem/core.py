"""The parts that every instance has. The rules are written against these alone."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, SupportsIndex

import numpy as np

from mccp.problem import systems
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.distances import Distances, PointDistances, from_sphere
from mccp.problem.parts.base import Origin, Part
from mccp.problem.parts.clients import Clients, Names
from mccp.problem.parts.geometry import Geometry
from mccp.problem.parts.goals import Goals
from mccp.problem.parts.loads import Loads
from mccp.problem.parts.placement import Placement
from mccp.problem.parts.service import Radius, Unserved
from mccp.problem.parts.sites import Count, Sites
from mccp.problem.parts.today import Today

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True, eq=False, repr=False)
class Core:
    centres: Placement
    geometry: Geometry
    clients: Clients
    names: Names
    sites: Sites
    count: Count
    loads: Loads
    radius: Radius
    today: Today
    unserved: Unserved
    goals: Goals
    origin: Origin

    def with_parts(self, *parts: Part) -> Self:
        """Return a copy with these parts. Outside this package, call a named transformation."""
        new = copy.copy(self)
        for part in parts:
            object.__setattr__(new, part.slot, part)
        return new

    def client_id(self, row: SupportsIndex) -> str:
        """Return the id of the client in this row."""
        return self.names.of_client(row)

    def site_id(self, row: SupportsIndex) -> str:
        """Return the id of the site in this row, or for CCCP the cluster's number, from 1."""
        return self.names.of_site(row)

    def centre_name(self, row: int) -> str:
        """Such as "site W1". For an instance that was not read from a table, its row is added."""
        name = f"{self.centres.noun} {self.site_id(row)}"
        if self.origin.has_own_ids:
            return name
        place = f"number {row} in the assignment" if self.centres.are_free else f"row {row}"
        return f"{name} ({place})"

    def of_type(self, k: int) -> str:
        """The words that follow an amount, where there are several types of demand."""
        return f" of type {self.type_names[k]}" if self.n_types > 1 else ""

    def costs(self, clients: Array, sites: Array) -> Floats:
        """Return what each client costs at each site, for two arrays of rows that broadcast.

        That is the weighted distance, with handling and a move. It is infinite if not allowed.
        """
        cost = self.weighted(clients, self.distances.between(clients, sites))
        if self.sites.has_unit_costs:
            cost = cost + self.handling_costs(clients, sites)
        if self.today.has_prices and not self.centres.are_free:
            return cost + self.today.moving_costs(clients, sites)
        return cost

    def handling_costs(self, clients: Array, sites: Array) -> Floats:
        return np.asarray(self.demand[clients].sum(axis=-1) * self.unit_cost[sites])

    def weighted(self, clients: Array, distance: Floats) -> Floats:
        allowed = np.isfinite(distance) & (distance <= self.reach)
        return np.where(allowed, np.where(allowed, distance, 0) * self.weight[clients], np.inf)

    def coordinates_of(self, places: Floats) -> Floats:
        """Take places from the space where distances are measured to the system of `points`."""
        if not (isinstance(self.distances, PointDistances) and self.distances.radius):
            return places
        lon_lat = from_sphere(places)
        if self.geometry.in_degrees:
            return lon_lat
        assert self.crs is not None
        return systems.transform(lon_lat, systems.wgs84(), self.crs)

    # The flat front, which has the documented attributes and those that most code reads.

    @property
    def n_clients(self) -> int:
        return len(self.clients.demand)

    @property
    def n_sites(self) -> int:
        return len(self.sites.required)

    @property
    def n_types(self) -> int:
        return int(self.clients.demand.shape[1])

    @property
    def problem(self) -> str:
        return self.centres.problem

    @property
    def points(self) -> Floats | None:
        return self.geometry.points

    @property
    def site_points(self) -> Floats | None:
        return self.geometry.site_points

    @property
    def distances(self) -> Distances:
        return self.geometry.distances

    @property
    def metric(self) -> str:
        return self.geometry.metric

    @property
    def crs(self) -> CRS | None:
        return self.geometry.crs

    @property
    def demand(self) -> Floats:
        return self.clients.demand

    @property
    def weight(self) -> Floats:
        return self.clients.weight

    @property
    def split(self) -> bool:
        return self.clients.may_split

    @property
    def medians_serve_themselves(self) -> bool:
        """With shares, a centre of CPMP stands at a client, and need not serve all of it."""
        return self.centres.are_medians and not self.split

    @property
    def scale_demand(self) -> float:
        return self.clients.scale_demand

    @property
    def distance_cost(self) -> float | None:
        return self.clients.distance_cost

    @property
    def cost_unit(self) -> str | None:
        return self.clients.cost_unit

    @property
    def type_names(self) -> tuple[str, ...]:
        return self.names.types

    @property
    def p(self) -> int:
        return self.count.p

    @property
    def required(self) -> Flags:
        return self.sites.required

    @property
    def forbidden(self) -> Flags:
        return self.sites.forbidden

    @property
    def usable_sites(self) -> Ints:
        return self.sites.usable

    @property
    def all_sites(self) -> bool:
        return self.sites.all_required

    @property
    def sites_are_given(self) -> bool:
        """Whether only the assignment is left to choose."""
        return self.count.is_given and int(self.required.sum()) == self.p

    @property
    def opening_cost(self) -> Floats:
        return self.sites.opening_cost

    @property
    def unit_cost(self) -> Floats:
        return self.sites.unit_cost

    @property
    def capacity(self) -> Floats:
        return self.loads.capacity

    @property
    def min_load(self) -> Floats:
        return self.loads.minimum

    @property
    def balance(self) -> float | None:
        return self.loads.balance

    @property
    def max_distance(self) -> float | None:
        return self.radius.max_distance

    @property
    def reach(self) -> float:
        return self.radius.reach

    @property
    def current(self) -> Ints:
        return self.today.current

    @property
    def pinned(self) -> Flags:
        return self.today.pinned

    @property
    def move_cost(self) -> float:
        return self.today.move_cost

    @property
    def may_leave_out(self) -> bool:
        return self.unserved.is_allowed

    @property
    def allow_unserved(self) -> bool:
        return self.unserved.is_last_resort

    @property
    def unserved_cost(self) -> float:
        return self.unserved.cost

    @property
    def goal(self) -> str:
        return self.goals.name

    @property
    def cover(self) -> float | None:
        return self.goals.cover

    @property
    def within(self) -> tuple[float, ...]:
        return self.goals.within
