"""No centre serves more than its capacity, in any type."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, frozen
from mccp.problem.rules.base import TOLERANCE, ArrayRows, ModelRows, Rule, Usage
from mccp.problem.rules.centres import most_by_clients
from mccp.problem.rules.loads import (
    best_case,
    fits,
    in_clients,
    limits_in_words,
    load_faults,
    needed_capacity,
    own_limit,
    per_site,
    usable_capacity,
)
from mccp.problem.wording import listed, of_type, remedies

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


class Capacity(Rule):
    name = "capacity"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        values = np.inf if given["capacity"] is None else given["capacity"]
        capacity = per_site(instance, values, "capacity", given["p"])
        most_load = np.minimum(capacity, instance.demand.sum(axis=0)) * (1 + TOLERANCE)
        return {"capacity": capacity, "most_load": frozen(most_load)}

    def in_words(self, instance: Instance) -> str:
        own = own_limit(instance, "capacity")
        return f"A centre's capacity is {limits_in_words(instance, own)}." * bool(
            np.isfinite(own).any()
        )

    def loosening(self, instance: Instance) -> str:
        return "a larger capacity" * bool(np.isfinite(own_limit(instance, "capacity")).any())

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        over = usage.load > instance.most_load
        return load_faults(instance, usage.load, over, instance.capacity, "overloaded", "capacity")

    def breach(self, instance: Instance, usage: Usage) -> float:
        return in_clients(instance, usage.load - instance.most_load)

    def usable_arcs(
        self, instance: Instance, client: Array, site: Array, distance: Floats
    ) -> Flags | bool:
        all_fit = (instance.demand.max(axis=0) <= instance.most_load.min(axis=0)).all()
        return bool(all_fit) or fits(instance, client, site)

    def add_rows(self, instance: Instance, rows: ModelRows) -> None:
        # Whole demands need no tolerance, and solvers find stronger cuts without it.
        model, room = rows.model, usable_capacity(instance) - rows.taken

        def within_capacity(j: int, k: int) -> Any:
            return rows.load(j, k) <= float(room[j, k]) * model.open[j]

        rows.add("within_capacity", within_capacity, model.sites, model.types)

    def add_arrays(self, instance: Instance, rows: ArrayRows) -> None:
        rows.limit_loads(usable_capacity(instance) - rows.taken)

    def shortages(self, instance: Instance) -> Iterator[str]:
        if instance.may_leave_out:
            return
        yield from _oversized_clients(instance)
        yield from _short_types(instance)
        yield from _bulky_clients(instance)

    def other_causes(self, instance: Instance) -> Iterator[str]:
        return _too_few_hosts(instance)

    def most_centres(self, instance: Instance) -> int:
        return int(_can_open(instance).sum())


def fewest_by_capacity(instance: Instance) -> int:
    """The p below which the totals do not fit."""
    best_first = -np.sort(-instance.most_load[instance.usable_sites], axis=0)
    short = np.cumsum(best_first, axis=0) < needed_capacity(instance)
    count = max(1 + int(short.sum(axis=0).max()), int(instance.required.sum()))
    return max(1, min(count, len(best_first), most_by_clients(instance)))


def _oversized_clients(instance: Instance) -> Iterator[str]:
    room = np.unique(instance.most_load[instance.usable_sites], axis=0)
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
            f"client {instance.client_id(i)} fits nowhere: its demand{of_type(instance, k)} is "
            f"{instance.demand[i, k]:.10g}, and the best-suited centre holds "
            f"{instance.capacity[j, k]:.10g}. Raise a capacity by {lack[nearest, k]:.10g}, or "
            f"split the client.{f' These fit nowhere either: {others}.' if others else ''}"
        )


def _short_types(instance: Instance) -> Iterator[str]:
    for k, needed in enumerate(instance.demand.sum(axis=0)):
        held = best_case(instance, instance.most_load[:, k], largest=True)
        if held[instance.p - 1] < needed * (1 - 1e-13):
            have = best_case(instance, instance.capacity[:, k], largest=True)[instance.p - 1]
            enough = int(np.searchsorted(held, needed)) + 1
            more = (
                f", or p to {enough}" if enough <= min(len(held), most_by_clients(instance)) else ""
            )
            yield (
                f"the total demand{of_type(instance, k)} is {needed:.10g}, but {instance.p} "
                "centres "
                f"hold at most {have:.10g}: short by {needed - have:.10g}. Raise each capacity by "
                f"at least {(needed - have) / instance.p:.10g}{more}."
            )


def _bulky_clients(instance: Instance) -> Iterator[str]:
    for k, room in enumerate(instance.most_load[instance.usable_sites].max(axis=0)):
        sizes = -np.sort(-instance.demand[:, k])
        for each in (1, 2, 3):  # of the each * p + 1 largest clients, each + 1 share a centre
            count = each * instance.p + 1
            if count <= len(sizes) and (shared := sizes[count - each - 1 : count].sum()) > room:
                yield (
                    f"of the {count} largest clients{of_type(instance, k)}, {each + 1} must share "
                    f"one of {instance.p} centres, and they need at least {shared:.10g}. Raise the "
                    "capacity to that, or raise p."
                )


def _can_open(instance: Instance) -> Flags:
    """False for a site that is forbidden, or must serve someone and cannot hold anyone."""
    smallest = instance.demand if instance.problem == "cpmp" else instance.demand.min(axis=0)
    hosts = (smallest <= instance.most_load).all(axis=1)
    if instance.problem == "cpmp":
        rows = np.arange(instance.n_clients)
        hosts &= np.isfinite(instance.costs(rows, rows))
    return np.asarray((hosts & ~instance.forbidden) | instance.may_stay_empty)


def _too_few_hosts(instance: Instance) -> Iterator[str]:
    can_open = _can_open(instance)
    whom = "itself" if instance.problem == "cpmp" else "any client"
    if (stuck := np.flatnonzero(instance.required & ~can_open)).size:
        names = listed(map(instance.site_id, stuck))
        yield f"the required site {names} cannot serve {whom}. Raise its capacity, or free it."
    if instance.p > can_open.sum():
        names = listed(map(instance.site_id, np.flatnonzero(~can_open & ~instance.forbidden)))
        yield (
            f"p is {instance.p}, but only {can_open.sum()} sites can open, as {names} cannot "
            f"serve {whom}. {remedies(int(can_open.sum()), 'raise their capacity')}"
        )
