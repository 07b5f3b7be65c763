"""What workbooks of every format share: the choice of a sheet, and merged cells."""

import bisect
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mccp.io.headers import HEAD_ROWS, Hints, find_header
from mccp.io.sources.choosing import chosen_part
from mccp.io.sources.rows import Rows, filled, table_from_rows
from mccp.io.table import Table, Uncalculated

SCENARIOS = "scenarios"  # a sheet of this name has headers like those of clients, but holds none


class Merge(NamedTuple):
    """A merged range. Rows and columns count from 1."""

    left: int
    top: int
    right: int
    bottom: int


def chosen_sheet(
    path: Path, visible: dict[str, bool], rows_of: Callable[[str], Rows], hints: Hints,
    given: str | None,
) -> str:  # fmt: skip
    """Without a choice: the one with usual headers, or else the one with any data."""
    heads = {
        name: [row for _, row in itertools.islice(filled(rows_of(name)), HEAD_ROWS)]
        for name in visible
        if visible[name] and given is None
    }
    used = [name for name, head in heads.items() if head]
    used = [name for name in used if name.casefold() != SCENARIOS] or used
    fitting = [name for name in used if _fits(heads[name], hints)]
    names = list(visible)
    return chosen_part(path, "sheet", names, hints, given, fitting or used or names[:1])


def _fits(head: list[list[Any]], hints: Hints) -> bool:
    header = find_header(head, hints)
    roles = {hints.role_of(str(cell)) for cell in head[header.place]}
    return header.names >= 2 and (hints.kind != "pairs" or bool(roles & {"from", "to", "distance"}))


def table_of_sheet(
    rows: Rows, source: str, hints: Hints, merges: list[Merge],
    formulas: dict[int, dict[int, Uncalculated]],
) -> Table:  # fmt: skip
    merges = sorted(merges, key=lambda merge: merge.top)
    table = table_from_rows(_as_shown(rows, formulas, merges), source, hints, "row")
    _spread_across(table, merges)
    table.has_formulas = bool(formulas)
    return table


def _as_shown(
    rows: Rows,
    formulas: dict[int, dict[int, Uncalculated]],
    merges: list[Merge],
) -> Iterator[tuple[int, list[Any]]]:
    """Put in the formulas that have no value, and repeat a merged cell down its rows."""
    starting = {top: list(group) for top, group in itertools.groupby(merges, lambda m: m.top)}
    active: list[tuple[Merge, Any]] = []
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


def _spread_across(table: Table, merges: list[Merge]) -> None:
    """Only below the header: a title that is merged across the sheet must stay one cell."""
    for merge in merges:
        rows = slice(*(bisect.bisect_left(table.lines, k) for k in (merge.top, merge.bottom + 1)))
        for column in table.columns[merge.left : merge.right]:
            column[rows] = table.columns[merge.left - 1][rows]
