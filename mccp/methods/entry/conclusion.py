"""From a finished run to its result. This is the only place that sets a status."""

from functools import cache
from importlib import metadata
from pathlib import PurePath
from typing import Any

from mccp.methods.entry.registry import Method
from mccp.methods.entry.request import Request
from mccp.methods.goals.fewest_moves import todays_record
from mccp.methods.papers.reduction_settings import reductions_from
from mccp.methods.parameters import Model, Parameters
from mccp.methods.plugins import plugin_name
from mccp.methods.proofs.bounding import EQUATION_39
from mccp.methods.run import Run
from mccp.problem.aims import evident_claims, shortfall
from mccp.problem.goals import BOUND, COVERAGE, PROVEN, aims_of, first_goal, goal_value
from mccp.problem.instance import Instance, altered
from mccp.problem.result import Result, Status
from mccp.problem.rules import impossibility, loosenings
from mccp.problem.solution import open_sites
from mccp.problem.wording import either


def conclude(
    run: Run, request: Request, method: Method, settings: Parameters, digest: str, interrupted: bool
) -> Result:
    """The result of a finished run. `digest` is the hash of the instance as it was given."""
    nearest = run.bound_of(EQUATION_39)
    objective, bound, kind = None if run.best is None else run.objective, run.bound, run.bound_kind
    status: Status = "infeasible" if run.impossible else "unknown"
    message: str | None = run.impossible or run.advice or _none_found(run, request.method)
    gap = lbd = None
    aims_are_proven = _settle_aims(run)
    if objective is not None:
        if objective == 0:
            bound, kind = 0.0, kind or "zero"
        proven = bound is not None and run.proves(objective)
        bound = objective if proven else bound
        status = "optimal" if proven and aims_are_proven else "feasible"
        gap = None if bound is None else (objective - bound) / (objective or 1)
        message = None
    elif run.impossible:
        bound, kind, nearest = None, None, 0.0
        message = run.impossible + _unserved_hint(run.instance)
    message = message and " ".join([message, *run.remarks])
    if run.instance.p_by_cost:
        run.details["p_by_cost"] = True
    if run.instance.has_current:
        run.details["today"] = todays_record(run.instance, run.best)
    if run.instance.skipped:
        run.details["skipped"] = [
            {"source": PurePath(row.source).name, "line": row.line, "cause": row.cause}
            for row in run.instance.skipped
        ]
    reference, reference_kind = (nearest, EQUATION_39) if nearest > 0 else (bound, kind)
    if objective is not None and reference is not None and (reference or not objective):
        lbd = max(0.0, 100 * (objective - reference) / (reference or 1))
    return Result(
        problem=run.instance.problem,
        method=plugin_name(request.method),
        status=status,
        objective=objective,
        lower_bound=bound,
        gap=gap,
        lbd=lbd,
        seconds=run.budget.elapsed(),
        seed=int(request.seed),
        assignment=None if run.best is None else run.best.assignment,
        nearest=run.nearest.assignment if run.nearest and "nearest" in run.details else None,
        p=_centres(run),
        bound_kind=kind,
        lbd_bound=reference,
        lbd_kind=reference_kind,
        message=message,
        interrupted=interrupted,
        threads=run.threads,
        solver=request.solver if method.uses_solver else None,
        parameters=_stored(settings),
        details=run.details,
        warnings=tuple(run.warnings),
        notes=tuple(dict.fromkeys(map(str, (*run.question.notes, *run.notes)))),
        trace=tuple(run.trace),
        multipliers=run.multipliers,
        tree=run.tree,
        costs={} if run.best is None else run.best.costs,
        instance_hash=digest,
        **_first_aim(run),
        versions=dict(versions(request.solver)),
    )


def _settle_aims(run: Run) -> bool:
    """Whether each aim is proven. One that no search has bounded has only its evident bound."""
    if run.best is None:
        return False
    aims = aims_of(run.question)
    for aim in aims:
        if PROVEN[aim] not in run.details:
            run.details |= evident_claims(run.question, aim, run.best)
    if run.question.may_leave_out:
        run.details["unserved_demand"] = shortfall(run.question, COVERAGE, run.best)
    return all(run.details[PROVEN[aim]] for aim in aims)


def _first_aim(run: Run) -> dict[str, Any]:
    question, best, details = run.question, run.best, run.details
    if (goal := first_goal(question)) is None or best is None:
        return {"goal": goal}
    count = len(open_sites(question, best.assignment))
    value = goal_value(question, best.assignment, best.distance, count)
    if details[PROVEN[goal]]:
        bound = value
    elif goal == COVERAGE:
        bound = float(question.demand.sum()) - details[BOUND[goal]]
    else:
        bound = details[BOUND[goal]]
    return {"goal": goal, "goal_value": value, "goal_bound": bound}


def _centres(run: Run) -> int | None:
    if run.instance.p_by_cost or run.instance.p_is_free:
        return None if run.best is None else len(open_sites(run.instance, run.best.assignment))
    return run.instance.p


def _unserved_hint(instance: Instance) -> str:
    """Suggest --allow-unserved, if leaving clients out would remove the cause."""
    if instance.may_leave_out or impossibility(altered(instance, may_leave_out=True)):
        return ""
    return " To serve as many as possible and list who is left, use --allow-unserved."


def _stored(settings: Parameters) -> dict[str, Any]:
    stored = {key: _storable(value) for key, value in settings}
    if isinstance(settings, Model) and not isinstance(settings.reduction, str | None):
        stored["reduction"] = " + ".join(map(repr, reductions_from(settings.reduction)))
    return stored


def _storable(value: Any) -> Any:
    if callable(value):
        return plugin_name(value)
    return value if isinstance(value, str | bool | int | float | None) else repr(value)


def _none_found(run: Run, method: object) -> str:
    nearest_miss = (
        f" The last attempt failed because {run.rejected.violations[0]}."
        if run.rejected and "nearest" not in run.details
        else ""
    )
    remedies = ["more time", *["the method auto"] * (method not in ("auto", "exact"))]
    remedies += [] if "loosenings" in run.details else loosenings(run.instance)
    return (
        f"No solution was found, which does not prove that there is none.{nearest_miss} "
        f"Try {either(remedies)}."
    )


@cache
def versions(solver: str = "highs") -> dict[str, str]:
    names = ("mccp-solver", "highspy", "pyscipopt", "pyomo", "numba", "numpy")
    found = {}
    for name in (*names, "gurobipy") if solver == "gurobi" else names:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found
