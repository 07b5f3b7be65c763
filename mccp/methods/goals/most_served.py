"""The goal of `allow_unserved`: leave out the least demand.

Searches at rising prices for unserved demand find plans that serve much and are compact. The
totals, the Lagrangian bound or a solver then prove the amount.
"""

import math
from dataclasses import replace

import numpy as np

from mccp.bounds.simple import least_unserved, rounded_up
from mccp.heuristics.covering.lists import has_reach
from mccp.heuristics.layouts.counting import cost_per_demand, likely_count
from mccp.heuristics.layouts.layout import first_layout, with_the_nearest_that_fit
from mccp.methods import parameters
from mccp.methods.auto.loop import run_auto
from mccp.methods.auto.strategies.traits import Traits
from mccp.methods.feasibility import QUICK_DECISION, prove
from mccp.methods.goals.base import Goal
from mccp.methods.goals.covering import Covering
from mccp.methods.goals.fewest import decide_feasibility
from mccp.methods.goals.most_covered import MostCovered
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.run import Run
from mccp.methods.watchers import Watchers
from mccp.problem.aims import AIMS, OPTIMALITY
from mccp.problem.impossibility import p_range
from mccp.problem.parts.goals import COVERAGE
from mccp.problem.rules.capacity import fewest_by_capacity
from mccp.problem.rules.unserved import UNSERVED
from mccp.problem.solution import Solution
from mccp.problem.transformations import (
    with_any_p,
    with_estimate_of_p,
    with_everyone_served,
    with_opening_costs,
    with_unserved_cost,
    with_unserved_priced,
    without_costs,
)
from mccp.runtime.budget import Budget, Stop

# This goal's share of the time. It is higher with a reach, and for large clusters, which the method
# only polishes.
_SHARE, _LARGE_SHARE = 0.45, 0.75
_SERVING_ALL_SHARE, _BOUND_SHARE = 0.25, 0.6
_BINDING_SHARE = 0.15  # for covering, once another rule has shown to bind
# Each price, as a multiple of the usual cost of a unit of demand, and its share of the time left.
_PRICES = (4.0, 0.45), (100.0, 0.55), (1e4, 0.5)
_PROVEN_CLIENTS = 100  # up to here a proof is the quickest end to a search


class MostServed(Goal):
    aim, has_model = AIMS[COVERAGE], True

    def __init__(self, run: Run) -> None:
        instance = with_unserved_priced(run.instance)
        if instance.count.is_free:  # any number may open, each at about the cost of a cluster
            fewest = fewest_by_capacity(with_everyone_served(instance))
            instance = with_estimate_of_p(with_any_p(instance), fewest)
            cost = cost_per_demand(instance) * instance.demand.sum() / instance.p
            instance = with_opening_costs(instance, cost)
            instance = with_estimate_of_p(instance, likely_count(instance, run.rng))
        self._searched, self._bound = instance, least_unserved(instance)
        self._rough: Solution | None = None
        self._may_open_nothing = p_range(instance)[0] == 0
        self._is_large = Traits(run, instance=instance).has_large_clusters
        super().__init__(run, _LARGE_SHARE if self._is_large or has_reach(instance) else _SHARE)

    def first_plan(self) -> None:
        run, budget = self._run, self._budget
        # So that a stop at any time has an answer. It is too poor a start for the searches.
        sites = first_layout(self._searched, run.rng).sites
        if run.offer_layout(with_the_nearest_that_fit(self._searched, sites)):
            self._rough = run.leader
        if has_reach(self._instance) and self._by_covering():
            return
        if self._instance.count.is_free and self._bound == 0 and not self.is_proven():
            share = budget.share(_SERVING_ALL_SHARE)
            decide_feasibility(run.beside(with_everyone_served(self._instance), share))
        # Where all may fit, the lowest price would only find who is dear to serve.
        for price, part in _PRICES[self._bound == 0 :]:
            if not (self.is_proven() or budget.expired()):
                self._search(price, budget.share(part), self._is_large and self._bound > 0)
        if run.leader is None and self._may_open_nothing:
            run.offer(np.full(self._instance.n_clients, UNSERVED))
        if run.leader is None:
            self.improve()  # which may prove that there is no plan
        if run.leader is None and not run.impossible:
            self._search(_PRICES[0][0], run.budget.share(1.0), to_the_end=True)

    def _by_covering(self) -> bool:
        """False if other rules bind, so that the searches must go on from its plan."""
        run, instance, budget = self._run, self._instance, self._budget
        covering = Covering(run, instance, instance.reach)
        most = instance.p if not self._searched.count.by_cost else instance.most_centres()
        covering.greedy(instance.demand.sum(axis=1), most, 0.0)
        if self._searched.count.by_cost or self.is_proven() or run.leader is None:
            return self.is_proven()
        most_covered = MostCovered(covering)

        def is_proven() -> bool:
            self.take_bound(most_covered.bound)
            return self.is_proven()

        most_covered.start(budget)
        most_covered.improve(budget.share(_BINDING_SHARE) if covering.binds else budget, is_proven)
        return is_proven() or not covering.binds

    def improve(self) -> None:
        """With every other cost at 0, the objective is the unserved demand."""
        run, instance, budget = self._run, self._searched, self._budget.share(1.0)
        if self.is_proven() or (run.leader is not None and budget.expired()):
            return
        instance = with_unserved_cost(without_costs(instance), 1.0)
        inner = run.beside(instance, budget)
        if run.leader is not None:
            inner.offer(run.leader.assignment)
        if not instance.centres.are_free:
            lagrangian_bound(inner, budget.share(_BOUND_SHARE))
        if not inner.settled:
            prove(inner, budget, QUICK_DECISION)
        self.take_bound(inner.bound or 0.0)
        run.impossible = inner.impossible

    def _keep_bound(self, bound: float) -> None:
        is_whole = not (self._instance.demand % 1).any()
        self._bound = max(self._bound, rounded_up(bound) if is_whole else bound)

    def bound(self, plan: Solution) -> float:
        return self._bound

    def is_proven(self) -> bool:
        without_plan = float(self._instance.demand.sum()) if self._may_open_nothing else math.inf
        plan = self._run.leader
        return (self.value(plan) if plan else without_plan) * (1 - OPTIMALITY) <= self._bound

    def _search(self, price: float, budget: Budget, to_the_end: bool) -> None:
        """Run `auto` with a price on unserved demand, until no plan can serve more."""
        run, instance = self._run, self._searched
        instance = with_unserved_cost(instance, price * cost_per_demand(instance))
        watchers = Watchers(on_solution=lambda _: not to_the_end and self.is_proven())
        inner = run.beside(instance, replace(budget, stop=Stop(budget.stop)), watchers)
        earlier = [run.leader.assignment] if run.leader and run.leader is not self._rough else []
        for start in instance.current, *earlier:
            if (start >= 0).any():
                inner.offer(start)
        small = instance.n_clients <= _PROVEN_CLIENTS
        run_auto(inner, parameters.Auto.parse("auto", {"prove": small}))
