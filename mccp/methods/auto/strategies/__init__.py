"""The strategies of `auto` and `exact`, and the choice among them.

Annealing moves clients, so it slows down as clusters grow. Cells move centres, and gain from it.
"""

import math

from mccp.methods import engines, parameters
from mccp.methods.auto.strategies.base import SMALL, Strategy, suits_kmeans, suits_merging
from mccp.methods.auto.strategies.large_clusters import KMeans, LargeClusters
from mccp.methods.auto.strategies.merged_clients import MergedClients
from mccp.methods.auto.strategies.nearly_full import NearlyFull, is_nearly_full
from mccp.methods.auto.strategies.own_limits import OwnLimits, has_own_limits
from mccp.methods.auto.strategies.site_choice import SiteChoice
from mccp.methods.auto.strategies.small_clusters import MediumClusters, SmallClusters
from mccp.methods.auto.strategies.territories import Territories
from mccp.methods.proofs.leaves import Leaves
from mccp.methods.run import Run
from mccp.problem.instance import Instance
from mccp.problem.transformations import without_links

# In clients per cluster: from where cells give the start, and from where they do the whole search.
_MEDIUM_SIZE, _LARGE_SIZE = 12, 60
# With sites, annealing stays ahead for as long as its neighbour lists have this many entries.
_MOST_ANNEALED_PAIRS = 4_000_000
_FEW_SITES = 1000  # among these, opening and closing decide more than the cells' shapes do
_MOST_BRANCHED_CLIENTS = 1500  # up to here the tree often settles the sites without merging
_DEFAULTS = parameters.Auto.parse("auto", {})


def strategy_for(run: Run, settings: parameters.Auto = _DEFAULTS) -> Strategy:
    instance = run.instance
    if instance.contiguous:
        return Territories(run, settings)
    if suits_merging(run, settings) and instance.n_clients > _MOST_BRANCHED_CLIENTS:
        return MergedClients(run, settings)
    if has_large_clusters(instance, settings):
        is_kmeans = suits_kmeans(instance, settings) and instance.unserved.most == math.inf
        return (KMeans if is_kmeans else LargeClusters)(run, settings)
    is_plain = not instance.count.by_cost and instance.unserved.most == math.inf
    if has_own_limits(instance) and _allows_cells(instance, settings) and is_plain:
        return OwnLimits(run, settings)
    few_sites = instance.count.by_cost and len(instance.usable_sites) <= _FEW_SITES
    has_leaves = few_sites and not instance.centres.are_free and Leaves.suit(instance)
    if has_leaves and settings.prove:
        return SiteChoice(run, settings)
    # Cells cannot aim at a limit on the unserved demand.
    medium = (
        _suits_cells(instance, settings) and not few_sites and instance.unserved.most == math.inf
    )
    if is_nearly_full(instance) and not medium:
        return NearlyFull(run, settings)
    return (MediumClusters if medium else SmallClusters)(run, settings)


def has_large_clusters(instance: Instance, settings: parameters.Auto = _DEFAULTS) -> bool:
    size = instance.n_clients / instance.p
    lists_fit = not instance.centres.are_free and size * instance.n_clients <= _MOST_ANNEALED_PAIRS
    is_large = suits_kmeans(instance, settings) or not (size <= _LARGE_SIZE or lists_fit)
    return is_large and _suits_cells(instance, settings)


def _suits_cells(instance: Instance, settings: parameters.Auto) -> bool:
    size = instance.n_clients / instance.p
    is_quick = instance.n_clients < SMALL and size <= _LARGE_SIZE
    is_large_enough = size >= _MEDIUM_SIZE * math.sqrt(instance.n_types) and not is_quick
    return is_large_enough and _allows_cells(instance, settings)


def _allows_cells(instance: Instance, settings: parameters.Auto) -> bool:
    """Exchanges mend the links after each cycle."""
    keeps_rules = engines.CELLS.keeps_rules_of(without_links(instance))
    return settings.cells and instance.p > 1 and keeps_rules
