"""The master problem: the relaxation of set partitioning, over the clusters that a node knows.

The duals may move only so far from the best ones yet (Marsten, Hogan and Blankenship 1975), since
large duals make the pricing slow.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mccp.bounds.clusters.columns import (
    AT_LEAST,
    AT_MOST,
    EVERYWHERE,
    EXACTLY,
    Columns,
    Count,
    Pair,
    Rows,
)
from mccp.bounds.clusters.interior import solve_lp
from mccp.bounds.clusters.pricing import Pricing
from mccp.bounds.relaxation import ROUNDING
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.impossibility import p_range
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.solution import Solution, service_costs

# How far a client's dual may move at first, as a share of a client's mean cost. The moves of a
# cluster's clients add up, so in clusters above the usual size they are shorter.
_REACH, _USUAL_SIZE = 0.15, 10
_BINDING = 1e-3  # of a client's mean cost: a cut with a smaller dual is dropped


class Relaxed(NamedTuple):
    shares: Floats  # of the columns
    duals: Floats
    value: float
    missed: Floats  # by how much the columns miss each row's limit


@dataclass(frozen=True, eq=False)
class Proof:
    """No cluster's reduced cost under `duals` is below its kind's floor. That gives `bound`."""

    duals: Floats
    floors: Floats
    bound: float


@dataclass(eq=False)
class Node:
    rows: Rows
    columns: Columns
    duals: Floats  # the best yet, around which the next ones are sought
    bound: float = 0.0
    proof: Proof | None = None  # the best of its own
    value: float = math.inf  # of the relaxation over `columns`, at `shares`
    shares: Floats = field(default_factory=lambda: np.empty(0))
    visits: int = 0  # of the last pricing
    is_solved: bool = False

    def branch(self, limit: Count | Pair) -> Node:
        if isinstance(limit, Count):
            rows = replace(self.rows, counts=(*self.rows.counts, limit))
            duals = np.insert(self.duals, len(self.duals) - len(rows.triples), 0.0)
            return Node(rows, self.columns, duals, self.bound)
        held = self.columns.holding(np.array([limit[:2]])).toarray()[:, 0]
        rows = replace(self.rows, pairs=(*self.rows.pairs, limit))
        return Node(rows, self.columns[held != 2 - limit.together], self.duals, self.bound)


class Master:
    def __init__(self, pricing: Pricing, solution: Solution) -> None:
        self.pricing, self._instance = pricing, (instance := pricing.instance)
        self.fewest, self.most = p_range(instance)
        n, points = instance.n_clients, pricing.space.points
        self._unit, self._size = solution.objective / n, n / instance.p
        self._position = points @ np.linalg.svd(points - points.mean(axis=0), False)[2][0]
        # A client that may be left out has a column for that. The limit on them is scaled to 1.
        left_out, limit = left_out_costs(instance), instance.unserved.most or math.inf
        self._spared = np.flatnonzero(np.isfinite(left_out))
        self._spared_cost = left_out[self._spared]
        self._spared_share = instance.demand.sum(axis=1)[self._spared] / limit

    def root(self, solution: Solution, guess: Floats | None) -> Node:
        """Without a guess, a client's dual is made from its own cost and its cluster's."""
        instance, rows = self._instance, Rows(self._first_counts())
        columns, left_out = self.pricing.columns_of(solution.assignment), left_out_costs(instance)
        if guess is None:
            mean = columns.members.T @ (columns.cost / columns.members.sum(axis=1))
            guess = (service_costs(instance, solution) + mean + self._unit) / 2
            guess[solution.assignment < 0] = math.inf
        guess = np.minimum(guess, left_out)
        value = float((columns.cost - columns.members @ guess).sum()) / max(1, len(columns))
        counts = [value * (count.sense == EXACTLY) for count in rows.counts]
        return Node(rows, columns, np.concatenate([guess, [0.0], counts]))

    def _first_counts(self) -> tuple[Count, ...]:
        numbers = [len(kind.numbers) for kind in self.pricing.kinds]
        if is_fleet(self._instance):
            return tuple(Count(EXACTLY, count, kind=k) for k, count in enumerate(numbers))
        scarce = [
            Count(AT_MOST, each, kind=k) for k, each in enumerate(numbers) if each < self.most
        ]
        if self.fewest == self.most:
            return Count(EXACTLY, self.most), *scarce
        return Count(AT_LEAST, self.fewest), Count(AT_MOST, self.most), *scarce

    def with_cuts(self, node: Node, new: Ints) -> Node:
        """With new cuts, and without those that do not bind."""
        cuts = node.rows.split(node.duals)[3]
        binds = cuts < -_BINDING * self._unit
        rows = replace(node.rows, triples=np.vstack([node.rows.triples[binds], new]))
        duals = node.duals[: len(node.duals) - len(cuts)], cuts[binds], np.zeros(len(new))
        return Node(rows, node.columns, np.concatenate(duals), node.bound)

    def _by_row(
        self, rows: Rows, client: float, unserved: float, counts: Array, cut: float
    ) -> Floats:
        clients, cuts = np.full(self._instance.n_clients, client), np.full(len(rows.triples), cut)
        return np.concatenate([clients, [unserved], counts, cuts], dtype=np.float64)

    def _limits(self, rows: Rows) -> Floats:
        counts = np.array([count.limit for count in rows.counts])
        return self._by_row(rows, 1, float(self._spared_share.any()), counts, 1)

    def first_reach(self, rows: Rows) -> Floats:
        own = min(1.0, _USUAL_SIZE / self._size)
        whole = np.full(len(rows.counts), self._size)
        return _REACH * self._unit * self._by_row(rows, own, self._size, whole, 1)

    def relax(self, node: Node, reach: Floats, tolerance: float, halt: Array) -> Relaxed:
        """The relaxation over the node's columns. The two limits of each dual are columns too."""
        rows, n, own = node.rows, self._instance.n_clients, node.rows.matrix(node.columns)
        senses = np.array([count.sense for count in rows.counts])
        sense = self._by_row(rows, EXACTLY, AT_MOST, senses, AT_MOST)
        low = np.maximum(node.duals - reach, np.where(sense == AT_LEAST, 0, -math.inf))
        high = np.minimum(node.duals + reach, np.where(sense == AT_MOST, 0, math.inf))
        # Without room to price every column out, the relaxation would be unbounded.
        is_total = np.array([count.box is EVERYWHERE for count in rows.counts]) & (
            senses != AT_LEAST
        )
        low[n + 1 + np.flatnonzero(is_total)] += (node.columns.cost - own @ node.duals).min(
            initial=0
        )
        unit = sparse.eye_array(len(sense), format="csr")
        spared = unit[self._spared] + sparse.csr_array(self._spared_share[:, None]) @ unit[[n]]
        matrix = sparse.vstack([own, spared, unit, -unit], format="csr")
        cost = np.concatenate([node.columns.cost, self._spared_cost, high, -low])
        dense, cuts = np.full(1 + len(rows.counts), math.inf), self._position[rows.triples]
        order = np.argsort(np.concatenate([self._position, dense, cuts.mean(axis=1)]))
        found = solve_lp(
            matrix[:, order].T, cost, self._limits(rows)[order], node.duals[order], self._unit,
            tolerance, halt,
        )  # fmt: skip
        duals = np.clip(found.dual[np.argsort(order)], low, high)
        missing = found.primal[-2 * len(sense) :].reshape(2, -1)
        return Relaxed(
            found.primal[: len(node.columns)], duals, found.value, np.abs(missing[0] - missing[1])
        )

    def bound_from(self, rows: Rows, duals: Floats, floor: float) -> float:
        """The Lagrangian bound, if no cluster's reduced cost is below `floor`."""
        clients, unserved, *_ = rows.split(duals)
        spared = self._spared_cost - clients[self._spared] - unserved * self._spared_share
        terms = np.concatenate([self._limits(rows) * duals, spared.clip(max=0)])
        rounding = ROUNDING * self.most * (np.abs(terms).sum() + np.abs(duals).sum())
        return float(terms.sum() + self.most * min(0, floor) - rounding)
