"""From a finished run to its result. This is the only place that sets a status."""

from functools import cache
from importlib import metadata
from pathlib import PurePath
from typing import Any

from mccp.io.dataset import dataset_of
from mccp.methods.entry.registry import Method
from mccp.methods.entry.request import Request
from mccp.methods.goals.fewest_moves import todays_record
from mccp.methods.papers.reduction_settings import reductions_from
from mccp.methods.parameters import Model, Parameters
from mccp.methods.proofs.bounding import EQUATION_39
from mccp.methods.run import Run
from mccp.problem.aims import Proof, aims_of, centre_count, first_aim
from mccp.problem.impossibility import impossibility, loosenings
from mccp.problem.instance import Instance
from mccp.problem.mentions import mention
from mccp.problem.plugins import plugin_name
from mccp.problem.result import Result, Status, relative_gap, stored_quantities
from mccp.problem.rules.unserved import unserved_demand
from mccp.problem.transformations import with_anyone_left_out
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
    proofs = _proofs_of_aims(run)
    if objective is not None:
        if objective == run.floor:
            bound, kind = 0.0, kind or "zero"
        proven = bound is not None and run.proves(objective)
        bound = objective if proven else bound
        status = "optimal" if proven and all(each.is_complete for each in proofs) else "feasible"
        gap = None if bound is None else relative_gap(objective, bound)
        message = None
    elif run.impossible:
        bound, kind, nearest = None, None, 0.0
        message = run.impossible + _unserved_hint(run.instance)
    message = message and " ".join([message, *run.remarks])
    reference, reference_kind = (nearest, EQUATION_39) if nearest > 0 else (bound, kind)
    if (
        objective is not None
        and reference is not None
        and (reference > 0 or reference == objective)
    ):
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
        details=_details(run, proofs),
        warnings=tuple(run.warnings),
        notes=tuple(dict.fromkeys(map(str, (*run.question.notes, *run.notes)))),
        trace=tuple(run.trace),
        multipliers=None if run.certificate is None else run.certificate.multipliers,
        tree=run.tree,
        **stored_quantities(run.instance, run.best and run.as_asked(run.best)),
        instance_hash=digest,
        **_first_aim(run, proofs),
        versions=dict(versions(request.solver)),
    )


def _proofs_of_aims(run: Run) -> list[Proof]:
    """An aim that no search has bounded has only its evident bound."""
    if run.best is None:
        return []
    return [
        run.proofs.get(aim.name) or Proof.evident(aim, run.question, run.best)
        for aim in aims_of(run.question)
    ]


def _first_aim(run: Run, proofs: list[Proof]) -> dict[str, Any]:
    if (aim := first_aim(run.question)) is None:
        return {}
    if run.best is None:
        return {"goal": aim.name}
    value, proof = aim.value(run.question, run.best), proofs[0]
    bound = value if proof.is_complete else aim.as_value(run.question, proof.bound)
    return {"goal": aim.name, "goal_value": value, "goal_bound": bound}


def _details(run: Run, proofs: list[Proof]) -> dict[str, Any]:
    """Add what the run holds as typed values to what its methods have recorded."""
    instance, details = run.instance, dict(run.details)
    for proof in proofs:
        details |= proof.as_details(run.question)
    if run.best is not None and run.question.may_leave_out:
        details["unserved_demand"] = unserved_demand(instance, run.best.assignment, run.best.flows)
    if run.certificate is not None:
        details |= {"lagrangian_bound": run.certificate.bound, **run.certificate.parts}
    if run.stopped_by is not None:
        details["stopped_by"] = run.stopped_by
    if instance.count.by_cost:
        details["p_by_cost"] = True
    if instance.today.is_given:
        details["today"] = todays_record(run)
    if skipped := dataset_of(instance).skipped:
        details["skipped"] = [
            {"source": PurePath(row.source).name, "line": row.line, "cause": row.cause}
            for row in skipped
        ]
    return details


def _centres(run: Run) -> int | None:
    if not run.instance.count.is_given:
        return None if run.best is None else centre_count(run.instance, run.best)
    return run.instance.p


def _unserved_hint(instance: Instance) -> str:
    """Suggest leaving clients out, if that would remove the cause."""
    if instance.may_leave_out or impossibility(with_anyone_left_out(instance)):
        return ""
    return (
        " To serve as many as possible and list who is left, use "
        f"{mention('allow_unserved', True)}."
    )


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
    remedies = ["more time", *(["the method auto"] if method not in ("auto", "exact") else [])]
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
