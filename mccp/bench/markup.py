"""A table of the report, and its forms as text, Markdown and LaTeX."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from mccp.bench.latex import to_latex

Cell = tuple[int, int]  # row and column
_DECIMALS = {
    "seconds": 1,
    "time to best": 1,
    "arcs removed %": 1,
    "peak MB": 0,
    "clients": 0,
    "p": 0,
    "arcs kept %": 1,
    "sites forced %": 0,
    "recall %": 1,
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
        lines = [
            [_markdown(" ".join(cell.split())) for cell in row] for row in (self.header, *self.rows)
        ]
        for row, column in self.bold:
            lines[1 + row][column] = f"**{lines[1 + row][column]}**"
        header, *rows = (f"| {' | '.join(line)} |\n" for line in lines)
        rule = "|" + " --- |" * self.names + " ---: |" * (len(self.header) - self.names) + "\n"
        return header + rule + "".join(rows)

    def latex(self) -> str:
        return to_latex([self.header, *self.rows], self.names, self.bold)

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
