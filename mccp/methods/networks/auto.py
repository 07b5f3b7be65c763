"""`auto` and `exact` on a network: a bound, a first plan from its prices, search and proof."""

import threading
from dataclasses import replace
from functools import cached_property

import numpy as np

from mccp.bounds.networks.ascent import LEVELS, USUAL_LEVELS, Ascent
from mccp.bounds.networks.plant_tree import is_worth_branching
from mccp.bounds.networks.prices import NetworkCosts
from mccp.methods import parameters
from mccp.methods.networks.bounding import branch_on_plants, raise_bound
from mccp.methods.networks.diving import dive
from mccp.methods.networks.first_plan import first_plan, solve_kernel, solve_leaf
from mccp.methods.networks.guide import follow_guide
from mccp.methods.networks.merging import MergedSearch, is_worth_merging
from mccp.methods.networks.proof import prove
from mccp.methods.networks.search import NetworkSearch
from mccp.methods.proofs import FULL_PROOF
from mccp.methods.run import Run
from mccp.models.supervisor import warm_up
from mccp.problem.aims import OPTIMALITY
from mccp.runtime.budget import Stop
from mccp.runtime.threads import Threads

_TINY_PAIRS = 2500  # a solver has these at once, before any search
_QUICK_PROOF_ARCS, _QUICK_PROOF_SHARE = 4000, 0.25  # so few are worth a try before the search
_MOST_PROOF_ARCS = 50_000  # on more, even its first cuts take longer than `auto` has
# Each stage's share of the time that is left, in their order.
_BOUND_SHARE, _TINY_SHARE, _KERNEL_SHARE, _GUIDE_SHARE = 0.15, 0.3, 0.15, 0.15
_SEARCH_SHARE, _PROOF_SHARE = 0.5, 0.7
_KERNEL_SECONDS, _GUIDE_SECONDS, _GUIDE_SECONDS_PER_CLIENT = 5.0, 1.0, 0.004
_EXACT_SEARCH_SHARE = 0.1
_NO_GAP, _CONFIRMING_SECONDS = 2e-4, 1.0
_FIRST_MERGED_LEVELS, _MERGED_LEVELS, _MERGED_BOUND_SHARE = 1, 5, 0.9
_DIVE_SHARE, _TREE_SHARE, _LEAF_SHARE = 0.5, 0.4, 0.25


def run_auto(run: Run, settings: parameters.Auto) -> None:
    _Stages(run, _MOST_PROOF_ARCS if settings.prove else 0, must_prove=False).carry_out()


def run_exact(run: Run, settings: parameters.Exact) -> None:
    _Stages(run, FULL_PROOF.arcs, must_prove=True).carry_out()


