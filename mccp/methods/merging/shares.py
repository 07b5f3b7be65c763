"""The best assignment to given sites if clients could be split, and the prices that lead to it.

Prices on the loads settle nearly every client, so the linear program needs only those in doubt.
"""

import numpy as np

from mccp.methods.merging.balancing import balancing_prices, blur_of
from mccp.methods.merging.model import Choice, MergedModel
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.transport import Transport
from mccp.problem.arrays import Flags, Floats, Ints, sum_by
from mccp.problem.rules.loads import needed_load, usable_capacity
from mccp.problem.rules.unserved import left_out_costs
from mccp.runtime.budget import Budget

_CANDIDATES = 6  # for each client: the sites that are cheapest with the prices
_PRICED_ARCS = 80  # per site, beyond each client's best
_BORDER_SHARE = 0.2  # of a site's arcs, at least, for each of its borders
_MOST_PRICINGS, _MOST_BALANCINGS, _WIDENING = 12, 3, 3
_SMOOTH_SIZE = 250  # clients per site, from which steps on the prices beat a larger program
_BULKY = 12  # mean demands: about a quarter of what the clients on a site's border hold
_SPLIT = 1e-6  # a smaller share is rounding
_BLOCK = 2_000_000  # pairs that are costed at a time


class Shares:
    """Tables are clients x candidates. A site is a place in `sites`; one more is "unserved"."""

    is_used: Flags  # the candidates that hold a share
    rounded: Ints  # each client's site with its largest share

    def __init__(self, run: Run, sites: Ints) -> None:
        self._run, self.sites, instance = run, sites, run.instance
        self._least = np.vstack([needed_load(instance)[sites], np.zeros(instance.n_types)])
        spared = np.minimum(instance.demand.sum(axis=0), instance.unserved.most)
        self._most = np.vstack([usable_capacity(instance)[sites], spared])
        self._is_bulky = (instance.demand > _BULKY * instance.demand.mean(axis=0)).any(axis=1)
        self._is_smooth = instance.n_clients > _SMOOTH_SIZE * len(sites)
        self._noise: Floats | float = 0.0  # it breaks ties, as between two sites at one place
        self._unrounded: tuple[Ints, Flags, Ints, Floats, float] | None = None
        self.cost = np.inf

    def solve(self, model: MergedModel, choice: Choice, budget: Budget) -> bool:
        """First on the groups, and then on the clients. False if they do not fit, or time ends."""
        shares = choice.shares[:, self.sites].toarray()
        shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
        cost = np.column_stack([model.costs(self.sites), model.left_out_costs])
        cost[model.is_whole[:, None] & (shares < 0.5)] = np.inf
        group, site = np.nonzero(np.isfinite(cost))
        merged = Transport(group, site, cost[group, site], model.demand, self._least, self._most)
        if (answer := self._solved(merged, budget)) is None:
            return False
        self._given: Ints = np.where(model.is_whole, shares.argmax(axis=1), -1)[model.group]
        if self._run.instance.centres.are_medians:
            self._given[self.sites] = np.arange(len(self.sites))
        self.prices: Floats = answer[1]
        self._list_candidates()
        if self._is_smooth:
            self._price_many(budget)
        else:
            self._price_few((shares > _SPLIT)[model.group[:, None], self.site], budget)
        if self.cost == np.inf and self._unrounded:
            self._given, self.is_used, self.rounded, self.prices, self.cost = self._unrounded
        return self.cost < np.inf

    @property
    def is_split(self) -> Flags:
        return np.asarray(self.is_used.sum(axis=1) > 1)

    def closest(self, per_site: int) -> Flags:
        """Each client's best candidate with the prices, and those that come closest to being so."""
        demand, prices, stays = self._run.instance.demand, self.prices, self._given[:, None] >= 0
        priced = self.costs - self._noise + np.einsum("ik,ijk->ij", demand, prices[self.site])
        best = np.where(self.site == self._given[:, None], -np.inf, priced).argmin(axis=1)
        closest: Flags = np.arange(priced.shape[1]) == best[:, None]
        with np.errstate(invalid="ignore"):
            regret = priced - priced[closest][:, None]
        # Between a regret for each client and one for each unit: small clients mend small breaches.
        regret /= np.sqrt(np.maximum(demand.sum(axis=1, keepdims=True), 1e-300))
        regret[closest | stays | ~np.isfinite(regret)] = np.inf
        count = min(per_site * len(prices), regret.size - 1)
        lowest = np.argpartition(regret.ravel(), count)[:count]
        closest.ravel()[lowest[np.isfinite(regret.ravel()[lowest])]] = True
        if self._is_smooth:  # one long border must not take all the arcs
            client = np.flatnonzero(np.isfinite(regret).any(axis=1))
            place = regret[client].argmin(axis=1)
            border = self.site[client, best[client]] * len(prices) + self.site[client, place]
            order = np.lexsort((regret[client, place], border))
            rank = np.arange(len(order)) - np.searchsorted(border[order], border[order])
            chosen = order[rank < per_site * _BORDER_SHARE]
            closest[client[chosen], place[chosen]] = True
        return closest

    def _list_candidates(self) -> None:
        instance, prices, sites, costs = self._run.instance, self.prices, [], []
        count, left_out = min(_CANDIDATES, len(prices)), left_out_costs(instance)
        n = instance.n_clients
        for rows in np.array_split(np.arange(n), 1 + n * len(prices) // _BLOCK):
            cost = instance.costs(rows[:, None], self.sites[None])
            cost = np.column_stack([cost, left_out[rows]])
            priced = cost + instance.demand[rows] @ prices.T
            priced[self._given[rows, None] == np.arange(len(prices))] = -np.inf
            sites.append(np.argpartition(priced, count - 1, axis=1)[:, :count])
            costs.append(np.take_along_axis(cost, sites[-1], 1))
        self.site: Ints = np.vstack(sites)
        self.costs: Floats = np.vstack(costs)

    def _price_few(self, listed: Flags, budget: Budget) -> None:
        """From the groups' own sites, add the arcs that the prices ask for."""
        for _ in range(_MOST_PRICINGS):
            listed = listed | self.closest(_PRICED_ARCS)
            if not self._price(listed, budget):
                return
            if not ((self.closest(0) & ~listed).any() or self._round_bulky()):
                return

    def _price_many(self, budget: Budget) -> None:
        """Steps on the prices come first, so that the program needs only the closest arcs."""
        demand, limits = self._run.instance.demand, (self._least, self._most)
        if np.isinf(self.costs.min(axis=1)).any():
            return
        # With this noise, a client's best site is drawn as the soft minimum would share it.
        blur = blur_of(self.costs, demand, len(self.prices))
        self._noise = blur[:, None] * self._run.rng.gumbel(size=self.costs.shape)
        for _ in range(_MOST_BALANCINGS):
            cost = np.where(self._is_allowed(), self.costs, np.inf)
            prices = balancing_prices(self.site, cost, demand, *limits, self.prices)
            for arcs in (_PRICED_ARCS * _WIDENING**k for k in range(_MOST_BALANCINGS)):
                self.prices = prices
                if not self._price(self.closest(arcs) | self._is_bulky[:, None], budget):
                    return
                if self.cost < np.inf:
                    break
            if not self._round_bulky():
                return

    def _is_allowed(self) -> Flags:
        given = self._given[:, None]
        return np.asarray((self.site == given) | ((given < 0) & np.isfinite(self.costs)))

    def _round_bulky(self) -> bool:
        """Settle the split clients that no border could make up for. True if there are any."""
        is_due = self._is_bulky & self.is_split
        if self.cost == np.inf or not is_due.any():
            return False
        self._unrounded = self._given, self.is_used, self.rounded, self.prices, self.cost
        self._given, self.cost = np.where(is_due, self.rounded, self._given), np.inf
        return True

    def _price(self, listed: Flags, budget: Budget) -> bool:
        """The program over these arcs. Its cost is infinite if a load is out of its limits."""
        demand, listed = self._run.instance.demand, listed & self._is_allowed()
        is_settled = listed.sum(axis=1) == 1
        settled = listed & is_settled[:, None]
        taken = sum_by(self.site[settled], demand[is_settled], len(self.prices))
        client, place = np.nonzero(listed & ~settled)
        arcs = client, self.site[client, place], (self.costs - self._noise)[client, place]
        transport = Transport(*arcs, demand, self._least - taken, self._most - taken)
        if not listed.any(axis=1).all() or (answer := self._solved(transport, budget)) is None:
            return False
        shares, (values, self.prices) = settled.astype(float), answer
        shares[client, place] = values[: len(client)]
        self.is_used = shares > _SPLIT
        self.rounded = self.site[np.arange(len(shares)), shares.argmax(axis=1)]
        opening = self._run.instance.opening_cost[self.sites].sum()
        fits = values[len(client) :].sum() <= _SPLIT * demand.mean()
        self.cost = self.costs[self.is_used] @ shares[self.is_used] + opening if fits else np.inf
        return True

    def _solved(self, transport: Transport, budget: Budget) -> tuple[Floats, Floats] | None:
        """The values and the prices. Only HiGHS gives those, whichever solver the run has."""
        answers = list[Floats]()
        outcome = self._run.solve(transport.program(), Options(), budget, answers.append)
        if not answers or outcome.duals is None:
            return None
        return answers[-1], transport.prices(outcome.duals)
