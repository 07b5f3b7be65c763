"""Of the sites at one location, at most one opens. So a location can offer several sizes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mccp.problem.arrays import Flags, Ints
from mccp.problem.core import Core
from mccp.problem.errors import InputError
from mccp.problem.labels import numbered
from mccp.problem.rules.base import MOST_REPORTED, SideRule, Usage, Violation
from mccp.problem.rules.rows import (
    Rows,
    Variables,
    limit_on_sites,
)
from mccp.problem.wording import listed, remedies


@dataclass(frozen=True, eq=False)
class Locations(SideRule):
    name = slot = "locations"
    is_in_model = is_on_sites = True

    of_site: Ints  # -1 for a site without one
    names: tuple[str, ...]

    @property
    def are_shared(self) -> bool:
        return bool((self.of_site >= 0).sum() > len(self.names))

    def doubled(self, is_open: Flags) -> Ints:
        """Return the locations with several open sites."""
        return np.flatnonzero(np.bincount(self.of_site[is_open] + 1)[1:] > 1)

    def dropped(self) -> Self:
        return replace(self, of_site=np.full(len(self.of_site), -1), names=())

    def applies(self, instance: Core) -> bool:
        return self.are_shared

    def in_words(self, instance: Core) -> str:
        return "At most one site opens at each location."

    def loosening(self, instance: Core) -> str:
        return "several sites at one location"

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        if not len(places := self.doubled(usage.is_open)):
            return None
        sentences = [
            f"{self._sharing(instance, usage.is_open, place)} are open, and only one may be"
            for place in places[:MOST_REPORTED]
        ]
        size = len(places) * instance.n_clients / usage.is_open.sum()
        sites = np.flatnonzero(usage.is_open & np.isin(self.of_site, places))
        return Violation(self.name, sentences, size, sites=sites)

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return (self.of_site,)

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        from scipy import sparse

        sites = model.sites[self.of_site[model.sites] >= 0]
        shape = len(self.names), instance.n_sites
        matrix = sparse.csr_array((np.ones(len(sites)), (self.of_site[sites], sites)), shape)
        yield limit_on_sites("keep_locations", matrix, 1.0).only(np.diff(matrix.indptr) > 1)

    def shortages(self, instance: Core) -> Iterator[str]:
        for place in self.doubled(instance.required):
            sharing = self._sharing(instance, instance.required, place)
            yield f"{sharing} must open. Free all but one."
        place = self._places(instance)
        largest = np.zeros((place.max(initial=0) + 1, instance.n_types))
        np.maximum.at(largest, place, instance.loads.most[instance.usable_sites])
        held = -np.sort(-largest, axis=0)[: instance.p].sum(axis=0)
        for k, needed in enumerate(instance.demand.sum(axis=0)):
            if held[k] < needed * (1 - 1e-13) and not instance.may_leave_out:
                yield (
                    f"the total demand{instance.of_type(k)} is {needed:.10g}, but {instance.p} "
                    f"locations hold at most {held[k]:.8g}, each with its largest site. Add a "
                    "location, or a larger site."
                )

    def other_causes(self, instance: Core) -> Iterator[str]:
        if instance.p > (most := self.most_centres(instance)):
            advice = remedies(most, "allow more sites")
            yield f"p is {instance.p}, but sites may open at only {most} locations. {advice}"

    def most_centres(self, instance: Core) -> int:
        return len(np.unique(self._places(instance)))

    def _places(self, instance: Core) -> Ints:
        """Return for each usable site its location, or else a number of its own."""
        sites = instance.usable_sites
        return np.where(self.of_site[sites] < 0, len(self.names) + sites, self.of_site[sites])

    def _sharing(self, instance: Core, chosen: Flags, place: int) -> str:
        names = listed(map(instance.site_id, np.flatnonzero(chosen & (self.of_site == place))))
        return f"the sites {names} of the location {self.names[place]}"


def locations_of(core: Core, labels: Any) -> Locations:
    if labels is not None and core.centres.are_free:
        raise InputError(f"{core.problem} has no sites, so they have no location; use cpmp.")
    return Locations(*numbered(labels, core.n_sites, "location"))
