"""One echelon of the smoothed dual: sites that take clients, or plants that take lanes."""

import numpy as np

from mccp.bounds.nearby import Lists
from mccp.bounds.relaxation import Knapsacks, charge
from mccp.bounds.smoothed.dual import value_listed
from mccp.bounds.smoothed.opening import SoftOpening
from mccp.problem.arrays import Floats
from mccp.runtime.compiled import kernel, natural


@kernel
def _charged(lists: Lists, demand: Floats, near: Floats, rates: Floats, bonus: Floats) -> Floats:
    """The listed costs, with a rate for each site and type, less a bonus for each level."""
    cost = lists.cost.copy()
    for k in range(len(lists.site)):
        for at in range(natural(lists.start[k]), natural(lists.start[k + 1])):
            i = natural(lists.client[at])
            for kind in range(demand.shape[1]):
                cost[at] += rates[k, kind] * demand[i, kind]
            for level in range(len(bonus)):
                cost[at] -= bonus[level] * near[at, level]
    return cost


@kernel
def _usage(
    knapsacks: Knapsacks, lists: Lists, near: Floats, multipliers: Floats, sharpness: Floats,
    price: Floats, openness: Floats,
) -> tuple[Floats, Floats, Floats]:  # fmt: skip
    """How often each client is served, each site's loads, and each client's demand from nearby."""
    served, reached = np.zeros(len(multipliers)), np.zeros((len(multipliers), near.shape[1]))
    load = np.zeros(price.shape)
    for k in range(len(lists.site)):
        if openness[k] == 0:
            continue
        prices = price[k]
        for at in range(natural(lists.start[k]), natural(lists.start[k + 1])):
            i = natural(lists.client[at])
            share = (multipliers[i] - lists.cost[at] - charge(knapsacks, prices, i)) * sharpness[i]
            if share > 0:
                share = openness[k] * min(1.0, share)
                served[i] += share
                for kind in range(len(prices)):
                    load[k, kind] += share * knapsacks.demand[i, kind]
                for level in range(near.shape[1]):
                    reached[i, level] += share * near[at, level]
    return served, load, reached


class Echelon:
    """Its knapsacks' own prices are found inside each evaluation, from their last values."""

    def __init__(self, knapsacks: Knapsacks, opening: SoftOpening, count: int) -> None:
        self.knapsacks, self.opening = knapsacks, opening
        self.price = np.zeros((count, knapsacks.demand.shape[1]))

    def use(self, lists: Lists, near: Floats) -> None:
        """`near` has what each listed pair adds to each service level."""
        self._listed = self._lists = lists
        self._near = near

    def set_rates(self, rates: Floats, bonus: Floats) -> None:
        cost = _charged(self._listed, self.knapsacks.demand, self._near, rates, bonus)
        self._lists = self._listed._replace(cost=cost)

    def evaluate(
        self, multipliers: Floats, sharpness: Floats, temperature: float, extra_cost: Floats
    ) -> tuple[float, Floats, Floats, Floats]:
        """Return what the open ones earn, and then their `_usage`."""
        knapsacks, lists, opening = self.knapsacks, self._lists, self.opening
        wanted = opening.wanted(temperature) + extra_cost
        value = value_listed(knapsacks, lists, multipliers, sharpness, self.price, wanted)
        earned = opening.choose(value - extra_cost, temperature)
        used = _usage(
            knapsacks, lists, self._near, multipliers, sharpness, self.price, opening.openness
        )
        return earned, *used

    def sharp_prices(self, multipliers: Floats, sharpness: Floats) -> Floats:
        """Return the best prices of all knapsacks, also of those that stay closed."""
        price, every = self.price.copy(), np.full(len(self.price), -np.inf)
        value_listed(self.knapsacks, self._lists, multipliers, sharpness, price, every)
        return price
