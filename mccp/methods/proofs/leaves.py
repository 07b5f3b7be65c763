"""Search the assignment of each choice of sites that the tree cannot rule out.

Where the cheapest number of centres opens, they are nearly full, and annealing seldom gets from one
good choice to another. The tree meets those choices in the order of their bounds.
"""

import math
import threading
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mccp.heuristics.assignment import exchanges
from mccp.heuristics.layouts.layout import to_assignment
from mccp.methods.assignment import arcs_among, assign
from mccp.methods.engines import EXCHANGES
from mccp.methods.run import Run
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.solution import Solution, assess, open_sites
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

_FIRST_SWEEPS, _GROWTH, _MOST_SWEEPS = 500, 2.5, 15_000
# A solver merges the best assignments of a leaf: it gets only the arcs that they use.
_MERGED, _SEARCHES_PER_MERGE, _MERGING_SECONDS, _MERGING_NODES = 8, 4, 3.0, 3000
# Under an iteration limit: the exchanges that count for a step, and the steps that a merge does.
_EXCHANGES_PER_STEP, _STEPS_PER_MERGE, _STEPS_PER_NODE = 1500, 2000, 20
_FATIGUE = 0.15  # each search moves a leaf back in the queue by this share of the run's gap


@dataclass
class _Leaf:
    sites: Ints
    prices: Floats
    bound: float
    searches: int = 0
    found: list[Solution] = field(default_factory=list)  # the best first


class Leaves:
    def __init__(self, run: Run) -> None:
        self._run, self._leaves, self._lock = run, list[_Leaf](), threading.Lock()

    def __len__(self) -> int:
        return len(self._leaves)

    @staticmethod
    def suit(instance: Instance) -> bool:
        few = instance.n_clients * instance.p <= exchanges.MOST_PAIRS
        return (
            (instance.count.by_cost or instance.sites_are_given)
            and few
            and EXCHANGES.keeps_rules_of(instance)
        )

    def add(self, sites: Ints, prices: Floats, bound: float, budget: Budget) -> None:
        """Add a choice of sites and search it once. `prices` are all sites' duals at its bound."""
        if self._leaves and self._run.instance.sites_are_given:
            return
        self._leaves.append(leaf := _Leaf(sites, prices[sites], bound, searches=1))
        self._search(leaf, 0, budget)

    def best_of_each(self) -> list[Solution]:
        return sorted(
            (leaf.found[0] for leaf in self._leaves if leaf.found), key=lambda s: s.objective
        )

    def refine(self, budget: Budget) -> None:
        """Search the most promising leaves again, for longer, until the budget ends."""
        workers = 1 if budget.iterations else self._run.threads  # one, so that the run repeats

        def work(_: int) -> None:
            while not budget.is_spent() and (turn := self._next_turn()):
                leaf, searches = turn
                sweeps = self._search(leaf, searches, budget)
                budget.charge(sweeps * self._run.instance.n_clients / _EXCHANGES_PER_STEP)
                if searches % _SEARCHES_PER_MERGE == 0:
                    self._merge(leaf, budget.rest().share(1.0, _MERGING_SECONDS))

        Threads(workers).map(work, range(workers))

    def _next_turn(self) -> tuple[_Leaf, int] | None:
        run = self._run
        with self._lock:
            hopeful = [leaf for leaf in self._leaves if leaf.bound <= run.cutoff()]
            if run.settled or not hopeful:
                return None
            gap = run.objective - min(leaf.bound for leaf in hopeful)

            def rank(leaf: _Leaf) -> float:
                cost = min(leaf.found[0].objective if leaf.found else math.inf, run.objective + gap)
                return (leaf.bound + cost) / 2 + _FATIGUE * gap * leaf.searches

            leaf = min(hopeful, key=rank)
            leaf.searches += 1
            return leaf, leaf.searches - 1

    def _search(self, leaf: _Leaf, earlier: int, budget: Budget) -> int:
        """Assign the clients anew, for longer than in the `earlier` searches. Return the sweeps."""
        instance = self._run.instance
        sweeps = int(min(_FIRST_SWEEPS * _GROWTH ** min(earlier, 20), _MOST_SWEEPS))
        with self._lock:
            rng = self._run.rng.spawn(1)[0]
        with budget.alarm(np.zeros(1, np.int64)) as halt:
            layout = exchanges.assign_by_exchanges(
                instance, leaf.sites, leaf.prices, sweeps, rng, halt
            )
        if layout is not None:
            self._take(leaf, to_assignment(instance, layout))
        return sweeps

    def _take(self, leaf: _Leaf, assignment: Ints) -> None:
        self._run.offer(assignment)
        solution = assess(self._run.instance, assignment)
        with self._lock:
            is_new = not any(np.array_equal(assignment, each.assignment) for each in leaf.found)
            found = [*leaf.found, solution] if is_new and solution.feasible else leaf.found
            leaf.found = sorted(found, key=lambda each: each.objective)[:_MERGED]

    def _merge(self, leaf: _Leaf, budget: Budget) -> None:
        run, instance, best = self._run, self._run.instance, self._run.best
        if best is not None and np.array_equal(open_sites(instance, best.assignment), leaf.sites):
            self._take(leaf, best.assignment)
        if len(found := leaf.found) < 2:
            return
        arcs = arcs_among(instance, np.column_stack([each.assignment for each in found]))
        nodes = budget.in_units_of(_STEPS_PER_NODE).iterations or _MERGING_NODES
        budget.charge(_STEPS_PER_MERGE)
        with self._lock:
            options = run.options(threads=1, nodes=nodes)
        start = found[0].assignment
        assign(run, leaf.sites, arcs, start, options, budget, partial(self._take, leaf))
