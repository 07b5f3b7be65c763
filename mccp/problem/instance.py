"""The one immutable instance type of all problems: the core, and the rules with own data."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem import limits
from mccp.problem.arrays import Floats, Ints, checked_options
from mccp.problem.construction import Statement, core_of, ensure_count_suits, todays_count
from mccp.problem.core import Core
from mccp.problem.display import facts_table, figure
from mccp.problem.errors import InputError, unknown_choice, warn_of
from mccp.problem.graphs import Graph
from mccp.problem.parts.base import Part
from mccp.problem.parts.goals import DISTANCE
from mccp.problem.parts.sites import Count, checked_p
from mccp.problem.plant_arguments import plants_of
from mccp.problem.rules import CORE_RULES
from mccp.problem.rules.balance import mean_load
from mccp.problem.rules.base import Rule, SideRule
from mccp.problem.rules.budget import SiteBudget, budget_of
from mccp.problem.rules.cannot_link import CannotLink, cannot_link_of
from mccp.problem.rules.contiguity import Contiguity, contiguity_of
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.rules.locations import Locations, locations_of
from mccp.problem.rules.must_link import MustLink, must_link_of
from mccp.problem.rules.plants import Plants
from mccp.problem.rules.service_levels import ServiceLevels, service_entries, service_levels_of
from mccp.problem.rules.spacing import Spacing, spacing_of
from mccp.problem.rules.variant import Variant, VariantFunction, variant_of

if TYPE_CHECKING:
    import networkx as nx
    import pyproj
    from scipy.sparse import sparray, spmatrix


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Instance(Core):
    """A question: clients with demands, the places where centres may stand, and the rules.

    An instance never changes. Its arguments are its attributes, with amounts as clients x types or
    sites x types, and with `required` and `forbidden` as a flag for each site. What the attribute
    `distances` holds is private: use `costs`.

    Parameters
    ----------
    problem
        "cpmp", "cccp", "mccp" or "weber". Defaults to "mccp" with `site_points`, else "cpmp".
    points, site_points
        Coordinates, a row each; longitude then latitude for the metric "great_circle".
        For "weber", the sites exist already, and count towards `p`. Amounts for each site then
        end with one for the new centres.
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
    split
        A client's demand may be shared among centres. Without a `weight`, that is then its demand.
    unit_cost
        For each unit of demand that a centre serves: one value, or a value per site.
    service
        Pairs of a distance and a share, such as `[(3, 0.7)]`, `{3: 0.7}` or `["3:0.7"]`. At least
        that share of all the demand is served from within that distance.
    plants, inbound, inbound_cost
        Centres get their goods from plants. `plants` has a row of coordinates for each, and a unit
        then costs `inbound_cost` for each unit of distance. Or `inbound` is a plants x sites matrix
        of costs for each unit, infinite where there is no lane; `inbound_cost` multiplies it.
    supply
        What each plant can send. It is given like a capacity, and by default is unlimited.
    plant_opening_cost, plant_unit_cost
        For each open plant, and for each unit that it sends: one value, or a value per plant.
    variant
        A function of the Pyomo model and the instance, which adds variables, rows and costs in
        place; or its name as "module:function". The objective is then the variant's.
    client_ids, site_ids, plant_ids, type_names
        Names for messages and output. Ids default to the row number, from 1.

    Attributes
    ----------
    n_clients, n_sites, n_types : int
        The numbers of clients, of sites and of demand types.
    notes : tuple of str
        What was assumed about the input.

    Raises
    ------
    InputError
        If a value has the wrong shape or range, or two rules cannot be combined.

    Examples
    --------
    >>> Instance(points=[[0, 0], [1, 0], [9, 0]], capacity=2, p=2)
    Instance(cpmp, 3 clients, 3 sites, p=2, types=1)
    """

    # The side rules, in the order in which their violations are reported.
    must_link: MustLink
    cannot_link: CannotLink
    locations: Locations
    spacing: Spacing
    site_budget: SiteBudget
    contiguity: Contiguity
    service_levels: ServiceLevels
    plants: Plants
    own_rule: Variant
    statement: Statement

    def __init__(
        self,
        *,
        problem: str | None = None,
        points: ArrayLike | None = None,
        site_points: ArrayLike | None = None,
        distances: ArrayLike | sparray | spmatrix | None = None,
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
        crs: str | int | pyproj.CRS | None = None,
        opening_cost: ArrayLike | None = None,
        unserved_cost: float | None = None,
        allow_unserved: bool = False,
        current: ArrayLike | None = None,
        move_cost: float | None = None,
        pinned: ArrayLike | None = None,
        balance: float | None = None,
        contiguous: bool | None = None,
        adjacency: ArrayLike | sparray | spmatrix | nx.Graph | None = None,
        site_units: ArrayLike | None = None,
        symmetric: bool | None = None,
        goal: str | None = None,
        cover: float | None = None,
        within: Sequence[float] = (),
        together: Iterable[Hashable] | None = None,
        apart: Iterable[Hashable] | None = None,
        links: Iterable[tuple[int, int, str]] | None = None,
        location: Iterable[Hashable] | None = None,
        min_spacing: float | None = None,
        budget: float | None = None,
        price: ArrayLike | None = None,
        exempt_pinned: bool = False,
        scale_demand: float | None = None,
        distance_cost: float | None = None,
        cost_unit: str | None = None,
        variant: VariantFunction | str | None = None,
        split: bool = False,
        unit_cost: ArrayLike | None = None,
        service: Iterable[tuple[float, float] | str] | Mapping[float, float] = (),
        plants: ArrayLike | None = None,
        inbound: ArrayLike | None = None,
        inbound_cost: float | None = None,
        supply: ArrayLike | None = None,
        plant_opening_cost: ArrayLike | None = None,
        plant_unit_cost: ArrayLike | None = None,
        plant_ids: Sequence[object] | None = None,
    ) -> None:
        arguments = checked_options({k: value for k, value in locals().items() if k != "self"})
        if isinstance(links, Iterator):
            arguments["links"] = list(links)
        arguments["service"] = service_entries(service)
        notes: list[str] = []
        core = core_of(arguments, notes)
        own_rule = variant_of(core, variant)
        arguments["variant"] = None if variant is None else own_rule
        given = SimpleNamespace(**arguments)
        must_link = must_link_of(core, together, given.links)
        self._take(
            *(getattr(core, field.name) for field in fields(core)),
            must_link,
            cannot_link_of(core, apart, given.links, must_link),
            locations_of(core, location),
            spacing_of(core, given.min_spacing, notes),
            budget_of(core, given.budget, price, opening_cost is not None, notes),
            contiguity_of(
                core, given.contiguous, adjacency, site_units, given.exempt_pinned, notes
            ),
            service_levels_of(given.service),
            plants_of(core, given, notes),
            own_rule,
        )
        if self.is_network or self.sites.has_unit_costs:
            limits.PRICED_PAIRS.enforce(self.n_clients * self.n_sites, "a supply network")
        self._take(todays_count(core, self.most_centres, notes))
        ensure_count_suits(self, given.balance)
        if self.contiguous:
            arguments["adjacency"] = None if adjacency is None else self.adjacency
        loads = self.loads.balanced(given.balance, mean_load(self, self.p))
        self._take(loads, Statement(arguments, tuple(notes)))
        warn_of(notes)

    def _take(self, *parts: Part) -> None:
        for part in parts:
            object.__setattr__(self, part.slot, part)

    def __repr__(self) -> str:
        p = "cheapest" if self.count.by_cost else "free" if self.count.is_free else self.p
        return (
            f"Instance({self.problem}, {self.n_clients} clients, {self.n_sites} sites, "
            f"p={p}, types={self.n_types})"
        )

    def _repr_html_(self) -> str:
        p = "the cheapest number" if self.count.by_cost else "to be chosen"
        totals = zip(self.type_names, self.demand.sum(axis=0), strict=True)
        facts = {
            "clients": figure(self.n_clients),
            "sites": figure(self.n_sites) if self.centres.are_sites else None,
            "plants": len(self.plants) or None,
            "centres": p if self.count.is_free else self.p,
            "demand": [f"{name * (self.n_types > 1)} {figure(total)}" for name, total in totals],
            "goal": self.goal if self.goal != DISTANCE else None,
            "rules": [rule.in_words(self) or None for rule in self.rules],
            "notes": self.notes,
        }
        return facts_table(f"Instance of {self.problem}", facts)

    @property
    def side_rules(self) -> list[SideRule]:
        parts = (getattr(self, field.name, None) for field in fields(self))
        return [part for part in parts if isinstance(part, SideRule)]

    @property
    def rules(self) -> list[Rule]:
        """The rules that this instance uses."""
        return [rule for rule in (*CORE_RULES, *self.side_rules) if rule.applies(self)]

    @property
    def has_links(self) -> bool:
        return self.must_link.has_groups or self.cannot_link.has_sets

    @property
    def is_network(self) -> bool:
        """Whether it has shares, plants or service levels, which only the model can keep."""
        return self.split or bool(len(self.plants) or self.service)

    def most_centres(self) -> int:
        """Return a p above which some rule always proves that there is no solution."""
        return min(rule.most_centres(self) for rule in self.rules)

    def with_p(self, p: int) -> Instance:
        """Return the same instance with another number of centres."""
        if p != self.p and is_fleet(self):
            raise InputError(f"p is {p!r}, but the limits are for a fleet of {self.p} clusters.")
        count = Count(checked_p(p))
        statement = replace(self.statement, arguments={**self.statement.arguments, "p": p})
        if self.balance is None:
            return self.with_parts(count, statement)
        return self.with_parts(
            count, statement, self.loads.balanced(self.balance, mean_load(self, p))
        )

    def replace(self, **changes: object) -> Instance:
        """Return an instance with some of the constructor's arguments changed.

        The columns and shapes that `read` has kept for the outputs stay, as far as the changes
        leave them true. Polygons give the neighbours only if `read` had `contiguous=True`.

        Parameters
        ----------
        **changes
            Arguments of `Instance`. Sites are rows here, not ids.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            As the constructor does.

        Examples
        --------
        >>> Instance(points=[[0, 0], [1, 0], [9, 0]], p=1).replace(p=2, forbidden=[0])
        Instance(cpmp, 3 clients, 3 sites, p=2, types=1)
        """
        arguments = self.statement.arguments
        for name in changes.keys() - arguments.keys():
            raise InputError(unknown_choice("argument", name, arguments))
        if (
            changes.get("split")
            and self.origin.prices_whole_clients
            and arguments["weight"] is None
        ):
            changes = {"weight": np.ones(self.n_clients), **changes}
        merged: dict[str, Any] = {**arguments, **changes}
        new = Instance(**merged)
        if (new.n_clients, new.n_sites) != (self.n_clients, self.n_sites):
            return new
        if self.centres.as_listed.are_free and changes.keys().isdisjoint({"problem", "current"}):
            zones, further = self.names.sites, self.names.further_site
            new = new.with_parts(replace(new.names, sites=zones, further_site=further))
        return new.with_parts(self.origin.after(changes.keys()))

    def fingerprint(self) -> str:
        """A hash of every number that defines the problem."""
        header = (self.problem, self.metric, self.p, self.count.is_free, self.max_distance)
        digest = hashlib.sha256(repr(header).encode())
        amounts = (self.demand, self.capacity, self.min_load, self.weight)
        for array in (*self.distances.arrays(), *amounts, self.required, self.forbidden):
            digest.update(repr(array.shape).encode())
            digest.update(np.ascontiguousarray(array).data)
        for rule in self.rules:
            for numbers in rule.numbers(self):
                digest.update(rule.name.encode() + np.asarray(numbers, np.float64).tobytes())
        if self.goals.has_other_aim or self.cover is not None:
            digest.update(repr((self.goal, self.cover)).encode())
        return digest.hexdigest()

    @property
    def notes(self) -> tuple[str, ...]:
        return self.statement.notes

    @property
    def variant(self) -> VariantFunction | None:
        return self.own_rule.function

    @property
    def service(self) -> tuple[tuple[float, float], ...]:
        return self.service_levels.levels

    @property
    def location(self) -> Ints:
        return self.locations.of_site

    @property
    def min_spacing(self) -> float | None:
        return self.spacing.least

    @property
    def budget(self) -> float | None:
        return self.site_budget.amount

    @property
    def price(self) -> Floats:
        return self.site_budget.price

    @property
    def contiguous(self) -> bool:
        return self.contiguity.adjacency is not None

    @property
    def adjacency(self) -> Graph:
        return self.contiguity.adjacency

    @property
    def site_units(self) -> Ints | None:
        return self.contiguity.site_units if self.contiguous else None

    @property
    def exempt_pinned(self) -> bool:
        return self.contiguity.exempts_pinned
