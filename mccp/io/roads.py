"""Shortest paths from clients to sites on a road network, one-way streets included."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mccp.io.columns import Choices, Columns
from mccp.io.places import Places
from mccp.io.sources import load_table
from mccp.io.table import as_text
from mccp.io.text import read_bytes
from mccp.problem import limits
from mccp.problem.arrays import Floats, Ints, checked
from mccp.problem.distances import Distances, MatrixDistances, PointDistances, to_sphere
from mccp.problem.errors import InputError

_LENGTHS = ("length", "distance", "weight", "travel_time")
_CELLS_AT_ONCE = 5_000_000


class _Network(NamedTuple):
    nodes: dict[str, int]
    tail: Ints
    head: Ints
    length: Floats
    two_way: np.ndarray
    points: Floats | None


def road_distances(
    source: Any,
    clients: Places,
    sites: Places,
    choices: Choices,
    decimal: str | None,
    notes: list[str],
) -> Distances:
    limits.MATRIX_CELLS.enforce(len(clients.ids) * len(sites.ids), "the road distances")
    network = _network(source, choices, decimal)
    origins, goals = (_nodes_of(places, network, notes) for places in (clients, sites))
    tail, head, length, two_way = network[1:5]
    tail, head = np.append(tail, head[two_way]), np.append(head, tail[two_way])
    length, count = np.append(length, length[two_way]), len(network.nodes)
    # A sparse matrix would add parallel roads up, so only the shortest of each pair goes in.
    order = np.argsort(length, kind="stable")
    order = order[np.unique(tail[order] * count + head[order], return_index=True)[1]]
    ends = head[order].astype(np.int32), tail[order].astype(np.int32)
    backwards = sparse.csr_array((length[order], ends), shape=(count, count))
    matrix, step = np.empty((len(origins), len(goals))), max(1, _CELLS_AT_ONCE // count)
    for first in range(0, len(goals), step):
        reached = csgraph.dijkstra(backwards, indices=goals[first : first + step])
        matrix[:, first : first + step] = reached[:, origins].T
    return MatrixDistances(matrix)


def _network(source: Any, choices: Choices, decimal: str | None) -> _Network:
    if hasattr(source, "edges") and hasattr(source, "is_directed"):
        return _from_graph(source, "the road graph", choices)
    if hasattr(source, "columns") or b"<" not in read_bytes(Path(source), 12):
        return _from_edge_list(
            Columns(load_table(source, choices.is_header, None, decimal), choices)
        )
    import networkx

    data = read_bytes(Path(source))
    try:
        if b"<!ENTITY" in data.replace(b"\0", b""):
            raise ValueError("it declares XML entities")
        graph = networkx.read_graphml(io.BytesIO(data))
    except MemoryError:
        raise
    except Exception as error:  # networkx lets through whatever its XML reader raises
        raise InputError(f"{source}: is damaged, or is not GraphML ({error}).") from None
    return _from_graph(graph, str(source), choices)


def _from_edge_list(columns: Columns) -> _Network:
    table, found = columns.table, []
    for role in ("from", "to", "distance"):
        column = columns.find(role)
        if column is None and role == "distance" and columns.has("weight"):
            column = columns.named("weight")
        if column is None:
            raise InputError(
                f"{table.source}: has no column '{role}'; name it with --column {role}=NAME."
            )
        found.append(column)
    nodes: dict[str, int] = {}
    for column in found[:2]:
        if "" in (names := table.texts(column)):
            raise table.fault(names.index(""), f"'{table.header[column]}' is empty")
    tail, head = (
        np.array([nodes.setdefault(name, len(nodes)) for name in table.texts(k)]) for k in found[:2]
    )
    oneway = columns.find("oneway")
    two_way = np.ones(len(tail), dtype=bool) if oneway is None else ~table.flags(oneway)
    return _Network(nodes, tail, head, table.numbers(found[2]), two_way, None)


def _from_graph(graph: Any, where: str, choices: Choices) -> _Network:
    edges = list(graph.edges(data=True))
    if not edges:
        raise InputError(f"{where}: has no roads.")
    key = choices.chosen.get("distance") or next(
        (k for k in _LENGTHS if k in edges[0][2]), "length"
    )
    for tail, head, attributes in edges:
        if key not in attributes:
            raise InputError(
                f"{where}: the road from {tail} to {head} has no '{key}'; name the attribute "
                "with --column distance=NAME."
            )
    index, points = {node: k for k, node in enumerate(graph)}, None
    named: dict[str, Any] = {}
    for node in graph:
        if (twin := named.setdefault(as_text(node), node)) is not node:
            raise InputError(f"{where}: the nodes {twin!r} and {node!r} read as the same name.")
    for axes in (("x", "y"), ("lon", "lat")):
        if all(axis in data for _, data in graph.nodes(data=True) for axis in axes):
            rows = [[data[axis] for axis in axes] for _, data in graph.nodes(data=True)]
            points = checked(rows, f"{where}: the nodes' coordinates", signed=True)
    return _Network(
        {name: index[node] for name, node in named.items()},
        np.array([index[tail] for tail, _, _ in edges]),
        np.array([index[head] for _, head, _ in edges]),
        checked([attributes[key] for _, _, attributes in edges], f"{where}: {key}"),
        np.full(len(edges), not graph.is_directed()),
        points,
    )


def _nodes_of(places: Places, network: _Network, notes: list[str]) -> Ints:
    """By the column `node`, else the nearest node, else the node that has the place's id."""
    table, column = places.columns.table, places.columns.find("node")
    if column is None and places.points is not None and network.points is not None:
        ends = places.points[:, :2], network.points
        if places.geographic and (np.abs(network.points) > (360, 90)).any():
            raise InputError(f"{table.source}: is in degrees, but the road network is projected.")
        here, there = map(to_sphere, ends) if places.geographic else ends
        near = PointDistances(here, there, "euclidean")
        nodes, apart = near.nearest_sites(np.arange(len(network.points)), 1)
        unit = " km" if places.geographic else ""
        notes.append(
            f"{table.source}: rows start at their nearest node, at most "
            f"{apart.max():.3g}{unit} away."
        )
        return nodes[:, 0]
    names = places.ids if column is None else table.texts(column)
    for row, name in enumerate(names):
        if name not in network.nodes:
            option = places.columns.option("node")
            raise table.fault(
                row, f"the road network has no node '{name}'; see --column {option}=NAME"
            )
    return np.array([network.nodes[name] for name in names])
