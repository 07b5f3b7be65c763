"""Contiguity and balance on `decisions` instances, and their brute force."""

import networkx as nx
import numpy as np
from decisions import BruteForce, with_decisions
from harsh import _members, cluster_costs, harsh


def on_a_map(problem, seed):
    """A random graph, now and then in pieces; with the decisions for odd seeds."""
    spec = with_decisions(problem, seed) if seed % 2 else harsh(problem, seed)
    rng, n = np.random.default_rng([seed, 20]), len(spec["demand"])
    tree = [(i, rng.integers(max(0, i - 3), i)) for i in range(1, n) if rng.random() > 0.03]
    extra = rng.integers(n, size=(rng.integers(n + 1), 2))
    spec["adjacency"] = rng.permutation(n)[
        np.vstack([np.reshape(tree, (-1, 2)), extra]).astype(int)
    ]
    if problem == "mccp":
        spec["site_units"] = rng.integers(n, size=len(spec["capacity"]))
    if seed % 3 == 0:  # room for the detours that contiguity asks for
        spec["capacity"] = np.minimum(1.5 * spec["capacity"], 1e15)
    if seed % 5 == 4 and spec["p"] is not None:
        spec["balance"] = float(rng.choice([0.3, 0.7, 1]))
    return spec


def brute_force(spec):
    return BruteForce(spec, contiguous_costs(spec))


def contiguous_costs(spec):
    n, graph = len(spec["demand"]), nx.Graph(spec["adjacency"].tolist())
    graph.add_nodes_from(range(n))
    members, costs = _members(n), cluster_costs(spec)
    is_bound = ~(spec.get("pinned", np.zeros(n, bool)) & spec.get("exempt_pinned", False))
    units = spec.get("site_units", range(n) if spec["problem"] == "cpmp" else ())
    for number, row in enumerate(members):
        pieces = nx.connected_components(graph.subgraph(np.flatnonzero(row)))
        main = [piece for piece in pieces if is_bound[list(piece)].any()]
        if len(main) > 1 or not row.any():
            costs[:, number] = np.inf
        for j, unit in enumerate(units):
            if not row[unit] or (main and unit not in main[0]):
                costs[j, number] = np.inf
    if "balance" in spec:
        load, mean = members @ spec["demand"], spec["demand"].sum(axis=0) / spec["p"]
        over = load > mean * (1 + spec["balance"]) * (1 + 1e-9)
        costs[:, (over | (load < mean * (1 - spec["balance"]) * (1 - 1e-9))).any(axis=1)] = np.inf
    return costs
