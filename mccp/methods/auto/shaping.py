"""The part of `auto` that priced cells play: a start for annealing, or the whole search."""

import math
from typing import NamedTuple

from mccp.heuristics.annealing.annealer import Cooling
from mccp.heuristics.cells import search as cells
from mccp.heuristics.layout import Layout, first_layout, from_assignment
from mccp.methods import parameters
from mccp.methods.auto.portfolio import Portfolio
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.run import Run
from mccp.runtime.budget import Budget

_FEWEST_CLIENTS = 500
# Clients per cluster: from which cells give the start, the whole search, and need no polish.
_SHAPED_SIZE, _LARGE_SIZE, _UNPOLISHED_SIZE = 12, 60, 1500
_MOST_ANNEALED_PAIRS = 4_000_000
_START_SHARE, _START_TRIALS = 0.3, 40  # of the time; per cluster
_POLISH = Cooling(0.003, 0.0001, centre_share=0.1, far_share=0.0)


class Shape(NamedTuple):
    layout: Layout
    final: bool  # the budget is spent, on the bound and a polish too


def shape_by_cells(run: Run, settings: parameters.Auto, budget: Budget) -> Shape | None:
    """None if the instance is not one for cells. A start takes its share of `budget`."""
    instance = run.instance
    size, listed = instance.n_clients / instance.p, run.can_list()
    if not (settings.cells and cells.suits(instance)) or instance.n_clients < _FEWEST_CLIENTS:
        return None
    if size < _SHAPED_SIZE * math.sqrt(instance.n_types) and listed:
        return None
    # With sites, annealing does better for as long as its neighbour lists fit.
    annealed = size <= _LARGE_SIZE or (
        instance.problem != "cccp" and size * instance.n_clients <= _MOST_ANNEALED_PAIRS
    )
    if annealed and listed:
        share = budget.share(_START_SHARE, enough=_START_TRIALS * instance.p)
        return Shape(_search(run, share), final=False)
    polish = listed and size <= _UNPOLISHED_SIZE
    bound = settings.prove and listed
    layout = _search(run, run.budget.share(0.98 - 0.1 * polish - 0.12 * bound))
    if settings.prove:
        lagrangian_bound(run, run.budget.share(0.55 if polish else 0.9))
    if (polish or run.best is None) and not (run.budget.expired() or run.settled):
        rest = run.budget.share(1.0 if run.budget.iterations is None else 0.1)
        solved = run.best is not None
        Portfolio(run, settings.chains).anneal(
            rest, _POLISH, start=None if solved else layout, strict=solved
        )
    return Shape(layout, final=True)


def _search(run: Run, budget: Budget) -> Layout:
    instance = run.instance
    layout = first_layout(instance, run.rng)
    if not run.offer_layout(layout) and run.best is not None:
        layout = from_assignment(instance, run.best.assignment)
    search = cells.CellSearch(run.searched, run.rng, run.threads)
    layout = search.run(layout, budget, run.budget, run.offer_layout)
    run.details["cell_trials"] = search.trials
    return layout
