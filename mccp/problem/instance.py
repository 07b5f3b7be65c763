"""The one immutable instance type of all three problems."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem import limits, systems
from mccp.problem.arrays import (
    Array,
    Flags,
    Floats,
    Ints,
    ReadOnlyArrays,
    checked,
    checked_options,
    frozen,
    is_whole,
)
from mccp.problem.distances import (
    Distances,
    from_sphere,
)
from mccp.problem.errors import InputError, unknown_choice, warn_of
from mccp.problem.geometry import Geometry
from mccp.problem.goals import COVERAGE, DISTANCE, chooses_p, ensure_goal_applies, goal_data
from mccp.problem.rules import RULES, most_centres, rules_of
from mccp.problem.rules.balance import balanced_limits
from mccp.problem.rules.capacity import fewest_by_capacity
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.rules.today import moving_costs
from mccp.problem.scaling import scaled
from mccp.problem.symmetry import mirrored

PROBLEMS = ("cpmp", "cccp", "mccp")
# What `read` keeps for the outputs, and the arguments that would make each untrue.
_OF_FILES = {
    "table": ("points", "client_ids"),
    "site_table": ("problem", "points", "site_points", "site_ids", "client_ids"),
    "readout": ("problem", "client_ids", "site_ids"), "shapes": ("points", "crs"), "skipped": (),
    "distance_unit": ("distances",), "weight_name": ("weight",), "rows_are_renamed": (),
    "zone_names": ("problem", "current"), "new_zone": ("problem", "current"),
    "input_files": (), "uncounted_rent": ("opening_cost",),
}  # fmt: skip


class Instance(ReadOnlyArrays):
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
    symmetric
        A pair that is missing or 0 in one direction gets the distance of the other.
    demand
        A value per client, or clients x types. Defaults to 1 each.
    capacity, min_load
        One value, a value per site (per type if there are several types), or sites x types.
        For CCCP, a value or a row for each of the p clusters gives a mixed fleet.
        Without a capacity the centres are unlimited.
    p
        The number of centres. Without it, `solve` uses the cheapest number if there are opening
        costs, else today's if there is a `current` plan, else the fewest that it can.
    metric
        "euclidean", "floor" (rounded down), "squared" or "great_circle" (kilometres).
    crs
        The coordinate system of the points, as pyproj takes it, such as "EPSG:32632". A geographic
        one gives great-circle kilometres, or squared chords. A projected one keeps its unit, and
        distances are corrected where the plane is more than 1% off. "none" is a plane.
    weight
        A factor on each client's distance.
    required, forbidden
        Rows of the sites that must, or must not, be open. In MCCP a required site may stay
        empty, unless it has a minimum load; every other open site serves a client.
    all_sites
        Require every site that is not forbidden. That settles `p`.
    max_distance
        The longest allowed distance from a client to its centre, before weighting.
    opening_cost
        Added to the objective for each open centre: one value, or a value per site.
    unserved_cost
        A client may be left out, at this price per unit of its demand. Its assignment is then -1.
    allow_unserved
        Serve the most demand first, and then cost least.
    goal
        What comes before the cost. "coverage" is the same as `allow_unserved`. "longest" makes the
        longest distance least. "most-centres" opens as many as can reach `min_load`.
    cover
        Without `p`: the fewest centres that serve this share of the demand, and then the most.
    within
        Distances, for each of which the outputs give the share of the demand that is as near.
    current
        Today's plan: each client's site as a row, or -1 for none. For CCCP, a cluster's number.
    move_cost, pinned
        A price for each client whose centre changes; and True for each whose centre may not.
    balance
        Every load is within this share of the mean, in each type. It needs `p`, and narrows the
        attributes `capacity` and `min_load`.
    contiguous, adjacency
        Each zone is one piece, and holds its site's unit. The neighbours are pairs of rows, a
        sparse matrix, or a networkx or libpysal graph; by default the points are triangulated.
        Neighbours ask for contiguous zones, unless `contiguous=False` is given.
    site_units
        For each site, the row of the client in which it stands. By default that is the client
        with its id; failing that, or for -1, the nearest.
    exempt_pinned
        With contiguous zones, a pinned client need not touch its zone.
    together, apart
        A label per client. Those with the same label share a centre; or no two of them do.
        None, NaN, "" and -1 bind nobody.
    links
        The same for pairs: rows of (row, row, "together" or "apart").
    location
        A label per site. Of the sites with the same label, at most one opens.
    min_spacing
        No two open centres are nearer to each other than this.
    budget, price
        The open centres' prices add up to at most the budget. A price is one value, or a value per
        site; by default, the opening costs. Without `p`, the cheapest number of centres opens.
    scale_demand
        A factor on every demand, and on the weights if they are given.
    distance_cost, cost_unit
        Money for each unit of weighted distance, and the money's name in reports. The attributes
        `demand` and `weight` include these factors.
    client_ids, site_ids, type_names
        Names for messages and output. Ids default to the row number, from 1.

    Examples
    --------
    >>> Instance(points=[[0, 0], [1, 0], [9, 0]], capacity=2, p=2)
    Instance(cpmp, 3 clients, 3 sites, p=2, types=1)
    """

    # From `Geometry`.
    points: Floats | None
    site_points: Floats | None
    distances: Distances
    metric: str
    crs: Any
    in_degrees: bool  # the points are longitudes and latitudes
    notes: tuple[str, ...]
    goal: str = DISTANCE
    cover: float | None = None
    within: tuple[float, ...] = ()
    scale_demand = 1.0
    distance_cost: float | None = None
    cost_unit: str | None = None
    # From the rules. The algorithms compare with `most_load`, `least_load` and `reach`, which have
    # the tolerance built in.
    capacity: Floats
    most_load: Floats
    min_load: Floats
    least_load: Floats
    forbidden: Flags
    usable_sites: Ints
    required: Flags
    all_sites: bool
    may_stay_empty: Flags
    max_distance: float | None
    reach: float
    opening_cost: Floats
    p_by_cost: bool  # the cheapest number of centres opens, and `p` is only an estimate of it
    current: Ints
    has_current: bool
    pinned: Flags
    move_cost: float
    move_price: Floats  # per client; infinite if it is pinned
    has_move_prices: bool
    may_leave_out: bool
    allow_unserved: bool
    unserved_cost: float
    most_unserved: float
    # Only a reduced problem has one: for each client, a further price for leaving it out.
    unserved_surcharge: Floats | float = 0.0
    balance: float | None
    own_limits: dict[str, Array] | None  # the limits on loads, before a balance narrowed them
    contiguous: bool
    adjacency: Any  # a symmetric sparse matrix
    site_units: Ints
    exempt_pinned = False
    leader: Ints  # per client: the member that stands for its group, or the client itself
    has_groups = False
    ties: Any = None  # the links that hold the groups together, as a symmetric sparse matrix
    apart_sets: Any = None  # sets x clients, sparse; None without any
    location: Ints  # per site, or -1
    location_names: tuple[str, ...] = ()
    has_locations = False
    min_spacing: float | None = None
    site_distances: Any = None  # sites x sites, for the spacing
    budget: float | None = None
    price: Floats
    # CCCP: what a file calls today's clusters, and a word for new ones that starts none of those.
    zone_names: tuple[str, ...] = ()
    new_zone = ""
    # What `read` keeps of the files, for the outputs.
    readout: Any = None
    site_table: Any = None
    shapes: Array | None = None  # the clients' polygons
    skipped: tuple[Any, ...] = ()
    distance_unit: str | None = None
    weight_name: str | None = None
    input_files: tuple[Path, ...] = ()  # which no output may replace
    uncounted_rent: str | None = None  # the header of a column that is no part of the cost
    rows_are_renamed = False  # the ids are row numbers that an output would not show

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
        opening_cost: ArrayLike | None = None,
        unserved_cost: float | None = None,
        allow_unserved: bool = False,
        current: ArrayLike | None = None,
        move_cost: float | None = None,
        pinned: ArrayLike | None = None,
        balance: float | None = None,
        contiguous: bool | None = None,
        adjacency: Any = None,
        site_units: ArrayLike | None = None,
        symmetric: bool | None = None,
        goal: str | None = None,
        cover: float | None = None,
        within: Sequence[float] = (),
        together: Any = None,
        apart: Any = None,
        links: Any = None,
        location: Any = None,
        min_spacing: float | None = None,
        budget: float | None = None,
        price: ArrayLike | None = None,
        exempt_pinned: bool = False,
        scale_demand: float | None = None,
        distance_cost: float | None = None,
        cost_unit: str | None = None,
    ) -> None:
        given = checked_options({name: value for name, value in locals().items() if name != "self"})
        given["links"] = list(links) if isinstance(links, Iterator) else links
        self.problem: str = problem or ("cpmp" if site_points is None else "mccp")
        if self.problem not in PROBLEMS:
            raise InputError(unknown_choice("problem", problem, PROBLEMS))
        vars(self).update(vars(Geometry(self.problem, points, site_points, distances, metric, crs)))
        kept: dict[str, Any] = {"distances": self.distances}
        if given["symmetric"] and distances is not None:
            self.distances = mirrored(self.distances)
        self.n_clients, self.n_sites = n, m = self.distances.shape
        limits.ROWS.enforce(max(n, m), "the instance")

        self.demand: Floats = _demand(demand, n)
        self.n_types: int = self.demand.shape[1]
        self.weight: Floats = frozen(np.ones(n) if weight is None else checked(weight, "weight"))
        if self.weight.shape != (n,):
            raise InputError(f"weight has shape {self.weight.shape}; expected ({n},).")
        kept |= {"demand": self.demand, "weight": None if weight is None else self.weight}
        vars(self).update(scaled(self.demand, self.weight, given))
        self._client_ids = _names(client_ids, n, "client_ids")
        self._site_ids = self._client_ids
        if self.problem == "mccp":
            self._site_ids = _names(site_ids, m, "site_ids")
        self.type_names = _names(type_names, self.n_types, "type_names") or tuple(
            str(k + 1) for k in range(self.n_types)
        )
        vars(self).update(goal_data(given))
        for rule in RULES:
            vars(self).update(rule.data(self, given))

        p = len(self.usable_sites) if all_sites else p
        self.p_is_free = p is None and not self.p_by_cost
        self.p: int = fewest_by_capacity(self) if p is None else _centre_count(p)
        if self.p_is_free and (self.current >= 0).any() and not chooses_p(self):
            self.p, self.p_is_free = self._todays_count(), False
        if self.balance is not None and self.p_is_free:
            raise InputError("balance needs the number of centres, and today's plan has none.")
        ensure_goal_applies(self)
        vars(self).update(balanced_limits(self, self.p, self.balance))
        self.table: Any = None
        kept |= {"client_ids": self._client_ids, "site_ids": self._site_ids}
        kept |= {"adjacency": self.adjacency if self.contiguous else adjacency}
        kept |= {} if self.in_degrees else {"points": self.points, "site_points": self.site_points}
        # For `replace`. They are copies, as the caller may change what it has passed.
        large = [name for name, value in given.items() if not (value is None or np.isscalar(value))]
        copies = {name: kept[name] if name in kept else deepcopy(given[name]) for name in large}
        self._arguments = given | copies
        self._sealed = True
        warn_of(self.notes)

    def _todays_count(self) -> int:
        today = len(np.union1d(self.current[self.current >= 0], np.flatnonzero(self.required)))
        count = max(min(today, most_centres(self)), self.p)
        how = "as today" if count == today else f"as today's {today} cannot keep the rules"
        self.notes += (f"The plan has {count} centres, {how}; -p sets another number.",)
        return count

    def __setattr__(self, name: str, value: object) -> None:
        if getattr(self, "_sealed", False):
            raise AttributeError("An Instance cannot change; use replace().")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        p = "cheapest" if self.p_by_cost else "free" if self.p_is_free else self.p
        return (
            f"Instance({self.problem}, {self.n_clients} clients, {self.n_sites} sites, "
            f"p={p}, types={self.n_types})"
        )

    def with_p(self, p: int) -> Instance:
        """The same instance with another number of centres."""
        if p != self.p and is_fleet(self):
            raise InputError(f"p is {p!r}, but the limits are for a fleet of {self.p} clusters.")
        limits: dict[str, Any] = (
            {} if self.balance is None else balanced_limits(self, _centre_count(p), self.balance)
        )
        limits |= {"p": _centre_count(p), "_arguments": self._arguments | {"p": p}}
        return altered(self, p_is_free=False, p_by_cost=False, **limits)

    def replace(self, **changes: Any) -> Instance:
        """A new instance with some of the constructor's arguments changed, and checked as there.

        What `read` has kept for the outputs stays, as far as the changes leave it true.

        >>> Instance(points=[[0, 0], [1, 0], [9, 0]], p=1).replace(p=2, forbidden=[0])
        Instance(cpmp, 3 clients, 3 sites, p=2, types=1)
        """
        for name in changes.keys() - self._arguments.keys():
            raise InputError(unknown_choice("argument", name, self._arguments))
        new = Instance(**self._arguments | changes)
        if (new.n_clients, new.n_sites) != (self.n_clients, self.n_sites):
            return new
        stay = (name for name, causes in _OF_FILES.items() if changes.keys().isdisjoint(causes))
        return altered(new, **{name: getattr(self, name) for name in stay})

    def client_id(self, row: SupportsIndex) -> str:
        return self._client_ids[row] if self._client_ids else str(int(row) + 1)

    def site_id(self, row: SupportsIndex) -> str:
        """The name of a centre: a site's id, or for CCCP the cluster's number, from 1."""
        if self.problem != "cccp":
            return self._site_ids[row] if self._site_ids else str(int(row) + 1)
        beyond = int(row) - len(self.zone_names)
        return self.zone_names[row] if beyond < 0 else f"{self.new_zone}{beyond + 1}"

    def costs(self, clients: Array, sites: Array) -> Floats:
        """Weighted distances of pairs, with the price of a move; infinite where not allowed."""
        cost = self.weighted(clients, self.distances.between(clients, sites))
        at_sites = self.has_move_prices and self.problem != "cccp"
        return cost + moving_costs(self, clients, sites) if at_sites else cost

    def weighted(self, clients: Array, distance: Floats) -> Floats:
        allowed = np.isfinite(distance) & (distance <= self.reach)
        return np.where(allowed, np.where(allowed, distance, 0) * self.weight[clients], np.inf)

    def coordinates_of(self, places: Floats) -> Floats:
        """From the space where distances are measured, back to the system of `points`."""
        if not getattr(self.distances, "radius", 0):
            return places
        lon_lat = from_sphere(places)
        if self.in_degrees:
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
        for rule in rules_of(self):
            for numbers in rule.numbers(self):
                digest.update(rule.name.encode() + np.asarray(numbers, np.float64).tobytes())
        if self.goal not in (DISTANCE, COVERAGE) or self.cover is not None:
            digest.update(repr((self.goal, self.cover)).encode())
        return digest.hexdigest()


