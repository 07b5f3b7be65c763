"""What the two rules on loads share, and facts about loads that algorithms use."""

import numpy as np

from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.core import Core
from mccp.problem.rules.base import MOST_REPORTED, Violation
from mccp.problem.wording import listed, span

_MOST_COVERING_SITES = 1000


def has_one_type_each(demand: Floats) -> bool:
    """Whether no client has demand of two types, so that the types' limits are independent."""
    return bool(((demand > 0).sum(axis=1) <= 1).all())


def typical_demand(instance: Core) -> Floats:
    """Per type: the mean over the clients that have it, or 1 if none has."""
    total, count = instance.demand.sum(axis=0), (instance.demand > 0).sum(axis=0)
    return np.where(count, total / np.maximum(count, 1), 1.0)


def _has_whole_loads(instance: Core) -> Flags:
    return np.asarray((instance.demand == np.floor(instance.demand)).all(axis=0))


def usable_capacity(instance: Core) -> Floats:
    """Sites x types: the most load, rounded down where every load is whole."""
    if instance.split:  # shares would fill the tolerance
        return np.minimum(instance.capacity, instance.demand.sum(axis=0))
    return np.where(_has_whole_loads(instance), np.floor(instance.loads.most), instance.loads.most)


def needed_load(instance: Core) -> Floats:
    """Sites x types: the least load, rounded up where every load is whole."""
    if instance.split:
        return instance.min_load
    return np.where(_has_whole_loads(instance), np.ceil(instance.loads.least), instance.loads.least)


def needed_capacity(instance: Core) -> Floats:
    """Per type: the demand that every solution serves."""
    spared = instance.unserved.most if instance.may_leave_out else 0.0
    return np.maximum(0, instance.demand.sum(axis=0) - spared)


def load_violation(
    instance: Core, rule: str, load: Floats, excess: Floats, is_minimum: bool
) -> Violation | None:
    """`excess` is sites x types, and positive where a load is beyond its limit."""
    if not (is_broken := excess > 0).any():
        return None
    limits, given = instance.loads, instance.loads.given
    limit, own = (
        (limits.minimum, given.minimum) if is_minimum else (limits.capacity, given.capacity)
    )
    fault, noun = ("short", "minimum") if is_minimum else ("overloaded", "capacity")
    sentences = []
    for j, k in np.argwhere(is_broken)[:MOST_REPORTED]:
        in_type = f" in type {instance.type_names[k]}" if instance.n_types > 1 else ""
        called = noun if limit[j, k] == own[j, k] else "limit of the balance"
        sentences.append(
            f"{instance.centre_name(j)} is {fault} by {abs(load[j, k] - limit[j, k]):.10g}"
            f"{in_type}: load {load[j, k]:.10g}, {called} {limit[j, k]:.10g}"
        )
    size = float((excess.clip(0) / typical_demand(instance)).sum())
    return Violation(rule, sentences, size, sites=np.flatnonzero(is_broken.any(axis=1)))


def limits_in_words(instance: Core, limits: Floats) -> str:
    return listed(span(limits[:, k]) + instance.of_type(k) for k in range(instance.n_types))


def fits(instance: Core, clients: Ints, sites: Ints) -> Flags:
    """Whether each client alone fits into each site, or with shares any part of it does."""
    result = np.ones(np.broadcast_shapes(np.shape(clients), np.shape(sites)), dtype=bool)
    for demand, room in zip(instance.demand.T, instance.loads.most.T, strict=True):
        if instance.split:
            result &= (demand[clients] == 0) | (room[sites] > 0)
        else:
            result &= demand[clients] <= room[sites]
    return result


def best_case(instance: Core, amounts: np.ndarray, largest: bool) -> np.ndarray:
    """Running totals over the usable sites: the required first, then the most favourable."""
    sites = instance.usable_sites
    order = np.lexsort((-amounts[sites] if largest else amounts[sites], ~instance.required[sites]))
    return np.cumsum(amounts[sites[order]])


def capacity_to_cover(instance: Core) -> tuple[Floats, float] | None:
    """Each site's capacity and the demand, in the scarcest type, where a count says too little.

    That is where the cheapest number opens, among a moderate number of unlike sites.
    """
    sites, needed = instance.usable_sites, needed_capacity(instance)
    if not instance.count.by_cost or not 0 < len(sites) <= _MOST_COVERING_SITES or not needed.any():
        return None
    room = usable_capacity(instance)
    k = int((needed / room[sites].sum(axis=0).clip(1e-300)).argmax())
    return (room[:, k], float(needed[k]) * (1 - 1e-12)) if np.ptp(room[sites, k]) else None
