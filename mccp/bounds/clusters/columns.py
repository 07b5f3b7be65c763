"""The columns of the master problem, and the rows that a node adds to those of the clients."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mccp.bounds.clusters.space import AXES
from mccp.problem.arrays import Array, Flags, Floats, Ints

ANY_KIND = -1
EVERYWHERE = np.array([[-math.inf] * AXES, [math.inf] * AXES])
AT_MOST, EXACTLY, AT_LEAST = -1, 0, 1  # also the sign of the row's dual


@dataclass(frozen=True, eq=False)
class Columns:
    members: sparse.csr_array  # clusters x clients
    cost: Floats
    kind: Ints
    centre: Floats

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, chosen: Array) -> Columns:
        return Columns(
            self.members[chosen], self.cost[chosen], self.kind[chosen], self.centre[chosen]
        )

    @staticmethod
    def joined(parts: list[Columns]) -> Columns:
        fields = ([getattr(part, name) for part in parts] for name in ("cost", "kind", "centre"))
        members = sparse.vstack([part.members for part in parts], format="csr")
        return Columns(members, *map(np.concatenate, fields))

    def distinct(self) -> Columns:
        """Without repeats. A hash could clash and lose a column, so it is not for a listing."""
        key = (
            self.members @ np.random.default_rng(0).random(self.members.shape[1])
            + self.kind * math.pi
        )
        return self[np.sort(np.unique(key, return_index=True)[1])]

    def holding(self, groups: Ints) -> sparse.csr_array:
        """Clusters x groups: how many of a group's clients are members."""
        count, size = groups.shape
        entries = np.ones(groups.size), groups.ravel(), size * np.arange(count + 1)
        return self.members @ sparse.csr_array(entries, (count, self.members.shape[1])).T


class Count(NamedTuple):
    """A limit on the number of clusters of a kind whose centroids lie in a box."""

    sense: int
    limit: int
    box: Floats = EVERYWHERE  # it holds its low faces, and not its high ones
    kind: int = ANY_KIND

    def counts(self, columns: Columns) -> Flags:
        inside = ((self.box[0] <= columns.centre) & (columns.centre < self.box[1])).all(axis=1)
        return np.asarray(inside if self.kind == ANY_KIND else inside & (columns.kind == self.kind))


class Pair(NamedTuple):
    """No cluster has just one of two clients, or else none has both (Ryan and Foster 1981)."""

    first: int
    second: int
    together: int


@dataclass(frozen=True, eq=False)
class Rows:
    """Duals are in this order: the clients, the unserved demand, the counts, and the cuts."""

    counts: tuple[Count, ...]
    pairs: tuple[Pair, ...] = ()
    # Subset-row cuts: at most one cluster has two or more of these three, which ascend.
    triples: Ints = field(default_factory=lambda: np.empty((0, 3), np.int64))

    def split(self, duals: Floats) -> tuple[Floats, float, Floats, Floats]:
        cuts = len(duals) - len(self.triples)
        n = cuts - len(self.counts) - 1
        return duals[:n], float(duals[n]), duals[n + 1 : cuts], duals[cuts:]

    def matrix(self, columns: Columns) -> sparse.csr_array:
        """Columns x rows."""
        counted = [np.zeros(len(columns)), *(count.counts(columns) for count in self.counts)]
        blocks = sparse.csr_array(np.column_stack(counted)), columns.holding(self.triples) >= 2
        return sparse.hstack([columns.members, *blocks], format="csr", dtype=np.float64)
