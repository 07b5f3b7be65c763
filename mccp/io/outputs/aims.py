"""The goal that came before the cost, and the shares within some distances, in words."""

import numpy as np

from mccp.io.units import unit_of
from mccp.problem.arrays import Floats, Ints
from mccp.problem.goals import COVERAGE, FEWEST_CENTRES, LONGEST, MOST_CENTRES, PROVEN
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.rules.base import TOLERANCE
from mccp.problem.solution import centres_near, open_sites, served_distance
from mccp.problem.wording import counted, number, percent

# For each goal: what it asks, the plans that are as good, and what a better one would do.
_WORDS = {
    FEWEST_CENTRES: ("the fewest centres", " with as many centres", "has fewer centres"),
    MOST_CENTRES: ("the most centres", " with as many centres", "has more centres"),
    COVERAGE: ("the most demand served", " serving as much", "serves more"),
    LONGEST: ("the shortest worst trip", " with no longer a trip", "has a shorter worst trip"),
}


def with_unit(instance: Instance, value: float) -> str:
    return f"{number(value)} {unit_of(instance) or ''}".strip()


def goal_in_words(goal: str) -> str:
    return _WORDS[goal][0]


def open_aim(result: Result) -> str | None:
    """What a better plan might do, while a gap on the cost would mislead."""
    goals = (goal for goal in (COVERAGE, LONGEST) if not result.details.get(PROVEN[goal], True))
    return next((_WORDS[goal][2] for goal in goals), None)


def plans_alike(result: Result) -> str:
    """The plans for which the bound on the cost holds, if not for all."""
    return "".join(words[1] for goal, words in _WORDS.items() if PROVEN[goal] in result.details)


def shares_within(instance: Instance, assignment: Ints) -> Floats:
    """For each distance in `within`, the share of all the demand that is so near to its centre.

    For a client that is not served, that is the nearest centre.
    """
    distance, demand = served_distance(instance, assignment), instance.demand.sum(axis=1)
    if (rows := np.flatnonzero(assignment < 0)).size and len(open_sites(instance, assignment)):
        distance[rows] = centres_near(instance, assignment, rows, 1)[1][:, 0]
    near = distance[:, None] <= np.array(instance.within) * (1 + TOLERANCE)
    return np.asarray(demand @ near / (demand.sum() or 1))


def _share(fraction: float) -> str:
    """Only everyone is 100%."""
    return percent(fraction) if percent(fraction) != "100%" or fraction == 1 else "over 99.9%"


def headline(instance: Instance, result: Result) -> str:
    """The answer to the goal, in the user's terms; nothing where the cost is the answer."""
    if result.assignment is None:
        return ""
    centres = counted(result.p or 0, "centre")
    if instance.goal == LONGEST:
        longest = float(served_distance(instance, result.assignment).max())
        return f"With {centres}, the worst trip is {with_unit(instance, longest)}"
    if instance.goal != COVERAGE:
        return ""
    whole, served = instance.demand.sum(), instance.demand[result.assignment >= 0].sum()
    limit = instance.max_distance
    near = "" if limit is None else f" within {with_unit(instance, limit)}"
    verb = "serves" if result.p == 1 else "serve"
    return f"{centres} {verb} {_share(served / (whole or 1))} of a demand of {number(whole)}{near}"


def aim_lines(instance: Instance, result: Result) -> dict[str, str]:
    lines, bound = {}, result.goal_bound
    if text := headline(instance, result):
        if result.goal == LONGEST and bound is not None and open_aim(result):
            text += f"; no plan gets below {with_unit(instance, bound)}"
        elif result.goal == COVERAGE and bound is not None and open_aim(result):
            text += f"; no plan serves more than {_share(bound / instance.demand.sum())}"
        elif result.goal in (LONGEST, COVERAGE):
            text += ", which is proven the best"
        lines["answer"] = text
    if instance.within and result.assignment is not None:
        shares = zip(instance.within, shares_within(instance, result.assignment), strict=True)
        lines["within"] = (
            ", ".join(f"{with_unit(instance, d)}: {_share(s)}" for d, s in shares)
            + " of the demand"
        )
    return lines
