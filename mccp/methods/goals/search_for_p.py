"""Try numbers of centres, one at a time.

More centres do not always help, since each must find a client and reach its minimum load. So
no p is given up for what happened with another, unless there is a proof.
"""

import itertools
import math

from mccp.bounds.simple import least_unserved
from mccp.heuristics.layouts.layout import Layout, first_layout
from mccp.heuristics.layouts.repair import nearest_layout
from mccp.heuristics.layouts.within_reach import plans_within_reach
from mccp.methods.feasibility import attempt
from mccp.methods.run import Run
from mccp.problem.arrays import Ints
from mccp.problem.distances import PointDistances
from mccp.problem.impossibility import impossibility, loosenings, shortage
from mccp.problem.instance import Instance
from mccp.problem.rules.capacity import fewest_by_capacity
from mccp.problem.rules.reach import fewest_by_reach
from mccp.problem.site_rules import has_site_rules
from mccp.problem.solution import open_sites
from mccp.problem.wording import either, percent
from mccp.runtime.budget import Budget

# Shares of the time that is left: for the first p, which usually works, and for any other.
_FIRST_SHARE, _LATER_SHARE = 0.35, 0.2
_PRESSED_SHARE = 0.6  # for a second try at a p that has some slack, unlike the bound
_FIRST_SLACK = 0.02  # of the centres, by which a first plan by cuts gives way; it doubles
_LEAST_SECONDS = 0.05
# An iteration limit bounds each attempt, so this bounds their number.
_MOST_COUNTED_ATTEMPTS = 250


