"""Verify a result against an instance, trusting nothing that the result says."""

import math
from typing import NamedTuple

from mccp.bounds.certificate import bound_from
from mccp.bounds.simple import has_whole_costs, rounded_up
from mccp.methods.entry.fewest import decide_feasibility
from mccp.methods.run import Run
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.solution import evaluate, open_sites
from mccp.runtime.budget import Budget

_AGREEMENT = 1e-6
# Proving `infeasible` again may take this many times as long as the result did, within these ends.
_PROOF_FACTOR, _PROOF_SECONDS = 5, (30.0, 600.0)


class Verdict(NamedTuple):
    objective: float | None
    certified_bound: float | None  # recomputed from the result's multipliers
    violations: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.violations


class Undecided(Verdict):
    """A claim of infeasibility that could be neither proven again nor refuted in the time."""

    @property
    def ok(self) -> bool:
        return False


def check(instance: Instance, result: Result, *, time_limit: float | None = None) -> Verdict:
    """Recompute the objective, every rule and, from its multipliers, the Lagrangian bound.

    `infeasible` has no certificate, so it is proven again for `instance`, within `time_limit`
    seconds. If that decides nothing, `ok` is False and there are no violations.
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
    certified = None
    if result.multipliers is not None and instance.problem != "cccp":
        if len(result.multipliers) != instance.n_clients:
            return Verdict(objective, None, (*faults, "there is not one multiplier per client"))
        fixed = instance.with_p(len(open_sites(instance, solution.assignment)))
        certified = bound_from(fixed, result.multipliers)
        certified = rounded_up(certified) if has_whole_costs(instance) else certified
    if result.bound_kind == "lagrangian" and (bound or 0) > (certified or 0) + slack:
        faults.append(f"the multipliers prove a bound of {certified}, not {bound}")
    return Verdict(objective, certified, tuple(faults))


def _judge_infeasible(instance: Instance, seconds: float) -> Verdict:
    run = Run(instance, Budget(seconds))
    decide_feasibility(run)
    if run.best is not None:
        found = f"a solution with {run.instance.p} centres costs {run.objective:.10g}"
        return Verdict(None, None, (f"the status is infeasible, but {found}",))
    return Verdict(None, None, ()) if run.impossible else Undecided(None, None, ())
