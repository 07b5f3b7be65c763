"""The places of CCCP: any point. A branch and bound over boxes finds the most valuable one.

A distance is convex in the centre's place, so it lies above its tangent plane at the middle of a
box. With those costs a knapsack's value is convex, and so is largest at a corner.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from mccp.bounds.fractional import fractional_value, new_offers
from mccp.bounds.left_out import left_out_bound, left_out_of
from mccp.bounds.nearby import ClientIndex, Reach, index_of_points, near_points, new_found, reach_of
from mccp.bounds.relaxation import ROUNDING, Knapsacks, knapsacks_of
from mccp.bounds.smoothed.dual import SmoothedDual, Smoothing, WorkingSet
from mccp.bounds.smoothed.rounds import SURVEY_SHARPNESS, best_of_groups, even_groups, most_open
from mccp.problem.arrays import Floats, Ints, frozen, sum_by
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.metric import EUCLIDEAN, SQUARED, metric_of
from mccp.problem.rules.loads import usable_capacity
from mccp.problem.solution import Solution
from mccp.runtime import clock
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import kernel, natural
from mccp.runtime.threads import Threads

# In temperatures: how far a box's bound may be above the value at its middle, where it could beat
# the working set; and how far above the highest value of all.
_BOX_ERROR, _TOP_ERROR = 3.0, 0.4
_MOST_BOXES_PER_CLUSTER, _MOST_BOXES = 20_000, 10_000_000  # in one cut: 0.6 GB
_SLOWER = 1.4  # each survey than the last, as it is finer
_MOST_CUTS = 150
_CHUNK_BOXES = 16  # at least, for a thread


@kernel
def _value_boxes(
    index: ClientIndex, reach: Reach, knapsacks: Knapsacks, half: Floats, sharpness: Floats,
    halt: Ints,
) -> tuple[Floats, Floats]:  # fmt: skip
    """For boxes around the index's sites: the value at the middle, and a bound within the box."""
    metric, multipliers, found = index.metric, reach.limit, new_found(index)
    boxes, dimensions = metric.sites.shape
    offers, price = new_offers(len(multipliers)), np.zeros(knapsacks.demand.shape[1])
    middle, most = np.full(boxes, -math.inf), np.full(boxes, math.inf)
    tilt, corner, radius = np.zeros(3), np.zeros(8), 0.0
    for axis in range(dimensions):
        radius += half[axis] ** 2
    for box in range(boxes):
        if halt[0]:
            break
        count = near_points(index, reach, box, math.sqrt(radius) * (1 + 1e-9), found)
        for at in range(count):
            i, squared = natural(index.client[natural(found.client[at])]), found.cost[at]
            distance = squared if metric.kind == SQUARED else math.sqrt(squared)
            offers.client[at], offers.profit[at] = i, multipliers[i] - metric.weight[i] * distance
            steepness = 2.0 if metric.kind == SQUARED else 1 / distance if distance > 0 else 0.0
            found.cost[at] = metric.weight[i] * steepness
        middle[box] = fractional_value(
            knapsacks, 0, offers, count, sharpness, price, False, -math.inf
        )
        for side in range(8):
            corner[side] = 0.0
        for at in range(count):
            net, row = offers.net[at] - price[-1] * offers.size[at], natural(found.client[at])
            for axis in range(dimensions):
                way = metric.rows[row, axis] - metric.sites[box, axis]
                tilt[axis] = found.cost[at] * way * half[axis]
            for side in range(1 << dimensions):
                rise = tilt[0] if side & 1 else -tilt[0]
                rise += tilt[1] if side & 2 else -tilt[1]
                rise += tilt[2] if side & 4 else -tilt[2]
                corner[side] += max(0.0, net + rise) - max(0.0, net)
        most[box] = middle[box]
        for side in range(8):
            most[box] = max(most[box], middle[box] + corner[side])
    return middle, most


