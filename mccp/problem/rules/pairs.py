"""Pairs of a client and a site that may not be used: too far apart, or with no distance."""

from collections.abc import Iterable

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats
from mccp.problem.core import Core
from mccp.problem.rules.base import MOST_REPORTED, Rule, Usage, Violation
from mccp.problem.rules.reach import reach_impossibility
from mccp.problem.wording import number


class LongestDistance(Rule):
    name = "max_distance"
    is_in_model = True

    def applies(self, instance: Core) -> bool:
        return instance.max_distance is not None

    def in_words(self, instance: Core) -> str:
        return f"The longest allowed distance is {number(instance.max_distance)}."

    def loosening(self, instance: Core) -> str:
        return "a longer distance"

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        distance = usage.distance
        if not len(far := np.flatnonzero(np.isfinite(distance) & (distance > instance.reach))):
            return None
        sentences = [
            _pair_fault(
                instance, usage, i, f"{distance[i]:.10g} away, past {instance.max_distance}"
            )
            for i in far[:MOST_REPORTED]
        ]
        return Violation(
            self.name, sentences, float((2 - instance.reach / distance[far]).sum()), far
        )

    def usable_arcs(self, instance: Core, client: Array, site: Array, distance: Floats) -> Flags:
        return distance <= instance.reach

    def shortages(self, instance: Core) -> Iterable[str]:
        return filter(None, [reach_impossibility(instance)])


class ForbiddenPairs(Rule):
    """A client may not go to a site to which the table gives it no distance."""

    name = "forbidden pairs"
    is_in_model = True

    def applies(self, instance: Core) -> bool:
        return instance.distances.has_gaps

    def in_words(self, instance: Core) -> str:
        return "A pair without a distance may not be used."

    def loosening(self, instance: Core) -> str:
        return "distances for more pairs"

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        if not len(clients := np.flatnonzero(np.isinf(usage.distance))):
            return None
        sentences = [_pair_fault(instance, usage, i, "forbidden") for i in clients[:MOST_REPORTED]]
        return Violation(self.name, sentences, 2.0 * len(clients), clients)

    def usable_arcs(self, instance: Core, client: Array, site: Array, distance: Floats) -> Flags:
        return np.isfinite(distance)

    def shortages(self, instance: Core) -> Iterable[str]:
        covered = instance.max_distance is not None  # that rule's proofs see the gaps too
        return () if covered else filter(None, [reach_impossibility(instance)])


def _pair_fault(instance: Core, usage: Usage, i: int, why: str) -> str:
    return f"client {instance.client_id(i)}: {instance.centre_name(usage.assignment[i])} is {why}"
