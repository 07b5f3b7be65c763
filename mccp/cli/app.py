"""The list of commands."""

from collections.abc import Callable
from typing import Annotated

import typer

import mccp
from mccp.cli import (
    checking,
    comparing,
    experiments,
    generating,
    inspecting,
    planning,
    solving,
    training,
)
from mccp.cli.flags import as_config_key, as_flag
from mccp.cli.options import EachOptionOnce, example
from mccp.cli.terminal import say, show_table
from mccp.problem.mentions import options_worded

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"mccp {mccp.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Capacitated clustering: CPMP, CCCP and MCCP.

    Exit codes: 0 done; 1 check found a violation; 2 bad input; 3 proven infeasible; 4 no solution
    found, or check could not decide.
    """
    has_config = context.invoked_subcommand in ("run", "report", "tune", "learn")
    context.with_resource(options_worded(as_config_key if has_config else as_flag))


def methods() -> None:
    """List the methods, with their parameters and defaults."""
    from mccp.methods.entry.registry import METHODS

    rows = []
    for name, method in METHODS.items():
        rows.append((name, "", "", method.summary))
        for key, field in method.parameters.model_fields.items():
            default = "-" if field.default is None else str(field.default).lower()
            rows.append(("", key, default, field.description or ""))
    show_table(("method", "parameter", "default", "meaning"), rows, left=4)


def compile() -> None:
    """Compile all inner loops now, so that no later run has to. For images and clusters."""
    import threading

    from mccp.methods.compilation.parts import PARTS, compile_parts
    from mccp.problem.errors import InputError

    if faults := compile_parts(PARTS, threading.Event(), again=True):
        raise InputError(f"compilation failed: {'; '.join(faults)}")
    say("All inner loops are compiled.")


# Each command, with the arguments of its example.
_COMMANDS: dict[Callable[..., None], str] = {
    solving.solve: "data/customers.csv --capacity 500 --out zones.xlsx --plot zones.html",
    inspecting.inspect: "data/customers.csv --capacity 500",
    checking.check: "data/customers.csv zones.xlsx --capacity 500",
    comparing.compare: "data/network.toml",
    planning.app: "data/customers.csv --capacity 500",
    generating.examples: "data",
    methods: "",
    experiments.run: "study.toml --out runs/study",
    experiments.report: "runs/study",
    training.tune: "tuning.toml --out runs/tuning",
    training.learn: "runs/study --out model.json",
    experiments.fetch: "sjc orlib --into instances",
    compile: "",
}
for command, arguments in _COMMANDS.items():
    app.command(cls=EachOptionOnce, epilog=example(f"{command.__name__} {arguments}"))(command)
app.add_typer(generating.app, name="generate")
