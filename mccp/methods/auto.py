"""`auto`, the default method, and `exact`, which spends its time on the proof instead."""

import math, os

from mccp.bounds.lagrangian import Lagrangian
from mccp.heuristics.cells import search as cells
from mccp.heuristics.layout import first_layout, from_assignment
from mccp.heuristics.search.annealer import Cooling
from mccp.methods import parameters
from mccp.methods.bounding import lagrangian_bound
from mccp.methods.neighbourhoods import improve_neighbourhoods
from mccp.methods.portfolio import Portfolio
from mccp.methods.proof import prove_by_enumeration, prove_by_model
from mccp.methods.recombination import Recombiner
from mccp.methods.run import Run
from mccp.models.supervisor import warm_up
from mccp.runtime.budget import Budget

def E(k, d): return float(os.environ.get(k, d))
_FULL = Cooling(E("T0", 0.2), E("T1", 0.01), pooling=E("PT", 1))
_REHEAT = Cooling(E("T2", 0.1), E("T1", 0.01), pooling=E("PT", 1))
_POLISH = Cooling(0.003, 0.0001)
_BOUND_SHARE = 0.08
_FIRST_STEPS_PER_CLIENT = 30
_MOST_POLISHED_SIZE = 1500
_MOST_POOLED_SIZE = E("MPS", 30)
_MOST_MODELLED_CLIENTS = 20_000
_QUICK_PROOF = 8_000, 400_000
_LONG_PROOF = 1_500_000, 4_000_000


def run_auto(run: Run, settings: parameters.Auto) -> None:
    if settings.cells and _has_large_clusters(run):
        _search_cells(run, settings, run.budget)
    else:
        _Cycles(run, settings).search(run.budget, settings.prove)


def run_exact(run: Run, _: parameters.Parameters) -> None:
    if _has_large_clusters(run):
        _search_cells(run, parameters.Auto(), run.budget)
        return
    cycles = _Cycles(run, parameters.Auto())
    cycles.search(run.budget.share(0.3), proving=False, until_stalled=True)
    if not run.settled and not cycles.prove(run.budget, *_LONG_PROOF):
        run.warn("Too much was left for a solver, so the time went into the search.")
        cycles.search(run.budget.share(0.7), proving=False)


def _has_large_clusters(run: Run) -> bool:
    instance = run.instance
    size = instance.n_clients / instance.p
    if not cells.suits(instance) or instance.n_clients < 500:
        return False
    return size > 60 and (instance.problem == "cccp" or size * instance.n_clients > E("LS", 4e6))


def _search_cells(run: Run, settings: parameters.Auto, budget: Budget) -> None:
    instance = run.instance
    layout = first_layout(instance, run.rng)
    if not run.offer_layout(layout) and run.best is not None:
        layout = from_assignment(instance, run.best.assignment)
    polish = instance.n_clients / instance.p <= _MOST_POLISHED_SIZE
    # Clients that are large beside the capacity make packing the hard part, which cells ignore.
    share = 0.85 if polish else 0.95
    search = cells.CellSearch(instance, run.rng, run.threads)
    layout = search.run(layout.labels, budget.share(share), run.offer_layout)
    run.offer_layout(layout)
    if settings.prove:
        lagrangian_bound(run, budget.share(0.4))
    if (polish or run.best is None) and not (budget.expired() or run.settled):
        rest = budget.share(1.0 if budget.iterations is None else 0.02)
        Portfolio(run, settings.chains).anneal(rest, _POLISH, start=None if run.best else layout, strict=run.best is not None)


