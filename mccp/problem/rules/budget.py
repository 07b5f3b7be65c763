"""The prices of the open centres add up to at most the budget. A price is no part of the cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem.arrays import Floats
from mccp.problem.core import Core
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention_column
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.parts.sites import per_centre
from mccp.problem.rules.base import SideRule, Usage, Violation
from mccp.problem.rules.loads import best_case, needed_capacity
from mccp.problem.rules.rows import (
    Rows,
    Variables,
    limit_on_sites,
)
from mccp.problem.wording import counted, listed, number, remedies


@dataclass(frozen=True, eq=False)
class SiteBudget(SideRule):
    name, slot = "budget", "site_budget"
    is_in_model = is_on_sites = True

    amount: float | None
    price: Floats  # per site

    @property
    def most_spent(self) -> float:
        return np.inf if self.amount is None else self.amount * (1 + TOLERANCE)

    def dropped(self) -> Self:
        return replace(self, amount=None)

    def applies(self, instance: Core) -> bool:
        return self.amount is not None

    def in_words(self, instance: Core) -> str:
        return f"The prices of the open centres add up to at most {number(self.amount)}."

    def loosening(self, instance: Core) -> str:
        return "a larger budget"

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        if (spent := float(self.price[usage.is_open].sum())) <= self.most_spent:
            return None
        sentence = (
            f"the centres are over the budget by {spent - (self.amount or 0):.10g}: their "
            f"prices add up to {spent:.10g}, and the budget is {self.amount:.10g}"
        )
        return Violation(self.name, [sentence], (1 - self.most_spent / spent) * instance.n_clients)

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return self.amount, self.price

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        from scipy import sparse

        price = np.zeros((1, instance.n_sites))
        price[0, model.sites] = self.price[model.sites]
        if price.any():
            most = self.most_spent if (price % 1).any() else float(np.floor(self.most_spent))
            yield limit_on_sites("keep_budget", sparse.csr_array(price), most)

    def shortages(self, instance: Core) -> Iterator[str]:
        over = f"past the budget of {self.amount:.10g}. Raise it to at least that."
        if (spent := self.price[instance.required].sum()) > self.most_spent:
            names = listed(map(instance.site_id, np.flatnonzero(instance.required)))
            yield f"the required sites {names} have a price of {spent:.10g}, {over}"
        for k, needed in enumerate(needed_capacity(instance) * (1 - 1e-12)):
            if (least := _price_of_room(instance, self.price, k, needed)) > self.most_spent:
                yield (
                    f"room for a demand{instance.of_type(k)} of {needed:.10g} has a price of at "
                    f"least {least:.8g}, {over}"
                )

    def other_causes(self, instance: Core) -> Iterator[str]:
        if len(instance.usable_sites) >= instance.p > self.most_centres(instance):
            least = best_case(instance, self.price, largest=False)[instance.p - 1]
            yield (
                f"the price of {counted(instance.p, 'centre')} is at least {least:.10g}, past the "
                f"budget of {self.amount:.10g}. "
                + remedies(self.most_centres(instance), "raise the budget to that")
            )

    def most_centres(self, instance: Core) -> int:
        return int((best_case(instance, self.price, False) <= self.most_spent).sum())


def budget_of(
    core: Core, amount: float | None, price: ArrayLike | None, has_opening_costs: bool,
    notes: list[str],
) -> SiteBudget:  # fmt: skip
    if price is None:
        if amount is not None and not has_opening_costs:
            raise InputError(
                f"budget needs prices: give {mention_column('price')}, or opening costs."
            )
        return SiteBudget(amount, core.opening_cost)
    if amount is None:
        notes.append("The prices are not used, as there is no budget.")
    return SiteBudget(amount, per_centre(core.centres, core.n_sites, price, "price"))


def _price_of_room(instance: Core, prices: Floats, k: int, needed: float) -> float:
    """The least price of enough capacity in one type, if parts of sites could be bought."""
    sites = instance.usable_sites[instance.loads.most[instance.usable_sites, k] > 0]
    room, price = instance.loads.most[sites, k], prices[sites]
    order = np.argsort(price / room)
    bought = np.clip(needed - (np.cumsum(room[order]) - room[order]), 0, room[order])
    return float(price[order] @ (bought / room[order])) * (1 - 1e-12)
