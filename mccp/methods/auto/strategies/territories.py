"""Contiguous zones: solve without contiguity, connect the zones, and anneal their borders."""

from mccp.methods.auto.stages import Stages
from mccp.methods.auto.strategies.base import (
    BRIEF_SECONDS_PER_CLIENT,
    QUICKLY_PROVEN,
    REDRAWN,
    SOLVER_SECONDS,
    Stage,
    Strategy,
)

# Shares for the solve without contiguity, which places the centres. The larger the map, the more
# its cost depends on those, and the less on the borders.
_GIVEN_SITES, _SMALL_MAP, _LARGE_MAP = 0.15, 0.5, 1.5
_ROUNDS, _ROUND = 3, 0.25  # of the search on the borders, and the share of each


class Territories(Strategy):
    name = "territories"

    def auto(self) -> list[Stage]:
        # Connecting takes longer then; in many dimensions, near units are seldom neighbours.
        is_tied = self.instance.has_links or self.instance.pinned.any() or self.has_many_dimensions
        share = _SMALL_MAP if self.clients <= REDRAWN or is_tied else _LARGE_MAP
        if self.instance.required.sum() == len(self.instance.usable_sites):
            share = _GIVEN_SITES
        relaxed = Stages.bound_without_contiguity if self.prove else Stages.without_contiguity
        plan = [Stage(relaxed, share), self.repair()._replace(work=Stages.first_territories)]
        if self.prove and self.clients <= QUICKLY_PROVEN:
            brief = 5 * BRIEF_SECONDS_PER_CLIENT * self.clients
            plan += [Stage(Stages.territories, 0.1, brief), Stage(Stages.quick_proof, 0.4)]
        plan += self._search(_ROUND) * _ROUNDS
        return [*plan, Stage(Stages.territories, 1.0, spare=True)]

    def exact(self) -> list[Stage]:
        brief = 10 * BRIEF_SECONDS_PER_CLIENT * self.clients
        plan = [
            Stage(Stages.bound_without_contiguity, 0.1, 2 * brief),
            Stage(Stages.first_territories, 0.1),  # without a solution there is no tree
            Stage(Stages.territories, 0.1, brief),
        ]
        if self.instance.centres.are_free:
            plan.append(Stage(Stages.full_proof, 0.5))
        else:
            plan += self.tree_around(self._search(0.05), 0.25)
        return [*plan, Stage(Stages.territories, 0.7, spare=True)]

    def _search(self, share: float) -> list[Stage]:
        plan = [Stage(Stages.territories, 0.85 * share)]
        if self.seconds > SOLVER_SECONDS:
            plan += [Stage(Stages.recombination, 0.15 * share)] * self.can_pool
            plan += [Stage(Stages.borders, 0.25 * share)] * self.can_redraw
        return plan
