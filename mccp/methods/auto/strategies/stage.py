"""A strategy is a table of stages, each with its share of the time and a condition."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mccp.methods.auto.state import State
from mccp.methods.auto.strategies.traits import Traits
from mccp.runtime.budget import Budget


class Stage(NamedTuple):
    """A stage gets `remaining * share / (sum of the remaining shares)` seconds.

    So the time that one stage leaves goes to the later ones, and so does an overrun. Under an
    iteration limit, the steps are shared in the same way.
    """

    work: Callable[[State, Budget], None]
    share: float
    most_seconds: float = math.inf
    when: bool = True  # else `table` leaves it out
    needs_solution: bool = False  # without one, it lets later stages pass
    spare: bool = False  # no time is kept for it; it takes what the others leave
    until_solved: bool = False  # it ends with the first plan, and no time is kept for it either
    turn: float = 0.0  # if any, it ends the table, and takes turns of this share with the others
    restarts: bool = False  # it loses its work after each turn, so these double


Stages = Callable[[Traits], list[Stage]]


class Strategy(NamedTuple):
    """The stages that `auto` and `exact` run on one kind of instance."""

    name: str
    auto: Stages
    exact: Stages


def table(*stages: Stage) -> list[Stage]:
    return [stage for stage in stages if stage.when]


def only_if(condition: bool, stages: list[Stage]) -> list[Stage]:
    return stages if condition else []


def as_spare(stages: list[Stage]) -> list[Stage]:
    return [stage._replace(spare=True) for stage in stages]
