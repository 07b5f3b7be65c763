"""Verify a result against an instance, trusting nothing that the result says."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mccp.bounds.groups import with_groups_merged
from mccp.bounds.simple import has_whole_costs, rounded_up
from mccp.methods.entry.checking_centres import centre_faults
from mccp.methods.entry.solving import solve
from mccp.methods.goals.fewest import decide_feasibility
from mccp.methods.proofs.bounding import simple_bounds
from mccp.methods.run import Run
from mccp.problem.aims import AIMS, Proof, aims_of, as_solved, first_aim
from mccp.problem.arrays import Ints
from mccp.problem.display import facts_table, figure
from mccp.problem.instance import Instance
from mccp.problem.mentions import mention
from mccp.problem.quantities import Flows
from mccp.problem.reshaping import for_searches
from mccp.problem.result import Result, relative_gap
from mccp.problem.rules.base import Violation
from mccp.problem.solution import Solution, evaluate, open_sites
from mccp.problem.transformations import with_any_p, without_variant
from mccp.problem.wording import counted
from mccp.runtime.budget import Budget
from mccp.verify.clusters import BrokenCertificate, bound_from_floors
from mccp.verify.multipliers import bound_from
from mccp.verify.networks import network_bound
from mccp.verify.site_prices import with_site_prices
from mccp.verify.trees import BrokenTree, replay

_AGREEMENT = 1e-6
_WHOLE_MARGIN = 1.5e-6  # a bound this far above a whole number is rounded up to the next
# Proving `infeasible` again may take this many times as long as the result did, within these ends.
# Confirming a bound of CCCP may take the longest.
_PROOF_FACTOR, _PROOF_SECONDS = 5, (30.0, 600.0)


class Verdict(NamedTuple):
    """What `check` has found.

    Attributes
    ----------
    ok : bool
        Whether nothing was found wrong. That does not confirm the `unverified` claims.
    objective, certified_bound : float or None
        The plan's cost, and the bound from the result's multipliers or tree, both recomputed.
    violations : tuple of str
        A sentence for each broken rule and each false claim.
    verified, unverified : tuple of str
        The claims that are confirmed, and those that are neither confirmed nor refuted. They are
        "assignment", "objective", "goal_value", "goal_bound", "lower_bound", and "status" if that
        is `optimal` or `infeasible`.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0]], p=2)
    >>> "objective" in check(instance, solve(instance)).verified
    True
    """

    objective: float | None
    certified_bound: float | None
    violations: tuple[str, ...]
    verified: tuple[str, ...] = ()
    unverified: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Verdict({self._in_a_word}, objective={self.objective})"

    def _repr_html_(self) -> str:
        facts = {
            "objective": figure(self.objective),
            "certified bound": figure(self.certified_bound),
            "verified": ", ".join(self.verified) or None,
            "not verified": ", ".join(self.unverified) or None,
            "violations": self.violations,
        }
        return facts_table(f"Check: {self._in_a_word}", facts)

    @property
    def _in_a_word(self) -> str:
        if self.violations:
            return counted(len(self.violations), "violation")
        return "ok" if self.ok else "undecided"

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

    Parameters
    ----------
    instance
        The question that the result should answer.
    result
        From `solve` or `load_result`. Nothing that it says is trusted.
    time_limit
        Seconds to prove `infeasible` again, which has no certificate, or to confirm a bound of
        CCCP. If either stays undecided, `ok` is False and there are no violations.

    Returns
    -------
    Verdict

    Raises
    ------
    InputError
        If the instance's variant is faulty. A wrong result raises nothing.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0]], p=2)
    >>> check(instance, solve(instance))
    Verdict(ok, objective=1.0)
    """
    if instance.variant is not None and result.assignment is not None:
        return _check_variant(instance, result, time_limit)
    verdict = _judged(instance, result, time_limit)
    if verdict.violations:
        return verdict
    if result.assignment is None:
        claims = {"status": verdict.ok}
    else:
        claims = _claims(instance, result, verdict.certified_bound)
    return _with_claims(verdict, claims)


