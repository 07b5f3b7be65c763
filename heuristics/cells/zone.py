"""One attempt to improve a zone: try new centres on merged points, then refine the best."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mccp.heuristics.cells.relaxation import SHORTLIST, Cells, Cloud, relax
from mccp.heuristics.cells.rounding import round_off
from mccp.problem.arrays import Floats, Ints, sum_by

_COARSE_PER_CLUSTER = 40
_COARSE_SWEEPS = 30
_FINE_SWEEPS = 50
_MOST_REFINEMENTS = 12


class Plan(NamedTuple):
    """Clusters with their centres and prices. `cost` is infinite if they are not feasible."""

    labels: Ints
    centre: Floats
    multiplier: Floats
    cost: float


def new_cells(cloud: Cloud, labels: Ints, centre: Floats, multiplier: Floats) -> Cells:
    p, d = centre.shape
    return Cells(
        centre.copy(),
        multiplier.copy(),
        np.zeros((p, d)),
        np.zeros_like(multiplier),
        np.zeros((p, 2 * d + 2)),
        labels.astype(np.int64),
        np.zeros((len(cloud.points), SHORTLIST), np.int64),
    )


def attempt(
    cloud: Cloud, plan: Plan, trials: int, ceiling: float, rng: np.random.Generator
) -> Plan | None:
    """A feasible plan that costs less than `ceiling`, or None."""
    coarse, group = _merge(cloud, _COARSE_PER_CLUSTER * len(plan.centre), rng)
    labels = np.empty(len(coarse.points), np.int64)
    labels[group] = plan.labels
    cells = new_cells(coarse, labels, plan.centre, plan.multiplier)
    cells = _explore(coarse, cells, trials, rng)
    fine = new_cells(cloud, cells.label[group], cells.centre, cells.multiplier)
    fine.tilt[:] = cells.tilt
    value = relax(cloud, fine, _FINE_SWEEPS // 2)
    for _ in range(_MOST_REFINEMENTS):
        earlier, value = value, relax(cloud, fine, _FINE_SWEEPS // 2)
        change = abs(earlier - value)
        if value - 4 * change > ceiling:
            return None
        if change < 2e-5 * value:
            break
    if value >= ceiling:
        return None
    sizes = cloud.demand.sum(axis=1)
    small, large = np.quantile(sizes[sizes > 0], (0.08, 1)) if sizes.any() else (0.0, 0.0)
    cost = round_off(cloud, fine, 80 + len(sizes) // 200, small, large)
    if cost >= ceiling or len(np.unique(fine.label)) < len(plan.centre):
        return None
    return Plan(fine.label, fine.centre, fine.multiplier, cost)


def _merge(cloud: Cloud, wanted: int, rng: np.random.Generator) -> tuple[Cloud, Ints]:
    """Merge neighbours, along other cuts each time so that the error does not repeat."""
    n, d = cloud.points.shape
    groups = 1 << (wanted - 1).bit_length()
    if 2 * groups > n:
        return cloud, np.arange(n)
    turned = cloud.points @ np.linalg.qr(rng.normal(size=(d, min(d, 8))))[0]
    group = np.empty(n, np.int64)
    group[KDTree(turned, leafsize=max(1, n // groups)).indices] = np.arange(n) * groups // n
    # Shuffled, so that a sweep does not fill a cluster from one side.
    group = rng.permutation(groups)[group]
    count = np.bincount(group).astype(np.float64)
    merged = cloud._replace(
        points=sum_by(group, cloud.points, groups) / count[:, None],
        weight=np.bincount(group, cloud.weight).astype(float),
        clients=count,
        demand=sum_by(group, cloud.demand, groups),
    )
    return merged, group


def _explore(cloud: Cloud, cells: Cells, trials: int, rng: np.random.Generator) -> Cells:
    """The best of some random changes to the centres. A change that gains is built upon."""
    value = relax(cloud, cells, _COARSE_SWEEPS // 2 if trials else 2 * _COARSE_SWEEPS)
    best, lowest = cells, math.inf
    for _ in range(trials):
        trial = Cells(*(array.copy() for array in cells))
        _shake(cloud, trial, rng)
        outcome = relax(cloud, trial, _COARSE_SWEEPS)
        if outcome < lowest and _differs(cloud, cells, trial):
            best, lowest = trial, outcome
            if outcome < value:
                cells, value = trial, outcome
    return best


def _differs(cloud: Cloud, old: Cells, new: Cells) -> bool:
    """Whether some centre has gone well away from all the old ones."""
    moved = ((new.centre[:, None] - old.centre[None]) ** 2).sum(axis=2).min(axis=1)
    spread = ((cloud.points - new.centre[new.label]) ** 2).sum(axis=1)
    sizes = np.maximum(1, np.bincount(new.label, minlength=len(moved)))
    return bool((moved > 0.1 * np.bincount(new.label, spread, len(moved)) / sizes).any())


def _shake(cloud: Cloud, cells: Cells, rng: np.random.Generator) -> None:
    """Send one centre anywhere, or deal a few neighbouring centres out anew."""
    p = len(cells.centre)
    chosen = rng.integers(p, size=1)
    rows = np.arange(len(cloud.points))
    if rng.random() < 0.5:
        apart = ((cells.centre - cells.centre[chosen]) ** 2).sum(axis=1)
        chosen = np.argsort(apart)[: rng.integers(2, 5)]
        rows = np.union1d(np.flatnonzero(np.isin(cells.label, chosen)), rows[:1])
    seeds = rng.choice(rows, len(chosen))
    old_prices = cells.multiplier[cells.label[seeds]]
    cells.centre[chosen], cells.multiplier[chosen], cells.tilt[chosen] = (
        cloud.points[seeds], old_prices, 0,
    )  # fmt: skip
    # The clients of the moved centres, and those near where they land, choose again.
    hit = np.flatnonzero(np.isin(cells.label, np.append(chosen, cells.label[seeds])))
    apart = ((cloud.points[hit, None] - cells.centre[None]) ** 2).sum(axis=2)
    cells.label[hit] = apart.argmin(axis=1)
