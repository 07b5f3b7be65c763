"""Pairs of a client and a site that may not be used: too far apart, or with no distance."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats
from mccp.problem.rules.base import MOST_REPORTED, TOLERANCE, Rule, Usage
from mccp.problem.rules.reach import reach_impossibility
from mccp.problem.wording import centre_name, number

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


class LongestDistance(Rule):
    name = "max_distance"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        value = given["max_distance"]
        reach = np.inf if value is None else value * (1 + TOLERANCE)
        return {"max_distance": value, "reach": reach}

    def applies(self, instance: Instance) -> bool:
        return instance.max_distance is not None

    def in_words(self, instance: Instance) -> str:
        return f"The longest allowed distance is {number(instance.max_distance)}."

    def loosening(self, instance: Instance) -> str:
        return "a longer distance"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        too_far = np.isfinite(usage.distance) & (usage.distance > instance.reach)
        for i in np.flatnonzero(too_far)[:MOST_REPORTED]:
            why = f"{usage.distance[i]:.10g} away, past {instance.max_distance}"
            yield _pair_fault(instance, usage, i, why)

    def breach(self, instance: Instance, usage: Usage) -> float:
        far = usage.distance[np.isfinite(usage.distance) & (usage.distance > instance.reach)]
        return float((2 - instance.reach / far).sum())

    def usable_arcs(
        self, instance: Instance, client: Array, site: Array, distance: Floats
    ) -> Flags:
        return distance <= instance.reach

    def shortages(self, instance: Instance) -> Iterable[str]:
        return filter(None, [reach_impossibility(instance)])


class ForbiddenPairs(Rule):
    """A client may not go to a site to which the table gives it no distance."""

    name = "forbidden pairs"

    def applies(self, instance: Instance) -> bool:
        return instance.distances.has_gaps

    def in_words(self, instance: Instance) -> str:
        return "A pair without a distance may not be used."

    def loosening(self, instance: Instance) -> str:
        return "distances for more pairs"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        for i in np.flatnonzero(np.isinf(usage.distance))[:MOST_REPORTED]:
            yield _pair_fault(instance, usage, i, "forbidden")

    def breach(self, instance: Instance, usage: Usage) -> float:
        return 2.0 * np.isinf(usage.distance).sum()

    def usable_arcs(
        self, instance: Instance, client: Array, site: Array, distance: Floats
    ) -> Flags:
        return np.isfinite(distance)

    def shortages(self, instance: Instance) -> Iterable[str]:
        covered = instance.max_distance is not None  # that rule's proofs see the gaps too
        return () if covered else filter(None, [reach_impossibility(instance)])


def _pair_fault(instance: Instance, usage: Usage, i: int, why: str) -> str:
    return f"client {instance.client_id(i)}: {centre_name(instance, usage.assignment[i])} is {why}"