def altered(instance: Instance, **attributes: object) -> Instance:
    """A copy that shares its arrays, with some attributes replaced. Nothing is checked."""
    copy = object.__new__(Instance)
    vars(copy).update(vars(instance), **attributes)
    return copy


def without_contiguity(instance: Instance) -> Instance:
    """A relaxation: its bounds, and a proof that it has no solution, hold for the instance too."""
    return altered(instance, contiguous=False)


def has_links(instance: Instance) -> bool:
    return instance.has_groups or instance.apart_sets is not None


def without_links(instance: Instance) -> Instance:
    """A relaxation too."""
    own = frozen(np.arange(instance.n_clients), np.int64)
    return altered(instance, leader=own, has_groups=False, apart_sets=None)


def without_files(instance: Instance) -> Instance:
    """Without what is kept only for the outputs, so that it is quick to send to a process."""
    return altered(
        instance, table=None, site_table=None, readout=None, shapes=None, skipped=(), _arguments={}
    )


def without_tables(instance: Instance) -> Instance:
    """For a solve in another process. An empty table still says that the ids are the user's."""
    table = None if instance.table is None else instance.table.with_rows([])
    return altered(without_files(instance), table=table, _arguments=instance._arguments)


def _centre_count(p: int) -> int:
    if not is_whole(p) or p < 1:
        raise InputError(f"p is {p!r}: it must be a whole number, at least 1.")
    return int(p)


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
