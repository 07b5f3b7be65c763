"""Who reaches whom, as sparse lists; and those lists made smaller for a search or a model."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.distances import PointDistances, SparseDistances
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import fits

_MOST_PAIRS = 8_000_000  # about a second to list, and 300 MB; past it, sites are sampled
_PAIRS_AT_ONCE, _SAMPLED_SITES, _SAMPLED_CLIENTS = 1_000_000, 200, 5000
_SCARCE_COVER = 1.4  # times that p sites of the mean size reach each client
_MOST_OVERLAPS = 100_000_000  # products, to find the dominated sites in about half a second


class Reach(NamedTuple):
    distance: sparse.csr_array  # sites x clients, with an entry for each pair in reach, also of 0
    is_whole: bool  # else only some of the sites have their lists, and these prove nothing

    def within(self, radius: float) -> Reach:
        kept, old = self.distance.data <= radius, self.distance
        start = np.append(0, np.cumsum(kept, dtype=old.indptr.dtype))[old.indptr]
        matrix = sparse.csr_array((old.data[kept], old.indices[kept], start), old.shape)
        return Reach(matrix, self.is_whole)

    def pattern(self) -> sparse.csr_array:
        old = self.distance
        return sparse.csr_array((np.ones(old.nnz, np.float32), old.indices, old.indptr), old.shape)


def has_reach(instance: Instance) -> bool:
    """Whether centres stand at sites, and some clients cannot use some of them."""
    is_limited = instance.max_distance is not None or instance.distances.has_gaps
    is_sparse = isinstance(instance.distances, SparseDistances)
    return not instance.centres.are_free and (is_limited or is_sparse)


def is_scarce(instance: Instance) -> bool:
    """Whether a table has so few pairs that ordinary sites could hardly reach every client."""
    if not isinstance(source := instance.distances, SparseDistances) or instance.may_leave_out:
        return False
    return len(source.keys) / instance.n_sites * instance.p < _SCARCE_COVER * instance.n_clients


def reach_of(instance: Instance, radius: float, wanted: Ints, rng: np.random.Generator) -> Reach:
    """The pairs within `radius` that can be in a plan. A sample has the sites in `wanted` too."""
    source, usable = instance.distances, instance.usable_sites
    some = rng.choice(instance.n_clients, min(instance.n_clients, _SAMPLED_CLIENTS), replace=False)
    sample = source.between(some[:, None], rng.permutation(usable)[None, :_SAMPLED_SITES])
    per_site = max(
        1.0, float(((sample <= radius) & (sample < math.inf)).mean()) * instance.n_clients
    )
    most = max(1, int(_MOST_PAIRS / per_site))
    if most >= len(usable) or isinstance(source, SparseDistances):
        return Reach(_lists(instance, usable, radius, per_site), True)
    sites = np.union1d(
        rng.permutation(usable)[:most], [*wanted, *np.flatnonzero(instance.required)]
    )
    lists = _lists(instance, sites.astype(np.int64), radius, per_site)
    missed = np.bincount(lists.indices, minlength=instance.n_clients) == 0
    if missed.any():  # in the outskirts, where lists are short
        nearest = source.nearest_sites(usable, 1)[0][missed, 0]
        lists = _lists(instance, np.union1d(sites, nearest).astype(np.int64), radius, per_site)
    return Reach(lists, False)


def _lists(instance: Instance, sites: Ints, radius: float, per_site: float) -> sparse.csr_array:
    source, parts = instance.distances, []
    tree = None
    if isinstance(source, PointDistances) and not source.has_many_dimensions:
        tree = KDTree(source.clients)
    at_once = _PAIRS_AT_ONCE / (instance.n_clients if tree is None else per_site)
    count = 1 if isinstance(source, SparseDistances) else math.ceil(len(sites) / max(1, at_once))
    for group in np.array_split(sites, count):
        client, site = _candidates(instance, group, radius, tree)
        distance = source.between(client, site)
        usable = (distance <= radius) & (distance < math.inf) & fits(instance, client, site)
        if instance.pinned.any():
            usable &= np.isfinite(instance.today.moving_costs(client, site))
        if instance.centres.are_medians:  # a median serves itself
            usable &= np.isin(site, site[usable & (client == site)])
        parts.append(
            (distance[usable], site[usable].astype(np.int32), client[usable].astype(np.int32))
        )
    distance, site, client = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((distance, (site, client)), (instance.n_sites, instance.n_clients))


def _candidates(
    instance: Instance, sites: Ints, radius: float, tree: KDTree | None
) -> tuple[Ints, Ints]:
    source = instance.distances
    if isinstance(source, SparseDistances):
        client, site = np.divmod(source.keys[:-1], instance.n_sites)
        return client[~instance.forbidden[site]], site[~instance.forbidden[site]]
    if tree is None:
        client, at = np.nonzero(
            source.between(np.arange(instance.n_clients)[:, None], sites[None]) <= radius
        )
        return client, sites[at]
    assert isinstance(source, PointDistances)
    straight = (
        math.sqrt(radius) if source.metric == "squared" else radius + (source.metric == "floor")
    )
    near = tree.sparse_distance_matrix(
        KDTree(source.sites[sites]), straight * (1 + 1e-9), output_type="ndarray"
    )
    return near["i"], sites[near["j"]]


class Cover(NamedTuple):
    """A covering problem. The clients that have the same sites may be one group."""

    sites: Ints  # of the instance, for each row
    matrix: sparse.csr_array  # rows x groups, of ones
    weight: Floats
    required: Flags
    lost: float  # the weight of the clients that no site reaches

    def rows_of(self, sites: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.sites, sites) | self.required)

    def among(self, rows: Ints) -> Cover:
        """With these sites only, and with the groups merged that they cannot tell apart."""
        matrix = self.matrix[rows]
        marks = np.random.default_rng(0).integers(1, 2**62, len(rows))
        signature = matrix.T.astype(np.int64) @ marks  # sums wrap around, and do not clash
        reached = np.flatnonzero((signature != 0) & (self.weight > 0))
        _, first, group = np.unique(signature[reached], return_index=True, return_inverse=True)
        lost = self.lost + float(self.weight[signature == 0].sum())
        weight = np.bincount(group, self.weight[reached], len(first)).astype(np.float64)
        return Cover(self.sites[rows], matrix[:, reached[first]], weight, self.required[rows], lost)

    def reduced(self, wanted: Ints) -> Cover:
        """Merged, and without the sites whose clients another reaches too, unless `wanted`."""
        cover = self.among(np.arange(len(self.sites)))
        matrix, size = cover.matrix, np.diff(cover.matrix.indptr)
        if (np.bincount(matrix.indices).astype(float) ** 2).sum() > _MOST_OVERLAPS:
            return cover
        shared = (matrix @ matrix.T).tocoo()
        row, other = shared.row, shared.col
        beaten = (shared.data == size[row]) & ((size[other] > size[row]) | (other < row))
        stays = (size > 0) & ~np.isin(np.arange(len(size)), row[beaten])
        return cover.among(np.union1d(np.flatnonzero(stays), cover.rows_of(wanted)))


def cover_of(instance: Instance, reach: Reach, weight: Floats) -> Cover:
    pattern = reach.pattern()
    if instance.must_link.has_groups:  # a site reaches a member only if it reaches the whole group
        n = instance.n_clients
        member = sparse.csr_array(
            (np.ones(n, np.float32), (np.arange(n), instance.must_link.leader)), (n, n)
        )
        reached = pattern @ member
        reached.data = (
            reached.data == np.bincount(instance.must_link.leader)[reached.indices]
        ).astype(np.float32)
        reached.eliminate_zeros()
        pattern = sparse.csr_array(reached @ member.T)
    sites = np.flatnonzero((np.diff(pattern.indptr) > 0) | instance.required)
    is_reached = np.bincount(pattern.indices, minlength=len(weight)) > 0
    lost = float(weight[~is_reached].sum())
    return Cover(sites, pattern[sites], weight * is_reached, instance.required[sites], lost)
