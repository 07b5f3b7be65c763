"""What a plan decides beside each client's centre: shares, inbound amounts, a variant's values."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints

# Relative room on every sum of shares or amounts, which a solver finds only to about this.
SHARE_TOLERANCE = 1e-7


class Flows(NamedTuple):
    """Each share of a client's demand that a site serves. A share of 0 marks an idle open site."""

    client: Ints
    site: Ints
    share: Floats

    @classmethod
    def whole(cls, assignment: Ints) -> Self:
        served = np.flatnonzero(assignment >= 0)
        return cls(served, assignment[served], np.ones(len(served)))

    @classmethod
    def from_rows(cls, rows: Any) -> Self:
        table = np.array(rows, float).reshape(-1, 3)
        return cls(table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2])

    def rows(self) -> list[Any]:
        return list(zip(*(part.tolist() for part in self), strict=True))

    def used(self) -> "Flows":
        return Flows._make(part[self.share > 0] for part in self)

    def served(self, n_clients: int) -> Floats:
        """Return each client's served share, which is exactly 1 within the tolerance."""
        total = np.bincount(self.client, self.share, n_clients).astype(float)
        return np.where(np.abs(total - 1) <= SHARE_TOLERANCE, 1.0, total)

    def shares_of(self, client: Array, site: Array) -> Floats:
        """Return the share of each of these pairs."""
        width = 1 + np.int64(max(site.max(initial=0), self.site.max(initial=0)))
        own, keys = self.client * width + self.site, client * width + site
        order = np.argsort(own)
        place = np.searchsorted(own[order], keys)
        is_found = np.append(own[order], -1)[place] == keys
        return np.where(is_found, np.append(self.share[order], 0)[place], 0.0)

    def split_clients(self) -> Ints:
        """Return those that have a part of their demand, and not all, at some site."""
        return np.unique(self.client[(self.share > 0) & (self.share < 1 - SHARE_TOLERANCE)])

    def are_whole(self) -> bool:
        client, _, share = self.used()
        is_once = len(np.unique(client)) == len(client)
        return is_once and bool((np.abs(share - 1) <= SHARE_TOLERANCE).all())

    def largest(self, n_clients: int) -> Ints:
        """Return each client's site with the largest share, or -1. Of equals, the first."""
        client, site, share = self.used()
        order, assignment = np.lexsort((-site, share)), np.full(n_clients, -1)
        assignment[client[order]] = site[order]
        return assignment


class Inbound(NamedTuple):
    """Each amount of a type that a plant sends to a site. A 0 marks an idle open plant."""

    plant: Ints
    site: Ints
    type: Ints
    amount: Floats

    @classmethod
    def from_rows(cls, rows: Any) -> Self:
        table = np.array(rows, float).reshape(-1, 4)
        plant, site, kind = table[:, :3].astype(np.int64).T
        return cls(plant, site, kind, table[:, 3])

    def rows(self) -> list[Any]:
        return list(zip(*(part.tolist() for part in self), strict=True))

    def used(self) -> "Inbound":
        return Inbound._make(part[self.amount > 0] for part in self)


class Quantities(NamedTuple):
    """What is None has yet to be found. Without `flows`, every client is whole."""

    values: Mapping[str, float] | None = None
    flows: Flows | None = None
    inbound: Inbound | None = None
