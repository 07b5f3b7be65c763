"""A report on one A4 page. What does not fit is cut, and the workbook has it."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from mccp.report.centre_table import centre_rows, load_titles
from mccp.report.content import CERTAINTY, Report
from mccp.report.drawing.labels import shortened
from mccp.report.drawing.scene import PALETTE, scenes_of
from mccp.report.drawing.still import save
from mccp.report.drawing.still_map import draw_map
from mccp.report.figures import COST_PARTS

# All lengths are in points, from the top left corner.
_WIDTH, _HEIGHT, _MARGIN = 595, 842, 40
_TEXT_WIDTH = _WIDTH - 2 * _MARGIN
_LETTER, _LEADING = 0.54, 1.3  # a letter's mean width and a line's height, in font sizes
_BODY, _SMALL = 8.0, 7.0
_PICTURES, _LEAST_PICTURES, _FOOTER = 420, 190, 46
_MOST_COLUMNS, _MOST_BARS, _ANSWER_LINES, _FAILURE_ROWS = 6, 20, 16, 3
_FEWEST_BARS = 7  # fewer would be drawn as blocks
_LABEL_SHARE = 0.36
_INK, _GREY, _RED, _SHADE = "#1d2430", "#5a6475", "#b00020", "#e9eef5"


def write_printed_page(path: Path, report: Report) -> None:
    page = _Page()
    page.write(report.title, 15, 3, weight="bold")
    if report.warning:
        page.write(report.warning, 9, 2, color=_RED, weight="bold")
    page.top += 4
    answers = list(report.answers.items())[: min(_MOST_COLUMNS, len(report.cases))]
    for name, text in answers:
        page.write(f"{name}: {text}", _BODY, max(2, _ANSWER_LINES // len(answers)))
    for each in report.failures[:1]:
        page.write(f"If a centre of “{each.plan}” fails: {each.finding}", _BODY, _FAILURE_ROWS)
    if len(report.cases) > _MOST_COLUMNS:
        page.write(f"The workbook has all {len(report.cases)} scenarios.", _BODY, 1, color=_GREY)
    _figures(page, report)
    if report.plans:
        _pictures(page, report, path)
        page.top = _HEIGHT - _MARGIN - _FOOTER + 12
        main = report.main.name
        about = (f"{main}: " if report.is_comparison else "") + report.certainty[main]
        page.write(f"{CERTAINTY} {about}", _SMALL, 3, color=_GREY)
    save(page.figure, path)


class _Page:
    def __init__(self) -> None:
        self.figure, self.top = Figure(figsize=(_WIDTH / 72, _HEIGHT / 72)), float(_MARGIN)

    def put(self, left: float, text: str, size: float, **style: Any) -> None:
        usual: dict[str, Any] = {"color": _INK, "va": "top", "parse_math": False, "size": size}
        self.figure.text(left / _WIDTH, 1 - self.top / _HEIGHT, text, **usual | style)

    def write(self, text: str, size: float, most_lines: int, **style: Any) -> None:
        width = _TEXT_WIDTH / (1.13 if style.get("weight") else 1)
        lines = _wrapped(text, width, size, most_lines)
        self.put(_MARGIN, "\n".join(lines), size, **style)
        self.top += size * _LEADING * len(lines) + 3

    def box(self, left: float, top: float, width: float, height: float) -> Any:
        return left / _WIDTH, 1 - (top + height) / _HEIGHT, width / _WIDTH, height / _HEIGHT

    def row(self, label: str, cells: Sequence[str], is_heading: bool = False) -> None:
        width = min(90, _TEXT_WIDTH * (1 - _LABEL_SHARE) / len(cells))
        columns = [_wrapped(cell, width - 8, _SMALL, 3) if is_heading else [cell] for cell in cells]
        height = _SMALL * _LEADING * max(1, *map(len, columns)) + 1
        style, first = {"weight": "bold"} if is_heading else {}, _TEXT_WIDTH - width * len(cells)
        if is_heading:
            self.top += 3
            x, y, *size = self.box(_MARGIN - 2, self.top - 2, _TEXT_WIDTH + 4, height + 1)
            self.figure.add_artist(Rectangle((x, y), size[0], size[1], color=_SHADE, zorder=0))
        indent = 8 * (label in COST_PARTS.values())
        self.put(_MARGIN + indent, "".join(_wrapped(label, first, _SMALL, 1)), _SMALL, **style)
        for k, lines in enumerate(columns, 1):
            self.put(_MARGIN + first + k * width, "\n".join(lines), _SMALL, ha="right", **style)
        self.top += height + is_heading


def _wrapped(text: str, width: float, size: float, most_lines: int) -> list[str]:
    text = "".join(char if char.isprintable() else " " for char in text)
    return textwrap.wrap(text, int(width / size / _LETTER), max_lines=most_lines, placeholder="…")


def _figures(page: _Page, report: Report) -> None:
    names = report.headings[:_MOST_COLUMNS]
    last = _HEIGHT - _MARGIN - _FOOTER - _LEAST_PICTURES
    for place, (title, rows) in enumerate(report.figures.items()):
        if page.top < last - 20:
            has_names = not place and len(names) > 1
            page.row(title, names if has_names else [""] * len(names), is_heading=True)
        for row in (row for row in rows if page.top < last):
            page.row(row.label, row.texts()[:_MOST_COLUMNS])


def _pictures(page: _Page, report: Report, path: Path) -> None:
    """The map on the left, and beside it the loads above the demand by distance."""
    top = page.top + 20
    height = min(_PICTURES, _HEIGHT - _MARGIN - _FOOTER - top)
    scene = scenes_of(Report(report.instance, [report.main])).get(report.main)
    left, page.top = _MARGIN + (0 if scene is None else 0.58 * _TEXT_WIDTH), top - 10
    if scene is not None:
        page.put(_MARGIN, shortened(report.main.name) * report.is_comparison, _BODY, weight="bold")
        key_height = 46 if scene.network is None else 68
        box = page.box(_MARGIN, top + 4, 0.56 * _TEXT_WIDTH, height - key_height)
        keys = draw_map(page.figure.add_axes(box), scene, path)[1]
        keys = [key for key in keys if not key.get_label().startswith("client")]
        corner = page.box(_MARGIN, top + height, 0, 0)[:2]
        page.figure.legend(
            handles=keys, loc="lower left", bbox_to_anchor=corner, ncols=3, frameon=False,
            fontsize=_SMALL - 1, borderaxespad=0, markerscale=0.7,
        )  # fmt: skip
    left, width = left + 85, _WIDTH - _MARGIN - left - 85
    colours = np.zeros(len(report.main.sites), int) if scene is None else scene.colour
    _loads(_axes(page, left, top, width, 0.56 * height - 22), report, colours)
    _bands(_axes(page, left, top + 0.56 * height + 14, width, 0.44 * height - 26), report)


def _axes(page: _Page, *box: float) -> Any:
    axes: Any = page.figure.add_axes(page.box(*box))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=_SMALL - 1, length=2, colors=_INK)
    return axes


def _name_bars(axes: Any, title: str, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set_ylim(max(len(names), _FEWEST_BARS) - 0.4, -0.6)
    axes.set_title(title, fontsize=_BODY, weight="bold", loc="right", pad=3, parse_math=False)


def _loads(axes: Any, report: Report, colours: Any) -> None:
    case = report.main
    rows, fitting = centre_rows(case), int(axes.bbox.height / axes.figure.dpi * 72 / _SMALL)
    order = np.argsort(-case.loads[:, 0], kind="stable")[: min(fitting, _MOST_BARS)]
    axes.barh(range(len(order)), case.loads[order, 0], color=np.array(PALETTE)[colours[order]])
    for limits in case.instance.capacity, case.instance.min_load:
        limit = limits[case.sites[order], 0]
        limit = np.where(np.isfinite(limit) & (limit > 0), limit, np.nan)
        axes.plot(limit, range(len(order)), "|", color=_INK, markersize=5)
    title = load_titles(case)[0] + (f", the largest {len(order)}" if len(order) < len(rows) else "")
    _name_bars(axes, title, [shortened(rows[k].label) for k in order])
    axes.locator_params(axis="x", nbins=3)
    axes.xaxis.set_major_formatter("{x:,.10g}")


def _bands(axes: Any, report: Report) -> None:
    column = report.cases.index(report.main)
    rows = [row for row in report.bands if row.values[column] is not None]
    axes.barh(range(len(rows)), [row.values[column] for row in rows], color=PALETTE[0])
    _name_bars(axes, report.bands_title, [row.label for row in rows])
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
