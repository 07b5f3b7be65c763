"""Find the clusters of low reduced cost, and bound the lowest."""

import math
import threading
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mccp.bounds.clusters.box_bound import Terms
from mccp.bounds.clusters.box_search import Work, new_work, search_tiles
from mccp.bounds.clusters.columns import ANY_KIND, Columns, Rows
from mccp.bounds.clusters.flips import Found, new_found
from mccp.bounds.clusters.kinds import kinds_of
from mccp.bounds.clusters.space import AXES, cluster_cost, space_of, tiles_of, whole_box
from mccp.problem.arrays import Array, Floats, Ints, group_by
from mccp.problem.instance import Instance
from mccp.runtime.compiled import as_kernel
from mccp.runtime.threads import Threads

_BEST_PER_TILE = 10
_STORED_PER_TILE = 100  # those that were once among the best are good columns too
_TILE_SHARE = 0.7  # of a cluster's clients, so that every part of the map gets new columns
_MOST_MEMBERS = 40_000_000  # at 4 bytes each
_cluster_cost = as_kernel(cluster_cost)


class Effort(NamedTuple):
    """After so many visits in a tile, the pricing settles for a bound lower by `retreat`."""

    visits: float = math.inf
    retreat: float = 0.0


class Priced(NamedTuple):
    columns: Columns
    lowest: float  # of their reduced costs, or the bar
    floors: Floats  # for each kind: no reduced cost is lower, but for those of a listing's columns
    visits: int


class Pricing:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.space, self.kinds = instance, space_of(instance), kinds_of(instance)
        self.tiles = tiles_of(
            self.space, max(4, int(_TILE_SHARE * instance.n_clients / instance.p))
        )
        self._opening, self._local = float(instance.opening_cost[0]), threading.local()
        members, (a, b) = (
            instance.must_link.followers,
            sparse.triu(instance.cannot_link.rivals()).nonzero(),
        )
        ends = np.append(members, a), np.append(instance.must_link.leader[members], b)
        # A link is what a branch on a pair says.
        self._links = np.column_stack([*ends, np.arange(len(ends[0])) < len(members)])

    def columns_of(self, assignment: Ints) -> Columns:
        """The clusters of a solution."""
        space, n = self.space, len(assignment)
        numbers, groups = np.unique(assignment[assignment >= 0]), group_by(assignment + 1, n + 1)
        kind, cost = np.zeros(n, np.int64), np.zeros(len(numbers))
        for k, each in enumerate(self.kinds):
            kind[each.numbers] = k
        centre, shift = np.zeros((len(numbers), AXES)), np.zeros(space.metric.rows.shape[1])
        for row, number in enumerate(numbers):
            members = np.sort(groups[number + 1])
            cost[row] = _cluster_cost(space, members, len(members), shift, centre[row])
            cost[row] += self.kinds[kind[number]].move_price[members].sum() + self._opening
        matrix = sparse.csr_array(numbers[:, None] == assignment, dtype=np.float64)
        return Columns(matrix, cost, kind[numbers], centre)

    def best(
        self, rows: Rows, duals: Floats, effort: Effort, threads: Threads, halt: Array
    ) -> Priced:
        """A few clusters from each tile, with negative reduced costs."""
        chunks = min(len(self.tiles), threads.chunks if threads.count > 1 else 1)
        terms = [self._terms(rows, duals, kind) for kind in range(len(self.kinds))]

        def search(job: tuple[int, int]) -> Priced:
            kind, tiles = job[0], self.tiles[job[1] :: chunks].copy()
            found = self._room_for(_STORED_PER_TILE * len(tiles), _BEST_PER_TILE)
            return self._search(kind, terms[kind], found, tiles, 0.0, effort, halt)

        parts = threads.map(search, np.ndindex(len(terms), chunks))
        floors = np.reshape([part.floors for part in parts], (len(terms), chunks)).min(axis=1)
        return Priced(
            Columns.joined([part.columns for part in parts]), min(part.lowest for part in parts),
            floors, sum(part.visits for part in parts),
        )  # fmt: skip

    def listing(
        self, rows: Rows, duals: Floats, bar: float, most: int, visits: float, halt: Array
    ) -> Columns | None:
        """Every cluster whose reduced cost is below `bar`, unless there are more than `most`.

        It also gives up where a tile takes more than `visits`.
        """
        parts, effort = list[Columns](), Effort(visits, math.inf)
        # Without duals no box is ruled out, and each tile would meet every set again.
        tiles = self.tiles if duals.any() else whole_box(self.space)[None]
        for kind in range(len(self.kinds)):
            found, terms = (
                self._room_for(most - sum(map(len, parts)), 0),
                self._terms(rows, duals, kind),
            )
            part = self._search(kind, terms, found, tiles, bar, effort, halt)
            if found.stored[0] < 0 or not part.floors[0] >= bar:
                return None
            parts.append(part.columns)
        return Columns.joined(parts)

    def _room_for(self, clusters: int, best: int) -> Found:
        n = self.instance.n_clients
        size = min(n, 20 + 3 * n // self.instance.p)
        return new_found(clusters, min(_MOST_MEMBERS, clusters * size), best)

    def _terms(self, rows: Rows, duals: Floats, kind: int) -> Terms:
        profit, _, bonus, cuts = rows.split(duals)
        own, triples = self.kinds[kind], rows.triples[cuts < 0]
        order = np.argsort(triples.ravel(), kind="stable")
        start = np.searchsorted(triples.ravel()[order], np.arange(len(profit) + 1))
        applies = np.isin([count.kind for count in rows.counts], (ANY_KIND, kind))
        regions = np.reshape([count.box for count in rows.counts], (-1, 2, AXES))
        pairs = np.vstack([self._links, np.array(rows.pairs, np.int64).reshape(-1, 3)])
        return Terms(
            profit - own.move_price, own.least.copy(), own.most.copy(), start, order // 3, triples,
            -cuts[cuts < 0], pairs, regions[applies], bonus[applies],
        )  # fmt: skip

    def _search(
        self, kind: int, terms: Terms, found: Found, tiles: Floats, bar: float, effort: Effort,
        halt: Array,
    ) -> Priced:  # fmt: skip
        if not hasattr(self._local, "work"):
            self._local.work = new_work(self.space)
        work: Work = self._local.work
        own_bar, most, retreat = map(float, (bar - self._opening, *effort))
        floor, visits = search_tiles(
            self.space, terms, work, found, tiles, own_bar, most, retreat, halt
        )
        count = max(0, int(found.stored[0]))
        start, shape = found.start[: count + 1], (count, len(terms.profit))
        members = sparse.csr_array(
            (np.ones(start[-1]), found.members[: start[-1]].copy(), start), shape
        )
        cost = found.cost[:count] + members @ self.kinds[kind].move_price + self._opening
        columns = Columns(members, cost, np.full(count, kind), found.centre[:count].copy())
        lowest = float(found.value[:count].min(initial=own_bar)) + self._opening
        return Priced(
            columns, lowest, np.array([bar if floor >= own_bar else floor + self._opening]), visits
        )