class Anywhere:
    """`points` are the existing sites and then the clients, in at most three dimensions.

    None are farther apart than in the instance.
    """

    def __init__(self, instance: Instance, points: Floats, solution: Solution) -> None:
        self._existing = np.flatnonzero(instance.required[: instance.centres.existing])
        self._fixed, points = points[self._existing], points[instance.centres.existing :]
        self._instance, self._points = instance, points
        metric = metric_of(instance)
        kind = SQUARED if metric.kind == SQUARED else EUCLIDEAN
        flat = metric._replace(kind=kind, rows=frozen(points), sites=frozen(points), reach=1e300)
        self._index, self._tree = index_of_points(flat), KDTree(points)
        self._room = usable_capacity(instance)
        room = self._room[instance.centres.existing :].max(axis=0)[None]
        self._knapsacks = knapsacks_of(instance, room, 0 * room, np.empty(0))
        self._rank = np.argsort(self._tree.indices)
        labels = np.unique(solution.assignment, return_inverse=True)[1]  # the unserved are one more
        self._opening = float(instance.opening_cost[instance.centres.existing :].min())
        self._group, _ = even_groups(labels, self._rank)
        self._centroids = self._means(labels)
        self._places = self._in_order(self._means(np.unique(self._group, return_inverse=True)[1]))
        self.survey_seconds = 0.0

    def _means(self, labels: Ints) -> Floats:
        return sum_by(labels, self._points, labels.max() + 1) / np.bincount(labels)[:, None]

    def _in_order(self, places: Floats) -> Floats:
        places = np.unique(np.vstack([places, self._centroids]), axis=0)
        return places[KDTree(places).indices]

    def _at(self, places: Floats) -> ClientIndex:
        return self._index._replace(metric=self._index.metric._replace(sites=frozen(places)))

    def working_set(self) -> WorkingSet:
        count, instance, existing = len(self._places), self._instance, self._existing
        knapsacks = self._knapsacks._replace(
            room=np.vstack([self._knapsacks.room.repeat(count, axis=0), self._room[existing]]),
            opening=np.append(np.full(count, self._opening), instance.opening_cost[existing]),
        )
        sites = np.arange(count + len(existing))
        return WorkingSet(
            self._at(np.vstack([self._places, self._fixed])), knapsacks, sites, sites >= count,
            4 * instance.p, p_range(instance), left_out_of(instance),
        )  # fmt: skip

    def survey(
        self, multipliers: Floats, dual: SmoothedDual, smoothing: Smoothing, whole: bool,
        threads: Threads, budget: Budget,
    ) -> float:  # fmt: skip
        p, began = self._instance.p, clock.now()
        rows = most_open(dual, p)
        kept = self._places[rows[rows < len(self._places)]]
        places, value, most = self._search(multipliers, smoothing, kept, threads, budget)
        self.survey_seconds = _SLOWER * (clock.now() - began)
        if not budget.expired():
            group = self._group[self._tree.query(places)[1]]
            self._places = self._in_order(np.vstack([places[best_of_groups(group, value)], kept]))
        counts = (max(0, count - len(self._existing)) for count in p_range(self._instance))
        count = max(counts, key=lambda count: count * (most - self._opening))
        earned = count * (most - self._opening) + left_out_bound(self._instance, multipliers)
        earned += self._earned_by_existing(multipliers, smoothing)
        noise = ROUNDING * (max(count, 1) * (most + self._opening) + p * multipliers.sum())
        return float(multipliers.sum() - earned - noise)

    def _earned_by_existing(self, multipliers: Floats, smoothing: Smoothing) -> float:
        if not len(self._existing):
            return 0.0
        reach, point = reach_of(self._index, multipliers), np.zeros(self._points.shape[1])
        sharpness, halt = SURVEY_SHARPNESS * smoothing.sharpness, np.zeros(1, np.int64)
        earned = -float(self._instance.opening_cost[self._existing].sum())
        for place, room in zip(self._fixed, self._room[self._existing], strict=True):
            at, knapsacks = self._at(place[None]), self._knapsacks._replace(room=room[None].copy())
            earned += float(_value_boxes(at, reach, knapsacks, point, sharpness, halt)[1][0])
        return earned

    def _search(
        self, multipliers: Floats, smoothing: Smoothing, known: Floats, threads: Threads,
        budget: Budget,
    ) -> tuple[Floats, Floats, float]:  # fmt: skip
        """Good places with their values, and a bound on the value of every place."""
        reach, (temperature, sharpness) = reach_of(self._index, multipliers), smoothing
        sharpness = SURVEY_SHARPNESS * sharpness
        most_boxes = min(_MOST_BOXES, _MOST_BOXES_PER_CLUSTER * self._instance.p)

        def valued(boxes: Floats, half: Floats) -> list[Floats]:
            parts = threads.map(
                lambda at: _value_boxes(
                    self._at(at), reach, self._knapsacks, half, sharpness, halt
                ),
                np.array_split(boxes, min(threads.chunks, 1 + len(boxes) // _CHUNK_BOXES)),
            )
            return [np.concatenate(each) for each in zip(*parts, strict=True)]

        half = np.ptp(self._points, axis=0) / 2
        boxes, inherited = (self._points.min(axis=0) + half)[None], np.array([multipliers.sum()])
        places, values, settled = [], [], 0.0
        with budget.alarm(np.zeros(1, np.int64)) as halt:
            level = best = valued(known, 0 * half)[0].max(initial=0)
            for cuts in range(_MOST_CUTS + 1):
                value, most = valued(boxes, half)
                most, best = np.minimum(most, inherited), max(best, value.max())
                cut = most > best + _TOP_ERROR * temperature
                cut |= most > np.maximum(level, value + _BOX_ERROR * temperature)
                cut &= not (halt[0] or cuts == _MOST_CUTS or 2 * cut.sum() > most_boxes)
                places.append(boxes[~cut])
                values.append(value[~cut])
                settled = max(settled, most[~cut].max(initial=0))
                if not cut.any():
                    break
                axis = np.arange(len(half)) == half.argmax()
                half = np.where(axis, half / 2, half)
                boxes = (boxes[cut, None] + np.array([-half, half]) * axis).reshape(-1, len(half))
                inherited = most[cut].repeat(2)
        return np.vstack(places), np.concatenate(values), settled
