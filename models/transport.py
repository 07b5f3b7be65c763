"""The transport problem: share the clients out among given sites, as a linear program.

A load may pass its limits at a steep price, so there is always an answer, and with it prices.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mccp.models.program import Program
from mccp.problem.arrays import Floats, Ints

_STEEP = 100.0  # times the dearest arc per unit of demand, so that no chain of arcs is dearer


class Transport(NamedTuple):
    """Arcs as parallel arrays, and limits as sites x types."""

    client: Ints
    site: Ints
    cost: Floats
    demand: Floats  # clients x types
    least: Floats
    most: Floats

    def program(self) -> Program:
        """The columns are the arcs and then the breaches; the rows are the loads, then clients."""
        arcs, limits, types = len(self.cost), self.most.size, self.demand.shape[1]
        clients, row = np.unique(self.client, return_inverse=True)
        demands = sparse.csr_array(self.demand[self.client]).tocoo()
        places = self.site[demands.row] * types + demands.col, demands.row
        loads = sparse.csr_array((demands.data, places), (limits, arcs))
        once = sparse.csr_array((np.ones(arcs), (row, np.arange(arcs))), (len(clients), arcs))
        breach = sparse.eye_array(limits)
        rows = sparse.block_array([[loads, breach, -breach], [once, None, None]], format="csr")
        size = self.demand[self.client].sum(axis=1)
        rate = np.quantile(self.cost[size > 0] / size[size > 0], 0.9) if size.any() else 0.0
        cost = np.append(self.cost, np.full(2 * limits, _STEEP * (rate or 1.0)))
        ones = np.ones(len(clients))
        return Program(
            cost, 0.0, np.zeros(len(cost)), np.full(len(cost), np.inf), np.zeros(len(cost), bool),
            rows.indptr, rows.indices, rows.data,
            np.append(self.least.ravel(), ones), np.append(self.most.ravel(), ones),
        )  # fmt: skip

    def prices(self, duals: Floats) -> Floats:
        """What a unit of load costs at each site, from the duals of `program`."""
        return -duals[: self.most.size].reshape(self.most.shape)
