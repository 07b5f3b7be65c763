"""No two open centres are nearer to each other than `min_spacing`, in either direction."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import (
    EARTH_RADIUS_KM,
    Distances,
    PointDistances,
    SparseDistances,
    to_sphere,
)
from mccp.problem.errors import InputError
from mccp.problem.graphs import graph_of, neighbours_of
from mccp.problem.rules.base import (
    MOST_REPORTED,
    TOLERANCE,
    FreeArcs,
    LinearRows,
    LinearRule,
    Usage,
)
from mccp.problem.wording import number, remedies

if TYPE_CHECKING:
    from mccp.problem.instance import Instance

_MOST_COVERED_SITES = 2000  # the proof by cliques comes before every solve


def spacing_between(instance: Instance, a: Ints, b: Ints) -> Floats:
    source = instance.site_distances
    return np.minimum(source.between(a, b), source.between(b, a))


def are_too_near(instance: Instance, a: Ints, b: Ints) -> Any:
    least = (instance.min_spacing or 0.0) * (1 - TOLERANCE)
    return (spacing_between(instance, a, b) < least) & (a != b)


def straight_spacing(instance: Instance) -> float:
    """The straight line between two points that are just far enough apart."""
    source, least = instance.site_distances, (instance.min_spacing or 0.0) * (1 - TOLERANCE / 2)
    if source.metric == "great_circle":
        angle = least / (2 * source.radius)
        return float(2 * source.radius * math.sin(angle)) if angle < math.pi / 2 else math.inf
    if source.metric == "floor":
        return math.ceil(least) * (1 - 1e-15)
    return math.sqrt(least) if source.metric == "squared" else least


def near_pairs(instance: Instance, sites: Ints) -> Ints:
    """The pairs among these sites that may not both open, each with the lower row first."""
    source, least = instance.site_distances, instance.min_spacing or 0.0
    if instance.min_spacing is None or len(sites) < 2:
        return np.empty((0, 2), np.int64)
    if isinstance(source, PointDistances):
        from scipy.spatial import KDTree

        tree = KDTree(source.sites[sites])
        pairs = sites[tree.query_pairs(straight_spacing(instance), output_type="ndarray")]
    elif isinstance(source, SparseDistances):
        pairs = np.column_stack(np.divmod(source.keys[source.values < least], source.shape[1]))
        pairs = pairs[np.isin(pairs, sites).all(axis=1)]
    else:
        found = ((rows, np.nonzero(block < least)) for rows, block in source.blocks(sites, sites))
        pairs = np.vstack([np.column_stack([rows[a], sites[b]]) for rows, (a, b) in found])
    pairs = np.sort(pairs[are_too_near(instance, *pairs.T)]).astype(np.int64)
    keys = np.unique(pairs[:, 0] * instance.n_sites + pairs[:, 1])
    return np.column_stack(np.divmod(keys, instance.n_sites))


class Spacing(LinearRule):
    name = "min_spacing"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        if not given["min_spacing"]:
            return {"min_spacing": None}
        if instance.problem == "cccp":
            raise InputError("cccp has no sites, so it takes no min_spacing; use cpmp.")
        notes = instance.notes
        if instance.problem == "mccp" and not isinstance(instance.distances, PointDistances):
            unit = "kilometres" if instance.in_degrees else "the unit of their coordinates"
            notes += (f"The spacing of the sites is measured in a straight line, in {unit}.",)
        values = {"site_distances": _site_distances(instance), "notes": notes}
        return values | {"min_spacing": given["min_spacing"]}

    def applies(self, instance: Instance) -> bool:
        return instance.min_spacing is not None

    def in_words(self, instance: Instance) -> str:
        return f"The centres are at least {number(instance.min_spacing)} apart."

    def loosening(self, instance: Instance) -> str:
        return "a shorter spacing"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        for a, b in near_pairs(instance, np.flatnonzero(usage.is_open))[:MOST_REPORTED]:
            yield f"the centres {_too_near(instance, a, b)}"

    def breach(self, instance: Instance, usage: Usage) -> float:
        gaps = spacing_between(instance, *near_pairs(instance, np.flatnonzero(usage.is_open)).T)
        short = 1 - gaps / (instance.min_spacing or 1.0)
        return float(short.sum()) * instance.n_clients / instance.p

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        own = instance.site_distances.arrays()[:1] * (instance.problem == "mccp")
        return instance.min_spacing, *own

    def linear_rows(self, instance: Instance, arcs: FreeArcs) -> LinearRows:
        from scipy import sparse

        pairs = near_pairs(instance, arcs.sites)
        entries = np.ones(pairs.size), pairs.ravel(), 2 * np.arange(len(pairs) + 1)
        return LinearRows.of_sites(sparse.csr_array(entries, (len(pairs), instance.n_sites)), 1.0)

    def shortages(self, instance: Instance) -> Iterator[str]:
        for a, b in near_pairs(instance, np.flatnonzero(instance.required)):
            yield f"the required sites {_too_near(instance, a, b)}. Free one, or lower the spacing."

    def other_causes(self, instance: Instance) -> Iterator[str]:
        if instance.p > (most := _most_spaced(instance)):
            yield (
                f"p is {instance.p}, but at most {most} sites are {number(instance.min_spacing)} "
                f"apart from each other. {remedies(most, 'lower the spacing')}"
            )


def _site_distances(instance: Instance) -> Distances:
    source, places = instance.distances, instance.site_points
    if isinstance(source, PointDistances):
        return PointDistances(source.sites, source.sites, source.metric, source.radius)
    if instance.problem == "cpmp":
        return source
    if places is None:
        raise InputError(
            "min_spacing needs the sites' coordinates, as the table has no distances between sites."
        )
    if instance.in_degrees:
        return PointDistances(to_sphere(places), to_sphere(places), "great_circle", EARTH_RADIUS_KM)
    return PointDistances(places, places, "euclidean")


def _too_near(instance: Instance, a: Any, b: Any) -> str:
    return (
        f"{instance.site_id(a)} and {instance.site_id(b)} are "
        f"{spacing_between(instance, a, b):.10g} apart, and the spacing is "
        f"{instance.min_spacing:.10g}"
    )


def _most_spaced(instance: Instance) -> int:
    """The number of cliques that cover the sites. At most one site opens in each."""
    sites = instance.usable_sites
    if len(sites) > _MOST_COVERED_SITES:
        return len(sites)
    graph = graph_of(near_pairs(instance, sites), instance.n_sites)
    is_left, count = ~instance.forbidden, 0
    for site in sites[np.argsort(np.diff(graph.indptr)[sites], kind="stable")].tolist():
        if is_left[site]:
            count, joiners = count + 1, neighbours_of(graph, site)
            is_left[site], joiners = False, joiners[is_left[joiners]]
            joiners = joiners[np.argsort(spacing_between(instance, np.array(site), joiners))]
            while len(joiners):
                is_left[joiners[0]] = False
                joiners = joiners[are_too_near(instance, joiners[0], joiners)]
    return count
