"""Sheets of a workbook: tables with formats, and cells in which text stays text."""

import contextlib
import datetime
import io
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from mccp.io.atomic import replacing
from mccp.io.outputs.frames import plain_value, storable_text
from mccp.io.outputs.own_files import CREATOR

_MEASURES = re.compile(
    r"(mean_|max_)?distance|scaled_demand|load|capacity|opening_cost|objective|lower_bound"
    r"|(amount|outbound|inbound|handling|production|rent|sent|supply)$|(amount|sent|supply)_"
)
_WIDTHS, _FILTER_BUTTON, _ROWS_TO_MEASURE = (8, 50), 4, 500  # in characters; and a sample
_CELL_CHARACTERS, _EXACT_INTEGERS = 32_767, 10**15  # what Excel can hold
BOLD, SHADE = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="DCE4EE")


def write_table(path: Path, title: str, frame: pd.DataFrame) -> None:
    write_sheets(path, {title: partial(fill_table, frame=frame)})


def write_sheets(path: Path, sheets: Mapping[str, Callable[[Any], None]]) -> None:
    # What openpyxl leaves open on a full disk fails again, with a traceback, when it is collected.
    # So the archive is made in memory, and a sheet's temporary file is closed here.
    book, archive = openpyxl.Workbook(write_only=True), io.BytesIO()
    book.properties.creator = CREATOR
    with replacing(path) as scratch:
        for title, fill in sheets.items():
            sheet = book.create_sheet(title)
            sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
            sheet.sheet_properties.pageSetUpPr.fitToPage = True
            try:
                fill(sheet)
                sheet.close()
            except OSError:
                with contextlib.suppress(Exception):
                    sheet._writer.close()
                raise
        book.save(archive)
        scratch.write_bytes(archive.getbuffer())


def fill_table(sheet: Any, frame: pd.DataFrame, given: Mapping[str, str] = {}) -> None:
    """`given` has the number formats of some columns."""
    names, columns = list(frame.columns), [frame.iloc[:, k] for k in range(frame.shape[1])]
    formats = [
        given.get(name) or _number_format(name, values)
        for name, values in zip(names, columns, strict=True)
    ]
    for k, (name, values) in enumerate(zip(names, columns, strict=True)):
        sheet.column_dimensions[get_column_letter(k + 1)].width = _width(name, values, formats[k])
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(names))}{len(frame) + 1}"
    centred = Alignment(horizontal="center")
    sheet.append(
        [text_cell(sheet, name, font=BOLD, fill=SHADE, alignment=centred) for name in names]
    )
    # A row is written as it is appended, so one styled cell serves a whole column.
    styled = {k: text_cell(sheet, "", number_format=form) for k, form in enumerate(formats) if form}
    for k in range(1, len(names)):  # text would touch the numbers on its left
        if columns[k - 1].dtype.kind in "iuf" and pd.api.types.infer_dtype(columns[k]) == "string":
            styled[k] = text_cell(sheet, "", alignment=Alignment(horizontal="left", indent=1))
    for row in frame.itertuples(index=False, name=None):
        cells = [_cell(sheet, value) for value in row]
        for k, cell in styled.items():
            if not isinstance(cells[k], Cell):
                cell.value, cells[k] = cells[k], cell
        sheet.append(cells)


def _number_format(name: str, values: pd.Series) -> str | None:
    """A cell format for a column of our own measures. The user's numbers keep all digits."""
    if values.dtype.kind != "f":
        return None
    if name == "gap" or name.startswith("use_percent"):
        return "0.00%" if name == "gap" else "0.0"
    if not _MEASURES.match(name):
        return None
    sizes = np.abs(values[np.isfinite(values)].to_numpy())
    if (sizes == np.floor(sizes)).all() or sizes.mean() >= 1000:
        return "#,##0"
    return "#,##0.00" if sizes.mean() >= 1 else "0.0000" if sizes.mean() >= 0.01 else None


def _width(name: str, values: pd.Series, number_format: str | None) -> float:
    sample = values.iloc[:: 1 + len(values) // _ROWS_TO_MEASURE].dropna()
    if number_format:
        longest = len(f"{np.abs(values.fillna(0).to_numpy(float)).max(initial=0):,.4f}")
    else:
        longest = max(
            (len(f"{c:.10g}" if isinstance(c, float) else str(c)) for c in sample), default=0
        )
    return float(np.clip(1.1 * max(longest + 1, len(name) + _FILTER_BUTTON), *_WIDTHS))


def _cell(sheet: Any, value: Any) -> Any:
    value = plain_value(value)
    naive = isinstance(value, datetime.date | datetime.time) and not getattr(value, "tzinfo", None)
    exact = isinstance(value, int) and abs(value) < _EXACT_INTEGERS
    if value is None or naive or exact or isinstance(value, float):
        return value
    text = storable_text(value)
    if len(text) > _CELL_CHARACTERS:
        text = text[: _CELL_CHARACTERS - 1] + "…"
    # openpyxl takes these for formulas and errors.
    return text_cell(sheet, text) if text.startswith(("=", "#")) else text


def text_cell(sheet: Any, text: str, **style: Any) -> Any:
    cell = WriteOnlyCell(sheet, storable_text(text)[:_CELL_CHARACTERS])
    cell.data_type = "s"
    for name, value in style.items():
        setattr(cell, name, value)
    return cell
