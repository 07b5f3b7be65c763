"""Read a sheet of an XLSX workbook as it looks in a spreadsheet program."""

import bisect
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.parsers import expat

import openpyxl
from openpyxl.utils import coordinate_to_tuple, get_column_letter, range_boundaries

from mccp.io.headers import HEAD_ROWS, Hints, find_header
from mccp.io.rows import filled, table_from_rows
from mccp.io.table import Table, Uncalculated
from mccp.problem import limits
from mccp.problem.errors import InputError, unknown_choice

_SPECIAL_TAG = re.compile(rb"<(\w{1,20}:)?(f|mergeCell)[\s>/]")
_CHUNK_BYTES = 1 << 22


class _Merge(NamedTuple):
    """A merged range. Rows and columns count from 1."""

    left: int
    top: int
    right: int
    bottom: int


def read_sheet(data: bytes, path: Path, hints: Hints, sheet: str | None) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            unpacked = sum(part.file_size for part in archive.infolist())
            limits.UNPACKED_BYTES.enforce(unpacked, str(path))
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            sheet = _only_sheet(pages, path, hints) if sheet is None else sheet
            if sheet not in pages:
                raise InputError(f"{path}: {unknown_choice('sheet', sheet, pages)}")
            marks = _Marks()
            marks.read(archive, pages[sheet]._worksheet_path)
            formulas = marks.uncalculated(getattr(book.calculation, "fullCalcOnLoad", False))
            rows = _as_shown(_rows(pages[sheet], path), formulas, marks.merges)
            table = table_from_rows(rows, f"{path}, sheet {sheet}", hints, "row")
            _spread_across(table, marks.merges)
            table.has_formulas = bool(formulas)
            return table
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{path}: is damaged, or is not an .xlsx workbook ({error}).") from None


def _only_sheet(pages: dict[str, Any], path: Path, hints: Hints) -> str:
    heads = {
        name: [row for _, row in itertools.islice(filled(_rows(page, path)), HEAD_ROWS)]
        for name, page in pages.items()
        if page.sheet_state == "visible"
    }
    used = [name for name, head in heads.items() if head]
    fitting = [name for name in used if find_header(heads[name], hints).names >= 2] or used
    if len(fitting) > 1:
        raise InputError(
            f"{path}: has several sheets with data ({', '.join(fitting)}); choose one "
            "with --sheet, or --sites-sheet."
        )
    return fitting[0] if fitting else next(iter(pages))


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


def _as_shown(
    rows: Iterator[tuple[int, list[Any]]],
    formulas: dict[int, dict[int, Uncalculated]],
    merges: list[_Merge],
) -> Iterator[tuple[int, list[Any]]]:
    """Put in the formulas that have no value, and repeat a merged cell down its rows."""
    starting = {top: list(group) for top, group in itertools.groupby(merges, lambda m: m.top)}
    active: list[tuple[_Merge, Any]] = []
    for number, row in rows:
        cells = dict[int, Any](formulas.get(number, {}))
        active = [(merge, value) for merge, value in active if merge.bottom >= number]
        if cells or (active and any(cell is not None for cell in row)):
            cells |= {merge.left: value for merge, value in active}
            row += [None] * (max(cells) - len(row))
            for column, value in cells.items():
                row[column - 1] = value
        active += [(m, row[m.left - 1]) for m in starting.get(number, ()) if m.left <= len(row)]
        yield number, row


def _spread_across(table: Table, merges: list[_Merge]) -> None:
    """Only below the header: a title that is merged across the sheet must stay one cell."""
    for merge in merges:
        rows = slice(*(bisect.bisect_left(table.lines, k) for k in (merge.top, merge.bottom + 1)))
        for column in table.columns[merge.left : merge.right]:
            column[rows] = table.columns[merge.left - 1][rows]


class _Marks:
    """The formulas and merged ranges of a sheet, which openpyxl's fast reader leaves out."""

    def __init__(self) -> None:
        self.merges: list[_Merge] = []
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
        self.merges.sort(key=lambda merge: merge.top)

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
            self.merges.append(_Merge(*range_boundaries(attributes["ref"])))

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
