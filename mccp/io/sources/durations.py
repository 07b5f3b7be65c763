"""Travel times as spreadsheets keep them, such as 0:42:00, in minutes."""

import datetime
import re
from typing import Any

from mccp.io.numerals import NO_VALUE
from mccp.io.table import Table, as_text

_WRITTEN = re.compile(r"(?:(\d{1,4}) days?,? )?(\d{1,5}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_SAMPLE = 200
# Under a format for the time of day, 25 hours are 1 a.m. on a spreadsheet's first day.
_DAY_ZERO, _LONGEST = datetime.datetime(1899, 12, 31), datetime.timedelta(days=59)


def convert_durations(table: Table) -> None:
    """A column that also has bare numbers is left alone, as their unit is unknown."""
    for k, cells in enumerate(table.columns):
        if all(_minutes(cell) is None for cell in cells[:_SAMPLE]):
            continue
        minutes = list(map(_minutes, cells))
        others = {as_text(c).lower() for c, m in zip(cells, minutes, strict=True) if m is None}
        if others <= NO_VALUE | {"0"}:
            table.columns[k] = [c if m is None else m for c, m in zip(cells, minutes, strict=True)]
            table.in_minutes |= {table.header[k]}


def _minutes(cell: Any) -> float | None:
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_DAY_ZERO, cell.replace(tzinfo=None))
    if isinstance(cell, datetime.datetime):
        since = cell.replace(tzinfo=None) - _DAY_ZERO
        cell = since if datetime.timedelta() <= since <= _LONGEST else None
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 60
    if isinstance(cell, str) and ":" in cell and (found := _WRITTEN.fullmatch(cell.strip())):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        return 1440 * days + 60 * hours + minutes + seconds / 60
    return None
