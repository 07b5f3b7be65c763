"""Annealing in coolings that double in length, since the right length is not known beforehand.

Each starts from the best solution, reheated. After one that gains nothing, the next starts afresh.
"""

import math
from dataclasses import replace

from mccp.heuristics.annealing.annealer import Cooling
from mccp.heuristics.layouts.layout import Layout
from mccp.methods.auto.portfolio import Portfolio
from mccp.methods.auto.recombination import Recombiner
from mccp.methods.run import Run
from mccp.models.supervisor import warm_up
from mccp.runtime.budget import Budget

# From a new start; from the best solution; and where the time is too short to rebuild that.
_FULL = Cooling(0.27, 0.012, pooling=0.3)
_REHEAT = Cooling(0.1, 0.01, pooling=0.12)
_GENTLE = Cooling(0.04, 0.008, pooling=0.12)
# After cells, the first temperature for one step per client, and how it grows with the steps.
_AFTER_CELLS, _AFTER_CELLS_GROWTH, _AFTER_CELLS_FAR_SHARE = 0.015, 0.4, 0.1
# Steps per client: to measure the pace, in the first cooling, and in the longest that still gains.
_PACING_STEPS, _FIRST_STEPS, _FULL_STEPS = 2, 30, 1000
_LEAST_PACING_STEPS = 500
# A cooling is stretched to the end unless there is room for it, the next one, and some slack.
_ROOM_TO_DOUBLE = 4
_FEWEST_FULL_COOLINGS = 3  # with time for fewer, one long cooling beats a series
_QUICK_CLIENTS = 500  # these converge long before a full cooling ends
_POOLED_PER_CLIENT, _LEAST_POOLED = 40, 20_000
# Between coolings, once two have filled the pools: a quarter of the next one's time.
_FILLING_COOLINGS, _BETWEEN_SHARE, _LEAST_BETWEEN_SECONDS = 2, 0.25, 0.5
_LEAST_SOLVER_SECONDS = 0.3
# A solver's process is started early only if it may be needed.
_WARM_UP_SECONDS, _WARM_UP_CLIENTS = 2.0, 20_000


class Coolings:
    def __init__(self, run: Run, chains: bool, pooling: bool, from_cells: Layout | None) -> None:
        self._run, self._from_cells, self._clients = run, from_cells, run.instance.n_clients
        self._portfolio = Portfolio(run, chains)
        self._recombiner = Recombiner(run) if pooling else None
        self._steps = _FIRST_STEPS * self._clients  # of the next cooling
        self._count = 0
        self.stalls = 0  # coolings in a row that have gained nothing
        self._longest = 0  # the most steps of any cooling so far
        self.only_one_fits = False
        if pooling:
            self._portfolio.keep_pools(max(_LEAST_POOLED, _POOLED_PER_CLIENT * self._clients))

    def begin(self, budget: Budget) -> None:
        """Get a solution, however long that takes, and then measure the pace within `budget`."""
        run, portfolio = self._run, self._portfolio
        if run.budget.planned_seconds() > _WARM_UP_SECONDS and self._clients <= _WARM_UP_CLIENTS:
            warm_up(run.threads if self._recombiner else 1)
        cooling = self._tempered(_FULL, _PACING_STEPS * self._clients)
        start = self._from_cells if run.best is None else None
        afresh = run.best is None and start is None
        first = run.budget if run.best is None else budget
        portfolio.anneal(first.limited_to(1), cooling, afresh=afresh, start=start)
        if not run.settled:
            steps = _LEAST_PACING_STEPS + _PACING_STEPS * self._clients
            if budget.iterations is None:
                pacing = run.budget.share(1.0, budget.seconds, steps)
            else:
                pacing = budget.share(1.0, enough=steps)
            portfolio.anneal(pacing, cooling, resume=True)
        needed = _FEWEST_FULL_COOLINGS * portfolio.seconds_for(_FULL_STEPS * self._clients)
        slow = needed > run.budget.planned_seconds()
        self.only_one_fits = slow and self._clients > _QUICK_CLIENTS

    def run(self, budget: Budget, until_stalled: bool = False, at_once: bool = False) -> None:
        """Run coolings until the budget ends. With `at_once`, one cooling takes all of it."""
        run = self._run
        while not (run.settled or budget.is_spent()):
            before, steps_before = run.objective, self._portfolio.steps
            last = self._cool(budget.rest(), at_once)
            if not last and self._count > _FILLING_COOLINGS:
                seconds = _BETWEEN_SHARE * self._portfolio.seconds_for(self._steps)
                self.recombine(budget.rest().share(1.0, max(_LEAST_BETWEEN_SECONDS, seconds)))
            # A cooling that was cut very short says nothing about convergence.
            telling = self._portfolio.steps - steps_before >= _FIRST_STEPS * self._clients
            stalled = run.best is None or (telling and run.objective >= before * (1 - 1e-9))
            self.stalls = self.stalls + 1 if stalled else 0
            if last or (until_stalled and self.stalls and self._count > 1):
                return

    def note_long_search(self) -> None:
        """Another search has made the best solution, so that a short cooling must not melt it."""
        self._longest = _FULL_STEPS * self._clients

    def recombine(self, budget: Budget) -> None:
        wanted = self._run.best is not None and not self._run.settled
        if self._recombiner and wanted and budget.planned_seconds() >= _LEAST_SOLVER_SECONDS:
            self._recombiner.improve(self._portfolio.pools, budget)

    def layout(self) -> Layout:
        return self._portfolio.layout()

    def _cool(self, left: Budget, at_once: bool) -> bool:
        """One cooling. True if it was stretched to the end of the budget."""
        portfolio, steps = self._portfolio, self._steps
        if left.iterations is not None:
            last = at_once or _ROOM_TO_DOUBLE * steps > left.iterations
            budget = left if last else left.limited_to(steps)
            steps = budget.iterations or 1
        else:
            per_step = max(portfolio.seconds_for(1), 1e-9)
            last = at_once or _ROOM_TO_DOUBLE * steps * per_step > left.remaining()
            # Half of what is left is only a guard, in case the pace drops.
            budget = left.share(1.0) if last else left.share(0.5, enough=steps)
            steps = max(1, round(budget.seconds / per_step)) if last else steps
        afresh = self.stalls % 2 == 1
        cooling = _FULL if afresh or not self._longest else _REHEAT
        if steps < self._longest / 2:  # what a cooling is too short to rebuild, it must not melt
            cooling, afresh = _GENTLE, False
        cooling = cooling if afresh else self._tempered(cooling, steps)
        portfolio.anneal(budget, cooling, afresh=afresh and self._run.best is not None)
        self._longest, self._count = max(self._longest, steps), self._count + 1
        self._steps = min(2 * self._steps, _FULL_STEPS * self._clients)
        return last

    def _tempered(self, cooling: Cooling, steps: float) -> Cooling:
        """After cells, a cooler schedule for a short run, so that it keeps their centres."""
        if self._from_cells is None:
            return cooling
        temperature = _AFTER_CELLS * (steps / self._clients) ** _AFTER_CELLS_GROWTH
        scale = min(1.0, temperature / cooling.start)
        start, end = cooling.start * scale, cooling.end * math.sqrt(scale)
        return replace(cooling, start=start, end=end, far_share=_AFTER_CELLS_FAR_SHARE)
