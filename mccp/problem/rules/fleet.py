"""CCCP with a capacity or a minimum load for each cluster, such as a mixed fleet of vehicles.

The rules on loads check them. This one marks that the clusters are no longer interchangeable,
which most engines take for granted.
"""

from mccp.problem.core import Core
from mccp.problem.rules.base import Rule


def is_fleet(instance: Core) -> bool:
    are_all_free = instance.centres.are_free and not instance.centres.existing
    return are_all_free and instance.loads.differ_among(instance.p)


class Fleet(Rule):
    name = "fleet"

    def applies(self, instance: Core) -> bool:
        return is_fleet(instance)
