"""A network's first plan: a model of the sites that the bound opens, widened until it fits."""

from dataclasses import replace

import numpy as np

from mccp.bounds.networks.ascent import Ascent
from mccp.bounds.networks.prices import Choice, NetworkCosts
from mccp.methods.networks.bounding import raise_bound
from mccp.methods.networks.cases import Case, arcs_of_case, open_in, solve_case
from mccp.methods.networks.diving import dive
from mccp.methods.networks.flows import flows_at
from mccp.methods.proofs.claims import claim
from mccp.methods.run import Run
from mccp.problem.arcs import all_arcs, propagate
from mccp.problem.arrays import Floats, Ints
from mccp.problem.impossibility import loosenings
from mccp.problem.quantities import Quantities
from mccp.problem.transformations import without_costs
from mccp.problem.wording import either
from mccp.runtime.budget import Budget, Stop

_PRICING_SHARE, _PRICING_LEVELS, _GIVEN_SITES_SHARE = 0.2, 4, 0.5
_SURE, _LEAST_CHANCE = 0.98, 0.02  # of openness
_DEPTH, _EXTRA_SHARE, _LEAST_EXTRA = 2.0, 0.1, 2
_KERNEL_GAP = 1e-4
_CLEARLY_POSITIVE = 1e-5  # of the multipliers, which is far beyond the rules' tolerances
_WHOLE_AT_ONCE = 2500  # pairs
_MOST_WHOLE_PAIRS = 1_500_000


def first_plan(run: Run, budget: Budget, sites: Ints | None = None) -> None:
    """Search only until there is one, with these sites if they allow it."""
    instance, ascent = run.instance, Ascent(run.instance)
    if run.network_costs is None:
        raise_bound(run, ascent, budget.share(_PRICING_SHARE), _PRICING_LEVELS)
    if sites is not None:
        is_open = np.isin(np.arange(instance.n_sites), sites)
        flows_at(run, is_open, None, budget.share(_GIVEN_SITES_SHARE))
    if run.best is None and instance.n_clients * instance.n_sites > _WHOLE_AT_ONCE:
        if _prices_rule_out(run, budget.share(_PRICING_SHARE)):
            return
        dive(run, ascent, budget.share(_GIVEN_SITES_SHARE))
    if run.best is None:
        solve_kernel(run, budget, until_first=True)


def _prices_rule_out(run: Run, budget: Budget) -> bool:
    """Without any costs every plan costs 0, so a bound above that proves that there is none."""
    for costs in Ascent(without_costs(run.instance)).rounds(budget, _PRICING_LEVELS):
        if costs.bound > _CLEARLY_POSITIVE * np.abs(costs.multipliers).sum():
            run.impossible = (
                "no plan keeps all the rules, even if sites could open in part. Try "
                f"{either(loosenings(run.instance) or ['another p'])}."
            )
            return True
    return False


def solve_leaf(run: Run, costs: NetworkCosts, budget: Budget) -> None:
    """Solve the kernel at the prices of one choice of plants."""
    instance, plants = run.instance, (costs.plant_openness > 0.5).astype(float)
    sites = _chances(costs.openness, costs.sites, 1) * ~instance.forbidden
    case, every = Case(sites, plants, _DEPTH), np.arange(instance.n_clients)
    arcs = arcs_of_case(instance, costs, case, np.full(len(every), -1), every)
    solve_case(run, case, arcs, None, run.options(threads=1, gap=_KERNEL_GAP), budget)


def solve_kernel(run: Run, budget: Budget, until_first: bool = False) -> None:
    """Where even the whole model has no solution, that is the run's claim."""
    instance, costs, start = run.instance, run.network_costs, run.best
    assert costs is not None
    budget = replace(budget, stop=(stop := Stop(budget.stop)))

    def found(answer: Ints, quantities: Quantities) -> None:
        if run.offer(answer, quantities) and until_first:
            stop.set()

    pairs, width = instance.n_clients * len(instance.usable_sites), 1
    plan = np.full(instance.n_clients, -1) if start is None else start.assignment
    options = run.options(threads=1, gap=_KERNEL_GAP)
    while pairs > _WHOLE_AT_ONCE and width < instance.n_sites:
        case = _kernel(run, costs, width)
        arcs = arcs_of_case(instance, costs, case, plan, np.arange(instance.n_clients))
        if len(arcs) > _MOST_WHOLE_PAIRS:
            return
        if solve_case(run, case, arcs, start, options, budget, found).ending != "infeasible":
            return
        width *= 4
    if pairs <= _MOST_WHOLE_PAIRS:
        free = Case(np.zeros(instance.n_sites), np.full(len(instance.plants), 0.5), np.inf)
        outcome = solve_case(
            run, free, propagate(instance, all_arcs(instance)), start, options, budget, found
        )
        if outcome.ending == "infeasible":
            claim(run, outcome, np.inf)


def _kernel(run: Run, costs: NetworkCosts, width: int) -> Case:
    sites = _chances(costs.openness, costs.sites, width)
    plants = _chances(costs.plant_openness, costs.plants, width)
    if run.best is not None:
        for chances, is_open in zip((sites, plants), open_in(run.instance, run.best), strict=True):
            chances[is_open & (chances == 0)] = _LEAST_CHANCE
    return Case(sites * ~run.instance.forbidden, plants, _DEPTH * width)


def _chances(openness: Floats, choice: Choice, width: int) -> Floats:
    """Those that are open at all, and the next few by their reduced costs."""
    chances = np.where(openness > _LEAST_CHANCE, openness.clip(max=_SURE), 0)
    others = np.flatnonzero(chances == 0)
    count = width * max(_LEAST_EXTRA, round(_EXTRA_SHARE * openness.sum()))
    chances[others[np.argsort(choice.if_open[others], kind="stable")[:count]]] = _LEAST_CHANCE
    return chances
