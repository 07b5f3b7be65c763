"""What each stage of `auto` and `exact` does. `plan` says which of them run, and for how long."""

import math
from functools import cached_property

from mccp.bounds.lagrangian import Lagrangian
from mccp.heuristics.annealing.annealer import Cooling
from mccp.heuristics.cells.search import CellSearch
from mccp.heuristics.layout import Layout, first_layout, from_assignment
from mccp.methods.auto.coolings import Coolings
from mccp.methods.auto.portfolio import Portfolio
from mccp.methods.proofs import FULL_PROOF, QUICK_PROOF, ProofLimits
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.proofs.by_enumeration import prove_by_enumeration
from mccp.methods.proofs.by_model import prove_by_model
from mccp.methods.run import Run
from mccp.runtime.budget import Budget

_START_TRIALS = 40  # per cluster; annealing does the rest better
# So cold that it only tidies the borders that cells have drawn.
_POLISH = Cooling(0.003, 0.0001, centre_share=0.1, far_share=0.0)
_QUICK_NODES = 50  # under an iteration limit, where no clock would end a hopeless proof
_ASCENT_SHARE = 0.2  # of a proof: a tighter bound removes more arcs


class Stages:
    """A method per stage, and what the stages hand on to each other."""

    def __init__(self, run: Run, chains: bool, pooling: bool) -> None:
        self._run, self._chains, self._pooling = run, chains, pooling
        self._cells_layout: Layout | None = None  # it may be overloaded
        self._lagrangian: Lagrangian | None = None
        self._unproven: float | None = None  # the objective at the last attempt at a proof
        self.finished = False

    @cached_property
    def _coolings(self) -> Coolings:
        return Coolings(self._run, self._chains, self._pooling, self._cells_layout)

    def start_by_cells(self, budget: Budget) -> None:
        """Place the centres roughly, for annealing to start from."""
        self.cells(budget.share(1.0, enough=_START_TRIALS * self._run.instance.p))

    def cells(self, budget: Budget) -> None:
        """Anneal the centres, with a price on each capacity."""
        run = self._run
        layout = first_layout(run.instance, run.rng)
        if not run.offer_layout(layout) and run.best is not None:
            layout = from_assignment(run.instance, run.best.assignment)
        search = CellSearch(run.searched, run.rng, run.threads)
        self._cells_layout = search.run(layout, budget, run.budget, run.offer_layout)
        run.details["cell_trials"] = search.trials

    def polish(self, budget: Budget) -> None:
        """Move single clients after cells, by a cold annealing."""
        solved = self._run.best is not None
        start = None if solved else self._cells_layout
        Portfolio(self._run, self._chains).anneal(budget, _POLISH, start=start, strict=solved)

    def repair(self, budget: Budget) -> None:
        """Polish only if cells have left an overload."""
        if self._run.best is None:
            self.polish(budget)

    def first_solution(self, budget: Budget) -> None:
        """A very short cooling. It gives an early answer, and measures the pace."""
        self._coolings.begin(budget)

    def short_coolings(self, budget: Budget) -> None:
        """Left out where one long cooling needs all the time."""
        if not self._coolings.only_one_fits:
            self.coolings_until_stalled(budget)

    def coolings_until_stalled(self, budget: Budget) -> None:
        self._coolings.run(budget, until_stalled=True)

    def annealing(self, budget: Budget) -> None:
        """Coolings of growing length, or a single one where few would fit."""
        self._coolings.run(budget, at_once=self._coolings.only_one_fits)

    def recombination(self, budget: Budget) -> None:
        """Set partitioning over the clusters that annealing has met."""
        self._coolings.recombine(budget)

    def bound(self, budget: Budget) -> None:
        self._lagrangian = lagrangian_bound(self._run, budget, self._lagrangian, overtime=True)

    def quick_proof(self, budget: Budget) -> None:
        """Once for each solution, and only if the last cooling has gained nothing."""
        if self._coolings.stalls and self._unproven != self._run.objective:
            counted = budget.iterations is not None
            self._prove(budget.limited_to(_QUICK_NODES) if counted else budget, QUICK_PROOF)
            self._unproven = self._run.objective

    def full_proof(self, budget: Budget) -> None:
        """A solver gets all that the bound leaves. If it can take that, no search follows."""
        run = self._run
        if not self._prove(budget, FULL_PROOF):
            run.warn("Too much was left for a solver, so the time went into the search.")
        elif run.instance.problem != "cccp" or run.objective == math.inf:
            self.finished = True

    def _prove(self, budget: Budget, limits: ProofLimits) -> bool:
        """False if too much is left to try."""
        run = self._run
        if run.instance.problem == "cccp":
            return prove_by_enumeration(run, budget, limits.clusters)
        self._lagrangian = lagrangian_bound(run, budget.share(_ASCENT_SHARE), self._lagrangian)
        return run.settled or prove_by_model(run, self._lagrangian, budget, limits.arcs)
