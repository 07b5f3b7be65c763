"""From any layout to a connected plan, changing as little as that takes."""

import numpy as np

from mccp.heuristics.layouts.grouping import within_rules
from mccp.heuristics.layouts.layout import LEFT_OUT, Layout, to_assignment, with_nearest
from mccp.heuristics.territories.connectivity import mend
from mccp.heuristics.territories.corridors import lay_corridors
from mccp.heuristics.territories.plans import Plan
from mccp.heuristics.territories.state import UnitGraph, Zones
from mccp.problem.arrays import Flags, Ints
from mccp.problem.graphs import pieces
from mccp.problem.instance import Instance
from mccp.problem.solution import centres_near

_NEAR_ZONES = 4  # one of which takes a client that has a rival in its own


def connected_plan(instance: Instance, graph: UnitGraph, zones: Zones, layout: Layout) -> Plan:
    labels = layout.labels
    if len(layout.sites):
        layout = within_rules(instance, layout)
        labels = np.where(
            layout.labels == LEFT_OUT, LEFT_OUT, with_nearest(instance, layout).labels
        )
    if instance.centres.are_free:
        is_empty = ~np.isin(np.arange(len(layout.sites)), labels)
        labels[layout.sites[is_empty]] = np.flatnonzero(is_empty)
    assignment = to_assignment(instance, Layout(layout.sites, labels))
    zones.label[:] = np.where(assignment < 0, instance.n_sites, assignment)
    if instance.centres.are_free:
        sites = np.unique(assignment[assignment >= 0])
    else:
        sites = _in_distinct_units(instance, layout.sites)
    _connect(instance, graph, zones, sites)
    return Plan.of(graph, zones)


def rejoin(
    instance: Instance, graph: UnitGraph, zones: Zones, plan: Plan, inside: Flags,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    """Mend the pins and links of the units `inside` by force, and connect the zones again."""
    label, assignment, leader = zones.label, plan.assignment, instance.must_link.leader
    apart = instance.must_link.split_off(assignment)
    for i in apart[inside[apart]]:
        follows = instance.pinned[leader[i]] or rng.random() < 0.5
        label[leader == leader[i]] = label[leader[i] if follows else i]
    sets = instance.cannot_link.crowded(assignment) if instance.cannot_link.has_sets else []
    movers = np.array([rng.choice(rows) for rows in sets if inside[rows].any()], np.int64)
    if len(movers):
        for i, near in zip(
            movers, centres_near(instance, assignment, movers, _NEAR_ZONES)[0], strict=True
        ):
            if len(near := near[near != assignment[i]]):
                label[leader == leader[i]] = near[int(len(near) * rng.random() ** 2)]
    if (label != plan.label).any() or (instance.pinned & (label != instance.current)).any():
        _connect(instance, graph, zones, plan.sites)


def _connect(instance: Instance, graph: UnitGraph, zones: Zones, sites: Ints) -> None:
    label = zones.label
    before = label.copy()
    label[instance.pinned] = instance.current[instance.pinned]
    label[~np.isin(label, [*sites, instance.n_sites])] = -1
    if instance.centres.are_free:
        roots = _roots(
            instance,
            np.where(np.isin(before, sites) & ~np.isin(before, label), before, label),
            sites,
        )
    else:
        roots = np.array(instance.contiguity.site_units[sites])
    is_fixed, is_linked = instance.pinned & (label >= 0), np.zeros(len(label), bool)
    label[roots], is_fixed[roots], is_linked[graph.link] = sites, True, True
    lay_corridors(graph, label, roots, is_fixed, is_linked)
    mend(graph, zones, roots)


def _roots(instance: Instance, label: Ints, sites: Ints) -> Ints:
    """A unit in the largest piece of each zone: a pinned one if there is any."""
    piece = pieces(instance.adjacency, label)
    order = np.lexsort((~instance.pinned, -np.bincount(piece)[piece], label))
    return order[np.searchsorted(label[order], sites)]


def _in_distinct_units(instance: Instance, sites: Ints) -> Ints:
    """As many sites, of which no two share a unit. The required ones come first."""
    wanted = sites[np.argsort(~instance.required[sites], kind="stable")]
    chosen: dict[int, int] = {}
    for site in (*wanted.tolist(), *instance.usable_sites.tolist()):
        if len(chosen) == len(sites):
            break
        chosen.setdefault(int(instance.contiguity.site_units[site]), site)
    return np.array(list(chosen.values()), np.int64)
