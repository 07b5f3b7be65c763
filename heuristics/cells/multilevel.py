"""Multilevel annealing of the centres (for the multilevel idea, see Walshaw 2004).

Nearby clients are merged, the centres are annealed on the merged points by `centre_moves`, the
result is refined on the real clients by `lloyd`, and `rounding` removes the last overloads.
"""

import math

import numpy as np

from mccp.heuristics.cells.centre_moves import Effort, anneal
from mccp.heuristics.cells.clustering import Clustering, Decomposition, cells_of
from mccp.heuristics.cells.points import (
    Points,
    kinds_of,
    merged,
    with_near_sites,
    without_clients,
    without_sites,
)
from mccp.heuristics.cells.pricing import Cells
from mccp.heuristics.cells.rounding import FULL, distances_to_centres, round_off, shed_overload
from mccp.heuristics.cells.snapping import Snapper
from mccp.heuristics.primitives.random_numbers import new_stream
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.runtime import clock
from mccp.runtime.budget import Budget

# Finding a cluster's neighbours looks at its whole subproblem, so subproblems stay small.
# Rounding needs larger ones, as the room for an overload can be far away.
_SUBPROBLEM_CLUSTERS, _ROUNDED_CLUSTERS = 400, 4000
# The two coarse levels. Two dozen points show a cell's shape, and a hundred its border.
_POINTS_PER_CLUSTER = 24, 96
_LEAST_MERGE = 1.6  # merging fewer clients a point saves less than it costs
_START_TEMPERATURE, _END_TEMPERATURE = 0.05, 0.002  # as a share of a cluster's cost
_CYCLE_TEMPERATURE = 0.02  # the same, for accepting the outcome of a whole cycle
_BATCH_TRIALS, _FEWEST_BATCHES = 50, 10  # a batch has one temperature
# The points are merged anew this often, so that the search cannot fit one merge's error. Merging
# costs about a trial per 200 clients.
_TRIALS_PER_MERGE, _CLIENTS_PER_TRIAL = 5, 200
_PAIRS_PER_TRIAL, _SPARSE_SLOWDOWN = 15_000, 10  # the same for a table
# Lloyd sweeps: on a new level, after a new merge or on the real clients, and between batches.
_FIRST_SWEEPS, _FINE_SWEEPS, _SWEEPS = 30, 16, 6
_MOST_REFINEMENTS = 12
# While annealing, the penalty for being out of reach is only as steep as the last cycles needed,
# since a centre that moves leaves some clients out of reach on its way.
_GENTLEST, _STEEPENING = 0.1, 6.0
_URGING, _MOST_URGENT = 2.0, 1e5  # the weight of a client that a cycle leaves out of reach
# A mean price counts as so many clusters' costs: at first, at least and at most, and each change.
_FIRST_BUDGET_WEIGHT, _BUDGET_WEIGHTS, _BUDGET_STEP = 0.2, (0.003, 5.0), 1.2
_SPARE_PRICE = 0.5  # of the prices' spread: with less left over, few dearer sites can be tried
_STRANDED_PER_CLUSTER = 4  # from one cycle, so that the coarse levels stay small
_BORDER_ROUNDINGS, _MOST_ROUNDINGS = 2, 6  # the later ones may send a client far away
# With this many points a cluster, loads respond smoothly and the multipliers may speed up.
_SMOOTH_POINTS, _ACCELERATION = 100, 1.2
# A price's rise per capacity of overload, in clusters' costs.
_SOFT_PRICES, _FIRM_PRICES = 2.5, 25.0