class _Stages:
    """One thread goes on to the proof. The others search until the end."""

    def __init__(
        self, run: Run, most_proof_arcs: int, must_prove: bool, is_merged: bool = False
    ) -> None:
        run.solver = run.solver._replace(is_native=False)  # this is the search that native means
        run.details["strategy"] = "network"
        self._run, self._most_proof_arcs, self._must_prove = run, most_proof_arcs, must_prove
        self._over, self._lock = Stop(run.budget.stop), threading.Lock()
        self._budget = replace(run.budget, stop=self._over)
        self._workers = 1 if run.budget.iterations else run.threads
        self._merges = not is_merged and is_worth_merging(run.instance)
        self._branches = is_worth_branching(run.instance)

    def carry_out(self) -> None:
        run, instance, budget = self._run, self._run.instance, self._budget
        warm_up(self._workers)
        self._ascent = Ascent(instance)
        if self._merges:
            self._search_merged()
        else:
            raise_bound(run, self._ascent, budget.share(_BOUND_SHARE))
        if instance.n_clients * len(instance.usable_sites) <= _TINY_PAIRS:
            prove(run, budget.share(_TINY_SHARE), _TINY_PAIRS)
        if not run.is_over(budget) or run.best is None:
            Threads(self._workers).map(self._lane, enumerate(run.rng.spawn(self._workers)))
        self._confirm_last_digits()

    def _confirm_last_digits(self) -> None:
        """Where the relaxation has no gap, its prices can certify what the solver has proven."""
        run, costs = self._run, self._run.network_costs
        if costs is None or not run.settled or run.budget.expired():
            return
        if (1 - _NO_GAP) * run.objective < costs.bound < (1 - OPTIMALITY) * run.objective:
            raise_bound(run, self._ascent, run.budget.share(1.0, _CONFIRMING_SECONDS), len(LEVELS))

    def _search_merged(self) -> None:
        """With several threads, one raises the bound meanwhile."""
        run, budget = self._run, self._budget
        raise_bound(run, self._ascent, budget.share(_BOUND_SHARE), _FIRST_MERGED_LEVELS)
        merged = MergedSearch(run, lambda inner: _Stages(inner, 0, False, True).carry_out())

        def bound() -> None:
            part = budget.share(
                _MERGED_BOUND_SHARE if self._workers > 1 else _MERGED_BOUND_SHARE / 2
            )
            raise_bound(run, self._ascent, part, _MERGED_LEVELS if self._branches else USUAL_LEVELS)
            if self._branches:
                branch_on_plants(run, self._ascent, part, lambda _: None)

        def search() -> None:
            merged.first_plan(budget)
            if self._workers == 1:
                bound()
            merged.improve(budget, max(1, self._workers - 1))

        jobs = [search, bound][: self._workers]
        Threads(len(jobs)).map(lambda work: work(), jobs)

    @cached_property
    def _search(self) -> NetworkSearch:
        return NetworkSearch(self._run)

    def _lane(self, numbered: tuple[int, np.random.Generator]) -> None:
        (number, rng), run, budget = numbered, self._run, self._budget
        try:
            self._start(number)
            if run.best is not None:
                with self._lock:
                    search = self._search
                if number == 0:
                    self._search_and_prove(search, rng)
                search.work(rng, budget, budget.is_spent)
        except BaseException:
            self._over.set()
            raise
        if run.settled:
            self._over.set()  # the other threads' models are of no use now

    def _start(self, number: int) -> None:
        run, budget = self._run, self._budget
        if run.best is not None and self._merges:
            return
        is_helper = number == 1 or self._workers == 1
        if is_helper and run.best is None and not run.settled:
            dive(run, self._ascent, budget.share(_DIVE_SHARE))
        if number == 0 and not run.settled:
            solve_kernel(run, budget.share(_KERNEL_SHARE, _KERNEL_SECONDS))
        if (number > 0 or self._workers == 1) and not run.is_over(budget):
            most = _GUIDE_SECONDS + _GUIDE_SECONDS_PER_CLIENT * run.instance.n_clients
            follow_guide(run, budget.share(_GUIDE_SHARE, most))
        if run.best is None and not run.settled:
            first_plan(run, budget)
        if number == 0 and self._branches and run.best is not None:
            branch_on_plants(run, self._ascent, budget.share(_TREE_SHARE), self._follow_leaf)

    def _follow_leaf(self, costs: NetworkCosts) -> None:
        if costs.bound < self._run.objective:
            solve_leaf(self._run, costs, self._budget.share(_LEAF_SHARE, 2 * _KERNEL_SECONDS))

    def _search_and_prove(self, search: NetworkSearch, rng: np.random.Generator) -> None:
        run, growths = self._run, search.growths
        if not self._most_proof_arcs:
            return
        prove(run, self._budget.rest().share(_QUICK_PROOF_SHARE), _QUICK_PROOF_ARCS)
        part = self._budget.rest().share(_EXACT_SEARCH_SHARE if self._must_prove else _SEARCH_SHARE)
        search.work(rng, self._budget, lambda: search.growths > growths or part.is_spent())
        if self._must_prove or not part.is_spent():
            share = 1.0 if self._must_prove else _PROOF_SHARE
            prove(run, self._budget.rest().share(share), self._most_proof_arcs)
