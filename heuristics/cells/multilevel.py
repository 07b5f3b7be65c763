"""One plan on its way: cycles that anneal on ever finer points, then round to feasibility."""

import math

import numpy as np

from mccp.heuristics.cells.points import Cloud, kinds_of, merged, with_near_sites
from mccp.heuristics.cells.clustering import Plan, Zones
from mccp.heuristics.cells.pricing import CAPACITY, LOAD, MULTIPLIER, Cells
from mccp.heuristics.cells.rounding import FULL, round_off
from mccp.heuristics.cells.centre_moves import Effort, anneal
from mccp.heuristics.random_numbers import new_stream
from mccp.problem.arrays import Floats, Ints
from mccp.runtime.budget import CLOCK, Budget

_ZONE_CLUSTERS = 400
_ROUNDED_CLUSTERS = 4000
_POINTS_PER_CLUSTER = 24, 96
_HEAT = 0.05, 0.002  # as a share of a cluster's cost
_BATCH_TRIALS = 50
_TRIALS_PER_MERGE = 5  # per cluster
_FIRST_SWEEPS, _FINE_SWEEPS, _SWEEPS = 30, 16, 6
_MOST_REFINEMENTS = 12
_ROUNDINGS = 2, 6  # along the boundaries alone, and in all
_HASTE = 1.2
_FIRMNESS = 2.5, 25.0  # a price's rise per capacity of overload, in clusters' costs
_CYCLE_HEAT = 0.02


