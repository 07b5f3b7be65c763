"""Close each centre of a plan in turn, keep the others, and see what it costs."""

from typing import Any

import numpy as np

from mccp.io.outputs.measures import (
    centre_labels,
    cost_unit,
    demand_in_words,
    demand_units,
    is_money,
    many,
    measure_name,
    share,
    titled,
    with_unit,
)
from mccp.methods.entry.request import Request
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.report.aims import open_aim
from mccp.report.case import Case
from mccp.report.changes import Change
from mccp.report.content import Failures
from mccp.report.figures import Figure, rows_of
from mccp.scenarios.kept_sites import with_only
from mccp.scenarios.solves import Job, Solves

_SHARE, _LEAST_SECONDS = 0.2, 2.0  # with the sites given, only the assignment is left


def failures_of(case: Case, request: Request, solves: Solves) -> Failures:
    """Rents go on, so the extra cost is the travel of the clients that are still served."""
    names, jobs = centre_labels(case.instance, case.sites), []
    for name, site in zip(names, case.sites, strict=True) if len(names) > 1 else ():
        instance = with_only(_as_it_stands(case), case.sites[case.sites != site])
        start = np.where(case.assignment == site, -1, case.assignment)
        label = f"{case.name} without {name}"
        jobs.append(Job(label, instance, request, start, _SHARE, _LEAST_SECONDS, True))
    outcomes = [
        _outcome(case, job, result) for job, result in zip(jobs, solves(jobs), strict=True)
    ] or ["It is the only centre, so everything is lost."] * len(names)
    order = sorted(range(len(names)), key=lambda k: _harm(outcomes[k]), reverse=True)
    names, outcomes = [names[k] for k in order], [outcomes[k] for k in order]
    columns = rows_of([[] if isinstance(each, str) else _figures(each) for each in outcomes])
    return Failures(
        case.name, names, columns, list(map(_remark, outcomes)), _finding(names, outcomes)
    )


def _as_it_stands(case: Case) -> Instance:
    """No further plant opens for a failure, and a service level is no longer a promise."""
    instance, inbound = case.instance, case.solution.inbound
    if not instance.is_network:
        return instance
    changes: dict[str, Any] = {"service": ()}
    if inbound is not None:
        is_open = np.isin(np.arange(len(instance.plants)), inbound.plant)
        changes |= {"supply": np.where(is_open[:, None], instance.plants.supply, 0)}
        changes |= {"plant_opening_cost": 0}
    return instance.replace(**changes)


def _outcome(case: Case, job: Job, result: Result | str) -> Change | str:
    if isinstance(result, str) or result.assignment is None:
        return result if isinstance(result, str) else result.message or "No plan was found."
    return Change(case, Case(job.label, job.instance, result))


def _lost(change: Change) -> np.ndarray:
    lost = change.before.served - change.after.served
    return np.where(np.abs(lost) > 1e-9 * change.before.demand, lost, 0.0)


def _lost_share(change: Change) -> float:
    return float((_lost(change) / change.before.demand.clip(1e-300)).max())


def _harm(outcome: Change | str) -> tuple[float, float]:
    return (np.inf, 0) if isinstance(outcome, str) else (_lost_share(outcome), outcome.extra_travel)


def _extra_name(case: Case) -> str:
    return "extra cost" if is_money(case.instance) else f"extra {measure_name(case.instance)}"


def _figures(change: Change) -> list[Figure]:
    before, after, instance = change.before, change.after, change.before.instance
    lost = zip(demand_units(instance), _lost(change), strict=True)
    return [
        (titled(_extra_name(before), cost_unit(instance)), change.extra_travel, "amount"),
        *((titled("demand lost", unit), amount, "amount") for unit, amount in lost),
        ("Share of the demand lost", _lost_share(change), "share"),
        ("Clients lost", int((change.moved & (after.assignment < 0)).sum()), "amount"),
        (
            "Clients that change centre",
            int((change.moved & (after.assignment >= 0)).sum()),
            "amount",
        ),
    ]


def _remark(outcome: Change | str) -> str:
    if isinstance(outcome, str):
        return outcome
    result = outcome.after.result
    if outcome.extra_travel < 0 and _lost(outcome).any():
        return "The lost clients leave room for others at nearer centres."
    if outcome.extra_travel < 0 and outcome.after.instance.balance is not None:
        return "With one centre fewer, the balance allows larger loads."
    if not open_aim(result) or not _lost(outcome).any() or outcome.after.instance.n_types > 1:
        return ""
    least = outcome.before.served[0] - (result.goal_bound or outcome.before.served[0])
    is_close = least >= 0.99 * _lost(outcome)[0]
    return "" if is_close else "It is not proven that so much must be lost."


def _finding(names: list[str], outcomes: list[Change | str]) -> str:
    changes = {
        name: each for name, each in zip(names, outcomes, strict=True) if isinstance(each, Change)
    }
    count = sum(isinstance(each, str) for each in outcomes)
    text = f"For {many(count, 'centre')}, there is no plan without it. " if count else ""
    if not changes:
        return text.strip()
    name, worst = next(iter(changes.items()))
    instance = worst.before.instance
    extra = f"{_extra_name(worst.before)} of {with_unit(worst.extra_travel, cost_unit(instance))}"
    if not (losing := sum(_lost_share(each) > 0 for each in changes.values())):
        text += f"Whichever {'other ' if count else ''}centre fails, the rest can take over."
        return f"{text} The worst to lose is {name}, at an {extra}."
    which = "any centre" if losing == len(names) else f"one of {losing} of the {len(names)} centres"
    return (
        f"{text}Demand is lost if {which} fails. The worst to lose is {name}: "
        f"{demand_in_words(instance, _lost(worst))} ({share(_lost_share(worst))}) would go "
        f"unserved. The {_extra_name(worst.before)} is that of the clients that are still served."
    )
