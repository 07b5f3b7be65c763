"""`mccp run`, `mccp report` and `mccp fetch`."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from mccp.cli.terminal import say, show_table

if TYPE_CHECKING:
    from mccp.bench.planning import Plan
    from mccp.bench.provenance import ForeignRuns

Workers = Annotated[
    int | None, Option(help="Runs at once. Default: the cores, over the threads of a run.")
]
Scheduler = Annotated[str | None, Option(help="The address of a Dask scheduler.")]
RetryFailed = Annotated[bool, Option("--retry-failed", help="Redo the runs that failed.")]
Redo = Annotated[
    bool, Option("--redo", help="Run anew what is stored from other code or another reading.")
]
Mix = Annotated[bool, Option("--mix", help="Go on beside such runs.")]


def run(
    config: Annotated[Path, Argument(help="The experiment's TOML file.")],
    out: Annotated[
        Path | None, Option(help="Its folder. Default: runs/ and the file's name.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    dry_run: Annotated[bool, Option("--dry-run", help="List the runs, and start none.")] = False,
    retry_failed: RetryFailed = False,
    redo: Redo = False,
    mix: Mix = False,
) -> None:
    """Run an experiment, or what is missing of it, and write its report."""
    from mccp.bench.planning import plan_experiment
    from mccp.bench.provenance import foreign_runs
    from mccp.bench.runner import default_workers
    from mccp.bench.store import claim_folder, default_folder

    plan, folder = plan_experiment(config), out or default_folder(config)
    foreign = foreign_runs(redo, mix)
    if dry_run:
        rows = [
            (e.instance, e.method, str(e.seed), f"{plan.tasks[e.key].time_limit:g}")
            for e in plan.entries
        ]
        show_table(("instance", "method", "seed", "limit (s)"), rows, left=2)
        total, count = (
            sum(task.time_limit for task in plan.tasks.values()),
            workers or default_workers(plan),
        )
        say(
            f"{len(plan.entries)} runs and {len(plan.bounds)} bounds: at most "
            f"{timedelta(seconds=round(total))} in all, or about "
            f"{timedelta(seconds=round(total / max(1, count)))} on {count} workers."
        )
        return
    claim_folder(folder, config)
    carry_out(plan, folder, workers, scheduler, retry_failed, foreign)
    report(folder)


def carry_out(
    plan: "Plan",
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    retry_failed: bool,
    foreign: "ForeignRuns",
) -> None:
    """Do the missing runs, and show their progress."""
    from mccp.bench.runner import run_missing

    with resumable(), _progress() as progress:
        run_missing(plan, folder, workers, scheduler, retry_failed, progress, foreign)


@contextlib.contextmanager
def resumable() -> Iterator[None]:
    import signal

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        say("Stopped. Finished runs are saved, and the same command does the rest.", error=True)
        raise Exit(130) from None


def report(folder: Annotated[Path, Argument(help="The folder of an experiment.")]) -> None:
    """Write report.html, results.csv, and the tables and figures as files."""
    from mccp.bench.report import write_report

    table, finding, notes = write_report(folder)
    show_table(table.header, table.rows, left=table.names)
    for sentences in (finding, *notes):
        say(sentences)
    say(f"wrote {folder / 'report.html'} and {folder / 'results.csv'}")


def fetch(
    families: Annotated[
        list[str] | None,
        Argument(
            help="authors, cap, doni, holmberg, large, orlib, p3038, sjc, ta, tbed1, tsplib, "
            "two_echelons, x, yang, or all. Default: the archive of .dat files."
        ),
    ] = None,
    into: Annotated[Path | None, Option(help="Where to unpack. Default: the user's cache.")] = None,
    source: Annotated[
        str | None, Option("--from", help="A local copy or another address: a file, or a folder.")
    ] = None,
    sha256: Annotated[str | None, Option(help="The hash to expect, for another archive.")] = None,
) -> None:
    """Download public benchmark files, and check each against its pinned hash."""
    import os

    from mccp.io.benchmarks.fetching import fetch as fetch_files

    files = fetch_files(families or (), into=into, source=source, sha256=sha256)
    say(
        f"{len(files)} files are in "
        f"{os.path.commonpath([f.parent for f in files]) if files else into}"
    )


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[int, int, float, str], None]]:
    """A callback for the runs done, the runs in all, the seconds left and the last run's line."""

    def words(done: int, total: int, left: float) -> str:
        return f"[{done}/{total}, about {timedelta(seconds=round(left))} left]"

    if not sys.stderr.isatty():
        yield lambda done, total, left, line: say(f"{words(done, total, left)} {line}", error=True)
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting")
        yield lambda done, total, left, _: bar.update(
            task, completed=done, total=total, description=words(done, total, left)
        )
