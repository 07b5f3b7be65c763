"""The best flows for given open sites."""

import numpy as np

from mccp.bounds.networks.ascent import Ascent
from mccp.bounds.networks.prices import NetworkCosts
from mccp.methods.model_search.steps import MODEL_GAP
from mccp.methods.networks.cases import Case, arcs_of_case, priced, solve_case
from mccp.methods.run import Run
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.impossibility import impossibility
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.transformations import with_forbidden, with_plants_settled, with_required
from mccp.runtime.budget import Budget

MOST_FREE_CLIENTS = 3000  # of more, those whose choice is clear at the prices are fixed
_MOST_FREE_WHOLE_CLIENTS, _FREE_PER_CENTRE = 600, 6
_DEPTH, _DEPTH_AMONG_MANY, _WIDENING = 8, 3, 3
_PRICING_SHARE, _PRICING_LEVELS = 0.5, 7
_WHOLE_GAP = 1e-4  # the last digits of a packing take long, and the search goes on from it


def flows_at(run: Run, is_open: Flags, plants: Flags | None, budget: Budget) -> None:
    """Offer them to the run. Unless the open `plants` are given, those are chosen too."""
    instance, costs = run.instance, run.network_costs
    is_open = (is_open | instance.required) & ~instance.forbidden
    if costs is None or not is_open.any():
        return
    if impossibility(settled := with_layout(instance, is_open, plants)):
        return
    chances = np.full(len(instance.plants), 0.5) if plants is None else plants.astype(float)
    count, case = instance.n_clients, Case(is_open.astype(float), chances, _DEPTH)
    plan, clients, free = np.full(count, -1), np.arange(count), count
    if count > (most := MOST_FREE_CLIENTS if instance.split else _MOST_FREE_WHOLE_CLIENTS):
        *_, costs = Ascent(settled).rounds(budget.share(_PRICING_SHARE), _PRICING_LEVELS)
        plan, regret = _cheapest(costs, np.flatnonzero(is_open))
        clients, free = np.argsort(regret), max(most, _FREE_PER_CENTRE * int(is_open.sum()))
        case = case._replace(depth=_DEPTH_AMONG_MANY)
    options = run.options(threads=1, gap=MODEL_GAP if instance.split else _WHOLE_GAP)
    while True:
        arcs = arcs_of_case(instance, costs, case, plan, clients[:free])
        ending = solve_case(run, case, arcs, None, options, budget).ending
        if ending != "infeasible" or (free >= count and case.depth >= is_open.sum()):
            return
        case, free = case._replace(depth=case.depth * _WIDENING), free * _WIDENING


def with_layout(instance: Instance, is_open: Flags, plants: Flags | None) -> Instance:
    """Return the instance in which these sites are open, and no others. So too for the plants."""
    instance = with_forbidden(with_required(instance, is_open), ~is_open)
    instance = instance.with_p(int(is_open.sum()))
    if plants is not None and len(plants):
        instance = with_plants_settled(instance, plants, ~plants)
    return instance


def _cheapest(costs: NetworkCosts, sites: Ints) -> tuple[Ints, Floats]:
    """Return each client's cheapest choice, and how much dearer a unit is at the next."""
    instance, parts = costs.network.instance, []
    size = instance.demand.sum(axis=1)
    left_out = left_out_costs(instance) + costs.prices.unserved * size
    for rows in costs.network.blocks():
        table = np.column_stack([priced(costs, rows, sites), left_out[rows]])
        two = np.partition(table, 1, axis=1)[:, :2].clip(max=1e300)
        parts.append((np.append(sites, -1)[table.argmin(axis=1)], two[:, 1] - two[:, 0]))
    plan, regret = map(np.concatenate, zip(*parts, strict=True))
    return plan, regret / (size + 1e-3 * size.mean() + 1e-6)
