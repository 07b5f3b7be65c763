"""Small and medium clusters: anneal the assignment, recombine its clusters, bound and branch."""

from collections.abc import Callable
from functools import partial

from mccp.heuristics.covering.lists import has_reach, is_scarce
from mccp.methods.auto import proving, searches
from mccp.methods.auto.sites_alone import sites_alone, start_by_sites
from mccp.methods.auto.strategies.shared import (
    REPAIR,
    bound,
    brief_proofs,
    first_model,
    first_repair,
    tree_around,
    with_models,
)
from mccp.methods.auto.strategies.stage import Stage, Strategy, as_spare, only_if, table
from mccp.methods.auto.strategies.traits import Traits
from mccp.methods.auto.tuning import TUNING
from mccp.problem.site_rules import has_site_rules

Start = Callable[[Traits, float], list[Stage]]  # its share is only a ceiling


def _plain_start(traits: Traits, share: float) -> list[Stage]:
    by_kmeans = traits.has_many_dimensions and not traits.limits_unserved
    return table(Stage(searches.start_by_kmeans, share / 2, when=by_kmeans))


def _start_by_cells(traits: Traits, share: float) -> list[Stage]:
    stages = [*_plain_start(traits, share), Stage(searches.start_by_cells, share)]
    return _with_repair(traits, stages)


def _start_for_own_limits(traits: Traits, share: float) -> list[Stage]:
    """Another site means other loads for all its neighbours, which no step of annealing reaches."""
    return _with_repair(traits, [Stage(searches.cells, 2 * share, 0.02 * traits.clients)])


def _with_repair(traits: Traits, by_cells: list[Stage]) -> list[Stage]:
    """A scarce table needs covering first. And annealing would be slow to mend other rules."""
    instance = traits.instance
    if is_scarce(instance):
        return [first_repair(traits), *by_cells]
    is_bound = instance.has_links or has_site_rules(instance) or has_reach(instance)
    if is_bound or instance.min_load.any():
        return [*by_cells, first_repair(traits)]
    return by_cells


def _first_solution(traits: Traits, start: list[Stage], share: float) -> list[Stage]:
    """The start, a short cooling, and a repair unless the start has one."""
    repair = first_repair(traits)
    if traits.suits_sites_alone:
        return [Stage(start_by_sites, share, traits.brief_seconds / 2), repair]
    return table(
        *start, Stage(searches.first_solution, share), repair._replace(when=repair not in start)
    )


def _search(traits: Traits, share: float) -> list[Stage]:
    """Annealing, beside a quicker engine or a solver where one suits the instance."""
    if traits.suits_sites_alone:
        return [Stage(sites_alone, share)]
    if traits.suits_interchange:
        return [Stage(searches.interchange, 0.92 * share), Stage(searches.annealing, 0.08 * share)]
    if traits.suits_kmeans:
        return [Stage(searches.kmeans, 0.6 * share), Stage(searches.annealing, 0.4 * share)]
    if traits.has_solver and traits.can_pool:
        return [Stage(searches.annealing, 0.75 * share), Stage(searches.recombination, share / 4)]
    return [Stage(searches.annealing, share)]


def _auto(start: Start, traits: Traits) -> list[Stage]:
    is_small, is_modelled = traits.clients <= TUNING.small, traits.clients <= TUNING.modelled
    proves = traits.prove and is_modelled
    anneals = not traits.suits_sites_alone
    last = Stage(searches.annealing if anneals else sites_alone, 1.0, spare=True)
    search = [*_search(traits, 0.56), last]
    if traits.is_steered:
        search = with_models(traits, *_search(traits, 0.36), Stage(proving.quick_proof, 0.2))
    elif proves and (traits.has_ample_time or is_small):
        half = _search(traits, 0.28)
        search = [*half, Stage(proving.quick_proof, 0.3), *half, last]
    return table(
        *_first_solution(traits, start(traits, 0.4), 0.04),
        bound(traits)._replace(when=proves and traits.has_target_gap),
        # A better plan gives the bound a better aim.
        Stage(searches.short_coolings, 0.12, when=is_modelled and anneals),
        bound(traits)._replace(when=traits.prove),
        *brief_proofs(traits),
        # On a small instance the proof usually succeeds, and ends the run.
        Stage(proving.quick_proof, 0.3 if is_small else 0.2, when=proves),
        REPAIR._replace(share=1.0, when=traits.is_tiny),
        *search,
    )


