"""One solve in progress. Every solution and every claim passes through here."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mccp.bounds.simple import has_whole_costs, rounded_up
from mccp.heuristics.layouts.counting import cost_per_demand
from mccp.heuristics.layouts.layout import UNPLACED, Layout, to_assignment
from mccp.methods.watchers import News, Progress, Watchers
from mccp.models.columns import Answer
from mccp.models.program import Options
from mccp.models.solvers import Solver
from mccp.models.supervisor import Outcome, solve_program
from mccp.models.supply import supplied
from mccp.models.worker import AssignmentJob, Job
from mccp.problem.aims import OPTIMALITY, Proof
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.large_numbers import with_large_numbers_lowered
from mccp.problem.quantities import Quantities
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.rules.plants import Plants
from mccp.problem.rules.unserved import SUM_ROUNDING
from mccp.problem.solution import Solution, assess, compacted, evaluate
from mccp.problem.transformations import with_unserved_cost, without_variant
from mccp.reductions.around import with_split_clients_free
from mccp.runtime.budget import Budget

if TYPE_CHECKING:
    from mccp.bounds.networks.prices import NetworkCosts
    from mccp.bounds.site_prices import SitePrices

_LEAST_GAIN = 1e-13  # a smaller share of the objective is rounding
# Lists of neighbours may take this share of the time that is left, or in any case these seconds.
_LISTING_SHARE, _LISTING_SECONDS = 0.2, 0.3
# Under a limit on the unserved demand, a search is guided by a price of this many times its cost.
_GUIDING_PRICE = 4.0

# A plan is worth nothing without its other quantities, so finding them may outlast the limit.
_COMPLETION_SHARE, _LEAST_COMPLETION_SECONDS = 0.25, 3.0


class Certificate(NamedTuple):
    """Multipliers from which `check` can confirm a bound."""

    bound: float
    multipliers: Floats
    parts: dict[str, Any]  # what else it takes, under its keys in a result's details


class Run:
    """`best` is the cheapest solution of `instance`, and `leader` the first by the goals' `aims`.

    They differ only while a search for the cost works under a goal's limit that is out of date.
    """

    floor = 0.0  # no objective is below this

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        seed: int = 0,
        threads: int = 1,
        solver: Solver | None = None,
        watchers: Watchers | None = None,
    ) -> None:
        self._instance, self.budget, self.threads = instance, budget, threads
        self.question = instance  # as it was asked, before any goal became a rule
        self.solver, self.watchers = solver or Solver(), watchers or Watchers()
        self.rng = np.random.default_rng(seed)
        self.best: Solution | None = None
        self.leader: Solution | None = None
        self.aims: list[Callable[[Solution], float]] = []  # less is better
        self.is_pursuing_goal = False  # then `best` follows `leader`
        self.takes_offers = True  # until the method that gets the credit has ended
        self._outer: Run | None = None
        self.rejected: Solution | None = None  # the last that broke a rule
        self.nearest: Solution | None = None  # and the least broken, while there is no solution
        self.start: Ints | None = None  # the warm start, once it is a solution
        self.bound: float | None = None
        self.bound_kind: str | None = None
        self._bounds: dict[str, float] = {}
        self.certificate: Certificate | None = None
        self.proofs: dict[str, Proof] = {}  # by aim; one that has none is unproven
        self.site_prices: SitePrices | None = None  # the bound that keeps the rules on sites
        self.network_costs: NetworkCosts | None = None  # the best bound of a network
        self.guide: Floats | None = None  # multipliers for CCCP to start from, which prove nothing
        self.tree: dict[str, Any] | None = None
        self.impossible: str | None = None
        self.advice: str | None = None
        self.stopped_by: str | None = None
        self.remarks: list[str] = []  # sentences that follow either
        self.details: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.trace: list[tuple[float, float]] = []
        self._searched: tuple[Instance | None, Instance] = None, instance
        self._lock = threading.Lock()
        self._news = News()

    @property
    def instance(self) -> Instance:
        """The question, with the aims that are settled so far as rules."""
        return self._instance

    def restate(self, instance: Instance) -> None:
        """Before there is a plan, take the same question in a form that suits the searches."""
        assert self.leader is None
        self._instance = instance

    @property
    def plain(self) -> Run:
        """The run for the compiled searches and bounds, which know of no variant."""
        return self

    @property
    def has_whole_model(self) -> bool:
        """False if a variant has seen only a part of the arcs, so that a model proves nothing."""
        return True

    @property
    def objective(self) -> float:
        return math.inf if self.best is None else self.best.objective

    @cached_property
    def whole_costs(self) -> bool:
        return has_whole_costs(self.instance)

    @property
    def searched(self) -> Instance:
        """The instance as the searches see it. Their costs are a guide, and never a claim."""
        if self._searched[0] is not self.instance:
            searched = with_large_numbers_lowered(self.instance)
            if searched.unserved.most < math.inf:
                price = _GUIDING_PRICE * cost_per_demand(searched)
                searched = with_unserved_cost(searched, price)
            self._searched = self.instance, searched
        return self._searched[1]

    def cutoff(self, objective: float | None = None) -> float:
        """A bound above this proves the objective optimal."""
        objective = self.objective if objective is None else objective
        nearly = objective * (1 - OPTIMALITY / 2)
        # With whole costs, anything above the next lower integer will do; see `rounded_up`.
        return min(nearly, objective - 1 + 2e-6 + 2e-9 * objective) if self.whole_costs else nearly

    def plain_cutoff(self) -> float:
        """A plan that costs more than this in the `plain` problem is no better than the best."""
        return self.cutoff()

    def highest_bound(self) -> float:
        """A bound above this contradicts the best solution."""
        return self.objective * (1 + OPTIMALITY)

    def is_within_gap(self, gap: float) -> bool:
        bound = self.floor if self.bound is None else self.bound
        return self.best is not None and self.objective - bound <= gap * abs(self.objective)

    def proves(self, objective: float) -> bool:
        return objective == 0 or (self.bound or 0.0) >= objective * (1 - OPTIMALITY)

    @property
    def settled(self) -> bool:
        return self.impossible is not None or self.proves(self.objective)

    def is_over(self, budget: Budget) -> bool:
        return self.settled or budget.expired()

    def can_list(self) -> bool:
        """Whether the time allows lists of neighbours, whose making cannot be interrupted."""
        seconds = self.instance.distances.listing_seconds
        return self.budget.iterations is not None or seconds <= max(
            _LISTING_SECONDS, _LISTING_SHARE * self.budget.remaining()
        )

    def judge(self, assignment: ArrayLike, quantities: Quantities | None = None) -> Solution:
        """Evaluate a plan. A solver finds the best of the quantities that it lacks."""
        solution = evaluate(self.instance, assignment, quantities)
        if solution.inbound is None and solution.broken_rules == (Plants.name,):
            solution, outcome = supplied(self.instance, solution, *self.for_completion())
            self.note_faults(outcome)
        return solution

    def for_completion(self) -> tuple[Options, Budget]:
        seconds = max(_COMPLETION_SHARE * self.budget.remaining(), _LEAST_COMPLETION_SECONDS)
        stop = self.budget.stop
        budget = Budget(seconds) if stop.is_set() else Budget(seconds, stop=stop)
        return self.options(solver=self.solver._replace(is_native=False)), budget

    def as_asked(self, solution: Solution) -> Solution:
        """Tell the distances and the unit costs apart again, which the searches take as one."""
        if not self.question.sites.has_unit_costs or self.question.is_network:
            return solution
        own = assess(without_variant(self.question), solution.assignment)
        return replace(
            solution,
            distance=own.distance,
            costs=own.costs | solution.costs | {"distance": own.costs["distance"]},
        )

    def assess(self, plan: Ints) -> Solution:
        """Evaluate a plan that may break any rule, or lack some clients."""
        return assess(self.instance, plan)

    def candidate_sites(self) -> Ints:
        """Return the sites that a search may open. A large variant has arcs for only some."""
        return self.instance.usable_sites

    def within_model(self, arcs: Arcs) -> Arcs:
        """Keep those that need no new model of a variant."""
        return arcs

    def start_quantities(self, job: AssignmentJob) -> Quantities | None:
        """Return those that go with this job's start, if they are known."""
        best = self.best
        if job.focus.quantities is not None or job.start is None or best is None:
            return job.focus.quantities
        return best.quantities if np.array_equal(job.start, best.assignment) else None

    def offer(self, assignment: ArrayLike, quantities: Quantities | None = None) -> bool:
        """Verify a plan against the instance. True if it is the best so far."""
        return self.offer_judged(self.judge(assignment, quantities))

    def offer_judged(self, solution: Solution) -> bool:
        """`solution` comes from this run's `judge`."""
        if not solution.feasible:
            self.rejected = solution
            self.keep_if_nearest(solution)
        return self._take(solution)

    def keep_if_nearest(self, broken: Solution) -> None:
        if self.best is None and broken.breach < (
            self.nearest.breach if self.nearest else math.inf
        ):
            self.nearest = broken
            if self._outer is not None and self._outer.instance is self.instance:
                self._outer.keep_if_nearest(broken)

    def _take(self, solution: Solution) -> bool:
        if not (solution.feasible and self.takes_offers):
            return False
        with self._lock:
            is_best = self.objective - solution.objective > self._least_gain(solution)
            leads = self._leads(solution) if self.aims else is_best
            if is_best := leads if self.is_pursuing_goal else is_best:
                self.best = solution
                self._choose_bound()
            if leads:
                self.leader = solution
                self.trace.append((self.budget.elapsed(), solution.objective))
                self._add_news(solution)
        if leads and (outer := self._outer) is not None:
            is_alike = outer.instance is self.instance
            outer._take(
                solution if is_alike else outer.judge(solution.assignment, solution.quantities)
            )
        self._news.tell(self._call_watchers)
        return is_best

    def _least_gain(self, solution: Solution) -> float:
        """With continuous quantities, a solver can gain a little from its tolerance."""
        return (OPTIMALITY / 100 if self.instance.is_network else _LEAST_GAIN) * solution.objective

    def _leads(self, solution: Solution) -> bool:
        if self.leader is None:
            return True
        for aim in self.aims:
            own, others = aim(solution), aim(self.leader)
            if abs(own - others) > SUM_ROUNDING * others:
                return own < others
        return solution.objective < self.leader.objective * (1 - _LEAST_GAIN)

    def exchange(self, solution: Solution) -> None:
        """Take a solution in place of the best, which it equals in cost up to rounding."""
        if solution.feasible and solution.objective <= self.objective * (1 + OPTIMALITY / 100):
            self.best = self.leader = solution

    def narrow(self, instance: Instance) -> None:
        """Go on with an instance that has a goal's value as a rule, from the leading plan."""
        assert self.leader is not None
        labels = self.leader.assignment
        is_renumbered = instance.centres.as_listed.are_free and not is_fleet(instance)
        if is_renumbered and not instance.today.is_given:
            labels = compacted(labels)
        self.site_prices = self.network_costs = None
        self._instance, self.best = instance, evaluate(instance, labels, self.leader.quantities)
        assert self.best.feasible, self.best.violations
        self.leader = self.best

    def _add_news(self, solution: Solution | None) -> None:
        objective = None if self.leader is None else self.leader.objective
        self._news.add(Progress(self.budget.elapsed(), objective, self.bound), solution)

    def _call_watchers(self, progress: Progress, solution: Solution | None) -> None:
        if self.stopped_by is not None:
            return
        watchers, name = self.watchers, "progress"
        try:
            if watchers.progress:
                watchers.progress(progress)
            if watchers.on_solution and solution is not None:
                # A copy, so that the callback cannot change the answer.
                name = "on_solution"
                if watchers.on_solution(deepcopy(self.as_asked(solution))):
                    self.stop(name)
        except Exception as error:
            self.warn(f"The callback {name} raised {error!r}, so the run was stopped.")
            self.stop("exception")
        is_open = watchers.gap is not None and not (self.is_pursuing_goal or self.settled)
        if is_open and self.is_within_gap(watchers.gap or 0.0):
            self.stop("gap")

    def offer_layout(self, layout: Layout) -> bool:
        placed = bool((layout.labels != UNPLACED).all())
        return placed and self.offer(to_assignment(self.instance, layout))

    def raise_bound(self, bound: float, kind: str) -> None:
        """Record a bound. The caller vouches that it holds for the whole problem."""
        if not math.isfinite(bound) or bound < self.floor:
            return
        bound = rounded_up(bound) if self.whole_costs else bound
        with self._lock:
            before, self._bounds[kind] = self.bound, max(bound, self._bounds.get(kind, bound))
            self._choose_bound()
            if self.bound != before:
                self._add_news(None)
        self._news.tell(self._call_watchers)

    def keep_certificate(self, multipliers: Floats, bound: float, **parts: Any) -> None:
        """Store a bound's certificate, if it is the best so far."""
        if (self.certificate.bound if self.certificate else -math.inf) < bound < math.inf:
            self.certificate = Certificate(bound, multipliers, parts)

    @property
    def bounds(self) -> Mapping[str, float]:
        """The highest of each kind."""
        return dict(self._bounds)

    def bound_of(self, kind: str) -> float:
        return self._bounds.get(kind, 0.0)

    def _choose_bound(self) -> None:
        """Take the highest bound. One above a verified solution is faulty, and is dropped."""
        for kind, bound in list(self._bounds.items()):
            if bound > self.highest_bound():
                self.warn(
                    f"The bound '{kind}' ({bound!r}) is above the objective, and was dropped."
                )
                del self._bounds[kind]
        self.bound_kind = max(self._bounds, key=self._bounds.__getitem__, default=None)
        self.bound = None if self.bound_kind is None else self._bounds[self.bound_kind]

    def warn(self, message: str | None) -> None:
        if message and message not in self.warnings:
            self.warnings.append(message)

    def solve(
        self, job: Job, options: Options, budget: Budget, found: Callable[..., object]
    ) -> Outcome:
        """Give a model to the solver, and keep a record if that fails.

        For a variant or a network, `found` gets the other quantities after each assignment.
        """
        if isinstance(job, AssignmentJob) and job.instance.is_network and job.added is None:
            job, take = self.with_whole_start(job), found

            def found(answer: Answer) -> object:
                return take(answer.assignment, answer.quantities)

        outcome = solve_program(job, options, budget, found)
        self.note_faults(outcome)
        return outcome

    def with_whole_start(self, job: AssignmentJob) -> AssignmentJob:
        """Add the start's quantities. Its split clients keep their arcs, and are never fixed."""
        quantities, arcs = self.start_quantities(job), job.arcs
        if quantities is not None and quantities.flows is not None:
            arcs = with_split_clients_free(job.instance, arcs, quantities.flows)
        return job._replace(arcs=arcs, focus=job.focus._replace(quantities=quantities))

    def note_faults(self, outcome: Outcome) -> None:
        for warning in *outcome.warnings, outcome.fault:
            self.warn(warning)
        if outcome.fault is not None:
            self.details.setdefault("solver_fault", outcome.fault)

    def options(self, **changes: Any) -> Options:
        """The options for a solver. An iteration limit becomes a limit on its nodes."""
        seed = int(self.rng.integers(2**30))
        usual = Options(self.solver, nodes=self.budget.iterations, threads=self.threads, seed=seed)
        return usual._replace(**changes)

    def beside(self, instance: Instance, budget: Budget, watchers: Watchers | None = None) -> Run:
        """An inner solve. It reports each better plan to this run, but keeps its bounds."""
        seed = int(self.rng.integers(2**30))
        inner = Run(instance, budget, seed, self.threads, self.solver, watchers)
        inner._outer = self
        return inner

    def reduced(self, instance: Instance, budget: Budget, seed: int, watchers: Watchers) -> Run:
        """A solve of a restriction, which tells only its `watchers`."""
        return Run(instance, budget, seed, self.threads, self.solver, watchers)

    def alone(self) -> Run:
        """A solve of the same instance on the same clock, which reports nothing to this run."""
        seed = int(self.rng.integers(2**30))
        return Run(self.instance, self.budget, seed, self.threads, self.solver)

    def stop(self, reason: str) -> None:
        """End the run early, with its best solution so far."""
        self.stopped_by = self.stopped_by or reason
        self.budget.stop.set()
