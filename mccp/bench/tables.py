"""The report's tables, and their Markdown and LaTeX forms."""

import re
import unicodedata
from typing import Any, NamedTuple

import pandas as pd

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

    @property
    def header(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def rows(self) -> list[list[str]]:
        rows = self.frame.itertuples(index=False, name=None)
        return [
            [_shown(name, value) for name, value in zip(self.header, row, strict=True)]
            for row in rows
        ]

    def markdown(self) -> str:
        def line(cells: list[str]) -> str:
            escaped = (
                re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(cell.split())) for cell in cells
            )
            return f"| {' | '.join(escaped)} |\n"

        rule = "|" + " --- |" * self.names + " ---: |" * (len(self.header) - self.names) + "\n"
        return line(self.header) + rule + "".join(map(line, self.rows))

    def latex(self) -> str:
        """A tabular, which needs the package booktabs."""

        def line(cells: list[str]) -> str:
            return (
                " & ".join("".join(map(_latex, " ".join(cell.split()))) for cell in cells)
                + " \\\\\n"
            )

        layout = "l" * self.names + "r" * (len(self.header) - self.names)
        return (
            f"\\begin{{tabular}}{{{layout}}}\n\\toprule\n{line(self.header)}\\midrule\n"
            f"{''.join(map(line, self.rows))}\\bottomrule\n\\end{{tabular}}\n"
        )


def _latex(char: str) -> str:
    """pdfLaTeX stops at most letters beyond Latin, so those are written as their code."""
    base = unicodedata.normalize("NFD", char)
    known = (
        char.isascii()
        or char in "ßøØæÆœŒłŁ"
        or (base[0].isascii() and ord(char) < 0x180 and "\u0328" not in base)
    )
    return _LATEX.get(char, char) if known and char.isprintable() else f"(U+{ord(char):04X})"


def _shown(name: str, value: Any) -> str:
    if pd.isna(value):
        return "-"
    if not isinstance(value, float):
        return str(value)
    if "p-value" in name:
        return f"{value:.2g}"
    decimals = _DECIMALS.get(name, 3 if "%" in name and abs(value) < 1 else 2)
    return f"{round(value, decimals) + 0:.{decimals}f}"


def _summary(runs: pd.DataFrame, keys: list[str], measure: str) -> pd.DataFrame:
    """Means over seeds first, so that each instance weighs the same."""
    columns = {
        "lbd": "LBD %",
        "lbd_best_bound": "above best bound %",
        "gap_to_best_known": "above best known %",
        "gap_to_best_found": "above best found %",
        "seconds": "seconds",
        "time_to_best": "time to best",
        "arcs_removed": "arcs removed %",
    }
    per_instance = runs.groupby([*keys, "instance"], sort=False)
    means = per_instance[list(columns)].mean().rename(columns=columns)
    beside = list(columns).index(measure) + 1
    means.insert(beside, "best seed %", per_instance[measure].min())
    means.insert(beside + 1, "seed spread %", per_instance[measure].std())
    table, grouped = means.groupby(keys, sort=False).mean(), runs.groupby(keys, sort=False)
    table.insert(0, "runs", grouped.size())
    table.insert(1, "solved", grouped["objective"].count())
    table.insert(
        2,
        "proven",
        runs.assign(proven=runs["status"] == "optimal").groupby(keys, sort=False)["proven"].sum(),
    )
    table["peak MB"] = grouped["peak_memory_mb"].max()
    if table["seed spread %"].isna().all():
        table = table.drop(columns="best seed %")
    if measure == "lbd":
        table = table.drop(columns="above best found %")
    if table["LBD %"].equals(table["above best bound %"]):
        table = table.drop(columns="above best bound %")
    return table.dropna(axis=1, how="all").reset_index()


def result_tables(runs: pd.DataFrame, measure: str) -> list[Table]:
    done = runs[runs["outcome"] != "missing"]
    means = "Percentages are means over the runs that found a solution, so read them with 'solved'."
    grouped = done.groupby(["instance", "method"], sort=False)
    by_instance = grouped["objective"].agg(solved="count", best="min", mean="mean", spread="std")
    by_instance[["LBD %", "above best known %", "seconds"]] = grouped[
        ["lbd", "gap_to_best_known", "seconds"]
    ].mean()
    shown = {
        "instance": "instance",
        "bound_kind": "best bound from",
        "lbd_kind": "LBD against",
        "clients": "clients",
        "p": "p",
        "equation_39": "eq. 3.9",
        "lower_bound": "best bound",
        "best_found": "best found",
        "best_known": "best known",
        "doubtful_best_known": "doubtful value",
    }
    bounds = runs.drop_duplicates(["instance", "p"])[list(shown)].rename(columns=shown)
    bounds = bounds.drop(
        columns=[name for name in list(shown.values())[3:] if bounds[name].isna().all()]
    )
    failed = done.loc[
        done["outcome"] != "ok", ["instance", "method", "outcome", "error", "key", "seed"]
    ]
    tables = [
        Table("by-method", "By method", _summary(done, ["method"], measure), 1, means),
        Table("by-group", "By group and method", _summary(done, ["group", "method"], measure), 2),
        Table(
            "bounds", "Bounds", bounds, 3,
            "All methods on an instance are measured against these. LBD is against equation 3.9 "
            "(nearest_site) where that is positive, else against the best bound.",
        ),
        Table("by-instance", "By instance", by_instance.dropna(axis=1, how="all").reset_index(), 2),
        Table("failures", "Failed runs", failed, 5, "The log of each is in runs/KEY.json."),
    ]  # fmt: skip
    return [table for table in tables if len(table.frame)]
