"""Neighbours among plain points: the Delaunay triangulation, without its long outer edges."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree, QhullError

from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.distances import around_middle
from mccp.problem.graphs import graph_of, pieces

# An outer edge is long past this many times the way from either end to its third neighbour.
_LONG, _NEIGHBOUR = 2.0, 3
_SAME_PLACE = 9  # decimals of the map's width


def in_a_plane(points: Floats, in_degrees: bool) -> Floats:
    if in_degrees:
        return around_middle(points) * [max(0.05, np.cos(np.radians(points[:, 1].mean()))), 1]
    return np.column_stack([points, np.zeros(len(points))])[:, :2]


def triangulated(plane: Floats, trimmed: bool = True) -> Ints:
    """Pairs of rows that connect all points. Points in one place share their neighbours."""
    plane = (plane - plane.mean(axis=0)) / (np.ptp(plane, axis=0).max() or 1.0)
    places, first, place = np.unique(
        plane.round(_SAME_PLACE), axis=0, return_index=True, return_inverse=True
    )
    edges, place = _edges(places, trimmed), place.ravel()
    twins = np.flatnonzero(first[place] != np.arange(len(plane)))
    twin, other = graph_of(edges, len(places))[place[twins]].nonzero()
    to_first = np.column_stack([twins, first[place[twins]]])
    return np.vstack([first[edges], to_first, np.column_stack([twins[twin], first[other]])])


def _edges(places: Floats, trimmed: bool) -> Ints:
    try:
        mesh = Delaunay(places)
    except (QhullError, ValueError):  # too few, or all on a line
        order = np.argsort(places[:, np.ptp(places, axis=0).argmax()])
        return np.column_stack([order[:-1], order[1:]])
    # Edge k of a triangle lies opposite its corner k, and beyond it lies its neighbour k.
    ends = np.stack([np.roll(mesh.simplices, -1, 1), np.roll(mesh.simplices, -2, 1)], axis=2)
    kept = _without_long_edges(mesh, ends) & ~_are_ties(mesh, ends) if trimmed else True
    too_close = mesh.coplanar[:, [0, 2]]  # Qhull leaves them out, and names the nearest corner
    return np.vstack([ends[np.broadcast_to(kept, ends.shape[:2])], too_close]).astype(np.int64)


def _without_long_edges(mesh: Delaunay, ends: Ints) -> Flags:
    """Peel off triangles from the outside through long edges, but keep a shortest spanning tree."""
    places, count = mesh.points, len(ends)
    length = np.linalg.norm(places[ends[..., 0]] - places[ends[..., 1]], axis=2)
    spacing = KDTree(places).query(places, [min(_NEIGHBOUR + 1, len(places))])[0][:, 0]
    keys, first = np.unique(np.sort(ends, axis=2) @ np.array([len(places), 1]), return_index=True)
    a, b = (part.astype(np.int32) for part in np.divmod(keys, len(places)))
    tree = minimum_spanning_tree(csr_array((length.ravel()[first], (a, b)), (len(places),) * 2))
    in_tree = graph_of(np.column_stack(tree.nonzero()), len(places))[tuple(ends.reshape(-1, 2).T)]
    is_long = (length > _LONG * spacing[ends].max(axis=2)) & ~in_tree.reshape(count, 3)
    passages = np.column_stack([np.nonzero(is_long)[0], mesh.neighbors[is_long] % (count + 1)])
    piece = pieces(graph_of(passages, count + 1), np.zeros(count + 1))  # the last is the outside
    return np.asarray(~(is_long & (piece[:-1, None] == piece[-1])))


def _are_ties(mesh: Delaunay, ends: Ints) -> Flags:
    """The diagonal of four points on a circle, as in a grid: their cells meet only at a corner."""
    a, b = (mesh.points[ends[..., k]] - mesh.points[mesh.simplices] for k in (0, 1))
    angle = np.arctan2(np.abs(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]), (a * b).sum(axis=2))
    facing = (mesh.neighbors[mesh.neighbors] == np.arange(len(ends))[:, None, None]).argmax(axis=2)
    return np.asarray(
        (mesh.neighbors >= 0) & (angle + angle[mesh.neighbors, facing] > np.pi - 1e-6)
    )
