"""A table as LaTeX that fits the page of an `article`, with no package but booktabs.

A table that is too large is set in small type, with wrapped names, and split by columns and rows.
"""

import re
import textwrap
import unicodedata
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from mccp.bench.mathematics import Mathematics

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
_LETTER, _SYMBOL = 0.7, 1.4  # in a formula
# The page: its width in ems of normal and of small type, and its height in lines.
_NORMAL_PAGE, _SMALL_PAGE, _NORMAL_LINES, _SMALL_LINES = 32.5, 40.0, 40, 52
_NORMAL_GAP, _SMALL_GAP = 1.2, 0.71  # between two columns
_HEADER_CHARACTERS, _NAME_CHARACTERS, _FEWEST = 10, range(80, 5, -2), 6
_SMALL_TYPE = "\\begingroup\\footnotesize\\setlength{\\tabcolsep}{3pt}\n"


class Text(NamedTuple):
    lines: list[str]
    formulas: Mapping[str, str]  # by the characters that stand for them
    is_bold: bool = False

    @property
    def width(self) -> float:
        widest = max(sum(map(self._width_of, line)) for line in self.lines)
        return widest * (_BOLD if self.is_bold else 1)

    def _width_of(self, char: str) -> float:
        if char not in self.formulas:
            return _WIDTHS.get(char, _CAPITAL)
        symbols = re.findall(r"\\[A-Za-z]+|[^\s${}^_\\]", self.formulas[char])
        return sum(_LETTER if each.isalnum() or each == "." else _SYMBOL for each in symbols)

    def wrapped(self, characters: int) -> "Text":
        return self._replace(lines=textwrap.wrap(self.lines[0], characters) or [""])

    def within(self, width: float) -> "Text":
        choices = map(self.wrapped, _NAME_CHARACTERS)
        return next((text for text in choices if text.width <= width), self.wrapped(_FEWEST))

    def code(self, place: str, side: str) -> str:
        forms = _ESCAPES | dict(self.formulas)
        lines = ("".join(forms.get(char, char) for char in line) for line in self.lines)
        text = r"\\".join(rf"\textbf{{{line}}}" if self.is_bold else line for line in lines)
        if len(self.lines) == 1:
            return text
        return rf"\begin{{tabular}}[{place}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"


Column = list[Text]  # the header first


class Block(NamedTuple):
    """Columns that stay together, perhaps under a common heading."""

    heading: Text | None
    columns: list[Column]

    def width(self, gap: float = _SMALL_GAP) -> float:
        own = sum(max(text.width for text in column) + gap for column in self.columns)
        return max(own, self.heading.width + gap if self.heading else 0)


def to_latex(
    rows: list[list[str]], names: int, bold: frozenset[tuple[int, int]], spans: Sequence[str],
    mathematics: Mathematics,
) -> str:  # fmt: skip
    """`rows` begin with the header. The first `names` columns are repeated in every part."""

    def text(cell: str, is_bold: bool = False) -> Text:
        formulas = mathematics.formulas
        return Text([_printable(mathematics.masked(cell), formulas)], formulas, is_bold)

    columns = [
        [text(cell, (row - 1, place) in bold) for row, cell in enumerate(column)]
        for place, column in enumerate(zip(*rows, strict=True))
    ]
    named, values = Block(None, columns[:names]), list[Block]()
    headings = spans or [""] * len(columns)
    for heading, places in groupby(range(names, len(columns)), headings.__getitem__):
        own = [columns[place] for place in places]
        values += [Block(text(heading), own)] if heading else [Block(None, [each]) for each in own]
    width = sum(block.width(_NORMAL_GAP) for block in (named, *values))
    if width <= _NORMAL_PAGE and len(rows) <= _NORMAL_LINES:
        return _tabular([named, *values], range(1, len(rows)))
    values = [part for block in values for part in _narrowed(block)]
    room = max(_SMALL_PAGE - _width(values), _SMALL_PAGE / 2)
    for characters in _NAME_CHARACTERS:
        wrapped = [[cell.wrapped(characters) for cell in column] for column in columns[:names]]
        if (named := Block(None, wrapped)).width() <= room:
            break
    parts = [
        "\\noindent" + _tabular(part, page)
        for part in _side_by_side(named, values)
        for page in _pages(part)
    ]
    return _SMALL_TYPE + "\\par\\medskip\n".join(parts) + "\\par\\endgroup\n"


def _width(blocks: list[Block]) -> float:
    return sum(block.width() for block in blocks)


def _narrowed(block: Block) -> list[Block]:
    """Wrap its headers, and split it if it would not fit beside the longest names."""
    columns = [[header.wrapped(_HEADER_CHARACTERS), *cells] for header, *cells in block.columns]
    width = Block(None, columns).width()
    if width > _SMALL_PAGE / 2 and (half := len(columns) // 2):
        halves = block.columns[:half], block.columns[half:]
        return [part for each in halves for part in _narrowed(block._replace(columns=each))]
    return [Block(block.heading and block.heading.within(width), columns)]


def _side_by_side(named: Block, values: list[Block]) -> Iterator[list[Block]]:
    part = [named]
    for block in values:
        if len(part) > 1 and _width([*part, block]) > _SMALL_PAGE:
            yield part
            part = [named]
        part = [*part, block]
    yield part


def _pages(blocks: list[Block]) -> Iterator[range]:
    columns = (column for block in blocks for column in block.columns)
    heights = [max(len(text.lines) for text in row) for row in zip(*columns, strict=True)]
    heights[0] += max(len(block.heading.lines) if block.heading else 0 for block in blocks)
    first, used = 1, heights[0]
    for row, height in enumerate(heights[1:], 1):
        if row > first and used + height > _SMALL_LINES:
            yield range(first, row)
            first, used = row, heights[0]
        used += height
    yield range(first, len(heights))


def _tabular(blocks: list[Block], rows: range) -> str:
    """The first block holds the names."""
    columns = [column for block in blocks for column in block.columns]
    sides = ("l" * len(blocks[0].columns)).ljust(len(columns), "r")
    placed = list(zip(columns, sides, strict=True))
    cells = [[column[row].code("t", side) for column, side in placed] for row in rows]
    header = [column[0].code("b", side) for column, side in placed]
    header[0] = _headings(blocks) + header[0]
    return (
        pd.DataFrame(cells, columns=header).style.hide().to_latex(column_format=sides, hrules=True)
    )


def _headings(blocks: list[Block]) -> str:
    """Return the row above the header, with a rule under each heading."""
    cells, rules, last = [], "", 0
    for heading, columns in blocks:
        first, last = last + 1, last + len(columns)
        code = heading.code("b", "c") if heading else ""
        cells.append(rf"\multicolumn{{{len(columns)}}}{{c}}{{{code}}}")
        rules += rf"\cmidrule(lr){{{first}-{last}}}" if heading else ""
    return f"{' & '.join(cells)} \\\\\n{rules}\n" if rules else ""


def _printable(text: str, masks: Container[str]) -> str:
    """pdfLaTeX stops at most letters beyond Latin, so those are written as their code."""
    return "".join(
        char if char in masks or _is_known(char) else f"(U+{ord(char):04X})"
        for char in " ".join(text.split())
    )


def _is_known(char: str) -> bool:
    base = unicodedata.normalize("NFD", char)
    is_accented = base[0].isascii() and ord(char) < 0x180 and "\u0328" not in base
    return char.isprintable() and (char.isascii() or char in "ßøØæÆœŒłŁ" or is_accented)
