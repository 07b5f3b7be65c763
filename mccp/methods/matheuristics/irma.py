"""The iterated reduction matheuristic (Stefanello, de Araújo and Müller 2015).

First the whole model is solved over a few sites near the plan's centres, for as long as that
gains. Then the model search solves a few neighbouring clusters at a time.
"""

import numpy as np

from mccp.methods import parameters
from mccp.methods.matheuristics.steps import from_a_plan
from mccp.methods.model_search.neighbourhoods import Neighbourhoods
from mccp.methods.model_search.search import ModelSearch, Shape
from mccp.methods.model_search.steps import solve_from
from mccp.methods.networks.bounding import network_costs
from mccp.methods.networks.search import NetworkSearch
from mccp.methods.run import Run
from mccp.problem.solution import open_sites
from mccp.runtime.budget import Budget

_WHOLE_SHARE, _WHOLE_MODEL_SHARE = 0.2, 0.5  # of the time for the first phase; of that for a model
_WHOLE_NEW_SITES = 0.5  # per centre
_MODELS_PER_RUN, _LEAST_SECONDS = 30, 0.5  # a neighbourhood's model gets that part of the time


@from_a_plan
def run_irma(run: Run, settings: parameters.Irma) -> None:
    seconds = max(_LEAST_SECONDS, (1 - _WHOLE_SHARE) * run.budget.remaining() / _MODELS_PER_RUN)
    search = _search_for(run, Shape(settings.clusters, settings.new_sites), seconds)
    _reduce_and_solve(run, search.neighbourhoods, run.budget.share(_WHOLE_SHARE))
    search.search(run.budget)


def _search_for(run: Run, shape: Shape, seconds: float) -> ModelSearch:
    if run.instance.variant is None and run.instance.is_network:
        network_costs(run, run.budget.share(_WHOLE_SHARE))
        return NetworkSearch(run, shape)
    if run.instance.variant is None:
        return ModelSearch(run, [shape], seconds)
    from mccp.methods.variants.search import SHAPES, VariantSearch  # which imports Pyomo

    # The distances alone tell little of where a variant gains, so it gets those shapes too.
    return VariantSearch(run, [shape, *SHAPES])


def _reduce_and_solve(run: Run, neighbourhoods: Neighbourhoods, budget: Budget) -> None:
    before = np.inf
    while run.objective < before and not run.is_over(budget):
        assert run.best is not None
        before, plan = run.objective, run.best.assignment
        centres = open_sites(run.instance, plan)
        arcs = neighbourhoods.around(
            plan, centres, 1 + int(_WHOLE_NEW_SITES * len(centres)), run.rng
        )
        if solve_from(run, arcs, plan, budget.share(_WHOLE_MODEL_SHARE)).ending != "optimal":
            return
