"""A Lagrangian bound for CCCP: every centroid lies in some box.

The corners act as sites, at costs a little below the true ones. docs/certificates.md proves it.
"""

import itertools
import math

import numpy as np
from scipy.spatial import KDTree

from mccp.bounds.knapsack import new_items
from mccp.bounds.lagrangian import MOST_LISTED, ROUNDING
from mccp.bounds.site_knapsacks import (
    Profits,
    Relaxation,
    collect_profits,
    subgradient,
    value_sites,
)
from mccp.bounds.volume import ascend
from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import has_one_type_each, usable_capacity
from mccp.problem.solution import Solution
from mccp.runtime.budget import CLOCK, Budget

_MOST_DIMENSIONS = 4
# Each round: the corners listed per client, and how far the list goes beyond its multiplier.
# The first has true costs, and only finds multipliers for the others.
_ROUNDS = ((80, 2.0), (250, 1.7), (700, 1.7))
_STEPS_PER_ROUND = 120
_GUIDE_SHARE, _ROUND_SHARE = 0.3, 0.8  # of the time left: the first round, and each later one
_PATIENCE = 6
# The best corners are lowered this often, to this quantile of the chosen ones.
_LEVELLINGS, _LEVEL = 6, 0.3
# A box may be this much larger than its points want, or a third of its way to the nearest.
_BOX_SLACK, _EMPTY_BOX = 1.2, 1 / 3
_NEAR_POINTS = 6  # whose wishes set the size of a box
# Guards against very uneven points, which would ask for boxes without end.
_MOST_HALVINGS, _LEAST_BOXES, _BOXES_PER_LISTED = 40, 1000, 8
_PAIRS_PER_ITERATION = 20  # under an iteration limit, what a further round may list
_BALL_VOLUMES = 2, math.pi, 4.2  # of radius 1, in one to three dimensions
_LINEAR_SIDES = 0.7  # tau in the proof, in sides of a box
# A multiplier starts near the cost at its cluster's edge: from the mean and the client's own.
_GUESS_OF_MEAN, _GUESS_OF_OWN, _LEAST_GUESS = 1.7, 0.3, 0.05
_PROJECTION_ERROR = 1e-14  # as a share of the largest coordinate


def is_affordable(instance: Instance, most_pairs: float) -> bool:
    pairs = instance.n_clients * _ROUNDS[1][0]
    flat = instance.distances.arrays()[0].shape[1] <= _MOST_DIMENSIONS
    return flat and instance.metric != "floor" and pairs <= min(most_pairs / 2, MOST_LISTED / 4)


def _flattened(instance: Instance) -> Floats:
    """The points along their main axes. A projection makes no distance longer."""
    source = instance.distances
    assert isinstance(source, PointDistances)
    points, kept = source.clients - source.clients.mean(axis=0), 2 if source.radius else 3
    if points.shape[1] <= kept:
        return points
    return np.array(points @ np.linalg.eigh(points.T @ points)[1][:, -kept:])


def _corners(points: Floats, side: Floats, most: int) -> tuple[Floats, Floats]:
    """Cover the points with boxes whose sides are about the `side` of the points near them.

    Return the corners, and for each the squared half diagonal of its largest box.
    """
    tree, d = KDTree(points), points.shape[1]
    low, high = points.min(axis=0)[None], points.max(axis=0)[None]
    lows, highs, count = list[Floats](), list[Floats](), 0
    while len(low):
        apart, near = tree.query(
            (low + high) / 2, k=list(range(1, 1 + min(_NEAR_POINTS, len(points))))
        )
        width = high - low
        done = width.max(axis=1) <= np.maximum(
            _BOX_SLACK * side[near].mean(axis=1), _EMPTY_BOX * apart[:, 0]
        )
        done |= count + 2 * len(low) > most or len(lows) > _MOST_HALVINGS * d
        lows.append(low[done])
        highs.append(high[done])
        count, low, high, width = count + int(done.sum()), low[~done], high[~done], width[~done]
        longest = np.arange(d) == width.argmax(axis=1)[:, None]
        middle = (low + high) / 2
        low = np.vstack([low, np.where(longest, middle, low)])
        high = np.vstack([np.where(longest, middle, high), high])
    low, high = np.vstack(lows), np.vstack(highs)
    every = np.vstack([np.where(up, high, low) for up in itertools.product((0, 1), repeat=d)])
    slack = np.tile(((high - low) ** 2).sum(axis=1) / 4, 2**d)
    order = np.lexsort((-slack, *every.T))
    first = order[np.append(True, np.diff(every[order], axis=0).any(axis=1))]
    return every[first], slack[first]


