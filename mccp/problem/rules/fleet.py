"""CCCP with a capacity or a minimum load for each cluster, such as a mixed fleet of vehicles.

The rules on loads check them. This one marks that the clusters are no longer interchangeable,
which most engines take for granted.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mccp.problem.rules.base import Rule

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


def has_unlike_clusters(instance: Instance, p: int) -> bool:
    limits = instance.capacity[:p], instance.min_load[:p]
    return any(bool((each != each[0]).any()) for each in limits)


def is_fleet(instance: Instance) -> bool:
    return instance.problem == "cccp" and has_unlike_clusters(instance, instance.p)


class Fleet(Rule):
    name = "fleet"

    def applies(self, instance: Instance) -> bool:
        return is_fleet(instance)
