"""Assign the real clients to the sites that were chosen on merged ones.

Prices on the loads settle nearly every client. A linear program finds the prices, over the clients
that are in doubt, and annealing or a small MILP then decides those on the borders.
"""

import numpy as np

from mccp.heuristics.assignment.exchanges import assign_by_exchanges
from mccp.heuristics.layouts.layout import Layout
from mccp.heuristics.layouts.repair import nearest_layout
from mccp.methods import engines
from mccp.methods.feasibility import find_feasible
from mccp.methods.merging.model import Choice, MergedModel
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.supervisor import solve_program
from mccp.models.transport import Transport
from mccp.models.worker import AssignmentJob
from mccp.problem.arrays import Flags, Floats, Ints, frozen, sum_by
from mccp.problem.instance import altered
from mccp.problem.rules.loads import needed_load, usable_capacity
from mccp.problem.rules.unserved import left_out_costs
from mccp.reductions.around import arcs_around
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

_CANDIDATES = 6  # for each client: the sites that are cheapest with the prices
# Arcs beyond each client's best, per site: in the linear program, and in the first MILP.
_PRICED_ARCS, _DECIDED_ARCS = 80, 12
_MOST_PRICINGS, _WIDENING = 8, 3
_SPLIT = 1e-6  # a smaller share is rounding
_NODES, _GAP = 200, 1e-5  # the last digits of a proof would take most of the time
# For annealing: the range of arcs per site, and the most pairs of a client and a site.
_EXCHANGED_ARCS, _MOST_PAIRS = (30, 60), 2_000_000
_FIRST_SWEEPS, _MOST_SWEEPS = 700, 3000  # more of them gain less than a new try does
_VISITS_PER_MODEL, _MODEL_SECONDS = 6, 0.2  # the seconds are per visit so far
_PATIENCE = 0.8  # the share of its hope that an assignment keeps after a visit
_MODEL_SHARE = 0.7  # of the time that is left, so that a wider model or a repair can follow


