"""Mend the loads and links of a layout whose centres stay, by exchanges around what is broken.

Each region is a few neighbouring clusters. Where one cannot be mended, a larger one is tried.
"""

import numpy as np
from scipy import sparse

from mccp.heuristics.assignment.exchanges import MOST_PAIRS, assign_by_exchanges
from mccp.heuristics.layouts.grouping import with_whole_groups
from mccp.heuristics.layouts.layout import LEFT_OUT, Layout, central_members
from mccp.problem.arrays import Array, Flags, Floats, Ints, sum_by
from mccp.problem.instance import Instance
from mccp.problem.renumbering import todays_numbers
from mccp.problem.reshaping import with_centres_held
from mccp.problem.solution import centroids

_REGIONS, _MOST_FAILURES = (14, 50), 3  # clusters, in turn; and regions that stay broken
_FREE_PER_CLUSTER = 40  # clients on its borders; more make each swap slow
_SWEEPS = 60
_NEAR_CENTRES = 3
_CENTROID_ROUNDS, _CENTROID_MARGIN = 3, 0.995  # a centroid moves, perhaps out of a client's reach


def mended(
    instance: Instance, layout: Layout, prices: Floats | None, rng: np.random.Generator, halt: Array
) -> Layout:
    """As far as that works. `prices` guess each cluster's, per unit of a type."""
    if not len(layout.sites) or (layout.labels == -1).any():
        return layout
    prices = np.zeros((len(layout.sites), instance.n_types)) if prices is None else prices
    if not instance.centres.are_free:
        return _Mending(instance, layout, prices).run(rng, halt)
    layout = with_whole_groups(instance, layout)
    numbers, labels = np.arange(len(layout.sites)), layout.labels
    for _ in range(_CENTROID_ROUNDS):
        if len(np.unique(labels[labels >= 0])) < len(numbers):
            return layout
        view = _at_centroids(instance, labels)
        before, labels = labels, _Mending(view, Layout(numbers, labels), prices).run(rng, halt)[1]
        if instance.max_distance is None or np.array_equal(labels, before):
            break
    return Layout(central_members(instance, labels), labels)


def _at_centroids(instance: Instance, labels: Ints) -> Instance:
    """Sites at the centroids, each with the limits and the number of its cluster."""
    centres = centroids(instance, labels)
    cluster_of = np.full(instance.n_sites + 1, -1)
    if instance.today.has_prices:
        cluster_of[todays_numbers(instance, labels, len(centres))] = np.arange(len(centres))
    reach = instance.reach * _CENTROID_MARGIN
    return with_centres_held(instance, centres, cluster_of[instance.current], reach)


