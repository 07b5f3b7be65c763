"""The question, how the files were read, and what is proven of the answer, in words."""

import math
from pathlib import PurePath

from mccp.io.dataset import dataset_of
from mccp.io.outputs.measures import (
    demand_in_words,
    demand_units,
    is_weighted,
    many,
    rough_share,
    total_name,
)
from mccp.io.readout import roles_in_words
from mccp.io.units import unit_of
from mccp.problem.aims import AIMS, first_aim
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import FEWEST_CENTRES, MOST_CENTRES
from mccp.problem.result import Result
from mccp.problem.scoring import GIVEN
from mccp.problem.wording import listed, number
from mccp.report.aims import (
    aim_bound,
    open_aim,
    plans_alike,
)

_TELLING_GAP = 0.15  # a wider gap says more about the bound than about the plan


def question(instance: Instance) -> dict[str, str]:
    aim = first_aim(instance)
    first = f"{aim.in_words}, and then " if aim else ""
    task = instance.centres.in_words
    if instance.split:
        task = task.replace("give each client to one", "share the clients' demand among them")
    lines = {"aim": f"{task}, for {first}the least {total_name(instance)}."}
    lines["clients"] = f"{instance.n_clients:,}{_origin(dataset_of(instance).table)}"
    if demand_units(instance) != ["clients"]:
        lines["clients"] += f", with {demand_in_words(instance, instance.demand.sum(axis=0))}"
    if instance.scale_demand != 1:
        lines["clients"] += f", which is {number(instance.scale_demand)} times the file's"
    if instance.centres.are_sites:
        lines["sites"] = f"{instance.n_sites:,}{_origin(dataset_of(instance).site_table)}"
    if len(instance.plants):
        columns = dataset_of(instance).readout.plants
        table = columns and columns.columns and columns.columns.table
        lines["plants"] = f"{len(instance.plants):,}{_origin(table)}"
    rules = filter(None, (rule.in_words(instance) for rule in instance.rules))
    if instance.distance_cost is not None:
        per = unit_of(instance) or "unit of distance"
        if is_weighted(instance):
            per += (
                f" \N{MULTIPLICATION SIGN} {dataset_of(instance).weight_name or 'unit of weight'}"
            )
        rate = f"{number(instance.distance_cost)} {instance.cost_unit or ''}".strip()
        lines["travel"] = f"{rate} per {per}"
    return lines | {"rules": "\n".join(rules)}


def _origin(table: object) -> str:
    source = getattr(table, "source", None)
    return f" from {PurePath(source).name}" if source else ""


def how_read(instance: Instance, with_notes: bool = True) -> dict[str, str]:
    """Which column plays each role, and how the tables were joined."""
    readout = dataset_of(instance).readout
    tables = [
        f"{PurePath(columns.table.source).name}: {roles_in_words(keys, columns)}"
        for _, keys, columns in readout.tables()
    ]
    lines = {"columns": tables, "joined": readout.joins, "notes": instance.notes * with_notes}
    return {name: "\n".join(each) for name, each in lines.items() if each}


def why_no_plan(result: Result) -> str:
    return ("Proven impossible: " if result.status == "infeasible" else "") + (result.message or "")


def verdict(result: Result) -> str:
    """What the gap means, for a reader who has not met the word."""
    if result.assignment is None:
        rules = listed(result.details.get("nearest", {}).get("rules", ["a rule"]))
        origin = " It is the nearest that was found." if result.method != GIVEN else ""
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
    if instance.count.is_free and (why := why_p(instance, result).strip(" ()")):
        text += f" The number of centres is {why}."
    if not with_method:
        return text
    if result.method == GIVEN:
        return f"{text} It was checked as given, with no search for a better one."
    seconds = many(max(1, round(result.seconds)), "second")
    return f"{text} The search took {seconds}, with the method {result.method}."


def why_p(instance: Instance, result: Result) -> str:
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
