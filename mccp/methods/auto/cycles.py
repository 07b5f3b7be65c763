"""`auto`, the default method, and `exact`, which spends its time on the proof instead."""

import math
from dataclasses import replace

from mccp.bounds.lagrangian import Lagrangian
from mccp.heuristics.annealing.annealer import Cooling
from mccp.methods import parameters
from mccp.methods.auto.neighbourhoods import improve_neighbourhoods
from mccp.methods.auto.portfolio import Portfolio
from mccp.methods.auto.recombination import Recombiner
from mccp.methods.auto.shaping import Shape, shape_by_cells
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.proofs.by_model import (
    LONG_PROOF,
    QUICK_PROOF,
    prove_by_enumeration,
    prove_by_model,
)
from mccp.methods.run import Run
from mccp.models.supervisor import warm_up
from mccp.runtime.budget import Budget

_FULL = Cooling(0.27, 0.012, pooling=0.3)
_REHEAT = Cooling(0.1, 0.01, pooling=0.12)
_GENTLE = Cooling(0.04, 0.008, pooling=0.12)
_SHAPED_HEAT = 0.015  # after priced cells, with one step per client
_BOUND_SHARE, _SOLVER_SHARE = 0.08, 0.25
_STEPS_PER_CLIENT = 30, 1000  # in the first cycle, and at most
_MOST_POOLED_SIZE = 30
_MOST_MODELLED_CLIENTS = 20_000


def run_auto(run: Run, settings: parameters.Auto) -> None:
    shape = shape_by_cells(run, settings, run.budget)
    if not (shape and shape.final):
        _Cycles(run, settings, shape).search(run.budget, proving=settings.prove)


def run_exact(run: Run, _: parameters.Parameters) -> None:
    settings = parameters.Auto.parse("auto", {})
    shape = shape_by_cells(run, settings, run.budget.share(0.3))
    if shape and shape.final:
        return
    cycles = _Cycles(run, settings, shape)
    cycles.search(run.budget.share(0.3), proving=False, until_stalled=True)
    if not run.settled and not cycles.prove(run.budget, *LONG_PROOF):
        run.warn("Too much was left for a solver, so the time went into the search.")
        cycles.search(run.budget.share(0.7) if run.budget.iterations else run.budget, False)


