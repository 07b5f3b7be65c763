"""The typed face of the compiled search: one solution, annealed by one or more threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from mccp.heuristics.layout import Layout, split_into_zones, to_assignment, zone_members
from mccp.heuristics.annealing.pool import new_pool
from mccp.heuristics.annealing.building import (
    kept_layout,
    new_search,
    own_solution,
    own_thread,
    take_zone,
)
from mccp.heuristics.annealing.state import Search
from mccp.heuristics.annealing.steps import Tactics, advance
from mccp.problem.arrays import Ints
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.runtime.budget import CLOCK, Budget

Report = Callable[[Ints], object]
_ZONE_CLIENTS = 5000
_SCANNED_CLUSTERS = 32
_FEWEST_ZONE_CLUSTERS = 30
_BATCH_SECONDS = 0.05
_NO_POOL = new_pool(0, 0)
# See `Tactics`. Prices are in units of a typical client's cost.
_CHAIN_CLUSTERS = 12
_FEASIBLE_SHARE = 0.5
_SOFTNESS = 0.2, 0.5  # with one type, and with several
_POOL_MARGIN = 1.0
_LOWEST_PRICE, _STRICT_PRICE = 0.01, 30


@dataclass(frozen=True)
class Cooling:
    """Temperatures, in units of the cost of a typical step."""

    start: float
    end: float
    pooling: float = 0.0  # clusters are pooled below this temperature
    centre_share: float = 0.65  # see `Tactics`
    far_share: float = 0.35

    def at(self, progress: float) -> float:
        return float(self.start * (self.end / self.start) ** progress)


def can_split(instance: Instance, threads: int) -> bool:
    """Whether the threads can share one solution, each in a zone of its own."""
    geometric = isinstance(instance.distances, PointDistances)
    large = instance.p >= _FEWEST_ZONE_CLUSTERS * threads or instance.n_clients > 4 * _ZONE_CLIENTS
    return geometric and large


class Annealer:
    def __init__(
        self,
        instance: Instance,
        rng: np.random.Generator,
        threads: int = 1,
        like: "Annealer | None" = None,
        chains: bool = True,
    ) -> None:
        """`like` is an annealer of the same instance, whose neighbour lists are shared."""
        self._instance, self._rng = instance, rng
        first = new_search(instance, rng) if like is None else like._searches[0]
        first = first if like is None else own_solution(first, rng)
        self._searches: list[Search] = [
            first,
            *(own_thread(first, rng) for _ in range(threads - 1)),
        ]
        self._chain_clusters = _CHAIN_CLUSTERS if chains else 1
        self.pools = [_NO_POOL] * threads
        self.best: Layout | None = None
        self.best_cost = math.inf
        self.steps = self.steps_timed = 0
        self.seconds_timed = 0.0
        self._unit = self._price = 0.0
        self._batch = 10
        self._strict = self._unsettled = False
        self._zones: list[tuple[Ints, Ints]] = []

    def start_from(self, layout: Layout, settle: bool = True, strict: bool = False) -> None:
        """Take up a solution, whole or not. The best one so far is forgotten.

        `settle` descends on all of it first. `strict` prices overload out from the start.
        """
        s = self._searches[0]
        s.client["cluster"], s.cluster["site"] = layout.labels, layout.sites
        s.site["holder"] = -1
        s.site["holder"][layout.sites] = np.arange(len(layout.sites))
        self.best, self.best_cost = None, math.inf
        if not self._unit:
            self._unit = self._price = self._typical_cost(layout)
        if strict:
            self._price = _STRICT_PRICE * self._unit
        self._strict = strict
        if (layout.labels < 0).any():
            self._draw_zones(1)
            self._round(None, False, 0, Cooling(0.0, 0.0), 0.0, Budget())
            self.best, self.best_cost = None, math.inf
        self._unsettled = settle

    def _fall_back(self, clusters: Ints, clients: Ints) -> None:
        """Return a zone to its best solution."""
        s = self._searches[0]
        s.site["holder"][s.cluster["site"][clusters]] = -1
        s.cluster["site"][clusters] = s.cluster["kept"][clusters]
        s.site["holder"][s.cluster["site"][clusters]] = clusters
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
        zones = self._zone_count() if self.best or self._unsettled else len(self._zones) or 1
        self._draw_zones(zones)
        with budget.alarm(self._searches[0].halt), ThreadPoolExecutor(threads) as executor:
            while True:
                progress, began = budget.progress(done), CLOCK.now()
                steps = self._steps_per_zone(budget, done, zones) if progress < 1 else 0
                settle, self._unsettled = self._unsettled, False
                self._round(executor, settle, steps, cooling, cooling.at(progress), budget)
                done += steps * zones
                if not settle:
                    self.steps_timed += steps * zones
                    self.seconds_timed += CLOCK.now() - began
                finished = budget.progress(done) >= 1 or goal(self.best_cost)
                now = CLOCK.now()
                if self.best and self.best_cost < reported and (finished or now >= next_report):
                    report(to_assignment(self._instance, self.best))
                    # Checking a large solution takes time: keep that to a small share.
                    reported, next_report = self.best_cost, now + 30 * (CLOCK.now() - now)
                if finished:
                    self.steps += done
                    return
                self._pace(steps, now - began, budget, zones)
                # Until there is a solution, zones merge: the room may lie beyond their borders.
                zones = self._zone_count() if self.best else max(1, zones // 2)
                self._draw_zones(zones)

    def _typical_cost(self, layout: Layout) -> float:
        instance = self._instance
        rank = min(1, len(layout.sites) - 1)
        rows = self._rng.permutation(instance.n_clients)[: max(50, 2_000_000 // instance.p)]
        block = instance.costs(rows[:, None], layout.sites[None])
        costs = np.partition(block, rank, axis=1)[:, : rank + 1]
        costs = costs[np.isfinite(costs) & (costs > 0)]
        return float(costs.mean()) / 1.5 if costs.size else self._searches[0].metric.barred * 1e-6

    def _zone_count(self) -> int:
        instance, threads = self._instance, len(self._searches)
        if not can_split(instance, threads):
            return 1
        wanted = instance.n_clients / _ZONE_CLIENTS
        if self._searches[0].scanning:
            wanted = instance.p / _SCANNED_CLUSTERS
        return max(1, min(threads * math.ceil(wanted / threads), instance.p // 8))

    def _steps_per_zone(self, budget: Budget, done: int, zones: int) -> int:
        if budget.iterations is None:
            return max(1, int(min(self._batch, budget.enough / 30 / zones)))
        even = min(max(100, budget.iterations // (50 * zones)), 1000)
        return min(even, math.ceil((budget.iterations - done) / zones))

    def _pace(self, steps: int, seconds: float, budget: Budget, zones: int) -> None:
        """Size the next batch so that the clock is read often, but not at a cost."""
        wanted = max(_BATCH_SECONDS * (2 if zones > 1 else 1), 4e-6 * self._instance.n_clients)
        wanted = min(wanted, budget.seconds / 20, budget.remaining())
        self._batch = max(1, math.ceil(steps * min(3.0, wanted / max(seconds, 1e-6))))

    def _draw_zones(self, count: int) -> None:
        s, instance = self._searches[0], self._instance
        if count == 1 == len(self._zones):
            return
        labels = s.client["cluster"].astype(np.int64)
        if count == 1:
            s.client["zone"] = s.site["zone"] = 0
            self._zones = [(np.arange(instance.p), np.arange(instance.n_clients))]
            return
        zone = split_into_zones(instance, Layout(s.cluster["site"], labels), count, self._rng)
        s.client["zone"] = zone[labels]
        nearest = s.near_clients["index"][:, 0] if instance.problem == "mccp" else slice(None)
        s.site["zone"] = s.client["zone"][nearest]
        s.site["zone"][s.cluster["site"]] = zone
        self._zones = zone_members(zone, labels)

    def _tactics(self, cooling: Cooling) -> Tactics:
        unit, size = self._unit, self._instance.n_clients / self._instance.p
        return Tactics(
            centre_share=cooling.centre_share,
            far_share=cooling.far_share,
            chain_clusters=self._chain_clusters,
            feasible_share=_FEASIBLE_SHARE,
            softness=1.0 if self._strict else _SOFTNESS[self._instance.n_types > 1],
            pool_margin=_POOL_MARGIN * unit * math.sqrt(size),
            lowest_price=(_STRICT_PRICE if self._strict else _LOWEST_PRICE) * unit,
            highest_price=min(1e4 * unit * size, 1e3 * self._searches[0].metric.barred),
        )

    def _round(
        self,
        executor: ThreadPoolExecutor | None,
        settle: bool,
        steps: int,
        cooling: Cooling,
        heat: float,
        budget: Budget,
    ) -> None:
        """One batch of steps in every zone."""
        instance, zones, tactics = self._instance, self._zones, self._tactics(cooling)
        pooling = heat < cooling.pooling
        temperature = heat * self._unit * math.sqrt(instance.n_clients / instance.p)
        whole, merged = len(zones) == 1, len(zones) < self._zone_count() and self.best is None
        outcomes = np.tile([math.inf, self._price], (len(zones), 1))

        def work(thread: int) -> None:
            s, pool = self._searches[thread], self.pools[thread] if pooling else _NO_POOL
            for number in range(thread, len(zones), len(self._searches)):
                late = budget.expired()
                take_zone(s, number, *zones[number], self._price)
                s.tally["best"] = self.best_cost if whole else math.inf
                mend = (settle or self._strict or merged) and not late
                count = 0 if late or not len(zones[number][1]) else steps
                advance(s, pool, tactics, settle and not late, mend, count, temperature)
                # The next cuts differ, so no zone may hand on an overload that it could avoid.
                if not whole and s.tally["faults"][0] and s.tally["best"][0] < math.inf:
                    advance(s, _NO_POOL, tactics, False, True, 0, temperature)
                    if s.tally["faults"][0]:
                        self._fall_back(*zones[number])
                        advance(s, _NO_POOL, tactics, False, False, 0, 0.0)  # recounts the zone
                outcomes[number] = s.tally["best"][0], s.tally["price"][0]

        if whole or executor is None:
            work(0)
        else:
            list(executor.map(work, range(len(self._searches))))
        self._price = float(np.exp(np.log(outcomes[:, 1]).mean()))
        total = float(outcomes[:, 0].sum())
        if total < self.best_cost:
            self.best, self.best_cost = kept_layout(self._searches[0]), total
            self._unit = total / instance.n_clients or self._unit
