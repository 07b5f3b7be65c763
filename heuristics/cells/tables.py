"""Tables of distances as cells read them: dense, or sparse where that would be too large."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mccp.problem.arrays import Array, Floats, Ints, frozen
from mccp.problem.distances import Distances, MatrixDistances, SparseDistances

_MOST_FILLED_IN = 20_000_000  # pairs; a dense table is read twice as fast
_EMBEDDED_AXES = 16
_ROUNDING, _LEAST_SHARE = 1e-5, 1e-3  # of single precision; so that the weightless count too
MISSING = 2.0  # the distance of a forbidden pair, in longest distances


class Table(NamedTuple):
    """Either `dense`, or each point's sites in rising order with their distances."""

    dense: Floats
    by_site: Floats  # the same, transposed, so that the open sites' rows stay in the cache
    gap: Array  # 1 for each forbidden pair of `dense`; empty if there is none
    start: Ints
    site: Ints
    distance: Floats
    missing: float  # infinite if no pair is forbidden

    def sparse(self, values: Array) -> csr_array:
        return csr_array(
            (values, self.site, self.start), (len(self.start) - 1, self.dense.shape[1])
        )


_NO_INDEX = np.empty(0, np.int64)
NO_TABLE = Table(
    frozen(np.empty((0, 0))),
    frozen(np.empty((0, 0))),
    np.empty((0, 0), np.float32),
    _NO_INDEX,
    _NO_INDEX,
    np.empty(0),
    np.inf,
)


def table_of(source: Distances) -> tuple[Table, Floats]:
    """The table, and coordinates that put like rows near each other."""
    (n, m), ceiling = source.shape, source.ceiling()
    missing, axes = (
        MISSING * ceiling or 1.0,
        np.random.default_rng(0).normal(size=(m, _EMBEDDED_AXES)),
    )
    table = NO_TABLE._replace(missing=missing if source.has_gaps else np.inf)
    if isinstance(source, SparseDistances):
        client, site = np.divmod(source.keys[:-1], m)
        values = np.minimum(source.values[:-1], missing)
        start = np.searchsorted(client, np.arange(n + 1))
        listed = table._replace(
            dense=frozen(np.empty((0, m))), start=start, site=site, distance=values
        )
        places = listed.sparse(np.maximum(0, ceiling - values)) @ axes
        if n * m > _MOST_FILLED_IN:
            return listed, places
        dense = np.full((n, m), missing)
        dense[client, site] = values
    else:
        dense = np.minimum(source.arrays()[0], missing) if source.has_gaps else source.arrays()[0]
        places = _bridged(dense, missing) @ axes if source.has_gaps else dense @ axes
    gap = (dense >= missing).astype(np.float32) if source.has_gaps else table.gap
    return table._replace(dense=frozen(dense), by_site=frozen(dense.T), gap=gap), places


def _bridged(dense: Floats, missing: float) -> Floats:
    """A few gaps say nothing about where a client is, and many that the sites are far away."""
    allowed = dense < missing
    share, longest = allowed.mean(), missing / MISSING
    return np.where(allowed, dense, share * dense.mean(where=allowed) + (1 - share) * longest)


def distances_of(table: Table) -> Distances:
    if not len(table.start):
        return MatrixDistances(table.dense)
    n = len(table.start) - 1
    client = np.repeat(np.arange(n), np.diff(table.start))
    return SparseDistances(client, table.site, table.distance, (n, table.dense.shape[1]))


def merged_table(table: Table, group: Ints, share: Floats, is_strict: bool = False) -> Table:
    """Each group's mean row. A pair is forbidden where it is for most of the group.

    A few forbidden pairs make it only a little dearer, as those clients go to another centre.
    Where they cannot, the table `is_strict`, and one member forbids it.
    """
    needed = 1 - _ROUNDING if is_strict else 0.5
    share = (
        (share + _LEAST_SHARE) / np.bincount(group, share + _LEAST_SHARE)[group]
        if is_strict
        else share
    )
    adder = csr_array((share, (group, np.arange(len(group)))))
    if len(table.start):
        # Complex values carry both sums through one product, so that they keep one pattern.
        both = adder @ table.sparse((table.distance + 1j) * (table.distance < table.missing))
        both.sort_indices()
        start, site = both.indptr.astype(np.int64), both.indices.astype(np.int64)
        mean = _mean(both.data.real, both.data.imag, table.missing, needed)
        return table._replace(start=start, site=site, distance=mean)
    total = adder @ table.dense
    if len(table.gap):
        gap = (adder.astype(np.float32) @ table.gap).astype(float)
        total = _mean(np.maximum(0, total - table.missing * gap), 1 - gap, table.missing, needed)
    return table._replace(dense=frozen(total), by_site=frozen(total.T), gap=NO_TABLE.gap)


def _mean(total: Floats, allowed: Floats, missing: float, needed: float) -> Floats:
    mean = total * (2 - allowed) / np.maximum(allowed, 0.5)
    return np.where(allowed > needed, np.minimum(mean, missing / MISSING), missing)
