"""The covering engine as the goals use it: from lists of who reaches whom, to plans and bounds.

Covering ignores loads and every rule but reach, required sites and pins. So its bounds always hold,
and its sites give a plan at once unless another rule binds.
"""

import math
from collections.abc import Callable

import numpy as np

from mccp.heuristics.covering import swaps
from mccp.heuristics.covering.greedy import greedy_plan
from mccp.heuristics.covering.lists import Cover, Reach, cover_of, reach_of
from mccp.heuristics.layouts.completion import with_more_centres
from mccp.methods.proofs.claims import is_believed, proving_options
from mccp.methods.run import Run
from mccp.models.set_covering import covering
from mccp.models.supervisor import warm_up
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import UNSERVED
from mccp.problem.solution import evaluate, open_sites
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

# A solver gets a covering model of up to so many entries.
_MOST_ENTRIES = 400_000
_WARM_UP_SECONDS = 2.0  # with less time, a solver's process would not start soon enough
# Temperatures, as shares of the weight that a site covers on average.
_HOT, _COLD = 0.04, 0.003
NO_SITES = np.empty(0, np.int64)


class Covering:
    def __init__(self, run: Run, instance: Instance, radius: float) -> None:
        self._run, self.instance = run, instance
        if _WARM_UP_SECONDS < run.budget.remaining() < math.inf:
            warm_up()
        self.reach: Reach = reach_of(instance, radius, self.leading_sites(), run.rng)
        self.binds = False  # whether the nearest sites have broken another rule
        self._threads = Threads(1 if run.budget.iterations else run.threads)

    def leading_sites(self) -> Ints:
        plan = self._run.leader
        return NO_SITES if plan is None else open_sites(self.instance, plan.assignment)

    def reduced(self, weight: Floats, radius: float = math.inf) -> Cover:
        reach = self.reach if radius == math.inf else self.reach.within(radius)
        return cover_of(self.instance, reach, weight).reduced(self.leading_sites())

    def greedy(self, weight: Floats, most: int, spared: float, first: Ints = NO_SITES) -> Ints:
        """Offer the greedy plan, and the one with its sites' nearest clients. Return the first."""
        plan = greedy_plan(self.instance, self.reach, weight, first, most, spared)
        plan = with_more_centres(self.instance, plan)
        self._run.offer(plan)
        self._run.offer(self.nearest(open_sites(self.instance, plan)))
        return plan

    def nearest(self, sites: Ints) -> Ints:
        """Each client at the nearest of these sites, if that is in reach."""
        instance = self.instance
        if not len(sites):
            return np.full(instance.n_clients, UNSERVED)
        site, distance = (part[:, 0] for part in instance.distances.nearest_sites(sites, 1))
        plan = np.where((distance <= instance.reach) & (distance < math.inf), site, UNSERVED)
        if instance.centres.are_medians:
            plan[sites] = sites
        return with_more_centres(instance, np.where(instance.pinned, instance.current, plan))

    def offer(self, sites: Ints) -> Ints:
        """Offer the plan of the nearest sites, and note if it breaks a rule."""
        plan = self.nearest(sites)
        self.binds |= not evaluate(self.instance, plan).feasible
        self._run.offer(plan)
        return plan

    def searches(self, cover: Cover, weight: Floats) -> list[swaps.Swaps]:
        """One for each thread."""
        return [
            swaps.new_swaps(cover, weight, rng) for rng in self._run.rng.spawn(self._threads.count)
        ]

    def annealed(
        self, searches: list[swaps.Swaps], rows: Ints, steps: int, enough: float, budget: Budget
    ) -> list[tuple[float, Ints]]:
        """From each search, the weight lost and the rows of as many sites. The best comes first."""
        usual = float(searches[0].weight.sum()) / max(1, len(rows))

        def anneal(search: swaps.Swaps, halt: Array) -> bool:
            swaps.start_from(search, rows)
            swaps.anneal(search, steps, _HOT * usual, _COLD * usual, float(enough), halt)
            return bool(search.totals["best_lost"][0] <= enough)

        self._race(searches, anneal, budget)
        found = ((float(each.totals["best_lost"][0]), swaps.best_rows(each)) for each in searches)
        return sorted(found, key=lambda each: each[0])

    def covered(
        self, searches: list[swaps.Swaps], steps: int, fewest: int, budget: Budget
    ) -> Ints | None:
        """Go on with the searches. The rows of the smallest whole cover that they find, if any."""
        found = list[Ints]()

        def cover_all(search: swaps.Swaps, halt: Array) -> bool:
            if not swaps.cover_all(search, steps, fewest, halt):
                return False
            found.append(rows := swaps.best_rows(search))
            return len(rows) <= fewest

        self._race(searches, cover_all, budget)
        return min(found, key=len, default=None)

    def _race(
        self,
        searches: list[swaps.Swaps],
        work: Callable[[swaps.Swaps, Array], bool],
        budget: Budget,
    ) -> None:
        """The first search to reach its aim ends the others."""

        def run(search: swaps.Swaps) -> None:
            if work(search, halt):
                halt[0] = 1

        with budget.alarm(np.zeros(1, np.int64)) as halt:
            self._threads.map(run, searches)

    def solved(
        self, cover: Cover, p: int | None, spared: float, start: Ints | None, budget: Budget,
        enough: float = math.inf,
    ) -> tuple[float, Ints | None]:  # fmt: skip
        """A solver's bound on the weight that p sites lose, or else on their number; its rows."""
        run, found = self._run, list[Floats]()
        if not 0 < cover.matrix.nnz <= _MOST_ENTRIES:
            return 0.0, None
        program = covering(cover.matrix, cover.weight, cover.required, p, spared, start)
        options = proving_options(run, nodes=budget.iterations, enough=enough)._replace(gap=0.0)
        outcome = run.solve(program, options, budget, found.append)
        rows = np.flatnonzero(found[-1][: len(cover.sites)] > 0.5) if found else None
        is_sound = outcome.ending != "infeasible" and self.reach.is_whole and is_believed(run)
        return max(0.0, outcome.bound) if is_sound else 0.0, rows
