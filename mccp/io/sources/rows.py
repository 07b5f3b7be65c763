"""From numbered rows of cells to a table: what text files and workbooks share."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from mccp.io.headers import HEAD_ROWS, Header, Hints, find_header, is_bare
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
    found, first = find_header([row for _, row in head], hints), head[0][1]
    # The first row of a bare matrix may have gaps, and is neither a title nor a shorter header.
    bare = hints.kind == "pairs" and sum(map(bool, map(as_text, first))) > 1 and is_bare(first)
    if bare and found.place:
        found = Header(0, 0, 0, True) if is_bare(head[found.place][1]) else found
    place = found.place
    ensure_calculated(head[place][1], source)
    header = [as_text(cell) for cell in head[place][1]]
    used = [row for _, row in head] if bare and not found.place else [header]
    while not any(as_text(cell) for row in used for cell in row[len(header) - 1 : len(header)]):
        header.pop()
    limits.COLUMNS.enforce(len(header), source)
    width, cells, lines, defects = len(header), list[Any](), [], {}
    enforce_size(count - place - 1, width, source)
    spare = len(head[place][1]) - width if unit == "line" else limits.COLUMNS.most
    for number, row in itertools.chain(head[place + 1 :], rows):
        if len(row) > width and any(map(as_text, row[width + spare :])):
            defects[number] = (
                f"has {len(row)} cells, but the header has {width}. "
                "Put quotes around text or numbers that hold the separator"
            )
            row = [*row[: width - 1], " | ".join(map(as_text, row[width - 1 :]))]
        cells += row if len(row) == width else [*row, *[""] * width][:width]
        lines.append(number)
        if len(lines) % 4096 == 0:
            enforce_size(len(lines), width, source)
    columns = [cells[k::width] for k in range(width if cells else 0)]
    table = Table(source, header, columns, lines, unit, defects=defects)
    table.header_line, table.headless = head[place][0], found.is_data
    return table
