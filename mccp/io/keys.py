"""The keys of a table of clients or sites: the columns by which other tables may name its rows."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from pathlib import PurePath

import numpy as np

from mccp.io.columns import NO_COLUMN, Columns
from mccp.io.numerals import is_number
from mccp.io.table import as_text, simplified, words_of
from mccp.problem.arrays import Ints
from mccp.problem.mentions import mention_column

BLANK, UNKNOWN = -1, -2  # in place of a row: for an empty name, and for one that no row has
INDEX = "index"  # what the option `columns` calls a frame's index
ID_WORDS = frozenset(("id", "ids", "code", "no", "nr", "num", "number", "key", "geoid", "oid"))
_NAMES_AN_ID = frozenset(("id", "geoid", "oid", "identifier"))
_COUNTER = re.compile(r"(objectid|fid|ogc_fid|oid|index|row|level_0|unnamed)?(_\d+)?")
_PADDED = re.compile(r"0\d+")


class Trust(IntEnum):
    """How surely a key holds the ids."""

    CONTENT = 0  # only its values differ; so do row numbers
    LIKELY = 1  # a header such as ID_Station
    USUAL = 2
    CHOSEN = 3


def is_counter(header: str) -> bool:
    """Whether programs put this header over the row numbers that they add."""
    return bool(_COUNTER.fullmatch(simplified(header)))


def counts_up(names: Sequence[str]) -> bool:
    first = int(names[0] == "1") if names else 0
    return all(name == str(k) for k, name in enumerate(names, first))


def _loosely(name: str) -> str:
    """Without what a spreadsheet may add or drop: an apostrophe, leading zeros, ".0" and case.

    Nor does it count which kind of space stands between words, or how an accent is encoded.
    """
    name = " ".join(unicodedata.normalize("NFC", name).split()).removeprefix("'")
    number = re.fullmatch(r"0*(\d+)(\.0+)?", name)
    return number[1] if number else name.casefold()


@dataclass(eq=False)
class Key:
    """A distinct name for each row."""

    names: Sequence[str]
    header: str = ""
    trust: Trust = Trust.CONTENT
    column: int | None = None  # None for a frame's index, and for row numbers
    first_row: int | None = None  # row numbers count from this

    @property
    def is_index(self) -> bool:
        return self.column is None and self.header == INDEX

    @property
    def label(self) -> str:
        if self.first_row is not None:
            return f"their row numbers from {self.first_row}"
        if self.column is None:
            return "their index" if self.is_index else "their ids"
        return f"their '{self.header}'" if self.header else f"their column {self.column + 1}"

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)} | {"": BLANK}

    @cached_property
    def _loose(self) -> dict[str, int]:
        rows: dict[str, int] = {}
        for row, name in enumerate(map(_loosely, self.names)):
            rows[name] = UNKNOWN if name in rows else row
        return rows

    def lookup(self, names: Iterable[str], by_hand: bool = True) -> dict[str, int]:
        """The row of each name: by its exact spelling, or else by a loose one.

        A program drops leading zeros from all ids or from none, so there 2 beside 01 is not 02.
        """
        rows = {name: self._exact.get(name, UNKNOWN) for name in names}
        missing = [name for name, row in rows.items() if row == UNKNOWN]
        has_zeros = bool(missing) and not by_hand and any(map(_PADDED.fullmatch, rows))
        for name in missing:
            row = self._loose.get(_loosely(name), UNKNOWN)
            if row >= 0 and not (has_zeros and name.isdigit() and len(name) < len(self.names[row])):
                rows[name] = row
        return rows

    def rows(self, names: Sequence[str], by_hand: bool = True) -> Ints:
        found = self.lookup(set(names), by_hand)
        return np.array([found[name] for name in names], np.int64)


class Keys:
    """All keys of one table. `own` gives the ids that messages and outputs show."""

    def __init__(self, own: Key, columns: Columns | None = None) -> None:
        self.own, self.columns = own, columns
        self.are_plants = columns is not None and columns.option("id") == "plant_id"
        self.kept = None if columns is None else columns.table.kept
        self.has_ids = own.first_row is None  # the file has them, under a usual or chosen header

    @staticmethod
    def of_ids(ids: Sequence[str]) -> Keys:
        numbered = ids[0] == "1" and counts_up(ids)
        return Keys(Key(ids, first_row=1) if numbered else Key(ids, trust=Trust.USUAL))

    @staticmethod
    def of_table(columns: Columns) -> Keys:
        table, chosen = columns.table, columns.is_chosen("id")
        if columns.choice("id") == INDEX and table.index is not None and not columns.has(INDEX):
            return Keys(Key(table.index, INDEX, Trust.CHOSEN), columns)
        if (column := columns.find("id")) is not None:
            names = table.ids(
                column, f", or {mention_column(columns.option('id'), 'none')} numbers the rows"
            )
            counter = column == table.feature_ids or is_counter(table.header[column])
            trust = Trust.CHOSEN if chosen else Trust.CONTENT if counter else Trust.USUAL
            return Keys(Key(names, table.header[column], trust, column), columns)
        trust = Trust.CHOSEN if chosen else Trust.CONTENT
        return Keys(Key(table.row_numbers(), trust=trust, first_row=1), columns)

    @property
    def ids(self) -> Sequence[str]:
        return self.own.names

    @property
    def option(self) -> str:
        return "id" if self.columns is None else self.columns.option("id")

    def name_of(self, key: Key) -> str:
        """What to choose as the id, so that the join uses this key."""
        if key.column is not None and self.columns is not None:
            return self.columns.name_of(key.column)
        return NO_COLUMN if key.first_row is not None else key.header

    @cached_property
    def file_words(self) -> set[str]:
        """What the file calls its rows: "station" for stations.csv."""
        source = "" if self.columns is None else PurePath(self.columns.table.source).stem
        return {word.removesuffix("s") for word in words_of(source) if len(word) > 3}

    @cached_property
    def row_numbers(self) -> tuple[Key, Key]:
        """From 1, and from 0."""
        rows = np.flatnonzero(self.kept or np.ones(len(self.ids))).tolist()
        trust = self.own.trust if self.own.first_row else Trust.CONTENT
        one, zero = (Key([str(k + n) for k in rows], trust=trust, first_row=n) for n in (1, 0))
        return one, zero

    @cached_property
    def _distinct(self) -> list[Key]:
        if self.columns is None:
            return []
        table, taken = self.columns.table, self.columns.used()
        found = [] if table.index is None else [Key(table.index, INDEX)]
        for k, (header, cells) in enumerate(zip(table.header, table.columns, strict=True)):
            is_place = header.startswith("geometry ")
            if k not in taken and not is_place and "rank" not in words_of(header):
                likely = words_of(header) & ID_WORDS and not is_counter(header)
                trust = Trust.LIKELY if likely and k != table.feature_ids else Trust.CONTENT
                found.append(Key(list(map(as_text, cells)), header, trust, k))
        return [key for key in found if len(set(key.names) - {""}) == len(self.ids)]

    def candidates(self, with_rows: bool = False) -> list[Key]:
        """Row numbers are among them only if asked for, or if the file has no ids."""
        own = [self.own] if self.own.first_row is None else []
        others = [key for key in self._distinct if not own or key.column != self.own.column]
        if self.columns is not None and self.columns.table.has_plain_index and not with_rows:
            others = [key for key in others if not key.is_index]  # it is just the row numbers
        return [*own, *others, *(self.row_numbers if with_rows or not self.has_ids else ())]

    def adopt(self, key: Key) -> None:
        """Once another table has named the rows by a column, that is shown in place of numbers."""
        if key.column in (None, self.own.column) or self.columns is None:
            return
        assert key.column is not None
        if self.own.trust != Trust.CONTENT:
            self.columns.use("key", key.column)
        else:
            self.own = Key(key.names, key.header, Trust.USUAL, key.column)
            self.has_ids = True

    def prefer_names(self) -> None:
        """Without ids, a first column of distinct names is shown in place of row numbers.

        Failing that, a column such as ORIG_ID is.
        """
        if self.has_ids or self.own.trust == Trust.CHOSEN or self.columns is None:
            return
        self.own = self._first_names() or next(iter(self._other_ids), self.own)

    @cached_property
    def _other_ids(self) -> list[Key]:
        """The columns whose header calls them ids, though not in a usual way."""
        if self.columns is None or not self.columns.with_words(_NAMES_AN_ID):
            return []
        likely = (key for key in self._distinct if key.trust == Trust.LIKELY)
        return [key for key in likely if words_of(key.header) & _NAMES_AN_ID]

    def _first_names(self) -> Key | None:
        assert self.columns is not None
        from mccp.io.shapes import holds_geometry

        cells = self.columns.table.columns[0]
        names = list(map(as_text, cells)) if isinstance(cells[0], str) else [""]
        if 0 in self.columns.used() or not names[0] or is_number(names[0]):
            return None
        is_distinct = len(set(names) - {""}) == len(cells)
        # A number among them could be taken for that of a row.
        if is_distinct and not any(map(str.isdigit, names)) and not holds_geometry(cells):
            return Key(names, self.columns.table.header[0], Trust.USUAL, 0)
        return None

    def named_rows(self, names: Sequence[str]) -> Ints:
        """The rows of the names that a user has given, by the first key that has them all.

        Row numbers count where no id could be taken for one.
        """
        keys = [self.own]
        if self.columns is not None and self.columns.find("id") is None:
            others = [] if self.own.trust == Trust.CHOSEN else self._other_ids
            has_numbers = any(key.names[0].isdigit() for key in (self.own, *others))
            keys += others if has_numbers else [*others, self.row_numbers[0]]
        readings = [key.rows(names) for key in keys]
        return min(readings, key=lambda rows: int((rows == UNKNOWN).sum()))
