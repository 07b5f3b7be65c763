"""Recompute the root bound of CCCP from a result's multipliers and the floors of its clusters."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mccp.problem.arrays import Floats
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.rules.loads import needed_capacity, needed_load, usable_capacity
from mccp.runtime.budget import Budget
from mccp.verify.boxes import Floor
from mccp.verify.multipliers import earned_by_leaving_out

_ROUNDING = 1e-13


class BrokenCertificate(Exception):
    pass


def bound_from_floors(
    instance: Instance, multipliers: Floats, floors: Any, slack: float, budget: Budget
) -> float | None:
    """The sum of the multipliers, plus the floor of each cluster. None if the time ends first.

    `floors` gives, for a cluster's number, a value that its cost less its clients' multipliers is
    not below. One serves all the clusters with the same limits and prices of moves. Together they
    may be too high by `slack`.
    """
    (fewest, most), clients = p_range(instance), np.arange(instance.n_clients)
    numbers = np.arange(instance.p if is_fleet(instance) else instance.n_clients)
    low, high = needed_load(instance)[numbers], usable_capacity(instance)[numbers]
    room = high.sum(axis=0) if is_fleet(instance) else most * high[0]
    # What the other clusters cannot hold, this one must.
    least = np.maximum(low, needed_capacity(instance) * (1 - 1e-12) - (room * (1 + 1e-12) - high))
    is_new = ~np.isin(numbers, instance.current[instance.today.move_price > 0])
    values = np.full(len(numbers), -math.inf)
    for j, floor in _entries(floors, len(numbers)):
        profit = multipliers - np.where(
            instance.current[clients] == j, 0, instance.today.move_price
        )
        value = floor - slack / most
        holds = Floor(instance, profit, least[j], high[j], value - instance.opening_cost[0]).holds(
            budget
        )
        if holds is None:
            return None
        if not holds:
            raise BrokenCertificate(f"a cluster's value is below the stored floor of {floor:.10g}")
        # A cluster of today spares some clients their price, so its floor holds for a new one too.
        alike = (
            (low == low[j]).all(axis=1) & (high == high[j]).all(axis=1) & (is_new | (numbers == j))
        )
        values[alike] = np.maximum(values[alike], value)
    values = np.sort(values)[:most]
    chosen = values[(np.arange(len(values)) < fewest) | (values < 0)]
    terms = np.concatenate([multipliers, chosen, [-earned_by_leaving_out(instance, multipliers)]])
    return max(0.0, float(terms.sum() - _ROUNDING * np.abs(terms).sum()))


def _entries(floors: Any, count: int) -> list[tuple[int, float]]:
    if not isinstance(floors, Mapping) or not all(
        str(number).isdecimal() and int(number) < count and isinstance(floor, int | float)
        and math.isfinite(floor)
        for number, floor in floors.items()
    ):  # fmt: skip
        raise BrokenCertificate(
            "cluster_floors must give a value for some of the clusters' numbers"
        )
    return [(int(number), float(floor)) for number, floor in floors.items()]
