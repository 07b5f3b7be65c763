"""The first sheet of a workbook: the report's sentences, its figures as numbers, and charts."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl.cell import WriteOnlyCell
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from mccp.io.outputs.sheets import BOLD, SHADE, text_cell
from mccp.report.content import CERTAINTY, Report
from mccp.report.figures import COST_PARTS, Row

_LABEL_WIDTH, _VALUE_WIDTH, _FEWEST_COLUMNS = 44, 17, 5  # in characters; of values
_LINE_POINTS, _TALLEST_POINTS = 15, 409
_CHART_CM, _CHART_ROWS = (24, 8), 17
_SERIES_COLOURS = "4477AA", "EE6677", "228833", "CCBB44", "66CCEE", "AA3377", "BBBBBB"
_TITLE, _WARNING = Font("Calibri", 16, bold=True), Font("Calibri", 12, bold=True, color="B00020")
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_HEADING = Alignment(wrap_text=True, horizontal="right", vertical="bottom")


def bar_chart(
    title: str, series: Sequence[Reference], names: Reference, number_format: str,
    from_rows: bool = False,
) -> BarChart:  # fmt: skip
    """Each of the `series` starts with the cell that names it."""
    chart = BarChart(gapWidth=60)
    for cells in series:
        chart.add_data(cells, from_rows, titles_from_data=True)
    chart.set_categories(names)
    for each, colour in zip(chart.series, _SERIES_COLOURS, strict=False):
        each.graphicalProperties.solidFill, each.invertIfNegative = colour, False
    chart.title, (chart.width, chart.height) = title, _CHART_CM
    chart.title.overlay = chart.x_axis.delete = chart.y_axis.delete = False
    chart.y_axis.number_format, chart.legend.position = number_format, "b"
    chart.x_axis.tickLblPos = "low"
    chart.legend = chart.legend if len(chart.series) > 1 else None
    return chart


class Summary:
    """Writes the rows in order, as the sheet is streamed."""

    def __init__(self, sheet: Any, report: Report) -> None:
        self._sheet, self._report, self._row = sheet, report, 0
        self._names = report.headings
        self._columns = max(_FEWEST_COLUMNS, len(self._names))
        self._places: dict[str, int] = {}  # the row of each figure and heading
        sheet.sheet_view.showGridLines, sheet.page_setup.orientation = False, "portrait"
        for k, width in enumerate([_LABEL_WIDTH, *[_VALUE_WIDTH] * self._columns], 1):
            sheet.column_dimensions[get_column_letter(k)].width = width

    def fill(self, other_charts: Sequence[BarChart]) -> None:
        report = self._report
        self._wide(report.title, _TITLE)
        if report.warning:
            self._wide(report.warning, _WARNING)
        self._lines("", report.answers)
        for title, rows in (report.figures | {report.bands_title: report.bands}).items():
            self._figures(title, rows)
        self._sheet.row_breaks.append(Break(self._row))
        for chart in (*self._charts(), *other_charts):
            self._sheet.add_chart(chart, f"A{self._row + 2}")
            for _ in range(_CHART_ROWS):
                self._add([])
        for title, lines in report.background.items():
            self._lines(title, lines)
            if title == CERTAINTY:
                self._figures("Bounds", report.bounds)

    def _add(self, cells: list[Any], lines: float = 1) -> None:
        self._row += 1
        self._sheet.row_dimensions[self._row].height = min(_TALLEST_POINTS, _LINE_POINTS * lines)
        self._sheet.append(cells)

    def _merge_from(self, letter: str) -> None:
        last = get_column_letter(self._columns + 1)
        self._sheet.merged_cells.add(f"{letter}{self._row}:{last}{self._row}")

    def _wide(self, text: str, font: Font) -> None:
        scale = font.size / BOLD.size
        lines = _line_count(text, (_LABEL_WIDTH + _VALUE_WIDTH * self._columns) / scale)
        self._add([text_cell(self._sheet, text, font=font, alignment=_WRAPPED)], lines * scale)
        self._merge_from("A")

    def _heading(self, title: str, names: Sequence[str]) -> None:
        self._add([])
        texts = [*names, *[""] * (self._columns - len(names))]
        cells = [
            text_cell(self._sheet, t, font=BOLD, fill=SHADE, alignment=_HEADING) for t in texts
        ]
        lines = max(_line_count(text, _VALUE_WIDTH - 2) for text in texts)
        self._add([text_cell(self._sheet, title, font=BOLD, fill=SHADE), *cells], lines)
        self._places[title] = self._row

    def _lines(self, title: str, lines: Mapping[str, str]) -> None:
        if title:
            self._heading(title, ())
        for name, text in lines.items():
            label = text_cell(self._sheet, name, font=BOLD, alignment=_WRAPPED)
            count = _line_count(text, _VALUE_WIDTH * self._columns), _line_count(name, _LABEL_WIDTH)
            self._add([label, text_cell(self._sheet, text, alignment=_WRAPPED)], max(count))
            self._merge_from("B")

    def _figures(self, title: str, rows: Sequence[Row]) -> None:
        if rows:
            self._heading(title, self._names if len(self._names) > 1 else ["Plan"])
        for row in rows:
            indent = Alignment(horizontal="left", indent=int(row.label in COST_PARTS.values()))
            cells = [WriteOnlyCell(self._sheet, value) for value in row.values]
            for cell in cells:
                cell.number_format = row.number_format
            self._add([text_cell(self._sheet, row.label, alignment=indent), *cells])
            self._places[row.label] = self._row

    def _charts(self) -> list[BarChart]:
        report, sheet, last, charts = self._report, self._sheet, len(self._names) + 1, []
        if len(report.plans) > 1 and (costs := report.figures.get("Cost")):
            parts = [row for row in costs if row.label in COST_PARTS.values()]
            is_whole = all(
                total is None or any(row.values[k] is not None for row in parts)
                for k, total in enumerate(costs[0].values)
            )
            rows = [self._places[row.label] for row in (parts if is_whole else costs[:1])]
            series = [Reference(sheet, 1, row, last, row) for row in rows]
            names = Reference(sheet, 2, self._places["Cost"], last, self._places["Cost"])
            chart = bar_chart(costs[0].label, series, names, costs[0].number_format, from_rows=True)
            chart.grouping, chart.overlap, chart.y_axis.scaling.min = "stacked", 100, 0
            charts.append(chart)
        if report.bands:
            top = self._places[report.bands_title]
            bottom = top + len(report.bands)
            shown = [k for k, case in enumerate(report.cases, 2) if case in report.plans]
            series = [Reference(sheet, k, top, k, bottom) for k in shown]
            names = Reference(sheet, 1, top + 1, 1, bottom)
            charts.append(bar_chart(report.bands_title, series, names, "0%"))
        return charts


def _line_count(text: str, width: float) -> int:
    return sum(max(1, math.ceil(len(line) / width)) for line in text.split("\n"))
