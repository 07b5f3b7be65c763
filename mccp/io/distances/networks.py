"""Load a road network from GraphML, an edge list or a networkx graph."""

import contextlib
import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.sources import load_sound_table
from mccp.io.table import as_text
from mccp.io.text import read_bytes
from mccp.io.units import unit_in
from mccp.problem import systems
from mccp.problem.arrays import Flags, Floats, Ints, checked
from mccp.problem.errors import InputError

_LENGTHS = ("length", "distance", "weight", "travel_time")
_OSMNX_UNITS = {"length": "m", "travel_time": "s"}


class Positions(NamedTuple):
    points: Floats
    crs: Any  # None if unknown


class Network(NamedTuple):
    source: str
    nodes: dict[str, int]
    tail: Ints
    head: Ints
    length: Floats
    two_way: Flags
    positions: list[Positions]  # a projected graph of OSMnx has both x, y and lon, lat
    unit: str | None = None


def load_network(source: Any, choices: Choices, decimal: str | None, crs: Any) -> Network:
    """`crs` is the system of a graph that declares none."""
    if hasattr(source, "edges") and hasattr(source, "is_directed"):
        return _from_graph(source, "the road graph", choices, crs)
    if hasattr(source, "columns") or b"<" not in read_bytes(Path(source), 12):
        return _from_edge_list(
            Columns(load_sound_table(source, choices.hints("pairs"), None, decimal), choices)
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
    return _from_graph(graph, str(source), choices, crs)


def _from_edge_list(columns: Columns) -> Network:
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
    length, unit = table.numbers(found[2]), unit_in(table.header[found[2]])
    return Network(table.source, nodes, tail, head, length, two_way, [], unit)


def _from_graph(graph: Any, where: str, choices: Choices, crs: Any) -> Network:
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
    index = {node: k for k, node in enumerate(graph)}
    named: dict[str, Any] = {}
    for node in graph:
        if (twin := named.setdefault(as_text(node), node)) is not node:
            raise InputError(f"{where}: the nodes {twin!r} and {node!r} read as the same name.")
    return Network(
        where,
        {name: index[node] for name, node in named.items()},
        np.array([index[tail] for tail, _, _ in edges]),
        np.array([index[head] for _, head, _ in edges]),
        checked([attributes[key] for _, _, attributes in edges], f"{where}: {key}"),
        np.full(len(edges), not graph.is_directed()),
        _positions(graph, where, crs),
        _OSMNX_UNITS.get(key) if "OSMnx" in str(graph.graph.get("created_with")) else unit_in(key),
    )


def _positions(graph: Any, where: str, crs: Any) -> list[Positions]:
    if declared := graph.graph.get("crs"):
        systems.ensure_self_contained(str(declared), where)
        with contextlib.suppress(InputError):  # the rows' positions can still tell
            crs = systems.parse(declared)
    found = []
    for axes in (("x", "y"), ("lon", "lat")):
        if all(axis in data for _, data in graph.nodes(data=True) for axis in axes):
            rows = [[data[axis] for axis in axes] for _, data in graph.nodes(data=True)]
            points = checked(rows, f"{where}: the nodes' coordinates", signed=True)
            system = systems.wgs84() if axes == ("lon", "lat") else crs
            known = system is not None and systems.is_on_earth(system)
            found.append(Positions(points, system if known else None))
    return found
