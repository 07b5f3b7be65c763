"""Clients that must share a centre, and clients that must not.

Those that chains of links hold together are a group. It is served whole, or left out whole.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints, frozen, is_whole, sum_by
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.graphs import graph_of, pieces
from mccp.problem.labels import numbered
from mccp.problem.rules.base import MOST_REPORTED, FreeArcs, LinearRows, LinearRule, Usage
from mccp.problem.wording import centre_name, counted, listed, of_type

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from mccp.problem.instance import Instance

KINDS = TOGETHER, APART = "together", "apart"
_MOST_PAIRS = 30_000_000  # of a linked client and a site, in a proof that comes before every solve


def followers(instance: Instance) -> Ints:
    """The members of groups, without each one's leader."""
    return np.flatnonzero(instance.leader != np.arange(instance.n_clients))


def is_grouped(instance: Instance) -> Array:
    return np.asarray(np.bincount(instance.leader)[instance.leader] > 1)


def rivals_of(instance: Instance, by_group: bool = False) -> csr_array:
    """Clients x clients: who must stay apart. `by_group` gives a group's rivals to its leader."""
    from scipy import sparse

    n = instance.n_clients
    if instance.apart_sets is None:
        return sparse.csr_array((n, n), dtype=bool)
    a, b = (instance.apart_sets.T @ instance.apart_sets).nonzero()
    row = instance.leader if by_group else np.arange(n)
    ends = row[a[a != b]], row[b[a != b]]
    return sparse.csr_array((np.ones(len(ends[0]), bool), ends), (n, n))


def split_off(instance: Instance, assignment: Ints) -> Ints:
    """The clients that are not with their group's leader."""
    return np.flatnonzero(assignment != assignment[instance.leader])


def crowded(instance: Instance, assignment: Ints) -> list[Ints]:
    """Sets of clients that share a centre, and must not."""
    number, client = instance.apart_sets.nonzero()
    number, client = (each[assignment[client] >= 0] for each in (number, client))
    return _repeats(number * np.int64(instance.n_sites) + assignment[client], client)


def _repeats(key: Array, client: Array) -> list[Ints]:
    """The clients of each key that occurs more than once."""
    order = np.argsort(key, kind="stable")
    _, first, count = np.unique(key[order], return_index=True, return_counts=True)
    runs = zip(first[count > 1], count[count > 1], strict=True)
    return [client[order[start : start + length]] for start, length in runs]


class Together(LinearRule):
    name = "together"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        n, pairs = instance.n_clients, _pairs(instance, given["links"], TOGETHER)
        label, names = numbered(given["together"], n, "together")
        leader, rows = np.arange(n), np.flatnonzero(label >= 0)
        some = np.zeros(len(names), np.int64)
        some[label[rows]] = rows
        graph = None
        if len(pairs := np.vstack([pairs, np.column_stack([rows, some[label[rows]]])])):
            graph = graph_of(pairs, n)
            piece = pieces(graph, np.zeros(n))
            order = np.lexsort((~instance.pinned, piece))  # a pinned member leads
            leader = order[np.unique(piece[order], return_index=True)[1]][piece]
        has_groups = bool((leader != np.arange(n)).any())
        return {"leader": frozen(leader, np.int64), "has_groups": has_groups, "ties": graph}

    def applies(self, instance: Instance) -> bool:
        return instance.has_groups

    def in_words(self, instance: Instance) -> str:
        sizes = np.bincount(instance.leader)
        groups = counted(int((sizes > 1).sum()), "group")
        return f"Clients stay together in {groups}, with {sizes[sizes > 1].sum()} clients in all."

    def loosening(self, instance: Instance) -> str:
        return "fewer clients together"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        away = split_off(instance, usage.assignment)
        for i in away[np.unique(instance.leader[away], return_index=True)[1][:MOST_REPORTED]]:
            pair = instance.leader[i], i
            places = (usage.assignment[each] for each in pair)
            where = (centre_name(instance, j) if j >= 0 else "no centre" for j in places)
            yield (
                f"the clients {' and '.join(map(instance.client_id, pair))} belong together, but "
                f"have {' and '.join(where)}"
            )

    def breach(self, instance: Instance, usage: Usage) -> float:
        return len(split_off(instance, usage.assignment))

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        return (instance.leader,)

    def linear_rows(self, instance: Instance, arcs: FreeArcs) -> LinearRows:
        from scipy import sparse

        members = followers(instance)
        places = np.tile(np.arange(len(members)), 2), np.append(members, instance.leader[members])
        signs = np.repeat([1.0, -1.0], len(members))
        pattern = sparse.csr_array((signs, places), (len(members), instance.n_clients))
        on_arcs, fixed, _ = _by_site(instance, pattern, arcs)
        rows = LinearRows(on_arcs, None, -fixed, -fixed)
        return rows.only((np.diff(on_arcs.indptr) > 0) | (fixed != 0))

    def shortages(self, instance: Instance) -> Iterator[str]:
        leader, current = instance.leader, instance.current
        for i in np.flatnonzero(instance.pinned & (current != current[leader])):
            yield (
                f"the clients {_chain(instance, leader[i], int(i))} belong together, but "
                f"{instance.client_id(leader[i])} is pinned to "
                f"{instance.site_id(current[leader[i]])} and {instance.client_id(i)} to "
                f"{instance.site_id(current[i])}. Unpin one."
            )
        if not instance.may_leave_out and len(instance.usable_sites):
            yield from _oversized_groups(instance)
            yield from _stranded_groups(instance)

    def other_causes(self, instance: Instance) -> Iterator[str]:
        if instance.p > (most := self.most_centres(instance)):
            yield (
                f"p is {instance.p}, but the clients that stay together can use at most "
                f"{counted(most, 'centre')}. Lower p."
            )

    def most_centres(self, instance: Instance) -> int:
        return instance.n_clients - len(followers(instance)) + int(instance.may_stay_empty.sum())


