"""Analyse an experiment's runs, and write its results.csv, report.html, tables/ and figures/."""

import base64
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from mccp.bench import group_tables, tables
from mccp.bench.charts import Looks
from mccp.bench.figures import Picture, pictures
from mccp.bench.findings import finding, reading_notes
from mccp.bench.instance_table import instance_table
from mccp.bench.markup import Table, page_template
from mccp.bench.mathematics import Mathematics
from mccp.bench.results import COLUMNS, comparison_measure, load_results, own_figures
from mccp.bench.standings import best_first, finished_instances, standings
from mccp.bench.statistics import compare
from mccp.bench.store import Store
from mccp.bench.views import Section, section
from mccp.bench.written_files import WrittenFiles
from mccp.io.atomic import write_text
from mccp.io.outputs.delimited import write_csv
from mccp.problem.errors import InputError
from mccp.report.drawing.still import save


class Summary(NamedTuple):
    """The part of the report that is also shown on the terminal."""

    table: Table
    finding: str
    notes: list[str]


class Analysis:
    """All that is said of the stored runs. `done` has those that have finished."""

    def __init__(self, folder: Path) -> None:
        store = Store(folder)
        self.folder, self.plan = folder, store.read_plan()
        self._planned = planned = load_results(store, self.plan)
        done = planned[planned["outcome"] != "missing"]
        if done.empty:
            raise InputError(f"{folder}: no run has finished yet.")
        usual = done[list(COLUMNS)].astype({"p": "Int64", "clients": "Int64"})
        self.runs = usual.join(own_figures(done))
        self._compared = compared = finished_instances(planned)
        self._measure, self.measure_name = comparison_measure(done)
        self._standing = standing = standings(compared)
        self.done = best_first(done, standing.methods)
        self.comparison = compare(compared, standing, self._measure)
        self.summary = Summary(
            tables.by_method(compared, standing, self._measure),
            finding(standing, self.comparison),
            reading_notes(planned, compared, standing),
        )
        self.mathematics = Mathematics(self.plan.labels)
        self._looks = Looks(planned["method"].unique(), self.mathematics)

    @cached_property
    def sections(self) -> list[Section]:
        return [
            section(k, view, self._compared, self._measure, self.measure_name, self._looks)
            for k, view in enumerate(self.plan.views, 1)
        ]

    @cached_property
    def tables(self) -> dict[str, Table]:
        compared, done, methods = self._compared, self.done, self._standing.methods
        every = (
            *(table for each in self.sections for table in each.tables),
            tables.diagnostics(compared),
            tables.figures_of_methods(compared),
            self.summary.table,
            instance_table(done, list(self._planned["method"].unique())),
            tables.setup(done),
            group_tables.quality_by_group(compared, methods, self._measure, self.measure_name),
            group_tables.seconds_by_group(compared, methods),
            group_tables.solved_by_group(compared, methods),
            tables.by_group(compared, self._standing, self._measure),
            tables.by_instance(done),
            tables.bounds(self._planned),
            tables.unsolved(done),
            tables.failures(done),
            Table("tests", "Any difference at all", self.comparison.overall, 1),
            Table("pairs", "Pair by pair", self.comparison.pairs, 2),
        )
        filled = (table for table in every if len(table.frame))
        return {table.slug: replace(table, mathematics=self.mathematics) for table in filled}

    @cached_property
    def pictures(self) -> dict[str, Picture]:
        usual = pictures(
            self._looks, self._compared, self._standing.methods, self._measure, self.measure_name,
            self.comparison.pairs,
        )  # fmt: skip
        every = chain(usual, *(each.pictures for each in self.sections))
        return {picture.slug: picture for picture in every}


def write_report(folder: Path) -> Summary:
    write_files(analysis := Analysis(folder))
    return analysis.summary


def write_files(analysis: Analysis) -> None:
    write_csv(analysis.folder / "results.csv", analysis.runs)
    files = WrittenFiles(analysis.folder)
    for slug, table in analysis.tables.items():
        write_csv(files.claim(f"tables/{slug}.csv"), table.frame)
        write_text(files.claim(f"tables/{slug}.md"), table.markdown())
        write_text(files.claim(f"tables/{slug}.tex"), table.latex())
    html = page_template("report.html.jinja").render(
        name=analysis.plan.name, runs=analysis.done, summary=analysis.summary,
        measure=analysis.measure_name, test_remarks=analysis.comparison.remarks,
        tables=analysis.tables, pictures=_write_figures(files, analysis.pictures.values()),
        sections=analysis.sections, text=analysis.mathematics.as_html,
    )  # fmt: skip
    write_text(analysis.folder / "report.html", html)
    files.remove_outdated()


def _write_figures(files: WrittenFiles, drawn: Iterable[Picture]) -> dict[str, tuple[Picture, str]]:
    """Each picture with its SVG in base 64, by its slug."""
    written = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        for picture in drawn:
            figure = picture.draw()
            for suffix in ("pdf", "svg"):
                save(figure, path := files.claim(f"figures/{picture.slug}.{suffix}"))
                figure.set_layout_engine("none")  # the layout holds for the next format too
            written[picture.slug] = picture, base64.b64encode(path.read_bytes()).decode()
    return written
