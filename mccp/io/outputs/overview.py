"""The question and the answer in a few lines, for the terminal, the workbook and the page."""

import math
from pathlib import PurePath

import numpy as np

from mccp.io.dataset import dataset_of
from mccp.io.outputs.aims import (
    aim_bound,
    broken_in_words,
    has_telling_bound,
    lead,
    left_uncounted,
    open_aim,
    plans_alike,
    within_in_words,
)
from mccp.io.outputs.case import Case, real_cost
from mccp.io.outputs.changes import Change
from mccp.io.outputs.measures import (
    demand_in_words,
    demand_units,
    is_weighted,
    many,
    measure_name,
    rough_share,
    total_name,
    with_unit,
)
from mccp.io.outputs.unserved import unserved_in_words
from mccp.io.readout import roles_in_words
from mccp.io.units import unit_of
from mccp.problem.aims import AIMS, first_aim
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import FEWEST_CENTRES, MOST_CENTRES
from mccp.problem.result import Result
from mccp.problem.scoring import GIVEN
from mccp.problem.wording import counted, listed, number, percent

LISTED_CENTRES = 12  # of more, only the fullest and the emptiest are named
_EXTREMES = 3
_TELLING_GAP = 0.15  # a wider gap says more about the bound than about the plan


def question(instance: Instance) -> dict[str, str]:
    aim = first_aim(instance)
    first = f"{aim.in_words}, and then " if aim else ""
    lines = {"aim": f"{instance.centres.in_words}, for {first}the least {total_name(instance)}."}
    lines["clients"] = f"{instance.n_clients:,}{_origin(dataset_of(instance).table)}"
    if demand_units(instance) != ["clients"]:
        lines["clients"] += f", with {demand_in_words(instance, instance.demand.sum(axis=0))}"
    if instance.scale_demand != 1:
        lines["clients"] += f", which is {number(instance.scale_demand)} times the file's"
    if instance.centres.are_sites:
        lines["sites"] = f"{instance.n_sites:,}{_origin(dataset_of(instance).site_table)}"
    rules = filter(None, (rule.in_words(instance) for rule in instance.rules))
    if instance.distance_cost is not None:
        per = unit_of(instance) or "unit of distance"
        per += (
            f" \N{MULTIPLICATION SIGN} {dataset_of(instance).weight_name or 'unit of weight'}"
            * is_weighted(instance)
        )
        rate = f"{number(instance.distance_cost)} {instance.cost_unit or ''}".strip()
        lines["travel"] = f"{rate} per {per}"
    return lines | {"rules": "\n".join(rules)}


def _origin(table: object) -> str:
    source = getattr(table, "source", None)
    return f" from {PurePath(source).name}" if source else ""


def total(instance: Instance, costs: dict[str, float]) -> str:
    """The objective with all its digits, and its unit or its parts."""
    money = f" {instance.cost_unit}" if instance.cost_unit else ""
    travel = number(costs["distance"])
    if instance.distance_cost is None and not money:
        travel = f"{travel} {unit_of(instance) or ''}".strip()
        if is_weighted(instance):
            travel += (
                f" weighted by {dataset_of(instance).weight_name}"
                if dataset_of(instance).weight_name
                else " weighted"
            )
    others = [
        f"{name} {number(costs[name])}" for name in costs if name not in ("distance", "moves")
    ]
    real = f"{number(real_cost(costs))}{money} (distance {travel}, {', '.join(others)})"
    text = real if others else travel + money
    if price := costs.get("moves"):
        return f"{text}; {number(sum(costs.values()))} with the price of {number(price)} for moves"
    return text


def gap_in_words(result: Result) -> str:
    """A gap on the cost says nothing while a plan may exist that is better in the first aim."""
    if result.gap is None or not has_telling_bound(result):
        return ""
    alike = plans_alike(result)
    return f"gap {percent(result.gap)}" + f" for plans{alike}" * bool(alike)


def how_read(instance: Instance, with_notes: bool = True) -> dict[str, str]:
    """Which column plays each role, and how the tables were joined."""
    readout = dataset_of(instance).readout
    tables = [
        f"{PurePath(columns.table.source).name}: {roles_in_words(keys, columns)}"
        for _, keys, columns in readout.tables()
    ]
    lines = {"columns": tables, "joined": readout.joins, "notes": instance.notes * with_notes}
    return {name: "\n".join(each) for name, each in lines.items() if each}


def answer(instance: Instance, result: Result, with_spread: bool = True) -> dict[str, str]:
    """For the terminal: the report's first sentences, the exact figures, and then the bound."""
    lines = {} if result.assignment is None else _plan_lines(instance, result, with_spread)
    lines["status"] = str(result.status)
    if result.message:
        lines["why"] = why_no_plan(result)
    if nearest := result.details.get("nearest"):
        lines["breaks"] = "\n".join(nearest["violations"])
    if result.assignment is None and (instance.current >= 0).any():
        lines["today"] = _today(Case.of_today(instance))
    if dataset_of(instance).skipped:
        places = listed(f"{row.unit} {row.line}" for row in dataset_of(instance).skipped)
        lines["skipped"] = (
            f"{counted(len(dataset_of(instance).skipped), 'unreadable row')}: {places}"
        )
    if has_telling_bound(result):
        bound = f"{number(result.lower_bound)} ({result.bound_kind})"
        lines["lower bound"] = ", ".join(filter(None, (bound, gap_in_words(result))))
    return lines


