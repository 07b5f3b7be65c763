"""Read a sheet of an XLS, XLSB or ODS workbook, by calamine."""

import contextlib
import functools
import inspect
import io
from collections.abc import Iterator, Mapping
from typing import Any

from mccp.io.extras import gis_library
from mccp.io.headers import Hints
from mccp.io.sources.bundles import Source
from mccp.io.sources.rows import Rows, enforce_size
from mccp.io.sources.sheets import Merge, chosen_sheet, table_of_sheet
from mccp.io.table import Table
from mccp.problem.errors import InputError


def read_other_workbook(
    source: Source,
    kind: str,
    hints: Hints,
    sheet: str | None,
    merges: Mapping[str, list[Merge]] | None = None,
) -> Table:
    """Read a sheet. `merges` has each sheet's merged ranges, where calamine cannot tell them."""
    path, calamine = source.path, gis_library("python_calamine", source.path, kind)

    @contextlib.contextmanager
    def parsing() -> Iterator[None]:
        """Only what goes wrong while the bytes are parsed is the file's fault."""
        try:
            yield
        except BaseException as error:
            is_panic = type(error).__name__ == "PanicException"  # of Rust; it is no Exception
            if not (is_panic or isinstance(error, calamine.CalamineError | OSError)):
                raise
            if isinstance(error, calamine.PasswordError) or _is_encrypted(source.data):
                raise InputError(f"{path}: has a password; save a copy without one.") from None
            raise InputError(f"{path}: is cut off, or is not {kind} ({error}).") from None

    @functools.lru_cache(maxsize=1)
    def page_of(name: str) -> Any:
        # Since version 0.12, calamine wants to be told whether to look for merged cells.
        asks = "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters
        with parsing():
            return book.get_sheet_by_name(
                name, **({"load_merged_cells": merges is None} if asks else {})
            )

    def rows_of(name: str) -> Rows:
        last_row, last_column = page_of(name).end or (0, 0)
        enforce_size(last_row, last_column, str(path))
        with parsing():
            rows = page_of(name).to_python(skip_empty_area=False)
        return ((number, list(map(_as_in_xlsx, row))) for number, row in enumerate(rows, 1))

    with parsing():
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    visible = {
        page.name: page.visible == calamine.SheetVisibleEnum.Visible
        for page in book.sheets_metadata
        if page.typ == calamine.SheetTypeEnum.WorkSheet
    }
    sheet = chosen_sheet(path, visible, rows_of, hints, sheet)
    if merges is None:
        ranges = page_of(sheet).merged_cell_ranges or []
        own = [Merge(a[1] + 1, a[0] + 1, b[1] + 1, b[0] + 1) for a, b in ranges]
    else:
        own = merges.get(sheet, [])
    return table_of_sheet(rows_of(sheet), f"{path}, sheet {sheet}", hints, own, {})


def _is_encrypted(data: bytes) -> bool:
    return "EncryptedPackage".encode("utf-16-le") in data


def _as_in_xlsx(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)
    # GDAL writes line breaks around a cell's paragraph, which calamine takes for its text.
    return (cell.strip("\n") or None) if isinstance(cell, str) else cell
