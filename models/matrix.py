"""The model of `formulation` as arrays, entry for entry, without an object for each arc.

Its columns are the free arcs, then the sites, the clients that may be left out, the plants and
their lanes.
"""

import numpy as np
from scipy import sparse

from mccp.models.columns import ArcColumns, NetworkColumns
from mccp.models.program import Program
from mccp.problem.arcs import Arcs, arc_costs, variables_of
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.quantities import Quantities
from mccp.problem.rules.rows import Rows
from mccp.problem.rules.unserved import left_out_costs, most_unserved, unserved_shares

Entries = tuple[Array, Array, Floats | float]  # rows, columns and values


def optional_clients(instance: Instance, placed: Ints) -> Ints:
    """Return those that have a column for being left out."""
    return np.flatnonzero((placed < 0) & np.isfinite(left_out_costs(instance)))


def build_matrix(
    instance: Instance, arcs: Arcs, start: Ints | None, quantities: Quantities | None = None
) -> tuple[Program, ArcColumns]:
    builder = _Builder(instance, arcs)
    builder.add_assignment_rows()
    for rule in instance.rules:
        for rows in rule.rows(instance, builder.free):
            builder.add_rows(rows)
    builder.add_linking_rows()
    return builder.program(start, quantities or Quantities()), builder.arcs


