"""PNG, SVG and PDF pictures, by Matplotlib."""

from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mccp.io.atomic import replacing
from mccp.plotting.scene import PALETTE


def save(figure: Figure, path: Path) -> None:
    # Journals refuse Matplotlib's default fonts of Type 3; 42 is TrueType.
    with replacing(path) as scratch, rc_context({"pdf.fonttype": 42}):
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=130)


def new_axes(width: float, height: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def write_curve(
    path: Path, total: str, p: list[int], costs: list[float], bounds: list[float]
) -> None:
    figure, axes = new_axes(7, 4.5)
    axes.plot(p, costs, "o-", color=PALETTE[0], label="best found")
    axes.plot(p, bounds, ".--", color=PALETTE[1], label="lower bound")
    axes.set(xlabel="centres (p)", ylabel=total)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    save(figure, path)
