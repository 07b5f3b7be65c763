"""From numbered rows of cells to a table: what text files and workbooks share."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from mccp.io.headers import HEAD_ROWS, Hints, find_header
from mccp.io.table import Table, as_text, ensure_calculated
from mccp.problem import limits
from mccp.problem.errors import InputError

Rows = Iterable[tuple[int, list[Any]]]


def filled(rows: Rows) -> Iterator[tuple[int, list[Any]]]:
    return ((number, row) for number, row in rows if any(map(as_text, row)))


def enforce_size(rows: int, width: int, source: str) -> None:
    limits.ROWS.enforce(rows, source)
    limits.TABLE_CELLS.enforce(rows * width, source)


def table_from_rows(rows: Rows, source: str, hints: Hints, unit: str, count: int = 0) -> Table:
    """`count` is the number of rows, header included, where that is known beforehand."""
    rows = filled(rows)
    head = list(itertools.islice(rows, HEAD_ROWS))
    if not head:
        raise InputError(f"{source}: is empty.")
    found = find_header([row for _, row in head], hints)
    place = found.place
    ensure_calculated(head[place][1], source)
    header = [as_text(cell) for cell in head[place][1]]
    while not header[-1]:
        header.pop()
    limits.COLUMNS.enforce(len(header), source)
    width, body, lines = len(header), [], []
    enforce_size(count - place - 1, width, source)
    spare = len(head[place][1]) - width if unit == "line" else limits.COLUMNS.most
    for number, row in itertools.chain(head[place + 1 :], rows):
        if any(map(as_text, row[width + spare :])):
            raise InputError(
                f"{source}, {unit} {number}: has {len(row)} cells, but the header has {width}. "
                "Put quotes around text or numbers that hold the separator."
            )
        body.append(row if len(row) == width else [*row, *[""] * width][:width])
        lines.append(number)
        if len(lines) % 4096 == 0:
            enforce_size(len(lines), width, source)
    columns = [list(column) for column in zip(*body, strict=True)]
    return Table(
        source, header, columns, lines, unit, header_line=head[place][0], headless=found.is_data
    )
