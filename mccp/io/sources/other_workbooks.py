"""Read a sheet of an XLS, XLSB or ODS workbook, by calamine."""

import io
from typing import Any

from mccp.io.extras import gis_library
from mccp.io.headers import Hints
from mccp.io.sources.bundles import Source
from mccp.io.sources.rows import Rows, enforce_size
from mccp.io.sources.sheets import Merge, chosen_sheet, table_of_sheet
from mccp.io.table import Table
from mccp.problem.errors import InputError


def read_other_workbook(source: Source, kind: str, hints: Hints, sheet: str | None) -> Table:
    path, calamine = source.path, gis_library("python_calamine", source.path, kind)

    def rows_of(name: str) -> Rows:
        page = book.get_sheet_by_name(name)
        last_row, last_column = page.end or (0, 0)
        enforce_size(last_row, last_column, str(path))
        rows = page.to_python(skip_empty_area=False)
        return ((number, list(map(_as_in_xlsx, row))) for number, row in enumerate(rows, 1))

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        visible = {
            page.name: page.visible == calamine.SheetVisibleEnum.Visible
            for page in book.sheets_metadata
            if page.typ == calamine.SheetTypeEnum.WorkSheet
        }
        sheet = chosen_sheet(path, visible, rows_of, hints, sheet)
        ranges = book.get_sheet_by_name(sheet).merged_cell_ranges or []
        merges = [Merge(a[1] + 1, a[0] + 1, b[1] + 1, b[0] + 1) for a, b in ranges]
        return table_of_sheet(rows_of(sheet), f"{path}, sheet {sheet}", hints, merges, {})
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of its Rust code is no Exception
        if isinstance(error, calamine.PasswordError) or _is_encrypted(source.data):
            raise InputError(f"{path}: has a password; save a copy without one.") from None
        raise InputError(f"{path}: is cut off, or is not {kind} ({error}).") from None


def _is_encrypted(data: bytes) -> bool:
    return "EncryptedPackage".encode("utf-16-le") in data


def _as_in_xlsx(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)
    # GDAL writes line breaks around a cell's paragraph, which calamine takes for its text.
    return (cell.strip("\n") or None) if isinstance(cell, str) else cell