class Assignment:
    """Of the real clients to one choice of sites. The last column of a table is "unserved"."""

    def __init__(self, run: Run, model: MergedModel, choice: Choice) -> None:
        self._run, self.sites, instance = run, choice.sites, run.instance
        self._rows = np.arange(instance.n_clients)
        self._least = np.vstack([needed_load(instance)[self.sites], np.zeros(instance.n_types)])
        spared = np.minimum(instance.demand.sum(axis=0), instance.most_unserved)
        self._most = np.vstack([usable_capacity(instance)[self.sites], spared])
        self._model, self._choice = model, choice
        self.cost = np.inf  # with the border clients still split
        self._decided, self._visits = _DECIDED_ARCS, 0

    def price(self, budget: Budget) -> bool:
        """Solve the linear program on the groups, and then on the clients. False without time."""
        instance, model, prices = self._run.instance, self._model, None
        shares = self._choice.shares[:, self.sites].toarray()
        shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
        cost = np.column_stack([model.costs(self.sites), model.left_out_costs])
        cost[model.is_whole[:, None] & (shares < 0.5)] = np.inf
        group, site = np.nonzero(np.isfinite(cost))
        merged = Transport(group, site, cost[group, site], model.demand, self._least, self._most)
        if (answer := self._solved(merged, budget)) is None:
            return False
        prices, self._given = (
            answer[1],
            np.where(model.is_whole, shares.argmax(axis=1), -1)[model.group],
        )
        if instance.problem == "cpmp":
            self._given[self.sites] = np.arange(len(self.sites))
        self._list_candidates(prices)
        is_used = (shares > _SPLIT)[model.group[:, None], self._site]
        in_doubt = is_used & ((shares > _SPLIT).sum(axis=1) > 1)[model.group, None]
        in_doubt |= self._closest(prices, _PRICED_ARCS, may_move=self._given < 0)
        for _ in range(_MOST_PRICINGS):
            if (prices := self._price_clients(prices, in_doubt, budget)) is None:
                return False
            if not (wanted := self._closest(prices, 0, self._given < 0) & ~self._listed).any():
                break
            in_doubt = self._listed | wanted | self._closest(prices, _PRICED_ARCS, self._given < 0)
        self._prices = prices
        return True

    def _list_candidates(self, prices: Floats) -> None:
        instance, sites, costs = self._run.instance, [], []
        count, left_out = min(_CANDIDATES, len(prices)), left_out_costs(instance)
        for rows in np.array_split(self._rows, 1 + len(self._rows) * len(prices) // 2_000_000):
            cost = np.column_stack(
                [instance.costs(rows[:, None], self.sites[None]), left_out[rows]]
            )
            priced = cost + instance.demand[rows] @ prices.T
            priced[self._given[rows, None] == np.arange(len(prices))] = -np.inf
            sites.append(np.argpartition(priced, count - 1, axis=1)[:, :count])
            costs.append(np.take_along_axis(cost, sites[-1], 1))
        self._site, self._cost = np.vstack(sites), np.vstack(costs)

    def _closest(self, prices: Floats, per_site: int, may_move: Flags) -> Flags:
        """Each client's best candidate with the prices, and those that come closest to being so."""
        demand = self._run.instance.demand
        priced = self._cost + np.einsum("ik,ijk->ij", demand, prices[self._site])
        is_given = self._site == self._given[:, None]
        best = np.where(is_given & ~may_move[:, None], -np.inf, priced).argmin(axis=1)
        is_best = np.arange(priced.shape[1]) == best[:, None]
        with np.errstate(invalid="ignore"):
            regret = priced - priced[is_best][:, None]
        # Between a regret for each client and one for each unit: small clients mend small breaches.
        regret /= np.sqrt(np.maximum(demand.sum(axis=1, keepdims=True), 1e-300))
        regret[is_best | ~may_move[:, None] | ~np.isfinite(regret)] = np.inf
        count, closest = min(per_site * len(prices), regret.size - 1), is_best.copy()
        lowest = np.argpartition(regret.ravel(), count)[:count]
        closest.ravel()[lowest[np.isfinite(regret.ravel()[lowest])]] = True
        return closest

    def _price_clients(self, prices: Floats, in_doubt: Flags, budget: Budget) -> Floats | None:
        demand, is_free = self._run.instance.demand, self._given < 0
        listed = (in_doubt & is_free[:, None] & np.isfinite(self._cost)) | self._closest(
            prices, 0, is_free
        )
        is_settled = listed.sum(axis=1) == 1
        settled = listed & is_settled[:, None]
        taken = sum_by(self._site[settled], demand[is_settled], len(prices))
        client, place = np.nonzero(listed & ~settled)
        arcs = client, self._site[client, place], self._cost[client, place]
        transport = Transport(*arcs, demand, self._least - taken, self._most - taken)
        if (answer := self._solved(transport, budget)) is None:
            return None
        self._listed, self._shares = listed, settled.astype(float)
        self._shares[client, place] = answer[0][: len(client)]
        opening = self._run.instance.opening_cost[self.sites].sum()
        self.cost = float(self._cost[self._shares > 0] @ self._shares[self._shares > 0] + opening)
        return answer[1]

    def _solved(self, transport: Transport, budget: Budget) -> tuple[Floats, Floats] | None:
        """The values and the prices. Only HiGHS gives those, whichever solver the run has."""
        answers = list[Floats]()
        outcome = solve_program(transport.program(), Options(), budget, answers.append)
        self._run.warn(outcome.fault)
        if not answers or outcome.duals is None:
            return None
        return answers[-1], transport.prices(outcome.duals)

    def improve(self, budget: Budget) -> None:
        """Offer the run plans: by annealing, and by a solver where that fails and now and then."""
        found, self._visits = self._exchange(budget), self._visits + 1
        if self.cost < self._run.cutoff() and not (found and self._visits % _VISITS_PER_MODEL):
            self._decide(budget.share(1.0, _MODEL_SECONDS * self._visits) if found else budget)

    def promise(self) -> float:
        """Lower is better: its cost with split clients, and more for each visit in vain."""
        return self.cost + (self._run.objective - self.cost) * (1 - _PATIENCE**self._visits)

    def _exchange(self, budget: Budget) -> bool:
        """Anneal the clients on the borders, once for each thread. True if that gave a plan."""
        run, instance, p = self._run, self._run.instance, len(self.sites)
        best = self._site[self._rows, self._shares.argmax(axis=1)]
        is_split = (self._shares > _SPLIT).sum(axis=1) > 1
        if (
            not engines.EXCHANGES.keeps_rules_of(instance)
            or _EXCHANGED_ARCS[0] * p * p > _MOST_PAIRS
        ):
            return False

        sweeps = min(_MOST_SWEEPS, _FIRST_SWEEPS * (1 + self._visits))

        def search(rng: np.random.Generator) -> Layout | None:
            arcs = int(rng.integers(*_EXCHANGED_ARCS))
            is_free = is_split | (
                self._closest(self._prices, arcs, self._given < 0).sum(axis=1) > 1
            )
            settled = np.where(is_free, -1, best)
            return assign_by_exchanges(
                instance, self.sites, self._prices[:p], sweeps, rng, halt, settled
            )

        with budget.alarm(np.zeros(1, np.int64)) as halt:
            layouts = list(
                filter(None, Threads(run.threads).map(search, run.rng.spawn(run.threads)))
            )
        for layout in layouts:
            run.offer_layout(layout)
        return bool(layouts)

    def _decide(self, budget: Budget) -> None:
        """A MILP over the clients on the borders. Each call frees more of them."""
        run, instance, sites = self._run, self._run.instance, np.append(self.sites, -1)
        rounded = sites[self._site[self._rows, self._shares.argmax(axis=1)]]
        start = None if run.best is None else run.best.assignment
        has_sites = start is not None and np.array_equal(np.union1d(start, [-1]), np.sort(sites))
        start, answers = start if has_sites else None, list[Ints]()

        def found(answer: Ints) -> None:
            answers.append(answer)
            run.offer(answer)

        is_split = (self._shares > _SPLIT).sum(axis=1) > 1
        while not (answers or budget.expired()):
            offered = self._closest(self._prices, self._decided, self._given < 0)
            is_all = self._decided * len(self._prices) >= offered.size
            offered |= (self._shares > _SPLIT) | (is_split[:, None] & np.isfinite(self._cost))
            plan = rounded if start is None else start
            is_free = (offered & (sites[self._site] != plan[:, None])).any(axis=1)
            client, place = np.nonzero(offered & (self._site < len(self.sites)))
            opened = altered(
                instance, required=frozen(np.isin(np.arange(instance.n_sites), self.sites), bool)
            )
            arcs = arcs_around(opened, plan, client, sites[self._site[client, place]], ~is_free)
            options = run.options(nodes=budget.iterations or _NODES, gap=_GAP)
            job = AssignmentJob(opened, arcs, start)
            outcome = solve_program(job, options, budget.share(_MODEL_SHARE), found)
            run.warn(outcome.fault)
            self._decided *= _WIDENING
            if is_all or outcome.ending != "infeasible":
                break
        if not answers and start is None and not budget.expired():
            inner = run.beside(instance, budget)
            find_feasible(inner, budget, nearest_layout(instance, rounded, run.rng))
