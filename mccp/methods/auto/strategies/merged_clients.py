"""Opening costs and large clusters: a solver chooses the sites on merged clients.

Such centres are nearly full, so a better choice changes several at once, which no local move does.
"""

from mccp.methods.auto.stages import Stages
from mccp.methods.auto.strategies.base import REPAIR, Stage
from mccp.methods.auto.strategies.large_clusters import LargeClusters
from mccp.problem.site_rules import has_site_rules

_BRIEF_SECONDS_PER_CLIENT = 0.0002  # of the search that only gives the bound a plan to aim at


class MergedClients(LargeClusters):
    name = "merged clients"

    def auto(self) -> list[Stage]:
        brief = _BRIEF_SECONDS_PER_CLIENT * self.clients
        by_cells = [Stage(Stages.start_by_cells, 0.06, brief)]
        return [
            *by_cells * (self.settings.cells and self.instance.p > 1),
            REPAIR if has_site_rules(self.instance) else Stage(Stages.first_plan, 1.0, spare=True),
            Stage(Stages.bound, 0.2, needs_solution=True),
            Stage(Stages.merged_clients, 0.9, needs_solution=True),
            # A better plan gives the bound a better aim. A budget's multiplier is slow to settle.
            Stage(
                Stages.bound, 0.04 if self.instance.budget is None else 0.15, needs_solution=True
            ),
            Stage(Stages.polish, 0.1, spare=True),
        ]
