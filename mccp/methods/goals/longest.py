"""The goal `longest`: the least longest distance, which is the p-centre problem.

A radius works if p centres can serve everyone within it. Covering tries ever shorter ones. Where
other rules bind, the searches and a solver decide each radius for the whole problem.
"""

import math
from collections.abc import Iterator

import numpy as np

from mccp.bounds.coverage import fewest_sites
from mccp.heuristics.covering.lists import cover_of
from mccp.heuristics.covering.swaps import start_from
from mccp.heuristics.layouts.completion import with_more_centres
from mccp.heuristics.layouts.layout import Layout
from mccp.heuristics.layouts.repair import nearest_layout
from mccp.methods import parameters
from mccp.methods.auto.loop import run_auto
from mccp.methods.feasibility import attempt
from mccp.methods.goals.base import Goal
from mccp.methods.goals.counting import decide_by_counting
from mccp.methods.goals.covering import Covering
from mccp.methods.goals.fewest import decide_feasibility
from mccp.methods.run import Run
from mccp.problem.aims import AIMS, OPTIMALITY
from mccp.problem.arrays import Ints
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.parts.goals import LONGEST
from mccp.problem.solution import Solution, evaluate, served_distance
from mccp.problem.transformations import within_exactly
from mccp.runtime.budget import Budget

_SHARE = 0.85  # of the time; little is left to choose for the cost
_BOUND_SHARE, _MODEL_SHARE, _BINDING_SHARE = 0.08, 0.12, 0.15
# Where loads bind, a cheap plan is also a compact one. Its share, and seconds for each client.
_PLAIN_SHARE, _PLAIN_SECONDS = 0.15, 0.002
_FIRST_STRIDE, _SLOWING = 0.1, 4  # a share of the radius, which falls after each failure
_FIRST_STEPS, _STEPS_PER_SITE = 1000, 20  # of the weighted search; they double at the last radius
_STALLS = 4  # failures at the last radius, after which the bounds get their turn
_MOST_DOUBLINGS = 20
_FEW_CLIENTS = 50  # for these, a solver decides a radius of the whole problem at once
_BISECTIONS = 8
# Attempts on the whole problem: shares of the time, and of the way from the best plan to the bound.
_ATTEMPT_SHARE, _LEAST_STRIDE, _RENEWED_STRIDE = 0.1, 0.01, 0.05
_FARTHEST_PAIRS = 100_000_000  # clients x centres, for the farthest-first plan
_SEARCH_SHARE, _MOST_COUNTED_CLIENTS = 0.15, 2000  # of an attempt, before the centres are counted
_MOST_COUNTED_ROUNDS = 60


