"""Maximal covering: the p sites that reach the most demand.

Coolings of growing length fill a pool of good sites, and a solver chooses the best among those.
"""

from collections.abc import Callable

import numpy as np

from mccp.bounds.coverage import least_lost
from mccp.methods.goals.covering import Covering
from mccp.problem.arrays import Ints
from mccp.runtime.budget import Budget

_FIRST_STEPS, _MOST_STEPS, _GROWTH = 1000, 100_000, 3  # per site of the plan, in a cooling
_STEPS_PER_ITERATION = 30  # one step of annealing the assignment takes about as long
_ROOM_TO_GROW = 12  # coolings of the last length must fit into the time that is left
_SMALL_MODEL = 500  # sites: a solver gets these all at once
_POOLED_COOLINGS, _MOST_POOLED_SITES = 6, 600
_BOUND_SHARE, _MODEL_SHARE, _POOL_SHARE = 0.15, 0.3, 0.25  # of the time that is left


class MostCovered:
    """`bound` is a demand that every plan leaves out."""

    def __init__(self, covering: Covering) -> None:
        self._covering, self._p = covering, covering.instance.p
        self._weight = covering.instance.demand.sum(axis=1)
        self._cover = covering.reduced(self._weight)
        self._searches = covering.searches(self._cover, self._cover.weight)
        self._rows = self._cover.rows_of(covering.leading_sites())
        self._lost, self._found = np.inf, list[tuple[float, Ints]]()
        self.bound = self._cover.lost * covering.reach.is_whole

    def start(self, budget: Budget) -> None:
        """A short cooling shows whether other rules bind. Then the bound."""
        cover = self._cover
        self._cool(_FIRST_STEPS * self._p, budget.share(_BOUND_SHARE))
        if self._covering.reach.is_whole:
            share = budget.share(_BOUND_SHARE)
            self.bound += least_lost(
                cover.matrix, cover.weight, cover.required, self._p, self._lost, share
            )

    def improve(self, budget: Budget, is_proven: Callable[[], bool]) -> None:
        """Until the time ends, or the sites cover the most that any can."""
        cover, steps = self._cover, _GROWTH * _FIRST_STEPS * self._p
        if len(cover.sites) <= _SMALL_MODEL and not is_proven():
            bound, rows = self._covering.solved(
                cover, self._p, 0, self._rows, budget.share(_MODEL_SHARE)
            )
            self.bound = max(self.bound, cover.lost * (bound > 0) + bound)
            self._take(rows)
        while not (
            budget.expired() or is_proven() or cover.lost + self._lost <= self.bound * (1 + 1e-9)
        ):
            cooling = budget.share(1.0)
            self._cool(
                _STEPS_PER_ITERATION * budget.iterations if budget.iterations else steps, cooling
            )
            if budget.iterations:
                return
            if (
                steps < _MOST_STEPS * self._p
                and _ROOM_TO_GROW * cooling.elapsed() < budget.remaining()
            ):
                steps *= _GROWTH
            elif len(self._found) >= _POOLED_COOLINGS:
                self._recombine(budget.share(_POOL_SHARE))

    def _cool(self, steps: int, budget: Budget) -> None:
        enough = self.bound - self._cover.lost * self._covering.reach.is_whole
        found = self._covering.annealed(self._searches, self._rows, steps, enough, budget)
        self._found += found
        self._take(found[0][1])

    def _recombine(self, budget: Budget) -> None:
        pool = self._rows
        for _, rows in sorted(self._found, key=lambda each: each[0]):
            pool = more if len(more := np.union1d(pool, rows)) <= _MOST_POOLED_SITES else pool
        self._found = []
        if len(pool) > len(self._rows):
            start = np.searchsorted(pool, self._rows)
            best = self._covering.solved(self._cover.among(pool), self._p, 0, start, budget)[1]
            self._take(None if best is None else pool[best])

    def _take(self, rows: Ints | None) -> None:
        cover, covering = self._cover, self._covering
        if (
            rows is None
            or (lost := float(cover.weight @ (cover.matrix[rows].sum(axis=0) == 0))) >= self._lost
        ):
            return
        self._lost, self._rows = lost, rows
        covering.offer(cover.sites[rows])
        if covering.binds:
            covering.greedy(self._weight, self._p, 0.0, cover.sites[rows])
