"""Sets of clients of which no two may share a centre."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mccp.problem.arrays import Array, Ints
from mccp.problem.core import Core
from mccp.problem.labels import numbered
from mccp.problem.rules.base import MOST_REPORTED, SideRule, Usage, Violation
from mccp.problem.rules.links import APART, linked_pairs
from mccp.problem.rules.must_link import MustLink
from mccp.problem.rules.rows import Rows, Variables, for_each_site, one_site_each
from mccp.problem.wording import counted, listed

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class CannotLink(SideRule):
    name, slot = APART, "cannot_link"
    is_in_model = True

    sets: Any  # a sparse matrix of sets x clients; None without any
    groups: MustLink

    @property
    def has_sets(self) -> bool:
        return self.sets is not None

    def rivals(self, by_group: bool = False) -> csr_array:
        """Return clients x clients. `by_group` gives a group's rivals to its leader."""
        from scipy import sparse

        n = len(self.groups.leader)
        if self.sets is None:
            return sparse.csr_array((n, n), dtype=bool)
        a, b = (self.sets.T @ self.sets).nonzero()
        row = self.groups.leader if by_group else np.arange(n)
        ends = row[a[a != b]], row[b[a != b]]
        return sparse.csr_array((np.ones(len(ends[0]), bool), ends), (n, n))

    def crowded(self, assignment: Ints) -> list[Ints]:
        """Return the sets of clients that share a centre, and must not."""
        number, client = self.sets.nonzero()
        number, client = (each[assignment[client] >= 0] for each in (number, client))
        return _repeats(number * np.int64(assignment.max() + 1) + assignment[client], client)

    def fewest_centres(self, instance: Core) -> int:
        if self.sets is None or instance.may_leave_out:
            return 1
        return int(np.diff(self.sets.indptr).max())

    def dropped(self) -> Self:
        return replace(self, sets=None)

    def applies(self, instance: Core) -> bool:
        return self.has_sets

    def in_words(self, instance: Core) -> str:
        sizes = np.diff(self.sets.indptr)
        sets = counted(len(sizes), "pair" if sizes.max() == 2 else "set")
        return f"Clients stay apart in {sets}."

    def loosening(self, instance: Core) -> str:
        return "fewer clients apart"

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        if not (crowds := self.crowded(usage.assignment)):
            return None
        sentences = [
            f"the clients {listed(map(instance.client_id, clients))} must stay apart, but "
            f"share {instance.centre_name(usage.assignment[clients[0]])}"
            for clients in crowds[:MOST_REPORTED]
        ]
        clients = np.concatenate(crowds)
        return Violation(self.name, sentences, len(clients) - len(crowds), clients)

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return self.sets.nonzero()

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        on_arcs, fixed, site = for_each_site(instance, self.sets.astype(float), model)
        on_sites = one_site_each(instance, site, -1.0)
        rows = Rows("keep_apart", on_arcs, on_sites, np.full(len(site), -np.inf), -fixed)
        yield rows.only(np.diff(on_arcs.indptr) + fixed > 1)

    def shortages(self, instance: Core) -> Iterator[str]:
        number, client = self.sets.nonzero()
        leader, must_be_served = self.groups.leader, not instance.may_leave_out
        for a, b, *_ in _repeats(number * np.int64(instance.n_clients) + leader[client], client):
            if must_be_served or instance.pinned[leader[a]]:
                chain = self.groups.chain(instance, a, b)
                yield (
                    f"the clients {instance.client_id(a)} and {instance.client_id(b)} must stay "
                    f"apart, but links hold {chain} together. Drop a link."
                )
        homes = np.where(instance.pinned, instance.current, -1)[leader]
        for clients in self.crowded(homes):
            yield (
                f"the clients {listed(map(instance.client_id, clients))} must stay apart, but pins "
                f"hold them at {instance.site_id(homes[clients[0]])}. Unpin one, or drop a link."
            )
        sizes = np.bincount(number)
        if must_be_served and sizes.max() > instance.p:
            yield (
                f"the clients {listed(map(instance.client_id, client[number == sizes.argmax()]))} "
                f"must stay apart, so they need {sizes.max()} centres, but p is {instance.p}. "
                f"Raise p to {sizes.max()}."
            )


def cannot_link_of(core: Core, labels: Any, links: Any, groups: MustLink) -> CannotLink:
    n, pairs = core.n_clients, linked_pairs(core, links, APART)
    label, names = numbered(labels, n, APART)
    rows = np.flatnonzero((label >= 0) & (np.bincount(label + 1)[label + 1] > 1))
    if not (len(rows) or len(pairs)):
        return CannotLink(None, groups)
    from scipy import sparse

    pairs = np.unique(np.sort(pairs), axis=0)
    number = np.append(label[rows], len(names) + np.arange(pairs.size) // 2)
    number = np.unique(number, return_inverse=True)[1]
    entries = np.ones(len(number), bool), (number, np.append(rows, pairs))
    return CannotLink(sparse.csr_array(entries, (number.max() + 1, n)), groups)


def _repeats(key: Array, client: Array) -> list[Ints]:
    """Return the clients of each key that occurs more than once."""
    order = np.argsort(key, kind="stable")
    _, first, count = np.unique(key[order], return_index=True, return_counts=True)
    runs = zip(first[count > 1], count[count > 1], strict=True)
    return [client[order[start : start + length]] for start, length in runs]
