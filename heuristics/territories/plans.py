"""Connected plans: their worth, and how two of them are crossed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mccp.heuristics.territories.connectivity import measure
from mccp.heuristics.territories.state import UnitGraph, Zones
from mccp.problem.arrays import Floats, Ints
from mccp.problem.metric import FORBIDDEN_SHARE
from mccp.problem.rules.unserved import UNSERVED

_NOISE = 1e-11  # a smaller gain is rounding


@dataclass(eq=False)
class Plan:
    label: Ints
    cost: Floats  # per zone
    excess: Floats
    total: float  # with a price on the excess that outweighs any cost
    feasible: bool
    line: int = 0  # plans that descend from one start have the same
    trials: int = 0  # that have started from its line and its sites

    @staticmethod
    def of(graph: UnitGraph, zones: Zones) -> Plan:
        cost, excess = measure(graph, zones)
        dear = graph.metric.forbidden_cost
        total = float(cost.sum() + dear * (excess.sum() + (excess > 0).sum() / len(excess)))
        feasible = not excess.any() and total < FORBIDDEN_SHARE * dear
        return Plan(zones.label.copy(), cost.copy(), excess, total, feasible)

    @cached_property
    def sites(self) -> Ints:
        return np.flatnonzero(np.bincount(self.label, minlength=len(self.cost))[:-1])

    @cached_property
    def own_cost(self) -> float:
        return float(self.cost.sum())

    @cached_property
    def all_excess(self) -> float:
        return float(self.excess.sum())

    @property
    def assignment(self) -> Ints:
        return np.where(self.label == len(self.cost) - 1, UNSERVED, self.label)

    def beats(self, other: Plan) -> bool:
        return self.total < other.total * (1 - _NOISE)


def crossed(graph: UnitGraph, zones: Zones, base: Plan, other: Plan, any_count: bool) -> Plan:
    """Partition crossover (Whitley, Hains and Howe 2009): `base`, with the better parts of `other`.

    Zones that trade units form a group. Each group covers the same units in both plans, and so
    can be taken on its own.
    """
    moved, count = np.flatnonzero(base.label != other.label), len(base.cost)
    if not len(moved):
        return base
    old, new = base.label[moved], other.label[moved]
    links = [divmod(link, count) for link in set((old * count + new).tolist())]
    group = _groups(links)
    zone, number = np.array(list(group)), np.array(list(group.values()))
    if not any_count:  # groups that open or close a site must go together
        gained = np.isin(zone, other.sites).astype(int) - np.isin(zone, base.sites)
        number = np.where(np.bincount(number, gained)[number] != 0, count, number)
    change = other.cost[zone] - base.cost[zone]
    change += graph.metric.forbidden_cost * (other.excess[zone] - base.excess[zone])
    taken = np.zeros(count, bool)
    taken[zone] = np.bincount(number, change)[number] < -_NOISE * base.total
    if taken[old].all() or not taken[old].any():
        return other if taken.any() else base
    zones.label[:] = np.where(taken[base.label], other.label, base.label)
    return Plan.of(graph, zones)


def _groups(links: list[tuple[int, int]]) -> dict[int, int]:
    """The connected components, by union-find: there are too few links for a sparse matrix."""
    leader = {zone: zone for link in links for zone in link}

    def find(zone: int) -> int:
        while leader[zone] != zone:
            leader[zone] = leader[leader[zone]]
            zone = leader[zone]
        return zone

    for a, b in links:
        leader[find(a)] = find(b)
    return {zone: find(zone) for zone in leader}
