"""The strategies of `auto` and `exact`, and the choice among them."""

from mccp.methods.auto.strategies import large_clusters, small_clusters, territories
from mccp.methods.auto.strategies.stage import Strategy
from mccp.methods.auto.strategies.traits import Traits
from mccp.methods.auto.tuning import TUNING


def strategy_for(traits: Traits) -> Strategy:
    instance = traits.instance
    if instance.contiguous:
        return territories.TERRITORIES
    if traits.suits_sites_alone:
        return small_clusters.SMALL_CLUSTERS
    if traits.can_merge and traits.clients > TUNING.most_branched_clients:
        return large_clusters.MERGED_CLIENTS
    if traits.has_large_clusters:
        is_kmeans = traits.suits_kmeans and not traits.limits_unserved
        return large_clusters.KMEANS if is_kmeans else large_clusters.LARGE_CLUSTERS
    is_plain = not (instance.count.by_cost or traits.limits_unserved)
    if traits.has_own_limits and traits.allows_cells and is_plain:
        return small_clusters.OWN_LIMITS
    if traits.has_leaves and traits.prove:
        return small_clusters.SITE_CHOICE
    if traits.suits_cells and not (traits.chooses_among_few_sites or traits.limits_unserved):
        return small_clusters.MEDIUM_CLUSTERS
    if traits.is_nearly_full and traits.suits_population:
        return small_clusters.NEARLY_FULL
    return small_clusters.SMALL_CLUSTERS
