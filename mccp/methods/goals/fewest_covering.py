"""Set covering: the fewest sites that reach every client, or all but some demand."""

import math

import numpy as np

from mccp.bounds.coverage import fewest_sites
from mccp.heuristics.covering.swaps import start_from
from mccp.methods.goals.covering import Covering
from mccp.problem.arrays import Floats, Ints
from mccp.runtime.budget import Budget

_FIRST_STEPS, _LEAST_STEPS = 10, 2000  # per site of the plan; they double
_SWAPS_PER_STEP = 100  # of the annealing, in the time of one step of the weighted search
_BOUND_SHARE, _MODEL_SHARE = 0.2, 0.3  # of the time that is left
_SMALL_MODEL, _STALLS = 1500, 3  # sites; and rounds without a gain, after which a solver tries
_MOST_STALLS = 9  # with the steps doubled so often, the time is better spent on the cost


def covering_weights(covering: Covering) -> tuple[Floats, float]:
    """What each client counts for, and how much of that may stay uncovered."""
    instance = covering.instance
    if not instance.may_leave_out:
        return np.ones(instance.n_clients), 0.0
    return instance.demand.sum(axis=1), instance.unserved.most


class FewestCovering:
    """`bound` is a number of centres that every plan needs, and `sites` the fewest that cover."""

    def __init__(self, covering: Covering) -> None:
        weight, spared = covering_weights(covering)
        self._covering, self._cover = covering, covering.reduced(weight)
        self._spared = spared - self._cover.lost
        if self._spared < self._cover.weight.min(initial=math.inf):
            self._spared = 0.0
        own = self._cover.weight if self._spared else np.ones(len(self._cover.weight))
        self._searches = covering.searches(self._cover, own)
        self._rows, self.bound = self._cover.rows_of(covering.leading_sites()), 0
        for search in self._searches:
            start_from(search, self._rows)

    @property
    def sites(self) -> Ints:
        return self._cover.sites[self._rows]

    def descend(self, lowest: int, budget: Budget) -> None:
        """Down to `lowest` at most. Where other rules bind, only until it stalls."""
        covering, cover, stalls = self._covering, self._cover, 0
        steps = _LEAST_STEPS + _FIRST_STEPS * len(self._rows)
        self._take(self._fewer(steps, lowest, budget.share(_BOUND_SHARE)))
        if covering.reach.is_whole and len(self._rows) > lowest:
            share = budget.share(_BOUND_SHARE)
            self.bound = fewest_sites(
                cover.matrix, cover.weight, cover.required, self._spared, len(self._rows), share
            )
        most = _STALLS if budget.iterations or covering.binds else _MOST_STALLS
        while len(self._rows) > max(lowest, self.bound) and stalls < most and not budget.expired():
            stalls = (
                0 if self._take(self._fewer(steps, max(lowest, self.bound), budget)) else stalls + 1
            )
            steps *= 1 + (stalls > 0)
            if stalls == _STALLS and len(cover.sites) <= _SMALL_MODEL:
                share, count = budget.share(_MODEL_SHARE), len(self._rows)
                bound, rows = covering.solved(
                    cover, None, self._spared, self._rows, share, count - 0.99
                )
                self.bound = max(self.bound, min(count, math.ceil(bound - 1e-6)))
                self._take(rows)

    def _fewer(self, steps: int, lowest: int, budget: Budget) -> Ints | None:
        covering, cover, rows = self._covering, self._cover, self._rows
        if not self._spared:
            return covering.covered(self._searches, steps, max(1, lowest), budget)
        stride = 1
        while len(rows) > max(1, lowest, cover.required.sum()) and not budget.expired():
            matrix, closed = (
                cover.matrix[rows],
                min(stride, len(rows) - max(1, lowest, cover.required.sum())),
            )
            loss = matrix @ (cover.weight * (matrix.sum(axis=0) == 1))
            kept = rows[np.argsort(np.where(cover.required[rows], math.inf, loss))[closed:]]
            lost, fewer = covering.annealed(
                self._searches, kept, _SWAPS_PER_STEP * steps, self._spared, budget
            )[0]
            if lost > self._spared and stride == 1:
                break
            rows, stride = (fewer, 2 * stride) if lost <= self._spared else (rows, 1)
        return rows

    def _take(self, rows: Ints | None) -> bool:
        if rows is None or len(rows) >= len(self._rows):
            return False
        self._rows = rows
        self._covering.offer(self.sites)
        return True
