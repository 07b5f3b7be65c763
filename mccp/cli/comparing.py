"""`mccp compare`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from mccp.cli.experiments import Scheduler, Workers, resumable
from mccp.cli.options import InstanceOptions, Tiles, with_instance_options
from mccp.cli.terminal import say, show_table
from mccp.problem.errors import InputError

if TYPE_CHECKING:
    from mccp.report.content import Report

_REPORTS = "comparison.xlsx", "comparison.html", "comparison.pdf"
_COLUMNS_AT_ONCE = 6


@with_instance_options
def compare(
    given: InstanceOptions,
    file: Annotated[Path, Argument(help="A TOML file, or a workbook with a sheet `scenarios`.")],
    out: Annotated[
        list[Path] | None,
        Option(
            help="A .xlsx, .html, .pdf or .csv file. Repeatable. A name with no ending is the "
            "folder for the solves and, by default, the reports: runs/NAME unless given."
        ),
    ] = None,
    plot: Annotated[list[Path] | None, Option(help="An .html or .pdf report. Repeatable.")] = None,
    tiles: Tiles = None,
    failures: Annotated[
        bool, Option("--failures", help="Close each centre of the base in turn.")
    ] = False,
    time_limit: Annotated[float | None, Option(help="Seconds for each scenario.")] = None,
    max_iterations: Annotated[
        int | None, Option(help="Steps for each, so that it repeats.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve a base and its scenarios, and report them side by side. Options go into the base."""
    from mccp.bench.store import Store, claim_folder, default_folder
    from mccp.cli.writing import Writing
    from mccp.io.outputs import retire
    from mccp.report.saving import COMPARISON_SUFFIXES, REPORT_SUFFIXES, save_comparison
    from mccp.scenarios.comparison import solved_report
    from mccp.scenarios.definition import study_of
    from mccp.scenarios.solves import Solves
    from mccp.scenarios.solving import Solving

    if len(given.p_values() or ()) > 1:
        raise InputError("compare takes one p. For several, write p = [4, 5, 6] in a scenario.")
    own = {"time_limit": time_limit, "max_iterations": max_iterations, "failures": failures or None}
    study = study_of(file, given.stated() | {k: v for k, v in own.items() if v is not None})
    folders = [path for path in out or [] if not path.suffix or path.is_dir()]
    if len(folders) > 1:
        raise InputError("--out names two folders; give one.")
    folder, files = (
        (folders or [default_folder(file)])[0],
        [p for p in out or [] if p not in folders],
    )
    writing = Writing(
        files if files or plot else [folder / name for name in _REPORTS], plot or [], tiles
    )
    solving = Solving(study)
    given.show_notes(solving.instance)
    claim_folder(folder, file)
    writing.ensure_paths([file, *study.inputs()], COMPARISON_SUFFIXES, REPORT_SUFFIXES)
    with resumable():
        solves = Solves(Store(folder), workers, scheduler, lambda line: say(line, error=True))
        report = solved_report(study, solving, solves)

    def write(path: Path) -> list[Path]:
        save_comparison(path, report, tiles)
        return [path]

    written = writing.each(write)
    if solves.has_solved:
        for name in _REPORTS:
            written.outdated += retire(folder / name, [*writing.outs, *writing.plots])
    _show(report)
    written.tell()
    raise Exit(0 if any(case.name != study.today for case in report.plans) else 4)


def _show(report: "Report") -> None:
    from mccp.report.content import CERTAINTY

    say(report.title)
    _show_by_name(report.answers)
    for first in range(0, len(report.cases) if report.plans else 0, _COLUMNS_AT_ONCE):
        part = slice(first, first + _COLUMNS_AT_ONCE)
        rows = (row for group in report.figures.values() for row in group)
        say("")
        show_table(
            ["", *report.headings[part]],
            ([row.label, *row.texts()[part]] for row in rows if any(row.texts()[part])),
        )
    for each in report.failures:
        say(f"\nIf a centre of “{each.plan}” fails")
        header = [
            "centre",
            *(column.label for column in each.columns),
            *([""] if any(each.remarks) else []),
        ]
        show_table(header, (cells[: len(header)] for cells in each.texts()))
    if report.plans:
        say(f"\n{CERTAINTY}")
        _show_by_name(report.certainty)
    say("")


def _show_by_name(lines: dict[str, str]) -> None:
    for name, text in lines.items():
        say(
            f"  {name}\n{textwrap.fill(text, 100, initial_indent='    ', subsequent_indent='    ')}"
        )
