"""Give the run of a network its bound, and the prices that guide its models."""

import math
from collections.abc import Callable

from mccp.bounds.networks.ascent import USUAL_LEVELS, Ascent
from mccp.bounds.networks.plant_tree import PlantTree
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


def branch_on_plants(
    run: Run, ascent: Ascent, budget: Budget, on_final: Callable[[NetworkCosts], object]
) -> None:
    """`on_final` gets the prices of the lowest leaf, once its plants are settled."""
    root = run.network_costs
    assert root is not None
    tree = PlantTree(ascent, root)
    while not (run.is_over(budget) or tree.lowest.is_final or tree.lowest.bound >= run.cutoff()):
        final, bound = tree.advance(budget), tree.lowest.bound
        if root.bound < bound < math.inf:
            run.keep_certificate(root.multipliers, bound, plant_tree=tree.root.stored())
            run.raise_bound(bound, "lagrangian")
        if final is not None and final.costs is not None:
            on_final(final.costs)
