"""A table as LaTeX that fits the page of an `article`, with no package but booktabs.

A table that is too large is set in small type, with wrapped names, and split by columns and rows.
"""

import textwrap
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

_ESCAPES = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", **{char: f"\\{char}" for char in "&%$#_{}"},
}  # fmt: skip
# In ems of Computer Modern, rounded up. Other characters count as a capital does.
_WIDTHS = {
    **dict.fromkeys("0123456789acegosz*/$?", 0.5), **dict.fromkeys("bdhknpquvxy", 0.56),
    **dict.fromkeys("ijl.,:;!'|[] -", 0.34), **dict.fromkeys("ftrI()", 0.4),
    **dict.fromkeys("mw%#", 0.84), **dict.fromkeys("MWÆŒ", 1.03),
}  # fmt: skip
_CAPITAL, _BOLD = 0.79, 1.16
# The page: its width in ems of normal and of small type, and its height in lines.
_NORMAL_PAGE, _SMALL_PAGE, _NORMAL_LINES, _SMALL_LINES = 32.5, 40.0, 40, 52
_NORMAL_GAP, _SMALL_GAP = 1.2, 0.71  # between two columns
_HEADER_CHARACTERS, _NAME_CHARACTERS = 10, range(80, 5, -2)
_SMALL_TYPE = "\\begingroup\\footnotesize\\setlength{\\tabcolsep}{3pt}\n"


class Text(NamedTuple):
    lines: list[str]
    is_bold: bool = False

    @property
    def width(self) -> float:
        widest = max(sum(_WIDTHS.get(char, _CAPITAL) for char in line) for line in self.lines)
        return widest * (_BOLD if self.is_bold else 1)

    def wrapped(self, characters: int) -> "Text":
        return self._replace(lines=textwrap.wrap(self.lines[0], characters) or [""])

    def code(self, place: str, side: str) -> str:
        lines = ("".join(_ESCAPES.get(char, char) for char in line) for line in self.lines)
        text = r"\\".join(rf"\textbf{{{line}}}" if self.is_bold else line for line in lines)
        if len(self.lines) == 1:
            return text
        return rf"\begin{{tabular}}[{place}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"


Column = list[Text]  # the header first


def to_latex(rows: list[list[str]], names: int, bold: frozenset[tuple[int, int]]) -> str:
    """`rows` begin with the header. The first `names` columns are repeated in every part."""
    columns = [
        [Text([_printable(cell)], (row - 1, place) in bold) for row, cell in enumerate(column)]
        for place, column in enumerate(zip(*rows, strict=True))
    ]
    if _width(columns, _NORMAL_GAP) <= _NORMAL_PAGE and len(rows) <= _NORMAL_LINES:
        return _tabular(columns, names, range(1, len(rows)))
    values = [[header.wrapped(_HEADER_CHARACTERS), *cells] for header, *cells in columns[names:]]
    room = max(_SMALL_PAGE - _width(values), _SMALL_PAGE / 2)
    for characters in _NAME_CHARACTERS:
        named = [[text.wrapped(characters) for text in column] for column in columns[:names]]
        if _width(named) <= room:
            break
    parts = [
        "\\noindent" + _tabular(part, names, page)
        for part in _side_by_side(named, values)
        for page in _pages(part)
    ]
    return _SMALL_TYPE + "\\par\\medskip\n".join(parts) + "\\par\\endgroup\n"


def _width(columns: list[Column], gap: float = _SMALL_GAP) -> float:
    return sum(max(text.width for text in column) + gap for column in columns)


def _side_by_side(named: list[Column], values: list[Column]) -> Iterator[list[Column]]:
    part = named
    for column in values:
        if len(part) > len(named) and _width([*part, column]) > _SMALL_PAGE:
            yield part
            part = named
        part = [*part, column]
    yield part


def _pages(columns: list[Column]) -> Iterator[range]:
    heights = [max(len(text.lines) for text in row) for row in zip(*columns, strict=True)]
    first, used = 1, heights[0]
    for row, height in enumerate(heights[1:], 1):
        if row > first and used + height > _SMALL_LINES:
            yield range(first, row)
            first, used = row, heights[0]
        used += height
    yield range(first, len(heights))


def _tabular(columns: list[Column], names: int, rows: range) -> str:
    sides = "l" * names + "r" * (len(columns) - names)
    placed = list(zip(columns, sides, strict=True))
    cells = [[column[row].code("t", side) for column, side in placed] for row in rows]
    header = [column[0].code("b", side) for column, side in placed]
    return (
        pd.DataFrame(cells, columns=header).style.hide().to_latex(column_format=sides, hrules=True)
    )


def _printable(text: str) -> str:
    """pdfLaTeX stops at most letters beyond Latin, so those are written as their code."""
    return "".join(c if _is_known(c) else f"(U+{ord(c):04X})" for c in " ".join(text.split()))


def _is_known(char: str) -> bool:
    base = unicodedata.normalize("NFD", char)
    is_accented = base[0].isascii() and ord(char) < 0x180 and "\u0328" not in base
    return char.isprintable() and (char.isascii() or char in "ßøØæÆœŒłŁ" or is_accented)
