"""A variant's model, which judges plans and finds the best values of its own variables."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NoReturn

import numpy as np

from mccp.models.columns import Answer
from mccp.models.program import Options, Program
from mccp.models.supervisor import Outcome, solve_program
from mccp.models.variants import arc_lists
from mccp.models.variants.applying import blaming
from mccp.models.variants.arc_lists import Pairs
from mccp.models.variants.extension import Extension
from mccp.models.variants.fixing import Part, part_for, part_for_plan
from mccp.models.variants.focus import Focus
from mccp.models.worker import AssignmentJob
from mccp.problem import limits
from mccp.problem.arcs import Arcs, arcs_of
from mccp.problem.arrays import Floats, Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.quantities import Quantities
from mccp.problem.rules.base import MOST_REPORTED, Violation
from mccp.problem.rules.variant import Variant
from mccp.problem.solution import Solution, assess
from mccp.problem.transformations import without_variant
from mccp.problem.wording import listed
from mccp.runtime.budget import Budget

_CANCELLED = 1e-13  # of the plain cost: what rounding leaves where a variant takes it all back
_AGREEMENT = 1e-9
_ARCS_PER_SECOND = 150_000  # Pyomo builds no variant faster


class VariantModel:
    """It is built at its first use, and again only for arcs that it lacks."""

    def __init__(
        self, instance: Instance, most_whole_arcs: float = arc_lists.MOST_WHOLE_ARCS
    ) -> None:
        self.instance = instance
        self._most_whole_arcs = most_whole_arcs
        if instance.is_network:  # whose search does not keep to near arcs
            limits.VARIANT_ARCS.enforce(instance.n_clients * instance.n_sites, "the network")
            self._most_whole_arcs = limits.VARIANT_ARCS.most
        self._extension: Extension | None = None
        self.is_whole = False
        self.candidates = instance.usable_sites  # the sites that have all their near clients
        self.least_added = -math.inf  # no plan of the whole problem has less added to its cost
        self._is_sampled = False

    @property
    def extension(self) -> Extension:
        assert self._extension is not None
        return self._extension

    def has_arcs_of(self, plan: Ints, values: Mapping[str, float]) -> bool:
        if self._extension is None or self.is_whole:
            return self.is_whole
        served = np.flatnonzero(plan >= 0)
        has_plan = (self._extension.arc_columns(served, plan[served]) >= 0).all()
        return bool(has_plan) and all(map(self._extension.has_variable, values))

    def include_plan(self, plan: Ints, values: Mapping[str, float], budget: Budget) -> None:
        if not self.has_arcs_of(plan, values):
            self.include(plan, arc_lists.pairs_of(self.instance, plan, values), budget)

    def include(self, plan: Ints | None, pairs: Pairs, budget: Budget) -> None:
        """Make sure that it has these arcs. Raise `TimeoutError` if that would take too long."""
        if self._holds(pairs):
            return
        instance, old = self.instance, self._extension
        every = arc_lists.every_arc(instance, max(self._most_whole_arcs, len(pairs[0])))
        if every is not None:
            self._build(every, budget, is_whole=True)
            return
        if old is None:
            plan = instance.current if plan is None else plan
            self.candidates = arc_lists.candidate_sites(instance, plan)
            others = arc_lists.near_pairs(instance, plan)
            others.append(arc_lists.pairs_of(instance, instance.current))
        else:
            others = [(old.arcs.client, old.arcs.site)]
        self._build(arc_lists.arcs_with(instance, pairs, *others), budget, is_whole=False)

    def _holds(self, pairs: Pairs) -> bool:
        """Whether it has those of these pairs that are within reach."""
        if self._extension is None or self.is_whole:
            return self.is_whole
        is_lacking = self._extension.arc_columns(*pairs) < 0
        lacking = pairs[0][is_lacking], pairs[1][is_lacking]
        return not (is_lacking.any() and len(arc_lists.arcs_with(self.instance, lacking)))

    def include_all(self, budget: Budget) -> None:
        """Build the whole model, if it is within the size for that."""
        if not self.is_whole:
            arcs = arc_lists.every_arc(self.instance, self._most_whole_arcs)
            if arcs is not None:
                self._build(arcs, budget, is_whole=True)

    def _build(self, arcs: Arcs, budget: Budget, is_whole: bool) -> None:
        limits.VARIANT_ARCS.enforce(len(arcs), f"the variant {self.instance.own_rule.label}")
        if len(arcs) > max(2 * arc_lists.MOST_WHOLE_ARCS, _ARCS_PER_SECOND * budget.remaining()):
            raise TimeoutError
        self._extension, self.is_whole = Extension.over(self.instance, arcs), is_whole
        if is_whole:
            self.candidates = self.instance.usable_sites
            self.least_added = self.extension.least(self.extension.cost)

    def judged(self, plain: Solution, values: Mapping[str, float]) -> Solution:
        """Add the variant's cost and violations to the evaluation of the plain problem."""
        return _judged(self.extension, plain, _point(self.extension, plain, values))

    def extended(self, job: AssignmentJob) -> tuple[AssignmentJob, Callable[[Answer], Quantities]]:
        """Return the plain job with the variant's part added, and how to read its answers."""
        extension, quantities = self.extension, job.focus.quantities or Quantities()
        point = extension.point(job.start, quantities)
        part = part_for(extension, job.instance, job.arcs, point, job.focus)

        def read(answer: Answer) -> Quantities:
            values = extension.values_at(part.point_with(answer.added))
            return answer.quantities._replace(values=values)

        focus = Focus(quantities._replace(values=None), holds_plan=job.focus.holds_plan)
        plain = AssignmentJob(without_variant(job.instance), job.arcs, job.start, focus=focus)
        return plain._replace(added=part.program), read

    def completed(
        self, plain: Solution, values: Mapping[str, float], options: Options, budget: Budget
    ) -> tuple[Solution, Outcome]:
        """Find the best values for this plan; or if it has none, those that break the least.

        Call `include_plan` first, so that building the model takes none of this budget.
        """
        if len(self.instance.plants) and plain.feasible:
            plain = self._with_best_inbound(plain, options, budget)
        solution, outcome = self._completed(plain, values, options, budget)
        if not (self.is_whole or self._is_sampled or self.agrees_on_far_arcs(plain, solution)):
            self._build_whole(budget)
            solution, outcome = self._completed(plain, values, options, budget)
        return solution, outcome

    def _with_best_inbound(self, plain: Solution, options: Options, budget: Budget) -> Solution:
        """The variant may have rows or costs on the lanes too."""
        arcs = arcs_of(self.instance, plain.shares.client, plain.shares.site)
        focus, answers = Focus(plain.quantities, holds_plan=True), list[Answer]()
        job, _ = self.extended(AssignmentJob(self.instance, arcs, plain.assignment, focus=focus))
        solve_program(job, options, budget, answers.append)
        inbound = answers[-1].quantities.inbound if answers else plain.inbound
        return assess(job.instance, plain.assignment, Quantities(None, plain.flows, inbound))

    def _completed(
        self, plain: Solution, values: Mapping[str, float], options: Options, budget: Budget
    ) -> tuple[Solution, Outcome]:
        extension = self.extension
        points = [_point(extension, plain, values)]
        part = part_for_plan(extension, points[0], Focus())
        outcome = _solve(part, part.program, options, budget, points.append)
        if outcome.ending == "unbounded":
            self.refuse_as_unbounded()
        if outcome.ending != "optimal" and extension.excess(points[-1]).any():
            part = part_for_plan(extension, points[0], Focus(penalty=1.0))
            is_slack = np.arange(len(part.program.cost)) >= len(part.own)
            least_broken = replace(part.program, cost=is_slack.astype(float), offset=0.0)
            _solve(part, least_broken, options, budget, points.append)
        return _judged(extension, plain, points[-1]), outcome

    def refuse_as_unbounded(self) -> None:
        extension, cost = self.extension, self.extension.cost
        falls = ((cost > 0) & np.isinf(extension.lower)) | ((cost < 0) & np.isinf(extension.upper))
        names = listed(extension.column_name(k) for k in np.flatnonzero(falls)[:MOST_REPORTED])
        with blaming(self.instance):
            raise InputError(f"its cost can fall without end; give a bound or a row to {names}.")

    def agrees_on_far_arcs(self, plain: Solution, solution: Solution) -> bool:
        """Whether a model over other arcs, far ones among them, says the same of this solution."""
        instance, plan = self.instance, plain.assignment
        pairs = arc_lists.pairs_of(instance, plan, solution.values)
        sample = Extension.over(
            instance, arc_lists.arcs_with(instance, pairs, *arc_lists.far_pairs(instance, plan))
        )
        other = _judged(sample, plain, _point(sample, plain, solution.values))
        self._is_sampled = True
        is_never_less = self.extension.never_lowers_cost() and sample.never_lowers_cost()
        self.least_added = 0.0 if is_never_less else -math.inf
        is_as_dear = abs(other.objective - solution.objective) <= _AGREEMENT * self.size(solution)
        return is_as_dear and other.breach <= solution.breach * (1 + _AGREEMENT)

    def _build_whole(self, budget: Budget) -> None:
        if (arcs := arc_lists.every_arc(self.instance, limits.VARIANT_ARCS.most)) is None:
            self.refuse_as_dependent_on_arcs()
        self._build(arcs, budget, is_whole=True)

    def refuse_as_dependent_on_arcs(self) -> NoReturn:
        with blaming(self.instance):
            raise InputError(
                "it has rows or costs for arcs that a plan does not use, so it needs a model of "
                "all arcs, and this instance has too many. Write those over the sites, or give a "
                "max_distance."
            )

    def size(self, solution: Solution) -> float:
        """Return the sum of the objective's absolute terms, which sets its precision."""
        point = self.extension.point(solution.assignment, solution.quantities)
        return float(np.abs(self.extension.whole_cost) @ np.abs(point) + abs(self.extension.offset))