class Apart(LinearRule):
    name = "apart"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        n, pairs = instance.n_clients, _pairs(instance, given["links"], APART)
        label, names = numbered(given["apart"], n, "apart")
        rows = np.flatnonzero((label >= 0) & (np.bincount(label + 1)[label + 1] > 1))
        if not (len(rows) or len(pairs)):
            return {"apart_sets": None}
        from scipy import sparse

        pairs = np.unique(np.sort(pairs), axis=0)
        number = np.append(label[rows], len(names) + np.arange(pairs.size) // 2)
        number = np.unique(number, return_inverse=True)[1]
        entries = np.ones(len(number), bool), (number, np.append(rows, pairs))
        return {"apart_sets": sparse.csr_array(entries, (number.max() + 1, n))}

    def applies(self, instance: Instance) -> bool:
        return instance.apart_sets is not None

    def in_words(self, instance: Instance) -> str:
        sizes = np.diff(instance.apart_sets.indptr)
        sets = counted(len(sizes), "pair" if sizes.max() == 2 else "set")
        return f"Clients stay apart in {sets}."

    def loosening(self, instance: Instance) -> str:
        return "fewer clients apart"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        for clients in crowded(instance, usage.assignment)[:MOST_REPORTED]:
            yield (
                f"the clients {listed(map(instance.client_id, clients))} must stay apart, but "
                f"share {centre_name(instance, usage.assignment[clients[0]])}"
            )

    def breach(self, instance: Instance, usage: Usage) -> float:
        return sum(len(clients) - 1 for clients in crowded(instance, usage.assignment))

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        return instance.apart_sets.nonzero()

    def linear_rows(self, instance: Instance, arcs: FreeArcs) -> LinearRows:
        from scipy import sparse

        on_arcs, fixed, site = _by_site(instance, instance.apart_sets.astype(float), arcs)
        places, shape = (np.arange(len(site)), site), (len(site), instance.n_sites)
        on_sites = sparse.csr_array((-np.ones(len(site)), places), shape)
        rows = LinearRows(on_arcs, on_sites, np.full(len(site), -np.inf), -fixed)
        return rows.only(np.diff(on_arcs.indptr) + fixed > 1)

    def shortages(self, instance: Instance) -> Iterator[str]:
        number, client = instance.apart_sets.nonzero()
        leader, must_be_served = instance.leader[client], not instance.may_leave_out
        for a, b, *_ in _repeats(number * np.int64(instance.n_clients) + leader, client):
            if must_be_served or instance.pinned[instance.leader[a]]:
                yield (
                    f"the clients {instance.client_id(a)} and {instance.client_id(b)} must stay "
                    f"apart, but links hold {_chain(instance, a, b)} together. Drop a link."
                )
        homes = np.where(instance.pinned, instance.current, -1)[instance.leader]
        for clients in crowded(instance, homes):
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


def fewest_by_links(instance: Instance) -> int:
    if instance.apart_sets is None or instance.may_leave_out:
        return 1
    return int(np.diff(instance.apart_sets.indptr).max())


def _pairs(instance: Instance, links: Any, kind: str) -> Ints:
    """The pairs of one kind, from rows of (from, to, kind)."""
    found = []
    for link in () if links is None else getattr(links, "values", links):
        if isinstance(link, str) or not hasattr(link, "__len__") or len(link) != 3:
            raise InputError(f"links holds {link!r}; give (row, row, 'together' or 'apart').")
        *ends, word = link
        if word not in KINDS:
            raise InputError(f"links: {unknown_choice('kind', word, KINDS)}")
        for row in ends:
            if not is_whole(row) or not 0 <= row < instance.n_clients:
                raise InputError(
                    f"links holds {row!r}; rows go from 0 to {instance.n_clients - 1}."
                )
        if word == APART and ends[0] == ends[1]:
            raise InputError(f"client {instance.client_id(ends[0])} cannot stay apart from itself.")
        found += [ends] * (word == kind)
    return np.array(found, np.int64).reshape(-1, 2)


def _by_site(
    instance: Instance, pattern: csr_array, arcs: FreeArcs
) -> tuple[csr_array, Floats, Ints]:
    """Each row of `pattern`, which is over the clients, once for each site that they can use.

    Returns the rows over the free arcs, what the fixed arcs add to each, and each one's site.
    """
    from scipy import sparse

    placed, count = np.flatnonzero(arcs.placed >= 0), len(arcs.client)
    site = np.append(arcs.site, arcs.placed[placed]).astype(np.int64)
    entries = pattern.tocsc()[:, np.append(arcs.client, placed)].tocoo()
    keys = entries.row * np.int64(instance.n_sites) + site[entries.col]
    keys, row = np.unique(keys, return_inverse=True)
    rows = sparse.csr_array((entries.data, (row, entries.col)), (len(keys), len(site)))
    return rows[:, :count], rows[:, count:] @ np.ones(len(placed)), keys % instance.n_sites


def _chain(instance: Instance, first: int, last: int) -> str:
    """The ids along the fewest links from one client to the other."""
    from scipy.sparse.csgraph import breadth_first_order

    before, path = breadth_first_order(instance.ties, last)[1], [first]
    while path[-1] != last:
        path.append(before[path[-1]])
    return listed(map(instance.client_id, path), 12)


def _members(instance: Instance, leader: int) -> str:
    return listed(map(instance.client_id, np.flatnonzero(instance.leader == leader)))


def _oversized_groups(instance: Instance) -> Iterator[str]:
    leaders, sites = np.unique(instance.leader[followers(instance)]), instance.usable_sites
    demand = sum_by(instance.leader, instance.demand, instance.n_clients)[leaders]
    for row, k in np.argwhere(demand * (1 - 1e-12) > instance.most_load[sites].max(axis=0)):
        yield (
            f"the clients {_members(instance, leaders[row])} stay together and need "
            f"{demand[row, k]:.10g}{of_type(instance, k)}, but no centre may have more than "
            f"{instance.capacity[sites, k].max():.10g}. Split the group, or allow larger loads."
        )


def _stranded_groups(instance: Instance) -> Iterator[str]:
    rows, sites = np.flatnonzero(is_grouped(instance)), instance.usable_sites
    is_limited = instance.max_distance is not None or instance.distances.has_gaps
    if instance.problem == "cccp" or not is_limited or len(rows) * len(sites) > _MOST_PAIRS:
        return
    leaders, group = np.unique(instance.leader[rows], return_inverse=True)
    is_barred = np.zeros((len(leaders), len(sites)), bool)
    for clients, distance in instance.distances.blocks(sites, rows):
        too_far = np.isinf(distance) | (distance > instance.reach)
        own = group[np.searchsorted(rows, clients)]
        is_barred |= sum_by(own, too_far.astype(float), len(leaders)) > 0
    for leader in leaders[is_barred.all(axis=1)]:
        yield (
            f"the clients {_members(instance, leader)} stay together, but no site is in reach of "
            "them all. Split the group, or allow a longer distance."
        )
