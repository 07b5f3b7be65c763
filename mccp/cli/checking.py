"""`mccp check`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from mccp.cli.options import InstanceOptions, Outs, Plots, Tiles, with_instance_options
from mccp.cli.terminal import say
from mccp.problem.errors import InputError

if TYPE_CHECKING:
    from mccp.cli.writing import Writing
    from mccp.methods.entry.checking import Verdict
    from mccp.problem.arrays import Ints
    from mccp.problem.instance import Instance
    from mccp.problem.quantities import Flows
    from mccp.problem.result import Result
    from mccp.problem.solution import Solution


@with_instance_options
def check(
    given: InstanceOptions,
    file: Annotated[Path, Argument(help="The instance, as for solve.")],
    result: Annotated[
        Path | None,
        Argument(
            help="A file that --out wrote, a table with a column `centre`, or a text file with a "
            "site's row per client. Default: the plan in --column current=NAME."
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(min=0.001, help="Seconds to prove `infeasible`, or a bound of cccp, again."),
    ] = None,
    out: Outs = None,
    plot: Plots = None,
    tiles: Tiles = None,
) -> None:
    """Verify a plan or a result: its rules, its objective and its bound's certificate.

    It says which of a result's claims it has verified, and which it could not.

    --out and --plot report the plan, also one that breaks rules.
    """
    import mccp
    from mccp.cli.summary import cost_parts
    from mccp.cli.writing import Writing
    from mccp.io.plans import stored_result

    if len(given.p_values() or ()) > 1:
        raise InputError("check takes one p, not a range.")
    writing, inputs = Writing(out or [], plot or [], tiles), given.inputs(file)
    writing.ensure_paths([*inputs, result or file], has_skipped=given.values["skip_bad_rows"])
    if stored := result and stored_result(result):
        given.values["problem"] = given.values["problem"] or stored.problem
    writing.ensure_possible(instance := given.read(file))
    if not stored:
        solution = _scored(instance, result)
        if out or plot:
            _report(writing, instance, solution.assignment, solution.flows)
        _stop_at(solution.violations, solution.objective)
        say(f"ok: feasible, objective {solution.objective:.12g}{cost_parts(solution.costs)}")
        return
    verdict = mccp.check(instance, stored, time_limit=time_limit)
    if out or plot:
        _report_result(writing, instance, stored, verdict)
    _stop_at(verdict.violations, verdict.objective)
    if not verdict.ok:
        claim = "infeasible" if verdict.objective is None else "the plan is feasible, but its bound"
        say(f"undecided: {claim} was neither proven again nor refuted; raise --time-limit.")
        raise Exit(4)
    if verdict.objective is None:
        say("ok: the instance has no solution")
        return
    say(f"ok: feasible, objective {verdict.objective:.12g}")
    if verdict.certified_bound is not None:
        say(f"ok: {_source(stored.tree)} a lower bound of {verdict.certified_bound:.12g}")
    claims = _claims_in_words(stored)
    say(f"verified: {'; '.join(claims[name] for name in verdict.verified)}")
    if verdict.unverified:
        say(f"NOT VERIFIED: {'; '.join(claims[name] for name in verdict.unverified)}")
        say("The result holds no certificate for that, so it is neither confirmed nor refuted.")


def _claims_in_words(result: "Result") -> dict[str, str]:
    from mccp.problem.wording import number

    return {
        "assignment": "the plan keeps every rule",
        "objective": "its objective",
        "goal_value": f"its value of {number(result.goal_value)} in the goal {result.goal}",
        "goal_bound": f"the goal's bound of {number(result.goal_bound)}",
        "lower_bound": f"the lower bound of {number(result.lower_bound)} ({result.bound_kind})",
        "status": f"the status {result.status}",
    }


def _report_result(
    writing: "Writing", instance: "Instance", stored: "Result", verdict: "Verdict"
) -> None:
    """Its claims are repeated only if they are confirmed, and are for this instance."""
    from mccp.methods.entry.checking import confirmed

    plan = stored.assignment
    if verdict.ok and plan is not None and stored.instance_hash == instance.fingerprint():
        writing.plan(instance, confirmed(stored, verdict), nearest=False).tell()
    else:
        _report(
            writing, instance, stored.nearest if plan is None else plan, stored.quantities.flows
        )


def _report(
    writing: "Writing", instance: "Instance", plan: "Ints | None", flows: "Flows | None"
) -> None:
    from mccp.models.evaluation import scored
    from mccp.problem.quantities import Quantities
    from mccp.problem.solution import quantity_fault

    if (
        plan is None
        or len(plan) != instance.n_clients
        or quantity_fault(instance, Quantities(flows=flows))
        or not -1 <= plan.min() <= plan.max() < instance.n_sites
    ):
        say(
            "note: Nothing is written, as there is no plan for these clients and sites.", error=True
        )
        writing.each(lambda _: []).tell()
    else:
        writing.plan(instance, scored(instance, plan, Quantities(flows=flows)), nearest=True).tell()


def _source(tree: dict[str, Any] | None) -> str:
    if tree is None:
        return "the multipliers prove"
    leaves = [node for node in tree["nodes"] if not node.get("split")]
    trusted = sum(node.get("solver_bound") is not None for node in leaves)
    return f"the tree ({len(leaves)} leaves, {trusted} of them on a solver's word) proves"


def _scored(instance: "Instance", path: Path | None) -> "Solution":
    from mccp.io.plans import load_plan
    from mccp.models.evaluation import assess, evaluate
    from mccp.problem.quantities import Flows, Quantities
    from mccp.problem.result import Result
    from mccp.problem.solution import misfit, quantity_fault

    if path is None and not instance.today.is_given:
        raise InputError("check needs a result or a plan: name its file, or --column current=NAME.")
    notes: list[str] = []
    plan = instance.current if path is None else load_plan(path, instance, notes)
    assert not isinstance(plan, Result)
    for note in notes:
        say(f"note: {note}", error=True)
    if isinstance(plan, Flows):
        if fault := quantity_fault(instance, shares := Quantities(flows=plan)):
            raise InputError(f"{path}: {fault}.")
        return assess(instance, plan.largest(instance.n_clients), shares)
    # A plan that lacks some clients is still scored.
    is_plan = path is None or misfit(instance, plan) is None
    return assess(instance, plan) if is_plan else evaluate(instance, plan)


def _stop_at(violations: tuple[str, ...], objective: float | None) -> None:
    for violation in violations:
        say(f"violation: {violation}")
    if violations:
        if objective is not None and math.isfinite(objective):
            say(f"as it stands, its objective is {objective:.12g}")
        raise Exit(1)
