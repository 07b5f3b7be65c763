"""Small and medium clusters: anneal the assignment, recombine its clusters, bound and branch."""

import math
from typing import NamedTuple

from mccp.heuristics.interchange import search as interchange
from mccp.methods import engines
from mccp.methods.auto.stages import Stages
from mccp.methods.auto.strategies.base import (
    MODELLED,
    REPAIR,
    SMALL,
    SOLVER_SECONDS,
    Stage,
    Strategy,
    as_spare,
    suits_kmeans,
)


class Shares(NamedTuple):
    """Of `auto`'s time."""

    start: float = 0.4  # only a ceiling: these stages end after a few trials per cluster
    first_solution: float = 0.04
    short_coolings: float = 0.12  # a better plan gives the bound a better aim
    proof: float = 0.2
    small_proof: float = 0.3  # on a small instance it usually succeeds, and ends the run
    search: float = 0.56


_SHARES = Shares()
_EXACT_REPAIR = 0.7  # its share, as a solver may yet prove that there is no plan
_AMPLE_SECONDS_PER_CLIENT = 0.1  # several full coolings fit, and a later one may allow a proof


class SmallClusters(Strategy):
    name = "small clusters"

    def auto(self) -> list[Stage]:
        shares, is_small, is_modelled = _SHARES, self.clients <= SMALL, self.clients <= MODELLED
        first = Stage(Stages.first_solution, shares.first_solution)
        plan = self.first_solution(self.start(shares.start), first)
        if self.prove and is_modelled and self.has_target_gap:
            plan.append(self.bound())
        if is_modelled:
            plan.append(Stage(Stages.short_coolings, shares.short_coolings))
        if self.prove:
            plan.append(self.bound())
        if proves := self.prove and is_modelled:
            plan.append(Stage(Stages.quick_proof, shares.small_proof if is_small else shares.proof))
        plan += [REPAIR._replace(share=1.0)] * (self.repair() != REPAIR)
        is_ample = self.seconds >= _AMPLE_SECONDS_PER_CLIENT * self.clients
        if proves and (is_ample or is_small):
            half = self.search(shares.search / 2)
            plan += [*half, Stage(Stages.quick_proof, shares.small_proof), *half]
        else:
            plan += self.search(shares.search)
        return [*plan, Stage(Stages.annealing, 1.0, spare=True)]

    def exact(self) -> list[Stage]:
        plan = self.first_solution(self.start(0.1), Stage(Stages.first_solution, 0.02))
        plan = [each._replace(share=_EXACT_REPAIR) if each.until_solved else each for each in plan]
        if self.has_target_gap:
            plan.append(self.bound())
        # On a small instance, a longer search seldom finds more.
        before, between = (0.05, 0.05) if self.clients <= SMALL else self.searches_of_exact
        plan += [Stage(Stages.coolings_until_stalled, before), self.bound()]
        plan += self.tree_around(self.search(between), 0.2)
        return [*plan, REPAIR, *as_spare(self.search(0.7))]

    searches_of_exact = 0.28, 0.2  # their shares before the tree, and between its two parts

    def start(self, share: float) -> list[Stage]:
        by_kmeans = self.has_many_dimensions and self.instance.unserved.most == math.inf
        return [Stage(Stages.start_by_kmeans, share / 2)] * by_kmeans

    def search(self, share: float) -> list[Stage]:
        """Annealing, beside a quicker engine or a solver where one suits the instance."""
        instance = self.instance
        if engines.INTERCHANGE.keeps_rules_of(instance) and interchange.suits(instance):
            return [Stage(Stages.interchange, 0.92 * share), Stage(Stages.annealing, 0.08 * share)]
        if suits_kmeans(instance, self.settings):
            return [Stage(Stages.kmeans, 0.6 * share), Stage(Stages.annealing, 0.4 * share)]
        has_solver = self.seconds > SOLVER_SECONDS
        if has_solver and self.can_redraw:
            return [Stage(Stages.annealing, 0.35 * share), Stage(Stages.borders, 0.15 * share)] * 2
        if has_solver and self.can_pool:
            return [Stage(Stages.annealing, 0.75 * share), Stage(Stages.recombination, share / 4)]
        return [Stage(Stages.annealing, share)]


class MediumClusters(SmallClusters):
    """The same, from centres that cells have placed."""

    name = "medium clusters"
    searches_of_exact = 0.05, 0.3  # with few centres the tree is often small, so it comes early

    def start(self, share: float) -> list[Stage]:
        plan = [*super().start(share), Stage(Stages.start_by_cells, share)]
        plan += [Stage(Stages.reassignment, share / 8)] * self.can_reassign
        return self.with_repairs(plan)
