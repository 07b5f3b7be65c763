"""Large clusters: move the centres, with a price on each capacity, and then tidy the borders."""

from functools import partial

from mccp.heuristics.covering.lists import is_scarce
from mccp.methods.auto import proving, searches
from mccp.methods.auto.sites_alone import sites_near_centres
from mccp.methods.auto.strategies.shared import REPAIR
from mccp.methods.auto.strategies.stage import Stage, Stages, Strategy, only_if, table
from mccp.methods.auto.strategies.traits import Traits
from mccp.methods.auto.tuning import TUNING
from mccp.problem.distances import FEW_DIMENSIONS
from mccp.problem.site_rules import has_site_rules

# The shares of the time that several rows have.
_SEARCH, _POLISH, _REPAIR, _PRICING, _TREE = 0.86, 0.12, 0.02, 0.2, 1.5


def _cells(traits: Traits) -> list[Stage]:
    # Where the cheapest number opens, a first bound says how many centres that is, and where.
    counting = table(
        Stage(searches.start_by_cells, 0.12),
        Stage(searches.repair, 0.05, when=0 < traits.dimensions <= FEW_DIMENSIONS),
        Stage(proving.bound, 0.3, needs_solution=True),
        Stage(searches.recount, 0.01),
    )
    return table(
        Stage(searches.start_by_kmeans, 0.3, when=traits.has_many_dimensions),
        *only_if(traits.instance.count.by_cost, counting),
        Stage(searches.cells, _SEARCH - (_POLISH - _REPAIR) if traits.can_polish else _SEARCH),
    )


def _kmeans(traits: Traits) -> list[Stage]:
    """With squared distances and equal demands, every assignment is an exact flow."""
    if traits.instance.max_distance is None:
        return [Stage(searches.kmeans, _SEARCH)]
    half = Stage(searches.kmeans, _SEARCH / 2)
    return [half, REPAIR, half]  # the repair draws centroids to far clients


def _auto(search: Stages, traits: Traits) -> list[Stage]:
    if traits.limits_unserved:
        return table(
            Stage(proving.bound, 0.4, when=traits.prove, needs_solution=True),
            Stage(searches.polish, 0.6),
        )
    # The bound converges sooner in many dimensions, where it is weak anyway.
    bound_share = 0.05 if traits.has_many_dimensions else 0.16
    has_time = _PRICING * traits.seconds > 2 * traits.pricing_seconds
    swaps = traits.can_swap_centres
    return table(
        REPAIR._replace(when=is_scarce(traits.instance)),
        *search(traits),
        REPAIR,
        Stage(proving.bound, bound_share, when=traits.prove, needs_solution=True),
        Stage(proving.quick_proof, _PRICING, when=traits.prove and traits.can_price and has_time),
        Stage(sites_near_centres, 2 * _POLISH, when=swaps, needs_solution=True),
        Stage(searches.polish, _POLISH, when=traits.can_polish and not swaps),
        # Cells can leave a rule broken, so a little time is always kept to repair that.
        Stage(searches.repair, _REPAIR, when=not traits.can_polish),
    )


def _merged_clients(traits: Traits) -> list[Stage]:
    """A solver chooses the sites on merged clients.

    Such centres are nearly full, so a better choice changes several at once, as no local move does.
    """
    instance = traits.instance
    has_cells = traits.settings.cells and instance.p > 1
    return table(
        # This search only gives the bound a plan to aim at.
        Stage(searches.start_by_cells, 0.06, 0.0002 * traits.clients, when=has_cells),
        REPAIR if has_site_rules(instance) else Stage(searches.first_plan, 1.0, spare=True),
        Stage(proving.bound, 0.2, needs_solution=True),
        Stage(searches.merged_clients, 0.9, needs_solution=True),
        # A better plan gives the bound a better aim. A budget's multiplier is slow to settle.
        Stage(proving.bound, 0.04 if instance.budget is None else 0.15, needs_solution=True),
        Stage(searches.polish, 0.1, spare=True),
    )


def _exact(auto: Stages, traits: Traits) -> list[Stage]:
    if traits.can_price:
        return [
            *(stage._replace(most_seconds=0.01 * traits.clients) for stage in auto(traits)),
            Stage(proving.full_proof, _TREE),
            Stage(searches.polish, _POLISH, spare=True),
        ]
    can_branch = not traits.instance.centres.are_free and traits.clients <= TUNING.modelled
    return table(*auto(traits), Stage(proving.full_proof, _TREE, when=can_branch))


def _strategy(name: str, auto: Stages) -> Strategy:
    return Strategy(name, auto, partial(_exact, auto))


LARGE_CLUSTERS = _strategy("large clusters", partial(_auto, _cells))
KMEANS = _strategy("k-means", partial(_auto, _kmeans))
MERGED_CLIENTS = _strategy("merged clients", _merged_clients)
