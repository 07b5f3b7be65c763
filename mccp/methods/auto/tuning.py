"""The numbers that choose a strategy and its stages. Their shares stand in the tables."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Sizes, in clients.
    small: int = 500
    """Up to here annealing converges in about a second, unless the clusters are large."""
    quickly_proven: int = 200
    """Up to here a solver usually settles a leaf of the tree at once."""
    often_proven: int = 300
    """Up to here a proof often ends the run of a nearly full instance early."""
    steered: int = 1000
    """Up to here a search loses little by pauses, in which the models show what they can gain."""
    modest_model: int = 60_000
    """With so few pairs, a solver may well prove the whole model in a few seconds."""
    small_map: int = 3000
    """Up to here, contiguous zones gain more from their borders than from their centres."""
    modelled: int = 20_000
    """Past this, no model or set partitioning is solved in useful time."""

    # Annealing moves clients, so it slows down as clusters grow. Cells move centres, and gain.
    medium_size: int = 12
    """From so many clients per cluster, cells give the start."""
    large_size: int = 60
    """From so many clients per cluster, cells do the whole search."""
    most_annealed_pairs: int = 4_000_000
    """With sites, annealing stays ahead while its neighbour lists have no more entries."""
    annealed_pairs_per_second: int = 300_000
    """In a short run, making longer lists would take over a quarter of the time."""
    most_polished_size: int = 1500
    """In a larger cluster, the borders are too small a part of the cost to polish."""
    few_sites: int = 1000
    """Among so few, opening and closing decide more than the cells' shapes do."""

    ample_capacity: float = 5.0
    """So many mean loads seldom bind in small clusters, so the sites alone are searched."""
    near_sites: int = 10
    """Where cells have placed such centres, so many sites near each are then searched."""
    listed_pairs_per_second: int = 1_500_000
    """With more, that search's lists would take over a quarter of the time to make."""

    least_limited_size: int = 8
    """Own minimum loads need cells only in larger clusters. Smaller ones are a packing."""
    fewest_limited_clients: int = 100
    """Fewer clients with own minimum loads are soon proven."""

    most_pooled_size: int = 30
    """Pooled clusters fit together only if they are small."""
    fewest_pooled_clusters: int = 8
    """Pooled clusters fit together only if a plan has enough of them."""

    nearly_full: float = 0.95
    """From this share of the capacity in use, a population pays."""
    fewest_bred_clusters: int = 15
    """With fewer clusters, a cooling seldom gets stuck."""
    most_bred_clients: int = 1500
    """With more clients, too few children fit into the time."""

    most_branched_clients: int = 1500
    """Up to here the tree often settles the sites without merging."""
    least_merged_size: int = 25
    """Merging clients needs large clusters."""
    most_merged_centres: int = 60
    """Merging visits every centre in turn, so they must be few."""
    most_merged_pairs: int = 100_000_000
    """Ranking more pairs of a client and a site takes seconds, and cannot be cut short."""
    most_merged_members: int = 300
    """The members of groups stay whole in every merged model."""
    loose_share: float = 0.4
    """Where a smaller share of the centres holds all demand, the bound settles the sites alone."""
    merging_seconds: float = 4.0
    """Merging needs the time for a few models."""
    merging_seconds_per_client: float = 8e-4
    """With less, no choice of sites gets its clients assigned."""

    solver_seconds: float = 1.5
    """A solver's process needs so long to start."""
    brief_seconds_per_client: float = 0.002
    """A search that only gives the tree a plan to beat gets no more."""
    brief_repair_seconds: float = 0.3
    """A repair gets no more where a solver may soon prove that there is no plan."""
    brief_proof_seconds: float = 0.7
    """The tree and a solver first get so long each, as one of them often needs no more."""
    whole_model_seconds: float = 2.5
    """The whole model's first turn is no longer than this."""
    ample_seconds_per_client: float = 0.1
    """With so much, several full coolings fit, and a later one may allow a proof."""

    bound_share: float = 0.08
    """The bound usually gets this share of the time."""
    slow_bound_share: float = 0.15
    """It gets this share where it converges slowly."""
    most_bound_share: float = 0.35
    """In a short run it gets up to this share."""
    least_bound_seconds: float = 0.6
    """Any bound needs so long."""
    first_bound_seconds_per_client: float = 7e-5
    """The bound's first value needs so long."""
    bound_seconds_per_client: float = 0.02
    """By then the bound has converged."""


TUNING = Tuning()
