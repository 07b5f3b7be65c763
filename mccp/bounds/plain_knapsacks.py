"""Knapsacks in plain Python and NumPy, for checking. Where one is too hard, it errs upwards."""

import math
from collections.abc import Sequence

import numpy as np

from mccp.problem.arrays import Floats

_MOST_STATES, _MOST_NODES = 200_000, 300_000


def best_price(profit: Floats, weight: Floats, room: Floats) -> Floats:
    """For each row of profits: the price of room at which the fractional knapsack is full."""
    with np.errstate(all="ignore"):
        gain = np.where((weight > 0) & (profit > 0), profit / weight, 0)
    order = np.argsort(-gain, axis=1)
    fitting = (np.cumsum(weight[order], axis=1) <= room[:, None]).sum(axis=1)
    ranked = np.pad(np.take_along_axis(gain, order, 1), ((0, 0), (0, 1)))
    return np.asarray(ranked[np.arange(len(room)), fitting])


def _by_states(profit: Floats, weight: Floats, room: float) -> float:
    """Keep the packings that no lighter one beats. The items come by falling yield."""
    all_weight, all_profit = np.append(0, np.cumsum(weight)), np.append(0, np.cumsum(profit))
    used, earned = np.zeros(1), np.zeros(1)
    for k in range(len(profit)):
        fits = used + weight[k] <= room
        used = np.append(used, used[fits] + weight[k])
        earned = np.append(earned, earned[fits] + profit[k])
        order = np.lexsort((-earned, used))
        used, earned = used[order], earned[order]
        rest = (
            np.interp(all_weight[k + 1] + room - used, all_weight, all_profit) - all_profit[k + 1]
        )
        keep = earned > np.append(-1, np.maximum.accumulate(earned)[:-1])
        keep &= earned + rest >= earned.max() * (1 - 1e-14)
        if keep.sum() > _MOST_STATES:
            return float((earned + rest).max())
        used, earned = used[keep], earned[keep]
    return float(earned.max())


def best_packing(profit: Floats, weight: Floats, room: float) -> float:
    """A 0-1 knapsack with positive profits and weights."""
    order = np.argsort(-profit / weight)
    profit, weight = profit[order], weight[order]
    whole = int(np.searchsorted(np.cumsum(weight), room, side="right"))
    if whole == len(profit):
        return float(profit.sum())
    # An item whose net profit is more than the greedy packing falls short by is decided.
    price = profit[whole] / weight[whole]
    net, shortfall = profit - price * weight, price * (room - weight[:whole].sum())
    decided = np.abs(net) > shortfall + 1e-12 * (price * room + profit.max())
    taken = decided & (net > 0)
    rest = max(0.0, room - float(weight[taken].sum()))
    return float(profit[taken].sum()) + _by_states(profit[~decided], weight[~decided], rest)


class Search:
    """Depth-first search for a knapsack with several capacities, a least weight, or cuts.

    `weight` and `room` must hold for every packing that keeps to `capacity`. A cut is charged its
    penalty for each second member; `members` are those that it has already.
    """

    def __init__(
        self, profit: Floats, weight: Floats, room: float, least: float, demand: Floats,
        capacity: Floats, cuts: Sequence[Sequence[int]], penalty: Floats, members: Sequence[int],
    ) -> None:  # fmt: skip
        with np.errstate(divide="ignore"):
            order = np.argsort(-profit / weight).tolist()
        self._items = [
            (float(profit[k]), float(weight[k]), demand[k].tolist(), cuts[k]) for k in order
        ]
        self._room, self._least, self._capacity = room, least, capacity.tolist()
        self._penalty, self._members = penalty, frozenset(members)

    def _ceiling(self, first: int, load: float) -> float:
        total = 0.0
        for profit, weight, _, _ in self._items[first:]:
            space = (self._room if profit > 0 else self._least) - load
            if weight > space:
                return total + profit * space / weight if space > 0 else total
            total, load = total + profit, load + weight
        return total if load >= self._least else -math.inf

    def best(self) -> float:
        best, waiting = -math.inf, [(0, 0.0, 0.0, self._capacity, self._members)]
        for _ in range(_MOST_NODES):
            if not waiting:
                return best
            k, earned, load, spare, odd = waiting.pop()
            best = max(best, earned) if load >= self._least else best
            if (
                k == len(self._items)
                or earned + self._ceiling(k, load) - 1e-14 * abs(earned) <= best
            ):
                continue
            profit, weight, demand, cuts = self._items[k]
            waiting.append((k + 1, earned, load, spare, odd))
            left = [room - size for room, size in zip(spare, demand, strict=True)]
            if min(left) >= 0:
                profit -= sum(float(self._penalty[cut]) for cut in cuts if cut in odd)
                waiting.append((k + 1, earned + profit, load + weight, left, odd ^ frozenset(cuts)))
        return self._ceiling(0, 0.0)