class _Cycles:
    """Coolings of growing length, each followed by the solver's part."""

    def __init__(self, run: Run, settings: parameters.Auto, shape: Shape | None) -> None:
        self._run, self._settings, instance = run, settings, run.instance
        self._shape = shape
        self._modelled = instance.n_clients <= _MOST_MODELLED_CLIENTS
        self._pooled = settings.recombine and self._modelled and instance.p >= 8
        self._pooled &= instance.n_clients <= _MOST_POOLED_SIZE * instance.p
        # With one capacity for all, the search leaves nothing that these small models find.
        self._remodelled = settings.neighbourhoods and self._modelled and instance.problem == "mccp"
        self._portfolio, self._recombiner = Portfolio(run, settings.chains), Recombiner(run)
        self._lagrangian: Lagrangian | None = None
        self._steps, self._bounded = _STEPS_PER_CLIENT[0] * instance.n_clients, False
        self._longest = 0.0
        if self._pooled:
            self._portfolio.keep_pools(max(20_000, 40 * instance.n_clients))

    def search(self, budget: Budget, proving: bool, until_stalled: bool = False) -> None:
        run, began = self._run, self._portfolio.steps
        stalls, cycle, tried_at = 0, 0, math.nan
        if not began:
            self._begin(budget)
        while not run.settled and (left := self._left(budget, began)):
            before, cycle = run.objective, cycle + 1
            # A short cycle gives the bound a better aim, but a long one would leave it no time.
            at_once = not until_stalled and cycle == 1 and self._needs_all_the_time(left)
            if cycle > 1 or at_once:
                self._bound()
            if run.settled:
                return
            last = self._cool(left, afresh=stalls % 2 == 1, at_once=at_once)
            if last:
                self._bound()
            if run.best is not None and not run.settled and (cycle > 2 or last):
                self._resolve(left, last)
            stalls = stalls + 1 if run.objective >= before * (1 - 1e-9) else 0
            if stalls and until_stalled and cycle > 1:
                return
            if stalls and proving and not run.settled and run.objective != tried_at:
                self.prove(left.share(0.3), *QUICK_PROOF)
                tried_at = run.objective

    def prove(self, budget: Budget, most_arcs: int, most_clusters: int) -> bool:
        """False if too much is left to try."""
        run = self._run
        if run.instance.problem == "cccp":
            tried = prove_by_enumeration(run, budget, most_clusters)
            if not run.settled and most_clusters == LONG_PROOF[1]:
                lagrangian_bound(run, budget.share(0.5))
            return tried
        self._lagrangian = lagrangian_bound(run, budget.share(0.2), self._lagrangian)
        return run.settled or prove_by_model(run, self._lagrangian, budget, most_arcs)

    def _begin(self, budget: Budget) -> None:
        """A first short cooling: it gives an early answer, and shows the pace."""
        run, steps = self._run, 500 + 2 * self._run.instance.n_clients
        if self._modelled and budget.iterations is None and budget.remaining() > 2:
            warm_up(run.threads if self._pooled else 1)
        cooling = self._tempered(_FULL, 2 * run.instance.n_clients)
        start = self._shape.layout if self._shape and run.best is None else None
        afresh = run.best is None and start is None
        self._portfolio.anneal(budget.limited_to(1), cooling, afresh=afresh, start=start)
        if not run.settled:
            self._portfolio.anneal(budget.share(0.04, enough=steps), cooling, resume=True)

    def _tempered(self, cooling: Cooling, steps: float) -> Cooling:
        """Keep what the cells found, unless there are steps enough to find it again."""
        if self._shape is None:
            return cooling
        heat = _SHAPED_HEAT * (steps / self._run.instance.n_clients) ** 0.4
        scale = min(1.0, heat / cooling.start)
        start, end = cooling.start * scale, cooling.end * math.sqrt(scale)
        return replace(cooling, start=start, end=end, far_share=0.1)

    def _left(self, budget: Budget, began: int) -> Budget | None:
        if budget.iterations is None:
            return None if budget.expired() else budget
        left = budget.iterations - (self._portfolio.steps - began)
        return budget.limited_to(left) if left > 0 and not budget.expired() else None

    def _needs_all_the_time(self, left: Budget) -> bool:
        """Where two full coolings do not fit, one long cooling beats a series of short ones."""
        n = self._run.instance.n_clients
        full = self._portfolio.seconds_for(_STEPS_PER_CLIENT[1] * n)
        return left.iterations is None and n > 500 and 3 * full > left.remaining()

    def _cool(self, left: Budget, afresh: bool, at_once: bool) -> bool:
        """Anneal, and say whether this is the last full cycle that the budget has room for."""
        run, portfolio, steps = self._run, self._portfolio, self._steps
        if left.iterations is not None:
            last = 3 * steps > left.iterations
            budget = left if last else left.limited_to(steps)
            length = float(budget.iterations or 0)
        else:
            seconds = portfolio.seconds_for(steps)
            last = at_once or not self._modelled or 4 * seconds > left.remaining()
            solving = (self._pooled or self._remodelled) and left.remaining() > 1.5
            budget = (
                left.share(1 - _SOLVER_SHARE if solving else 1.0)
                if last
                else left.share(0.5, enough=steps)
            )
            length = budget.seconds if last else seconds
        cooling = _FULL if afresh or not self._longest else _REHEAT
        if length < self._longest / 2:  # what a cycle is too short to rebuild, it must not melt
            cooling, afresh = _GENTLE, False
        if left.iterations is None:
            steps = round(length / max(portfolio.seconds_for(1), 1e-9))
        cooling = cooling if afresh else self._tempered(cooling, budget.iterations or steps or 1)
        portfolio.anneal(budget, cooling, afresh=afresh and run.best is not None)
        self._longest = max(self._longest, length)
        self._steps = min(2 * self._steps, _STEPS_PER_CLIENT[1] * run.instance.n_clients)
        return last

    def _bound(self) -> None:
        run = self._run
        if self._settings.prove and not self._bounded and not run.settled:
            # A short run gives it more, or loading the compiled code would take it all.
            fraction = max(_BOUND_SHARE, min(0.35, 0.6 / max(run.budget.remaining(), 1e-9)))
            fraction = _BOUND_SHARE if run.budget.iterations else fraction
            fraction *= 1 if self._modelled else 2
            share = run.budget.share(fraction, 0.5 + 0.02 * run.instance.n_clients)
            self._lagrangian, self._bounded = lagrangian_bound(run, share), run.best is not None

    def _resolve(self, left: Budget, last: bool) -> None:
        steps = self._run.budget.iterations
        if left.remaining() < 0.3 or (
            steps and steps < _STEPS_PER_CLIENT[0] * self._run.instance.n_clients
        ):
            return
        most = math.inf if last else max(0.5, self._portfolio.seconds_for(self._steps) / 4)
        if self._pooled:
            self._recombiner.improve(self._portfolio.pools, left.share(1.0, most))
        if self._remodelled and self._lagrangian and last and self._run.instance.p > 3:
            improve_neighbourhoods(self._run, self._lagrangian, left.share(1.0, most))
