"""Give the run of a network its bound, and the prices that guide its models."""

from mccp.bounds.networks.ascent import USUAL_LEVELS, Ascent
from mccp.bounds.networks.prices import NetworkCosts
from mccp.methods.run import Run
from mccp.runtime.budget import Budget


def network_costs(run: Run, budget: Budget, levels: int = USUAL_LEVELS) -> NetworkCosts:
    """Return the run's best prices. There is one round at least, whatever the budget."""
    return raise_bound(run, Ascent(run.instance), budget, levels)


def raise_bound(
    run: Run, ascent: Ascent, budget: Budget, levels: int = USUAL_LEVELS
) -> NetworkCosts:
    for costs in ascent.rounds(budget, levels):
        if run.network_costs is None or costs.bound > run.network_costs.bound:
            run.network_costs = costs
            run.keep_certificate(
                costs.multipliers, costs.bound, **costs.network.stored(costs.prices)
            )
            run.raise_bound(costs.bound, "lagrangian")
    assert run.network_costs is not None
    return run.network_costs
