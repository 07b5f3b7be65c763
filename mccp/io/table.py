"""A table of raw cells that knows where each came from, and turns columns into values."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mccp.io.bad_rows import BadRow, BadRows
from mccp.io.numerals import NO_VALUE, decimal_marks, parse_degrees, parse_number
from mccp.problem.arrays import Array, Flags, Floats, Ints, value_fault
from mccp.problem.errors import InputError
from mccp.problem.limits import LARGEST_VALUE
from mccp.problem.mentions import mention

NOT_A_PLACE = "is not a point or a polygon"
_YES = {"1", "1.0", "true", "yes", "y", "x", "t", "ja", "oui", "si", "sim", "wahr", "vrai"}
_NO = {"", "0", "0.0", "false", "no", "n", "f", "nein", "non", "nao", "falsch", "faux"}
_UNLIMITED = {"unlimited", "no limit", "infinite", "infinity", "inf", "∞"}
_CURRENCY = re.compile(r"[$€£¥]|\b(?:EUR|USD|GBP|CHF)\b")
_SAMPLED_ROWS = 2000
_CANONICAL_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?", re.A)


def simplified(name: object) -> str:
    """A header without case, accents, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKD", re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", str(name)))
    letters = "".join(char for char in text if not unicodedata.combining(char))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def words_of(header: str) -> set[str]:
    """In lower case: "OriginOID" has "origin" and "oid"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z]|\d)", " ", header)
    return set(simplified(spaced).split("_")) - {""}


def as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else str(int(cell) if cell.is_integer() else cell)
    return "" if cell is None else str(cell).strip()


@dataclass(frozen=True)
class Uncalculated:
    """A workbook's formula whose value the file does not store."""

    formula: str
    cell: str

    def __str__(self) -> str:
        return self.formula


def ensure_calculated(cells: list[Any], source: str) -> None:
    for cell in cells:
        if isinstance(cell, Uncalculated):
            raise InputError(
                f"{source}, cell {cell.cell}: the formula {cell.formula[:60]} has no stored value. "
                "Open the workbook in Excel or LibreOffice, calculate and save it, or put values "
                "in place of the formulas."
            )


