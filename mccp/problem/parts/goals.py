"""The options that choose what comes before the cost. `aims.py` says what each aim measures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mccp.problem.arrays import checked, one_or_more
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.parts.base import Part

DISTANCE, COVERAGE, LONGEST, MOST_CENTRES = "distance", "coverage", "longest", "most-centres"
FEWEST_CENTRES = "fewest-centres"  # the aim without a p, which no option names
GOALS = DISTANCE, COVERAGE, LONGEST, MOST_CENTRES
# The goals that are only for a given number of centres, each with the reason.
NEEDS_P = {LONGEST: "more centres make the trips shorter"}


@dataclass(frozen=True, eq=False)
class Goals(Part):
    slot = "goals"

    name: str = DISTANCE
    cover: float | None = None
    within: tuple[float, ...] = ()

    @property
    def choose_p(self) -> bool:
        """Whether they set the number of centres, whatever the costs or today's plan say."""
        return self.cover is not None or self.name == MOST_CENTRES

    @property
    def has_other_aim(self) -> bool:
        """Whether the goal is neither the cost nor the demand that is served."""
        return self.name not in (DISTANCE, COVERAGE)


def goals_of(arguments: Mapping[str, Any]) -> Goals:
    """`arguments` are all of an instance's, as a goal refuses several of the others."""
    cover, allows_unserved = arguments["cover"], arguments["allow_unserved"]
    asked = Goals(arguments["goal"] or (COVERAGE if allows_unserved else DISTANCE), cover)
    if asked.name not in GOALS:
        raise InputError(unknown_choice("goal", asked.name, GOALS))
    if cover is not None and not 0 < cover <= 1:
        raise InputError(
            f"cover is {cover:g}: give a share above 0 and at most 1, such as 0.95 for 95%."
        )
    if cover is not None and asked.has_other_aim:
        raise InputError(
            f"cover asks for the fewest centres, so it cannot go with the goal {asked.name}."
        )
    refused = {}
    if asked.choose_p:
        refused["p"] = refused["all_sites"] = "it chooses the number of centres"
        refused["balance"] = "a balance needs the number of centres"
    if cover is not None or arguments["goal"] not in (None, DISTANCE):
        refused["unserved_cost"] = "the cost comes second"
    if asked.has_other_aim:
        refused["allow_unserved"] = "that is the goal coverage"
    for name, reason in refused.items():
        if arguments[name] is not None and arguments[name] is not False:
            what = "cover" if cover is not None else f"the goal {asked.name}"
            raise InputError(f"{what} cannot go with {name}, as {reason}.")
    within = checked(one_or_more(arguments["within"]), "within")
    if within.ndim != 1:
        raise InputError("within must be a list of distances.")
    name = COVERAGE if allows_unserved or cover is not None else asked.name
    return Goals(name, cover, tuple(np.unique(within).tolist()))
