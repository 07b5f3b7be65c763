"""Write a table as CSV."""

from pathlib import Path
from typing import Any

import pandas as pd

from mccp.io.atomic import write_bytes
from mccp.io.numerals import is_number


def _defused(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    risky = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    harmless = risky and is_number(cell)
    return f"'{cell}" if risky and not harmless else cell


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_bytes(path, csv_bytes(frame))


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = frame.copy()
    for place, dtype in enumerate(frame.dtypes):  # by place, as two columns may share a name
        if dtype.kind not in "iufb":
            safe.isetitem(place, [_defused(cell) for cell in frame.iloc[:, place]])
    text = safe.rename(columns=_defused).to_csv(index=False, lineterminator="\n")
    # Without the mark, Excel takes UTF-8 for the local code page.
    return str(text).encode("utf-8" if text.isascii() else "utf-8-sig")
