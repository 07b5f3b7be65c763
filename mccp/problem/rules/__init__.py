"""The rules that a solution must keep. Each has one home: its data, check, rows and explanation.

docs/architecture.md says how to add one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mccp.problem.rules.balance import Balance
from mccp.problem.rules.base import Rule
from mccp.problem.rules.budget import SiteBudget
from mccp.problem.rules.capacity import Capacity, fewest_by_capacity
from mccp.problem.rules.centres import CentreCount
from mccp.problem.rules.contiguity import Contiguity
from mccp.problem.rules.fleet import Fleet
from mccp.problem.rules.links import Apart, Together
from mccp.problem.rules.locations import Locations
from mccp.problem.rules.min_load import MinimumLoad
from mccp.problem.rules.opening import OpeningCosts
from mccp.problem.rules.pairs import ForbiddenPairs, LongestDistance
from mccp.problem.rules.sites import ForbiddenSites, RequiredSites
from mccp.problem.rules.spacing import Spacing
from mccp.problem.rules.today import MoveCosts, Pinned
from mccp.problem.rules.unserved import Unserved

if TYPE_CHECKING:
    from mccp.problem.instance import Instance

# A rule's data may use that of the rules before it. Faults are reported in this order, too.
RULES: list[Rule] = [
    CentreCount(),
    Balance(),
    Capacity(),
    Fleet(),
    MinimumLoad(),
    ForbiddenSites(),
    RequiredSites(),
    LongestDistance(),
    ForbiddenPairs(),
    OpeningCosts(),
    MoveCosts(),
    Pinned(),
    Unserved(),
    Together(),
    Apart(),
    Locations(),
    Spacing(),
    SiteBudget(),
    Contiguity(),
]


def rules_of(instance: Instance) -> list[Rule]:
    return [rule for rule in RULES if rule.applies(instance)]


def loosenings(instance: Instance) -> list[str]:
    """What could make a solution easier to find, of the things that this instance has."""
    found = [rule.loosening(instance) for rule in rules_of(instance)]
    return list(filter(None, found))


def impossibility(instance: Instance) -> str | None:
    """The first reason for no solution that a rule can prove without a search, or None."""
    if instance.p_by_cost:
        return _impossibility_for_any_p(instance)
    causes = (
        cause
        for rule in rules_of(instance)
        for found in (rule.shortages(instance), rule.other_causes(instance))
        for cause in found
    )
    return next(causes, None)


def _impossibility_for_any_p(instance: Instance) -> str | None:
    fewest, most = p_range(instance)
    if most and (cause := shortage(instance.with_p(most))):
        return f"no number of centres works. With the most that can open: {cause}"
    if not fewest:
        return None
    fixed = instance.with_p(fewest)  # what fails here for another cause fails with more centres too
    cause = next((each for rule in rules_of(fixed) for each in rule.other_causes(fixed)), None)
    return cause and f"no number of centres works. With {fewest}, the fewest: {cause}"


def shortage(instance: Instance) -> str | None:
    """The first such reason that also holds for every smaller p, or None."""
    return next((cause for rule in rules_of(instance) for cause in rule.shortages(instance)), None)


def most_centres(instance: Instance) -> int:
    """A p above which `impossibility` always finds a reason."""
    return min(rule.most_centres(instance) for rule in rules_of(instance))


def p_range(instance: Instance) -> tuple[int, int]:
    """The fewest and the most centres that a solution can have."""
    if not instance.p_by_cost:
        return instance.p, instance.p
    needs_none = instance.may_leave_out and instance.demand.sum() <= instance.most_unserved
    needs_none = needs_none and not (instance.required.any() or instance.pinned.any())
    return 0 if needs_none else fewest_by_capacity(instance), most_centres(instance)
