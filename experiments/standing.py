"""Draw docs/standing.png, and print its table, from the trials beside other solvers."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

HERE = Path(__file__).parent
COLUMNS = ["task", "peer", "its_objective", "its_seconds", "our_seconds", "our_objective"]
OURS, THEIRS = "#0072b2", "#888888"


def comparisons() -> pd.DataFrame:
    def results(name: str) -> pd.DataFrame:
        return pd.read_csv(HERE / "results" / f"{name}.csv")

    peers = results("peers").query("other in ('spopt', 'k-means-constrained, mean')")
    peers = peers.assign(task=peers["instance"], peer=peers["other"].str.removesuffix(", mean"))
    milp = results("facilities-milp").assign(peer="HiGHS")
    milp = milp[["instance", "peer", "milp", "milp_seconds_to_best", "auto_seconds", "auto"]]
    fits = results("estimators").dropna(subset="its_inertia").assign(peer="k-means-constrained")
    fits = fits[["data", "peer", "its_inertia", "its_seconds", "seconds", "inertia"]]
    return pd.concat([part.set_axis(COLUMNS, axis=1) for part in (milp, peers[COLUMNS], fits)])


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes, rows = figure.subplots(), range(len(table))
    axes.hlines(rows, table["our_seconds"], table["its_seconds"], color="#dddddd", zorder=1)
    axes.scatter(table["our_seconds"], rows, color=OURS, label="mccp")
    axes.scatter(table["its_seconds"], rows, color=THEIRS, marker="s", label="the peer")
    axes.set_yticks(rows, table["peer"] + ": " + table["task"])
    axes.set(xscale="log", xlabel="seconds to an answer as good as the peer's")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


if __name__ == "__main__":
    table = comparisons()
    draw(table).savefig(HERE.parent / "docs" / "standing.png", dpi=110)
    print(table.assign(sooner=table["its_seconds"] / table["our_seconds"]).to_string(index=False))
