"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) of one solution, in batches of `steps`.

Between batches it lowers the temperature, reads the clock, and splits a large solution anew into
subproblems, which the threads anneal side by side.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mccp.heuristics.annealing.building import (
    kept_layout,
    layout_of,
    new_search,
    own_solution,
    own_thread,
    take_layout,
    take_subproblem,
)
from mccp.heuristics.annealing.pool import new_pool
from mccp.heuristics.annealing.state import Search
from mccp.heuristics.annealing.steps import StepSettings, advance
from mccp.heuristics.annealing.subproblems import draw_subproblems
from mccp.heuristics.layouts.grouping import within_rules
from mccp.heuristics.layouts.layout import LEFT_OUT, UNPLACED, Layout, to_assignment
from mccp.problem.arrays import Flags, Ints
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.site_rules import has_site_rules
from mccp.problem.solution import served_distance
from mccp.problem.transformations import with_estimate_of_p, without_todays_plan
from mccp.runtime import clock
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Executor

Report = Callable[[Ints], object]
_SUBPROBLEM_CLIENTS = 5000  # their arrays then fit into the processor's cache
_SCANNED_CLUSTERS = 32  # per subproblem, where each move looks at all of them
# Smaller subproblems are mostly border: the fewest clusters worth a thread, and at all.
_FEWEST_SUBPROBLEM_CLUSTERS, _SMALLEST_SUBPROBLEM = 30, 8
# A batch is short enough to follow the cooling, and long beside the Python around it.
_BATCH_SECONDS, _BATCH_SECONDS_PER_CLIENT, _FEWEST_BATCHES = 0.05, 4e-6, 20
_COUNTED_BATCHES, _COUNTED_BATCH_STEPS = 50, (100, 1000)  # the same under an iteration limit
_REPORT_PAUSE = 30  # times as long as verifying the last solution took
_FIRST_BATCH, _BATCH_GROWTH = 10, 3.0  # the pace is unknown at first, and a batch must not overrun
_TEMPERATURES = 30  # at least, in a cooling of a given number of steps
_MENDING_ROUNDS = 3
_SAMPLED_PAIRS, _LEAST_SAMPLED = 2_000_000, 50  # pairs and clients, for a first typical cost
_MISJUDGED = 1.7  # with so many times more or fewer centres than expected, the lists are made anew
_OPENING_SHARE = 0.3  # of the opening costs counts in the temperature
_NO_POOL = new_pool(0, 0)
# See `StepSettings`. Prices are in units of a typical client's cost.
_CHAIN_CLUSTERS = 12
_FEASIBLE_SHARE = 0.5
_ONE_TYPE_SOFTNESS, _SEVERAL_TYPES_SOFTNESS = 0.2, 0.5
_POOL_MARGIN = 1.0
_LOWEST_PRICE, _STRICT_PRICE = 0.01, 30
_LOWEST_WEIGHT = 0.01  # a cluster's cost per mean price of a site
_FIRM_PRICE, _HIGHEST_PRICE = 10.0, 1e4  # in clusters' costs; more would only lose digits


@dataclass(frozen=True)
class Cooling:
    """Temperatures, in units of the cost of a typical step."""

    start: float
    end: float
    pooling: float = 0.0  # clusters are pooled below this temperature
    # See `StepSettings`. The centres decide most of the cost, so most steps move one.
    centre_share: float = 0.65
    far_share: float = 0.35

    def at(self, progress: float) -> float:
        return float(self.start * (self.end / self.start) ** progress)


def can_split(instance: Instance, threads: int) -> bool:
    """Whether the threads can share one solution, each in a subproblem of its own."""
    geometric = isinstance(instance.distances, PointDistances)
    large = (
        instance.p >= _FEWEST_SUBPROBLEM_CLUSTERS * threads
        or instance.n_clients > 4 * _SUBPROBLEM_CLIENTS
    )
    return geometric and large and not has_site_rules(instance)


