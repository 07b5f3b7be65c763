"""The rules on sites in the Lagrangian bound: a multiplier on each raises the opening costs.

A rule is the budget, or a set of sites of which every two clash, so that at most one is open.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mccp.bounds.lagrangian import Lagrangian
from mccp.bounds.reduced_costs import ReducedCosts, reduced_costs
from mccp.bounds.relaxation import ROUNDING, Relaxation
from mccp.bounds.volume import ascend
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.site_rules import clashing
from mccp.runtime.budget import Budget

_ROUNDS, _STEPS, _PATIENCE = 6, 400, 10  # each round adds sets, and ascends
_OPEN, _BROKEN = 0.03, 1.02  # of a site that seeds a set; and of a set that is worth a multiplier
_BUDGET_PACE = 100  # choices of sites differ in price by a tenth of one site, and steps are square
_FIRST_SHARE = 0.3  # of the gap, which the first price on the budget puts down to its excess
_MOST_SEEDS = 400
_MEMORY = 0.97  # of the openness, from step to step

# Takes each bound with the clients' multipliers and what `site_certificate` reads.
Report = Callable[[float, Floats, dict[str, Any]], object]


def _paid(prices: Floats, most: Floats) -> float:
    return float(prices @ most) * (1 + ROUNDING)


class SitePrices:
    def __init__(self, instance: Instance, plain: Lagrangian) -> None:
        self._instance, self.openness = instance, plain.primal.openness.copy()
        self._own = Lagrangian(Relaxation(plain.relaxation.instance), plain.multipliers)
        self._multipliers, self._sets = np.append(plain.multipliers, 0.0), list[Ints]()
        self._unit, self.bound = float(instance.price.mean()) or 1.0, plain.bound

    def ascend(self, objective: float, enough: float, budget: Budget, report: Report) -> None:
        instance, n = self._instance, self._instance.n_clients
        excess = float(instance.price @ self.openness) - instance.site_budget.most_spent
        if excess > 0 and not self._multipliers[n]:  # at 0 the ascent often stalls in a kink
            rate = _FIRST_SHARE * (objective - self.bound) / max(excess, self._unit)
            self._multipliers[n] = max(0.0, rate * self._unit)
        for left in range(_ROUNDS, 0, -1):
            is_over = instance.price @ self.openness > instance.site_budget.most_spent
            is_priced = is_over or self._multipliers[n:].any()
            if budget.expired() or self.bound >= enough or not (self._add_sets() or is_priced):
                return
            share = (
                budget.limited_to(_STEPS)
                if budget.iterations
                else budget.share(2 / (left + 1), enough=_STEPS)
            )
            value, multipliers = self._round(objective, enough, share)
            if value > -np.inf:
                self._multipliers = multipliers
            if self.bound < value < np.inf:
                self.bound = value
                report(value, multipliers[:n].copy(), self._stored())

    def reduced_costs(self, cutoff: float) -> ReducedCosts:
        """At the best multipliers. They hold for the solutions that keep the rules on sites."""
        own, (rows, most), n = self._own, self._rows(), self._instance.n_clients
        prices = np.pad(self._multipliers[n:], (0, n + len(most) - len(self._multipliers)))
        opening, paid = self._instance.opening_cost + rows.T @ prices, _paid(prices, most)
        own.bound = own.value_at(self._multipliers[:n], opening, Budget())[0]
        costs = reduced_costs(own, cutoff + paid)
        bound, with_site = costs.bound - paid, costs.with_site - paid
        return replace(costs, bound=bound, with_site=with_site, openness=self.openness.copy())

    def _rows(self) -> tuple[sparse.csr_array, Floats]:
        """The budget and the sets, over all sites, and their limits."""
        instance = self._instance
        has_budget, count = instance.budget is not None, len(self._sets)
        members = np.concatenate([np.empty(0, np.int64), *self._sets])
        entries = np.ones(len(members)), members, np.cumsum([0, *map(len, self._sets)])
        prices = sparse.csr_array(instance.price[None] * has_budget / self._unit)
        rows = sparse.vstack([prices, sparse.csr_array(entries, (count, instance.n_sites))]).tocsr()
        most = np.append(
            instance.site_budget.most_spent / self._unit if has_budget else 0.0, np.ones(count)
        )
        return rows, most

    def _round(self, objective: float, enough: float, budget: Budget) -> tuple[float, Floats]:
        instance, own, n = self._instance, self._own, self._instance.n_clients
        rows, most = self._rows()
        by_site, relaxation = rows.T.tocsr(), own.relaxation

        def oracle(trial: Floats) -> tuple[float, Floats]:
            opening = instance.opening_cost + by_site @ trial[n:]
            value, slope, is_open = own.value_at(trial[:n], opening, budget)
            self.openness += (1 - _MEMORY) * (is_open - self.openness)
            return value - _paid(trial[n:], most), np.append(slope, rows @ is_open - most)

        start = np.pad(self._multipliers.clip(0), (0, n + len(most) - len(self._multipliers)))
        # A site's value is a sum over its clients, so its price must move that much faster.
        scale = np.append(relaxation.scale, np.full(len(most), n / instance.p))
        scale[n] *= _BUDGET_PACE
        ceiling = np.append(np.broadcast_to(own.cap, n), np.full(len(most), np.inf))
        return ascend(oracle, start, ceiling, objective, enough, budget, _PATIENCE, scale)

    def _add_sets(self) -> bool:
        """Grow a set from each site that is partly open. True if any is too open, and new."""
        instance, usable, openness = self._instance, self._instance.usable_sites, self.openness
        known, count = {each.tobytes() for each in self._sets}, len(self._sets)
        seeds = usable[np.argsort(-openness[usable], kind="stable")[:_MOST_SEEDS]]
        for seed in seeds[openness[seeds] > _OPEN]:
            joiners = usable[clashing(instance, np.array(seed), usable)]
            if openness[joiners].sum() + openness[seed] < _BROKEN:
                continue
            members, joiners = [seed], joiners[np.argsort(-openness[joiners], kind="stable")]
            while len(joiners):
                members.append(joiners[0])
                joiners = joiners[clashing(instance, joiners[0], joiners)]
            found = np.sort(members)
            if openness[found].sum() > _BROKEN and found.tobytes() not in known:
                known.add(found.tobytes())
                self._sets.append(found)
        return len(self._sets) > count

    def _stored(self) -> dict[str, Any]:
        on_budget, *on_sets = self._multipliers[self._instance.n_clients :].tolist()
        pairs = zip(on_sets, self._sets, strict=True)
        sets = [{"price": price, "sites": sites.tolist()} for price, sites in pairs if price]
        return {"budget": on_budget / self._unit, "sets": sets}
