"""Load a road network from GraphML, an edge list or a networkx graph."""

import contextlib
import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.sources import is_binary, is_graph, is_table, load_sound_table
from mccp.io.table import Table, as_text, simplified
from mccp.io.text import read_bytes
from mccp.io.units import unit_in
from mccp.problem import systems
from mccp.problem.arrays import Flags, Floats, Ints, checked
from mccp.problem.errors import InputError
from mccp.problem.graphs import as_networkx
from mccp.problem.mentions import mention_column

_LENGTHS = ("length", "distance", "weight", "travel_time")
_OSMNX_UNITS = {"length": "m", "travel_time": "s"}
# OpenStreetMap's other values of `oneway`. The last ones change their direction with the hour.
_REVERSED, _EITHER = ("-1", "-1.0", "reverse", "reversed"), ("reversible", "alternating")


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
    unit: str | None
    layout: str  # how it was read, in words
    measure: str  # the name of the roads' lengths
    notes: tuple[str, ...] = ()


def load_network(
    source: Any, choices: Choices, layer: str | None, decimal: str | None, crs: Any
) -> Network:
    """`crs` is the system of a graph that declares none."""
    if is_graph(source):
        return _from_graph(as_networkx(source), "the road graph", choices, crs)
    if not is_table(source):
        raise InputError(f"roads takes a path, a frame or a graph, not {type(source).__name__}.")
    if hasattr(source, "columns") or Path(source).is_dir() or not _is_xml(Path(source)):
        table = load_sound_table(source, choices.hints("pairs"), layer, decimal)
        return _from_edge_list(Columns(table, choices), crs)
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


def _is_xml(path: Path) -> bool:
    start = read_bytes(path, 16)
    return b"<" in start[:12] and not is_binary(start)


def _from_edge_list(columns: Columns, crs: Any) -> Network:
    table = columns.table
    start, end, measure = (_column(columns, role) for role in ("from", "to", "distance"))
    nodes: dict[str, int] = {}
    for column in start, end:
        if "" in (names := table.texts(column)):
            raise table.fault(names.index(""), f"'{table.header[column]}' is empty")
    tail, head = (
        np.array([nodes.setdefault(_whole(name), len(nodes)) for name in table.texts(k)])
        for k in (start, end)
    )
    positions, name = _ends_of_lines(table, tail, head, crs), table.header[measure]
    there, back, directions = _both_ways(columns, measure)
    two_way = (there == back) & (there >= 0)
    forwards, backwards = there >= 0, (back >= 0) & ~two_way
    unit = _OSMNX_UNITS.get(name) if columns.has("osmid") else unit_in(name)
    unit = "min" if name in table.in_minutes else unit
    layout = f"roads from '{table.header[start]}' to '{table.header[end]}', length in '{name}'"
    return Network(
        table.source,
        nodes,
        np.append(tail[forwards], head[backwards]),
        np.append(head[forwards], tail[backwards]),
        np.append(there[forwards], back[backwards]),
        np.append(two_way[forwards], two_way[backwards]),
        positions,
        unit,
        f"{layout}, {directions}",
        name,
        tuple(table.notes),
    )


def _whole(name: str) -> str:
    """One of the two columns of ids may have been saved as 1.0, 2.0."""
    return name[:-2] if name.endswith(".0") and name[:-2].isdigit() else name


def _column(columns: Columns, role: str) -> int:
    if role == "distance" and not columns.is_chosen(role):
        for name, beside in ("cost", "reverse_cost"), ("length", "osmid"):  # pgRouting, OSMnx
            if columns.has(name) and columns.has(beside):
                return columns.named(name)
    column = columns.find(role)
    if column is None and role == "distance" and columns.has("weight"):
        column = columns.named("weight")
    if column is None:
        raise InputError(
            f"{columns.table.source}: has no column '{role}'; name it with {mention_column(role)}."
        )
    return column


def _both_ways(columns: Columns, measure: int) -> tuple[Floats, Floats, str]:
    """Each road's length there and back, negative where that way is closed; and what told that."""
    table = columns.table
    name = simplified(table.header[measure])
    for cost in name, "cost":  # pgRouting's layout
        if columns.has(cost) and columns.has(f"reverse_{cost}"):
            pair = columns.named(cost), columns.named(f"reverse_{cost}")
            there, back = (table.numbers(k, signed=True, blank=-1.0) for k in pair)
            if cost != name:
                length = table.numbers(measure)
                there, back = np.where(there < 0, -1, length), np.where(back < 0, -1, length)
            return there, back, f"the way back in '{table.header[pair[1]]}'"
    length = table.numbers(measure)
    if (column := columns.find("oneway")) is None:
        return length, length, "all two-way"
    one_way = table.flags(column, dict.fromkeys(_REVERSED, "yes") | dict.fromkeys(_EITHER, "no"))
    reverse = np.isin([text.lower() for text in table.texts(column)], _REVERSED)
    there, back = np.where(reverse, -1, length), np.where(one_way & ~reverse, -1, length)
    return there, back, f"one-way by '{table.header[column]}'"


def _ends_of_lines(table: Table, tail: Ints, head: Ints, crs: Any) -> list[Positions]:
    """Where the nodes are, if each road is drawn as a line."""
    if table.line_ends is None:
        return []
    points = np.empty((max(tail.max(), head.max()) + 1, 2))
    points[head], points[tail] = table.line_ends[:, 1], table.line_ends[:, 0]
    if table.crs is not None:
        with contextlib.suppress(InputError):
            crs = systems.parse(table.crs)
    points = checked(points, f"{table.source}: the lines' ends", signed=True)
    return [Positions(points, crs if crs is not None and systems.is_on_earth(crs) else None)]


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
                f"{where}: the road from {tail} to {head} has no '{key}'; name the attribute with "
                f"{mention_column('distance')}."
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
        f"length in '{key}', {'one-way as directed' if graph.is_directed() else 'all two-way'}",
        key,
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