def _check_variant(instance: Instance, result: Result, time_limit: float | None) -> Verdict:
    """Its model judges the stored values. A bound is confirmed as one of the plain problem."""
    from mccp.methods.variants.checking import examine  # which imports Pyomo

    assert result.assignment is not None
    plain = without_variant(instance)
    plan, bound = _plan_of(plain, result), result.lower_bound
    unbounded = replace(
        result, objective=plan.objective, lower_bound=None, status="feasible", costs={}, values={}
    )
    if not plan.feasible or result.problem != instance.problem:
        return _judged(plain, unbounded, time_limit)._replace(objective=None)
    faults, objective, size, least = examine(instance, result)
    slack = _AGREEMENT * size
    if faults := faults or _figure_faults(result, objective, slack):
        return Verdict(objective, None, tuple(faults))
    claims, certified = {"assignment": True, "objective": True}, None
    if bound is not None:
        needed, is_plain = bound - least, result.bound_kind not in ("lp", "solver")
        claimed = min(needed, plan.objective) if is_plain and needed < math.inf else None
        of_plain = check(plain, replace(unbounded, lower_bound=claimed), time_limit=time_limit)
        if of_plain.violations:
            return Verdict(objective, None, of_plain.violations)
        if of_plain.certified_bound is not None and least > -math.inf:
            certified = of_plain.certified_bound + least
        is_confirmed = "lower_bound" in of_plain.verified and needed <= plan.objective + slack
        claims["lower_bound"] = (
            is_confirmed or needed <= max(0.0, of_plain.certified_bound or 0.0) + slack
        )
    if result.status == "optimal":
        claims["status"] = claims["lower_bound"]
    return _with_claims(Verdict(objective, certified, ()), claims)


def _plan_of(instance: Instance, result: Result) -> Solution:
    assert result.assignment is not None
    plan = evaluate(instance, result.assignment, result.quantities)
    if plan.feasible and plan.flows is not None and not _is_largest(result.assignment, plan.flows):
        fault = "the assignment does not name each client's largest share"
        return replace(plan, broken=(Violation("shape", [fault], math.inf),))
    return plan


def _is_largest(assignment: Ints, flows: Flows) -> bool:
    clients, largest = np.arange(len(assignment)), flows.largest(len(assignment))
    named, most = (flows.shares_of(clients, each.clip(0)) for each in (assignment, largest))
    return bool(((assignment < 0) == (largest < 0)).all() and np.allclose(named, most))


def _with_claims(verdict: Verdict, claims: dict[str, bool]) -> Verdict:
    return verdict._replace(
        verified=tuple(name for name, holds in claims.items() if holds),
        unverified=tuple(name for name, holds in claims.items() if not holds),
    )


def _figure_faults(result: Result, objective: float, slack: float) -> list[str]:
    faults, bound = [], result.lower_bound
    if result.objective is None or abs(result.objective - objective) > slack:
        faults.append(f"the objective is {objective:.10g}, but the result says {result.objective}")
    if bound is not None and bound > objective + slack:
        faults.append(f"the lower bound {bound:.10g} is above the objective {objective:.10g}")
    if result.status == "optimal" and (bound is None or bound < objective - slack):
        faults.append("the status is optimal, but the lower bound does not reach the objective")
    if result.status in ("infeasible", "unknown"):
        faults.append(f"the status is {result.status}, but the assignment is a solution")
    return faults


def confirmed(result: Result, verdict: Verdict) -> Result:
    """A sound result, without the claims that `check` could not verify."""
    assert result.objective is not None
    changes: dict[str, Any] = {"status": "feasible"} if "status" in verdict.unverified else {}
    if "lower_bound" in verdict.unverified:
        bound = verdict.certified_bound
        gap = None if bound is None else relative_gap(result.objective, bound)
        changes |= {"lower_bound": bound, "bound_kind": bound and "certificate", "gap": gap}
        changes |= {"lbd": None, "lbd_bound": None, "lbd_kind": None}
    if {"status", "goal_bound"}.intersection(verdict.unverified):
        details = dict(result.details)
        for proven, bound_key in (aim.keys for aim in AIMS.values() if aim.stored_in(details)):
            details[proven] = False
            details.pop(bound_key, None)
        changes |= {"details": details, "goal_bound": None}
    return replace(result, **changes)


def _claims(instance: Instance, result: Result, certified: float | None) -> dict[str, bool]:
    """For each claim of a sound result, whether it follows from the instance."""
    assert result.assignment is not None
    plan, claims = _plan_of(instance, result), {"assignment": True, "objective": True}
    evident = [Proof.evident(aim, instance, plan) for aim in aims_of(instance)]
    if (aim := first_aim(instance)) is not None and aim.name == result.goal:
        claims["goal_value"] = True
        if result.goal_bound is not None:
            bound = aim.as_value(instance, evident[0].bound)
            claims["goal_bound"] = math.isclose(bound, result.goal_bound)
    if result.lower_bound:
        needed, fixed = result.lower_bound - _AGREEMENT * plan.objective, as_solved(instance, plan)
        claims["lower_bound"] = (certified or 0.0) >= needed or _simple_bound(fixed) >= needed
    if result.status == "optimal":
        are_reached = all(each.is_complete for each in evident)
        claims["status"] = are_reached and claims.get("lower_bound", True)
    return claims