def _point(extension: Extension, plain: Solution, values: Mapping[str, float]) -> Floats:
    return extension.point(plain.assignment, plain.quantities._replace(values=values))


def _solve(
    part: Part,
    program: Program,
    options: Options,
    budget: Budget,
    found: Callable[[Floats], object],
) -> Outcome:
    if program.has_false_row():
        return Outcome("infeasible")
    if not len(part.own):
        return Outcome("optimal")
    return solve_program(program, options, budget, lambda values: found(part.point_with(values)))


def _judged(extension: Extension, plain: Solution, point: Floats) -> Solution:
    added, broken = float(extension.cost @ point + extension.offset), plain.broken
    if (extension.arc_columns(plain.shares.client, plain.shares.site) < 0).any():
        return replace(plain, objective=math.inf)  # an arc that a plain rule forbids
    if (excess := extension.excess(point)).any():
        broken += (_violation(extension, plain.assignment, point, excess),)
    objective = plain.objective + added
    return replace(
        plain,
        objective=0.0 if abs(objective) < _CANCELLED * plain.objective else objective,
        broken=broken,
        costs={**plain.costs, Variant.name: added},
        values=extension.values_at(point),
    )


def _violation(extension: Extension, plan: Ints, point: Floats, excess: Floats) -> Violation:
    """Its clients are those that the broken rows count, and its sites all that they name."""
    sentences = [
        f"the variant's row {extension.row_name(row)} is broken by {excess[row]:.6g}"
        for row in np.flatnonzero(excess)[:MOST_REPORTED]
    ]
    is_named = extension.columns_in(excess > 0)
    sites = np.flatnonzero(is_named[extension.first_site : extension.first_unserved])
    arcs = np.flatnonzero(is_named[: extension.first_site])
    arcs = arcs[point[arcs] > 0] if point[arcs].any() else arcs
    clients = np.union1d(extension.arcs.client[arcs], np.flatnonzero(np.isin(plan, sites)))
    size = float(excess @ (1 / extension.row_scale))
    return Violation(Variant.name, sentences, size, clients, sites)
