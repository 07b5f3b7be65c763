"""`mccp check`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from mccp.cli.options import InstanceOptions, with_instance_options
from mccp.cli.terminal import say
from mccp.problem.errors import InputError

if TYPE_CHECKING:
    from mccp.problem.instance import Instance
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
) -> None:
    """Verify a plan or a result: its rules, its objective and its bound's certificate."""
    import mccp
    from mccp.cli.summary import cost_parts
    from mccp.io.plans import stored_result

    if len(given.p_values() or ()) > 1:
        raise InputError("check takes one p, not a range.")
    if stored := result and stored_result(result):
        given.values["problem"] = given.values["problem"] or stored.problem
        verdict = mccp.check(given.read(file), stored, time_limit=time_limit)
    else:
        solution = _scored(given.read(file), result)
        _stop_at(solution.violations, solution.objective)
        say(f"ok: feasible, objective {solution.objective:.12g}{cost_parts(solution.costs)}")
        return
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


def _source(tree: dict[str, Any] | None) -> str:
    if tree is None:
        return "the multipliers prove"
    leaves = [node for node in tree["nodes"] if not node.get("split")]
    trusted = sum(node.get("solver_bound") is not None for node in leaves)
    return f"the tree ({len(leaves)} leaves, {trusted} of them on a solver's word) proves"


def _scored(instance: "Instance", path: Path | None) -> "Solution":
    from mccp.io.plans import load_plan
    from mccp.problem.instance import altered
    from mccp.problem.result import Result
    from mccp.problem.solution import assess, evaluate

    if path is None and not instance.has_current:
        raise InputError("check needs a result or a plan: name its file, or --column current=NAME.")
    notes: list[str] = []
    plan = instance.current if path is None else load_plan(path, instance, notes)
    assert not isinstance(plan, Result)
    for note in notes:
        say(f"note: {note}", error=True)
    # A plan that lacks some clients is still scored.
    is_whole = len(evaluate(altered(instance, may_leave_out=True), plan).assignment)
    return assess(instance, plan) if is_whole or path is None else evaluate(instance, plan)


def _stop_at(violations: tuple[str, ...], objective: float | None) -> None:
    for violation in violations:
        say(f"violation: {violation}")
    if violations:
        if objective is not None and math.isfinite(objective):
            say(f"as it stands, its objective is {objective:.12g}")
        raise Exit(1)
