"""The search over large clusters: attempts on the whole instance, or zone by zone."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mccp.heuristics.cells.relaxation import Cloud, relax
from mccp.heuristics.cells.zone import Plan, attempt, new_cells
from mccp.heuristics.layout import Layout, split_into_zones, zone_members
from mccp.problem.arrays import Array, Ints, sum_by
from mccp.problem.distances import PointDistances
from mccp.problem.instance import TOLERANCE, Instance
from mccp.runtime.budget import Budget

_WHOLE_CLUSTERS = 40
_ZONE_CLUSTERS = 20
_STIFFNESS = 3.0
_TRIALS = 8
# An attempt counts as this many iterations per client: about what as many steps would take.
_ITERATIONS_PER_CLIENT = 0.1


def suits(instance: Instance) -> bool:
    """Cells need coordinates, centres that may go anywhere, and no rule but capacity."""
    return (
        isinstance(instance.distances, PointDistances)
        and instance.problem != "mccp"
        and instance.p > 1
        and instance.max_distance is None
        and not (instance.min_load.any() or instance.required.any() or instance.forbidden.any())
        and bool((instance.most_load == instance.most_load[0]).all())
    )


class CellSearch:
    def __init__(self, instance: Instance, rng: np.random.Generator, threads: int) -> None:
        self._instance, self._rng, self._threads = instance, rng, threads
        points = instance.distances.arrays()[0]
        capacity = np.maximum(instance.most_load[0] / (1 + TOLERANCE), 1e-300)
        self._cloud = Cloud(
            points - points.mean(axis=0),
            instance.weight.copy(),
            np.ones(len(points)),
            instance.demand / capacity,
            instance.metric == "squared",
            instance.problem == "cccp",
            0.0,
            np.zeros(1, np.int64),
        )

    def run(self, labels: Ints, budget: Budget, report: Callable[[Layout], object]) -> Layout:
        """Improve clusters that are feasible or nearly so, reporting the better ones."""
        p = self._instance.p
        centre = sum_by(labels, self._cloud.points, p) / np.bincount(labels)[:, None]
        plan = Plan(labels.copy(), centre, np.zeros((p, self._instance.n_types)), math.inf)
        with budget.alarm(self._cloud.halt), ThreadPoolExecutor(self._threads) as executor:
            search = self._on_whole if p <= _WHOLE_CLUSTERS else self._by_zones
            return self._layout(search(plan, budget, executor, report))

    def _zone(self, plan: Plan, clusters: Ints, clients: Array) -> tuple[Cloud, Plan]:
        """A part of the instance, with the true cost of the plan there."""
        whole = self._cloud
        cloud = whole._replace(
            points=whole.points[clients],
            weight=whole.weight[clients],
            clients=whole.clients[clients],
            demand=whole.demand[clients],
        )
        labels = np.searchsorted(clusters, plan.labels[clients])
        cells = new_cells(cloud, labels, plan.centre[clusters], plan.multiplier[clusters])
        cost = relax(cloud, cells, 0)
        cloud = cloud._replace(stiffness=_STIFFNESS * cost / len(clusters))
        cost = cost if cells.load.max() <= 1 + TOLERANCE / 2 else math.inf
        return cloud, Plan(labels, cells.centre, cells.multiplier, cost)

    def _on_whole(
        self, plan: Plan, budget: Budget, executor: ThreadPoolExecutor, report: Callable
    ) -> Plan:
        """Each thread anneals a plan of its own; towards the end they all take up the best."""
        n, p = self._instance.n_clients, self._instance.p
        order = self._rng.permutation(n)
        back = np.argsort(order)
        cloud, best = self._zone(plan, np.arange(p), order)
        plans, rngs = [best] * self._threads, self._rng.spawn(self._threads)
        done, merged, repeats = 0, False, 1

        def walk(thread: int, progress: float) -> Plan:
            lowest, rng = plans[thread], rngs[thread]
            for _ in range(repeats):
                current = plans[thread]
                heat = 0.03 * 0.02**progress / p  # as a share of the cost
                ceiling = current.cost * (1 + heat * rng.exponential())
                trials = _TRIALS * (done > 0 and rng.random() < 0.9)
                plans[thread] = attempt(cloud, current, trials, ceiling, rng) or current
                lowest = min(lowest, plans[thread], key=lambda plan: plan.cost)
                if budget.expired():
                    break
            return lowest

        while (progress := budget.progress(done)) < 1:
            found = executor.map(walk, range(self._threads), [progress] * self._threads)
            lowest = min(found, key=lambda plan: plan.cost)
            done += math.ceil(self._threads * repeats * n * _ITERATIONS_PER_CLIENT)
            repeats = min(repeats + 1, 10, 1 + 200_000 // n)
            if lowest.cost < best.cost:
                best = lowest
                report(self._layout(best._replace(labels=best.labels[back])))
            if progress > 0.8 and not merged:
                plans[:], merged = [best] * self._threads, True
        return best._replace(labels=best.labels[back])

    def _by_zones(
        self, plan: Plan, budget: Budget, executor: ThreadPoolExecutor, report: Callable
    ) -> Plan:
        n, p, threads = self._instance.n_clients, self._instance.p, self._threads
        count = min(threads * math.ceil(p / _ZONE_CLUSTERS / threads), p // 6)
        rounds = 0

        def improve(zone: tuple[Ints, Ints], rng: np.random.Generator) -> None:
            if budget.expired():
                return
            clusters, clients = zone[0], rng.permutation(zone[1])
            cloud, part = self._zone(plan, clusters, clients)
            trials = _TRIALS * (rounds >= 4 and rounds % 3 > 0)
            if better := attempt(cloud, part, trials, part.cost, rng):
                plan.labels[clients] = clusters[better.labels]
                plan.centre[clusters], plan.multiplier[clusters] = better.centre, better.multiplier

        while budget.progress(math.ceil(rounds * n * _ITERATIONS_PER_CLIENT)) < 1:
            zones = zone_members(
                split_into_zones(self._cloud.points, plan.labels, count, self._rng), plan.labels
            )
            list(executor.map(improve, zones, self._rng.spawn(count)))
            rounds += 1
            if rounds < 4 or rounds % 4 == 0:
                report(self._layout(plan))
        return plan

    def _layout(self, plan: Plan) -> Layout:
        """Each cluster's site is its member nearest to the centre."""
        offset = self._cloud.points - plan.centre[plan.labels]
        apart = np.einsum("ij,ij->i", offset, offset)
        nearest = np.full(len(plan.centre), np.inf)
        np.minimum.at(nearest, plan.labels, apart)
        rows = np.flatnonzero(apart == nearest[plan.labels])
        sites = np.empty(len(plan.centre), np.int64)
        sites[plan.labels[rows]] = rows
        return Layout(sites, plan.labels.copy())
