"""No centre serves more than its capacity, in any type."""

from collections.abc import Iterator

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats
from mccp.problem.core import Core
from mccp.problem.rules.base import Rule, Usage, Violation
from mccp.problem.rules.centres import most_by_clients
from mccp.problem.rules.loads import (
    best_case,
    fits,
    limits_in_words,
    load_violation,
    needed_capacity,
    usable_capacity,
)
from mccp.problem.rules.rows import Rows, Variables, limit_on_loads
from mccp.problem.wording import listed, remedies


class Capacity(Rule):
    name = "capacity"
    is_in_model = True

    def in_words(self, instance: Core) -> str:
        if not np.isfinite(given := instance.loads.given.capacity).any():
            return ""
        return f"A centre's capacity is {limits_in_words(instance, given)}."

    def loosening(self, instance: Core) -> str:
        return "a larger capacity" if np.isfinite(instance.loads.given.capacity).any() else ""

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        excess = usage.load - instance.loads.most
        return load_violation(instance, self.name, usage.load, excess, is_minimum=False)

    def usable_arcs(
        self, instance: Core, client: Array, site: Array, distance: Floats
    ) -> Flags | bool:
        all_fit = (instance.demand.max(axis=0) <= instance.loads.most.min(axis=0)).all()
        return bool(all_fit) or fits(instance, client, site)

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        # Whole demands need no tolerance, and solvers find stronger cuts without it.
        yield limit_on_loads("within_capacity", instance, model, usable_capacity(instance))

    def shortages(self, instance: Core) -> Iterator[str]:
        if instance.may_leave_out:
            return
        if instance.split:
            yield from _short_types(instance)
            return
        yield from _oversized_clients(instance)
        yield from _short_types(instance)
        yield from _bulky_clients(instance)

    def other_causes(self, instance: Core) -> Iterator[str]:
        return _too_few_hosts(instance)

    def most_centres(self, instance: Core) -> int:
        return int(_can_open(instance).sum())


def fewest_by_capacity(instance: Core) -> int:
    """The p below which the totals do not fit."""
    best_first = -np.sort(-instance.loads.most[instance.usable_sites], axis=0)
    short = np.cumsum(best_first, axis=0) < needed_capacity(instance)
    count = max(1 + int(short.sum(axis=0).max()), int(instance.required.sum()))
    return max(1, min(count, len(best_first), most_by_clients(instance)))


def _oversized_clients(instance: Core) -> Iterator[str]:
    room = np.unique(instance.loads.most[instance.usable_sites], axis=0)
    placed = np.zeros(instance.n_clients, dtype=bool)
    for site_room in room[np.argsort(-room.sum(axis=1))]:
        waiting = np.flatnonzero(~placed)
        if not waiting.size:
            return
        placed[waiting] = (instance.demand[waiting] <= site_room).all(axis=1)
    if (homeless := np.flatnonzero(~placed)).size:
        i = homeless[0]
        lack = np.maximum(0, instance.demand[i] - instance.capacity[instance.usable_sites])
        nearest = int(lack.sum(axis=1).argmin())
        k, j = int(lack[nearest].argmax()), instance.usable_sites[nearest]
        others = listed(instance.client_id(other) for other in homeless[1:])
        yield (
            f"client {instance.client_id(i)} fits nowhere: its demand{instance.of_type(k)} is "
            f"{instance.demand[i, k]:.10g}, and the best-suited centre holds "
            f"{instance.capacity[j, k]:.10g}. Raise a capacity by {lack[nearest, k]:.10g}, or "
            f"split the client.{f' These fit nowhere either: {others}.' if others else ''}"
        )


def _short_types(instance: Core) -> Iterator[str]:
    for k, needed in enumerate(instance.demand.sum(axis=0)):
        held = best_case(instance, instance.loads.most[:, k], largest=True)
        if held[instance.p - 1] < needed * (1 - 1e-13):
            have = best_case(instance, instance.capacity[:, k], largest=True)[instance.p - 1]
            enough = int(np.searchsorted(held, needed)) + 1
            more = (
                f", or p to {enough}" if enough <= min(len(held), most_by_clients(instance)) else ""
            )
            yield (
                f"the total demand{instance.of_type(k)} is {needed:.10g}, but {instance.p} "
                f"centres hold at most {have:.10g}: short by {needed - have:.10g}. Raise each "
                f"capacity by at least {(needed - have) / instance.p:.10g}{more}."
            )


def _bulky_clients(instance: Core) -> Iterator[str]:
    for k, room in enumerate(instance.loads.most[instance.usable_sites].max(axis=0)):
        sizes = -np.sort(-instance.demand[:, k])
        for each in (1, 2, 3):  # of the each * p + 1 largest clients, each + 1 share a centre
            count = each * instance.p + 1
            if count <= len(sizes) and (shared := sizes[count - each - 1 : count].sum()) > room:
                yield (
                    f"of the {count} largest clients{instance.of_type(k)}, {each + 1} must share "
                    f"one of {instance.p} centres, and they need at least {shared:.10g}. Raise the "
                    "capacity to that, or raise p."
                )


def _can_open(instance: Core) -> Flags:
    """False for a site that is forbidden, or must serve someone and cannot hold anyone."""
    if instance.split:
        return ~instance.forbidden
    smallest = instance.demand if instance.medians_serve_themselves else instance.demand.min(axis=0)
    hosts = (smallest <= instance.loads.most).all(axis=1)
    if instance.medians_serve_themselves:
        rows = np.arange(instance.n_clients)
        hosts &= np.isfinite(instance.costs(rows, rows))
    return np.asarray((hosts & ~instance.forbidden) | instance.sites.may_stay_empty)


def _too_few_hosts(instance: Core) -> Iterator[str]:
    can_open = _can_open(instance)
    whom = "itself" if instance.medians_serve_themselves else "any client"
    if (stuck := np.flatnonzero(instance.required & ~can_open)).size:
        names = listed(map(instance.site_id, stuck))
        yield f"the required site {names} cannot serve {whom}. Raise its capacity, or free it."
    if instance.p > can_open.sum():
        names = listed(map(instance.site_id, np.flatnonzero(~can_open & ~instance.forbidden)))
        yield (
            f"p is {instance.p}, but only {can_open.sum()} sites can open, as {names} cannot "
            f"serve {whom}. {remedies(int(can_open.sum()), 'raise their capacity')}"
        )