class SearchForP:
    def __init__(self, run: Run, budget: Budget, highest: int) -> None:
        self._run, self._budget, self._instance = run, budget, run.instance
        instance = run.instance
        self.lowest = max(
            fewest_by_capacity(instance),
            fewest_by_reach(instance),
            instance.cannot_link.fewest_centres(instance),
        )
        self.highest = highest
        self.tried: dict[int, Run] = {}
        # Room that is short with the most centres is short with any number.
        self._cause = shortage(instance.with_p(highest)) if highest else None
        if highest and instance.cover is not None:
            self._cause = _short_of_cover(instance.with_p(highest))
        self.start: Ints | None = None  # a plan from covering, which may break rules
        # Under these conditions, the numbers that work have no gaps: see docs/goals.md.
        moving_centre = instance.centres.are_free and instance.max_distance is not None
        self._more_may_help = not (instance.min_load.any() or moving_centre)
        self._gapless = self._more_may_help and not (
            instance.must_link.has_groups or has_site_rules(instance)
        )

    @property
    def may_work(self) -> bool:
        return not self._cause and self.lowest <= self.highest

    def by_cuts(self, best: int, step: int) -> None:
        """Cut the points into parts of equal demand: `best`, then more or fewer till they fit."""
        run, instance, p, slack = self._run, self._instance, best, _FIRST_SLACK
        if not (self.may_work and isinstance(instance.distances, PointDistances)):
            return
        while (
            self.lowest <= p <= min(self.highest, instance.n_clients) and not self._budget.expired()
        ):
            inner = run.beside(instance.with_p(p), self._budget)
            if inner.offer_layout(first_layout(inner.instance, run.rng, keeping_cuts=True)):
                return
            p, slack = best + step * max(abs(p - best) + 1, math.ceil(best * slack)), 2 * slack

    def find_any(self) -> None:
        """Give the run a plan if it has none; or else a proof that there is none, or advice."""
        run = self._run
        if run.leader is None and self.may_work:
            self._offer_small_clusters()
        if run.leader is None and self.first_that_works() is None:
            run.impossible = self._impossible()
            remedies = either(["more time", *loosenings(self._instance)])
            run.advice = (
                f"No solution was found with {self.lowest} to {self.highest} centres, and not "
                f"all of them are ruled out. Try {remedies}."
            )

    def _offer_small_clusters(self) -> None:
        for plan in plans_within_reach(self._instance):
            if (count := int(plan.max()) + 1) <= self.highest:
                self._run.beside(self._instance.with_p(count), self._budget).offer(plan)
            if self._run.leader is not None:
                return

    def first_that_works(self) -> int | None:
        """Go round the undecided numbers, with ever more steps, until the budget ends."""
        counted, undecided = self._budget.iterations is not None, self._order()
        for effort in itertools.count(1):
            for p in undecided[: _MOST_COUNTED_ATTEMPTS if counted else None]:
                if self.tried and self._budget.expired():
                    return None
                if self.works(p, self._budget, effort):
                    return p
            undecided = [p for p in undecided if not self.is_ruled_out(p)]
            if counted or not undecided:
                break
        return None

    def approach(self, p: int, end: int, budget: Budget) -> None:
        """From a p that works: try `end`, and bisect. Then go on one by one, and try harder."""
        step = 1 if end > p else -1
        undecided = self._between(p, end, step)
        at = len(undecided) - 1
        while undecided and not budget.expired():
            if self.works(undecided[at], budget, 1):
                p, undecided = undecided[at], undecided[at + 1 :]
            else:
                undecided = undecided[:at]
            at = len(undecided) // 2
        while (undecided := self._between(p, end, step)) and not budget.expired():
            share = _LATER_SHARE if undecided[0] == end else _PRESSED_SHARE
            if self.works(undecided[0], budget, 2, share):
                p = undecided[0]
            elif not self.is_ruled_out(undecided[0]):
                return

    def _between(self, p: int, end: int, step: int) -> list[int]:
        """The numbers past p, up to `end`, that are not ruled out."""
        end = max(end, self.fewest_not_ruled_out(p)) if step < 0 else end
        return [k for k in range(p + step, end + step, step) if not self.is_ruled_out(k)]

    def fewest_not_ruled_out(self, works: int) -> int:
        below = range(self.lowest, works)
        if self._gapless and not (self._instance.may_leave_out or self._instance.contiguous):
            return max((p + 1 for p in below if self.is_ruled_out(p)), default=self.lowest)
        return next((p for p in below if not self.is_ruled_out(p)), works)

    def _impossible(self) -> str | None:
        """Why no number of centres works, if that is proven."""
        if self._cause:
            return f"no number of centres works. With the most that can open: {self._cause}"
        if self.lowest > self.highest:
            cause = impossibility(self._instance.with_p(self.lowest))
            return cause and f"no number of centres works. With {self.lowest}, the fewest: {cause}"
        if all(map(self.is_ruled_out, range(self.lowest, self.highest + 1))):
            cause = self.tried[self.highest].impossible
            return f"no number of centres works. With {self.highest}: {cause}"
        return None

    def is_ruled_out(self, p: int) -> bool:
        return p in self.tried and self.tried[p].impossible is not None

    def _order(self) -> list[int]:
        """The values of p to try: upwards in doubling steps if more centres help, then the rest."""
        every = range(self.lowest, self.highest + 1)
        if self._cause or not every:
            return []
        strides = (
            [0, *(2**k for k in range(len(every).bit_length()))] if self._more_may_help else []
        )
        return list(dict.fromkeys([*(min(self.lowest + k, self.highest) for k in strides), *every]))

    def works(self, p: int, budget: Budget, effort: int, share: float = _LATER_SHARE) -> bool:
        share, instance = share if self.tried else _FIRST_SHARE, self._instance.with_p(p)
        if budget.iterations is None:
            share = min(1.0, max(share, _LEAST_SECONDS / max(budget.remaining(), 1e-9)))
        self.tried[p] = attempt(
            self._run, instance, budget.share(share), effort, self._layout(instance)
        )
        return self.tried[p].best is not None

    def _layout(self, instance: Instance) -> Layout | None:
        """Within a reach, new centres seldom suit everyone. So start from a known plan."""
        leader = self._run.leader
        if self.start is None or impossibility(instance):
            return None
        plans = [self.start, *([] if leader is None else [leader.assignment])]
        plan = min(plans, key=lambda each: abs(len(open_sites(instance, each)) - instance.p))
        return nearest_layout(instance, plan, self._run.rng)


def _short_of_cover(instance: Instance) -> str | None:
    if (lost := least_unserved(instance)) <= instance.unserved.most:
        return None
    remedies = either(["a lower share", *loosenings(instance)])
    return (
        f"at most {percent(1 - lost / instance.demand.sum())} of the demand can be served, and "
        f"cover asks for {percent(instance.cover)}. Try {remedies}."
    )
