"""A graph of networkx or GerryChain, or its JSON, as a table of nodes with their neighbours."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mccp.io.sources.rows import enforce_size
from mccp.io.table import Table, as_text
from mccp.problem.errors import InputError

_EDGE_LISTS = "adjacency", "links", "edges"


def is_graph_json(content: Mapping[str, Any]) -> bool:
    return "nodes" in content and any(key in content for key in _EDGE_LISTS)


def read_graph_json(content: Mapping[str, Any], source: str) -> Table:
    try:
        nodes = {as_text(node["id"]): node for node in content["nodes"]}
        if len(nodes) < len(content["nodes"]):
            raise InputError(f"{source}: two of its nodes have the same id.")
        if "adjacency" in content:
            lists = zip(nodes, content["adjacency"], strict=True)
            edges = [(node, as_text(each["id"])) for node, around in lists for each in around]
        else:
            links = content.get("links") or content.get("edges") or []
            edges = [(as_text(each["source"]), as_text(each["target"])) for each in links]
        return _table(nodes, edges, source)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{source}: is not laid out as a graph of networkx ({error!r}).") from None


def read_graph(graph: Any) -> Table:
    nodes = {node: {"id": node, **data} for node, data in graph.nodes(data=True)}
    return _table(nodes, graph.edges(), "the graph")


def _table(
    nodes: Mapping[Any, Mapping[str, Any]], edges: Iterable[tuple[Any, Any]], source: str
) -> Table:
    names = list(dict.fromkeys(["id", *(key for node in nodes.values() for key in node)]))
    enforce_size(len(nodes), len(names), source)
    columns = [[node.get(name) for node in nodes.values()] for name in names]
    table = Table(source, list(map(str, names)), columns, list(range(1, len(nodes) + 1)), "node")
    line = dict(zip(nodes, range(len(nodes)), strict=True))
    table.neighbours = np.array([(line[a], line[b]) for a, b in edges], np.int64).reshape(-1, 2)
    return table.with_feature_ids(0)
