"""Draw docs/standing.png, from the table of the trials beside other solvers."""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

DOCS = Path(__file__).resolve().parent.parent / "docs"
sys.path.insert(0, str(DOCS / "extensions"))
from result_files import Results  # noqa: E402
from result_tables import peers  # noqa: E402

OURS, THEIRS = "#0072b2", "#888888"


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes, rows = figure.subplots(), range(len(table))
    axes.hlines(rows, table["ours to reach it"], table["its seconds"], color="#dddddd", zorder=1)
    axes.scatter(table["ours to reach it"], rows, color=OURS, label="mccp")
    axes.scatter(table["its seconds"], rows, color=THEIRS, marker="s", label="the peer")
    axes.set_yticks(rows, table["peer"] + ": " + table["task"])
    axes.set(xscale="log", xlabel="seconds to an answer as good as the peer's")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


if __name__ == "__main__":
    draw(peers(Results())).savefig(DOCS / "standing.png", dpi=110)
