"""Opening costs and large clusters: a solver chooses the sites on merged clients.

Such centres are nearly full, so a better choice changes several at once, which no local move does.
"""

from mccp.methods.auto.stages import Stages
from mccp.methods.auto.strategies.base import Stage
from mccp.methods.auto.strategies.large_clusters import LargeClusters

_BRIEF_SECONDS_PER_CLIENT = 0.0002  # of the search that only gives the bound a plan to aim at


class MergedClients(LargeClusters):
    name = "merged clients"

    def auto(self) -> list[Stage]:
        brief = _BRIEF_SECONDS_PER_CLIENT * self.clients
        by_cells = [Stage(Stages.start_by_cells, 0.06, brief)]
        return [
            *by_cells * (self.settings.cells and self.instance.p > 1),
            Stage(Stages.first_plan, 1.0, spare=True),
            Stage(Stages.bound, 0.2, needs_solution=True),
            Stage(Stages.merged_clients, 0.9, needs_solution=True),
            Stage(Stages.bound, 0.04, needs_solution=True),  # a better plan gives it a better aim
            Stage(Stages.polish, 0.1, spare=True),
        ]
