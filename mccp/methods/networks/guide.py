"""Let the compiled search choose a network's sites, for whole clients and at the bound's prices."""

import numpy as np

from mccp.heuristics.layouts.repair import nearest_layout
from mccp.methods import parameters
from mccp.methods.auto.loop import run_auto
from mccp.methods.networks.cases import open_in
from mccp.methods.networks.flows import flows_at
from mccp.methods.run import Run
from mccp.problem.arrays import Floats, Ints
from mccp.problem.impossibility import impossibility, p_range
from mccp.problem.instance import Instance
from mccp.problem.reshaping import with_handling_as_distance
from mccp.problem.transformations import with_estimate_of_p, without_network
from mccp.runtime.budget import Budget

_MOST_PAIRS = 25_000_000  # as the prices make it a table
_SEARCH_SHARE = 0.8  # the rest is for the flows


def follow_guide(run: Run, budget: Budget) -> None:
    instance = run.instance
    if instance.n_clients * instance.n_sites > _MOST_PAIRS or impossibility(guide := _guide(run)):
        return
    inner = Run(guide, budget.share(_SEARCH_SHARE), int(run.rng.integers(2**30)), solver=run.solver)
    run_auto(inner, parameters.Auto.parse("auto", {"prove": False}))
    if (plan := inner.best or inner.nearest) is None:
        return
    run.offer(plan.assignment)
    sites = np.isin(
        np.arange(instance.n_sites), nearest_layout(guide, plan.assignment, inner.rng).sites
    )
    flows_at(run, sites, None, budget.share(1.0))


def _guide(run: Run) -> Instance:
    """A unit pays for its way from the plants, and for missing a service level."""
    instance, costs = run.instance, run.network_costs
    assert costs is not None
    delivery, service = _delivery(run), costs.prices.service

    def surcharge(clients: Ints, sites: Ints) -> Floats:
        demand = instance.demand[clients[:, 0]]
        extra = demand @ delivery[sites[0]].T
        if service.any():
            near = instance.service_levels.near_demand(instance, clients, sites)
            extra += (demand.sum(axis=1)[:, None, None] - near).clip(0) @ service
        return np.asarray(extra)

    is_priced = len(instance.plants) or service.any()
    guide = without_network(with_handling_as_distance(instance, surcharge if is_priced else None))
    if guide.count.by_cost:
        count = min(round(costs.openness.sum()), p_range(guide)[1])
        return with_estimate_of_p(guide, max(1, count))
    return guide


def _delivery(run: Run) -> Floats:
    """Sites x types: a unit's price from the cheapest plant open in the plan, else the bound."""
    instance, costs, plants = run.instance, run.network_costs, run.instance.plants
    assert costs is not None
    is_open = np.zeros(len(plants), bool) if run.best is None else open_in(instance, run.best)[1]
    lanes = plants.delivered_cost[is_open][..., None] + costs.prices.supply[is_open, None]
    if not is_open.any():
        return costs.prices.delivery
    least = np.where(plants.supply[is_open, None] > 0, lanes, np.inf).min(axis=0)
    least = np.where(np.isfinite(least), least, costs.prices.delivery)
    return np.asarray(least - least.min(axis=0) * (not instance.may_leave_out))
