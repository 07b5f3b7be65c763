"""At least a share of all the demand is served from within a distance."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from mccp.problem.arrays import Array, Floats
from mccp.problem.core import Core
from mccp.problem.errors import InputError
from mccp.problem.limits import LARGEST_VALUE
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.quantities import SHARE_TOLERANCE, Flows
from mccp.problem.rules.base import SideRule, Usage, Violation
from mccp.problem.rules.rows import Rows, Variables
from mccp.problem.wording import listed, number, percent


@dataclass(frozen=True, eq=False)
class ServiceLevels(SideRule):
    name, slot = "service", "service_levels"
    is_in_model = True

    levels: tuple[tuple[float, float], ...] = ()  # each a distance and a share, the nearest first
    table: Floats | None = None  # for merged clients: `near_demand` of every pair

    def dropped(self) -> Self:
        return type(self)()

    def applies(self, instance: Core) -> bool:
        return bool(self.levels)

    def in_words(self, instance: Core) -> str:
        parts = (f"{percent(share)} within {number(limit)}" for limit, share in self.levels)
        return f"Of the demand, the centres serve at least {listed(parts)}."

    def loosening(self, instance: Core) -> str:
        return "a lower service level"

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return (self.levels,)

    def needed(self, instance: Core) -> Floats:
        """Per level: the demand, summed over the types."""
        return np.array([share for _, share in self.levels]) * instance.demand.sum()

    def near_demand(self, instance: Core, client: Array, site: Array) -> Floats:
        """Return what each pair adds to each level, which is the last axis."""
        if self.table is not None:
            return np.asarray(self.table[client, site])
        limits = np.array([limit for limit, _ in self.levels]) * (1 + TOLERANCE)
        is_near = instance.distances.between(client, site)[..., None] <= limits
        return np.asarray(is_near * instance.demand[client].sum(axis=-1)[..., None])

    def reached(self, instance: Core, flows: Flows) -> Floats:
        return flows.share @ self.near_demand(instance, flows.client, flows.site)

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        total, reached = instance.demand.sum(), self.reached(instance, usage.shares)
        lack = self.needed(instance) - reached
        is_short = lack > total * (SHARE_TOLERANCE if instance.split else TOLERANCE)
        sentences = [
            f"{100 * reached[k] / total:.8g}% of the demand is served within "
            f"{self.levels[k][0]:.10g}, and the service level is {100 * self.levels[k][1]:.8g}%"
            for k in np.flatnonzero(is_short)
        ]
        if not sentences:
            return None
        return Violation(self.name, sentences, lack.max() / total * instance.n_clients)

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        from scipy import sparse

        left = self.needed(instance) - self.reached(instance, Flows.whole(model.placed))
        room = TOLERANCE / 2 * instance.demand.sum()
        is_open = left > room
        if not instance.split:
            left = left - room if (instance.demand % 1).any() else np.ceil(left - room)
        on_arcs = sparse.csr_array(self.near_demand(instance, model.client, model.site).T)
        yield Rows("keep_service", on_arcs, None, left, left + np.inf).only(is_open)

    def shortages(self, instance: Core) -> Iterator[str]:
        if self.table is not None or not len(sites := instance.usable_sites):
            return
        clients, total = np.arange(instance.n_clients), instance.demand.sum()
        nearest = instance.distances.nearest_sites(sites, 1)[0][:, 0]
        most = self.near_demand(instance, clients, nearest).sum(axis=0)
        for k in np.flatnonzero(most < self.needed(instance) - total * SHARE_TOLERANCE):
            yield (
                f"only {percent(most[k] / total)} of the demand has a site within "
                f"{self.levels[k][0]:.10g}, and the service level is {percent(self.levels[k][1])}. "
                "Lower it, or add a site."
            )


def service_entries(given: Any) -> list[Any]:
    """Return a list of levels, from one of them, from several, or from a dictionary."""
    if isinstance(given, Mapping):
        return list(given.items())
    if given is None or isinstance(given, str | Real):
        return [] if given is None else [given]
    entries = list(given)
    return [entries] if entries and all(isinstance(each, Real) for each in entries) else entries


def service_levels_of(entries: list[Any]) -> ServiceLevels:
    shares: dict[float, float] = {}
    for limit, share in map(_level, entries):
        shares[limit] = max(share, shares.get(limit, 0.0))
    return ServiceLevels(tuple(sorted(shares.items())))


def _level(entry: Any) -> tuple[float, float]:
    try:
        limit, share = entry.split(":") if isinstance(entry, str) else entry
        if isinstance(share, str) and share.strip().endswith("%"):
            share = float(share.strip()[:-1]) / 100
        if 0 <= float(limit) <= LARGEST_VALUE and 0 < float(share) <= 1:
            return float(limit), float(share)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"service is {entry!r}: give a distance, and a share above 0 and at most 1, such as 3:0.7 "
        "for 70% of the demand within 3."
    )
