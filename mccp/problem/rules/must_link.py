"""Clients that must share a centre.

Those that chains of links hold together are a group. It is served whole, or left out whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mccp.problem.arrays import Flags, Ints, sum_by
from mccp.problem.core import Core
from mccp.problem.graphs import Graph, graph_of, pieces
from mccp.problem.labels import numbered
from mccp.problem.rules.base import MOST_REPORTED, SideRule, Usage, Violation
from mccp.problem.rules.links import TOGETHER, linked_pairs
from mccp.problem.rules.rows import Rows, Variables, for_each_site
from mccp.problem.wording import counted, listed

_MOST_PAIRS = 30_000_000  # of a linked client and a site, in a proof that comes before every solve


@dataclass(frozen=True, eq=False)
class MustLink(SideRule):
    name, slot = TOGETHER, "must_link"
    is_in_model = True

    leader: Ints  # per client: the member that stands for its group, or the client itself
    has_groups: bool  # False also where a relaxation has moved each group's costs to its leader
    ties: Graph = None  # the links that hold the groups together

    @property
    def followers(self) -> Ints:
        """The members of groups, without each one's leader."""
        return np.flatnonzero(self.leader != np.arange(len(self.leader)))

    @property
    def is_grouped(self) -> Flags:
        return np.asarray(np.bincount(self.leader)[self.leader] > 1)

    def split_off(self, assignment: Ints) -> Ints:
        """Return the clients that are not with their group's leader."""
        return np.flatnonzero(assignment != assignment[self.leader])

    def chain(self, instance: Core, first: int, last: int) -> str:
        """List the ids along the fewest links from one client to the other."""
        from scipy.sparse.csgraph import breadth_first_order

        before, path = breadth_first_order(self.ties, last)[1], [first]
        while path[-1] != last:
            path.append(before[path[-1]])
        return listed(map(instance.client_id, path), 12)

    def dropped(self) -> Self:
        return replace(self, leader=np.arange(len(self.leader)), has_groups=False, ties=None)

    def applies(self, instance: Core) -> bool:
        return self.has_groups

    def in_words(self, instance: Core) -> str:
        sizes = np.bincount(self.leader)
        groups = counted(int((sizes > 1).sum()), "group")
        return f"Clients stay together in {groups}, with {sizes[sizes > 1].sum()} clients in all."

    def loosening(self, instance: Core) -> str:
        return "fewer clients together"

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        if not len(away := self.split_off(usage.assignment)):
            return None
        sentences = []
        for i in away[np.unique(self.leader[away], return_index=True)[1][:MOST_REPORTED]]:
            pair = self.leader[i], i
            places = (usage.assignment[each] for each in pair)
            where = (instance.centre_name(j) if j >= 0 else "no centre" for j in places)
            sentences.append(
                f"the clients {' and '.join(map(instance.client_id, pair))} belong together, but "
                f"have {' and '.join(where)}"
            )
        return Violation(self.name, sentences, len(away), away)

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return (self.leader,)

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        from scipy import sparse

        members = self.followers
        places = np.tile(np.arange(len(members)), 2), np.append(members, self.leader[members])
        signs = np.repeat([1.0, -1.0], len(members))
        pattern = sparse.csr_array((signs, places), (len(members), instance.n_clients))
        on_arcs, fixed, _ = for_each_site(instance, pattern, model)
        rows = Rows("keep_together", on_arcs, None, -fixed, -fixed)
        yield rows.only((np.diff(on_arcs.indptr) > 0) | (fixed != 0))

    def shortages(self, instance: Core) -> Iterator[str]:
        leader, current = self.leader, instance.current
        for i in np.flatnonzero(instance.pinned & (current != current[leader])):
            yield (
                f"the clients {self.chain(instance, leader[i], int(i))} belong together, but "
                f"{instance.client_id(leader[i])} is pinned to "
                f"{instance.site_id(current[leader[i]])} and {instance.client_id(i)} to "
                f"{instance.site_id(current[i])}. Unpin one."
            )
        if not instance.may_leave_out and len(instance.usable_sites):
            yield from self._oversized_groups(instance)
            yield from self._stranded_groups(instance)

    def other_causes(self, instance: Core) -> Iterator[str]:
        if instance.p > (most := self.most_centres(instance)):
            yield (
                f"p is {instance.p}, but the clients that stay together can use at most "
                f"{counted(most, 'centre')}. Lower p."
            )

    def most_centres(self, instance: Core) -> int:
        return instance.n_clients - len(self.followers) + int(instance.sites.may_stay_empty.sum())

    def _members(self, instance: Core, leader: int) -> str:
        return listed(map(instance.client_id, np.flatnonzero(self.leader == leader)))

    def _oversized_groups(self, instance: Core) -> Iterator[str]:
        leaders, sites = np.unique(self.leader[self.followers]), instance.usable_sites
        demand = sum_by(self.leader, instance.demand, instance.n_clients)[leaders]
        for row, k in np.argwhere(demand * (1 - 1e-12) > instance.loads.most[sites].max(axis=0)):
            yield (
                f"the clients {self._members(instance, leaders[row])} stay together and need "
                f"{demand[row, k]:.10g}{instance.of_type(k)}, but no centre may have more than "
                f"{instance.capacity[sites, k].max():.10g}. Split the group, or allow larger loads."
            )

    def _stranded_groups(self, instance: Core) -> Iterator[str]:
        rows, sites = np.flatnonzero(self.is_grouped), instance.usable_sites
        is_limited = instance.max_distance is not None or instance.distances.has_gaps
        if instance.centres.are_free or not is_limited or len(rows) * len(sites) > _MOST_PAIRS:
            return
        leaders, group = np.unique(self.leader[rows], return_inverse=True)
        is_barred = np.zeros((len(leaders), len(sites)), bool)
        for clients, distance in instance.distances.blocks(sites, rows):
            too_far = np.isinf(distance) | (distance > instance.reach)
            own = group[np.searchsorted(rows, clients)]
            is_barred |= sum_by(own, too_far.astype(float), len(leaders)) > 0
        for leader in leaders[is_barred.all(axis=1)]:
            yield (
                f"the clients {self._members(instance, leader)} stay together, but no site is in "
                "reach of them all. Split the group, or allow a longer distance."
            )


def must_link_of(core: Core, labels: Any, links: Any) -> MustLink:
    n, pairs = core.n_clients, linked_pairs(core, links, TOGETHER)
    label, names = numbered(labels, n, TOGETHER)
    rows, some_member = np.flatnonzero(label >= 0), np.zeros(len(names), np.int64)
    some_member[label[rows]] = rows
    pairs = np.vstack([pairs, np.column_stack([rows, some_member[label[rows]]])])
    if not len(pairs):
        return MustLink(np.arange(n), has_groups=False)
    ties = graph_of(pairs, n)
    piece = pieces(ties, np.zeros(n))
    order = np.lexsort((~core.pinned, piece))  # a pinned member leads
    leader = order[np.unique(piece[order], return_index=True)[1]][piece]
    return MustLink(leader, bool((leader != np.arange(n)).any()), ties)
