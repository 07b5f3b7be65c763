"""Rows that cannot be used: report them all at once, or leave them out and list them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from mccp.problem.errors import InputError
from mccp.problem.mentions import mention
from mccp.problem.wording import counted, listed

if TYPE_CHECKING:
    from mccp.io.table import Table

T = TypeVar("T")
_SPELLED_OUT = 20  # more rows are grouped by their fault, so that the report fits a screen
_MOST_RANGES = 200


class BadRow(NamedTuple):
    source: str
    unit: str  # line, row or feature
    line: int
    kind: str  # the same for all rows with this fault in this column
    cause: str
    cells: dict[str, str]
    may_be_skipped: bool


class BadRows(InputError):
    """All the rows of a table that fail one check."""

    def __init__(self, table: Table, rows: list[BadRow]) -> None:
        super().__init__(report(rows))
        self.table, self.rows = table, rows

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


def screened(
    tables: Sequence[Table], read: Callable[[list[Table]], T], skip: bool
) -> tuple[T, list[BadRow]]:
    """Call `read` on ever fewer rows until none fails, which finds the bad rows of each column."""
    tables, bad = list(tables), list[BadRow]()

    def refusal(hint: bool) -> InputError:
        if skip or not (hint and any(row.may_be_skipped for row in bad)):
            return InputError(report(bad))
        remedy = f"{mention('skip_bad_rows', True)} leaves unreadable rows out, and lists them."
        space = " " if len(bad) == 1 else "\n"
        return InputError(f"{report(bad)}{space}{remedy}", skip_bad_rows=True)

    while True:
        try:
            value = read(tables)
        except InputError as error:
            if not (isinstance(error, BadRows) and error.table in tables):
                if bad and not skip:
                    raise refusal(hint=True) from None
                raise
            bad += error.rows
            rest = error.table.without({row.line for row in error.rows})
            if not rest.lines:
                raise refusal(hint=False) from None
            tables[tables.index(error.table)] = rest
            continue
        if bad and not (skip and all(row.may_be_skipped for row in bad)):
            bad = [row for row in bad if not (skip and row.may_be_skipped)]
            raise refusal(hint=True)
        return value, _in_order(bad)


def _in_order(rows: Sequence[BadRow]) -> list[BadRow]:
    sources = list(dict.fromkeys(row.source for row in rows))
    return sorted(rows, key=lambda row: (sources.index(row.source), row.line))


def report(rows: Sequence[BadRow], fate: str = "cannot be used") -> str:
    parts = []
    for source, group in itertools.groupby(_in_order(rows), lambda row: row.source):
        found = list(group)
        if len(rows) == 1:
            return f"{source}, {_described(found)}"
        alike: dict[object, list[BadRow]] = {}
        for row in found:
            alike.setdefault(row.kind if len(found) > _SPELLED_OUT else row.line, []).append(row)
        parts.append(f"{source}: {counted(len(found), 'row')} {fate}.")
        parts += [f"  {_described(each)}" for each in alike.values()]
    return "\n".join(parts)


def _described(rows: list[BadRow]) -> str:
    first, *others = rows
    text = f"{first.unit} {first.line}: {first.cause}."
    if not others:
        return text
    runs = itertools.groupby(enumerate(row.line for row in others), lambda pair: pair[1] - pair[0])
    spans = ([line for _, line in run] for _, run in runs)
    ranges = (f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
    return f"{text} Likewise {listed(ranges, _MOST_RANGES)}."
