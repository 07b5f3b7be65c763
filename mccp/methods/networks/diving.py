"""Round the relaxation by diving: open what it opens most, let its prices adjust, and so on."""

import math

import numpy as np

from mccp.bounds.networks.ascent import Ascent
from mccp.bounds.networks.prices import NetworkCosts
from mccp.methods.networks.flows import flows_at, with_layout
from mccp.methods.run import Run
from mccp.problem.arrays import Flags
from mccp.problem.impossibility import impossibility
from mccp.problem.instance import Instance
from mccp.problem.site_rules import may_open_too
from mccp.problem.transformations import with_plants_settled, with_required
from mccp.runtime.budget import Budget

_CLOSED, _OPEN = 0.02, 0.9  # of openness
_FIXED_SHARE = 0.35  # of the centres that are still in doubt, in one step
_FIRST_LEVEL, _LAST_LEVEL = 2, 4
_MOST_ADDED = 20
_DIVING_SHARE = 0.5  # the rest is for the flows


def dive(run: Run, ascent: Ascent, budget: Budget) -> None:
    """Offer the run the flows of the sites and plants at which the dive ends."""
    instance, costs, part = run.instance, run.network_costs, budget.share(_DIVING_SHARE)
    assert costs is not None
    sites, plants = instance.required, instance.plants.required
    while True:
        more_plants = _more_plants(costs, plants, at_once=part.expired())
        more_sites = _more_sites(instance, costs, sites, at_once=part.expired())
        is_last = part.expired() or ((more_sites == sites).all() and (more_plants == plants).all())
        sites, plants = more_sites, more_plants
        if is_last:
            break
        case = with_required(instance, sites)
        if len(plants):
            case = with_plants_settled(case, plants, np.zeros(len(plants), bool))
        *_, costs = ascent.resumed(case, costs.prices, _FIRST_LEVEL).rounds(part, _LAST_LEVEL)
    open_plants = plants if instance.plants.opening_cost.any() else None
    flows_at(run, _with_enough(instance, costs, sites, open_plants), open_plants, budget)


def _with_enough(
    instance: Instance, costs: NetworkCosts, is_open: Flags, plants: Flags | None
) -> Flags:
    """Rounding can end just short of a capacity or a service level. The next best sites make up."""
    is_open = is_open.copy()
    for site in np.lexsort((costs.sites.if_open, -costs.openness))[: is_open.sum() + _MOST_ADDED]:
        if is_open[site] or not may_open_too(instance, is_open, site):
            continue
        if is_open.sum() >= costs.network.site_counts[1]:
            break
        if is_open.any() and not impossibility(with_layout(instance, is_open, plants)):
            break
        is_open[site] = True
    return is_open


def _count(openness: np.ndarray, at_once: bool) -> int:
    """Return how many more to open, of those that have this openness."""
    doubtful = openness[(openness > _CLOSED) & (openness <= _OPEN)]
    return int((openness > _OPEN).sum()) + math.ceil(
        doubtful.sum() * (1.2 if at_once else _FIXED_SHARE)
    )


def _more_plants(costs: NetworkCosts, is_open: Flags, at_once: bool) -> Flags:
    openness = np.where(is_open, 0, costs.plant_openness)
    best = np.argsort(-openness, kind="stable")[: _count(openness, at_once)]
    return is_open | np.isin(np.arange(len(is_open)), best)


def _more_sites(instance: Instance, costs: NetworkCosts, is_open: Flags, at_once: bool) -> Flags:
    openness, is_open = np.where(is_open, 0, costs.openness), is_open.copy()
    wanted = min(is_open.sum() + _count(openness, at_once), costs.network.site_counts[1])
    for site in np.argsort(-openness, kind="stable")[: int((openness > _CLOSED).sum())].tolist():
        if is_open.sum() >= wanted:
            break
        is_open[site] = may_open_too(instance, is_open, site)
    return is_open
