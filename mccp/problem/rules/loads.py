"""What the two rules on loads share, and facts about loads that algorithms use."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem.arrays import Flags, Floats, Ints, checked, frozen
from mccp.problem.errors import InputError
from mccp.problem.rules.base import MOST_REPORTED
from mccp.problem.wording import centre_name, listed, of_type, span

if TYPE_CHECKING:
    from mccp.problem.instance import Instance

_MOST_COVERING_SITES = 1000


def has_one_type_each(demand: Floats) -> bool:
    """Whether no client has demand of two types, so that the types' limits are independent."""
    return bool(((demand > 0).sum(axis=1) <= 1).all())


def typical_demand(instance: Instance) -> Floats:
    """Per type: the mean over the clients that have it, or 1 if none has."""
    total, count = instance.demand.sum(axis=0), (instance.demand > 0).sum(axis=0)
    return np.where(count, total / np.maximum(count, 1), 1.0)


def in_clients(instance: Instance, excess: Floats) -> float:
    """The positive entries of a table of sites x types, as a number of typical clients."""
    return float((excess.clip(0) / typical_demand(instance)).sum())


def _has_whole_demands(instance: Instance) -> Flags:
    return np.asarray((instance.demand == np.floor(instance.demand)).all(axis=0))


def usable_capacity(instance: Instance) -> Floats:
    """Sites x types: the most load, rounded down where every demand is whole."""
    return np.where(_has_whole_demands(instance), np.floor(instance.most_load), instance.most_load)


def needed_load(instance: Instance) -> Floats:
    """Sites x types: the least load, rounded up where every demand is whole."""
    return np.where(_has_whole_demands(instance), np.ceil(instance.least_load), instance.least_load)


def needed_capacity(instance: Instance) -> Floats:
    """Per type: the demand that every solution serves."""
    spared = instance.most_unserved if instance.may_leave_out else 0.0
    return np.maximum(0, instance.demand.sum(axis=0) - spared)


def per_site(instance: Instance, values: ArrayLike, what: str, p: int | None) -> Floats:
    """Sites x types, from one value, a value per site or per type, or the whole table.

    CCCP has a row per cluster in place of sites. Rows past p are no more favourable than any.
    """
    gaps = what == "capacity"
    array, shape = checked(values, what, gaps=gaps), (instance.n_sites, instance.n_types)
    if array.ndim == 1 and instance.n_types == 1:
        array = array[:, None]
    if instance.problem == "cccp" and array.ndim == 2 and p == len(array) < shape[0]:
        worst = array.min(axis=0) if gaps else array.max(axis=0)
        array = np.vstack([array, np.tile(worst, (shape[0] - len(array), 1))])
    elif (
        instance.problem == "cccp"
        and array.ndim == 2
        and len(array) != p
        and (array != array[:1]).any()
    ):
        raise InputError(
            f"{what} has {len(array)} unlike values, and p is {p or 'not given'}: cccp needs the "
            f"same {what} for every cluster, or one for each of p clusters."
        )
    try:
        full = np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{what} has shape {np.shape(values)}, for {shape[0]} sites and {shape[1]} types."
        ) from None
    return frozen(full)


def load_faults(
    instance: Instance, load: Floats, broken: Flags, limit: Floats, word: str, name: str
) -> Iterator[str]:
    for j, k in np.argwhere(broken)[:MOST_REPORTED]:
        in_type = f" in type {instance.type_names[k]}" if instance.n_types > 1 else ""
        is_own = limit[j, k] == own_limit(instance, name)[j, k]
        called = name.replace("min_load", "minimum") if is_own else "limit of the balance"
        yield (
            f"{centre_name(instance, j)} is {word} by {abs(load[j, k] - limit[j, k]):.10g}"
            f"{in_type}: load {load[j, k]:.10g}, {called} {limit[j, k]:.10g}"
        )


def own_limit(instance: Instance, name: str) -> Floats:
    """The "capacity" or the "min_load" as it was given, before a balance narrowed it."""
    return np.asarray((instance.own_limits or vars(instance))[name])


def limits_in_words(instance: Instance, limits: Floats) -> str:
    return listed(span(limits[:, k]) + of_type(instance, k) for k in range(instance.n_types))


def fits(instance: Instance, clients: Ints, sites: Ints) -> Flags:
    """Whether each client alone fits into each site; the index arrays broadcast."""
    result = np.ones(np.broadcast_shapes(np.shape(clients), np.shape(sites)), dtype=bool)
    for demand, room in zip(instance.demand.T, instance.most_load.T, strict=True):
        result &= demand[clients] <= room[sites]
    return result


def best_case(instance: Instance, amounts: np.ndarray, largest: bool) -> np.ndarray:
    """Running totals over the usable sites: the required first, then the most favourable."""
    sites = instance.usable_sites
    order = np.lexsort((-amounts[sites] if largest else amounts[sites], ~instance.required[sites]))
    return np.cumsum(amounts[sites[order]])


def capacity_to_cover(instance: Instance) -> tuple[Floats, float] | None:
    """Each site's capacity and the demand, in the scarcest type, where a count says too little.

    That is where the cheapest number opens, among a moderate number of unlike sites.
    """
    sites, needed = instance.usable_sites, needed_capacity(instance)
    if not instance.p_by_cost or not 0 < len(sites) <= _MOST_COVERING_SITES or not needed.any():
        return None
    room = usable_capacity(instance)
    k = int((needed / room[sites].sum(axis=0).clip(1e-300)).argmax())
    return (room[:, k], float(needed[k]) * (1 - 1e-12)) if np.ptp(room[sites, k]) else None