def why_no_plan(result: Result) -> str:
    return "Proven impossible: " * (result.status == "infeasible") + (result.message or "")


def _plan_lines(instance: Instance, result: Result, with_spread: bool) -> dict[str, str]:
    plan, today = Case("Plan", instance, result), None
    assignment, lines = plan.assignment, {"answer": lead(plan) + aim_bound(instance, result)}
    lines["answer"] = "\n".join([lines["answer"], *left_uncounted(instance)])
    if (instance.current >= 0).any():
        change = Change(today := Case.of_today(instance), plan)
        lines |= {"change": "\n".join(change.sentences()), "moves": change.moves()}
        lines["today"] = _today(today)
    if instance.within:
        lines["within"] = within_in_words(instance, assignment)
    lines["status"] = result.status
    lines["objective"] = total(instance, result.costs or plan.solution.costs)
    lines["centres"] = f"{result.p}, for {instance.n_clients} clients{_why_p(instance, result)}"
    if with_spread and (assignment >= 0).any():
        lines |= _spread(plan)
    if today is not None and len(plan.sites):
        lines["loads"] = f"{_load_range(plan)}; today {_load_range(today)}"
    if instance.may_leave_out:
        lines["unserved"] = unserved_in_words(instance, assignment, result.details)
    return {name: text for name, text in lines.items() if text}


def _today(today: Case) -> str:
    return lead(today) + (f"\n{broken_in_words(today)}" if today.violations else "")


def _load_range(case: Case) -> str:
    instance, load = case.instance, case.loads
    names = [f" of {name}" * (instance.n_types > 1) for name in instance.type_names]
    spans = zip(load.min(axis=0), load.max(axis=0), names, strict=True)
    return listed(f"{number(least)} to {number(most)}{name}" for least, most, name in spans)


def verdict(result: Result) -> str:
    """What the gap means, for a reader who has not met the word."""
    if result.assignment is None:
        rules = listed(result.details.get("nearest", {}).get("rules", ["a rule"]))
        origin = " It is the nearest that was found." * (result.method != GIVEN)
        return f"THIS PLAN BREAKS THE RULES ({rules}).{origin}"
    if result.status == "optimal":
        return "No plan is better: this one is proven optimal."
    if better := open_aim(result):
        return f"This plan keeps every rule. It is not proven that no plan {better}."
    if not result.gap or result.gap > _TELLING_GAP:
        return "This plan keeps every rule. It is not proven to be the best, or to be near it."
    alike = plans_alike(result)
    most = rough_share(math.ceil(1000 * result.gap) / 1000)
    return f"This plan keeps every rule. No plan{alike} can be more than {most} cheaper."


def certainty(instance: Instance, result: Result, with_method: bool = True) -> str:
    """The verdict, what is known of the first aim, and how the plan was found."""
    text = verdict(result)
    if open_aim(result) and (bound := aim_bound(instance, result)):
        text = f"This plan keeps every rule. It is not proven to be the best, but{bound[1:]}."
    if instance.count.is_free and (why := _why_p(instance, result).strip(" ()")):
        text += f" The number of centres is {why}."
    if not with_method:
        return text
    if result.method == GIVEN:
        return f"{text} It was checked as given, with no search for a better one."
    seconds = many(max(1, round(result.seconds)), "second")
    return f"{text} The search took {seconds}, with the method {result.method}."


def _why_p(instance: Instance, result: Result) -> str:
    if (most := AIMS[MOST_CENTRES].stored_in(result.details)) is not None:
        if most.is_proven:
            return " (proven to be the most)"
        is_bounded = most.bound is not None and most.bound < instance.n_sites
        known = f", but over {most.bound} are impossible" if is_bounded else ""
        return f" (the most found; not proven{known})"
    if (fewest := AIMS[FEWEST_CENTRES].stored_in(result.details)) is not None:
        if fewest.is_proven:
            return " (proven to be the fewest)"
        known = f", but at least {fewest.bound} are needed" if (fewest.bound or 0) > 1 else ""
        return f" (the fewest found; not proven{known})"
    return " (chosen by cost)" if instance.count.by_cost else ""


def _spread(plan: Case) -> dict[str, str]:
    instance, assignment, unit = plan.instance, plan.assignment, unit_of(plan.instance)
    distance, sites = plan.solution.distance, plan.sites
    mean, farthest = float(np.nanmean(distance)), int(np.nanargmax(distance))
    text = (
        f"{'squared: ' * (instance.metric == 'squared')}mean {with_unit(mean, unit)}, longest "
        f"{with_unit(distance[farthest], unit)} (client {instance.client_id(farthest)})"
    )
    if is_weighted(instance) and (weight := instance.weight[assignment >= 0]).any():
        weighted = float(np.average(distance[assignment >= 0], weights=weight))
        text += f"; weighted mean {with_unit(weighted, unit)}"
    lines = {"travel time" if measure_name(instance) == "time" else "distance": text}
    lines["loads"] = _load_range(plan)
    load, capacity = plan.loads, instance.loads.given.capacity[sites]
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
