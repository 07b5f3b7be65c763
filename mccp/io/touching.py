"""Which polygons share an edge, also where a file has slivers, gaps and overlaps between them."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from mccp.io.shapes import is_area, sliver_widths
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.graphs import graph_of, pieces
from mccp.problem.triangulation import triangulated

# Borders that meet at a corner run side by side for two slivers' widths, or more at a sharp one.
_SHARED_WIDTHS = 5.0


def touching(shapes: Array) -> Ints:
    """Pairs of rows. Only polygons with an edge that no other has are measured, as that is slow."""
    pairs, is_loose = _with_equal_edges(shapes)
    loose, count = np.flatnonzero(is_loose & is_area(shapes)), len(shapes)
    width = sliver_widths(shapes)
    near = shapely.STRtree(shapes[loose]).query(shapes[loose], "dwithin", width[loose])
    a, b = loose[near]
    keep = (a != b) & ((width[a] < width[b]) | ((width[a] == width[b]) & (a < b)))
    keep &= ~np.isin(
        np.minimum(a, b) * count + np.maximum(a, b), np.sort(pairs) @ np.array([count, 1])
    )
    a, b = a[keep], b[keep]  # the smaller of the two sets the width
    smaller, place = np.unique(a, return_inverse=True)
    widened = shapely.buffer(shapes[smaller], width[smaller], quad_segs=2)[place]
    shared = shapely.length(shapely.intersection(widened, shapes[b])) / 2
    return np.vstack([pairs, np.column_stack([a, b])[shared > _SHARED_WIDTHS * width[a]]])


def _with_equal_edges(shapes: Array) -> tuple[Ints, Flags]:
    """The pairs with two corners in a row in common, and who has an edge that none shares."""
    parts, of_part = shapely.get_parts(shapes, return_index=True)
    rings, of_ring = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    places = corners[:, 0] + 1j * corners[:, 1]
    edge = np.flatnonzero((ring[:-1] == ring[1:]) & (places[:-1] != places[1:]))
    low, high = (
        np.minimum(places[edge], places[edge + 1]),
        np.maximum(places[edge], places[edge + 1]),
    )
    order = np.lexsort((high, low))
    owner, low, high = of_part[of_ring[ring[edge[order]]]], low[order], high[order]
    twin = (low[:-1] == low[1:]) & (high[:-1] == high[1:])
    is_loose = np.zeros(len(shapes), bool)
    is_loose[owner[~(np.append(twin, False) | np.append(False, twin))]] = True
    keys = np.unique(owner[:-1][twin] * len(shapes) + owner[1:][twin])
    return np.column_stack(np.divmod(keys, len(shapes))), is_loose


def joined_islands(shapes: Array, plane: Floats, pairs: Ints) -> Ints:
    """The shortest bridges that make the map one piece, each from the smaller side."""
    count = len(shapes)
    island = pieces(graph_of(pairs, count), np.zeros(count))
    sizes = np.bincount(island)
    if len(sizes) == 1:
        return np.empty((0, 2), np.int64)
    offshore = np.flatnonzero(island != sizes.argmax())
    near = shapely.STRtree(shapes).query_nearest(shapes[offshore], exclusive=True)
    ways = np.vstack(
        [np.column_stack([offshore[near[0]], near[1]]), triangulated(plane, trimmed=False)]
    )
    ways = ways[island[ways[:, 0]] != island[ways[:, 1]]]
    ways = ways[np.argsort(shapely.distance(shapes[ways[:, 0]], shapes[ways[:, 1]]), kind="stable")]
    ends, first = np.unique(np.sort(island[ways]), axis=0, return_index=True)
    ranks = sparse.csr_array((first + 1.0, ends.T.astype(np.int32)), (len(sizes),) * 2)
    bridges = ways[minimum_spanning_tree(ranks).data.astype(np.int64) - 1]
    from_larger = sizes[island[bridges[:, 0]]] > sizes[island[bridges[:, 1]]]
    return np.where(from_larger[:, None], bridges[:, ::-1], bridges)
