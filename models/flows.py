"""Keep zones in one piece by flows (Shirabe 2009), for a model that must be whole when written.

Each site sends one unit of flow to each of its clients, and only through its own clients.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from mccp.problem.arrays import Ints
from mccp.problem.graphs import neighbours_of
from mccp.problem.instance import Instance


def add_flows(model: Any, instance: Instance, start: Ints | None) -> None:
    arcs = {arc: None for arc, variable in model.assign.items() if variable.ub}
    home = instance.contiguity.site_units.tolist()
    size = np.bincount([j for _, j in arcs], minlength=instance.n_sites).tolist()
    edges = [
        (u, i, j)
        for i, j in arcs
        for u in neighbours_of(instance.adjacency, i).tolist()
        if i != home[j] and (u, j) in arcs
    ]
    model.flow = pyo.Var(edges, domain=pyo.NonNegativeReals, initialize=0)
    into, out_of = defaultdict(list), defaultdict(list)
    for u, i, j in edges:
        into[i, j].append(model.flow[u, i, j])
        out_of[u, j].append(model.flow[u, i, j])
    model.connect, is_exempt = pyo.ConstraintList(), instance.contiguity.exempt_units(instance)
    for i, j in arcs:
        if i != home[j]:
            kept = sum(into[i, j]) - sum(out_of[i, j])
            if not is_exempt[i]:
                model.connect.add(kept == model.assign[i, j])
            elif out_of[i, j]:
                model.connect.add(kept >= 0)
            model.connect.add(sum(into[i, j]) <= (size[j] - 1) * model.assign[i, j])
    if start is not None:
        set_flows(model, instance, start)


def set_flows(model: Any, instance: Instance, start: Ints) -> None:
    """Give the flow variables a start: along a spanning tree of each zone, towards its site."""
    model.flow.set_values(dict.fromkeys(model.flow, 0))
    for j in np.unique(start[start >= 0]).tolist():
        order, parent = [int(instance.contiguity.site_units[j])], dict[int, int]()
        for u in order:
            for i in neighbours_of(instance.adjacency, u).tolist():
                if start[i] == j and i not in parent and i != order[0]:
                    parent[i] = u
                    order.append(i)
        below = dict.fromkeys(order, 1)
        for i in order[:0:-1]:
            below[parent[i]] += below[i]
            if (parent[i], i, j) in model.flow:
                model.flow[parent[i], i, j].set_value(below[i])