class _Builder:
    """The columns and the problem's own rows. The rules' rows come as sparse matrices."""

    def __init__(self, instance: Instance, arcs: Arcs) -> None:
        self._instance, self.free = instance, variables_of(instance, arcs)
        client, site, self._sites, placed, _, lanes = self.free
        self.arcs = ArcColumns(np.arange(len(client), dtype=np.int32), client, site, placed)
        self._has_client = np.bincount(placed[placed >= 0], minlength=instance.n_sites) > 0
        self._is_open = self._has_client | instance.required
        self._site_column = np.zeros(instance.n_sites, np.int32)
        self._site_column[self._sites] = len(client) + np.arange(len(self._sites))
        left_out, self._optional = left_out_costs(instance), optional_clients(instance, placed)
        cost = arc_costs(instance, arcs)
        costs = cost[~arcs.fixed], instance.opening_cost[self._sites], left_out[self._optional]
        self._cost = np.concatenate([*costs, instance.plants.column_costs(lanes)])
        self._offset, self._first_supply = float(cost[arcs.fixed].sum()), sum(map(len, costs))
        self._unserved = np.arange(self._first_supply - len(self._optional), self._first_supply)
        if instance.is_network:
            of_supply = np.arange(self._first_supply, len(self._cost))
            network = NetworkColumns(self._sites, self._site_column[self._sites], lanes, of_supply)
            self.arcs = self.arcs._replace(network=network)
        self._blocks: list[sparse.csr_array] = []
        self._limits: list[tuple[Floats, Floats]] = []

    def _add(self, kept: Flags, low: Floats | float, high: Floats | float, *parts: Entries) -> None:
        """A row for each entry of `kept` that is True. `parts` number the rows as `kept` does."""
        number, count = (np.cumsum(kept) - 1).astype(np.int32), int(kept.sum())
        entries = []
        for row, column, value in parts:
            used, values = kept[row] & (value != 0), np.broadcast_to(value, len(row))
            entries.append((number[row[used]], column[used].astype(np.int32), values[used]))
        row, column, value = map(np.concatenate, zip(*entries, strict=True))
        self._blocks.append(sparse.csr_array((value, (row, column)), (count, len(self._cost))))
        low, high = (np.broadcast_to(limit, len(kept))[kept] for limit in (low, high))
        self._limits.append((low, high))

    def _add_sum(self, column: Array, value: Floats | float, low: float, high: float) -> None:
        self._add(np.ones(1, bool), low, high, (np.zeros(len(column), int), column, value))

    def add_assignment_rows(self) -> None:
        instance, (column, client, site, placed, *_), sites = self._instance, self.arcs, self._sites
        demand, most = instance.demand[self._optional].sum(axis=1), instance.unserved.most
        if demand.sum() > most:
            self._add_sum(self._unserved, demand, -np.inf, most_unserved(instance, demand))
        fewest, most = p_range(instance)
        self._add_sum(self._site_column[sites], 1.0, fewest, most if fewest == most else np.inf)

        needs_client, has_own_arc = np.zeros((2, instance.n_sites), bool)
        needs_client[sites] = ~(self._has_client | instance.sites.may_stay_empty)[sites]
        needs_client &= not instance.split
        opening = sites, self._site_column[sites], -1.0
        if instance.medians_serve_themselves:
            has_own_arc[site[own := client == site]] = True
            self._add(needs_client & has_own_arc, 0, 0, (site[own], column[own], 1.0), opening)
        self._add(needs_client & ~has_own_arc, 0, np.inf, (site, column, 1.0), opening)
        self._add(placed < 0, 1, 1, (client, column, 1.0), (self._optional, self._unserved, 1.0))

    def add_rows(self, rows: Rows) -> None:
        shape, on_sites = (len(rows.high), len(self._cost)), rows.on_sites
        block = sparse.csr_array(shape)
        if (on_arcs := rows.on_arcs) is not None:
            block += sparse.csr_array((on_arcs.data, on_arcs.indices, on_arcs.indptr), shape)
        if on_sites is not None:
            columns = self._site_column[on_sites.indices]
            block += sparse.csr_array((on_sites.data, columns, on_sites.indptr), shape)
        if (on_supply := rows.on_supply) is not None:
            columns = self._first_supply + on_supply.indices
            block += sparse.csr_array((on_supply.data, columns, on_supply.indptr), shape)
        block.sort_indices()
        block.indices, block.indptr = block.indices.astype(np.int32), block.indptr.astype(np.int32)
        self._blocks.append(block)
        self._limits.append((rows.low, rows.high))

    def add_linking_rows(self) -> None:
        """Add assign <= open. This comes last, since a site that a rule has opened needs none."""
        column, site = self.arcs.column, self.arcs.site
        pairs = np.column_stack([column, self._site_column[site]])
        pairs = pairs[~self._is_open[site]] if self._is_open.any() else pairs
        count, starts = len(pairs), np.arange(0, pairs.size + 1, 2, dtype=np.int32)
        entries = np.tile([1.0, -1.0], count), pairs.ravel(), starts
        self._blocks.append(sparse.csr_array(entries, (count, len(self._cost))))
        self._limits.append((np.broadcast_to(-np.inf, count), np.broadcast_to(0.0, count)))

    def program(self, start: Ints | None, quantities: Quantities) -> Program:
        rows, count = sparse.vstack(self._blocks, format="csr"), len(self._cost)
        instance, lanes = self._instance, self.free.lanes
        lower, integer = np.zeros(count), np.full(count, not instance.split)
        of_sites, of_plants = (
            self._site_column[self._sites],
            self._first_supply + np.arange(lanes.n_plants),
        )
        lower[of_sites], lower[of_plants] = self._is_open[self._sites], instance.plants.required
        integer[self._first_supply :] = False
        integer[of_sites] = integer[of_plants] = True
        values = None if start is None else np.maximum(lower, self._values(start, quantities))
        low, high = (np.concatenate(each, dtype=float) for each in zip(*self._limits, strict=True))
        return Program(
            self._cost, self._offset, lower, np.ones(count), integer,
            rows.indptr, rows.indices, rows.data, low, high, values,
        )  # fmt: skip

    def _values(self, start: Ints, quantities: Quantities) -> Floats:
        client, site, flows = self.arcs.client, self.arcs.site, quantities.flows
        if flows is None:
            chosen, opened = start[client] == site, np.isin(self._sites, start)
        else:
            chosen, opened = flows.shares_of(client, site), np.isin(self._sites, flows.site)
        left_out = unserved_shares(start, flows)[self._optional]
        return np.r_[chosen, opened, left_out, self.free.lanes.values(quantities.inbound)]
