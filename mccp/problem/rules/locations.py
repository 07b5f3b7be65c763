"""Of the sites at one location, at most one opens. So a location can offer several sizes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Flags, Ints
from mccp.problem.errors import InputError
from mccp.problem.labels import numbered
from mccp.problem.rules.base import MOST_REPORTED, FreeArcs, LinearRows, LinearRule, Usage
from mccp.problem.wording import listed, of_type, remedies

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


def doubled(instance: Instance, is_open: Flags) -> Ints:
    """The locations with several open sites."""
    return np.flatnonzero(np.bincount(instance.location[is_open] + 1)[1:] > 1)


class Locations(LinearRule):
    name = "locations"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        if given["location"] is not None and instance.problem == "cccp":
            raise InputError("cccp has no sites, so they have no location; use cpmp.")
        location, names = numbered(given["location"], instance.n_sites, "location")
        has_locations = bool((location >= 0).sum() > len(names))
        return {"location": location, "location_names": names, "has_locations": has_locations}

    def applies(self, instance: Instance) -> bool:
        return instance.has_locations

    def in_words(self, instance: Instance) -> str:
        return "At most one site opens at each location."

    def loosening(self, instance: Instance) -> str:
        return "several sites at one location"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        for place in doubled(instance, usage.is_open)[:MOST_REPORTED]:
            yield f"{_sharing(instance, usage.is_open, place)} are open, and only one may be"

    def breach(self, instance: Instance, usage: Usage) -> float:
        return len(doubled(instance, usage.is_open)) * instance.n_clients / usage.is_open.sum()

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        return (instance.location,)

    def linear_rows(self, instance: Instance, arcs: FreeArcs) -> LinearRows:
        from scipy import sparse

        sites = arcs.sites[instance.location[arcs.sites] >= 0]
        shape = len(instance.location_names), instance.n_sites
        matrix = sparse.csr_array((np.ones(len(sites)), (instance.location[sites], sites)), shape)
        return LinearRows.of_sites(matrix, 1.0).only(np.diff(matrix.indptr) > 1)

    def shortages(self, instance: Instance) -> Iterator[str]:
        for place in doubled(instance, instance.required):
            yield f"{_sharing(instance, instance.required, place)} must open. Free all but one."
        place = _places(instance)
        largest = np.zeros((place.max(initial=0) + 1, instance.n_types))
        np.maximum.at(largest, place, instance.most_load[instance.usable_sites])
        held = -np.sort(-largest, axis=0)[: instance.p].sum(axis=0)
        for k, needed in enumerate(instance.demand.sum(axis=0)):
            if held[k] < needed * (1 - 1e-13) and not instance.may_leave_out:
                yield (
                    f"the total demand{of_type(instance, k)} is {needed:.10g}, but {instance.p} "
                    f"locations hold at most {held[k]:.8g}, each with its largest site. Add a "
                    "location, or a larger site."
                )

    def other_causes(self, instance: Instance) -> Iterator[str]:
        if instance.p > (most := self.most_centres(instance)):
            advice = remedies(most, "allow more sites")
            yield f"p is {instance.p}, but sites may open at only {most} locations. {advice}"

    def most_centres(self, instance: Instance) -> int:
        return len(np.unique(_places(instance)))


def _places(instance: Instance) -> Ints:
    """For each usable site its location, or else a number of its own."""
    sites = instance.usable_sites
    own = len(instance.location_names) + sites
    return np.where(instance.location[sites] < 0, own, instance.location[sites])


def _sharing(instance: Instance, chosen: Flags, place: int) -> str:
    names = listed(map(instance.site_id, np.flatnonzero(chosen & (instance.location == place))))
    return f"the sites {names} of the location {instance.location_names[place]}"
