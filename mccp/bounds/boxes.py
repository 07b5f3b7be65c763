"""A Lagrangian bound for CCCP: every centroid lies in some box. docs/certificates.md proves it."""

import math

import numpy as np

from mccp.bounds.knapsack import new_items
from mccp.bounds.lagrangian import ROUNDING
from mccp.bounds.site_values import Market, collect_bids, unserved, value_sites
from mccp.bounds.volume import ascend
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget

_MOST_PAIRS = 3_000_000
_MOST_DIMENSIONS = 4
_FIRST_BOXES_PER_CLUSTER = 24
_MOST_BOXES_PER_CLIENT = 64
_STEPS_PER_ROUND = 120


def is_affordable(instance: Instance) -> bool:
    """On a sphere the centre can leave the box around the points, so there is no bound."""
    assert instance.points is not None
    pairs = instance.n_clients * instance.p * _FIRST_BOXES_PER_CLUSTER
    flat = instance.metric != "great_circle" and instance.points.shape[1] <= _MOST_DIMENSIONS
    return flat and 2 * pairs <= _MOST_PAIRS


class _Boxes:
    """Boxes that cover the hull of the points. Each acts as a site that may open many times."""

    def __init__(self, instance: Instance) -> None:
        assert instance.points is not None
        self._instance, self._points = instance, instance.points - instance.points[0]
        self.low, self.high = self._points.min(axis=0)[None], self._points.max(axis=0)[None]
        self._items = new_items(instance.n_clients)
        self.value = np.zeros(1)

    def split(self, chosen: Ints) -> None:
        axis = (self.high - self.low)[chosen].argmax(axis=1)
        middle = (self.low[chosen, axis] + self.high[chosen, axis]) / 2
        low, high = self.low[chosen], self.high[chosen]
        low[np.arange(len(chosen)), axis] = self.high[chosen, axis] = middle
        self.low, self.high = np.vstack([self.low, low]), np.vstack([self.high, high])

    def costs(self) -> Floats:
        """Clients x boxes: the cost to the nearest point of the box."""
        squared = np.zeros((len(self._points), len(self.low)))
        for x, low, high in zip(self._points.T[:, :, None], self.low.T, self.high.T, strict=True):
            squared += (x - np.clip(x, low, high)) ** 2
        distance = squared if self._instance.metric == "squared" else np.sqrt(squared)
        return distance * self._instance.weight[:, None]

    def open_market(self, ceiling: Floats) -> None:
        instance, cost = self._instance, self.costs()
        client, box = np.nonzero(cost < ceiling[:, None])
        order = np.lexsort((cost[client, box], client))
        whole = (instance.demand == np.floor(instance.demand)).all(axis=0)
        room = np.where(whole, np.floor(instance.most_load[0]), instance.most_load[0])
        self._market = Market(
            np.searchsorted(client, np.arange(instance.n_clients + 1)),
            box[order].astype(np.int32),
            cost[client, box][order],
            instance.demand,
            np.tile(room, (len(self.low), 1)),
            np.empty(0),
            np.zeros(len(self.low), dtype=bool),
            bool(((instance.demand > 0).sum(axis=1) <= 1).all()),
            instance.p,
            np.arange(instance.n_clients),
            np.zeros((len(self.low), instance.n_types)),
        )

    def oracle(self, multipliers: Floats) -> tuple[float, Floats]:
        bids, self.value = collect_bids(self._market, multipliers)
        offered = self.value.copy()
        chosen = value_sites(self._market, bids, self._items, self.value, 0.0)
        # k clusters in one box earn at most k times its value, and at most all that is offered.
        each, p = self.value[chosen], len(chosen)
        earnings = np.clip(offered[chosen, None] - each[:, None] * np.arange(p), 0, each[:, None])
        best = np.argpartition(-earnings.ravel(), p - 1)[:p]
        earned = np.bincount(best // p, earnings.ravel()[best], p)
        slope = unserved(self._market, bids, chosen, earned / np.maximum(each, 1e-300))
        noise = ROUNDING * (np.abs(multipliers).sum() + earned.sum())
        return float(multipliers.sum() - earned.sum() - noise), slope


def centroid_bound(instance: Instance, client_cost: Floats, budget: Budget) -> float:
    """Alternate between raising the bound and halving the boxes that earn most.

    `client_cost` is each client's cost in a good solution; it only guides the steps.
    """
    boxes, target = _Boxes(instance), float(client_cost.sum())
    while len(boxes.low) < _FIRST_BOXES_PER_CLUSTER * instance.p:
        boxes.split(np.arange(len(boxes.low)))
    typical = target / instance.n_clients
    multipliers, highest, done = (client_cost + typical) / 2, 0.0, 0
    most_boxes = min(_MOST_PAIRS // instance.n_clients, _MOST_BOXES_PER_CLIENT * instance.n_clients)
    while budget.progress(done) < 1 and len(boxes.low) <= most_boxes:
        ceiling = 1.5 * np.maximum(multipliers, 0) + typical
        boxes.open_market(ceiling)
        steps = budget.limited_to(_STEPS_PER_ROUND)
        bound, multipliers = ascend(boxes.oracle, multipliers, ceiling, target, target, steps, 6)
        highest, done = max(highest, bound), done + _STEPS_PER_ROUND
        boxes.oracle(multipliers)
        boxes.split(np.argsort(-boxes.value)[: math.ceil(len(boxes.low) / 3)])
    return highest
