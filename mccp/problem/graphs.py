"""Which clients are neighbours: a symmetric sparse matrix, and questions about it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Array, Flags, Ints
from mccp.problem.errors import InputError
from mccp.problem.wording import listed

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Graph = Any  # a symmetric `csr_array`; SciPy has no types, and is imported only when needed
_SETS_AT_ONCE = 20_000


def graph_of(pairs: Array, count: int) -> csr_array:
    """From pairs of rows, each given in either direction or both."""
    from scipy import sparse

    pairs = np.asarray(pairs, np.int64).reshape(-1, 2)
    a, b = pairs[pairs[:, 0] != pairs[:, 1]].T
    row, column = np.divmod(np.unique(np.append(a * count + b, b * count + a)), count)
    start = np.searchsorted(row, np.arange(count + 1)).astype(np.int32)
    return sparse.csr_array((np.ones(len(row), bool), column.astype(np.int32), start), (count,) * 2)


def neighbours_of(graph: csr_array, unit: int) -> Array:
    return np.asarray(graph.indices[graph.indptr[unit] : graph.indptr[unit + 1]])


def beside(graph: csr_array, inside: Flags) -> Flags:
    """The units outside a set that touch it."""
    return np.asarray((graph @ inside) & ~inside)


def pieces(graph: csr_array, labels: Array) -> Ints:
    """A number for each connected set of units with one label."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    alike = np.repeat(labels, np.diff(graph.indptr)) == labels[graph.indices]
    start = np.append(0, np.cumsum(alike))[graph.indptr].astype(np.int32)
    within = sparse.csr_array((np.ones(start[-1]), graph.indices[alike], start), graph.shape)
    return np.asarray(connected_components(within, directed=False)[1], np.int64)


def are_connected(graph: csr_array, sets: csr_array, exempt: Flags) -> Flags:
    """For each row of members, but for the `exempt`. All sets grow at once, from one member."""
    connected, links = [np.empty(0, bool)], graph.toarray().astype(np.float32)
    for first in range(0, sets.shape[0], _SETS_AT_ONCE):
        members = sets[first : first + _SETS_AT_ONCE].astype(bool).toarray()
        reached = np.arange(members.shape[1]) == (members & ~exempt).argmax(axis=1)[:, None]
        while (new := (reached @ links > 0) & members & ~reached).any():
            reached |= new
        connected.append(((reached == members) | exempt | ~members).all(axis=1))
    return np.concatenate(connected)


def as_networkx(given: Any) -> Any:
    """GerryChain wraps its graph. Anything else is returned as it is."""
    return given.to_networkx_graph() if hasattr(given, "to_networkx_graph") else given


def neighbour_lists(given: Any) -> Any:
    """Each node's neighbours, in a graph of networkx, libpysal or GerryChain; else None."""
    given = as_networkx(given)
    if hasattr(given, "columns") or not hasattr(given, "neighbors"):
        return None
    return given.adj if hasattr(given, "adj") else given.neighbors


def pairs_in(given: Any, ids: list[str]) -> Ints:
    """Pairs of rows from an array of them, a sparse matrix, or a networkx or libpysal graph."""
    count = len(ids)
    if hasattr(given, "tocoo"):
        if given.shape != (count, count):
            raise InputError(f"adjacency has shape {given.shape}, for {count} clients.")
        return np.column_stack(given.nonzero())
    if (lists := neighbour_lists(given)) is not None:
        row = _rows_of_nodes(list(lists), ids, by_index=not hasattr(given, "adj"))
        return np.array([(row[a], row[b]) for a in lists for b in lists[a]], np.int64)
    try:
        pairs = np.asarray(given, float)
    except (TypeError, ValueError):
        pairs = np.full((1, 1), np.nan)
    if pairs.size and (pairs.shape[1:] != (2,) or not np.isin(pairs, np.arange(count)).all()):
        raise InputError(
            f"adjacency takes pairs of rows from 0 to {count - 1}, a sparse matrix, or a networkx "
            "or libpysal graph."
        )
    return pairs.astype(np.int64)


def _rows_of_nodes(nodes: list[Any], ids: list[str], by_index: bool) -> dict[Any, int]:
    """The nodes are the clients' ids, or else their rows."""
    row = {name: k for k, name in enumerate(ids)}
    if not (strangers := [str(node) for node in nodes if str(node) not in row]):
        return {node: row[str(node)] for node in nodes}
    if set(nodes) == set(range(len(ids))):
        if by_index and nodes != sorted(nodes):
            raise InputError(
                "adjacency is a graph of a frame whose index is not in order, so its nodes are not "
                "the rows. Give client_ids=frame.index, or pass the frame to mccp.read."
            )
        return {node: int(node) for node in nodes}
    raise InputError(
        f"adjacency has the nodes {listed(strangers)}, which are no clients' ids. Name its nodes "
        f"by the ids, or by all the rows from 0 to {len(ids) - 1}."
    )
