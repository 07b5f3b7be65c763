"""From any layout to a connected plan, changing as little as that takes."""

import numpy as np

from mccp.heuristics.layouts.layout import LEFT_OUT, Layout, to_assignment, with_nearest
from mccp.heuristics.territories.connectivity import mend
from mccp.heuristics.territories.plans import Plan
from mccp.heuristics.territories.state import UnitGraph, Zones
from mccp.problem.arrays import Ints
from mccp.problem.graphs import pieces
from mccp.problem.instance import Instance

_MOST_CORRIDORS = 50  # a plan with more pinned strays is far from any solution
_OWN_GROUND = 0.01  # what a corridor pays for a unit that is in its zone already


def connected_plan(instance: Instance, graph: UnitGraph, zones: Zones, layout: Layout) -> Plan:
    labels = (
        np.where(layout.labels == LEFT_OUT, LEFT_OUT, with_nearest(instance, layout).labels)
        if len(layout.sites)
        else layout.labels
    )
    if instance.problem == "cccp":
        labels[layout.sites] = np.arange(len(layout.sites))
    assignment = to_assignment(instance, Layout(layout.sites, labels))
    label = np.where(assignment < 0, instance.n_sites, assignment)
    if instance.problem == "cccp":
        sites, roots = label[layout.sites], layout.sites
    else:
        sites = _in_distinct_units(instance, layout.sites)
        roots = instance.site_units[sites]
    label = np.where(instance.pinned, instance.current, label)
    label[~np.isin(label, [*sites, instance.n_sites])] = -1
    label[roots] = sites
    if instance.pinned.any():
        _lay_corridors(instance, label, roots)
    zones.label[:] = label
    mend(graph, zones, np.array(roots))
    return Plan.of(graph, zones)


def _in_distinct_units(instance: Instance, sites: Ints) -> Ints:
    """As many sites, of which no two share a unit. The required ones come first."""
    wanted = sites[np.argsort(~instance.required[sites], kind="stable")]
    chosen: dict[int, int] = {}
    for site in (*wanted.tolist(), *instance.usable_sites.tolist()):
        if len(chosen) == len(sites):
            break
        chosen.setdefault(int(instance.site_units[site]), site)
    return np.array(list(chosen.values()), np.int64)


def _lay_corridors(instance: Instance, label: Ints, roots: Ints) -> None:
    """Join each pinned unit to its zone's root, by a path that no other corridor may cross."""
    from scipy.sparse.csgraph import dijkstra

    adjacency, locked = instance.adjacency, instance.pinned.copy()
    locked[roots] = True
    root_of, tried = np.full(instance.n_sites + 1, -1), np.zeros(len(label), bool)
    root_of[label[roots]] = roots
    for _ in range(_MOST_CORRIDORS):
        piece, root = pieces(adjacency, label), root_of[label]
        cut_off = np.flatnonzero(instance.pinned & ~tried & (root >= 0) & (piece != piece[root]))
        if not len(cut_off):
            return
        unit, zone = cut_off[0], label[cut_off[0]]
        tried[unit], tolls = True, adjacency.astype(float)
        tolls.data = np.where(label == zone, _OWN_GROUND, np.where(locked, np.inf, 1.0))[
            adjacency.indices
        ]
        before = dijkstra(tolls, indices=root[unit], return_predecessors=True)[1]
        while (unit := before[unit]) >= 0:
            label[unit], locked[unit] = zone, True
