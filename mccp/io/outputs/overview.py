"""The question and the answer in a few lines, for the terminal, the workbook and the page."""

from pathlib import PurePath

import numpy as np

from mccp.io.outputs.aims import aim_lines, goal_in_words, open_aim, plans_alike, with_unit
from mccp.io.outputs.changes import beside_today, load_range, real_cost
from mccp.io.outputs.unserved import unserved_in_words
from mccp.io.readout import Readout, roles_in_words
from mccp.io.units import TIMES, unit_of
from mccp.problem.arrays import Ints
from mccp.problem.goals import first_goal
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.rules import rules_of
from mccp.problem.rules.loads import own_limit
from mccp.problem.solution import loads, open_sites, served_distance
from mccp.problem.wording import amounts, counted, listed, number, percent

LISTED_CENTRES = 12  # of more, only the fullest and the emptiest are named
_EXTREMES = 3
_AIMS = {
    "cpmp": "Choose centres among the clients, and give each client to one",
    "cccp": "Group the clients around centres that may lie anywhere",
    "mccp": "Choose centres among the sites, and give each client to one",
}


def question(instance: Instance) -> dict[str, str]:
    goal = first_goal(instance)
    first = f"{goal_in_words(goal)}, and then " if goal else ""
    lines = {"aim": f"{_AIMS[instance.problem]}, for {first}the least {total_name(instance)}."}
    demand = amounts(instance, instance.demand.sum(axis=0))
    lines["clients"] = f"{instance.n_clients}{_origin(instance.table)}, with a demand of {demand}"
    if instance.problem == "mccp":
        lines["sites"] = f"{instance.n_sites}{_origin(instance.site_table)}"
    rules = filter(None, (rule.in_words(instance) for rule in rules_of(instance)))
    return lines | {"rules": "\n".join(rules)}


def _origin(table: object) -> str:
    source = getattr(table, "source", None)
    return f" from {PurePath(source).name}" if source else ""


def measure_name(instance: Instance) -> str:
    if unit_of(instance) in TIMES:
        return "time"
    return "squared distance" if instance.metric == "squared" else "distance"


def total_name(instance: Instance) -> str:
    if instance.opening_cost.any() or instance.move_cost or instance.unserved_cost:
        return "total cost"
    return f"total {'weighted ' * _is_weighted(instance)}{measure_name(instance)}"


def _is_weighted(instance: Instance) -> bool:
    return bool((instance.weight != 1).any())


def _roughly(instance: Instance, value: float) -> str:
    return with_unit(instance, round(value) if value >= 1000 else float(f"{value:.3g}"))


def total(instance: Instance, costs: dict[str, float]) -> str:
    """The objective with its unit, or with its parts."""
    travel = with_unit(instance, costs["distance"])
    if _is_weighted(instance):
        travel += f" weighted by {instance.weight_name}" if instance.weight_name else " weighted"
    others = [
        f"{name} {number(costs[name])}" for name in costs if name not in ("distance", "moves")
    ]
    real = f"{number(real_cost(costs))} (distance {travel}, {', '.join(others)})"
    text = real if others else travel
    if price := costs.get("moves"):
        return f"{text}; {number(sum(costs.values()))} with the price of {number(price)} for moves"
    return text


def gap_in_words(result: Result) -> str:
    """A gap on the cost says nothing while a plan may exist that is better in the first aim."""
    if result.gap is None or open_aim(result):
        return ""
    alike = plans_alike(result)
    return f"gap {percent(result.gap)}" + f" for plans{alike}" * bool(alike)


def how_read(instance: Instance, with_notes: bool = True) -> dict[str, str]:
    """Which column plays each role, and how the tables were joined."""
    readout: Readout = instance.readout or Readout()
    tables = [
        f"{PurePath(columns.table.source).name}: {roles_in_words(keys, columns)}"
        for _, keys, columns in readout.tables()
    ]
    lines = {"columns": tables, "joined": readout.joins, "notes": instance.notes * with_notes}
    return {name: "\n".join(each) for name, each in lines.items() if each}


