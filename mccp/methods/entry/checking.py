"""Verify a result against an instance, trusting nothing that the result says."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mccp.bounds.certificate import bound_from
from mccp.bounds.cluster_certificate import BrokenCertificate, bound_from_floors
from mccp.bounds.groups import with_groups_merged
from mccp.bounds.simple import has_whole_costs, rounded_up
from mccp.bounds.site_certificate import with_site_prices
from mccp.bounds.tree_certificate import BrokenTree, replay
from mccp.methods.goals.fewest import decide_feasibility
from mccp.methods.goals.longest import narrowed_to
from mccp.methods.goals.most_served import limited_to
from mccp.methods.run import Run
from mccp.problem.goals import (
    COVERAGE,
    FEWEST_CENTRES,
    LONGEST,
    MOST_CENTRES,
    first_goal,
    goal_value,
)
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.rules.unserved import unserved_demand
from mccp.problem.solution import Solution, evaluate, open_sites
from mccp.runtime.budget import Budget

_AGREEMENT = 1e-6
_WHOLE_MARGIN = 1.5e-6  # a bound this far above a whole number is rounded up to the next
# Proving `infeasible` again may take this many times as long as the result did, within these ends.
# Confirming a bound of CCCP may take the longest.
_PROOF_FACTOR, _PROOF_SECONDS = 5, (30.0, 600.0)


class Verdict(NamedTuple):
    objective: float | None
    certified_bound: float | None  # recomputed from the result's multipliers, or its tree
    violations: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.violations


class Undecided(Verdict):
    """Infeasibility, or a bound of CCCP, could be neither confirmed nor refuted in the time."""

    @property
    def ok(self) -> bool:
        return False


def check(instance: Instance, result: Result, *, time_limit: float | None = None) -> Verdict:
    """Recompute the objective, every rule and the bound from its multipliers or its tree.

    `infeasible` has no certificate, so it is proven again for `instance`, within `time_limit`
    seconds. A bound of CCCP must be confirmed in that time too. If either stays undecided, `ok` is
    False and there are no violations.
    """
    if result.problem != instance.problem:
        return Verdict(None, None, (f"the result is of {result.problem}, not {instance.problem}",))
    if result.assignment is None and result.status == "infeasible":
        seconds = min(max(_PROOF_SECONDS[0], _PROOF_FACTOR * result.seconds), _PROOF_SECONDS[1])
        return _judge_infeasible(instance, seconds if time_limit is None else time_limit)
    if result.assignment is None:
        return Verdict(None, None, ("the result holds no solution to check",))
    solution = evaluate(instance, result.assignment)
    faults, objective = list(solution.violations), solution.objective
    if faults:
        return Verdict(objective if math.isfinite(objective) else None, None, tuple(faults))
    slack, bound = _AGREEMENT * objective, result.lower_bound
    if result.objective is None or abs(result.objective - objective) > slack:
        faults.append(f"the objective is {objective:.10g}, but the result says {result.objective}")
    if bound is not None and bound > objective + slack:
        faults.append(f"the lower bound {bound:.10g} is above the objective {objective:.10g}")
    if result.status == "optimal" and (bound is None or bound < objective - slack):
        faults.append("the status is optimal, but the lower bound does not reach the objective")
    if result.status in ("infeasible", "unknown"):
        faults.append(f"the status is {result.status}, but the assignment is a solution")
    faults += _goal_faults(instance, result, solution)
    fixed = _as_solved(instance, solution)
    if result.multipliers is not None and len(result.multipliers) != instance.n_clients:
        return Verdict(objective, None, (*faults, "there is not one multiplier per client"))
    if instance.problem != "cccp":
        return Verdict(objective, _certified(fixed, result, slack, faults), tuple(faults))
    if faults or result.multipliers is None:
        return Verdict(objective, None, tuple(faults))
    return _judge_floors(fixed, result, objective, time_limit or _PROOF_SECONDS[1])


def _judge_floors(instance: Instance, result: Result, objective: float, seconds: float) -> Verdict:
    assert result.multipliers is not None
    floors, slack = result.details.get("cluster_floors"), _AGREEMENT * objective
    try:
        bound = bound_from_floors(
            instance, result.multipliers, floors, slack / 1000, Budget(seconds)
        )
    except BrokenCertificate as error:
        return Verdict(objective, None, (f"the multipliers are no proof: {error}",))
    if bound is None:
        return Undecided(objective, None, ())
    if result.bound_kind == "set_partitioning" and (result.lower_bound or 0.0) > bound + slack:
        fault = f"the multipliers prove a bound of {bound}, not {result.lower_bound}"
        return Verdict(objective, bound, (fault,))
    return Verdict(objective, bound, ())


def _goal_faults(instance: Instance, result: Result, solution: Solution) -> Iterator[str]:
    """A result of an earlier release names no goal."""
    if result.goal is None or result.goal != (goal := first_goal(instance)):
        if result.goal is not None and result.goal not in (FEWEST_CENTRES, MOST_CENTRES):
            yield f"the result is for the goal {result.goal}; give check the same options"
        return
    count = len(open_sites(instance, solution.assignment))
    value = goal_value(instance, solution.assignment, solution.distance, count) or 0.0
    slack, bound = _AGREEMENT * value, value if result.goal_bound is None else result.goal_bound
    if result.goal_value is None or abs(result.goal_value - value) > slack:
        yield f"the goal's value is {value:.10g}, but the result says {result.goal_value}"
    if (bound - value) * (1 if goal in (COVERAGE, MOST_CENTRES) else -1) < -slack:
        yield f"the plan beats the bound of {bound:.10g} for the goal {goal}"
    if result.status == "optimal" and abs(bound - value) > slack:
        yield f"the status is optimal, but the bound for the goal {goal} is not reached"


def _as_solved(instance: Instance, solution: Solution) -> Instance:
    """The instance with this plan's values in the goals as rules. Its bound refers to that."""
    assignment = solution.assignment
    if instance.goal == LONGEST:
        instance = narrowed_to(instance, float(solution.distance.max()))
    if instance.allow_unserved:
        instance = limited_to(instance, unserved_demand(instance, assignment))
    count = len(open_sites(instance, assignment))
    return instance.with_p(count) if count and not instance.p_by_cost else instance


