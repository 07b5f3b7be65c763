"""A memetic search (Moscato 1989) for nearly full instances.

There no step of annealing moves a centre far, so each cooling ends with faults in some areas. Short
coolings from new starts make a population, and its members trade areas. Members must differ, by
less and less until the time ends, as in Segura and others (2017).
"""

import math
import threading
from functools import partial
from typing import NamedTuple

import numpy as np

from mccp.bounds.reduced_costs import ReducedCosts
from mccp.heuristics.annealing.annealer import Annealer, Cooling
from mccp.heuristics.layouts.crossover import crossed, difference, in_new_clusters
from mccp.heuristics.layouts.layout import Layout, first_layout, from_assignment
from mccp.methods.run import Run
from mccp.problem.instance import Instance
from mccp.problem.solution import assess
from mccp.problem.transformations import with_forbidden, with_required
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Executor, Threads

_FOUNDING = Cooling(0.2, 0.012, far_share=0.2)
# A child is only mended along the border between its parts, so it stays cold.
_MENDING = Cooling(0.03, 0.012, centre_share=0.3, far_share=0.05)
_FOUNDING_STEPS, _MENDING_STEPS = 3, 3  # per client: many brief coolings beat a few long ones
_FOUNDING_SHARE = 0.15  # of the time, which so decides the size of the population
_FEWEST, _MOST = 4, 100
_KERNEL_SIZE, _SURE = 1.3, 0.995  # sites per centre; and how far the bound opens a required one
_LAST_SIZE = 0.3  # of the first
# The share of the clients in which members must differ; less where the time allows only a few.
_FIRST_DIFFERENCE = 0.2
_DESCENT_STEPS = 0.1  # per client: what a child's crossing and descent count for


class _Member(NamedTuple):
    cost: float
    layout: Layout
    differences: dict[int, float]  # from the members that are older, by their number
    number: int


class Population:
    def __init__(self, run: Run, chains: bool, narrowed: Instance | None = None) -> None:
        """A search of the run's instance, or of one that is `narrowed` to some of its sites."""
        self._run, self._lock, self._instance = run, threading.Lock(), narrowed or run.searched
        self._rngs = run.rng.spawn(run.threads)
        first = Annealer(self._instance, self._rngs[0], chains=chains)
        others = [
            Annealer(self._instance, rng, like=first, chains=chains) for rng in self._rngs[1:]
        ]
        self._annealers = [first, *others]
        self._members: list[_Member] = []  # the cheapest first
        self._born, self._founders = 0, _MOST

    def evolve(self, budget: Budget) -> bool:
        """False, and early, if brief coolings find too few solutions to cross."""
        run, founding = self._run, budget.share(_FOUNDING_SHARE)
        if run.best and (start := assess(self._instance, run.best.assignment)).feasible:
            self._add(start.objective, from_assignment(self._instance, start.assignment), 0.0)

        def is_over() -> bool:
            has_failed = founding.is_spent() and len(self._members) < _FEWEST
            return budget.is_spent() or run.settled or has_failed

        def is_founding() -> bool:
            return not (founding.is_spent() or self._born >= _MOST)

        def work(thread: int) -> None:
            while not is_over():
                progress = budget.progress(0)
                if born := self._breed(budget, is_founding(), thread):
                    self._add(*born, progress)

        if budget.iterations is None:
            Threads(run.threads).map(work, range(run.threads))
            return len(self._members) >= _FEWEST
        # The threads wait for each other, so that their pace decides nothing.
        with Executor(run.threads) as executor:
            while not is_over():
                progress = budget.progress(int(budget.spent()))
                breed = partial(self._breed, budget, is_founding())
                for born in filter(None, list(executor.map(breed, range(run.threads)))):
                    self._add(*born, progress)
        return len(self._members) >= _FEWEST

    def _breed(self, budget: Budget, is_founder: bool, thread: int) -> tuple[float, Layout] | None:
        """A new member and its cost: from a new start, or from two members."""
        run, annealer, rng = self._run, self._annealers[thread], self._rngs[thread]
        if is_founder:
            annealer.start_from(first_layout(self._instance, rng))
            part = budget.share(1.0, enough=_FOUNDING_STEPS * run.instance.n_clients)
            annealer.anneal(part, _FOUNDING, lambda _: None, lambda _: run.settled)
        else:
            self._founders, members = min(self._founders, self._born), self._members
            first, second = (members[k].layout for k in rng.permutation(len(members))[:2])
            budget.charge(_DESCENT_STEPS * run.instance.n_clients)
            if (child := crossed(self._instance, first, second, rng)) is None:
                return None
            unsettled = partial(in_new_clusters, (first, second))
            budget.charge(annealer.mend(child, _MENDING, _MENDING_STEPS, unsettled))
        return None if annealer.best is None else (annealer.best_cost, annealer.best)

    def _add(self, cost: float, layout: Layout, progress: float) -> None:
        """The cheapest survive, but one that is too like a cheaper survivor comes last."""
        with self._lock:
            is_best = cost < (self._members[0].cost if self._members else math.inf)
            differences = {each.number: difference(layout, each.layout) for each in self._members}
            new, self._born = _Member(cost, layout, differences, self._born), self._born + 1
            distinct, alike = list[_Member](), list[_Member]()
            least = _FIRST_DIFFERENCE * math.sqrt(self._founders / _MOST) * (1 - progress)
            for member in sorted([*self._members, new], key=lambda each: each.cost):
                is_distinct = all(_between(member, other) > least for other in distinct)
                (distinct if is_distinct else alike).append(member)
            size = max(_FEWEST, round(self._founders * (1 - (1 - _LAST_SIZE) * progress)))
            self._members = sorted([*distinct, *alike][:size], key=lambda each: each.cost)
        if is_best:
            self._run.offer_layout(layout)


def in_kernel(instance: Instance, costs: ReducedCosts) -> Instance:
    """Only the best ranked sites may open, and those of which the bound is sure must."""
    # A bound that was cut short may open fewer sites than a start needs.
    count = max(instance.p, math.ceil(_KERNEL_SIZE * costs.openness.sum()))
    required = instance.required | (costs.openness > _SURE)
    is_out = (np.argsort(costs.ranked_sites) >= count) & ~required
    is_out[instance.current[instance.pinned]] = False
    return with_forbidden(with_required(instance, required), is_out)


def _between(one: _Member, other: _Member) -> float:
    older, younger = (one, other) if one.number < other.number else (other, one)
    return younger.differences[older.number]
