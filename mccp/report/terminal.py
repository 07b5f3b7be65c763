"""The report as a few labelled lines, for the terminal."""

import numpy as np

from mccp.io.dataset import dataset_of
from mccp.io.outputs.measures import (
    is_weighted,
    measure_name,
    with_unit,
)
from mccp.io.outputs.unserved import unserved_in_words
from mccp.io.units import unit_of
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.wording import counted, listed, number, percent
from mccp.report.aims import (
    aim_bound,
    broken_in_words,
    has_telling_bound,
    lead,
    left_uncounted,
    plans_alike,
    within_in_words,
)
from mccp.report.case import Case, real_cost
from mccp.report.content import Report
from mccp.report.networks import plants_in_words, service_in_words, splits_in_words
from mccp.report.overview import why_no_plan, why_p

LISTED_CENTRES = 12  # of more, only the fullest and the emptiest are named
_EXTREMES = 3
_IN_NETWORKS = {"distance": "outbound", "opening": "rent", "plant_opening": "rent of plants"}


def answer(instance: Instance, result: Result, with_spread: bool = True) -> dict[str, str]:
    """For the terminal: the report's first sentences, the exact figures, and then the bound."""
    lines = {}
    if result.assignment is not None:
        lines = _plan_lines(Report.of_plan(instance, result), with_spread)
    lines["status"] = str(result.status)
    if result.message:
        lines["why"] = why_no_plan(result)
    if nearest := result.details.get("nearest"):
        lines["breaks"] = "\n".join(nearest["violations"])
    if result.assignment is None and (instance.current >= 0).any():
        lines["today"] = _today(Case.of_today(instance))
    if skipped := dataset_of(instance).skipped:
        places = listed(f"{row.unit} {row.line}" for row in skipped)
        lines["skipped"] = f"{counted(len(skipped), 'unreadable row')}: {places}"
    if has_telling_bound(result):
        bound = f"{number(result.lower_bound)} ({result.bound_kind})"
        lines["lower bound"] = ", ".join(filter(None, (bound, gap_in_words(result))))
    return lines


def _plan_lines(report: Report, with_spread: bool) -> dict[str, str]:
    plan, today = report.main, report.today
    instance, result, assignment = plan.instance, plan.result, plan.assignment
    first = report.title + aim_bound(instance, result)
    lines = {"answer": "\n".join([first, *left_uncounted(instance)])}
    if today is not None:
        change = report.changes[plan]
        lines |= {"change": "\n".join(change.sentences()), "moves": change.moves()}
        lines["today"] = _today(today)
    if instance.within:
        lines["within"] = within_in_words(plan)
    lines["status"] = result.status
    lines["objective"] = total(instance, result.costs or plan.solution.costs)
    lines["centres"] = f"{result.p}, for {instance.n_clients} clients{why_p(instance, result)}"
    if with_spread and (assignment >= 0).any():
        lines |= _spread(plan)
    if today is not None and len(plan.sites):
        lines["loads"] = f"{_load_range(plan)}; today {_load_range(today)}"
    lines["service"], lines["plants"] = service_in_words(plan), plants_in_words(plan)
    if instance.split:
        lines["split"] = splits_in_words(plan, _EXTREMES) or "no client"
    if instance.may_leave_out:
        lines["unserved"] = unserved_in_words(instance, assignment, result.details, plan.flows)
    return {name: text for name, text in lines.items() if text}


def _today(today: Case) -> str:
    return lead(today) + (f"\n{broken_in_words(today)}" if today.violations else "")


def _load_range(case: Case) -> str:
    instance, load = case.instance, case.loads
    names = [(f" of {name}" if instance.n_types > 1 else "") for name in instance.type_names]
    spans = zip(load.min(axis=0), load.max(axis=0), names, strict=True)
    return listed(f"{number(least)} to {number(most)}{name}" for least, most, name in spans)


def _spread(plan: Case) -> dict[str, str]:
    instance, assignment, unit = plan.instance, plan.assignment, unit_of(plan.instance)
    distance, sites = plan.solution.distance, plan.sites
    mean, farthest = float(np.nanmean(distance)), int(plan.trips.distance.argmax())
    longest, client = plan.trips.distance[farthest], plan.trips.client[farthest]
    text = (
        f"{'squared: ' if instance.metric == 'squared' else ''}mean {with_unit(mean, unit)}, "
        f"longest {with_unit(longest, unit)} (client {instance.client_id(client)})"
    )
    if (
        is_weighted(instance)
        and (weight := (instance.weight * (1 - plan.left_out))[assignment >= 0]).any()
    ):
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


def total(instance: Instance, costs: dict[str, float]) -> str:
    """The objective with all its digits, and its unit or its parts."""
    money = f" {instance.cost_unit}" if instance.cost_unit else ""
    travel = number(costs["distance"])
    if instance.distance_cost is None and not money:
        travel = f"{travel} {unit_of(instance) or ''}".strip()
        if is_weighted(instance):
            name = dataset_of(instance).weight_name
            travel += f" weighted by {name}" if name else " weighted"
    names = _IN_NETWORKS if len(instance.plants) or "handling" in costs else {}
    others = [
        f"{names.get(name, name)} {number(costs[name])}"
        for name in costs
        if name not in ("distance", "moves")
    ]
    first = f"{names.get('distance', 'distance')} {travel}"
    real = f"{number(real_cost(costs))}{money} ({first}, {', '.join(others)})"
    text = real if others else travel + money
    if price := costs.get("moves"):
        return f"{text}; {number(sum(costs.values()))} with the price of {number(price)} for moves"
    return text


def gap_in_words(result: Result) -> str:
    """A gap on the cost says nothing while a plan may exist that is better in the first aim."""
    if result.gap is None or not has_telling_bound(result):
        return ""
    alike = plans_alike(result)
    return f"gap {percent(result.gap)}" + (f" for plans{alike}" if alike else "")