def _exact(start: Start, before: float, between: float, traits: Traits) -> list[Stage]:
    """The two shares are for the searches before the tree, and between its two parts."""
    if traits.clients <= TUNING.small:  # a longer search seldom finds more
        before = between = 0.05
    first = _first_solution(traits, start(traits, 0.1), 0.02)
    return table(
        # A repair leaves time, as a solver may yet prove that there is no plan.
        *(stage._replace(share=0.7) if stage.until_solved else stage for stage in first),
        bound(traits)._replace(when=traits.has_target_gap),
        Stage(searches.coolings_until_stalled, before, when=not traits.suits_sites_alone),
        bound(traits),
        *tree_around(_search(traits, between), 0.2),
        REPAIR,
        *as_spare(_search(traits, 0.7)),
    )


def _nearly_full(traits: Traits) -> list[Stage]:
    """With little room to spare, the start decides a cooling. So a population does the search."""
    is_often_proven = traits.clients <= TUNING.often_proven
    return table(
        *_first_solution(traits, _plain_start(traits, 0.4), 0.02),
        Stage(searches.coolings_until_stalled, 0.02, traits.brief_seconds),
        bound(traits)._replace(share=0.06, when=traits.prove),
        *brief_proofs(traits),
        Stage(proving.quick_proof, 0.2, when=traits.prove and is_often_proven),
        REPAIR._replace(when=traits.is_tiny),
        first_model(traits, 0.4),
        Stage(searches.population, 1.0, needs_solution=True),
        Stage(searches.annealing, 0.04),
        Stage(proving.quick_proof, 0.08, when=traits.prove),
        Stage(searches.annealing, 1.0, spare=True),
    )


def _first_choices(traits: Traits) -> list[Stage]:
    return [
        Stage(searches.first_solution, 0.02, traits.brief_seconds),
        first_repair(traits),
        Stage(searches.coolings_until_stalled, 0.05, traits.brief_seconds),
        bound(traits),
        Stage(proving.site_choices, 0.25, needs_solution=True),
        Stage(searches.leaves, 0.06, 4 * traits.brief_seconds),
    ]


def _site_choice(traits: Traits) -> list[Stage]:
    """The tree chooses the sites, and a quick search assigns each choice.

    Where the tree cannot settle the sites, its stages end at once. Their time goes to merged
    clients if the clusters are large, to a population if they are many, and to annealing.
    """
    search = table(
        Stage(searches.leaves_or_annealing, 0.2),
        Stage(searches.recombination, 0.05, when=traits.can_pool),
    )
    given, is_small = traits.instance.sites_are_given, traits.clients <= TUNING.small
    breeds = traits.suits_population and not (traits.can_merge or given)
    proofs = Stage(proving.site_choices, 0.1, needs_solution=True), Stage(proving.leaf_proofs, 0.25)
    rest = [*search, *proofs, *search, Stage(searches.leaves_or_annealing, 1.0, spare=True)]
    if traits.is_steered:
        rest = with_models(traits, *search, *([] if given else proofs))
    return table(
        *_first_choices(traits),
        Stage(
            proving.leaf_proofs, 0.25, when=traits.clients <= TUNING.quickly_proven and not given
        ),
        # Beside the population's large share, the tree has had only moments so far.
        Stage(proving.quick_proof, 2.5, TUNING.brief_proof_seconds, when=breeds and is_small),
        *only_if(breeds or traits.can_merge, [first_model(traits, 2.5 if breeds else 0.6)]),
        REPAIR._replace(when=traits.is_tiny),
        Stage(searches.merged_clients, 0.7, when=traits.can_merge, needs_solution=True),
        Stage(searches.kernel_population, 6.0, when=breeds, needs_solution=True),
        *rest,
    )


def _exact_site_choice(traits: Traits) -> list[Stage]:
    return [
        *_first_choices(traits),
        Stage(proving.full_proof, 0.3),
        *_search(traits, 0.1),
        Stage(proving.full_proof, 0.4),
        *as_spare(_search(traits, 0.7)),
    ]


SMALL_CLUSTERS = Strategy(
    "small clusters", partial(_auto, _plain_start), partial(_exact, _plain_start, 0.28, 0.2)
)
# With few centres the tree is often small, so in these two it comes early.
MEDIUM_CLUSTERS = Strategy(
    "medium clusters", partial(_auto, _start_by_cells), partial(_exact, _start_by_cells, 0.05, 0.3)
)
OWN_LIMITS = Strategy(
    "own limits",
    partial(_auto, _start_for_own_limits),
    partial(_exact, _start_for_own_limits, 0.05, 0.3),
)
NEARLY_FULL = Strategy("nearly full", _nearly_full, SMALL_CLUSTERS.exact)
SITE_CHOICE = Strategy("site choice", _site_choice, _exact_site_choice)
