"""A plan beside today's, in words."""

import numpy as np

from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.rules.today import moved_clients
from mccp.problem.solution import Solution, assess, loads, open_sites
from mccp.problem.wording import amounts, counted, listed, number, percent


def beside_today(instance: Instance, result: Result) -> dict[str, str]:
    today = assess(instance, instance.current)
    sites, priced = open_sites(instance, instance.current), np.isfinite(today.objective)
    cost = f"costs {number(real_cost(today.costs))}" if priced else "uses a forbidden pair"
    lines = {"today": f"{cost}, with {counted(len(sites), 'centre')}"}
    if today.violations:
        lines["today"] += f"\nit breaks the rules: {listed(today.violations, 3)}"
    if result.assignment is None or result.objective is None:
        return lines
    rows = np.flatnonzero(moved_clients(instance, result.assignment))
    lines["change"] = f"{counted(len(rows), 'client')} move{'s' * (len(rows) == 1)}"
    lines["change"] += _comparison(instance, today, assess(instance, result.assignment))
    if len(rows):
        lines["moves"] = listed(_move(instance, i, result.assignment[i]) for i in rows.tolist())
    new = open_sites(instance, result.assignment)
    for name, changed in ("opens", np.setdiff1d(new, sites)), ("closes", np.setdiff1d(sites, new)):
        if len(changed):
            lines[name] = listed(map(instance.site_id, changed))
    if len(new) and len(sites):
        now, before = (load_range(instance, plan) for plan in (result.assignment, instance.current))
        lines["loads"] = f"{now}; today {before}"
    return lines


def real_cost(costs: dict[str, float]) -> float:
    """Without the price for moving, which only steers the search."""
    return sum(value for name, value in costs.items() if name != "moves")


def _comparison(instance: Instance, today: Solution, plan: Solution) -> str:
    """By cost only if both serve the same demand; else by that, and by the clients of both."""
    before, now = (instance.demand[each.assignment >= 0].sum(axis=0) for each in (today, plan))
    if np.allclose(before, now, rtol=1e-9, atol=0):
        old, new = real_cost(today.costs), real_cost(plan.costs)
        if not np.isfinite(old) or np.isclose(old, new, rtol=1e-12, atol=0):
            return ""
        share = f" ({percent(abs(new - old) / old)})" if old else ""
        way = "more" if new > old else "less"
        return f", and the plan costs {number(abs(new - old))} {way}{share}"
    text = f", and the plan serves a demand of {amounts(instance, now)}, against today's "
    text += amounts(instance, before)
    if instance.n_types == 1 and now[0] < before[0]:
        text += f": {percent(1 - now[0] / before[0])} is lost"
    if (both := np.isfinite(today.distance) & np.isfinite(plan.distance)).any():
        old, new = (float(each.distance[both] @ instance.weight[both]) for each in (today, plan))
        text += (
            f"\nfor the {counted(int(both.sum()), 'client')} that both serve, the total distance "
            f"is {number(new)}, against today's {number(old)}"
        )
    return text


def _move(instance: Instance, client: int, centre: int) -> str:
    target = "no centre" if centre < 0 else instance.site_id(centre)
    source = instance.site_id(instance.current[client])
    return f"{instance.client_id(client)} from {source} to {target}"


def load_range(instance: Instance, assignment: Ints) -> str:
    load = loads(instance, assignment)[open_sites(instance, assignment)]
    names = [f" of {name}" * (instance.n_types > 1) for name in instance.type_names]
    spans = zip(load.min(axis=0), load.max(axis=0), names, strict=True)
    return listed(f"{number(least)} to {number(most)}{name}" for least, most, name in spans)
