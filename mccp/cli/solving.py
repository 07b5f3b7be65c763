"""`mccp solve`."""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mccp.cli.options import InstanceOptions, Outs, Plots, Tiles, pairs, with_instance_options
from mccp.problem.plugins import find_modules_in, is_plugin


def _typed(text: str) -> bool | int | float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


@with_instance_options
def solve(
    given: InstanceOptions,
    file: Annotated[Path, Argument(help="A benchmark file, a table of clients, or a folder.")],
    method: Annotated[str, Option(help="See `mccp methods`.")] = "auto",
    param: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A parameter of the method.")
    ] = None,
    warm_start: Annotated[
        str | None, Option(help="greedy, em, cs, sa, auto, or a file that --out wrote.")
    ] = None,
    solver: Annotated[str, Option(help="highs, scip, gurobi or native.")] = "highs",
    solver_option: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Passed to the solver. Repeatable.")
    ] = None,
    solver_log: Annotated[Path | None, Option(help="A file for the solver's log.")] = None,
    bound: Annotated[str, Option(help="simple, lagrangian or lp.")] = "simple",
    time_limit: Annotated[float | None, Option(help="Seconds for the whole command.")] = None,
    gap: Annotated[
        float | None, Option(help="Stop once the certified gap is at most this fraction.")
    ] = None,
    max_iterations: Annotated[
        int | None,
        Option(help="Search steps or solver nodes. The same seed then gives the same plan."),
    ] = None,
    seed: Annotated[int, Option(help="For the random choices.")] = 0,
    threads: Annotated[int | None, Option(help="Default: the cores available, up to 8.")] = None,
    out: Outs = None,
    plot: Plots = None,
    tiles: Tiles = None,
    lbd: Annotated[bool, Option("--lbd", help="Show the LBD for auto and exact too.")] = False,
    nearest: Annotated[
        bool, Option("--nearest", help="Without a plan, write the least broken one, so marked.")
    ] = False,
) -> None:
    """Solve an instance."""
    from mccp.cli.solve_job import SolveJob
    from mccp.cli.writing import Writing
    from mccp.methods.entry.request import Request

    parameters = pairs("--param", param or [])
    if is_plugin(warm_start) or any(
        ":" in name for name in (method, parameters.get("reduction", ""))
    ):
        find_modules_in(Path())
    options = {
        key: _typed(text) for key, text in pairs("--solver-option", solver_option or []).items()
    }
    request = Request(
        method, parameters, time_limit, max_iterations, seed, threads, solver, warm_start, bound,
        gap, options, solver_log,
    )  # fmt: skip
    job = SolveJob(file, given, request, Writing(out or [], plot or [], tiles), lbd, nearest)
    raise Exit(job.carry_out())
