"""Branch on the plants. With few of them, their rents are most of the relaxation's gap."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from mccp.bounds.networks.ascent import Ascent
from mccp.bounds.networks.prices import NetworkCosts, survey
from mccp.problem.arrays import Flags
from mccp.problem.instance import Instance
from mccp.problem.quantities import SHARE_TOLERANCE
from mccp.problem.rules.loads import needed_capacity
from mccp.problem.transformations import with_plants_settled
from mccp.runtime.budget import Budget

_MOST_PLANTS = 24  # with more, a tree of this size gains little
_MOST_LEAVES, _MOST_MULTIPLIERS = 48, 2_500_000  # the certificate holds those of every leaf
_NODE_LEVELS, _LAST_LEVELS = (2, 4), (4, 7)  # where an ascent begins, and where it ends
_SETTLED = 0.03  # a plant's openness is within this of 0 or 1
_STORED_DIGITS = 6


def is_worth_branching(instance: Instance) -> bool:
    return 1 < len(instance.plants) <= _MOST_PLANTS and bool(instance.plants.opening_cost.any())


@dataclass(eq=False)
class Node:
    must_open: Flags
    must_close: Flags
    costs: NetworkCosts | None  # None if the other plants cannot supply the demand
    plant: int = -1
    children: tuple["Node", ...] = ()  # with that plant open, and with it closed
    is_final: bool = False

    @property
    def bound(self) -> float:
        return np.inf if self.costs is None else self.costs.bound

    def leaves(self) -> list["Node"]:
        return [leaf for child in self.children for leaf in child.leaves()] or [self]

    def stored(self) -> dict[str, Any]:
        if self.children:
            opened, closed = (child.stored() for child in self.children)
            return {"plant": self.plant, "open": opened, "closed": closed}
        if self.costs is None:
            return {}
        parts = self.costs.network.stored(self.costs.prices)
        return parts | {"multipliers": self.costs.multipliers.tolist()}


class PlantTree:
    def __init__(self, ascent: Ascent, costs: NetworkCosts) -> None:
        self._ascent, self._instance = ascent, ascent.network.instance
        none = np.zeros(len(self._instance.plants), bool)
        self.root = Node(none, none, costs)
        self._most_leaves = min(_MOST_LEAVES, _MOST_MULTIPLIERS // self._instance.n_clients)

    @property
    def lowest(self) -> Node:
        return min(self.root.leaves(), key=attrgetter("bound"))

    def advance(self, budget: Budget) -> Node | None:
        """Work on the lowest leaf, and return it if it has just become final."""
        node = self.lowest
        assert node.costs is not None and not node.is_final
        openness = node.costs.plant_openness
        doubt = np.minimum(openness, 1 - openness) * ~(node.must_open | node.must_close)
        if doubt.max() <= _SETTLED or len(self.root.leaves()) >= self._most_leaves:
            node.costs = self._raised(
                node.costs, node.must_open, node.must_close, _LAST_LEVELS, budget
            )
            node.is_final = True
            return node
        node.plant = int(np.argmax(doubt * (self._instance.plants.opening_cost + 1e-300)))
        is_it = np.arange(len(doubt)) == node.plant
        cases = (node.must_open | is_it, node.must_close), (node.must_open, node.must_close | is_it)
        node.children = tuple(
            Node(opened, closed, self._raised(node.costs, opened, closed, _NODE_LEVELS, budget))
            for opened, closed in cases
        )
        node.costs = None  # only the leaves' prices are needed
        return None

    def _raised(
        self, earlier: NetworkCosts, must_open: Flags, must_close: Flags, levels: tuple[int, int],
        budget: Budget,
    ) -> NetworkCosts | None:  # fmt: skip
        instance = with_plants_settled(self._instance, must_open, must_close)
        held = instance.plants.usable_supply(instance).sum(axis=0)
        if (held < needed_capacity(instance) * (1 - 10 * SHARE_TOLERANCE)).any():
            return None
        ascent = self._ascent.resumed(instance, earlier.prices, levels[0])
        *_, last = ascent.rounds(budget, levels[1])
        rounded = last.prices._replace(clients=_short(last.multipliers))
        own = survey(ascent.network, rounded, last.openness, last.plant_openness)
        if own.bound >= earlier.bound:
            return own
        return survey(ascent.network, earlier.prices, last.openness, last.plant_openness)


def _short(values: np.ndarray) -> np.ndarray:
    """Round them, which makes the certificate a third as large."""
    usual = float(np.abs(values).mean()) or 1.0
    return values.round(_STORED_DIGITS - int(np.ceil(np.log10(usual))))
