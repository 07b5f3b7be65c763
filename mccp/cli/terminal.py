"""Printing. Users' text is shown as text: no markup, and no control characters."""

import contextlib
import logging
import re
import sys
import time
from collections.abc import Iterable, Mapping, Sequence

STARTED = time.perf_counter()  # this is the command's first import
_NAME_WIDTH = 12
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    return _CONTROL.sub("?", text)


def say(text: str, error: bool = False) -> None:
    with contextlib.suppress(OSError):  # a closed pipe or terminal must not end the work
        print(printable(text), file=sys.stderr if error else sys.stdout, flush=True)


def show_lines(lines: Mapping[str, str], indent: int = 0) -> None:
    """Each text beside its name."""
    for name, text in lines.items():
        margin = " " * (indent + _NAME_WIDTH)
        say(f"{' ' * indent}{name:<{_NAME_WIDTH}}{text}".replace("\n", f"\n{margin}"))


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are names; the others are numbers, aligned to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for k, name in enumerate(header):
        table.add_column(
            Text(printable(name)), justify="left" if k < left else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


class Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), error=True)
