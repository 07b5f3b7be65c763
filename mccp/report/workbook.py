"""Write a report as a workbook that can be handed on as it is."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd
from openpyxl.chart import BarChart, Reference

from mccp.io.dataset import dataset_of
from mccp.io.outputs.frames import by_type
from mccp.io.outputs.handover import handover_of
from mccp.io.outputs.measures import demand_units, titled
from mccp.io.outputs.sheets import fill_table, write_sheets
from mccp.report import comparison_frames
from mccp.report.content import Report
from mccp.report.figures import Row
from mccp.report.summary_sheet import Summary, bar_chart

_MOST_BARS, _MOST_CHARTED_TYPES = 200, 3


def write_workbook(path: Path, report: Report) -> None:
    formats: dict[str, str] = {}
    if report.is_comparison:
        tables = _comparison_tables(report, formats)
        charts = list(_failure_charts(report, tables.get("failures")))
    else:
        tables = _plan_tables(report)
        charts = list(_load_charts(report, tables["centres"]))
    sheets: dict[str, Callable[[Any], None]] = {
        "summary": lambda sheet: Summary(sheet, report).fill(charts)
    }
    sheets |= {name: partial(fill_table, frame=f, given=formats) for name, f in tables.items()}
    write_sheets(path, sheets)


def _plan_tables(report: Report) -> dict[str, pd.DataFrame]:
    plan = handover_of(report.instance, report.main.result)
    tables = {"clients": plan.clients, "centres": plan.centres_for_reading, **plan.network_tables}
    if len(plan.closed_sites):
        tables["unopened sites"] = plan.unopened
    if dataset_of(report.instance).skipped:
        tables["skipped"] = plan.skipped
    return tables


def _comparison_tables(report: Report, formats: dict[str, str]) -> dict[str, pd.DataFrame]:
    """Adds the number formats of our own columns to `formats`."""
    clients, centres = (
        comparison_frames.clients_frame(report),
        comparison_frames.centres_frame(report),
    )
    distances = clients.iloc[:, clients.shape[1] - len(report.plans) :]
    for frame in distances, centres.select_dtypes("number"):
        for name, values in frame.items():
            formats[name] = Row(name, "amount", [values.median(), values.min()]).number_format
    tables = {"clients": clients, "centres": centres}
    tables |= comparison_frames.network_frames(report)
    if report.failures:
        tables = {"failures": comparison_frames.failures_frame(report)} | tables
        formats |= {row.label: row.number_format for f in report.failures for row in f.columns}
    if dataset_of(report.instance).skipped and report.plans:
        tables["skipped"] = handover_of(report.instance, report.plans[0].result).skipped
    return tables


def _column(sheet: str, frame: pd.DataFrame, name: str, rows: int, first: int = 1) -> Reference:
    place = list(frame.columns).index(name) + 1
    return Reference(SimpleNamespace(title=sheet), place, first, place, rows + 1)


def _load_charts(report: Report, centres: pd.DataFrame) -> Iterator[BarChart]:
    instance, count = report.instance, len(centres)
    if not 0 < count <= _MOST_BARS:
        return
    names = _column("centres", centres, "centre", count, first=2)
    pairs = (by_type(instance, name, report.main.loads) for name in ("load", "capacity"))
    for unit, *columns in list(zip(demand_units(instance), *pairs, strict=True))[
        :_MOST_CHARTED_TYPES
    ]:
        series = [
            _column("centres", centres, c, count) for c in columns if centres[c].notna().any()
        ]
        chart = bar_chart(titled("load of each centre", unit), series, names, "General")
        chart.y_axis.scaling.min = 0
        for capacity in chart.series[1:]:
            capacity.graphicalProperties.solidFill = "BBBBBB"
        yield chart


def _failure_charts(report: Report, frame: pd.DataFrame | None) -> Iterator[BarChart]:
    """Of the first plan whose centres fail."""
    if frame is None:
        return
    first = report.failures[0]
    count = min(_MOST_BARS, len(first.centres))
    names = _column("failures", frame, frame.columns[1], count, first=2)
    for row in (row for row in first.columns[:2] if any(row.values)):
        series = [_column("failures", frame, row.label, count)]
        yield bar_chart(f"If a centre fails: {row.label}", series, names, row.number_format)
