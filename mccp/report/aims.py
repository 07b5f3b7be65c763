"""The answer to the goal, and the shares within some distances, in words."""

import math
from typing import NamedTuple

import numpy as np

from mccp.io.dataset import dataset_of
from mccp.io.outputs.measures import (
    cost_unit,
    demand_units,
    is_money,
    many,
    measure_name,
    share,
    titled,
    total_name,
    with_unit,
)
from mccp.io.units import unit_of
from mccp.problem.aims import AIMS
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.parts.goals import COVERAGE, LONGEST
from mccp.problem.quantities import Flows
from mccp.problem.result import Result
from mccp.problem.rules.unserved import unserved_shares
from mccp.problem.solution import centres_near, open_sites, trips
from mccp.problem.wording import number
from mccp.report.case import Case


def open_aim(result: Result) -> str | None:
    """What a better plan might do, while a gap on the cost would mislead."""
    for aim in (aim for aim in AIMS.values() if not aim.chooses_p):
        proof = aim.stored_in(result.details)
        is_open = aim.name == result.goal if proof is None else not proof.is_proven
        if is_open:
            return aim.better
    return None


def has_telling_bound(result: Result) -> bool:
    """Any cost is at least 0, so that bound tells something only of a plan that costs nothing."""
    is_telling = bool(result.lower_bound) or result.objective == 0
    return is_telling and result.lower_bound is not None and not open_aim(result)


def plans_alike(result: Result) -> str:
    """The plans for which the bound on the cost holds, if not for all."""
    return "".join(f" {aim.as_good}" for aim in AIMS.values() if aim.stored_in(result.details))


def shares_within(instance: Instance, assignment: Ints, flows: Flows | None = None) -> Floats:
    """For each distance in `within`, the share of all the demand that is so near to its centre.

    For a client that is not served, that is the nearest centre.
    """
    client, _, part, distance = trips(instance, assignment, flows)
    demand, left_out = instance.demand.sum(axis=1), unserved_shares(assignment, flows)
    if (rows := np.flatnonzero(left_out)).size and len(open_sites(instance, assignment, flows)):
        client, part = np.append(client, rows), np.append(part, left_out[rows])
        distance = np.append(distance, centres_near(instance, assignment, rows, 1, flows)[1][:, 0])
    near = distance[:, None] <= np.array(instance.within) * (1 + TOLERANCE)
    return np.asarray((demand[client] * part) @ near / (demand.sum() or 1))


def lead(case: Case) -> str:
    """The answer in one sentence, in the user's units."""
    instance, count, served = case.instance, len(case.sites), case.assignment >= 0
    centres, unit = many(count, "centre"), unit_of(instance)
    serve, distance = f"{centres} serve{'s' if count == 1 else ''}", case.trips.distance
    if not served.any():
        return "No client is served"
    if instance.goal == LONGEST and served.all():
        return f"With {centres}, the worst trip is {with_unit(distance.max(), unit)}"
    whom, limit = many(instance.n_clients, "client"), instance.max_distance
    if case.left_out.any() or (instance.goal == COVERAGE and limit is not None):
        whom = " and ".join(
            f"{share(part)} of {'a demand of ' if not name else ''}{with_unit(whole, name)}"
            for part, whole, name in zip(
                case.served_share, case.demand, demand_units(instance), strict=True
            )
        )
        if limit is not None and distance.max() <= instance.reach:
            return f"{serve} {whom} within {with_unit(limit, unit)}"
    if not np.isfinite(case.cost):
        return f"{serve} {whom}"
    if is_money(instance) or instance.metric == "squared":
        cost = with_unit(case.cost, cost_unit(instance))
        return f"{serve} {whom} at a {total_name(instance)} of {cost}"
    mean = with_unit(case.solution.distance[served].mean(), unit)
    longest = with_unit(distance.max(), unit)
    return f"{serve} {whom}, at an average {measure_name(instance)} of {mean} and at most {longest}"


def left_uncounted(instance: Instance) -> list[str]:
    """What a reader might take to be part of the cost, and is not."""
    header = dataset_of(instance).uncounted_rent
    return [] if header is None else [f"The rents in the column '{header}' are not counted."]


def aim_bound(instance: Instance, result: Result) -> str:
    """What is proven of the most served or the worst trip, as the end of a sentence."""
    bound = result.goal_bound
    if result.goal not in AIMS or AIMS[result.goal].chooses_p or bound is None:
        return ""
    if open_aim(result) is None:
        return ", which is proven the best"
    if result.goal == LONGEST and bound > 0:
        return f"; no plan gets below {number(bound)} {unit_of(instance) or ''}".rstrip()
    if result.goal == COVERAGE and bound < instance.demand.sum():
        return f"; no plan serves more than {share(bound / instance.demand.sum())}"
    return ""


def within_in_words(case: Case) -> str:
    instance = case.instance
    shares = zip(instance.within, shares_within(instance, case.assignment, case.flows), strict=True)
    parts = (f"{with_unit(limit, unit_of(instance))}: {share(part)}" for limit, part in shares)
    return f"{', '.join(parts)} of the demand"


def broken_in_words(case: Case) -> str:
    """In short, the rules that a plan breaks."""
    instance, faults = case.instance, []
    counts = {
        ("centre", "overloaded"): case.is_overloaded.any(axis=1),
        ("centre", "under the least load"): case.is_short.any(axis=1),
        ("client", "too far away"): case.trips.distance > instance.reach,
    }
    for (noun, fault), flags in counts.items():
        if count := int(flags.sum()):
            faults.append(f"{many(count, noun)} {'is' if count == 1 else 'are'} {fault}")
    return f"It breaks the rules: {', and '.join(faults or case.violations[:1])}."


class Headline(NamedTuple):
    """The one figure by which plans are compared first."""

    name: str
    value: float
    text: str


def headline(case: Case) -> Headline:
    instance, served = case.instance, case.assignment >= 0
    if instance.goal == COVERAGE:
        part = float(case.served_share.min())
        return Headline("Demand served", part, share(part))
    name, value, unit = titled(total_name(instance), None), case.cost, cost_unit(instance)
    if instance.goal == LONGEST:
        name, value, unit = "Worst trip", case.solution.distance[served].max(), unit_of(instance)
    return Headline(name, value, with_unit(value, unit) if math.isfinite(value) else "unknown")
