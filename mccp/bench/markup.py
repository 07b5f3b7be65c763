"""A table of the report, and its forms as text, Markdown and LaTeX."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

Cell = tuple[int, int]  # row and column
_LATEX = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", **{char: f"\\{char}" for char in "&%$#_{}"},
}  # fmt: skip
_DECIMALS = {
    "seconds": 1,
    "time to best": 1,
    "arcs removed %": 1,
    "peak MB": 0,
    "clients": 0,
    "p": 0,
}


class Table(NamedTuple):
    slug: str
    title: str
    frame: pd.DataFrame
    names: int  # how many of the first columns hold names
    note: str = ""
    bold: frozenset[Cell] = frozenset()
    remarks: Mapping[Cell, str] = {}  # shown after a cell's value; the CSV has only the value
    decimals: int | None = None  # for every column, where their headers are users' text

    @property
    def header(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def rows(self) -> list[list[str]]:
        rows = [
            [self._shown(name, value) for name, value in zip(self.header, row, strict=True)]
            for row in self.frame.itertuples(index=False, name=None)
        ]
        for (row, column), remark in self.remarks.items():
            text = rows[row][column]
            rows[row][column] = remark if text == "-" else f"{text} {remark}"
        return rows

    def markdown(self) -> str:
        header, *rows = (f"| {' | '.join(row)} |\n" for row in self._marked(_markdown, "**{}**"))
        rule = "|" + " --- |" * self.names + " ---: |" * (len(self.header) - self.names) + "\n"
        return header + rule + "".join(rows)

    def latex(self) -> str:
        """A tabular, which needs the package booktabs."""
        header, *rows = (
            " & ".join(row) + " \\\\\n" for row in self._marked(_latex, r"\textbf{{{}}}")
        )
        layout = "l" * self.names + "r" * (len(self.header) - self.names)
        return (
            f"\\begin{{tabular}}{{{layout}}}\n\\toprule\n{header}\\midrule\n"
            f"{''.join(rows)}\\bottomrule\n\\end{{tabular}}\n"
        )

    def _marked(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        """The header and the rows, escaped."""
        lines = [
            [escape(" ".join(cell.split())) for cell in row] for row in (self.header, *self.rows)
        ]
        for row, column in self.bold:
            lines[1 + row][column] = bold.format(lines[1 + row][column])
        return lines

    def _shown(self, name: str, value: Any) -> str:
        if pd.isna(value):
            return "-"
        if not isinstance(value, float):
            return str(value)
        if self.decimals is not None:
            decimals = self.decimals
        elif "p-value" in name:
            return f"{value:.2g}"
        else:
            decimals = _DECIMALS.get(name, 3 if "%" in name and abs(value) < 1 else 2)
        return f"{round(value, decimals) + 0:.{decimals}f}"


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", text)


def _latex(text: str) -> str:
    return "".join(map(_latex_character, text))


def _latex_character(char: str) -> str:
    """pdfLaTeX stops at most letters beyond Latin, so those are written as their code."""
    base = unicodedata.normalize("NFD", char)
    known = (
        char.isascii()
        or char in "ßøØæÆœŒłŁ"
        or (base[0].isascii() and ord(char) < 0x180 and "\u0328" not in base)
    )
    return _LATEX.get(char, char) if known and char.isprintable() else f"(U+{ord(char):04X})"
