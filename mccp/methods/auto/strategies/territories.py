"""Contiguous zones: solve without contiguity, connect the zones, and anneal their borders."""

from mccp.methods.auto import proving, searches
from mccp.methods.auto.strategies.shared import first_repair, tree_around
from mccp.methods.auto.strategies.stage import Stage, Strategy, table
from mccp.methods.auto.strategies.traits import Traits
from mccp.methods.auto.tuning import TUNING


def _relaxed_share(traits: Traits) -> float:
    """The larger the map, the more its cost depends on the centres, and the less on the borders."""
    instance = traits.instance
    if instance.required.sum() == len(instance.usable_sites):
        return 0.15
    # Connecting takes longer then; in many dimensions, near units are seldom neighbours.
    is_tied = instance.has_links or instance.pinned.any() or traits.has_many_dimensions
    return 0.5 if traits.clients <= TUNING.small_map or is_tied else 1.5


def _search(traits: Traits, share: float) -> list[Stage]:
    return table(
        Stage(searches.territories, 0.85 * share),
        Stage(searches.recombination, 0.15 * share, when=traits.has_solver and traits.can_pool),
    )


def _auto(traits: Traits) -> list[Stage]:
    relaxed = searches.bound_without_contiguity if traits.prove else searches.without_contiguity
    proves = traits.prove and traits.clients <= TUNING.quickly_proven
    return table(
        Stage(relaxed, _relaxed_share(traits)),
        first_repair(traits)._replace(work=searches.first_territories),
        Stage(searches.territories, 0.1, 5 * traits.brief_seconds, when=proves),
        Stage(proving.quick_proof, 0.4, when=proves),
        *_search(traits, 0.25) * 3,
        Stage(searches.territories, 1.0, spare=True),
    )


def _exact(traits: Traits) -> list[Stage]:
    proof = [Stage(proving.full_proof, 0.5)]
    if not traits.instance.centres.are_free:
        proof = tree_around(_search(traits, 0.05), 0.25)
    return [
        Stage(searches.bound_without_contiguity, 0.1, 20 * traits.brief_seconds),
        Stage(searches.first_territories, 0.1),  # without a solution there is no tree
        Stage(searches.territories, 0.1, 10 * traits.brief_seconds),
        *proof,
        Stage(searches.territories, 0.7, spare=True),
    ]


TERRITORIES = Strategy("territories", _auto, _exact)
