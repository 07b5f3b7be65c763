"""A rule's constraints as sparse rows, which serve the Pyomo model and the arrays alike."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.core import Core
from mccp.problem.quantities import Inbound

if TYPE_CHECKING:
    from scipy.sparse import csr_array

SHARE_NOISE = 1e-11  # a solver's share below this is none


class Lanes(NamedTuple):
    """A model's columns of supply: each plant's opening, and then each lane's share of its room."""

    n_plants: int
    plant: Ints
    site: Ints
    type: Ints
    room: Floats

    @staticmethod
    def none() -> Lanes:
        none = np.empty(0, np.int64)
        return Lanes(0, none, none, none, np.empty(0))

    @property
    def n_columns(self) -> int:
        return self.n_plants + len(self.plant)

    def matrix(self, count: int, row: Ints, value: Floats) -> csr_array:
        """Return so many rows, in which each lane has one entry."""
        from scipy import sparse

        column = np.arange(self.n_plants, self.n_columns)
        return sparse.csr_array((value, (row, column)), (count, self.n_columns))

    def on_plants(self, plant: Ints, value: Floats) -> csr_array:
        """Return rows, each of which holds one plant's variable times a factor."""
        from scipy import sparse

        return sparse.csr_array(
            (value, (np.arange(len(plant)), plant)), (len(plant), self.n_columns)
        )

    def places(self, plant: Ints, site: Ints, kind: Ints) -> Ints:
        """Return the place of each of these among the lanes, or -1."""
        own = zip(self.plant.tolist(), self.site.tolist(), self.type.tolist(), strict=True)
        place = {key: k for k, key in enumerate(own)}
        wanted = zip(plant.tolist(), site.tolist(), kind.tolist(), strict=True)
        return np.array([place.get(key, -1) for key in wanted], np.int64)

    def columns_among(self, every: Lanes) -> Ints:
        """Return the column that each of these has among `every`, which holds them all."""
        places = every.places(self.plant, self.site, self.type)
        return np.append(np.arange(self.n_plants), self.n_plants + places)

    def values(self, inbound: Inbound | None) -> Floats:
        values = np.zeros(self.n_columns)
        if inbound is not None and self.n_plants:
            place = self.places(*inbound[:3])
            place, amount = place[place >= 0], inbound.amount[place >= 0]
            values[inbound.plant] = 1
            np.add.at(values, self.n_plants + place, amount / self.room[place])
        return values

    def inbound(self, values: Floats, keeps_idle: bool = False) -> Inbound:
        is_open, share = values[: self.n_plants] > 0.5, values[self.n_plants :]
        used = np.flatnonzero((share > SHARE_NOISE) & is_open[self.plant])
        found = self.plant[used], self.site[used], self.type[used], (share * self.room)[used]
        idle = np.setdiff1d(np.flatnonzero(is_open & keeps_idle), found[0])
        marks = idle, 0 * idle, 0 * idle, 0.0 * idle
        return Inbound._make(map(np.append, found, marks))


class Variables(NamedTuple):
    """A model's variables: its arcs that are not fixed, its sites, and its plants' lanes."""

    client: Array
    site: Array
    sites: Ints
    placed: Ints  # each client's site by a fixed arc, or -1
    taken: Floats  # sites x types: the load of the fixed arcs
    lanes: Lanes = Lanes.none()


class Rows(NamedTuple):
    """Each row's sum over the free arcs, all sites and the supply lies between `low` and `high`."""

    name: str  # of the Pyomo constraint
    on_arcs: csr_array | None
    on_sites: csr_array | None
    low: Floats
    high: Floats
    keys: Ints | None = None  # a row of numbers that names each; by default they are counted
    on_supply: csr_array | None = None

    def only(self, kept: Flags) -> Rows:
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        return Rows._make([self.name, *(None if part is None else part[rows] for part in self[1:])])


def limit_on_sites(name: str, matrix: csr_array, most: float) -> Rows:
    count = matrix.shape[0]
    return Rows(name, None, matrix, np.full(count, -np.inf), np.full(count, most))


def one_site_each(instance: Core, site: Array, factor: Floats | float) -> csr_array:
    """Return rows over the sites, each of which holds one site's variable times a factor."""
    from scipy import sparse

    entries = np.broadcast_to(factor, len(site)).astype(float), site, np.arange(len(site) + 1)
    return sparse.csr_array(entries, (len(site), instance.n_sites))


def limit_on_loads(
    name: str, instance: Core, model: Variables, limit: Floats, is_minimum: bool = False
) -> Rows:
    """Keep the load of each open site within `limit`, which is sites x types."""
    from scipy import sparse

    types, sites = instance.n_types, model.sites
    left = (limit - model.taken)[sites].ravel()
    place = np.zeros(instance.n_sites, np.int32)
    place[sites] = np.arange(len(sites))
    demands = sparse.csr_array(instance.demand)[model.client].tocoo()  # arcs x types
    row, demand = place[model.site[demands.row]] * types + demands.col, demands.data
    if (
        is_minimum and not instance.split
    ):  # a huge demand counts as the minimum itself, or it would dwarf the row
        demand = np.minimum(demand, left[row])
    on_arcs = sparse.csr_array((demand, (row, demands.row)), (len(left), len(model.client)))
    index = np.column_stack([sites.repeat(types), np.tile(np.arange(types), len(sites))])
    on_sites, zero = one_site_each(instance, index[:, 0], -left), np.zeros(len(left))
    if is_minimum:
        return Rows(name, on_arcs, on_sites, zero, zero + np.inf, index).only(left > 0)
    return Rows(name, on_arcs, on_sites, zero - np.inf, zero, index)


def for_each_site(
    instance: Core, pattern: csr_array, model: Variables
) -> tuple[csr_array, Floats, Ints]:
    """Repeat each row of `pattern`, which is over the clients, for each site that they can use.

    Returns the rows over the free arcs, what the fixed arcs add to each, and each one's site.
    """
    from scipy import sparse

    placed, count = np.flatnonzero(model.placed >= 0), len(model.client)
    site = np.append(model.site, model.placed[placed]).astype(np.int64)
    entries = pattern.tocsc()[:, np.append(model.client, placed)].tocoo()
    keys = entries.row * np.int64(instance.n_sites) + site[entries.col]
    keys, row = np.unique(keys, return_inverse=True)
    rows = sparse.csr_array((entries.data, (row, entries.col)), (len(keys), len(site)))
    return rows[:, :count], rows[:, count:] @ np.ones(len(placed)), keys % instance.n_sites
