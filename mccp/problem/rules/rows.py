"""A rule's constraints as sparse rows, which serve the Pyomo model and the arrays alike."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.core import Core

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Variables(NamedTuple):
    """A model's variables: its arcs that are not fixed, and its sites."""

    client: Array
    site: Array
    sites: Ints
    placed: Ints  # each client's site by a fixed arc, or -1
    taken: Floats  # sites x types: the load of the fixed arcs


class Rows(NamedTuple):
    """Each row's sum over the free arcs and over all sites lies between `low` and `high`."""

    name: str  # of the Pyomo constraint
    on_arcs: csr_array | None
    on_sites: csr_array | None
    low: Floats
    high: Floats
    keys: Ints | None = None  # a row of numbers that names each; by default they are counted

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
    if is_minimum:  # a huge demand counts as the minimum itself, or it would dwarf the row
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
