"""The kinds of cluster that an instance has. Clusters of one kind are interchangeable."""

from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Floats, Ints
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.rules.loads import needed_capacity, needed_load, usable_capacity


class Kind(NamedTuple):
    numbers: Ints  # that its clusters may have in an assignment, each at most once
    least: Floats
    most: Floats
    move_price: Floats  # of each client that joins it; infinite if that is pinned elsewhere


def kinds_of(instance: Instance) -> list[Kind]:
    """One for each pair of limits in a fleet, and for each of today's clusters if moves count."""
    clients, fleet, highest = (
        np.arange(instance.n_clients),
        is_fleet(instance),
        p_range(instance)[1],
    )
    numbers = np.arange(instance.p if fleet else instance.n_clients)
    least, most = needed_load(instance)[numbers], usable_capacity(instance)[numbers]
    is_todays = np.isin(numbers, instance.current) & instance.today.has_prices
    traits = np.column_stack([np.where(is_todays, numbers, -1), least, most])
    _, firsts, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    # What the other clusters cannot hold, this one must.
    room = most.sum(axis=0) if fleet else highest * most[0]
    spill = needed_capacity(instance) * (1 - 1e-12) - (room * (1 + 1e-12) - most)
    return [
        Kind(
            numbers[kind.ravel() == k], np.maximum(least[j], spill[j]), most[j],
            instance.today.moving_costs(clients, np.array(j)),
        )
        for k, j in enumerate(firsts)
    ]  # fmt: skip