class Annealer:
    def __init__(
        self,
        instance: Instance,
        rng: np.random.Generator,
        threads: int = 1,
        like: "Annealer | None" = None,
        chains: bool = True,
        listing_seconds: float = math.inf,
    ) -> None:
        """`like` is an annealer of the same instance, whose neighbour lists are shared."""
        self._instance, self._rng, self._threads = instance, rng, threads
        self._listing_seconds = listing_seconds
        if like is None:
            self._build()
        else:
            self._instance = like._instance
            self._share(own_solution(like._searches[0], rng))
        self._chain_clusters = _CHAIN_CLUSTERS if chains else 1
        self.pools = [_NO_POOL] * threads
        self.best: Layout | None = None
        self.best_cost = math.inf
        self.steps = self.steps_timed = 0
        self.seconds_timed = 0.0
        self._unit = self._price = 0.0
        # What an overload by one client can save besides its distance.
        self._other_costs = instance.unserved_cost * instance.demand.sum() / instance.n_clients
        self._other_costs += instance.opening_cost.mean() * instance.p / instance.n_clients
        self._other_costs += instance.move_cost
        self._batch = _FIRST_BATCH
        self._strict = self._unsettled = False
        self._focus: int | None = None  # how many of the first clients the steps start at

    def _build(self) -> None:
        instance, dummies = self._instance, 0
        if instance.may_leave_out:  # one for each subproblem that there can be
            most = max(instance.n_clients / _SUBPROBLEM_CLIENTS, instance.p / _SCANNED_CLUSTERS)
            dummies = math.ceil(most) + self._threads
        self._share(new_search(instance, self._rng, dummies=dummies, seconds=self._listing_seconds))

    def _share(self, first: Search) -> None:
        self._searches = [first, *(own_thread(first, self._rng) for _ in range(self._threads - 1))]
        self._subproblems: list[tuple[Ints, Ints]] = []

    def start_from(self, layout: Layout, settle: bool = True, strict: bool = False) -> None:
        """Take up a solution, whole or not. The best one so far is forgotten.

        `settle` descends on all of it first. `strict` prices overload out from the start.
        """
        count, expected = max(1, len(layout.sites)), self._instance.p
        if not expected / _MISJUDGED <= count <= expected * _MISJUDGED:
            self._instance = with_estimate_of_p(self._instance, count)
            self._build()
        layout = within_rules(self._instance, layout)
        take_layout(self._searches[0], self._instance, layout)
        self._subproblems = [] if self._instance.may_leave_out else self._subproblems
        self.best, self.best_cost = None, math.inf
        if not self._unit:
            self._unit = self._typical_cost(layout)
            self._price = self._unit + self._other_costs
        if strict:
            self._price = _STRICT_PRICE * (self._unit + self._other_costs)
        self._strict = strict
        if (layout.labels == UNPLACED).any():
            self._draw_subproblems(1)
            self._round(None, False, 0, Cooling(0.0, 0.0), 0.0, Budget())
            self.best, self.best_cost = None, math.inf
        self._unsettled = settle

    def price_firmly(self) -> None:
        """So that a layout whose loads nearly fit keeps them, however far its clients travel."""
        size = self._instance.n_clients / self._instance.p
        self._price = max(self._price, _FIRM_PRICE * size * (self._unit + self._other_costs))

    def layout(self) -> Layout:
        """Where the search stands, whether or not that keeps the rules."""
        s = self._searches[0]
        return layout_of(s, s.cluster["site"], s.client["cluster"])

    def _fall_back(self, clusters: Ints, clients: Ints) -> None:
        """Return a subproblem to its best solution."""
        s = self._searches[0]
        s.site["cluster"][s.cluster["site"][clusters]] = -1
        s.cluster["site"][clusters] = s.cluster["kept"][clusters]
        s.site["cluster"][s.cluster["site"][clusters]] = clusters
        s.client["cluster"][clients] = s.client["kept"][clients]

    def keep_pools(self, clusters: int) -> None:
        size = self._instance.n_clients / self._instance.p
        self.pools = [new_pool(clusters // len(self.pools), size) for _ in self.pools]

    def anneal(
        self, budget: Budget, cooling: Cooling, report: Report, goal: Callable[[float], bool]
    ) -> None:
        """Cool until the budget ends or `goal(best_cost)` holds, reporting better solutions."""
        done, reported, next_report = 0, math.inf, 0.0
        threads = len(self._searches)
        subproblems = (
            self._subproblem_count()
            if self.best or self._unsettled
            else len(self._subproblems) or 1
        )
        self._draw_subproblems(subproblems)
        with budget.alarm(self._searches[0].halt), Executor(threads) as executor:
            while True:
                progress, began = budget.progress(done), clock.now()
                steps = self._steps_per_subproblem(budget, done, subproblems) if progress < 1 else 0
                settle, self._unsettled = self._unsettled, False
                self._round(executor, settle, steps, cooling, cooling.at(progress), budget)
                done += steps * subproblems
                if not settle:
                    self.steps_timed += steps * subproblems
                    self.seconds_timed += clock.now() - began
                finished = budget.progress(done) >= 1 or goal(self.best_cost)
                now = clock.now()
                if self.best and self.best_cost < reported and (finished or now >= next_report):
                    report(to_assignment(self._instance, self.best))
                    # Checking a large solution takes time: keep that to a small share.
                    reported, next_report = (
                        self.best_cost,
                        now + _REPORT_PAUSE * (clock.now() - now),
                    )
                if finished:
                    self.steps += done
                    budget.charge(done)
                    return
                self._pace(steps, now - began, budget, subproblems)
                # Until there is a solution, subproblems merge: the room may lie beyond a border.
                subproblems = self._subproblem_count() if self.best else max(1, subproblems // 2)
                self._draw_subproblems(subproblems)

    def mend(
        self, layout: Layout, cooling: Cooling, steps_per_client: float,
        unsettled: Callable[[Layout], Flags],
    ) -> int:  # fmt: skip
        """A brief cooling on one thread, around the clients that are `unsettled` after a descent.

        It reads no clock, and has so few rounds that the Python between them costs little.
        Returns the number of its steps.
        """
        self.start_from(layout, settle=False)
        self._draw_subproblems(1)
        self._round(None, True, 0, cooling, 0.0, Budget())
        clusters, clients = (whole := self._subproblems)[0]
        is_due = unsettled(self.layout())[clients]
        self._focus = int(is_due.sum())
        self._subproblems = [(clusters, clients[np.argsort(~is_due, kind="stable")])]
        steps = math.ceil(steps_per_client * self._focus / _MENDING_ROUNDS)
        for progress in np.linspace(0, 1, _MENDING_ROUNDS if steps else 0):
            self._round(None, False, steps, cooling, cooling.at(progress), Budget())
        self._subproblems, self._focus = whole, None
        return steps * _MENDING_ROUNDS

    def _typical_cost(self, layout: Layout) -> float:
        instance = without_todays_plan(self._instance)
        sites = layout.sites if len(layout.sites) else instance.usable_sites[:1]
        rank = min(1, len(sites) - 1)
        rows = self._rng.permutation(instance.n_clients)[
            : max(_LEAST_SAMPLED, _SAMPLED_PAIRS // instance.p)
        ]
        block = instance.costs(rows[:, None], sites[None])
        costs = np.partition(block, rank, axis=1)[:, : rank + 1]
        costs = costs[np.isfinite(costs) & (costs > 0)]
        # The two nearest centres are on average half as far again as the nearest.
        return (
            float(costs.mean()) / 1.5
            if costs.size
            else self._searches[0].metric.forbidden_cost * 1e-6
        )

    def _subproblem_count(self) -> int:
        instance, threads = self._instance, len(self._searches)
        if not can_split(instance, threads):
            return 1
        wanted = instance.n_clients / _SUBPROBLEM_CLIENTS
        if self._searches[0].scanning:
            wanted = instance.p / _SCANNED_CLUSTERS
        count = int((self._searches[0].cluster["site"] < instance.n_sites).sum())
        return max(1, min(threads * math.ceil(wanted / threads), count // _SMALLEST_SUBPROBLEM))

    def _steps_per_subproblem(self, budget: Budget, done: int, subproblems: int) -> int:
        if budget.iterations is None:
            return max(1, int(min(self._batch, budget.enough / _TEMPERATURES / subproblems)))
        even = int(
            np.clip(budget.iterations // (_COUNTED_BATCHES * subproblems), *_COUNTED_BATCH_STEPS)
        )
        return min(even, math.ceil((budget.iterations - done) / subproblems))

    def _pace(self, steps: int, seconds: float, budget: Budget, subproblems: int) -> None:
        """Size the next batch so that the clock is read often, but not at a cost."""
        wanted = max(
            _BATCH_SECONDS * (2 if subproblems > 1 else 1),
            _BATCH_SECONDS_PER_CLIENT * self._instance.n_clients,
        )
        wanted = min(wanted, budget.seconds / _FEWEST_BATCHES, budget.remaining())
        self._batch = max(1, math.ceil(steps * min(_BATCH_GROWTH, wanted / max(seconds, 1e-6))))

    def _draw_subproblems(self, count: int) -> None:
        if not count == 1 == len(self._subproblems):
            # Placing a start leaves its clients queued, and they may now be another thread's.
            self._searches[0].client["queued"] = self._searches[0].totals["waiting"] = 0
            self._subproblems = draw_subproblems(
                self._searches[0], self._instance, count, self._rng
            )

    def _step_settings(self, cooling: Cooling) -> StepSettings:
        unit, size = self._unit, self._instance.n_clients / self._instance.p
        worth = unit + self._other_costs
        softness = _SEVERAL_TYPES_SOFTNESS if self._instance.n_types > 1 else _ONE_TYPE_SOFTNESS
        return StepSettings(
            centre_share=cooling.centre_share,
            far_share=cooling.far_share,
            chain_clusters=self._chain_clusters,
            feasible_share=_FEASIBLE_SHARE,
            softness=1.0 if self._strict else softness,
            pool_margin=_POOL_MARGIN * unit * math.sqrt(size),
            lowest_price=_STRICT_PRICE * worth if self._strict else _LOWEST_PRICE * unit,
            highest_price=min(
                _HIGHEST_PRICE * worth * size, 1e3 * self._searches[0].metric.forbidden_cost
            ),
            lowest_weight=_LOWEST_WEIGHT * worth * size / (self._instance.price.mean() or 1.0),
        )

    def _round(
        self,
        executor: Executor | None,
        settle: bool,
        steps: int,
        cooling: Cooling,
        temperature: float,
        budget: Budget,
    ) -> None:
        """One batch of steps in every subproblem."""
        instance, subproblems, settings = (
            self._instance,
            self._subproblems,
            self._step_settings(cooling),
        )
        pooling = temperature < cooling.pooling
        temperature *= self._unit * math.sqrt(instance.n_clients / instance.p)
        whole, merged = (
            len(subproblems) == 1,
            len(subproblems) < self._subproblem_count() and self.best is None,
        )
        outcomes = np.tile([math.inf, self._price], (len(subproblems), 1))

        def work(thread: int) -> None:
            s, pool = self._searches[thread], self.pools[thread] if pooling else _NO_POOL
            for number in range(thread, len(subproblems), len(self._searches)):
                late = budget.expired()
                take_subproblem(s, number, *subproblems[number], self._price)
                s.totals["focus"] = self._focus or s.totals["focus"]
                s.totals["best"] = self.best_cost if whole else math.inf
                # Placing a start's clients has no deadline, so it must not mend.
                mend = (settle or self._strict or merged) and not late and executor is not None
                count = 0 if late or not len(subproblems[number][1]) else steps
                advance(s, pool, settings, settle and not late, mend, count, temperature)
                # The next cuts differ, so none may hand on an overload that it could avoid.
                if not whole and s.totals["faults"][0] and s.totals["best"][0] < math.inf:
                    advance(s, _NO_POOL, settings, False, True, 0, temperature)
                    if s.totals["faults"][0]:
                        self._fall_back(*subproblems[number])
                        advance(
                            s, _NO_POOL, settings, False, False, 0, 0.0
                        )  # recounts the subproblem
                outcomes[number] = s.totals["best"][0], s.totals["price"][0]

        if whole or executor is None:
            work(0)
        else:
            list(executor.map(work, range(len(self._searches))))
        self._price = float(np.exp(np.log(outcomes[:, 1]).mean()))
        total = float(outcomes[:, 0].sum())
        if total < self.best_cost:
            self.best, self.best_cost = kept_layout(self._searches[0]), total
            self._unit = self._mean_cost(self.best, total) or self._unit

    def _mean_cost(self, layout: Layout, total: float) -> float:
        """Of a client that is served: the scale of the temperature. 0 if there is none."""
        instance, out = self._instance, layout.labels == LEFT_OUT
        if instance.may_leave_out or instance.today.has_prices:
            # Such prices can dwarf the distances, and say nothing about the size of a step.
            distance = served_distance(instance, to_assignment(instance, layout))
            total = float(np.nansum(distance * instance.weight))
        else:
            total -= instance.opening_cost[layout.sites].sum()
        total += _OPENING_SHARE * instance.opening_cost[layout.sites].sum()
        # Rounding of a forbidden pair's cost can leave the running total below 0.
        return max(0.0, total) / max(1, instance.n_clients - int(out.sum()))
