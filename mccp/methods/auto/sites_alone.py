"""The stages that search the sites alone, where loads do not bind."""

import numpy as np

from mccp.heuristics.interchange.uncapacitated import SiteSearch
from mccp.heuristics.layouts.counting import rounded_layout
from mccp.heuristics.layouts.layout import Layout, first_layout, to_assignment
from mccp.methods.auto.searches import annealing
from mccp.methods.auto.state import State
from mccp.methods.auto.tuning import TUNING
from mccp.methods.proofs.bounding import ranking
from mccp.problem.arrays import Ints
from mccp.problem.distances import PointDistances
from mccp.problem.solution import open_sites
from mccp.problem.transformations import with_estimate_of_p, with_forbidden
from mccp.runtime.budget import Budget

_PROMISING_SITES = 4  # per centre
_MANY_CENTRES = 100  # these are like many small problems, so one long cooling beats a series


def start_by_sites(state: State, budget: Budget) -> None:
    """Descend from the best plan's sites or from even cuts, and cool briefly."""
    run = state.run
    if run.best is None:
        sites = first_layout(run.instance, run.rng).sites
    else:
        sites = open_sites(run.instance, run.best.assignment)
    state.site_search.start_from(sites)
    _search(state, budget)


def sites_alone(state: State, budget: Budget) -> None:
    """Anneal the sites, also from those that the bound opens. If a load binds, anneal clients."""
    run, lagrangian = state.run, state.lagrangian
    if state.cells_layout is None:
        if lagrangian is not None and lagrangian.primal.openness.any():
            if isinstance(run.instance.distances, PointDistances):  # on a map the bound is tight
                ranked = ranking(run, budget, lagrangian).ranked_sites
                _keep_to(state, ranked[: _PROMISING_SITES * len(_centres(state))])
            proposed = rounded_layout(run.instance, lagrangian.primal.openness)
            state.site_search.start_from(proposed.sites)
        _search(state, budget)
    if state.cells_layout is not None:
        annealing(state, budget.rest())


def sites_near_centres(state: State, budget: Budget) -> None:
    """After cells, choose among the sites that lie nearest to their centres."""
    instance, usable = state.run.instance, state.run.instance.usable_sites
    places = instance.distances.arrays()[1]
    around = PointDistances(places[_centres(state)], places, "squared")
    _keep_to(state, around.nearest_sites(usable, min(TUNING.near_sites, len(usable)))[0].ravel())
    _search(state, budget)


def _centres(state: State) -> Ints:
    assert state.run.best is not None
    return open_sites(state.run.instance, state.run.best.assignment)


def _keep_to(state: State, sites: Ints) -> None:
    """From now on, search only these sites and those of the best plan."""
    run, centres = state.run, _centres(state)
    is_dropped = ~np.isin(np.arange(run.instance.n_sites), np.append(centres, sites))
    fewer = with_estimate_of_p(with_forbidden(run.searched, is_dropped), len(centres))
    state.site_search = SiteSearch(fewer, run.rng, run.threads)
    state.site_search.start_from(centres)


def _search(state: State, budget: Budget) -> None:
    run = state.run

    def report(layout: Layout) -> bool:
        solution = run.judge(to_assignment(run.instance, layout))
        run.offer_judged(solution)
        is_overloaded = "capacity" in solution.broken_rules
        state.cells_layout = layout if is_overloaded else None
        return run.settled or is_overloaded

    is_map = isinstance(run.instance.distances, PointDistances)
    state.site_search.run(budget, report, at_once=is_map and run.instance.p >= _MANY_CENTRES)
