"""`mccp solve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mccp.cli.options import InstanceOptions, pairs, with_instance_options


@with_instance_options
def solve(
    given: InstanceOptions,
    file: Annotated[Path, Argument(help="A benchmark file, a table of clients, or a folder.")],
    method: Annotated[str, Option(help="See `mccp methods`.")] = "auto",
    param: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A parameter of the method.")
    ] = None,
    warm_start: Annotated[
        str | None, Option(help="greedy, em, cs, sa, auto, or a result.json.")
    ] = None,
    solver: Annotated[str, Option(help="highs or scip.")] = "highs",
    bound: Annotated[str, Option(help="simple, lagrangian or lp.")] = "simple",
    time_limit: Annotated[float | None, Option(help="Seconds for the whole command.")] = None,
    max_iterations: Annotated[
        int | None, Option(help="Search steps or solver nodes; repeatable.")
    ] = None,
    seed: Annotated[int, Option(help="For the random choices.")] = 0,
    threads: Annotated[int | None, Option(help="Default: the cores available, up to 8.")] = None,
    out: Annotated[
        list[Path] | None, Option(help="A .json, .csv, .xlsx or .geojson file. Repeatable.")
    ] = None,
    plot: Annotated[
        list[Path] | None, Option(help="A .png, .svg, .pdf or .html map. Repeatable.")
    ] = None,
) -> None:
    """Solve an instance."""
    from mccp.cli.solve_job import SolveJob
    from mccp.methods.entry.solving import Request

    parameters = pairs("--param", param or [])
    request = Request(
        method, parameters, time_limit, max_iterations, seed, threads, solver, warm_start, bound
    )
    raise Exit(SolveJob(file, given, request, out or [], plot or []).carry_out())
