"""From shares to a plan: annealing or a small MILP decides the clients on the borders."""

import numpy as np

from mccp.heuristics.assignment.exchanges import assign_by_exchanges
from mccp.heuristics.layouts.layout import Layout
from mccp.heuristics.layouts.repair import nearest_layout
from mccp.methods import engines
from mccp.methods.assignment import assign, with_open_sites
from mccp.methods.feasibility import find_feasible
from mccp.methods.merging.shares import Shares
from mccp.methods.run import Run
from mccp.problem.arrays import Ints
from mccp.reductions.around import arcs_around
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

# For annealing: the range of arcs per site, and the most pairs of a client and a site.
_EXCHANGED_ARCS, _MOST_PAIRS = (30, 60), 2_000_000
_FIRST_SWEEPS, _MOST_SWEEPS = 700, 3000  # more of them gain less than a new try does
_DECIDED_ARCS, _WIDENING = 12, 3  # per site in the first MILP, and the factor for each later one
_NODES, _GAP = 200, 1e-5  # the last digits of a proof would take most of the time
_VISITS_PER_MODEL, _MODEL_SECONDS = 6, 0.2  # the seconds are per visit so far
_MODEL_SHARE = 0.7  # of the time that is left, so that a wider model or a repair can follow
_PATIENCE = 0.8  # the share of its hope that an assignment keeps after a visit


class Assignment:
    """Of the real clients to one choice of sites."""

    def __init__(self, run: Run, shares: Shares) -> None:
        self._run, self._shares, self.cost = run, shares, shares.cost
        self._decided, self._visits = _DECIDED_ARCS, 0

    def promise(self) -> float:
        """Lower is better: its cost with split clients, and more for each visit so far."""
        return self.cost + (self._run.objective - self.cost) * (1 - _PATIENCE**self._visits)

    def improve(self, budget: Budget) -> None:
        """Offer the run plans: by annealing, and by a solver where that fails and now and then."""
        found, self._visits = self._exchange(budget), self._visits + 1
        is_due = not found or self._visits % _VISITS_PER_MODEL == 0
        if is_due and (self._run.best is None or self.cost < self._run.cutoff()):
            self._decide(budget.share(1.0, _MODEL_SECONDS * self._visits) if found else budget)

    def _exchange(self, budget: Budget) -> bool:
        """Anneal the clients on the borders, once for each thread. True if that gave a plan."""
        run, instance, shares = self._run, self._run.instance, self._shares
        p, sweeps = len(shares.sites), min(_MOST_SWEEPS, _FIRST_SWEEPS * (1 + self._visits))
        if _EXCHANGED_ARCS[0] * p * p > _MOST_PAIRS or not engines.EXCHANGES.keeps_rules_of(
            instance
        ):
            return False

        def search(rng: np.random.Generator) -> Layout | None:
            is_close = shares.closest(int(rng.integers(*_EXCHANGED_ARCS))).sum(axis=1) > 1
            settled = np.where(is_close | shares.is_split, -1, shares.rounded)
            return assign_by_exchanges(
                instance, shares.sites, shares.prices[:p], sweeps, rng, halt, settled
            )

        with budget.alarm(np.zeros(1, np.int64)) as halt:
            layouts = Threads(run.threads).map(search, run.rng.spawn(run.threads))
        for layout in filter(None, layouts):
            run.offer_layout(layout)
        return any(layouts)

    def _decide(self, budget: Budget) -> None:
        """A MILP over the clients on the borders. Each call frees more of them."""
        run, instance, shares = self._run, self._run.instance, self._shares
        sites = np.append(shares.sites, -1)
        rounded, candidate, answers = sites[shares.rounded], sites[shares.site], list[Ints]()
        start = None if run.best is None else run.best.assignment
        has_sites = start is not None and np.array_equal(np.union1d(start, [-1]), np.sort(sites))
        start = start if has_sites else None
        plan = rounded if start is None else start
        opened = with_open_sites(instance, shares.sites)

        def found(answer: Ints) -> None:
            answers.append(answer)
            run.offer(answer)

        while not (answers or budget.expired()):
            offered = shares.closest(self._decided) | shares.is_used
            offered |= shares.is_split[:, None] & np.isfinite(shares.costs)
            is_free = (offered & (candidate != plan[:, None])).any(axis=1)
            client, place = np.nonzero(offered & (candidate >= 0))
            arcs = arcs_around(opened, plan, client, candidate[client, place], ~is_free)
            options = run.options(nodes=budget.iterations or _NODES, gap=_GAP)
            share = budget.share(_MODEL_SHARE)
            outcome = assign(run, shares.sites, arcs, start, options, share, found)
            is_all = self._decided * len(sites) >= offered.size
            self._decided *= 1 if is_all else _WIDENING
            if is_all or outcome.ending != "infeasible":
                break
        if not answers and start is None and not budget.expired():
            inner = run.beside(instance, budget)
            find_feasible(inner, budget, nearest_layout(instance, rounded, run.rng))
