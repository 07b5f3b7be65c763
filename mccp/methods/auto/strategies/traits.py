"""What the strategies ask of an instance, and of the run's settings and time."""

import math

import numpy as np

from mccp.heuristics.interchange import priced, uncapacitated
from mccp.heuristics.kmeans.instances import is_kmeans
from mccp.methods import engines, parameters
from mccp.methods.auto.tuning import TUNING
from mccp.methods.proofs.by_pricing import beyond_pricing, seconds_to_a_bound
from mccp.methods.proofs.leaves import Leaves
from mccp.methods.run import Run
from mccp.problem.distances import FEW_DIMENSIONS, PointDistances
from mccp.problem.instance import Instance
from mccp.problem.rules.capacity import fewest_by_capacity
from mccp.problem.transformations import without_links

_DEFAULTS = parameters.Auto.parse("auto", {})


class Traits:
    def __init__(
        self, run: Run, settings: parameters.Auto = _DEFAULTS, instance: Instance | None = None
    ) -> None:
        """They are those of the run's own instance, unless another is given."""
        self.instance = instance = instance or run.instance
        self.settings, self.prove = settings, settings.prove
        self.clients, self.size = instance.n_clients, instance.n_clients / instance.p
        self.seconds = run.budget.planned_seconds()
        self.is_timed = run.budget.iterations is None
        self.pricing_seconds = seconds_to_a_bound(run)
        self.has_target_gap = run.watchers.gap is not None
        self.has_solver = self.seconds > TUNING.solver_seconds
        self.brief_seconds = TUNING.brief_seconds_per_client * self.clients
        # Cells and k-means cannot aim at such a limit.
        self.limits_unserved = instance.unserved.most < math.inf

    @property
    def dimensions(self) -> int:
        """The number of axes of the points, or 0 for a table of distances."""
        source = self.instance.distances
        return source.clients.shape[1] if isinstance(source, PointDistances) else 0

    @property
    def has_many_dimensions(self) -> bool:
        has_clusters = 1 < self.instance.p <= self.clients
        return self.settings.cells and self.dimensions > FEW_DIMENSIONS and has_clusters

    @property
    def allows_cells(self) -> bool:
        """Links do not stand in the way, as exchanges mend them after each cycle."""
        keeps_rules = engines.CELLS.keeps_rules_of(without_links(self.instance))
        return self.settings.cells and self.instance.p > 1 and keeps_rules

    @property
    def suits_cells(self) -> bool:
        is_quick = self.clients < TUNING.small and self.size <= TUNING.large_size
        is_large_enough = self.size >= TUNING.medium_size * math.sqrt(self.instance.n_types)
        return is_large_enough and not is_quick and self.allows_cells

    @property
    def has_large_clusters(self) -> bool:
        in_time = TUNING.annealed_pairs_per_second * self.seconds if self.is_timed else math.inf
        lists_fit = self.size * self.clients <= min(TUNING.most_annealed_pairs, in_time)
        suits_annealing = self.size <= TUNING.large_size or (
            lists_fit and not self.instance.centres.are_free
        )
        return (
            self.suits_kmeans or self.can_swap_centres or not suits_annealing
        ) and self.suits_cells

    @property
    def suits_kmeans(self) -> bool:
        """Squared distances and equal demands, in many dimensions."""
        instance = self.instance
        return (
            self.has_many_dimensions
            and is_kmeans(instance)
            and engines.KMEANS.keeps_rules_of(instance)
        )

    @property
    def suits_interchange(self) -> bool:
        instance = self.instance
        return engines.INTERCHANGE.keeps_rules_of(instance) and priced.suits(instance)

    @property
    def suits_sites_alone(self) -> bool:
        """Large clusters on a map are left to cells, which need no lists."""
        has_cells = self.dimensions > 0 and self.instance.count.is_given and self.settings.cells
        if has_cells and self.size > TUNING.large_size:
            return False
        return self.can_search_sites(len(self.instance.usable_sites))

    @property
    def can_swap_centres(self) -> bool:
        """After cells, the sites near their centres can be searched."""
        is_map = self.dimensions > 0 and self.instance.count.is_given
        return is_map and self.can_search_sites(TUNING.near_sites * self.instance.p)

    def can_search_sites(self, count: int) -> bool:
        """Each client can go to its cheapest open site, and lists of so many are quickly made."""
        instance = self.instance
        if instance.centres.are_free or not engines.INTERCHANGE.keeps_rules_of(instance):
            return False
        load = instance.demand.sum(axis=0)
        if instance.count.is_given and self.size <= TUNING.medium_size:
            load = load * min(1, TUNING.ample_capacity / instance.p)
        is_loose = (instance.loads.most[instance.usable_sites] >= load).all()
        in_time = TUNING.listed_pairs_per_second * self.seconds if self.is_timed else math.inf
        pairs = self.clients * uncapacitated.list_length(count, instance.p)
        return bool(
            is_loose
            and not instance.min_load.any()
            and pairs <= min(uncapacitated.MOST_PAIRS, in_time)
        )

    @property
    def has_ample_time(self) -> bool:
        return self.seconds >= TUNING.ample_seconds_per_client * self.clients

    @property
    def has_modest_model(self) -> bool:
        return self.clients * len(self.instance.usable_sites) <= TUNING.modest_model

    @property
    def is_steered(self) -> bool:
        """The search takes turns with the models."""
        instance = self.instance
        is_brisk = self.clients <= TUNING.steered or self.has_ample_time or instance.sites_are_given
        return (
            is_brisk
            and self.clients <= TUNING.modelled
            and self.has_solver
            and self.prove
            and not instance.centres.are_free
            and engines.MODEL.keeps_rules_of(instance)
        )

    @property
    def has_own_limits(self) -> bool:
        """Sites or vehicles have unlike minimum loads, and the clusters are not tiny."""
        instance = self.instance
        rows = np.arange(instance.p) if instance.centres.are_free else instance.usable_sites
        fewest = max(TUNING.fewest_limited_clients, TUNING.least_limited_size * instance.p)
        return self.clients >= fewest and bool(np.ptp(instance.min_load[rows], axis=0).any())

    @property
    def chooses_among_few_sites(self) -> bool:
        return self.instance.count.by_cost and len(self.instance.usable_sites) <= TUNING.few_sites

    @property
    def has_leaves(self) -> bool:
        """The tree can choose the sites, and a quick search assign each choice."""
        instance = self.instance
        are_few = len(instance.usable_sites) <= TUNING.few_sites
        return are_few and not instance.centres.are_free and Leaves.suit(instance)

    @property
    def suits_population(self) -> bool:
        return (
            self.instance.p >= TUNING.fewest_bred_clusters
            and self.clients <= TUNING.most_bred_clients
            and not self.instance.may_leave_out
        )

    @property
    def is_nearly_full(self) -> bool:
        instance = self.instance
        room = instance.p * instance.loads.most[instance.usable_sites].max(axis=0)
        return bool((instance.demand.sum(axis=0) / room.clip(1e-300)).max() >= TUNING.nearly_full)

    @property
    def can_merge(self) -> bool:
        """The cheapest number of a few large centres opens, and there is time for a solver."""
        instance, clients = self.instance, self.clients
        if not instance.count.by_cost or instance.centres.are_free or self.limits_unserved:
            return False
        is_tight = fewest_by_capacity(instance) > TUNING.loose_share * instance.p
        return bool(
            instance.p <= min(TUNING.most_merged_centres, clients / TUNING.least_merged_size)
            and (instance.loads.least.any() or is_tight)
            and clients * len(instance.usable_sites) <= TUNING.most_merged_pairs
            and instance.must_link.is_grouped.sum() <= TUNING.most_merged_members
            and self.settings.recombine
            and self.seconds >= TUNING.merging_seconds
            and self.seconds >= TUNING.merging_seconds_per_client * clients
            and engines.MODEL.keeps_rules_of(instance)
        )

    @property
    def can_pool(self) -> bool:
        return (
            self.settings.recombine
            and engines.RECOMBINATION.keeps_rules_of(self.instance)
            and self.size <= TUNING.most_pooled_size
            and self.instance.p >= TUNING.fewest_pooled_clusters
            and self.clients <= TUNING.modelled
        )

    @property
    def can_price(self) -> bool:
        return self.instance.centres.are_free and beyond_pricing(self.instance) is None

    @property
    def can_polish(self) -> bool:
        """In many dimensions, annealing's lists of neighbours take too long to make."""
        return self.size <= TUNING.most_polished_size and not self.has_many_dimensions

    @property
    def is_tiny(self) -> bool:
        """A solver may soon prove that there is no plan."""
        return self.clients * self.instance.n_sites <= TUNING.quickly_proven**2