def _certified(instance: Instance, result: Result, slack: float, faults: list[str]) -> float | None:
    """The bound that the result's multipliers and tree prove. A higher claim adds to `faults`."""
    claimed, whole = result.lower_bound or 0.0, has_whole_costs(instance)
    enough = min(claimed - slack / 2, claimed - whole * (1 - _WHOLE_MARGIN * (1 + claimed / 1e3)))
    proven, instance = {}, with_groups_merged(instance)
    if result.multipliers is not None:
        # Knapsacks are solved only until they confirm what the result says of its multipliers.
        said = result.details.get("lagrangian_bound")
        said = said if isinstance(said, float) else math.inf
        wanted = max(said, enough) if result.bound_kind == "lagrangian" else said
        try:
            priced, added = with_site_prices(instance, result.details.get("site_prices"))
        except BrokenCertificate as error:
            faults.append(f"the multipliers are no proof: {error}")
            return None
        proven["multipliers"] = bound_from(priced, result.multipliers, wanted + added) - added
    if result.tree is not None:
        try:
            proven["tree"] = min(claimed, replay(instance, result.tree, enough).bound)
        except BrokenTree as error:
            faults.append(f"the tree is no proof: {error}")
            return None
    proven = {name: rounded_up(bound) if whole else bound for name, bound in proven.items()}
    if result.bound_kind == "lagrangian" and claimed > proven.get("multipliers", 0) + slack:
        faults.append(
            f"the multipliers prove a bound of {proven.get('multipliers')}, not {claimed}"
        )
    if result.bound_kind in ("cuts", "branching") and claimed > proven.get("tree", claimed) + slack:
        faults.append(f"the tree proves a bound of {proven['tree']}, not {claimed}")
    return max(proven.values(), default=None)


def _judge_infeasible(instance: Instance, seconds: float) -> Verdict:
    run = Run(instance, Budget(seconds))
    decide_feasibility(run)
    if run.best is not None:
        count = len(open_sites(instance, run.best.assignment))
        found = f"a solution with {count} centres costs {run.objective:.10g}"
        return Verdict(None, None, (f"the status is infeasible, but {found}",))
    return Verdict(None, None, ()) if run.impossible else Undecided(None, None, ())
