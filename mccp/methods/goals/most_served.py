"""The first step of `allow_unserved`: how much demand must be left out.

Searches at rising prices find plans that serve much and are compact. A solver, or the totals, then
prove the amount. It becomes the limit under which the method looks for the cheapest plan.
"""

import math
from dataclasses import replace

import numpy as np

from mccp.bounds.simple import least_unserved, rounded_up
from mccp.heuristics.layouts.counting import cost_per_demand, likely_count
from mccp.heuristics.layouts.layout import first_layout, to_assignment, with_the_nearest_that_fit
from mccp.methods import parameters
from mccp.methods.auto.loop import run_auto
from mccp.methods.auto.plan import traits_of
from mccp.methods.goals.fewest import QUICK_DECISION, decide_feasibility, prove
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.run import OPTIMALITY, Run
from mccp.methods.watchers import Watchers
from mccp.problem.arrays import frozen
from mccp.problem.instance import Instance, altered
from mccp.problem.rules import p_range
from mccp.problem.rules.capacity import fewest_by_capacity
from mccp.problem.rules.unserved import SUM_ROUNDING, serves_better, unserved_demand
from mccp.problem.solution import Solution, assess
from mccp.runtime.budget import Budget, Stop

# Of the time. Large clusters are only polished under a limit, so their search is in this step.
_SHARE, _LARGE_SHARE = 0.45, 0.75
_SERVING_ALL_SHARE, _BOUND_SHARE = 0.25, 0.6
# Each price, in usual costs of a unit of demand, and its share of what is left.
_PRICES = (4.0, 0.45), (100.0, 0.55), (1e4, 0.5)
_PROVEN_CLIENTS = 100  # up to here a proof is the quickest end to a search


def everyone_served(instance: Instance) -> Instance:
    return altered(instance, may_leave_out=False, allow_unserved=False, unserved_cost=0.0)


def limited_to(instance: Instance, demand: float) -> Instance:
    """With no more than this demand left out."""
    if demand == 0 and instance.demand.any(axis=1).all():
        return everyone_served(instance)
    return altered(instance, most_unserved=demand * (1 + SUM_ROUNDING))


def limit_unserved(run: Run) -> Solution | None:
    """Put the limit into `run.instance`, and return the plan that reaches it."""
    search = _MostServed(run)
    traits = traits_of(Run(search.ranged, run.budget), parameters.Auto.parse("auto", {}))
    is_large = traits.clusters == "large"
    budget = run.budget.share(_LARGE_SHARE if is_large else _SHARE)
    if run.instance.p_is_free:
        search.serve_all(budget.share(_SERVING_ALL_SHARE))
    # Where all may fit, the lowest price would only find who is dear to serve.
    for price, share in _PRICES[search.floor == 0 :]:
        if not (search.is_proven or budget.expired()):
            search.at_price(price, budget.share(share), to_the_end=is_large and search.floor > 0)
    if not search.is_proven:
        search.prove(budget.share(1.0))
    if search.best is None and not run.impossible:  # there is no second step without a plan
        search.at_price(_PRICES[0][0], run.budget.share(1.0), to_the_end=True)
    if search.best is None and not run.impossible:
        search.without_search()
    if search.best is not None:
        run.instance = limited_to(run.instance, search.demand)
        run.details |= {"most_served_proven": search.is_proven, "unserved_bound": search.floor}
    return search.best


def prefer_fullest(run: Run) -> None:
    """A start, or the second step, may bring a plan that serves more than the first one found."""
    if run.fullest is not None and serves_better(run.instance, run.fullest, run.best):
        run.best = run.fullest
        run.trace.append((run.budget.elapsed(), run.objective))
        run.instance = limited_to(run.instance, unserved_demand(run.instance, run.best.assignment))


class _MostServed:
    def __init__(self, run: Run) -> None:
        self._run, instance = run, altered(run.instance, allow_unserved=False, unserved_cost=0.0)
        if instance.p_is_free:  # any number may open, at about the cost of a cluster
            instance = altered(instance, p_is_free=False, p_by_cost=True)
            instance = altered(instance, p=fewest_by_capacity(everyone_served(instance)))
            cost = cost_per_demand(instance) * instance.demand.sum() / instance.p
            instance = altered(instance, opening_cost=frozen(np.full(instance.n_sites, cost)))
            instance = altered(instance, p=likely_count(instance, run.rng))
        self.ranged = instance
        self.best: Solution | None = None
        self.demand, self.floor = math.inf, least_unserved(instance)
        if p_range(instance)[0] == 0:
            self._take(assess(instance, np.full(instance.n_clients, -1)))

    @property
    def is_proven(self) -> bool:
        return self.demand * (1 - OPTIMALITY) <= self.floor

    def serve_all(self, budget: Budget) -> None:
        if self.floor == 0 and not self.is_proven:
            inner = self._run.beside(everyone_served(self._run.instance), budget)
            decide_feasibility(inner)
            if inner.best is not None:
                self._take(inner.best)

    def at_price(self, factor: float, budget: Budget, to_the_end: bool) -> None:
        instance = altered(self.ranged, unserved_cost=factor * cost_per_demand(self.ranged))
        watchers = Watchers(on_solution=lambda solution: self._take(solution) and not to_the_end)
        inner = self._run.beside(instance, replace(budget, stop=Stop(budget.stop)), watchers)
        for start in (instance.current, *([] if self.best is None else [self.best.assignment])):
            if (start >= 0).any():
                inner.offer(start)
        small = instance.n_clients <= _PROVEN_CLIENTS
        run_auto(inner, parameters.Auto.parse("auto", {"prove": small}))

    def without_search(self) -> None:
        """For a limit that ends before any search has a plan."""
        sites = first_layout(self.ranged, self._run.rng).sites
        layout = with_the_nearest_that_fit(self.ranged, sites)
        if (solution := assess(self.ranged, to_assignment(self.ranged, layout))).feasible:
            self._take(solution)

    def prove(self, budget: Budget) -> None:
        """Where nothing else has a cost, the objective is the unserved demand."""
        instance = self.ranged
        instance = altered(
            instance,
            weight=frozen(0 * instance.weight),
            opening_cost=frozen(0 * instance.opening_cost),
            move_cost=0.0,
            move_price=frozen(np.where(instance.pinned, np.inf, 0)),
            unserved_cost=1.0,
        )
        inner = self._run.beside(instance, budget, Watchers(on_solution=self._take_and_go_on))
        if self.best is not None:
            inner.offer(self.best.assignment)
        if instance.problem != "cccp":
            lagrangian_bound(inner, budget.share(_BOUND_SHARE))
        if not inner.settled:
            prove(inner, budget, QUICK_DECISION)
        bound = inner.bound or 0.0
        bound = bound if (instance.demand % 1).any() else rounded_up(bound)
        self.floor, self._run.impossible = max(self.floor, bound), inner.impossible

    def _take_and_go_on(self, solution: Solution) -> None:
        self._take(solution)

    def _take(self, solution: Solution) -> bool:
        """True once no plan can serve more."""
        own = assess(self.ranged, solution.assignment)
        if serves_better(self.ranged, own, self.best):
            self.best, self.demand = own, unserved_demand(self.ranged, own.assignment)
        return self.is_proven