def _simple_bound(instance: Instance) -> float:
    """The best of the bounds that need no certificate, as they are quickly computed again."""
    if instance.count.is_free:
        return 0.0
    simple_bounds(run := Run(for_searches(instance), Budget()))
    return run.bound or 0.0


def _judged(instance: Instance, result: Result, time_limit: float | None) -> Verdict:
    if result.problem != instance.problem:
        return Verdict(None, None, (f"the result is of {result.problem}, not {instance.problem}",))
    if result.assignment is None and result.status == "infeasible":
        seconds = min(max(_PROOF_SECONDS[0], _PROOF_FACTOR * result.seconds), _PROOF_SECONDS[1])
        return _judge_infeasible(instance, seconds if time_limit is None else time_limit)
    if result.assignment is None:
        return Verdict(None, None, ("the result holds no solution to check",))
    solution = _plan_of(instance, result)
    faults, objective = list(solution.violations), solution.objective
    if instance.centres.are_free and math.isfinite(objective):
        faults = centre_faults(instance, result, solution, _AGREEMENT * objective) + faults
    if faults:
        return Verdict(objective if math.isfinite(objective) else None, None, tuple(faults))
    slack = _AGREEMENT * objective
    faults += _figure_faults(result, objective, slack)
    if result.values or "variant" in result.costs:
        faults = [f"the result is of a variant; give check the same {mention('variant')}"]
    faults += _goal_faults(instance, result, solution)
    fixed = as_solved(instance, solution)
    if result.multipliers is not None and len(result.multipliers) != instance.n_clients:
        return Verdict(objective, None, (*faults, "there is not one multiplier per client"))
    if instance.is_network:
        return Verdict(objective, _certified_network(fixed, result, slack, faults), tuple(faults))
    if not instance.centres.are_free:
        return Verdict(
            objective, _certified(for_searches(fixed), result, slack, faults), tuple(faults)
        )
    if faults or result.multipliers is None or instance.centres.are_geometric_medians:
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
    if (goal := result.goal) is None:
        return
    if (aim := first_aim(instance)) is None or aim.name != goal:
        if goal not in AIMS or not AIMS[goal].chooses_p:
            yield f"the result is for the goal {goal}; give check the same options"
        return
    value = aim.value(instance, solution)
    slack, bound = _AGREEMENT * value, value if result.goal_bound is None else result.goal_bound
    if result.goal_value is None or abs(result.goal_value - value) > slack:
        yield f"the goal's value is {value:.10g}, but the result says {result.goal_value}"
    if (bound - value) * (1 if aim.is_maximised else -1) < -slack:
        yield f"the plan beats the bound of {bound:.10g} for the goal {goal}"
    if result.status == "optimal" and abs(bound - value) > slack:
        yield f"the status is optimal, but the bound for the goal {goal} is not reached"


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


def _certified_network(
    instance: Instance, result: Result, slack: float, faults: list[str]
) -> float | None:
    bound = None
    if instance.count.is_free:  # the plan has no centre
        instance = with_any_p(instance)
    if result.multipliers is not None:
        try:
            bound = network_bound(instance, result.multipliers, result.details)
        except BrokenCertificate as error:
            faults.append(f"the multipliers are no proof: {error}")
            return None
    if (
        result.bound_kind == "lagrangian"
        and (result.lower_bound or 0.0) > max(bound or 0.0, 0.0) + slack
    ):
        faults.append(f"the multipliers prove a bound of {bound}, not {result.lower_bound}")
    return bound


def _judge_infeasible(instance: Instance, seconds: float) -> Verdict:
    if instance.variant is not None or instance.is_network:
        again = solve(instance, "exact", time_limit=seconds, on_solution=lambda _: True)
        if again.objective is not None:
            found = f"a solution costs {again.objective:.10g}"
            return Verdict(None, None, (f"the status is infeasible, but {found}",))
        return (
            Verdict(None, None, ()) if again.status == "infeasible" else Undecided(None, None, ())
        )
    run = Run(for_searches(instance), Budget(seconds))
    decide_feasibility(run)
    if run.best is not None:
        count = len(open_sites(instance, run.best.assignment))
        found = f"a solution with {count} centres costs {run.objective:.10g}"
        return Verdict(None, None, (f"the status is infeasible, but {found}",))
    return Verdict(None, None, ()) if run.impossible else Undecided(None, None, ())
