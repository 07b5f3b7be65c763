"""Scenarios in a sheet of the input workbook: one to a row, and a column for each option."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from mccp.io.headers import Hints
from mccp.io.sources import load_sound_table
from mccp.io.sources.sheets import SCENARIOS
from mccp.io.table import Table, simplified
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.options import Amount

_SYNONYMS = {"scenario": "name", "require": "required", "forbid": "forbidden"}
_REMARKS = "note", "notes", "remark", "remarks", "comment", "comments", "description"
_ROLE = "column_"  # as in "column demand"


def scenarios_in_sheet(
    book: Any, sheet: str | None, types: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Each row as it would stand under [[scenario]]. An empty cell changes nothing."""

    def key_of(header: str) -> str | None:
        key = _SYNONYMS.get(simplified(header), simplified(header))
        return key if key in types or key.startswith(_ROLE) else None

    table = load_sound_table(
        book, Hints("scenarios", key_of, frozenset()), sheet or SCENARIOS, None
    )
    rows: list[dict[str, Any]] = [{} for _ in table.lines]
    keys = list(map(key_of, table.header))
    if "name" not in keys:
        raise InputError(f"{table.source}: needs a column 'name', with a name for each scenario.")
    table.ids(keys.index("name"))
    for column, (header, key) in enumerate(zip(table.header, keys, strict=True)):
        if simplified(header) in _REMARKS or not any(table.texts(column)):
            continue
        if key is None:
            raise InputError(f"{table.source}: {unknown_choice('option', header, types)}")
        if keys.count(key) > 1:
            raise InputError(f"{table.source}: has two columns for {key}.")
        for row, value in _values(table, column, types.get(key, str)):
            if key.startswith(_ROLE):
                rows[row].setdefault("columns", {})[key.removeprefix(_ROLE)] = value
            else:
                rows[row][key] = value
    return rows


def _values(table: Table, column: int, kind: Any) -> Iterator[tuple[int, Any]]:
    texts = table.texts(column)
    yield from ((row, "none") for row, text in enumerate(texts) if text.casefold() == "none")
    rows = [row for row, text in enumerate(texts) if text and text.casefold() != "none"]
    if not rows:
        return
    part, values = table.with_rows(rows), list[Any]()
    if kind is bool:
        values = part.flags(column).tolist()
    elif kind in (int, float, Amount):
        numbers = part.numbers(column, unlimited=kind == Amount).tolist()
        values = [int(value) if kind is int and value.is_integer() else value for value in numbers]
    elif kind == list[str]:
        values = [_items(text) for text in part.texts(column)]
    elif kind == list[float]:
        values = [_numbers(part, row, text) for row, text in enumerate(part.texts(column))]
    yield from zip(rows, values or part.texts(column), strict=True)


def _items(text: str) -> list[str]:
    """Between semicolons, or between commas if it has none."""
    return [
        item.strip()
        for item in re.split(r"[;\n]" if ";" in text else r"[,\n]", text)
        if item.strip()
    ]


def _numbers(table: Table, row: int, text: str) -> list[float]:
    try:
        return [float(item.replace(",", ".")) for item in _items(text)]
    except ValueError:
        raise table.fault(row, f"'{text}' is no list of numbers; write 1; 2.5; 5") from None
