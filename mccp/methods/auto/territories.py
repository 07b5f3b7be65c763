"""The stages of `auto` and `exact` that make zones contiguous."""

from collections import deque
from collections.abc import Callable

import numpy as np

from mccp.heuristics.layouts.layout import first_layout, from_assignment
from mccp.heuristics.territories.search import TerritorySearch
from mccp.methods.auto.recombination import Recombiner
from mccp.methods.repair import Repair
from mccp.methods.run import Run
from mccp.methods.step_costs import in_mending_trials, in_territory_trials
from mccp.methods.watchers import Watchers
from mccp.models.partitioning import Clusters
from mccp.problem.solution import Solution
from mccp.problem.transformations import without_contiguity
from mccp.runtime.budget import Budget

# Other sites may suit contiguity better, so the last solutions on the way are starts too.
_MOST_STARTS = 25
_REPAIR_SHARE = 0.7  # of all that is left, as no plan is contiguous while there is none at all
_PROVEN_CLIENTS = 200  # for these, the time goes to a solver instead
_CONNECTING_SHARE = 0.15  # of the first stage is kept to connect what it finds
# Runs `auto`, with or without a proof, and returns good solutions beside its best.
RelaxedSolver = Callable[[Run, bool], list[Solution]]


class Territories:
    def __init__(self, run: Run, pooling: bool, solve: RelaxedSolver) -> None:
        self._solve = solve
        self._run, self._recombiner = run, Recombiner(run)
        self._search = TerritorySearch(run.searched, run.rng, run.threads)
        self._search.met = [] if pooling else None

    def start(self, budget: Budget, prove: bool, keep_tree: bool) -> None:
        """Solve without contiguity. That gives a start, a bound, and often the answer itself."""
        run, found = self._run, deque[Solution](maxlen=_MOST_STARTS)

        share = budget.share(1 - _CONNECTING_SHARE)
        inner = run.beside(
            without_contiguity(run.instance), share, Watchers(on_solution=found.append)
        )
        if run.best is not None:
            inner.offer(run.best.assignment)
        elif run.nearest is not None:
            inner.offer(run.nearest.assignment)
        others = self._solve(inner, prove)
        run.impossible = inner.impossible
        if inner.best is None and inner.nearest is not None and not inner.impossible:
            is_small = run.instance.n_clients <= _PROVEN_CLIENTS
            Repair(
                inner, None, budget.share(1.0) if is_small else run.budget.share(_REPAIR_SHARE)
            ).run()
        if inner.best is None and inner.nearest is not None:
            found.append(inner.nearest)
        if inner.bound is not None and not keep_tree:
            run.raise_bound(inner.bound, "without_contiguity")
            if (proof := inner.certificate) is not None:
                run.keep_certificate(proof.multipliers, proof.bound, **proof.parts)
        if inner.best is not None:
            run.details["objective_without_contiguity"] = inner.objective
        if run.settled:
            return
        starts = [*reversed(found), *others[:_MOST_STARTS]]
        layouts = [from_assignment(run.instance, start.assignment) for start in starts]
        tried = set[bytes]()
        for layout in layouts or [first_layout(run.instance, run.rng)]:
            if tried and (budget.expired() or not self._search.keeps_several):
                break
            if (sites := layout.sites.tobytes()) not in tried:
                self._search.add(layout, budget, run.offer)
                tried.add(sites)

    def search(self, budget: Budget, until_solved: bool = False) -> None:
        run, search = self._run, self._search
        if run.best is not None and (
            search.best is None or run.objective < search.best.total * (1 - 1e-9)
        ):
            search.add(from_assignment(run.instance, run.best.assignment), budget, run.offer)
        trials = in_mending_trials(budget) if run.best is None else in_territory_trials(budget)
        search.run(trials, run.offer, lambda: run.settled or (until_solved and bool(run.best)))
        run.details["territory_trials"] = search.trials

    def recombine(self, budget: Budget) -> None:
        """Set partitioning over the zones that the trials have ended with."""
        run, met = self._run, self._search.met
        if run.best is None or not met:
            return
        n, seen, found = run.instance.n_clients, set[tuple[int, float]](), []
        for plan in met:
            sites = plan.sites[plan.excess[plan.sites] == 0]
            for site, cost in zip(sites.tolist(), plan.cost[sites].tolist(), strict=True):
                if (site, cost) not in seen and cost < run.objective:
                    seen.add((site, cost))
                    found.append((np.flatnonzero(plan.label == site), cost, site))
        met.clear()
        if found:
            members, costs, zones = zip(*found, strict=True)
            start = np.cumsum([0, *map(len, members)])
            clusters = Clusters.from_lists(
                start, np.concatenate(members), np.array(costs), np.array(zones), n
            )
            self._recombiner.improve_with([clusters], budget)
