"""`auto` and `exact` on a variant: the model search, and beside it a bound and a proof."""

import math
from dataclasses import replace

import numpy as np

from mccp.methods import parameters
from mccp.methods.papers.arc_models import solve_arcs
from mccp.methods.proofs import FULL_PROOF
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.proofs.claims import claim, proving_options
from mccp.methods.step_costs import in_full_nodes
from mccp.methods.variants.relaxation import Relaxation, relax
from mccp.methods.variants.run import VariantRun
from mccp.methods.variants.search import VariantSearch
from mccp.models.supervisor import warm_up
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import Arcs, all_arcs, propagate
from mccp.problem.arrays import Ints
from mccp.reductions.around import arcs_around
from mccp.runtime.budget import Budget, Stop
from mccp.runtime.threads import Threads

_TINY_ARCS = 2500  # a solver has these at once, before any search
_MOST_PROOF_ARCS = 50_000  # on more, even its first cuts take longer than `auto` has
_PROVABLE_GAP = 0.01  # with a wider one, a search that still gains is the better use of the time
# Each stage's share of the time that is left, in their order.
_FIRST_SHARE, _PLAIN_BOUND_SHARE, _RELAXATION_SHARE = 0.3, 0.1, 0.7
_GUIDED_SHARE, _SEARCH_SHARE, _PROOF_SHARE = 0.15, 0.4, 0.7
_GUIDED_ARCS_PER_CLIENT, _LEAST_OPENNESS = 6, 1e-6


def run_auto(run: VariantRun, settings: parameters.Auto) -> None:
    _Stages(run, _MOST_PROOF_ARCS if settings.prove else 0, must_prove=False).carry_out()


def run_exact(run: VariantRun, settings: parameters.Exact) -> None:
    _Stages(run, FULL_PROOF.arcs, must_prove=True).carry_out()


class _Stages:
    """One thread goes through the stages. The others search all the while."""

    def __init__(self, run: VariantRun, most_proof_arcs: int, must_prove: bool) -> None:
        run.solver = run.solver._replace(is_native=False)  # this is the search that native means
        run.details["strategy"] = "variant"
        self._run, self._most_proof_arcs, self._must_prove = run, most_proof_arcs, must_prove
        self._relaxation: Relaxation | None = None
        self._over = Stop(run.budget.stop)
        self._budget = replace(run.budget, stop=self._over)

    def carry_out(self) -> None:
        run = self._run
        if run.best is None and run.broken_start is None:
            self._prove(self._budget)
            return
        if len(run.model.extension.arcs) <= _TINY_ARCS:
            self._prove(self._budget.share(_FIRST_SHARE))
        if run.settled:
            return
        self._search = search = VariantSearch(run)
        warm_up(search.workers)
        Threads(search.workers).map(self._lane, enumerate(run.rng.spawn(search.workers)))

    def _lane(self, numbered: tuple[int, np.random.Generator]) -> None:
        (number, rng), budget = numbered, self._budget
        try:
            if number == 0:
                self._in_order(rng)
            self._search.work(rng, budget, budget.is_spent)
        except BaseException:
            self._over.set()
            raise
        if self._run.settled:
            self._over.set()  # the other threads' models are of no use now

    def _in_order(self, rng: np.random.Generator) -> None:
        run, search, budget = self._run, self._search, self._budget
        if search.workers == 1:
            self._search_until_stalled(rng, budget.rest().share(_FIRST_SHARE))
        if run.model.least_added > -math.inf and not (run.settled or run.plain.settled):
            lagrangian_bound(run.plain, budget.share(_PLAIN_BOUND_SHARE))
        if not run.settled:
            self._relaxation = relax(run, budget.share(_RELAXATION_SHARE))
        if self._relaxation is not None and not run.settled:
            search.openness = self._relaxation.openness
            self._follow_relaxation(self._relaxation, budget.rest().share(_GUIDED_SHARE))
        has_stalled = self._search_until_stalled(rng, budget.rest().share(_SEARCH_SHARE))
        if has_stalled or self._must_prove or run.is_within_gap(_PROVABLE_GAP):
            self._prove(budget.rest().share(1.0 if self._must_prove else _PROOF_SHARE))

    def _search_until_stalled(self, rng: np.random.Generator, budget: Budget) -> bool:
        search, growths = self._search, self._search.growths
        search.work(rng, self._budget, lambda: search.growths > growths or budget.is_spent())
        return not budget.is_spent()

    def _follow_relaxation(self, relaxation: Relaxation, budget: Budget) -> None:
        """Solve the model of the arcs that the relaxation or the plan uses, and the near misses."""
        run, arcs, start = self._run, relaxation.arcs, self._search.current
        is_likely = relaxation.openness > _LEAST_OPENNESS
        is_likely[start.assignment[start.assignment >= 0]] = True
        score = np.where(is_likely[arcs.site], relaxation.with_arc - relaxation.use, np.inf)
        most = _GUIDED_ARCS_PER_CLIENT * run.instance.n_clients
        rows = np.argsort(score, kind="stable")[: min(most, int(np.isfinite(score).sum()))]
        kept = arcs_around(run.instance, start.assignment, arcs.client[rows], arcs.site[rows])
        self._search.solve(start, kept, budget, self._search.options()._replace(proving=False))

    def _prove(self, budget: Budget) -> None:
        run = self._run
        if run.is_over(budget) or not self._most_proof_arcs:
            return
        if run.best is None and run.broken_start is None:
            run.model.include_all(budget)
        if not run.has_whole_model:
            return
        cutoff, start = run.cutoff(), None if run.best is None else run.best.assignment
        arcs = self._arcs_below(cutoff, start)
        if start is not None and len(arcs) > self._most_proof_arcs:
            return
        nodes = in_full_nodes(budget, run.instance).iterations
        options = proving_options(run, threads=1, nodes=nodes, proving=start is not None)
        outcome = solve_arcs(
            run, AssignmentJob(run.instance, arcs, start), options, budget, run.offer
        )
        budget.use_up()
        run.details |= outcome.details()
        claim(run, outcome, math.inf if self._relaxation is None else cutoff)

    def _arcs_below(self, cutoff: float, start: Ints | None) -> Arcs:
        instance, relaxation = self._run.instance, self._relaxation
        if relaxation is None:
            return propagate(instance, all_arcs(instance))
        arcs = relaxation.arcs
        return propagate(instance, arcs.keep((relaxation.with_arc <= cutoff) | arcs.used_by(start)))
