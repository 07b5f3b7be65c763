"""Opening costs at few sites: the tree chooses the sites, and a quick search assigns each choice.

Where the tree cannot settle the sites, its stages end at once. Their time goes to merged clients
if the clusters are large, to a population if they are many, and to annealing.
"""

from mccp.methods.auto.stages import Stages
from mccp.methods.auto.strategies.base import (
    BRIEF_SECONDS_PER_CLIENT,
    QUICKLY_PROVEN,
    REPAIR,
    Stage,
    as_spare,
)
from mccp.methods.auto.strategies.nearly_full import suits_population
from mccp.methods.auto.strategies.small_clusters import SmallClusters


class SiteChoice(SmallClusters):
    name = "site choice"

    def auto(self) -> list[Stage]:
        search = [Stage(Stages.leaves_or_annealing, 0.2)]
        search += [Stage(Stages.recombination, 0.05)] * self.can_pool
        search += [Stage(Stages.borders, 0.03)] * self.can_redraw
        proof = Stage(Stages.leaf_proofs, 0.25)
        plan = self._first_choices() + [proof] * (self.clients <= QUICKLY_PROVEN)
        plan += [REPAIR] * (self.repair() != REPAIR)
        plan += [Stage(Stages.merged_clients, 0.7, needs_solution=True)] * self.can_merge
        if suits_population(self.instance) and not self.can_merge:
            plan.append(Stage(Stages.kernel_population, 6.0, needs_solution=True))
        plan += [*search, Stage(Stages.site_choices, 0.1, needs_solution=True), proof, *search]
        return [*plan, Stage(Stages.leaves_or_annealing, 1.0, spare=True)]

    def exact(self) -> list[Stage]:
        plan = [*self._first_choices(), Stage(Stages.full_proof, 0.3), *self.search(0.1)]
        return [*plan, Stage(Stages.full_proof, 0.4), *as_spare(self.search(0.7))]

    def _first_choices(self) -> list[Stage]:
        brief = BRIEF_SECONDS_PER_CLIENT * self.clients
        return [
            Stage(Stages.first_solution, 0.02, brief),
            self.repair(),
            Stage(Stages.coolings_until_stalled, 0.05, brief),
            self.bound(),
            Stage(Stages.site_choices, 0.25, needs_solution=True),
            Stage(Stages.leaves, 0.06, 4 * brief),
        ]
