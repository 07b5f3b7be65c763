"""`mccp check`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from mccp.cli.options import InstanceOptions, with_instance_options
from mccp.cli.terminal import say
from mccp.problem.errors import InputError


@with_instance_options
def check(
    given: InstanceOptions,
    file: Annotated[Path, Argument(help="The instance, as for solve.")],
    result: Annotated[
        Path, Argument(help="A result.json, or a text file with a site's row per client.")
    ],
    time_limit: Annotated[
        float | None, Option(min=0.001, help="Seconds to prove an `infeasible` result again.")
    ] = None,
) -> None:
    """Verify a saved result: its rules, its objective and its bound's certificate."""
    import mccp
    from mccp.io.text import read_text
    from mccp.methods.entry.checking import Verdict

    if len(given.p_values() or ()) > 1:
        raise InputError("check takes one p, not a range.")
    text = read_text(result)
    if text.lstrip().startswith("{"):
        stored = mccp.load_result(result)
        given.problem = given.problem or stored.problem
        verdict = mccp.check(given.read(file), stored, time_limit=time_limit)
    else:
        solution = mccp.evaluate(given.read(file), _rows(text, result))
        verdict = Verdict(solution.objective, None, solution.violations)
    for violation in verdict.violations:
        say(f"violation: {violation}")
    if verdict.violations:
        raise Exit(1)
    if not verdict.ok:
        say("undecided: infeasible was neither proven again nor refuted; raise --time-limit.")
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


def _rows(text: str, path: Path) -> list[int]:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        for word in line.split():
            if not (word.isascii() and word.isdigit() and len(word) < 15):
                raise InputError(f"{path}, line {number}: '{word[:40]}' is not a row number.")
            rows.append(int(word))
    return rows
