"""What `auto` gives to a solver: all that the bound leaves of the model, its core, or its parts."""

import math

import numpy as np

from mccp.bounds.lagrangian import Lagrangian
from mccp.methods import step_costs
from mccp.methods.auto.state import State
from mccp.methods.matheuristics.kernel import best_arcs
from mccp.methods.model_search.search import ModelSearch, Shape
from mccp.methods.model_search.steps import MODEL_GAP, solve_from
from mccp.methods.proofs.bounding import ranking
from mccp.methods.proofs.by_model import prove_by_model
from mccp.methods.proofs.claims import claim, proving_options
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import Arcs, propagate
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.limits import LARGEST_VALUE
from mccp.problem.reshaping import with_handling_as_distance
from mccp.problem.solution import open_sites
from mccp.reductions.around import arcs_around
from mccp.reductions.reduced_costs import surviving_arcs
from mccp.runtime.budget import Budget

_ARCS_PER_SECOND, _MOST_ARCS = 15_000, 150_000  # a solver gets through the root of such a model
_MOST_SCANNED_PAIRS = 20_000_000
# The core: sites for each centre, and centres for each client; or where the sites are given, arcs
# for each client. It grows when a solver has finished it.
_CORE_SITES, _CORE_CENTRES, _CORE_ARCS, _CORE_GROWTH = 2.0, 3.0, 2.2, 1.3
_SHAPE, _PART_SECONDS = Shape(clusters=5, promising=1.0), 0.7
_STEPS_PER_PART, _COUNTED_NODES = 3000, 50  # under an iteration limit


def whole_model(state: State, budget: Budget) -> None:
    """Solve over the arcs that can be in a better plan, unless they are too many for the time."""
    run, instance = state.run, state.run.instance
    most, budget = _most_arcs(budget), step_costs.in_quick_nodes(budget, instance)
    if run.best is None or state.lagrangian is None:
        prove_by_model(run, budget, most)
        return
    costs, cutoff, start = ranking(run, budget, state.lagrangian), run.cutoff(), run.best.assignment
    sites = instance.usable_sites[costs.with_site[instance.usable_sites] <= cutoff]
    if len(sites) * instance.n_clients > _MOST_SCANNED_PAIRS:
        return
    if (arcs := surviving_arcs(instance, start, sites, costs.with_arc, cutoff, most)) is not None:
        job = AssignmentJob(instance, propagate(instance, arcs), start)
        outcome = run.solve(
            job, proving_options(run, nodes=budget.iterations, enough=cutoff), budget, run.offer
        )
        claim(run, outcome, math.nextafter(cutoff, math.inf))


def core_model(state: State, budget: Budget) -> None:
    """Solve over the plan's arcs, and those with the lowest reduced costs."""
    run, lagrangian = state.run, state.lagrangian
    if run.best is None or lagrangian is None:
        return
    plan, size = run.best.assignment, _CORE_GROWTH**state.finished_cores
    if (guide := _priced(run.instance, lagrangian)) is None:
        arcs = _core_arcs(run, lagrangian, plan, size, budget)
    else:
        arcs = _cheapest_arcs(run.instance, guide, plan, size)
    if arcs is not None and len(arcs) <= _most_arcs(budget):
        outcome = solve_from(run, arcs, plan, budget, options=_options(run, budget))
        state.finished_cores += outcome.ending == "optimal"


def model_search(state: State, budget: Budget) -> None:
    """Solve a few neighbouring clusters at a time."""
    run = state.run
    if run.best is not None:
        if state.model_search is None:
            guide = _priced(run.instance, state.lagrangian)
            state.model_search = _Parts(run, [_SHAPE], _PART_SECONDS, guide)
        state.model_search.search(budget, budget.is_spent)


class _Parts(ModelSearch):
    """Under an iteration limit, each small model counts for a fixed number of steps."""

    def options(self) -> Options:
        return _options(self.run, self.run.budget)._replace(threads=1)

    def after_step(self, centres: Ints, budget: Budget) -> None:
        budget.charge(_STEPS_PER_PART)


def _options(run: Run, budget: Budget) -> Options:
    return run.options(gap=MODEL_GAP, nodes=budget.iterations and _COUNTED_NODES)


def _most_arcs(budget: Budget) -> int:
    return int(min(_MOST_ARCS, _ARCS_PER_SECOND * budget.planned_seconds()))


def _core_arcs(
    run: Run, lagrangian: Lagrangian, plan: Ints, size: float, budget: Budget
) -> Arcs | None:
    costs, centres = ranking(run, budget, lagrangian), open_sites(run.instance, plan)
    sites = costs.ranked_sites[: math.ceil(size * _CORE_SITES * len(centres))]
    sites = np.union1d(centres, sites[costs.with_site[sites] <= run.cutoff()])
    count = min(len(sites), math.ceil(_CORE_CENTRES * len(sites) / max(1, len(centres))))
    return best_arcs(run.instance, costs, plan, sites, count) if count else None


def _cheapest_arcs(instance: Instance, guide: Instance, plan: Ints, size: float) -> Arcs:
    sites = np.flatnonzero(instance.required)
    regret = guide.costs(np.arange(instance.n_clients)[:, None], sites[None])
    regret -= regret.min(axis=1, keepdims=True).clip(max=LARGEST_VALUE)
    cheapest = np.argsort(regret, axis=None)[: round(size * _CORE_ARCS * instance.n_clients)]
    client, place = np.divmod(cheapest, len(sites))
    return arcs_around(instance, plan, client, sites[place])


def _priced(instance: Instance, lagrangian: Lagrangian | None) -> Instance | None:
    """Where the sites are given: the costs with the bound's price of each one's capacity."""
    is_small = instance.n_clients * instance.n_sites <= _MOST_SCANNED_PAIRS
    if lagrangian is None or not (instance.sites_are_given and is_small):
        return None
    price = lagrangian.space.price
    return with_handling_as_distance(
        instance, lambda clients, sites: instance.demand[clients[:, 0]] @ price[sites[0]].T
    )
