"""What `mccp solve` prints about its result."""

import re
from typing import Any

import numpy as np

from mccp.cli.terminal import say, show_table
from mccp.io.summary import centre_columns
from mccp.io.unserved import unserved_reasons
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.rules.today import moved_clients
from mccp.problem.rules.unserved import unserved_demand
from mccp.problem.solution import assess, loads, open_sites
from mccp.problem.wording import listed

_LISTED_CENTRES = 12
_CERTIFYING = "auto", "exact"  # their gap says more than the papers' LBD does
_WIDE_GAP = 0.02  # the search is rarely this far from the optimum


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.2f}".removesuffix(".00") if abs(value) >= 100 else f"{value:.6g}"


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:.3g}%"


def cost_parts(costs: dict[str, float]) -> str:
    parts = ", ".join(f"{name} {number(value)}" for name, value in costs.items())
    return f" ({parts})" if len(costs) > 1 else ""


def _clients(count: int) -> str:
    return f"{count} client{'s' * (count != 1)}"


def _unserved(instance: Instance, assignment: Ints, details: dict[str, Any]) -> str:
    rows, reasons = np.flatnonzero(assignment < 0), unserved_reasons(instance, assignment)
    if not len(rows):
        return "nobody"
    demand = unserved_demand(instance, assignment)
    text = f"{_clients(len(rows))}, with a demand of {number(demand)}"
    text += f" out of {number(instance.demand.sum())}"
    if instance.allow_unserved:
        unproven = f"the least found; at least {number(details['unserved_bound'])} must be"
        text += f" ({'proven to be the least' if details['most_served_proven'] else unproven})"
    for reason in dict.fromkeys(reasons[rows]):
        text += f"\n{reason}: {listed(map(instance.client_id, rows[reasons[rows] == reason]))}"
    return text


def _beside_today(instance: Instance, result: Result) -> dict[str, str]:
    today = assess(instance, instance.current)
    sites, priced = open_sites(instance, instance.current), np.isfinite(today.objective)
    cost = f"costs {number(today.objective)}" if priced else "uses a forbidden pair"
    lines = {"today": f"{cost}, with {len(sites)} centres"}
    if today.violations:
        lines["today"] += f"\nit breaks the rules: {listed(today.violations, 3)}"
    if result.assignment is None or result.objective is None:
        return lines
    rows = np.flatnonzero(moved_clients(instance, result.assignment))
    lines["change"] = f"{_clients(len(rows))} move{'s' * (len(rows) == 1)}"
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
        now, before = (
            _load_range(instance, plan) for plan in (result.assignment, instance.current)
        )
        lines["loads"] = f"{now}; today {before}"
    return lines


def _move(instance: Instance, client: int, centre: int) -> str:
    target = "no centre" if centre < 0 else instance.site_id(centre)
    source = instance.site_id(instance.current[client])
    return f"{instance.client_id(client)} from {source} to {target}"


def _load_range(instance: Instance, assignment: Ints) -> str:
    load = loads(instance, assignment)[open_sites(instance, assignment)]
    names = [f" of {name}" * (instance.n_types > 1) for name in instance.type_names]
    spans = zip(load.min(axis=0), load.max(axis=0), names, strict=True)
    return listed(f"{number(least)} to {number(most)}{name}" for least, most, name in spans)


def _wide_gap_advice(result: Result) -> str:
    remedy = "More time may narrow it."
    if (
        result.bound_kind in ("nearest_site", "nearest_neighbour")
        and result.method not in _CERTIFYING
    ):
        remedy = "--bound lagrangian gives a stronger one."
    return f"The bound may be the weak side, and the answer much nearer to the best. {remedy}"


def summarise(instance: Instance, result: Result, lbd: bool) -> None:
    for warning in result.warnings:
        say(f"warning: {warning}", error=True)
    for note in result.notes:
        say(f"note: {note}", error=True)
    details, lines = result.details, {"status": str(result.status)}
    if result.message:
        lines["why"] = (
            f"Proven impossible: {result.message}"
            if result.status == "infeasible"
            else result.message
        )
    if result.objective is not None:
        lines["objective"] = number(result.objective) + cost_parts(result.costs)
        lines["centres"] = f"{result.p}, for {instance.n_clients} clients"
        lines["centres"] += " (chosen by cost)" * instance.p_by_cost
    if "fewest_p_proven" in details:
        unproven = (
            f"the fewest found; not proven, but at least {details['fewest_p_bound']} are needed"
        )
        lines["centres"] += (
            f" ({'proven to be the fewest' if details['fewest_p_proven'] else unproven})"
        )
    if result.assignment is not None and instance.may_leave_out:
        lines["unserved"] = _unserved(instance, result.assignment, details)
    if instance.has_current:
        lines |= _beside_today(instance, result)
    if result.lower_bound is not None:
        lines["lower bound"] = (
            f"{number(result.lower_bound)} ({result.bound_kind}), gap {percent(result.gap)}"
        )
    if (result.gap or 0) > _WIDE_GAP:
        lines[""] = _wide_gap_advice(result)
    if result.lbd is not None and (lbd or result.method not in _CERTIFYING):
        lines["LBD"] = f"{result.lbd:.2f}% above {number(result.lbd_bound)} ({result.lbd_kind})"
    if start := details.get("start"):
        repaired = ", repaired" if start["repaired"] else ""
        lines["start"] = (
            f"{start['method']}{repaired}: {number(start['objective'])} in {start['seconds']:.1f} s"
        )
    if "arcs_kept" in details:
        lines["arcs"] = (
            f"{details['arcs_kept']} of {details['arcs_total']} kept, {details['arcs_fixed']} fixed"
        )
    lines["time"] = f"{result.seconds:.1f} s with {result.method}"
    if "build_seconds" in details:
        lines["time"] += (
            f" (building {details['build_seconds']:.1f} s, solving "
            f"{details['solve_seconds']:.1f} s)"
        )
    for name, text in lines.items():
        say(f"{name:<12}{text}".replace("\n", "\n" + 12 * " "))
    if (
        result.assignment is not None
        and instance.table is not None
        and 0 < (result.p or 0) <= _LISTED_CENTRES
    ):
        centres = centre_columns(instance, result.assignment)
        names = [
            name
            for name in centres
            if re.match("centre|clients$|load$|load_today$|use_|max_", name)
        ][:9]
        rows = [
            [
                cell if isinstance(cell, str) else number(None if cell != cell else cell)
                for cell in row
            ]
            for row in zip(*(centres[name] for name in names), strict=True)
        ]
        say("")
        show_table(names, rows)
