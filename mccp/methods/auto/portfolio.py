"""The annealers of one run: threads in subproblems of one solution, or each with its own."""

import math

from mccp.heuristics.annealing.annealer import Annealer, Cooling, can_split
from mccp.heuristics.annealing.pool import Pool
from mccp.heuristics.layouts.layout import Layout, first_layout, from_assignment
from mccp.methods.run import Run
from mccp.runtime.budget import STEPS_PER_SECOND, Budget
from mccp.runtime.threads import Executor

_LISTING_SHARE = 0.3  # of the time that is left


class Portfolio:
    def __init__(self, run: Run, chains: bool = True) -> None:
        self._run = run
        shared = can_split(run.instance, run.threads)
        self._rngs = run.rng.spawn(1 if shared else run.threads)
        threads, is_timed = run.threads if shared else 1, run.budget.iterations is None
        seconds = _LISTING_SHARE * run.budget.remaining() if is_timed else math.inf
        first = Annealer(run.searched, self._rngs[0], threads, None, chains, seconds)
        others = [Annealer(run.searched, rng, like=first, chains=chains) for rng in self._rngs[1:]]
        self._annealers = [first, *others]

    @property
    def pools(self) -> list[Pool]:
        return [pool for annealer in self._annealers for pool in annealer.pools]

    @property
    def steps(self) -> int:
        return sum(annealer.steps for annealer in self._annealers)

    def layout(self) -> Layout:
        return self._annealers[0].layout()

    def seconds_for(self, steps: float) -> float:
        """How long a cooling of that many steps would take, by the pace so far."""
        if self._run.budget.iterations is not None:
            return steps / STEPS_PER_SECOND
        first = self._annealers[0]
        return steps * first.seconds_timed / max(1, first.steps_timed)

    def keep_pools(self, clusters: int) -> None:
        for annealer in self._annealers:
            annealer.keep_pools(clusters // len(self._annealers))

    def anneal(
        self,
        budget: Budget,
        cooling: Cooling,
        afresh: bool = False,
        start: Layout | None = None,
        strict: bool = False,
        resume: bool = False,
    ) -> None:
        """One cooling: from `start`, `afresh`, where it stands (`resume`), or from the best."""
        run, count = self._run, len(self._annealers)
        if start is None and run.best is not None and not (afresh or resume):
            start = from_assignment(run.instance, run.best.assignment)
        if budget.iterations is not None:
            budget = budget.limited_to(math.ceil(budget.iterations / count))
        # Under an iteration limit, which thread is first must not decide anything.
        live = count == 1 or budget.iterations is None

        report = run.offer if live else lambda _: None

        def goal(cost: float) -> bool:
            return (run.searched is run.instance and run.proves(cost)) or (live and run.settled)

        def work(number: int) -> None:
            annealer = self._annealers[number]
            if start is not None or afresh or not annealer.steps:
                layout = start or first_layout(run.instance, self._rngs[number])
                annealer.start_from(layout, strict=strict)
            annealer.anneal(budget, cooling, report, goal)

        if count == 1:
            work(0)
        else:
            with Executor(count) as executor:
                list(executor.map(work, range(count)))
        for annealer in self._annealers:
            if annealer.best is not None and not live:
                run.offer_layout(annealer.best)
        run.details["iterations"] = self.steps
