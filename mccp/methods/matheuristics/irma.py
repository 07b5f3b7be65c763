"""The iterated reduction matheuristic (Stefanello, de Araújo and Müller 2015).

First the whole model is solved over a few sites near the plan's centres, for as long as that
gains. Then a few neighbouring clusters at a time are solved anew.
"""

import math
import threading
from functools import partial

import numpy as np

from mccp.methods import parameters
from mccp.methods.matheuristics.neighbourhoods import Neighbourhoods
from mccp.methods.matheuristics.steps import MODEL_GAP, from_a_plan, solve_from
from mccp.methods.run import Run
from mccp.models.supervisor import warm_up
from mccp.problem.arrays import Ints
from mccp.problem.solution import open_sites
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

_WHOLE_SHARE, _WHOLE_MODEL_SHARE = 0.2, 0.5  # of the time for the first phase; of that for a model
_WHOLE_NEW_SITES = 0.5  # per centre
_MODELS_PER_RUN, _LEAST_SECONDS = 30, 0.5  # a neighbourhood's model gets that part of the time
_GROWTH, _SHRINKING, _FEWEST_CLUSTERS = 1.3, 0.85, 2.0


@from_a_plan
def run_irma(run: Run, settings: parameters.Irma) -> None:
    neighbourhoods = Neighbourhoods(run.instance)
    _reduce_and_solve(run, neighbourhoods, run.budget.share(_WHOLE_SHARE))
    workers = 1 if run.budget.iterations else run.threads  # one thread, so that the run repeats
    warm_up(workers)
    search = _PartialSolves(run, settings, neighbourhoods)
    Threads(workers).map(search.work, run.rng.spawn(workers))


def _reduce_and_solve(run: Run, neighbourhoods: Neighbourhoods, budget: Budget) -> None:
    before = np.inf
    while run.objective < before and not run.is_over(budget):
        assert run.best is not None
        before, plan = run.objective, run.best.assignment
        centres = open_sites(run.instance, plan)
        arcs = neighbourhoods.around(
            plan, centres, 1 + int(_WHOLE_NEW_SITES * len(centres)), run.rng
        )
        if solve_from(run, arcs, plan, budget.share(_WHOLE_MODEL_SHARE)).ending != "optimal":
            return


class _PartialSolves:
    """Each client seeds a neighbourhood, unless one has held it since its cluster last changed.

    When no seed is left, the neighbourhoods grow. They shrink when a model runs out of time.
    """

    def __init__(self, run: Run, settings: parameters.Irma, neighbourhoods: Neighbourhoods) -> None:
        self._run, self._settings, self._neighbourhoods = run, settings, neighbourhoods
        self._clusters = float(settings.clusters)
        self._is_due = np.ones(run.instance.n_clients, bool)
        self._seconds = max(_LEAST_SECONDS, run.budget.remaining() / _MODELS_PER_RUN)
        self._lock = threading.Lock()

    def work(self, rng: np.random.Generator) -> None:
        run = self._run
        while not run.is_over(run.budget):
            with self._lock:
                if not self._is_due.any() and not self._grow():
                    return
                assert run.best is not None
                plan, seed = run.best.assignment, int(rng.choice(np.flatnonzero(self._is_due)))
                centres = self._neighbourhoods.centres_near(plan, seed, round(self._clusters))
                # The outer clusters are on the border, and deserve a visit of their own.
                inner = centres[: (len(centres) + 1) // 2]
                self._is_due[seed] = self._is_due[self._neighbourhoods.members(plan, inner)] = False
                options = run.options(threads=1, gap=MODEL_GAP)
            count = max(1, round(self._settings.new_sites * self._clusters))
            arcs = self._neighbourhoods.around(plan, centres, count, rng)
            budget = run.budget.share(1.0, math.inf if run.budget.iterations else self._seconds)
            solve_from(run, arcs, plan, budget, partial(self._take, plan), options)
            if budget.expired():
                self._clusters = max(_FEWEST_CLUSTERS, _SHRINKING * self._clusters)

    def _grow(self) -> bool:
        """False once a neighbourhood could hold every site."""
        run = self._run
        sites = self._clusters * min(1.0, self._settings.new_sites)
        if run.budget.iterations or sites >= len(run.instance.usable_sites):
            return False
        self._clusters, self._is_due[:] = _GROWTH * self._clusters, True
        return True

    def _take(self, base: Ints, answer: Ints) -> None:
        """Another thread may have changed the plan, so the answer's moves are tried on that."""
        run, has_moved = self._run, answer != base
        assert run.best is not None
        latest = run.best.assignment
        if (latest is not base and run.offer(np.where(has_moved, answer, latest))) or run.offer(
            answer
        ):
            self._is_due |= np.isin(answer, answer[has_moved]) | np.isin(base, base[has_moved])
