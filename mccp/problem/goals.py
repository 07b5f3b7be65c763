"""What comes before the cost: the options that choose a goal, and a plan's value in it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Floats, Ints, checked, one_or_more
from mccp.problem.errors import InputError, unknown_choice

if TYPE_CHECKING:
    from mccp.problem.instance import Instance

GOALS = DISTANCE, COVERAGE, LONGEST, MOST_CENTRES = (
    "distance",
    "coverage",
    "longest",
    "most-centres",
)
FEWEST_CENTRES = "fewest-centres"  # the goal without a p
# In a result's details: whether each aim that came before the cost is proven.
PROVEN = {
    COVERAGE: "most_served_proven", FEWEST_CENTRES: "fewest_p_proven", LONGEST: "longest_proven",
    MOST_CENTRES: "most_p_proven",
}  # fmt: skip


# And beside each, the bound. That of the coverage is on the demand that is left out.
BOUND = {
    COVERAGE: "unserved_bound", FEWEST_CENTRES: "fewest_p_bound", LONGEST: "longest_bound",
    MOST_CENTRES: "most_p_bound",
}  # fmt: skip


def goal_data(given: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes `goal`, `cover` and `within`, from the constructor's arguments."""
    goal, cover = (
        given["goal"] or (COVERAGE if given["allow_unserved"] else DISTANCE),
        given["cover"],
    )
    if goal not in GOALS:
        raise InputError(unknown_choice("goal", goal, GOALS))
    if cover is not None and not 0 < cover <= 1:
        raise InputError(
            f"cover is {cover:g}: give a share above 0 and at most 1, such as 0.95 for 95%."
        )
    asked = "cover" if cover is not None else f"the goal {goal}"
    if cover is not None and goal in (LONGEST, MOST_CENTRES):
        raise InputError(
            f"cover asks for the fewest centres, so it cannot go with the goal {goal}."
        )
    refused = {
        "p": (cover is not None or goal == MOST_CENTRES, "it chooses the number of centres"),
        "all_sites": (
            cover is not None or goal == MOST_CENTRES,
            "it chooses the number of centres",
        ),
        "balance": (
            cover is not None or goal == MOST_CENTRES,
            "a balance needs the number of centres",
        ),
        "unserved_cost": (
            cover is not None or given["goal"] not in (None, DISTANCE),
            "the cost comes second",
        ),
        "allow_unserved": (goal in (LONGEST, MOST_CENTRES), "that is the goal coverage"),
    }
    for option, (clashes, reason) in refused.items():
        if clashes and given[option] is not None and given[option] is not False:
            raise InputError(f"{asked} cannot go with {option}, as {reason}.")
    within = checked(one_or_more(given["within"]), "within")
    if within.ndim != 1:
        raise InputError("within must be a list of distances.")
    goal = COVERAGE if given["allow_unserved"] or cover is not None else goal
    return {"goal": goal, "cover": cover, "within": tuple(np.unique(within).tolist())}


def chooses_p(instance: Instance) -> bool:
    """Whether the goal sets the number of centres, whatever the costs or today's plan say."""
    return instance.cover is not None or instance.goal == MOST_CENTRES


def ensure_goal_applies(instance: Instance) -> None:
    if instance.goal == MOST_CENTRES and not instance.min_load.any():
        raise InputError("the goal most-centres needs min_load, or every client would be a centre.")
    if instance.goal == LONGEST and (instance.p_is_free or instance.p_by_cost):
        raise InputError(
            "the goal longest needs p, as more centres make the trips shorter. A range such as "
            "-p 6-9 compares several."
        )


def aims_of(instance: Instance) -> tuple[str, ...]:
    """The aims that are settled before the cost, the weightiest first."""
    if instance.goal == LONGEST:
        return (LONGEST,)
    if not instance.p_is_free:
        return (COVERAGE,) if instance.allow_unserved else ()
    if instance.goal == MOST_CENTRES:
        return (MOST_CENTRES,)
    if instance.cover is not None:
        return FEWEST_CENTRES, COVERAGE
    return (COVERAGE, FEWEST_CENTRES) if instance.may_leave_out else (FEWEST_CENTRES,)


def first_goal(instance: Instance) -> str | None:
    """The aim that comes first; None if that is the cost."""
    if instance.p_is_free and instance.cover is not None:
        return FEWEST_CENTRES
    if instance.goal in (COVERAGE, LONGEST):
        return instance.goal
    if instance.p_is_free and not instance.may_leave_out:
        return MOST_CENTRES if instance.goal == MOST_CENTRES else FEWEST_CENTRES
    return None


def goal_value(
    instance: Instance, assignment: Ints, distance: Floats, centres: int
) -> float | None:
    """The demand served, the longest distance or the number of centres."""
    if (goal := first_goal(instance)) == COVERAGE:
        return float(instance.demand[assignment >= 0].sum())
    return None if goal is None else float(distance.max()) if goal == LONGEST else centres
