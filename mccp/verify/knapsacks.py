"""Knapsacks in plain Python and NumPy, for checking. Where one is too hard, it errs upwards."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Floats

_MOST_STATES, _MOST_NODES = 200_000, 100_000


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


class Item(NamedTuple):
    profit: float
    weight: float
    demand: list[float]  # per type
    cuts: Sequence[int]


class Knapsack(NamedTuple):
    """With several capacities, a least weight, or cuts.

    Every packing that keeps to `capacity` must weigh at most `room`. A cut is charged its penalty
    for each second member, and the cuts in `odd` have one already.
    """

    room: float
    least: float
    capacity: list[float]
    penalty: Floats
    odd: frozenset[int]

    def _ceiling(self, items: list[Item], load: float) -> float:
        total, bulkiest = 0.0, self.room - load
        for profit, weight, _, _ in items:
            space = (self.room if profit > 0 else self.least) - load
            if weight > bulkiest:
                continue
            if weight > space:
                return total + profit * space / weight if space > 0 else total
            total, load = total + profit, load + weight
        return total if load >= self.least else -math.inf

    def best(self, items: list[Item]) -> float:
        """By depth-first search."""
        items = sorted(items, key=lambda it: -it.profit / it.weight if it.weight else -math.inf)
        best, waiting = -math.inf, [(0, 0.0, 0.0, self.capacity, self.odd)]
        for _ in range(_MOST_NODES):
            if not waiting:
                return best
            k, earned, load, spare, odd = waiting.pop()
            best = max(best, earned) if load >= self.least else best
            hope = earned + self._ceiling(items[k:], load) - 1e-14 * abs(earned)
            if k == len(items) or hope <= best:
                continue
            profit, weight, demand, cuts = items[k]
            waiting.append((k + 1, earned, load, spare, odd))
            left = [room - size for room, size in zip(spare, demand, strict=True)]
            if min(left) >= 0:
                profit -= sum(float(self.penalty[cut]) for cut in cuts if cut in odd)
                waiting.append((k + 1, earned + profit, load + weight, left, odd ^ frozenset(cuts)))
        return self._ceiling(items, 0.0)


def surrogate_prices(profit: Floats, demand: Floats, room: Floats) -> Floats:
    """From the linear program. Any prices would be valid, so the solver need not be trusted."""
    from scipy.optimize import linprog

    total = demand.sum(axis=0)
    if (total <= room).all():
        return np.zeros(len(room))
    unit = np.where(total > 0, total, 1)
    found = linprog(-profit / profit.max(), (demand / unit).T, room / unit, bounds=(0, 1))
    return np.maximum(0, -found.ineqlin.marginals) / unit if found.success else 1 / unit
