"""A table from text with commas, semicolons, tabs, bars or blanks between its cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mccp.io.headers import HEAD_ROWS, Hints, find_header
from mccp.io.sources.rows import filled, table_from_rows
from mccp.io.table import Table
from mccp.problem import limits
from mccp.problem.errors import InputError

_SEPARATORS = "\t;,| "
_DEFUSED = re.compile(r"'\s*[=+@-]")


def _undefused(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it, as in our own files."""
    return cell[1:] if _DEFUSED.match(cell) else cell


def _split(text: str, separator: str, path: Path, strict: bool) -> Iterator[tuple[int, list[Any]]]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    start = 1
    try:
        for row in reader:
            if strict and reader.line_num > start and text.count('"') % 2:
                raise InputError(f"{path}, line {start}: a quote is opened and never closed.")
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{path}, line {start}: cannot be split into cells ({error})."
            ) from None


def read_delimited(text: str, path: Path, hints: Hints) -> Table:
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a polygon is one long cell
    count = text.count("\n") - text.count("\n\n") + (not text.endswith("\n"))
    limits.ROWS.enforce(count - HEAD_ROWS, str(path))
    if declared := re.match(r'"?sep=([^\n"])"?\n', text, re.I):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        sample = text[:1_000_000]

        def rank(separator: str) -> tuple[int, bool, int]:
            split = filled(_split(sample, separator, path, False))
            head = [row for _, row in itertools.islice(split, HEAD_ROWS)]
            place, names, width, _ = find_header(head, hints)
            rows = head[place:]
            even = sum(len(row) == len(rows[0]) for row in rows) > 0.7 * len(rows) and width > 1
            # Blanks also split titles and names, so they count only where the rows come out even.
            return (names if even or separator != " " else -1), even, -_SEPARATORS.index(separator)

        separator = max(_SEPARATORS, key=rank)
    table = table_from_rows(_split(text, separator, path, True), str(path), hints, "line", count)
    table.separator = separator
    if _DEFUSED.search(text):
        table.header = list(map(_undefused, table.header))
        table.columns = [list(map(_undefused, cells)) for cells in table.columns]
    return table