class Walk:
    def __init__(self, cloud: Cloud, plan: Plan, zones: Zones, rng: np.random.Generator) -> None:
        self._cloud, self.plan, self._zones, self._rng = cloud, plan, zones, rng
        self.trials, self.finishing_seconds = 0, 0.0
        self.pace = 0.0  # seconds per trial, in the last cycle
        self._kept, self._cost, self._firmness = plan, math.inf, _FIRMNESS[0]
        self._kinds = np.count_nonzero(np.bincount(kinds_of(cloud)))

    def cycle(self, annealing: Budget, whole: Budget, tolerance: float) -> float:
        """Return the cost, which is infinite if an overload is left.

        The fine points are relaxed until the cost changes by less than the share `tolerance`.
        """
        with annealing.alarm(np.zeros(1, np.int64)) as halt:
            self._cool(self._cloud._replace(halt=halt), annealing)
        began = CLOCK.now()
        self._refine(whole, tolerance)
        cost = self._round()
        self.finishing_seconds = CLOCK.now() - began
        return cost

    def settle(self, cost: float, progress: float, vary: bool) -> None:
        """Keep a cycle's outcome, or go back to the one before if it is too much worse.

        Some instances need firm prices and others soft ones, so short cycles `vary` them.
        """
        heat = _CYCLE_HEAT * (1 - progress) / len(self.plan.cell)
        if cost <= self._cost * (1 + heat * self._rng.exponential()):
            self._kept, self._cost = self.plan.copy(), cost
        else:
            self.plan = self._kept.copy()
        soft, firm = _FIRMNESS
        self._firmness = soft * (firm / soft) ** (self._rng.random() * vary)

    def _cool(self, cloud: Cloud, budget: Budget) -> None:
        n, p = len(cloud.points), len(self.plan.cell)
        size = n / p / math.sqrt(self._kinds)
        sizes = sorted({size / each if size > 1.6 * each else 1 for each in _POINTS_PER_CLUSTER})
        batch = max(p / 2, min(_BATCH_TRIALS, min(budget.enough, budget.iterations or n) / 10))
        coarse, group, plan = cloud, np.arange(n), self.plan
        done, level, since_merge = 0, 0.0, 0.0
        while (progress := budget.progress(done)) < 1:
            due, sweeps = sizes[-1 - int(progress * len(sizes))], _SWEEPS
            if due != level or (due > 1 and since_merge > max(_TRIALS_PER_MERGE * p, n / 200)):
                self.plan.label[:] = plan.label[group]
                coarse, group, plan = self._coarsen(cloud, due)
                sweeps, level, since_merge = _FIRST_SWEEPS if due != level else _FINE_SWEEPS, due, 0
            heat = _HEAT[0] * (_HEAT[1] / _HEAT[0]) ** progress
            self._anneal(coarse, plan, Effort(sweeps, batch / p, heat, 1.0))
            done, since_merge = done + math.ceil(batch), since_merge + batch
        self.plan.label[:] = plan.label[group]
        self.trials, self.pace = self.trials + done, budget.elapsed() / max(1, done)

    def _coarsen(self, cloud: Cloud, size: float) -> tuple[Cloud, Ints, Plan]:
        if size == 1:
            return cloud, np.arange(len(cloud.points)), self.plan
        coarse, group = merged(cloud, size, self._rng)
        label = np.empty(len(coarse.points), np.int64)
        label[group] = self.plan.label
        return with_near_sites(coarse, self._zones.usable), group, self.plan._replace(label=label)

    def _anneal(self, cloud: Cloud, plan: Plan, effort: Effort) -> None:
        def work(part: Cloud, cells: Cells, rng: np.random.Generator) -> None:
            spare = cells._replace(rivals=cells.rivals.copy(), **Plan(*cells[:4]).copy()._asdict())
            anneal(part, cells, spare, new_stream(rng), effort)

        if not plan.cell["cost"].any():  # no sweep has counted them yet
            effort, wanted = Effort(0, 0.0, 0.0, 1.0), effort
            self._zones.apply(work, cloud, plan, _ZONE_CLUSTERS)
            effort = wanted
        typical = float(np.abs(plan.cell["cost"]).mean()) or 1.0
        effort = effort._replace(heat=effort.heat * typical)
        plan.cell["stiffness"] = _stiffness(cloud, plan, typical, self._firmness)
        self._zones.apply(work, cloud, plan, _ZONE_CLUSTERS)

    def _refine(self, budget: Budget, tolerance: float) -> None:
        plan, earlier = self.plan, math.inf
        fine = len(self._cloud.points) > 100 * len(plan.cell) * self._kinds
        for _ in range(_MOST_REFINEMENTS):
            began = CLOCK.now()
            self._anneal(self._cloud, plan, Effort(_FINE_SWEEPS, 0.0, 0.0, _HASTE if fine else 1.0))
            over = plan.amount[..., LOAD] - plan.amount[..., CAPACITY]
            value = plan.cell["cost"].sum() + (over * plan.amount[..., MULTIPLIER]).sum()
            late = budget.iterations is None and budget.remaining() < 2 * (CLOCK.now() - began)
            if late or abs(earlier - value) <= tolerance * value:
                return
            earlier = value

    def _round(self) -> float:
        plan = self.plan
        for number in range(_ROUNDINGS[1]):

            def work(
                part: Cloud, cells: Cells, _: object, far: bool = number >= _ROUNDINGS[0]
            ) -> None:
                round_off(part, cells, far)

            self._zones.apply(work, self._cloud, plan, _ROUNDED_CLUSTERS, fewest=number % 2 == 1)
            if (plan.amount[..., LOAD] <= FULL * plan.amount[..., CAPACITY] + 2e-13).all():
                return float(plan.cell["cost"].sum())
        return math.inf


def _stiffness(cloud: Cloud, plan: Plan, typical: float, firmness: float) -> Floats:
    """A price's rise per capacity of overload.

    It follows the prices, but one point must not move a price by more than a part of its cost.
    """
    cost, types = (typical + np.abs(plan.cell["cost"])) / 2, cloud.demand.shape[1]
    points = len(cloud.points) / len(cost) / types
    prices = plan.amount[..., MULTIPLIER].sum(axis=1)
    return np.minimum(firmness * cost + 2 * prices, points * cost / 2) / types