@dataclass(eq=False)
class Table:
    source: str
    header: list[str]
    columns: list[list[Any]]
    lines: list[int]
    unit: str = "line"
    separator: str | None = None
    decimal: str | None = None
    crs: Any = None  # the system that the file declares for its geometry
    header_line: int = 0
    headless: bool = False  # the header looks like one more row of data
    has_formulas: bool = False  # some cells are `Uncalculated`
    notes: list[str] = field(default_factory=list)
    parsed: dict[int, Any] = field(default_factory=dict)
    shapes: Array | None = None  # a shapely geometry per row, if some are polygons
    defects: dict[int, str] = field(default_factory=dict)  # by line, as found while loading
    kept: list[bool] | None = None  # per row of the file, once bad ones are left out
    index: list[str] | None = None  # a frame's index of whole numbers
    has_plain_index: bool = False  # it is a frame, and its index only counts the rows
    feature_ids: int | None = None  # the column of the numbers that a program gave to its features
    name_limit: int | None = None  # the format cuts longer headers off
    neighbours: Ints | None = None  # pairs of rows, if the rows are the nodes of a graph
    line_ends: Floats | None = None  # rows x 2 x 2, if each row is a line on a map
    in_minutes: frozenset[str] = frozenset()  # the headers of columns that held durations
    lacks_columns: bool = False  # a shapefile has come without its table

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.source}, {self.unit} {self.lines[row]}: {cause}.")

    def refuse(
        self, rows: Iterable[int], kind: str, cause: Callable[[int], str] | None = None,
        skippable: bool = True,
    ) -> None:  # fmt: skip
        """Raise for all these rows, if there are any. Without a `cause`, the `kind` is shown."""
        bad = []
        for row in rows:
            cells = {
                name: as_text(values[row])
                for name, values in zip(self.header, self.columns, strict=True)
            }
            line, why = self.lines[row], cause(row) if cause else kind
            bad.append(BadRow(self.source, self.unit, line, kind, why, cells, skippable))
        if bad:
            raise BadRows(self, bad)

    def refuse_defects(self) -> None:
        if self.defects:
            rows = (row for row, line in enumerate(self.lines) if line in self.defects)
            self.refuse(rows, "defect", lambda row: self.defects[self.lines[row]])

    def texts(self, column: int) -> list[str]:
        return [as_text(cell) for cell in self.cells(column)]

    def cells(self, column: int) -> list[Any]:
        if self.has_formulas:
            ensure_calculated(self.columns[column], self.source)
        return self.columns[column]

    def with_header_as_row(self) -> Table:
        columns = [[name, *cells] for name, cells in zip(self.header, self.columns, strict=True)]
        header = [f"column {k + 1}" for k in range(len(columns))]
        lines = [self.header_line, *self.lines]
        return replace(self, header=header, columns=columns, lines=lines, headless=False, parsed={})

    def with_rows(self, rows: list[int]) -> Table:
        columns = [[cells[row] for row in rows] for cells in self.columns]
        lines, shapes = [self.lines[row] for row in rows], self.shapes
        shapes = None if shapes is None else shapes[rows]
        rest = replace(self, columns=columns, lines=lines, parsed={}, shapes=shapes)
        rest.index = None if self.index is None else [self.index[row] for row in rows]
        if self.neighbours is not None:
            place = np.full(len(self.lines), -1)
            place[rows] = np.arange(len(rows))
            pairs = place[self.neighbours]
            rest.neighbours = pairs[(pairs >= 0).all(axis=1)]
        return rest

    def with_feature_ids(self, column: int) -> Table:
        """Mark the ids that the format gives, if they only count the rows or repeat a column."""
        names = self.texts(column)
        others = (self.texts(k) for k in range(len(self.header)) if k != column)
        counts = set(names) <= set(map(str, range(len(names) + 1)))
        return replace(self, feature_ids=column if counts or names in others else None)

    def without(self, lines: set[int]) -> Table:
        """The other rows, which keep their places in the file."""
        stays = [line not in lines for line in self.lines]
        rest, flags = self.with_rows([row for row, ok in enumerate(stays) if ok]), iter(stays)
        rest.kept = stays if self.kept is None else [was and next(flags) for was in self.kept]
        return rest

    def row_numbers(self) -> list[str]:
        """From 1, counting the rows that were left out too."""
        return [str(k) for k, kept in enumerate(self.kept or [True] * len(self.lines), 1) if kept]

    def ids(self, column: int, remedy: str = "") -> list[str]:
        names, first = self.texts(column), dict[str, int]()
        empty = f"the id in '{self.header[column]}' is empty{remedy}"
        self.refuse((row for row, name in enumerate(names) if not name), empty)
        again = [row for row, name in enumerate(names) if first.setdefault(name, row) != row]

        def cause(row: int) -> str:
            earlier = f"{self.unit} {self.lines[first[names[row]]]}"
            return f"the id '{names[row]}' is also on {earlier}; ids must differ{remedy}"

        # Such a row is as sound as its twin, so it is never left out.
        self.refuse(again, "repeated id", cause, skippable=False)
        self.parsed[column] = names
        return names

    def flags(self, column: int, instead: Mapping[str, str] | None = None) -> Flags:
        """`instead` says what other words stand for."""
        words = list(map(_flag_word, self.texts(column)))
        words = [instead.get(word, word) for word in words] if instead else words
        name = self.header[column]
        unclear = (row for row, word in enumerate(words) if word not in _YES and word not in _NO)
        self.refuse(unclear, name, lambda row: f"'{name}' is '{words[row]}'; write yes or no")
        return np.array([word in _YES for word in words])

    def numbers(
        self, column: int, signed: bool = False, blank: float | None = None,
        compass: str = "", unlimited: bool = False,
    ) -> Floats:  # fmt: skip
        """The column's values. An empty cell is an error, unless `blank` stands in for it.

        With `compass`, "NS" or "EW", they may be degrees with minutes and seconds. With
        `unlimited`, a cell may say so, and is infinite.
        """
        cells, name = self.cells(column), self.header[column]
        values, causes = self._quickly(cells), dict[int, str]()
        if unlimited and values is None:
            cells = ["inf" if as_text(cell).lower() in _UNLIMITED else cell for cell in cells]
        if blank is not None and values is None:
            gaps = NO_VALUE if blank == math.inf else {""}
            filler = f"{blank:g}" if isinstance(cells[0], str) else blank
            cells = [filler if as_text(cell).lower() in gaps else cell for cell in cells]
        if values is None and (unlimited or blank is not None):
            values = self._quickly(cells)
        if values is None:
            decimal = self._decimal_of(column)
            found = [_number(cell, decimal, compass) for cell in cells]
            causes = {row: each for row, each in enumerate(found) if isinstance(each, str)}
            values = np.array([np.nan if isinstance(each, str) else each for each in found])
        good = (values <= LARGEST_VALUE) & (values >= (-LARGEST_VALUE if signed else 0))
        if blank is not None:
            good |= values == blank
        if unlimited:
            good |= values == math.inf

        def cause(row: int) -> str:
            return f"'{name}' is {causes.get(row) or f'{cells[row]}: {value_fault(values[row])}'}"

        self.refuse(np.flatnonzero(~good).tolist(), name, cause)
        self.parsed.setdefault(column, values)
        return values

    def money(self, column: int, signed: bool = False, blank: float | None = None) -> Floats:
        """The column's values, which may all carry the sign of one currency."""
        cells = self.cells(column)
        try:
            return self.numbers(column, signed, blank)
        except BadRows:
            texts = (cell for cell in cells if isinstance(cell, str))
            if len({sign for text in texts for sign in _CURRENCY.findall(text)}) != 1:
                raise
        bare = [_CURRENCY.sub("", cell) if isinstance(cell, str) else cell for cell in cells]
        columns = [bare if k == column else each for k, each in enumerate(self.columns)]
        try:
            return replace(self, columns=columns).numbers(column, signed, blank)
        except BadRows as error:
            raise BadRows(self, error.rows) from None

    def sampled_amounts(self, column: int) -> Floats | None:
        """The numbers in a sample of the rows; None unless most of its cells are amounts."""
        cells = self.columns[column][:: 1 + len(self.lines) // _SAMPLED_ROWS]
        texts = [text for text in map(as_text, cells) if text.lower() not in NO_VALUE | _UNLIMITED]
        for mark in self.decimal or ".,":
            values = np.array([parse_number(text, mark) for text in texts], float)
            if 2 * (values >= 0).sum() > len(values):
                return values[values >= 0]
        return None

    def has_flags(self, column: int) -> bool:
        return all(_flag_word(text) in _YES | _NO for text in set(self.texts(column)))

    def with_columns(self, kept: list[int]) -> Table:
        parsed = {place: self.parsed[k] for place, k in enumerate(kept) if k in self.parsed}
        header, columns = [self.header[k] for k in kept], [self.columns[k] for k in kept]
        return replace(self, header=header, columns=columns, parsed=parsed, feature_ids=None)

    def frame(self) -> Any:
        """The user's columns: numbers where that loses nothing, and otherwise as they came."""
        import pandas as pd

        data = {}
        for column, cells in enumerate(self.columns):
            values = self.parsed.get(column)
            if self.has_formulas:
                cells = [str(c) if isinstance(c, Uncalculated) else c for c in cells]
            if values is None and all(
                isinstance(c, str) and _CANONICAL_NUMBER.fullmatch(c) for c in cells
            ):
                values = np.array(cells, dtype=float)
            if (
                isinstance(values, np.ndarray)
                and (values == np.floor(values)).all()
                and np.isfinite(values).all()
            ):
                values = values.astype(np.int64)
            data[column] = pd.Series(cells, dtype=object) if values is None else values
        return pd.DataFrame(data).set_axis(self.header, axis=1)

    def _quickly(self, cells: list[Any]) -> Floats | None:
        kinds = set(map(type, cells))
        if kinds == {str}:
            # Beside other separators, a point may stand between thousands.
            joined = "".join(cells)
            doubtful = (
                "." in joined
                and self.decimal != "."
                and (self.separator != "," or self.decimal == ",")
            )
            if doubtful or "_" in joined or not joined.isascii():
                return None
        elif not kinds <= {int, float}:
            return None
        try:
            values = np.array(cells, dtype=np.float64)
        except (ValueError, OverflowError):
            return None
        return None if np.isnan(values).any() else values

    def _decimal_of(self, column: int) -> str:
        if self.decimal:
            return self.decimal
        cells = self.columns[column]
        marks = decimal_marks(cells[:2000]) or decimal_marks(cells)
        if marks:
            return "." if "." in marks else ","
        row = next((r for r, c in enumerate(cells) if isinstance(c, str) and _is_twofold(c)), None)
        if row is None:
            return "."
        marks = decimal_marks(cell for other in self.columns[:200] for cell in other[:2000])
        if len(marks) == 1:
            return marks.pop()
        if "," not in cells[row] and self.separator != ";" and not marks:
            return "."
        raise self.fault(
            row,
            f"'{self.header[column]}' is '{cells[row]}', which could have a decimal mark or a "
            "separator of thousands; say which is the decimal mark with "
            f"{mention('decimal', '.')} or {mention('decimal', ',')}",
        )


def _flag_word(text: str) -> str:
    return simplified(text) if text.isalpha() else text


def _number(cell: Any, decimal: str, compass: str) -> float | str:
    """The value, or what the cell is instead."""
    if not (text := as_text(cell)):
        return "empty; fill it in, or remove the row"
    value = parse_number(text, decimal if isinstance(cell, str) else ".")
    if value is not None:
        return value
    if parse_number(text, "," if decimal == "." else ".") is not None:
        return f"'{text[:40]}', but the decimal mark here is '{decimal}'"
    if not compass:
        return f"'{text[:40]}', which is not a number"
    if (value := parse_degrees(text, compass)) is not None:
        return value
    return f"'{text[:40]}', which is not a number, nor degrees like 8°30'15\"{compass[0]}"


def _is_twofold(cell: str) -> bool:
    with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
    return (
        None not in (with_point, with_comma)
        and with_point != with_comma
        and "n" not in cell.lower()
    )
