"""Proofs that an instance has no solution, in the user's ids and units, with a remedy."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from mccp.problem.arrays import Flags, Ints
from mccp.problem.instance import TOLERANCE, Instance


def plain_impossibility(instance: Instance) -> str | None:
    """The first cause that counting alone can show, or None."""
    checks = _count_faults, _oversized_clients, _short_types, _unmet_minimum, _bulky_clients
    return _first_cause(instance, *checks, _too_few_hosts)


def too_little_room(instance: Instance) -> str | None:
    """Only the causes that also hold with fewer centres."""
    if instance.p > len(instance.usable_sites):
        return None
    return _first_cause(instance, _oversized_clients, _short_types, _bulky_clients)


def most_centres(instance: Instance) -> int:
    """A p above which `plain_impossibility` always finds a cause."""
    most = min(int(_can_open(instance).sum()), _most_by_clients(instance))
    for least, total in zip(instance.least_load.T, instance.demand.sum(axis=0), strict=True):
        most = min(most, int((_best_case(instance, least, largest=False) <= total).sum()))
    return most


def _first_cause(instance: Instance, *checks: Callable[[Instance], Iterator[str]]) -> str | None:
    return next((cause for check in checks for cause in check(instance)), None)


def listed(names: Iterable[str], most: int = 5) -> str:
    shown = list(names)
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def of_type(instance: Instance, k: int) -> str:
    return f" of type {instance.type_names[k]}" if instance.n_types > 1 else ""


def fits(instance: Instance, clients: Ints, sites: Ints) -> Flags:
    """Whether each client alone fits into each site; the index arrays broadcast."""
    result = np.ones(np.broadcast_shapes(np.shape(clients), np.shape(sites)), dtype=bool)
    for demand, room in zip(instance.demand.T, instance.most_load.T, strict=True):
        result &= demand[clients] <= room[sites]
    return result


def _most_by_clients(instance: Instance) -> int:
    return instance.n_clients + int(instance.may_stay_empty.sum())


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
            f"serve {whom}. Lower p, or raise their capacity."
        )


def _count_faults(instance: Instance) -> Iterator[str]:
    p, usable, required = instance.p, len(instance.usable_sites), int(instance.required.sum())
    if p > (most := _most_by_clients(instance)):
        n = instance.n_clients
        yield f"p is {p}, but {n} clients can use at most {most} centres. Lower p to {most}."
    if p > usable:
        yield f"p is {p}, but only {usable} sites may open. Lower p, or allow {p - usable} more."
    if p < required:
        yield f"p is {p}, but {required} sites are required. Raise p to {required}."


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


def _best_case(instance: Instance, amounts: np.ndarray, largest: bool) -> np.ndarray:
    """Running totals over the usable sites: the required first, then the most favourable."""
    sites = instance.usable_sites
    order = np.lexsort((-amounts[sites] if largest else amounts[sites], ~instance.required[sites]))
    return np.cumsum(amounts[sites[order]])


def _short_types(instance: Instance) -> Iterator[str]:
    for k, needed in enumerate(instance.demand.sum(axis=0)):
        held = _best_case(instance, instance.most_load[:, k], largest=True)
        if held[instance.p - 1] < needed * (1 - 1e-13):
            have = _best_case(instance, instance.capacity[:, k], largest=True)[instance.p - 1]
            enough = int(np.searchsorted(held, needed)) + 1
            more = (
                f", or p to {enough}"
                if enough <= min(len(held), _most_by_clients(instance))
                else ""
            )
            yield (
                f"the total demand{of_type(instance, k)} is {needed:.10g}, but {instance.p} "
                "centres "
                f"hold at most {have:.10g}: short by {needed - have:.10g}. Raise each capacity by "
                f"at least {(needed - have) / instance.p:.10g}{more}."
            )


def _unmet_minimum(instance: Instance) -> Iterator[str]:
    for k, total in enumerate(instance.demand.sum(axis=0)):
        if _best_case(instance, instance.least_load[:, k], largest=False)[instance.p - 1] > total:
            wanted = _best_case(instance, instance.min_load[:, k], largest=False)[instance.p - 1]
            yield (
                f"the minimum loads{of_type(instance, k)} of {instance.p} centres add up to "
                f"{wanted:.10g}, but the total demand is only {total:.10g}. Lower p, or each "
                f"minimum by at least {(wanted - total) / instance.p:.10g}."
            )
    clash = (instance.least_load > instance.capacity * (1 + TOLERANCE)).any(
        axis=1
    ) & ~instance.forbidden
    if (clash & instance.required).any() or len(instance.usable_sites) - clash.sum() < instance.p:
        sites = listed(instance.site_id(j) for j in np.flatnonzero(clash))
        yield f"the minimum load is above the capacity at {sites}. Lower the minimum."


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