class _Mending:
    def __init__(self, instance: Instance, layout: Layout, prices: Floats) -> None:
        self._instance, self._sites, self._prices = instance, layout.sites, prices
        self._labels = with_whole_groups(instance, self._with_groups_placed(layout)).labels.copy()
        self._is_wrong = np.zeros(instance.n_clients, bool)

    def run(self, rng: np.random.Generator, halt: Array) -> Layout:
        is_broken, failures = self._broken(), 0
        touching = self._touching() if is_broken.any() else None
        while is_broken.any() and not halt[0] and failures < _MOST_FAILURES:
            seed = rng.choice(np.flatnonzero(is_broken))
            for count in _REGIONS:
                region = _around(touching, seed, count)
                if (is_mended := self._mend(region, rng, halt)) or len(region) < count or halt[0]:
                    break
            is_whole = is_mended or len(region) == len(is_broken)
            is_broken[region if is_whole else region[: _REGIONS[0]]] = False
            failures += not is_mended
        return Layout(self._sites, self._labels)

    def _with_groups_placed(self, layout: Layout) -> Layout:
        """Each group that is split goes where it is cheapest with the prices."""
        instance, labels, leader = (
            self._instance,
            layout.labels.copy(),
            self._instance.must_link.leader,
        )
        is_split = np.bincount(leader, labels != labels[leader], len(leader))[leader] > 0
        rows = np.flatnonzero(
            is_split & (labels[leader] != LEFT_OUT) & instance.must_link.is_grouped
        )
        rows = rows[np.argsort(leader[rows], kind="stable")]
        if len(rows):
            leaders, group = np.unique(leader[rows], return_inverse=True)
            total = np.zeros((len(leaders), len(self._sites)))
            for part in np.array_split(
                np.arange(len(rows)), 1 + total.shape[1] * len(rows) // MOST_PAIRS
            ):
                total += sum_by(group[part], self._priced(rows[part], slice(None)), len(leaders))
            is_placed = np.isfinite(total.min(axis=1))
            labels[leaders[is_placed]] = total.argmin(axis=1)[is_placed]
        return Layout(layout.sites, labels)

    def _priced(self, rows: Ints, clusters: Ints | slice) -> Floats:
        cost = self._instance.costs(rows[:, None], self._sites[None, clusters])
        return np.asarray(cost + self._instance.demand[rows] @ self._prices[clusters].T)

    def _broken(self) -> Flags:
        """The clusters that break a rule. It marks the clients that do so themselves."""
        instance, labels, sites = self._instance, self._labels, self._sites
        served = np.flatnonzero(labels >= 0)
        load = sum_by(labels[served], instance.demand[served], len(sites))
        is_out = (load > instance.loads.most[sites]) | (load < instance.loads.least[sites])
        is_broken: Flags = np.asarray(is_out.any(axis=1))
        is_wrong = self._is_wrong
        is_wrong[served] = np.isinf(instance.costs(served, sites[labels[served]]))
        for clients in (
            instance.cannot_link.crowded(labels) if instance.cannot_link.has_sets else ()
        ):
            is_wrong[clients] = True
        is_broken[labels[is_wrong]] = True
        return is_broken

    def _touching(self) -> sparse.csr_array:
        """Clusters x clusters: how many clients of one have the other among their nearest."""
        instance, p = self._instance, len(self._sites)
        if p <= _REGIONS[0]:
            return sparse.csr_array(np.ones((p, p)))
        near, distance = instance.distances.near_sites(np.sort(self._sites), _NEAR_CENTRES)
        cluster_at = np.zeros(instance.n_sites, np.int64)
        cluster_at[self._sites] = np.arange(p)
        client, rank = np.nonzero(np.isfinite(distance) & (self._labels[:, None] >= 0))
        ends = self._labels[client], cluster_at[near[client, rank]]
        counts = sparse.csr_array((np.ones(len(client)), ends), (p, p))
        return counts + counts.T

    def _mend(self, region: Ints, rng: np.random.Generator, halt: Array) -> bool:
        instance, labels = self._instance, self._labels
        place = np.full(len(self._sites) + 2, len(region))  # the last two are for negative labels
        place[region] = np.arange(len(region))
        settled = place[labels]
        settled[self._free(region, np.flatnonzero(settled < len(region)), settled)] = -1
        sites, prices = self._sites[region], self._prices[region]
        found = assign_by_exchanges(instance, sites, prices, _SWEEPS, rng, halt, settled)
        if found is not None:
            inside = found.labels < len(region)
            labels[inside] = region[found.labels[inside]]
        return found is not None

    def _free(self, region: Ints, rows: Ints, place: Ints) -> Ints:
        """Of these clients, the wrong ones, and those that lose least by going elsewhere."""
        excess = self._instance.demand[rows].sum(axis=0)
        count = _FREE_PER_CLUSTER * len(region)
        if len(rows) <= 2 * count or len(region) < 2 or not excess.any():
            return rows
        priced = self._priced(rows, region)
        own = priced[np.arange(len(rows)), place[rows]].copy()
        priced[np.arange(len(rows)), place[rows]] = np.inf
        with np.errstate(invalid="ignore"):
            regret = np.nan_to_num(priced.min(axis=1) - own, nan=np.inf)
        # Each border gets its share, so that a load can pass along any of them.
        border = place[rows] * len(region) + priced.argmin(axis=1)
        order = np.lexsort((regret, border))
        rank = np.arange(len(rows)) - np.searchsorted(border[order], border[order])
        size = np.bincount(border)[border[order]]
        chosen = order[np.argsort(rank / np.sqrt(size), kind="stable")[:count]]
        return np.union1d(rows[chosen], rows[self._is_wrong[rows] | (regret < 0)])


def _around(touching: sparse.csr_array, seed: int, count: int) -> Ints:
    """Up to so many clusters: each is the one that shares the most with the earlier ones."""
    region, shared = [seed], np.zeros(touching.shape[0])
    while len(region) < count:
        entries = slice(touching.indptr[region[-1]], touching.indptr[region[-1] + 1])
        shared[touching.indices[entries]] += touching.data[entries] / len(region)
        shared[region[-1]] = -np.inf
        if shared.max() <= 0:
            break
        region.append(int(shared.argmax()))
    return np.array(region)
