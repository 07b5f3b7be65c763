"""The prices of the open centres add up to at most the budget. A price is no part of the cost."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.errors import InputError
from mccp.problem.rules.base import TOLERANCE, FreeArcs, LinearRows, LinearRule, Usage
from mccp.problem.rules.loads import best_case, needed_capacity
from mccp.problem.rules.opening import per_centre
from mccp.problem.wording import counted, listed, number, of_type, remedies

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


def most_spent(instance: Instance) -> float:
    return np.inf if instance.budget is None else instance.budget * (1 + TOLERANCE)


class SiteBudget(LinearRule):
    name = "budget"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        budget, values, notes = given["budget"], given["price"], instance.notes
        if budget is not None and values is None and given["opening_cost"] is None:
            raise InputError("budget needs prices: give --column price=NAME, or opening costs.")
        if budget is None and values is not None:
            notes += ("The prices are not used, as there is no budget.",)
        price = instance.opening_cost if values is None else per_centre(instance, values, "price")
        return {"budget": budget, "price": price, "notes": notes}

    def applies(self, instance: Instance) -> bool:
        return instance.budget is not None

    def in_words(self, instance: Instance) -> str:
        return f"The prices of the open centres add up to at most {number(instance.budget)}."

    def loosening(self, instance: Instance) -> str:
        return "a larger budget"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        if (spent := float(instance.price[usage.is_open].sum())) > most_spent(instance):
            yield (
                f"the centres are over the budget by {spent - (instance.budget or 0):.10g}: their "
                f"prices add up to {spent:.10g}, and the budget is {instance.budget:.10g}"
            )

    def breach(self, instance: Instance, usage: Usage) -> float:
        spent = float(instance.price[usage.is_open].sum())
        return (1 - most_spent(instance) / spent) * instance.n_clients

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        return instance.budget, instance.price

    def linear_rows(self, instance: Instance, arcs: FreeArcs) -> LinearRows:
        from scipy import sparse

        price, most = np.zeros((1, instance.n_sites)), most_spent(instance)
        price[0, arcs.sites] = instance.price[arcs.sites]
        most = most if (price % 1).any() else float(np.floor(most))
        return LinearRows.of_sites(sparse.csr_array(price), most).only(np.array([price.any()]))

    def shortages(self, instance: Instance) -> Iterator[str]:
        over = f"past the budget of {instance.budget:.10g}. Raise it to at least that."
        if (spent := instance.price[instance.required].sum()) > most_spent(instance):
            names = listed(map(instance.site_id, np.flatnonzero(instance.required)))
            yield f"the required sites {names} have a price of {spent:.10g}, {over}"
        for k, needed in enumerate(needed_capacity(instance) * (1 - 1e-12)):
            if (least := _price_of_room(instance, k, needed)) > most_spent(instance):
                yield (
                    f"room for a demand{of_type(instance, k)} of {needed:.10g} has a price of at "
                    f"least {least:.8g}, {over}"
                )

    def other_causes(self, instance: Instance) -> Iterator[str]:
        if len(instance.usable_sites) >= instance.p > self.most_centres(instance):
            least = best_case(instance, instance.price, largest=False)[instance.p - 1]
            yield (
                f"the price of {counted(instance.p, 'centre')} is at least {least:.10g}, past the "
                f"budget of {instance.budget:.10g}. "
                + remedies(self.most_centres(instance), "raise the budget to that")
            )

    def most_centres(self, instance: Instance) -> int:
        return int((best_case(instance, instance.price, False) <= most_spent(instance)).sum())


def _price_of_room(instance: Instance, k: int, needed: float) -> float:
    """The least price of enough capacity in one type, if parts of sites could be bought."""
    sites = instance.usable_sites[instance.most_load[instance.usable_sites, k] > 0]
    room, price = instance.most_load[sites, k], instance.price[sites]
    order = np.argsort(price / room)
    bought = np.clip(needed - (np.cumsum(room[order]) - room[order]), 0, room[order])
    return float(price[order] @ (bought / room[order])) * (1 - 1e-12)
