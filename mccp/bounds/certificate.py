"""Recompute a Lagrangian bound from stored multipliers, with none of the compiled code."""

import numpy as np

from mccp.problem.arrays import Floats
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import has_one_type_each

_MOST_STATES = 200_000
# Large multipliers cancel, and this share of them is more than the error that they leave.
_ROUNDING = 1e-13


def best_packing(profit: Floats, weight: Floats, room: float) -> float:
    """A 0-1 knapsack, by keeping the packings that no lighter one beats."""
    order = np.argsort(-profit / weight)
    profit, weight = profit[order], weight[order]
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


def _site_value(instance: Instance, j: int, profit: Floats, independent: bool) -> float:
    own, room = 0.0, instance.most_load[j]
    if instance.problem == "cpmp":
        own, room, profit[j] = float(profit[j]), room - instance.demand[j], 0
        if (room < 0).any():
            return -np.inf
    demand, profit = instance.demand[profit > 0], profit[profit > 0]
    losses = [
        profit[size > 0].sum() - best_packing(profit[size > 0], size[size > 0], limit)
        for size, limit in zip(demand.T, room, strict=True)
        if size.sum() > limit
    ]
    return own + float(profit.sum() - (sum(losses) if independent else max(losses, default=0)))


def bound_from(instance: Instance, multipliers: Floats) -> float:
    """The sum of the multipliers, less what the p best sites can earn from them."""
    independent = has_one_type_each(instance.demand)
    clients, value = np.arange(instance.n_clients), np.full(instance.n_sites, -np.inf)
    for j in instance.usable_sites:
        value[j] = _site_value(instance, j, multipliers - instance.costs(clients, j), independent)
    free = np.sort(value[~instance.required])[::-1][: instance.p - instance.required.sum()]
    earned = np.append(value[instance.required], free)
    if np.isinf(earned).any():
        return np.inf
    noise = _ROUNDING * (np.abs(multipliers).sum() + np.abs(earned).sum())
    return float(multipliers.sum() - earned.sum() - noise)
