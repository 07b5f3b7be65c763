"""CCCP with a capacity or a minimum load for each cluster, such as a mixed fleet of vehicles.

The rules on loads check them. This one marks that the clusters are no longer interchangeable,
which most engines take for granted.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from mccp.problem.rules.base import Rule, Usage

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


def is_fleet(instance: Instance) -> bool:
    limits = instance.capacity[: instance.p], instance.min_load[: instance.p]
    return instance.problem == "cccp" and any(bool((each != each[0]).any()) for each in limits)


class Fleet(Rule):
    name = "fleet"

    def applies(self, instance: Instance) -> bool:
        return is_fleet(instance)

    def violations(self, instance: Instance, usage: Usage) -> Iterable[str]:
        return ()