class Longest(Goal):
    aim, has_model = AIMS[LONGEST], True

    def __init__(self, run: Run) -> None:
        super().__init__(run, _SHARE)
        self._bound = 0.0
        self._best: tuple[float, Ints] | None = None  # the shortest radius that some sites cover

    def first_plan(self) -> None:
        run, instance = self._run, self._instance
        if (plan := self._farthest_first()) is not None:
            run.offer(plan)
            self._bound = max(self._bound, _half_spread(instance))
        binds = plan is None or not evaluate(instance, plan).feasible
        if binds and not instance.centres.are_free:  # free centres did worse from such a start
            inner = run.beside(
                instance, self._budget.share(_PLAIN_SHARE, _PLAIN_SECONDS * instance.n_clients)
            )
            if run.leader is not None:
                inner.offer(run.leader.assignment)
            run_auto(inner, parameters.Auto.parse("auto", {"prove": False, "recombine": False}))
        if run.leader is None:
            inner = run.beside(instance, run.budget.share(1.0))
            decide_feasibility(inner)
            run.impossible = inner.impossible

    def _farthest_first(self) -> Ints | None:
        """Each centre opens for the client that is farthest from those so far (Gonzalez 1985)."""
        instance, source = self._instance, self._instance.distances
        clients, usable = np.arange(instance.n_clients), instance.usable_sites
        if len(clients) * instance.p > _FARTHEST_PAIRS or source.listing_seconds:
            return None
        site, shortest = (part[:, 0] for part in source.nearest_sites(usable, 1))
        self._bound, sites = float(shortest.max()), np.flatnonzero(instance.required).tolist()
        plan, distance = np.zeros(len(clients), np.int64), np.full(len(clients), math.inf)
        for turn in range(instance.p):
            if turn == len(sites):
                sites.append(site[np.where(distance > shortest, distance, -1).argmax()])
            own = source.between(clients, np.array(sites[turn]))
            plan[own < distance], distance = sites[turn], np.minimum(distance, own)
        if not instance.centres.are_free:
            return with_more_centres(instance, plan)
        return np.unique(plan, return_inverse=True)[1]

    def improve(self) -> None:
        covering = None
        if not self._instance.centres.are_free and not self.is_proven():
            covering = Covering(self._run, self._instance, self._longest())
            self._by_covering(covering, self._budget)
        self._by_attempts(covering, self._budget)

    def _longest(self) -> float:
        assert self._run.leader is not None
        return self.value(self._run.leader)

    def _rule_out(self, covering: Covering | None, radius: float) -> None:
        """No plan keeps to this radius, so the longest distance is one of the longer ones."""
        if covering is not None and covering.reach.is_whole:
            longer = covering.reach.distance.data
            radius = float(longer.min(where=longer > radius, initial=self._longest()))
        self._bound = max(self._bound, radius)

    def _by_covering(self, covering: Covering, whole: Budget) -> None:
        instance, budget, ones = self._instance, whole, np.ones(self._instance.n_clients)
        radius, sites, stride, stalls = self._longest(), covering.leading_sites(), _FIRST_STRIDE, 0
        steps, reach, searches = _FIRST_STEPS + _STEPS_PER_SITE * instance.p, covering.reach, []
        for _ in self._rounds(whole):
            gives_way = covering.binds or whole.iterations or instance.n_clients <= _FEW_CLIENTS
            if (
                budget.expired()
                or radius * (1 - OPTIMALITY) <= self._bound
                or (gives_way and stalls >= _STALLS)
            ):
                return
            if not stalls:
                reach = reach.within(radius * (1 - OPTIMALITY))
                last = float(reach.distance.data.max(initial=0))
                tried = min(last, max(self._bound, radius * (1 - stride)))
                cover = cover_of(instance, reach.within(tried), ones)
                searches = covering.searches(cover, cover.weight)
                for search in searches:
                    start_from(search, self._filled(cover.rows_of(sites), len(cover.sites)))
            if cover.lost:  # some client has no site so near
                if covering.reach.is_whole:
                    self._rule_out(covering, tried)
                if tried == last:
                    return
                stride /= _SLOWING
            elif (
                rows := covering.covered(
                    searches, steps << min(stalls, _MOST_DOUBLINGS), instance.p, budget
                )
            ) is not None:
                sites, stalls = cover.sites[rows], 0
                radius = min(
                    tried, float(np.nanmax(served_distance(instance, covering.offer(sites))))
                )
                budget = (
                    whole.share(_BINDING_SHARE) if covering.binds and budget is whole else budget
                )
                self._best = radius, sites
            elif tried < last:
                stride /= _SLOWING
            elif (stalls := stalls + 1) == _STALLS and (
                found := self._bounds(covering, last, budget)
            ) is not None:
                radius, sites, stalls = last, found, 0
                covering.offer(sites)

    def _filled(self, rows: Ints, count: int) -> Ints:
        """With random ones, up to p."""
        others = self._run.rng.permutation(np.setdiff1d(np.arange(count), rows))
        return np.append(rows, others[: max(0, self._instance.p - len(rows))])

    def _bounds(self, covering: Covering, last: float, budget: Budget) -> Ints | None:
        """Rule radii out, and let a solver decide the `last`. It returns that solver's cover."""
        p, ones, tried, high = self._instance.p, np.ones(self._instance.n_clients), last, last
        share = budget.share(_BOUND_SHARE)
        for left in range(_BISECTIONS * covering.reach.is_whole, 0, -1):
            if share.expired() or self._bound > high:
                break
            cover = cover_of(self._instance, covering.reach.within(tried), ones)
            part = share.share(min(1, 2 / left))
            if (
                cover.lost
                or fewest_sites(cover.matrix, cover.weight, cover.required, 0, p + 1, part) > p
            ):
                self._rule_out(covering, tried)
            else:
                high = tried
            tried = max((self._bound + high) / 2, high * (1 - _FIRST_STRIDE))
        if self._bound > last or not covering.reach.is_whole:
            return None
        cover = covering.reduced(ones, last)
        bound, rows = covering.solved(cover, None, 0, None, budget.share(_MODEL_SHARE), p + 0.01)
        if bound > p + 1e-3:
            self._rule_out(covering, last)
        return None if rows is None or len(rows) > p else cover.sites[rows]

    def _by_attempts(self, covering: Covering | None, budget: Budget) -> None:
        """Bisect towards the bound. After a failure, aim nearer to the plan; then try harder."""
        run, stride, effort = self._run, 0.5, 1
        for turn in self._rounds(budget):
            if self.is_proven():
                return
            assert run.leader is not None
            longest, start = self._longest(), run.leader.assignment
            last = longest * (1 - OPTIMALITY)
            if covering is not None and covering.reach.is_whole:
                shorter = covering.reach.distance.data
                last = float(shorter.max(where=shorter <= last, initial=self._bound))
            radius = min(last, longest - stride * (longest - self._bound))
            if (
                covering is not None
                and self._best is not None
                and turn % 2 == 0
                and radius >= self._best[0]
            ):
                start = covering.nearest(self._best[1])
            instance = within_exactly(self._instance, radius)
            layout = (
                None if effort > 1 and turn % 3 == 0 else nearest_layout(instance, start, run.rng)
            )
            is_last = radius == last or stride < _LEAST_STRIDE
            share = budget.share(min(1.0, _ATTEMPT_SHARE * effort))
            works = self._decide(instance, layout, share, effort, is_last)
            if works is False:
                self._rule_out(covering, radius)
            elif works is None and is_last:
                stride, effort = (0.0, effort) if radius < last else (_RENEWED_STRIDE, 2 * effort)
            elif works is None:
                stride /= _SLOWING
            elif is_last:
                stride = _RENEWED_STRIDE

    def _decide(
        self, instance: Instance, layout: Layout | None, budget: Budget, effort: int, is_last: bool
    ) -> bool | None:
        """Whether the instance has a plan; None if that stays open."""
        run, has_sites = self._run, not instance.centres.are_free
        is_timed = budget.iterations is None  # else nothing would end a solver's first node
        can_count = (
            has_sites and is_timed and _FEW_CLIENTS < instance.n_clients <= _MOST_COUNTED_CLIENTS
        )
        share = budget.share(_SEARCH_SHARE if can_count else 1)
        inner = attempt(run, instance, share, effort, layout, proving=is_last and not can_count)
        if inner.best is not None or inner.impossible is not None:
            return inner.best is not None
        return decide_by_counting(run, instance, budget.share(1.0)) if can_count else None

    @staticmethod
    def _rounds(budget: Budget) -> Iterator[int]:
        turn = 0
        while not budget.expired() and (budget.iterations is None or turn < _MOST_COUNTED_ROUNDS):
            yield turn
            turn += 1

    def _keep_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def bound(self, plan: Solution) -> float:
        return self._bound


def _half_spread(instance: Instance) -> float:
    """A bound: of p + 1 clients that lie far apart, two share a centre."""
    source = instance.distances
    if not isinstance(source, PointDistances) or instance.may_leave_out:
        return 0.0
    points, squared = source.clients, np.full(instance.n_clients, math.inf)
    for _ in range(instance.p):
        offset = points - points[squared.argmax()]
        squared = np.minimum(squared, np.einsum("ij,ij->i", offset, offset))
    return float(source.measure(squared.max() / 4 * (1 - TOLERANCE)))
