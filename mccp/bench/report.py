"""Write an experiment's results.csv, report.html, tables/ and figures/."""

import base64
import warnings
from collections.abc import Iterable
from importlib import resources
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import jinja2

from mccp.bench import group_tables, tables
from mccp.bench.figures import Picture, pictures
from mccp.bench.findings import finding, reading_notes
from mccp.bench.markup import Table
from mccp.bench.results import COLUMNS, comparison_measure, load_results, own_figures
from mccp.bench.standings import best_first, finished_instances, standings
from mccp.bench.statistics import compare
from mccp.bench.store import Store
from mccp.bench.views import section
from mccp.bench.written_files import WrittenFiles
from mccp.io.atomic import write_text
from mccp.io.outputs.delimited import write_csv
from mccp.problem.errors import InputError
from mccp.report.drawing.still import save

_MOST_SHOWN_ROWS = 2000


class Summary(NamedTuple):
    """The part of the report that is also shown on the terminal."""

    table: Table
    finding: str
    notes: list[str]


def write_report(folder: Path) -> Summary:
    store = Store(folder)
    plan = store.read_plan()
    planned = load_results(store, plan)
    done = planned[planned["outcome"] != "missing"]
    if done.empty:
        raise InputError(f"{folder}: no run has finished yet.")
    usual = done[list(COLUMNS)].astype({"p": "Int64", "clients": "Int64"})
    write_csv(folder / "results.csv", usual.join(own_figures(done)))
    compared, (measure, name) = finished_instances(planned), comparison_measure(done)
    standing = standings(compared)
    done, methods = best_first(done, standing.methods), standing.methods
    comparison = compare(compared, standing, measure)
    summary = Summary(
        tables.by_method(compared, standing, measure),
        finding(standing, comparison),
        reading_notes(planned, compared, standing),
    )
    sections = [section(k, view, compared, measure, name) for k, view in enumerate(plan.views, 1)]
    every_table = (
        *(table for each in sections for table in each.tables),
        tables.diagnostics(compared),
        tables.figures_of_methods(compared),
        summary.table,
        tables.setup(done),
        group_tables.quality_by_group(compared, methods, measure, name),
        group_tables.seconds_by_group(compared, methods),
        group_tables.solved_by_group(compared, methods),
        tables.by_group(compared, standing, measure),
        tables.by_instance(done),
        tables.bounds(planned),
        tables.unsolved(done),
        tables.failures(done),
        Table("tests", "Any difference at all", comparison.overall, 1),
        Table("pairs", "Pair by pair", comparison.pairs, 2),
    )
    drawn = chain(
        pictures(compared, methods, measure, name, comparison.pairs),
        *(each.pictures for each in sections),
    )
    files = WrittenFiles(folder)
    page = resources.files("mccp.bench").joinpath("report.html.jinja").read_text("utf-8")
    html = jinja2.Environment(autoescape=True).from_string(page).render(
        name=plan.name, runs=done, summary=summary, measure=name, test_remarks=comparison.remarks,
        tables=_write_tables(files, every_table), most_rows=_MOST_SHOWN_ROWS,
        pictures=_write_figures(files, drawn), sections=sections,
    )  # fmt: skip
    write_text(folder / "report.html", html)
    files.remove_outdated()
    return summary


def _write_tables(files: WrittenFiles, every_table: Iterable[Table]) -> dict[str, Table]:
    written = {table.slug: table for table in every_table if len(table.frame)}
    for slug, table in written.items():
        write_csv(files.claim(f"tables/{slug}.csv"), table.frame)
        write_text(files.claim(f"tables/{slug}.md"), table.markdown())
        write_text(files.claim(f"tables/{slug}.tex"), table.latex())
    return written


def _write_figures(files: WrittenFiles, drawn: Iterable[Picture]) -> dict[str, tuple[Picture, str]]:
    """Each picture with its SVG in base 64, by its slug."""
    written = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        for picture in drawn:
            for suffix in ("pdf", "svg"):
                save(picture.figure, path := files.claim(f"figures/{picture.slug}.{suffix}"))
            written[picture.slug] = picture, base64.b64encode(path.read_bytes()).decode()
    return written