class MultilevelAnnealer:
    def __init__(
        self,
        points: Points,
        clustering: Clustering,
        decomposition: Decomposition,
        rng: np.random.Generator,
    ) -> None:
        self._opening, self._budget_weight = points.sites.opening, _FIRST_BUDGET_WEIGHT
        sites = points.sites._replace(opening=points.sites.opening.copy())
        self._points = points = points._replace(sites=sites, urgency=points.urgency.copy())
        self.clustering = clustering
        self._decomposition, self.rng = decomposition, rng
        self.trials, self.finishing_seconds = 0, 0.0
        self.pace = 0.0  # seconds per trial, in the last cycle
        self._kept, self._cost, self._firmness = clustering, math.inf, _SOFT_PRICES
        self._kinds = np.count_nonzero(np.bincount(kinds_of(points)))
        self._snapper = Snapper.where_dense(points, clustering, decomposition.usable)
        self._steepness = _GENTLEST
        # Clients that a cycle has left out of reach. Merged with others, they would not be seen.
        self._stranded = np.zeros(len(points.coordinates), dtype=bool)

    def cycle(self, annealing: Budget, whole: Budget, tolerance: float) -> float:
        """Return the cost, which is infinite if a rule is still broken.

        The fine points are iterated until the cost changes by less than the share `tolerance`.
        """
        with annealing.alarm(np.zeros(1, np.int64)) as halt:
            reach = self._points.reach._replace(steepness=self._steepness)
            points = self._points._replace(halt=halt, reach=reach)
            self._cool(without_sites(points) if self._snapper else points, annealing)
        if self._snapper:
            self._snapper.snap(self.clustering)
        began = clock.now()
        factor = _STEEPENING if self._out_of_reach().any() else 1 / _STEEPENING
        self._steepness = min(
            max(self._steepness * factor, _GENTLEST), self._points.reach.steepness
        )
        self._refine(whole, tolerance)
        cost = self._round()
        self.finishing_seconds = clock.now() - began
        return cost

    def settle(self, cost: float, progress: float, vary: bool) -> None:
        """Keep a cycle's outcome, or go back to the one before if it is too much worse.

        Some instances need firm prices and others soft ones, so short cycles `vary` them.
        """
        temperature = _CYCLE_TEMPERATURE * (1 - progress) / len(self.clustering.cell)
        if cost <= self._cost * (1 + temperature * self.rng.exponential()):
            self._kept, self._cost = self.clustering.copy(), cost
        else:
            self.clustering = self._kept.copy()
        self._firmness = _SOFT_PRICES * (_FIRM_PRICES / _SOFT_PRICES) ** (self.rng.random() * vary)

    def _cool(self, points: Points, budget: Budget) -> None:
        n, p = len(points.coordinates), len(self.clustering.cell)
        size = n / p / math.sqrt(self._kinds)
        sizes = sorted(
            {size / each if size > _LEAST_MERGE * each else 1 for each in _POINTS_PER_CLUSTER}
        )
        batch = max(
            p / 2, min(_BATCH_TRIALS, min(budget.enough, budget.iterations or n) / _FEWEST_BATCHES)
        )
        coarse, group, clustering = points, np.arange(n), self.clustering
        done, level, since_merge = 0, 0.0, 0.0
        pairs = points.table.dense.size + _SPARSE_SLOWDOWN * len(points.table.site)
        between_merges = max(
            _TRIALS_PER_MERGE * p, n / _CLIENTS_PER_TRIAL + pairs / _PAIRS_PER_TRIAL
        )
        while (progress := budget.progress(done)) < 1:
            due, sweeps = sizes[-1 - int(progress * len(sizes))], _SWEEPS
            if due != level or (due > 1 and since_merge > between_merges):
                self._take_back(clustering, group)
                coarse, group, clustering = self._coarsen(points, due)
                sweeps, level, since_merge = _FIRST_SWEEPS if due != level else _FINE_SWEEPS, due, 0
            temperature = _START_TEMPERATURE * (_END_TEMPERATURE / _START_TEMPERATURE) ** progress
            self._anneal(coarse, clustering, Effort(sweeps, batch / p, temperature, 1.0))
            done, since_merge = done + math.ceil(batch), since_merge + batch
        self._take_back(clustering, group)
        self.trials, self.pace = self.trials + done, budget.elapsed() / max(1, done)

    def _take_back(self, coarse: Clustering, group: Ints) -> None:
        self.clustering.label[:] = coarse.label[group]
        self.clustering.left_out[:] = coarse.left_out[group]

    def _coarsen(self, points: Points, size: float) -> tuple[Points, Ints, Clustering]:
        if size == 1:
            return points, np.arange(len(points.coordinates)), self.clustering
        coarse, group = merged(points, size, self._stranded, self.rng)
        label = np.empty(len(coarse.coordinates), np.int64)
        left_out = np.empty(len(label), dtype=bool)
        label[group], left_out[group] = self.clustering.label, self.clustering.left_out
        return (
            with_near_sites(coarse, self._decomposition.usable),
            group,
            self.clustering._replace(label=label, left_out=left_out & (coarse.left_out < np.inf)),
        )

    def _anneal(self, points: Points, clustering: Clustering, effort: Effort) -> None:
        def work(part: Points, cells: Cells, rng: np.random.Generator) -> None:
            spare = cells._replace(
                alternatives=cells.alternatives.copy(), **Clustering(*cells[:5]).copy()._asdict()
            )
            anneal(part, cells, spare, new_stream(rng), effort)

        if not clustering.cell["cost"].any():  # no sweep has counted them yet
            effort, wanted = Effort(0, 0.0, 0.0, 1.0), effort
            self._decomposition.apply(work, points, clustering, _SUBPROBLEM_CLUSTERS)
            effort = wanted
        typical = float(np.abs(clustering.cell["cost"]).mean()) or 1.0
        effort = effort._replace(temperature=effort.temperature * typical)
        if points.site_rules.apply and points.site_rules.budget < math.inf:
            self._weigh_prices(clustering, typical)
        clustering.cell["penalty_factor"] = _penalty_factors(
            points, clustering, typical, self._firmness
        )
        self._decomposition.apply(work, points, clustering, _SUBPROBLEM_CLUSTERS)

    def _weigh_prices(self, clustering: Clustering, typical: float) -> None:
        """Count the sites' prices as costs, the more the longer the budget has been tight."""
        rules, sites = self._points.site_rules, clustering.cell["site"]
        is_tight = rules.budget - rules.price[sites].sum() < _SPARE_PRICE * rules.price.std()
        weight = self._budget_weight * _BUDGET_STEP ** (1 if is_tight else -1)
        self._budget_weight = weight = min(max(weight, _BUDGET_WEIGHTS[0]), _BUDGET_WEIGHTS[1])
        opening = self._points.sites.opening
        opening[:] = self._opening + weight * typical * rules.price / (rules.price.mean() or 1.0)
        clustering.cell["opening"] = opening[sites]

    def _refine(self, budget: Budget, tolerance: float) -> None:
        clustering, earlier = self.clustering, math.inf
        fine = len(self._points.coordinates) > _SMOOTH_POINTS * len(clustering.cell) * self._kinds
        for _ in range(_MOST_REFINEMENTS):
            began = clock.now()
            self._anneal(
                self._points,
                clustering,
                Effort(_FINE_SWEEPS, 0.0, 0.0, _ACCELERATION if fine else 1.0),
            )
            own = clustering.per_type
            over = own["load"] - np.where(own["multiplier"] < 0, own["least"], own["capacity"])
            value = _total_cost(clustering) + (over * own["multiplier"]).sum()
            late = budget.iterations is None and budget.remaining() < 2 * (clock.now() - began)
            if late or abs(earlier - value) <= tolerance * value:
                return
            earlier = value

    def _round(self) -> float:
        points, clustering, left_out = self._points, self.clustering, self.clustering.left_out
        if points.may_leave_out:
            points = without_clients(points, left_out)
            clustering = clustering._replace(left_out=np.zeros_like(left_out))
        for number in range(_BORDER_ROUNDINGS if left_out.any() else _MOST_ROUNDINGS):

            def work(
                part: Points, cells: Cells, _: object, far: bool = number >= _BORDER_ROUNDINGS
            ) -> None:
                round_off(part, cells, far)

            self._decomposition.apply(
                work, points, clustering, _ROUNDED_CLUSTERS, fewest=number % 2 == 1
            )
            if _keeps_limits(clustering) or points.halt[0]:
                break
        if self._points.may_leave_out:
            shed_overload(self._points, self.clustering, self._distances())
        far = np.flatnonzero(self._out_of_reach())
        most = _STRANDED_PER_CLUSTER * len(clustering.cell)
        urgency = self._points.urgency
        urgency[far] = np.minimum(_URGING * urgency[far], _MOST_URGENT * urgency.min())
        self._stranded[self.rng.permutation(far)[:most]] = True
        if len(far) or not _keeps_limits(clustering):
            return math.inf
        return _total_cost(clustering) + float(self._points.left_out[left_out].sum())

    def _distances(self) -> Floats:
        cells = cells_of(self._points, self.clustering.copy(), self._decomposition.usable)
        return distances_to_centres(self._points, cells)

    def _out_of_reach(self) -> Flags:
        if (reach := self._points.reach.hard) == math.inf:
            return np.zeros(0, dtype=bool)
        return (self._distances() > reach) & ~self.clustering.left_out


def _total_cost(clustering: Clustering) -> float:
    return float(sum(clustering.cell[part].sum() for part in ("cost", "penalties", "opening")))


def _keeps_limits(clustering: Clustering) -> bool:
    own = clustering.per_type
    beyond = np.maximum(own["load"] - FULL * own["capacity"], own["least"] - FULL * own["load"])
    return bool((beyond <= 2e-13).all())


def _penalty_factors(
    points: Points, clustering: Clustering, typical: float, firmness: float
) -> Floats:
    """A price's rise per capacity of overload.

    It follows the prices, but one point must not move a price by more than a part of its cost.
    """
    cost, types = (typical + np.abs(clustering.cell["cost"])) / 2, points.demand.shape[1]
    size = len(points.coordinates) / len(cost) / types
    prices = np.abs(clustering.per_type["multiplier"]).sum(axis=1)
    return np.minimum(firmness * cost + 2 * prices, size * cost / 2) / types
