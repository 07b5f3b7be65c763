"""Large clusters: move the centres, with a price on each capacity, and then tidy the borders."""

import math

from mccp.heuristics.covering.lists import is_scarce
from mccp.methods.auto.stages import Stages
from mccp.methods.auto.strategies.base import MODELLED, REPAIR, Stage, Strategy, dimensions
from mccp.problem.distances import FEW_DIMENSIONS

_MOST_POLISHED_SIZE = 1500  # in a larger cluster, the borders are too small a part of the cost
# Shares of the time. The bound converges sooner in many dimensions, where it is weak anyway.
_SEARCH, _POLISH, _REPAIR, _BOUND, _WEAK_BOUND, _TREE = 0.86, 0.12, 0.02, 0.16, 0.05, 1.5
_PRICING = 0.2  # of CCCP's clusters, where there are few enough clients
_BRIEF_SECONDS = 0.01  # per client, for each stage before a proof of CCCP


class LargeClusters(Strategy):
    name = "large clusters"

    def auto(self) -> list[Stage]:
        if self.instance.unserved.most < math.inf:  # cells cannot aim at that limit
            bound = Stage(Stages.bound, 0.4, needs_solution=True)
            return [bound] * self.prove + [Stage(Stages.polish, 0.6)]
        share = _WEAK_BOUND if self.has_many_dimensions else _BOUND
        plan = [REPAIR] * is_scarce(self.instance) + [*self.search(), REPAIR]
        plan += [Stage(Stages.bound, share, needs_solution=True)] * self.prove
        has_time = _PRICING * self.seconds > 2 * self.pricing_seconds
        plan += [Stage(Stages.quick_proof, _PRICING)] * (self.prove and self.can_price and has_time)
        # Cells can leave a rule broken, so a little time is always kept to repair that.
        last = Stage(Stages.polish, _POLISH) if self.can_polish else Stage(Stages.repair, _REPAIR)
        return [*plan, last]

    def exact(self) -> list[Stage]:
        if self.can_price:
            brief = _BRIEF_SECONDS * self.clients
            first = [stage._replace(most_seconds=brief) for stage in self.auto()]
            return [
                *first,
                Stage(Stages.full_proof, _TREE),
                Stage(Stages.polish, _POLISH, spare=True),
            ]
        can_branch = not self.instance.centres.are_free and self.clients <= MODELLED
        return self.auto() + [Stage(Stages.full_proof, _TREE)] * can_branch

    @property
    def can_polish(self) -> bool:
        """In many dimensions, annealing's lists of neighbours take too long to make."""
        return self.size <= _MOST_POLISHED_SIZE and not self.has_many_dimensions

    def search(self) -> list[Stage]:
        plan = [Stage(Stages.start_by_kmeans, 0.3)] * self.has_many_dimensions
        if self.instance.count.by_cost:  # a first bound says how many centres to open, and where
            plan.append(Stage(Stages.start_by_cells, 0.12))
            plan += [Stage(Stages.repair, 0.05)] * (0 < dimensions(self.instance) <= FEW_DIMENSIONS)
            plan += [Stage(Stages.bound, 0.3, needs_solution=True), Stage(Stages.recount, 0.01)]
        plan.append(Stage(Stages.cells, _SEARCH - (_POLISH - _REPAIR) * self.can_polish))
        return plan + [Stage(Stages.reassignment, 0.05)] * self.can_reassign


class KMeans(LargeClusters):
    """Squared distances and equal demands: every assignment is an exact flow."""

    name = "k-means"

    def search(self) -> list[Stage]:
        if self.instance.max_distance is not None:  # the repair draws centroids to far clients
            return [Stage(Stages.kmeans, _SEARCH / 2), REPAIR, Stage(Stages.kmeans, _SEARCH / 2)]
        return [Stage(Stages.kmeans, _SEARCH)]