def answer(instance: Instance, result: Result, with_spread: bool = True) -> dict[str, str]:
    lines, assignment = (
        {"status": str(result.status)} | aim_lines(instance, result),
        result.assignment,
    )
    if result.message:
        lines["why"] = "Proven impossible: " * (result.status == "infeasible") + result.message
    if nearest := result.details.get("nearest"):
        lines["breaks"] = "\n".join(nearest["violations"])
    if result.objective is not None:
        lines["objective"] = total(instance, result.costs or {"distance": result.objective})
        lines["centres"] = f"{result.p}, for {instance.n_clients} clients{_why_p(instance, result)}"
    if assignment is not None and with_spread and (assignment >= 0).any():
        lines |= _spread(instance, assignment)
    if assignment is not None and instance.may_leave_out:
        lines["unserved"] = unserved_in_words(instance, assignment, result.details)
    if instance.skipped:
        places = listed(f"{row.unit} {row.line}" for row in instance.skipped)
        lines["skipped"] = f"{counted(len(instance.skipped), 'unreadable row')}: {places}"
    if instance.has_current:
        lines |= beside_today(instance, result)
    if result.lower_bound is not None and not open_aim(result):
        bound = f"{number(result.lower_bound)} ({result.bound_kind})"
        lines["lower bound"] = ", ".join(filter(None, (bound, gap_in_words(result))))
    return lines


def verdict(result: Result) -> str:
    """What the gap means, for a reader who has not met the word."""
    if result.assignment is None:
        rules = listed(result.details.get("nearest", {}).get("rules", ["a rule"]))
        return f"THIS PLAN BREAKS THE RULES ({rules}). It is the nearest that was found."
    if result.status == "optimal":
        return "No plan is better: this one is proven optimal."
    if better := open_aim(result):
        return f"This plan keeps every rule. It is not proven that no plan {better}."
    if not result.gap:
        return "This plan keeps every rule. It is not proven to be the best."
    alike = plans_alike(result)
    return f"This plan keeps every rule. No plan{alike} is more than {percent(result.gap)} cheaper."


def _why_p(instance: Instance, result: Result) -> str:
    details = result.details
    if details.get("most_p_proven"):
        return " (proven to be the most)"
    if "most_p_proven" in details:
        return f" (the most found; not proven, but over {details['most_p_bound']} are impossible)"
    if "fewest_p_proven" not in details:
        return " (chosen by cost)" * instance.p_by_cost
    if details["fewest_p_proven"]:
        return " (proven to be the fewest)"
    return f" (the fewest found; not proven, but at least {details['fewest_p_bound']} are needed)"


def _spread(instance: Instance, assignment: Ints) -> dict[str, str]:
    distance, sites = served_distance(instance, assignment), open_sites(instance, assignment)
    mean, farthest = float(np.nanmean(distance)), int(np.nanargmax(distance))
    text = (
        f"{'squared: ' * (instance.metric == 'squared')}mean {_roughly(instance, mean)}, longest "
        f"{_roughly(instance, distance[farthest])} (client {instance.client_id(farthest)})"
    )
    if _is_weighted(instance) and (weight := instance.weight[assignment >= 0]).any():
        weighted = float(np.average(distance[assignment >= 0], weights=weight))
        text += f"; weighted mean {_roughly(instance, weighted)}"
    lines = {"travel time" if measure_name(instance) == "time" else "distance": text}
    lines["loads"] = load_range(instance, assignment)
    load, capacity = loads(instance, assignment)[sites], own_limit(instance, "capacity")[sites]
    if load.any():
        typed = load[:, load.any(axis=0)]
        lines["loads"] += (
            f", within {percent(np.abs(typed / typed.mean(axis=0) - 1).max())} of the mean"
        )
    if len(sites) > LISTED_CENTRES:
        limited = np.isfinite(capacity).any(axis=1).all()
        usual = capacity if limited else load.mean(axis=0) if instance.n_types > 1 else np.ones(1)
        fill = (load / usual.clip(1e-300)).max(axis=1)
        order = np.argsort(-fill, kind="stable")
        shown = percent if limited or instance.n_types > 1 else number
        for name, rows in ("fullest", order[:_EXTREMES]), ("emptiest", order[::-1][:_EXTREMES]):
            lines[name] = listed(f"{instance.site_id(sites[k])} ({shown(fill[k])})" for k in rows)
    return lines