class _Corners:
    """The corners nearest to each client, as a relaxation in which a site may open many times."""

    def __init__(
        self, instance: Instance, points: Floats, reach: Floats, listed: int, valid: bool
    ) -> None:
        """Only if `valid` are costs lowered to hold for every point of a box."""
        n, d = points.shape
        side = reach * (_BALL_VOLUMES[d - 1] / listed) ** (1 / d)
        corners, slack = _corners(
            points, side, _LEAST_BOXES + _BOXES_PER_LISTED * listed * instance.p
        )
        slack *= valid
        # With one more axis, the tree orders corners by squared distance less slack.
        lifted = KDTree(np.column_stack([corners, np.sqrt(slack.max() - slack)]))
        ranks = list(range(1, 1 + min(listed, len(corners))))
        length, site = lifted.query(np.column_stack([points, np.zeros(n)]), k=ranks)
        cost = length**2 * (1 - 1e-14) - slack.max()
        if instance.metric != "squared":
            cost = np.minimum(np.sqrt(np.maximum(cost, 0)), cost / (_LINEAR_SIDES * side[:, None]))
        cost *= instance.weight[:, None]
        self.ceiling = cost[:, -1].copy() if listed < len(corners) else np.full(n, np.inf)
        room = np.tile(usable_capacity(instance).max(axis=0), (len(corners), 1))
        self._items = new_items(n)
        self._relaxation = Relaxation(
            np.arange(n + 1) * len(ranks),
            site.astype(np.int32).ravel(),
            cost.ravel(),
            instance.demand,
            room,
            np.empty(0),
            np.zeros(len(corners), dtype=bool),
            has_one_type_each(instance.demand),
            min(instance.p, len(corners)),
            np.array(KDTree(points).indices, dtype=np.int64),
            np.zeros_like(room),
        )
        self._p = instance.p

    def _best_corners(self, multipliers: Floats) -> tuple[Profits, Ints, Floats]:
        profits, value = collect_profits(self._relaxation, multipliers)
        chosen = value_sites(self._relaxation, profits, self._items, value, 0.0)
        return profits, chosen, value[chosen]

    def guide(self, multipliers: Floats) -> tuple[float, Floats]:
        """An oracle in which each corner opens once. That is no bound, but ascends far faster."""
        profits, chosen, value = self._best_corners(multipliers)
        copies = np.full(len(chosen), self._p / len(chosen))
        slope = subgradient(self._relaxation, profits, chosen, copies)
        return float(multipliers.sum() - value @ copies), slope

    def bound(self, multipliers: Floats) -> float:
        """Every cluster at the best corner, after the best few are brought down to the rest."""
        multipliers, highest, level = multipliers.copy(), 0.0, None
        for number in range(_LEVELLINGS + 1):
            profits, chosen, value = self._best_corners(multipliers)
            earned = self._p * value.max()
            noise = ROUNDING * (np.abs(multipliers).sum() + earned)
            highest = max(highest, float(multipliers.sum() - earned - noise))
            level = float(np.quantile(value, _LEVEL)) if level is None else level
            above = chosen[value > level]
            counts = profits.start[above + 1] - profits.start[above]
            places = np.arange(counts.sum()) + (profits.start[above + 1] - counts.cumsum()).repeat(
                counts
            )
            cuts = profits.profit[places] * (1 - level / value[value > level]).repeat(counts)
            if number < _LEVELLINGS - 1:  # first only the clients that the corner takes
                cuts *= profits.taken[places]
            deepest = np.zeros(len(multipliers))
            np.maximum.at(deepest, profits.client[places], cuts)
            multipliers -= deepest
        return highest


def centroid_bound(
    instance: Instance, solution: Solution, share: Budget, overtime: Budget | None = None
) -> float:
    """Raise the bound on ever finer boxes. The solution only guides the steps.

    There is no bound before the second round, so the first two may go on into `overtime`.
    """
    points, weight, target = _flattened(instance), instance.weight, solution.objective
    if target <= 0 or not points.any():
        return 0.0
    distance, labels = solution.distance, solution.assignment
    mean = (np.bincount(labels, distance) / np.maximum(1, np.bincount(labels)))[labels]
    least, power = (
        _LEAST_GUESS * float(distance.mean()),
        0.5 if instance.metric == "squared" else 1.0,
    )
    multipliers = weight * (_GUESS_OF_MEAN * mean + _GUESS_OF_OWN * distance + least)
    highest = seconds = 0.0
    for number, (listed, margin) in enumerate(_ROUNDS):
        began, budget = CLOCK.now(), overtime if overtime and number < 2 else share
        if budget.iterations is None:
            spare = budget.remaining() > 2 * seconds
        else:
            spare = listed * instance.n_clients <= _PAIRS_PER_ITERATION * budget.iterations
        if budget.expired() or (number > 1 and not spare):
            break
        per_weight = np.divide(multipliers, weight, out=np.zeros(len(weight)), where=weight > 0)
        reach = np.maximum(per_weight, least) ** power
        reach = margin * np.minimum(reach, np.ptp(points))
        corners = _Corners(instance, points, reach, listed, valid=number > 0)
        steps = budget.share(_ROUND_SHARE if number else _GUIDE_SHARE).limited_to(_STEPS_PER_ROUND)
        _, multipliers = ascend(
            corners.guide, multipliers, corners.ceiling, target, target, steps, _PATIENCE
        )
        if number:
            highest = max(highest, corners.bound(multipliers))
        seconds = CLOCK.now() - began
    # Centring and projecting move each point a little, which tight groups far apart would feel.
    blur = _PROJECTION_ERROR * float(np.abs(points).max())
    if instance.metric == "squared":
        return max(0.0, math.sqrt(highest) - blur * math.sqrt(weight.sum())) ** 2
    return max(0.0, highest - blur * float(weight.sum()))
