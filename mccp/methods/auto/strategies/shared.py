"""The rows that several strategies have."""

from mccp.bounds import cuts
from mccp.methods.auto import proving, searches
from mccp.methods.auto.strategies.stage import Stage
from mccp.methods.auto.strategies.traits import Traits
from mccp.methods.auto.strategies.tuning import TUNING

# Without a plan no later stage is of use, but for a solver's proof that there is none.
REPAIR = Stage(searches.repair, 20.0, until_solved=True)


def first_repair(traits: Traits) -> Stage:
    if traits.is_tiny:
        return REPAIR._replace(most_seconds=TUNING.brief_repair_seconds)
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


def tree_around(search: list[Stage], first_share: float) -> list[Stage]:
    """Branch and bound in two parts, as a better plan in between may shorten the second."""
    return [Stage(proving.full_proof, first_share), *search, Stage(proving.full_proof, 0.45)]
