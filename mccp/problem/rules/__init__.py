"""The rules that a solution must keep. Each has one home: its data, check, rows and explanation.

docs/architecture.md says how to add one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mccp.problem.rules.base import Rule
from mccp.problem.rules.capacity import Capacity
from mccp.problem.rules.centres import CentreCount
from mccp.problem.rules.fleet import Fleet
from mccp.problem.rules.min_load import MinimumLoad
from mccp.problem.rules.pairs import ForbiddenPairs, LongestDistance
from mccp.problem.rules.sites import ForbiddenSites, RequiredSites

if TYPE_CHECKING:
    from mccp.problem.instance import Instance

# A rule's data may use that of the rules before it. Faults are reported in this order, too.
RULES: list[Rule] = [
    CentreCount(),
    Capacity(),
    Fleet(),
    MinimumLoad(),
    ForbiddenSites(),
    RequiredSites(),
    LongestDistance(),
    ForbiddenPairs(),
]


def rules_of(instance: Instance) -> list[Rule]:
    return [rule for rule in RULES if rule.applies(instance)]


def impossibility(instance: Instance) -> str | None:
    """The first reason for no solution that a rule can prove without a search, or None."""
    causes = (
        cause
        for rule in rules_of(instance)
        for found in (rule.shortages(instance), rule.other_causes(instance))
        for cause in found
    )
    return next(causes, None)


def shortage(instance: Instance) -> str | None:
    """The first such reason that also holds for every smaller p, or None."""
    return next((cause for rule in rules_of(instance) for cause in rule.shortages(instance)), None)


def most_centres(instance: Instance) -> int:
    """A p above which `impossibility` always finds a reason."""
    return min(rule.most_centres(instance) for rule in rules_of(instance))
