"""A table of the report, and its forms as text, Markdown, LaTeX and HTML."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from itertools import groupby
from typing import Any

import jinja2
import pandas as pd

from mccp.bench.latex import to_latex
from mccp.bench.mathematics import NO_MATHEMATICS, Mathematics

Cell = tuple[int, int]  # row and column
_MOST_SHOWN_ROWS = 2000
_NOTEBOOK_STYLE = (
    ".mccp td, .mccp th { text-align: right; white-space: nowrap; padding: .2em .5em } "
    ".mccp .name { text-align: left } .mccp .span { text-align: center } "
    ".mccp .best { font-weight: bold } .scroll { overflow-x: auto }"
)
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


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A table of an experiment's report, from `Experiment.tables` or `Experiment.table`.

    A notebook shows it as the report does.

    Attributes
    ----------
    title, note : str
        What it holds, and how to read it.
    frame : pandas.DataFrame
        Its values, with all their digits.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("table.tex").write_text(study.tables["instances"].latex())
    """

    slug: str
    title: str
    frame: pd.DataFrame
    names: int  # how many of the first columns hold names
    note: str = ""
    bold: frozenset[Cell] = frozenset()
    # Shown after a cell's value; the CSV has only the value.
    remarks: Mapping[Cell, str] = field(default_factory=dict)
    decimals: Sequence[int] | None = None  # by column, where their headers are users' text
    # By column, the heading that it shares with its neighbours. Its name in `frame` starts so.
    spans: Sequence[str] = ()
    mathematics: Mathematics = NO_MATHEMATICS

    def __repr__(self) -> str:
        return f"Table({self.title!r}, {len(self.frame)} rows)"

    def _repr_html_(self) -> str:
        return f"<style>{_NOTEBOOK_STYLE}</style>{self.html()}"

    @property
    def header(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def rows(self) -> list[list[str]]:
        rows = [
            [self._shown(column, value) for column, value in enumerate(row)]
            for row in self.frame.itertuples(index=False, name=None)
        ]
        for (row, column), remark in self.remarks.items():
            text = rows[row][column]
            rows[row][column] = remark if text == "-" else f"{text} {remark}"
        return rows

    def markdown(self) -> str:
        """Return the table as Markdown."""
        lines = [list(map(self._as_markdown, row)) for row in (self.header, *self.rows)]
        for row, column in self.bold:
            lines[1 + row][column] = f"**{lines[1 + row][column]}**"
        header, *rows = (f"| {' | '.join(line)} |\n" for line in lines)
        rule = "|" + " --- |" * self.names + " ---: |" * (len(self.header) - self.names) + "\n"
        return header + rule + "".join(rows)

    def latex(self) -> str:
        """Return the table as LaTeX that fits an `article`, and needs only `booktabs`.

        A large table is set in small type and split, so `\\input` it into the text, not a float.
        """
        rows = [self._lower_header(), *self.rows]
        return to_latex(rows, self.names, self.bold, self.spans, self.mathematics)

    def html(self) -> str:
        """Return the table as HTML, with at most 2,000 rows."""
        spans = [(name, len(list(columns))) for name, columns in groupby(self.spans)]
        return page_template("table.html.jinja").render(
            table=self, header=self._lower_header(), spans=spans, most_rows=_MOST_SHOWN_ROWS,
            text=self.mathematics.as_html,
        )  # fmt: skip

    def _lower_header(self) -> list[str]:
        if not self.spans:
            return self.header
        pairs = zip(self.header, self.spans, strict=True)
        return [name.removeprefix(span).strip() for name, span in pairs]

    def _as_markdown(self, text: str) -> str:
        masked = " ".join(self.mathematics.masked(text).split())
        escaped = re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", masked)
        return self.mathematics.restored(escaped, lambda formula: formula.replace("|", r"\|"))

    def _shown(self, column: int, value: Any) -> str:
        if pd.isna(value):
            return "-"
        if not isinstance(value, float):
            return str(value)
        if self.decimals is not None:
            decimals = self.decimals[column]
        elif "p-value" in (name := self.frame.columns[column]):
            return f"{value:.2g}"
        else:
            decimals = _DECIMALS.get(name, 3 if "%" in name and abs(value) < 1 else 2)
        return f"{round(value, decimals) + 0:.{decimals}f}"


def page_template(name: str) -> jinja2.Template:
    text = resources.files("mccp.bench").joinpath(name).read_text("utf-8")
    return jinja2.Environment(autoescape=True).from_string(text)
