"""A plan beside today's, in words."""

import numpy as np

from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.rules.today import moved_clients
from mccp.problem.solution import assess, loads, open_sites
from mccp.problem.wording import counted, listed, number, percent


def beside_today(instance: Instance, result: Result) -> dict[str, str]:
    today = assess(instance, instance.current)
    sites, priced = open_sites(instance, instance.current), np.isfinite(today.objective)
    cost = f"costs {number(today.objective)}" if priced else "uses a forbidden pair"
    lines = {"today": f"{cost}, with {len(sites)} centres"}
    if today.violations:
        lines["today"] += f"\nit breaks the rules: {listed(today.violations, 3)}"
    if result.assignment is None or result.objective is None:
        return lines
    rows = np.flatnonzero(moved_clients(instance, result.assignment))
    lines["change"] = f"{counted(len(rows), 'client')} move{'s' * (len(rows) == 1)}"
    if priced and (difference := result.objective - today.objective):
        share = f" ({percent(abs(difference) / today.objective)})" if today.objective else ""
        way = "more" if difference > 0 else "less"
        lines["change"] += f", and the plan costs {number(abs(difference))} {way}{share}"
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


def _move(instance: Instance, client: int, centre: int) -> str:
    target = "no centre" if centre < 0 else instance.site_id(centre)
    source = instance.site_id(instance.current[client])
    return f"{instance.client_id(client)} from {source} to {target}"


def load_range(instance: Instance, assignment: Ints) -> str:
    load = loads(instance, assignment)[open_sites(instance, assignment)]
    names = [f" of {name}" * (instance.n_types > 1) for name in instance.type_names]
    spans = zip(load.min(axis=0), load.max(axis=0), names, strict=True)
    return listed(f"{number(least)} to {number(most)}{name}" for least, most, name in spans)
