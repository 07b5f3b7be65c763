"""No two open centres are nearer to each other than `min_spacing`, in either direction."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.core import Core
from mccp.problem.distances import (
    EARTH_RADIUS_KM,
    Distances,
    PointDistances,
    SparseDistances,
    to_sphere,
)
from mccp.problem.errors import InputError
from mccp.problem.graphs import graph_of, neighbours_of
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.rules.base import MOST_REPORTED, SideRule, Usage, Violation
from mccp.problem.rules.rows import (
    Rows,
    Variables,
    limit_on_sites,
)
from mccp.problem.wording import number, remedies

_MOST_COVERED_SITES = 2000  # the proof by cliques comes before every solve


@dataclass(frozen=True, eq=False)
class Spacing(SideRule):
    name, slot = "min_spacing", "spacing"
    is_in_model = is_on_sites = True

    least: float | None = None
    distances: Distances | None = None  # sites x sites

    def between(self, a: Ints, b: Ints) -> Floats:
        assert self.distances is not None
        return np.minimum(self.distances.between(a, b), self.distances.between(b, a))

    def are_too_near(self, a: Ints, b: Ints) -> Flags:
        return np.asarray((self.between(a, b) < (self.least or 0.0) * (1 - TOLERANCE)) & (a != b))

    def straight_line(self) -> float:
        """Return the straight line between two points that are just far enough apart."""
        source, least = self.distances, (self.least or 0.0) * (1 - TOLERANCE / 2)
        assert isinstance(source, PointDistances)
        if source.metric == "great_circle":
            angle = least / (2 * source.radius)
            return float(2 * source.radius * math.sin(angle)) if angle < math.pi / 2 else math.inf
        if source.metric == "floor":
            return math.ceil(least) * (1 - 1e-15)
        return math.sqrt(least) if source.metric == "squared" else least

    def near_pairs(self, sites: Ints) -> Ints:
        """Return the pairs among these sites that may not both open, the lower row first."""
        source, least = self.distances, self.least
        if source is None or least is None or len(sites) < 2:
            return np.empty((0, 2), np.int64)
        count = source.shape[1]
        if isinstance(source, PointDistances):
            from scipy.spatial import KDTree

            tree = KDTree(source.sites[sites])
            pairs = sites[tree.query_pairs(self.straight_line(), output_type="ndarray")]
        elif isinstance(source, SparseDistances):
            pairs = np.column_stack(np.divmod(source.keys[source.values < least], count))
            pairs = pairs[np.isin(pairs, sites).all(axis=1)]
        else:
            found = ((rows, np.nonzero(each < least)) for rows, each in source.blocks(sites, sites))
            pairs = np.vstack([np.column_stack([rows[a], sites[b]]) for rows, (a, b) in found])
        pairs = np.sort(pairs[self.are_too_near(*pairs.T)]).astype(np.int64)
        return np.column_stack(np.divmod(np.unique(pairs[:, 0] * count + pairs[:, 1]), count))

    def dropped(self) -> Self:
        return replace(self, least=None, distances=None)

    def applies(self, instance: Core) -> bool:
        return self.least is not None

    def in_words(self, instance: Core) -> str:
        return f"The centres are at least {number(self.least)} apart."

    def loosening(self, instance: Core) -> str:
        return "a shorter spacing"

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        if not len(pairs := self.near_pairs(np.flatnonzero(usage.is_open))):
            return None
        sentences = [f"the centres {self._gap(instance, a, b)}" for a, b in pairs[:MOST_REPORTED]]
        short = 1 - self.between(*pairs.T) / (self.least or 1.0)
        size = float(short.sum()) * instance.n_clients / instance.p
        return Violation(self.name, sentences, size, sites=np.unique(pairs))

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        if self.distances is not None and instance.centres.are_sites:
            return self.least, self.distances.arrays()[0]
        return (self.least,)

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        from scipy import sparse

        pairs = self.near_pairs(model.sites)
        entries = np.ones(pairs.size), pairs.ravel(), 2 * np.arange(len(pairs) + 1)
        matrix = sparse.csr_array(entries, (len(pairs), instance.n_sites))
        yield limit_on_sites("keep_min_spacing", matrix, 1.0)

    def shortages(self, instance: Core) -> Iterator[str]:
        for a, b in self.near_pairs(np.flatnonzero(instance.required)):
            yield f"the required sites {self._gap(instance, a, b)}. Free one, or lower the spacing."

    def other_causes(self, instance: Core) -> Iterator[str]:
        if instance.p > (most := self._covering_cliques(instance)):
            yield (
                f"p is {instance.p}, but at most {most} sites are {number(self.least)} "
                f"apart from each other. {remedies(most, 'lower the spacing')}"
            )

    def _gap(self, instance: Core, a: Any, b: Any) -> str:
        return (
            f"{instance.site_id(a)} and {instance.site_id(b)} are {self.between(a, b):.10g} apart, "
            f"and the spacing is {self.least:.10g}"
        )

    def _covering_cliques(self, instance: Core) -> int:
        """Count cliques that cover the sites. At most one site opens in each."""
        sites = instance.usable_sites
        if len(sites) > _MOST_COVERED_SITES:
            return len(sites)
        graph = graph_of(self.near_pairs(sites), instance.n_sites)
        is_left, count = ~instance.forbidden, 0
        for site in sites[np.argsort(np.diff(graph.indptr)[sites], kind="stable")].tolist():
            if is_left[site]:
                count, joiners = count + 1, neighbours_of(graph, site)
                is_left[site], joiners = False, joiners[is_left[joiners]]
                joiners = joiners[np.argsort(self.between(np.array(site), joiners))]
                while len(joiners):
                    is_left[joiners[0]] = False
                    joiners = joiners[self.are_too_near(joiners[0], joiners)]
        return count


def spacing_of(core: Core, least: float | None, notes: list[str]) -> Spacing:
    if not least:
        return Spacing()
    if core.centres.are_free:
        raise InputError(f"{core.problem} has no sites, so it takes no min_spacing; use cpmp.")
    source, places = core.distances, core.site_points
    if isinstance(source, PointDistances):
        sites = source.sites
        return Spacing(least, PointDistances(sites, sites, source.metric, source.radius))
    if core.centres.are_medians:
        return Spacing(least, source)
    if places is None:
        raise InputError(
            "min_spacing needs the sites' coordinates, as the table has no distances between sites."
        )
    unit = "kilometres" if core.geometry.in_degrees else "the unit of their coordinates"
    notes.append(f"The spacing of the sites is measured in a straight line, in {unit}.")
    if core.geometry.in_degrees:
        places = to_sphere(places)
        return Spacing(least, PointDistances(places, places, "great_circle", EARTH_RADIUS_KM))
    return Spacing(least, PointDistances(places, places, "euclidean"))