class _Cycles:
    """Coolings of growing length, each followed by the solver's part."""

    def __init__(self, run: Run, settings: parameters.Auto) -> None:
        self._run, self._settings, instance = run, settings, run.instance
        self._modelled = instance.n_clients <= _MOST_MODELLED_CLIENTS
        self._pooled = settings.recombine and self._modelled and instance.p >= 8
        self._pooled &= instance.n_clients <= _MOST_POOLED_SIZE * instance.p
        self._portfolio, self._recombiner = Portfolio(run, settings.chains), Recombiner(run)
        self._lagrangian: Lagrangian | None = None
        self._steps, self._bounded = _FIRST_STEPS_PER_CLIENT * instance.n_clients, False
        if self._pooled:
            self._portfolio.keep_pools(max(20_000, 60 * instance.n_clients))

    def search(self, budget: Budget, proving: bool, until_stalled: bool = False) -> None:
        run, stalls, cycle, tried_at = self._run, 0, 0, math.inf
        began = self._portfolio.steps
        if not began:
            self._begin(budget)
        while not run.settled and (left := self._left(budget, began)):
            before, cycle = run.objective, cycle + 1
            last = self._cool(left, afresh=stalls % 2 == 1)
            if os.environ.get("V"): print("cooled", round(run.budget.elapsed(),1), run.objective, run.bound)
            if not self._bounded and self._settings.prove and not run.settled:
                self._bound(run.budget)
            if run.best is not None and not run.settled and not (until_stalled and cycle == 1):
                self._resolve(left, last)
            stalls = stalls + 1 if run.objective >= before * (1 - 1e-9) else 0
            if stalls and until_stalled:
                return
            if proving and stalls and not run.settled and (tried_at == math.inf or run.objective < tried_at):
                tried_at = min(run.objective, 1e300)
                self.prove(left.share(0.3), *_QUICK_PROOF)

    def prove(self, budget: Budget, most_arcs: int, most_clusters: int) -> bool:
        run = self._run
        if run.instance.problem == "cccp":
            return prove_by_enumeration(run, budget, most_clusters)
        self._lagrangian = lagrangian_bound(run, budget.share(0.2), self._lagrangian)
        return run.settled or prove_by_model(run, self._lagrangian, budget, most_arcs)

    def _begin(self, budget: Budget) -> None:
        """A first short cooling: it gives an early answer, and shows the pace."""
        run, steps = self._run, 500 + 2 * self._run.instance.n_clients
        if self._modelled and budget.iterations is None and budget.remaining() > 2:
            warm_up(run.threads if self._pooled else 1)
        first = budget.share(0.03)
        if first.iterations is None and steps < 3000:
            first = first.limited_to(steps)
        first = first if first.iterations else first.share(1.0, steps / 30_000)
        self._portfolio.anneal(first, _FULL, afresh=run.best is None)
        if self._settings.prove and not self._modelled and not run.settled:
            self._bound(budget)

    def _left(self, budget: Budget, began: int) -> Budget | None:
        if budget.iterations is None:
            return None if budget.expired() else budget
        left = budget.iterations - (self._portfolio.steps - began)
        return budget.limited_to(left) if left > 0 and not budget.expired() else None

    def _cool(self, left: Budget, afresh: bool) -> bool:
        """Anneal, and say whether this is the last cycle that the budget has room for."""
        run, portfolio, steps = self._run, self._portfolio, self._steps
        solving = self._modelled and (self._pooled or self._lagrangian is not None or not self._bounded)
        if left.iterations is not None:
            last = 3 * steps > left.iterations
            budget = left if last else left.limited_to(steps)
        else:
            seconds = max(0.02, portfolio.seconds_for(steps))
            last = not self._modelled or E("LA", 3) * seconds > left.remaining()
            budget = left.share(1.0, seconds)
            if last:
                budget = left.share(E("LS2", 0.7) if solving and left.remaining() > 1.5 else 1.0)
        # What a cycle is too short to rebuild, it must not melt.
        spent = portfolio.steps > 0 and last and self._steps > _FIRST_STEPS_PER_CLIENT * run.instance.n_clients
        short = last and budget.iterations is None and budget.seconds < portfolio.seconds_for(steps) / 3
        cooling = Cooling(0.03, 0.005, 0.08) if short and spent else (_FULL if afresh or not spent else _REHEAT)
        portfolio.anneal(budget, cooling, afresh=afresh and not last and run.best is not None)
        self._steps = min(int(E("GR", 2) * steps), int(E("MX", 1000)) * run.instance.n_clients)
        return last

    def _bound(self, budget: Budget) -> None:
        run = self._run
        share = budget.share(_BOUND_SHARE, math.inf if run.instance.n_clients > 50 else 1.0)
        self._lagrangian = lagrangian_bound(run, share)
        self._bounded = run.best is not None

    def _resolve(self, left: Budget, last: bool) -> None:
        run = self._run
        if left.iterations is None and left.remaining() < 0.3:
            return
        most = math.inf if last else max(0.5, self._portfolio.seconds_for(self._steps) / 3)
        if self._pooled:
            self._recombiner.improve(self._portfolio.pools, left.share(1.0, most))
        if self._settings.neighbourhoods and self._lagrangian and self._modelled and last:
            improve_neighbourhoods(run, self._lagrangian, left.share(1.0, most))
