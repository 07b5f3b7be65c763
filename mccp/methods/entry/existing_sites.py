"""Free centres beside existing sites, by location and allocation in turn (Cooper 1964).

The method chooses among candidates: the existing sites, and a site at each client. The new centres
then move to their geometric medians, and `auto` goes on from there. The same plans keep the rules
in both problems, so proofs about goals, or that there is no plan, carry over. Bounds do not.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from mccp.methods import parameters
from mccp.methods.auto.tuning import TUNING
from mccp.methods.entry.registry import OWN_SEARCHES, Method, find_method
from mccp.methods.entry.request import Request
from mccp.methods.entry.starts import loaded_start
from mccp.methods.explanations.failures import explain_failure
from mccp.methods.goals.pursuit import ranking_by_aims
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.run import Run
from mccp.methods.watchers import Watchers
from mccp.problem.aims import aims_of, as_solved
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.reshaping import among_candidates, with_sites_at_centres, with_sites_shifted
from mccp.problem.solution import Solution, compacted, misfit
from mccp.runtime.budget import Budget

_FIRST_SHARE, _BOUND_SHARE = 0.4, 0.3  # each of the time that is left
_ROUNDS, _ROUND_CLIENTS = (20, 60), 6000  # few clients are few candidates, and need more starts
_ROUND_STEPS, _FEWEST_COUNTED_ROUNDS = 300, 12  # under an iteration limit
_ROUND_SHARES = 1.5  # the first rounds gain most, and get more than an even share
_STALL = 1e-6  # of the cost
_NEAR_CLIENTS = 8


class BesideExisting(Run):
    @cached_property
    def plain(self) -> Run:
        return self.among(among_candidates(self.question), self.budget)

    def among(self, candidates: Instance, budget: Budget) -> Run:
        """Return a solve of the candidates, which offers each of its better plans to this one."""

        def hand_on(plan: Solution) -> None:
            self.take(plan)

        seed = int(self.rng.integers(2**30))
        return self.reduced(candidates, budget, seed, Watchers(on_solution=hand_on))

    @cached_property
    def new_sites(self) -> Ints:
        """The candidates that do not exist, and are not in today's plan."""
        question = self.question
        return np.setdiff1d(
            np.arange(question.centres.existing, question.n_sites), question.current
        )

    def take(self, plan: Solution) -> bool:
        """Offer a plan of candidates, with its new centres under the first numbers."""
        labels = plan.assignment.copy()
        is_new = np.isin(labels, self.new_sites)
        labels[is_new] = self.new_sites[compacted(labels[is_new])]
        return self.offer(labels)


def solve_beside_existing(
    course: Callable[..., None], run: BesideExisting, request: Request, method: Method,
    settings: parameters.Parameters, known: Ints | Solution | None,
) -> None:  # fmt: skip
    """`course` solves a plain instance by the method that was asked for."""
    question, inner, whole = run.question, run.plain, run.budget
    is_own = request.method in OWN_SEARCHES
    has_bound = getattr(settings, "prove", is_own) or request.bound == "lagrangian"
    start = loaded_start(run, request.warm_start)
    start, known = (getattr(each, "assignment", each) for each in (start, known))
    for plan in question.current, known, start:
        if _is_plan(question, plan):
            inner.restate(with_sites_at_centres(inner.instance, question, np.asarray(plan, int)))
    inner.budget = whole.share(_FIRST_SHARE if is_own else 1 - _BOUND_SHARE * has_bound)
    if isinstance(settings, parameters.Auto) and question.n_clients > TUNING.small:
        settings = settings.model_copy(update={"prove": False})  # its bound would be of no use
    plain = request._replace(warm_start=start, bound="simple")
    with ranking_by_aims(run):
        try:
            course(inner, plain, method, settings, known)
            explain_failure(inner, may_search=is_own)
        finally:
            _take_over(run, inner)
    if run.best is None or inner.best is None:
        return
    if aims_of(question):
        run.narrow(as_solved(question, run.best))
    if has_bound and not run.instance.count.is_free:
        lagrangian_bound(run, whole.share(_BOUND_SHARE if is_own else 1), overtime=True)
    if is_own:
        _alternate(run, inner, parameters.Auto.parse("auto", dict(settings) | {"prove": False}))


def _is_plan(instance: Instance, given: Any) -> bool:
    return np.ndim(given) == 1 and misfit(instance, given) is None


def _take_over(run: BesideExisting, inner: Run) -> None:
    run.impossible, run.advice, run.remarks = inner.impossible, inner.advice, inner.remarks
    run.proofs, run.nearest, run.rejected = inner.proofs, inner.nearest, inner.rejected
    run.details |= {key: value for key, value in inner.details.items() if key != "stages"}
    run.warnings += inner.warnings
    if inner.best is not None:
        run.take(inner.best)


def _alternate(run: BesideExisting, inner: Run, settings: parameters.Auto) -> None:
    """Search again around the latest plan's medians. When that stalls, start afresh."""
    auto = find_method("auto")
    candidates, latest, cost, seconds = inner.instance, inner.best, math.inf, 0.0
    budget = run.budget.share(1.0)
    rounds = int(np.clip(_ROUND_CLIENTS / run.instance.n_clients, *_ROUNDS))
    if budget.iterations is not None:
        rounds = int(np.clip(budget.iterations / _ROUND_STEPS, _FEWEST_COUNTED_ROUNDS, rounds))
    for left in range(rounds, 0, -1):
        is_late = budget.iterations is None and budget.remaining() < seconds
        if run.is_over(budget) or is_late:
            return
        share = budget.rest().share(min(1, _ROUND_SHARES / left))
        if latest is not None and latest.objective < cost * (1 - _STALL):
            inner = run.among(_around(run, candidates, latest.assignment), share)
            inner.offer(latest.assignment)
            cost = latest.objective
        else:
            inner, cost = run.among(_scattered(run, candidates), share), math.inf
        auto.function_for(candidates)(inner, settings)
        latest, seconds = inner.best, share.elapsed()


def _around(run: BesideExisting, candidates: Instance, plan: Ints) -> Instance:
    """Crowd the unused sites around the medians, since a median shifts when a client moves."""
    candidates = with_sites_at_centres(candidates, run.question, plan)
    unused = np.setdiff1d(run.new_sites, plan)
    centre = plan[unused - run.question.centres.existing]
    way = 1 - run.rng.random(len(unused)) ** 2
    return with_sites_shifted(candidates, unused, np.where(centre < 0, unused, centre), way)


def _scattered(run: BesideExisting, candidates: Instance) -> Instance:
    """Give a new start other sites, or it would end at the same plan."""
    sites, existing = run.new_sites, run.question.centres.existing
    near = candidates.distances.near_clients(min(_NEAR_CLIENTS, candidates.n_clients))[0]
    others = existing + near[sites, run.rng.integers(near.shape[1], size=len(sites))]
    return with_sites_shifted(candidates, sites, others, run.rng.random(len(sites)))
