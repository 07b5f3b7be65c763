"""Read a sheet of an XLSX workbook as it looks in a spreadsheet program."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

import openpyxl
from openpyxl.utils import coordinate_to_tuple, get_column_letter, range_boundaries

from mccp.io.headers import Hints
from mccp.io.sources.bundles import Source
from mccp.io.sources.other_workbooks import read_other_workbook
from mccp.io.sources.sheets import Merge, chosen_sheet, table_of_sheet
from mccp.io.table import Table, Uncalculated
from mccp.problem import limits
from mccp.problem.errors import InputError

_SPECIAL_TAG = re.compile(rb"<(\w{1,20}:)?(f|mergeCell)[\s>/]")
_CHUNK_BYTES = 1 << 22


def read_xlsx(source: Source, archive: zipfile.ZipFile, hints: Hints, sheet: str | None) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            return _read(source, archive, hints, sheet)
    except (InputError, MemoryError):
        raise
    except (zipfile.BadZipFile, zlib.error, SyntaxError, expat.ExpatError) as error:
        raise InputError(f"{source.path}: is a damaged workbook ({error}).") from None
    except Exception:  # openpyxl also fails on sound files, such as Excel's strict ones
        return read_other_workbook(source, "this kind of .xlsx workbook", hints, sheet)


def _read(source: Source, archive: zipfile.ZipFile, hints: Hints, sheet: str | None) -> Table:
    path = source.path
    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    pages = {page.title: page for page in book.worksheets}
    if not pages:
        raise LookupError("openpyxl finds no sheet")
    visible = {name: page.sheet_state == "visible" for name, page in pages.items()}
    sheet = chosen_sheet(path, visible, lambda name: _rows(pages[name], path), hints, sheet)
    marks = _Marks()
    marks.read(archive, pages[sheet]._worksheet_path)
    formulas = marks.uncalculated(getattr(book.calculation, "fullCalcOnLoad", False))
    rows = _rows(pages[sheet], path)
    return table_of_sheet(rows, f"{path}, sheet {sheet}", hints, marks.merges, formulas)


def _rows(page: Any, path: Path) -> Iterator[tuple[int, list[Any]]]:
    page.reset_dimensions()  # the size that a file claims is often wrong
    for number, row in enumerate(page.iter_rows(), 1):
        limits.ROWS.enforce(number, str(path))
        yield number, [_cell_value(cell) for cell in row]


def _cell_value(cell: Any) -> Any:
    """As the sheet shows it where that matters: 7 in the format 000 is the id 007."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


class _Marks:
    """The formulas and merged ranges of a sheet, which openpyxl's fast reader leaves out."""

    def __init__(self) -> None:
        self.merges: list[Merge] = []
        self._formulas: dict[tuple[int, int], tuple[str, str | None]] = {}  # and the stored value
        self._row = self._column = 0
        self._is_text, self._tag, self._parts = False, "", dict[str, str]()

    def read(self, archive: zipfile.ZipFile, name: str) -> None:
        with archive.open(name) as stream:
            if not _has_special_tag(stream):
                return
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        with archive.open(name) as stream:
            parser.ParseFile(stream)

    def uncalculated(self, recalculates_on_load: bool) -> dict[int, dict[int, Uncalculated]]:
        """By row and column. XlsxWriter stores 0 for every formula, and asks for a calculation."""
        placeholders = recalculates_on_load and all(v == "0" for _, v in self._formulas.values())
        found: dict[int, dict[int, Uncalculated]] = {}
        for (row, column), (formula, value) in self._formulas.items():
            if value is None or placeholders:
                cell = Uncalculated(f"={formula}", f"{get_column_letter(column)}{row}")
                found.setdefault(row, {})[column] = cell
        return found

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag = tag.rpartition(":")[2]
        if tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
        elif tag == "c":
            named = attributes.get("r")
            self._column = coordinate_to_tuple(named)[1] if named else self._column + 1
            self._is_text, self._parts = attributes.get("t") == "str", {}
        elif tag in ("f", "v", "t"):
            self._parts[tag] = ""
        elif tag == "mergeCell":
            self.merges.append(Merge(*range_boundaries(attributes["ref"])))

    def _text(self, text: str) -> None:
        if self._tag in self._parts:
            self._parts[self._tag] += text

    def _end(self, tag: str) -> None:
        self._tag, parts = "", self._parts
        if tag.rpartition(":")[2] == "c" and "f" in parts:
            # A formula whose result is the empty text does have a value.
            value = parts.get("v") or parts.get("t", "" if self._is_text and "v" in parts else None)
            self._formulas[self._row, self._column] = parts["f"], value


def _has_special_tag(stream: IO[bytes]) -> bool:
    tail = b""
    while chunk := stream.read(_CHUNK_BYTES):
        if _SPECIAL_TAG.search(tail + chunk):
            return True
        tail = chunk[-40:]
    return False
