"""The rows that several strategies have."""

from mccp.bounds import cuts
from mccp.methods.auto import modelling, proving, searches
from mccp.methods.auto.strategies.stage import Stage
from mccp.methods.auto.strategies.traits import Traits
from mccp.methods.auto.tuning import TUNING

# Without a plan no later stage is of use, but for a solver's proof that there is none.
REPAIR = Stage(searches.repair, 20.0, until_solved=True)


def first_repair(traits: Traits) -> Stage:
    if traits.is_tiny:
        return REPAIR._replace(
            work=searches.repair_or_refute, most_seconds=TUNING.brief_repair_seconds
        )
    return REPAIR


def bound(traits: Traits) -> Stage:
    share = TUNING.bound_share
    if traits.is_timed:  # else it gets its first steps in any case
        first_value = TUNING.first_bound_seconds_per_client * traits.clients
        needed = max(TUNING.least_bound_seconds, first_value)
        share = min(max(share, needed / max(traits.seconds, needed)), TUNING.most_bound_share)
    if cuts.suits(traits.instance) or traits.clients > TUNING.modelled:
        share = max(share, TUNING.slow_bound_share)
    most = TUNING.least_bound_seconds + TUNING.bound_seconds_per_client * traits.clients
    return Stage(proving.bound, share, most, needs_solution=True)


def brief_proofs(traits: Traits) -> list[Stage]:
    """The tree is far quicker on some small instances, and a solver on others. Each gets a try."""
    if not (traits.is_steered and traits.clients <= TUNING.small):
        return []
    stages = proving.quick_proof, modelling.whole_model
    return [Stage(work, 0.2, TUNING.brief_proof_seconds) for work in stages]


def first_model(traits: Traits, share: float) -> Stage:
    """The whole model, before a search that takes most of the time and cannot pause."""
    return Stage(
        modelling.whole_model,
        share,
        TUNING.whole_model_seconds,
        when=traits.is_steered and traits.has_modest_model,
    )


def with_models(traits: Traits, *own: Stage) -> list[Stage]:
    """Let these stages take turns with the models, until the time ends. The order is the first."""
    first, *others = (stage._replace(turn=0.7 * stage.share) for stage in own)
    whole = Stage(modelling.whole_model, 0.1, TUNING.whole_model_seconds, turn=0.15, restarts=True)
    parts = Stage(modelling.model_search, 0.12, turn=0.1)
    core = Stage(modelling.core_model, 0.08, turn=0.1, restarts=True)
    if traits.instance.sites_are_given:  # then the prices tell nearly all, and the core is small
        core, parts = core._replace(share=0.3, turn=0.2), parts._replace(share=0.3)
        return [
            core,
            parts,
            whole._replace(turn=0.3),
            first._replace(share=0.1, turn=0.05),
            *others,
        ]
    if traits.has_modest_model:
        return [whole._replace(turn=0.4), first, parts, core, *others]
    return [first, whole, parts, core, *others]


def tree_around(search: list[Stage], first_share: float) -> list[Stage]:
    """Branch and bound in two parts, as a better plan in between may shorten the second."""
    return [Stage(proving.full_proof, first_share), *search, Stage(proving.full_proof, 0.45)]
