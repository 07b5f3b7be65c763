"""The clients' demands and weights, and what clients, sites and types of demand are called."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem import limits
from mccp.problem.arrays import Floats, Ints, checked, frozen
from mccp.problem.errors import InputError
from mccp.problem.parts.base import Part

_LONGEST_UNIT = 20


@dataclass(frozen=True, eq=False)
class Clients(Part):
    """`demand` and `weight` include the two factors, which are kept for the reports."""

    slot = "clients"

    demand: Floats  # clients x types
    weight: Floats
    scale_demand: float = 1.0
    distance_cost: float | None = None
    cost_unit: str | None = None
    may_split: bool = False
    kept_mass: Floats | None = None  # once the weights are dropped, means must stay where they are

    @cached_property
    def mass(self) -> Floats:
        """The weights as shares of the largest, for means. Equal ones are exactly 1, even zeros."""
        if self.kept_mass is not None:
            return self.kept_mass
        largest = self.weight.max()
        return frozen(self.weight / largest if largest > 0 else np.ones(len(self.weight)))

    def of_rows(self, rows: Ints) -> "Clients":
        kept = None if self.kept_mass is None else self.kept_mass[rows]
        return replace(self, demand=self.demand[rows], weight=self.weight[rows], kept_mass=kept)


def clients_of(
    count: int, demand: ArrayLike | None, weight: ArrayLike | None, may_split: bool
) -> Clients:
    """A client that may be split pays for each unit of its demand, unless it has a weight."""
    amounts = checked(1 if demand is None else demand, "demand")
    if amounts.ndim == 0:
        amounts = np.full(count, amounts)
    if amounts.ndim > 2 or len(amounts) != count or not amounts.size:
        raise InputError(f"demand has shape {amounts.shape}, for {count} clients.")
    limits.TYPES.enforce(amounts.size // count, "demand")
    amounts = amounts.reshape(count, -1)
    usual = amounts.sum(axis=1) if may_split else np.ones(count)
    weights = usual if weight is None else checked(weight, "weight")
    if weights.shape != (count,):
        raise InputError(f"weight has shape {weights.shape}; expected ({count},).")
    return Clients(amounts, weights, may_split=may_split)


def scaled(
    clients: Clients, has_weights: bool, growth: float | None, rate: float | None, unit: str | None
) -> Clients:
    """Apply a factor on every demand, and a price for each unit of distance."""
    for name, factor in ("scale_demand", growth), ("distance_cost", rate):
        if factor == 0:
            raise InputError(f"{name} is 0: it must be above 0.")
    if not (unit is None or (isinstance(unit, str) and 0 < len(unit.strip()) <= _LONGEST_UNIT)):
        raise InputError(f"cost_unit is {unit!r}: give a short name, such as EUR.")
    demand, weight, growth = clients.demand, clients.weight, growth or 1.0
    if growth != 1:
        demand = checked(demand * growth, "the scaled demand")
        weight = weight * growth if has_weights else weight
    weight = checked(weight * (rate or 1.0), "the scaled weight")
    return Clients(demand, weight, growth, rate, unit and unit.strip(), clients.may_split)


@dataclass(frozen=True, eq=False)
class Names(Part):
    """A row without a name goes by its number, from 1."""

    slot = "names"

    clients: tuple[str, ...]
    sites: tuple[str, ...]  # with free centres: what a file calls today's clusters
    types: tuple[str, ...]
    further_site: str = ""  # before the number of a cluster that today's plan does not have

    def of_client(self, row: SupportsIndex) -> str:
        return self.clients[row] if self.clients else str(int(row) + 1)

    def of_site(self, row: SupportsIndex) -> str:
        beyond = int(row) - len(self.sites)
        return self.sites[row] if beyond < 0 else f"{self.further_site}{beyond + 1}"


def distinct_names(values: Sequence[object] | None, count: int, what: str) -> tuple[str, ...]:
    if values is None:
        return ()
    names = tuple(map(str, values))
    if len(names) != count:
        raise InputError(f"{what} has {len(names)} entries; expected {count}.")
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InputError(f"{what} holds '{name}' twice.")
        seen.add(name)
    return names
