"""What the strategies share: stages with shares of the time, and the steps that several use."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from mccp.bounds import cuts
from mccp.heuristics.assignment import reassignment
from mccp.heuristics.covering.lists import has_reach, is_scarce
from mccp.heuristics.kmeans.instances import is_kmeans
from mccp.methods import engines, parameters
from mccp.methods.auto.stages import Stages
from mccp.methods.proofs.by_pricing import beyond_pricing, seconds_to_a_bound
from mccp.methods.run import Run
from mccp.problem.distances import FEW_DIMENSIONS, PointDistances
from mccp.problem.instance import Instance
from mccp.problem.rules.capacity import fewest_by_capacity
from mccp.problem.site_rules import has_site_rules
from mccp.runtime.budget import Budget

# Sizes, in clients.
SMALL = 500  # up to here annealing converges in about a second, unless the clusters are large
MODELLED = 20_000  # past this, no model or set partitioning is solved in useful time
REDRAWN = 3000  # a solver assigns these to given sites in a second or two
QUICKLY_PROVEN = 200  # up to here a solver usually settles a leaf of the tree at once
# Pooled clusters fit together only if they are small, and there are enough of them.
_MOST_POOLED_SIZE, _FEWEST_POOLED_CLUSTERS = 30, 8
# Up to here a solver's own cuts often settle the whole model sooner than a stalled tree does.
_TINY_MODEL_ARCS = 6000
# Merging needs large clusters, few enough to visit them all, and the time for a few models.
_LEAST_MERGED_SIZE, _MOST_MERGED_CENTRES, _MERGING_SECONDS = 25, 60, 4.0
_MERGING_SECONDS_PER_CLIENT = 8e-4  # with less, no choice of sites gets its clients assigned
_MOST_MERGED_PAIRS = 100_000_000  # ranking more sites takes seconds, and cannot be cut short
_MOST_MERGED_MEMBERS = 300  # of groups, which stay whole in every model
_LOOSE_SHARE = 0.4  # where fewer of the centres hold all demand, the bound settles the sites alone
_BRIEF_REPAIR_SECONDS = 0.3
SOLVER_SECONDS = 1.5  # a solver's process needs so long to start
BRIEF_SECONDS_PER_CLIENT = 0.002  # of a search that only gives the tree a plan to beat
# The bound's share: usually; where it converges slowly; and the most, for a short run.
_BOUND_SHARE, _SLOW_BOUND_SHARE, _MOST_BOUND_SHARE = 0.08, 0.15, 0.35
# Seconds that any bound needs; per client, for its first value and for it to converge.
_LEAST_BOUND_SECONDS, _FIRST_BOUND_SECONDS, _BOUND_SECONDS = 0.6, 7e-5, 0.02


class Stage(NamedTuple):
    """A stage gets `remaining * share / (sum of the remaining shares)` seconds.

    So the time that one stage leaves goes to the later ones, and so does an overrun. Under an
    iteration limit, the steps are shared in the same way.
    """

    work: Callable[[Stages, Budget], None]
    share: float
    most_seconds: float = math.inf
    needs_solution: bool = False  # without one, it lets later stages pass
    spare: bool = False  # no time is kept for it; it takes what the others leave
    until_solved: bool = False  # it ends with the first plan, and no time is kept for it either


# Without a plan no later stage is of use, but for a solver's proof that there is none.
REPAIR = Stage(Stages.repair, 20.0, until_solved=True)


def dimensions(instance: Instance) -> int:
    """The number of axes of the points, or 0 for a table of distances."""
    source = instance.distances
    return source.clients.shape[1] if isinstance(source, PointDistances) else 0


class Strategy(ABC):
    """The stages that `auto` and `exact` run on one kind of instance."""

    name: ClassVar[str]

    def __init__(self, run: Run, settings: parameters.Auto) -> None:
        instance = self.instance = run.instance
        self.budget, self.settings, self.prove = run.budget, settings, settings.prove
        self.clients, self.size = instance.n_clients, instance.n_clients / instance.p
        self.can_merge = suits_merging(run, settings)
        self.pricing_seconds = seconds_to_a_bound(run)
        self.seconds = run.budget.planned_seconds()
        self.has_target_gap = run.watchers.gap is not None

    @abstractmethod
    def auto(self) -> list[Stage]: ...

    @abstractmethod
    def exact(self) -> list[Stage]: ...

    @property
    def has_many_dimensions(self) -> bool:
        return has_many_dimensions(self.instance, self.settings)

    @property
    def can_reassign(self) -> bool:
        return engines.REASSIGNMENT.keeps_rules_of(self.instance) and reassignment.suits(
            self.instance
        )

    @property
    def can_pool(self) -> bool:
        return (
            self.settings.recombine
            and engines.RECOMBINATION.keeps_rules_of(self.instance)
            and self.size <= _MOST_POOLED_SIZE
            and self.instance.p >= _FEWEST_POOLED_CLUSTERS
            and self.clients <= MODELLED
        )

    @property
    def can_redraw(self) -> bool:
        """Clusters at sites that are too large to pool, with unlike demands."""
        instance = self.instance
        return (
            self.settings.recombine
            and not instance.centres.are_free
            and self.size > _MOST_POOLED_SIZE
            and self.clients <= REDRAWN
            and not (instance.contiguous and instance.p >= _FEWEST_POOLED_CLUSTERS)  # too many cuts
            and engines.MODEL.keeps_rules_of(instance)
            and not reassignment.has_equal_demands(instance)
        )

    @property
    def can_price(self) -> bool:
        return self.instance.centres.are_free and beyond_pricing(self.instance) is None

    def with_repairs(self, by_cells: list[Stage]) -> list[Stage]:
        """A scarce table needs covering first. And annealing would be slow to mend other rules."""
        instance = self.instance
        is_bound = instance.has_links or has_site_rules(instance) or has_reach(instance)
        is_bound |= bool(instance.min_load.any())
        repair = self.repair()
        return [repair, *by_cells] if is_scarce(instance) else by_cells + [repair] * is_bound

    def repair(self) -> Stage:
        """It is brief where a solver may soon prove that there is no plan."""
        is_tiny = self.clients * self.instance.n_sites <= QUICKLY_PROVEN**2
        return REPAIR._replace(most_seconds=_BRIEF_REPAIR_SECONDS) if is_tiny else REPAIR

    def first_solution(self, start: list[Stage], stage: Stage) -> list[Stage]:
        """The start, a short cooling, and a repair unless the start has one."""
        return [*start, stage] + [self.repair()] * (self.repair() not in start)

    def bound(self) -> Stage:
        share = _BOUND_SHARE
        if self.budget.iterations is None:  # else it gets its first steps in any case
            needed = max(_LEAST_BOUND_SECONDS, _FIRST_BOUND_SECONDS * self.clients)
            share = min(max(share, needed / max(self.seconds, needed)), _MOST_BOUND_SHARE)
        if cuts.suits(self.instance) or self.clients > MODELLED:
            share = max(share, _SLOW_BOUND_SHARE)
        most = _LEAST_BOUND_SECONDS + _BOUND_SECONDS * self.clients
        return Stage(Stages.bound, share, most, needs_solution=True)

    def tree_around(self, search: list[Stage], first_share: float) -> list[Stage]:
        """Branch and bound in two parts, as a better plan in between may shorten the second."""
        plan = [Stage(Stages.full_proof, first_share), *search]
        has_model = not self.instance.centres.are_free
        if has_model and self.clients * self.instance.n_sites <= _TINY_MODEL_ARCS:
            plan.append(Stage(Stages.whole_model, 0.3))
        return [*plan, Stage(Stages.full_proof, 0.45)]


def has_many_dimensions(instance: Instance, settings: parameters.Auto) -> bool:
    return (
        settings.cells
        and dimensions(instance) > FEW_DIMENSIONS
        and 1 < instance.p <= instance.n_clients
    )


def suits_kmeans(instance: Instance, settings: parameters.Auto) -> bool:
    """Squared distances and equal demands, in many dimensions."""
    return (
        has_many_dimensions(instance, settings)
        and is_kmeans(instance)
        and engines.KMEANS.keeps_rules_of(instance)
    )


def suits_merging(run: Run, settings: parameters.Auto) -> bool:
    """The cheapest number of a few large centres, and the time for a solver."""
    instance = run.instance
    needed_seconds = max(_MERGING_SECONDS, _MERGING_SECONDS_PER_CLIENT * instance.n_clients)
    return (
        instance.count.by_cost
        and not instance.centres.are_free
        and instance.p <= min(_MOST_MERGED_CENTRES, instance.n_clients / _LEAST_MERGED_SIZE)
        and (instance.loads.least.any() or fewest_by_capacity(instance) > _LOOSE_SHARE * instance.p)
        and instance.unserved.most == math.inf
        and instance.n_clients * len(instance.usable_sites) <= _MOST_MERGED_PAIRS
        and instance.must_link.is_grouped.sum() <= _MOST_MERGED_MEMBERS
        and settings.recombine
        and run.budget.planned_seconds() >= needed_seconds
        and engines.MODEL.keeps_rules_of(instance)
    )


def as_spare(stages: list[Stage]) -> list[Stage]:
    return [stage._replace(spare=True) for stage in stages]
