"""What the report's figures share: a style per method, labels that fit, and scales."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from mccp.plotting.scene import PALETTE

MOST_METHODS = 24  # the best of them; more cannot be told apart
WIDTH, _HEIGHT = 9.0, 4.2  # inches
LINE_HEIGHT = 0.19  # of a line of small text, in inches
_LABEL_WIDTH, _LONGEST_LABEL = 32, 128  # characters
_MARKERS = "os^Dv<>P"


def fitted(name: str) -> str:
    """A label on several lines. A very long one keeps its end, where grids differ."""
    if len(name) > _LONGEST_LABEL:
        name = f"{name[: _LONGEST_LABEL // 2]}…{name[-_LONGEST_LABEL // 2 :]}"
    return textwrap.fill(name, _LABEL_WIDTH)


def height_for(labels: Sequence[str], least: float = _HEIGHT) -> float:
    return max(
        least, 0.9 + LINE_HEIGHT * len(labels) * max(label.count("\n") + 1 for label in labels)
    )


def styled(runs: pd.DataFrame, methods: list[str]) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each method's runs and line style. The best is first, and drawn on top."""
    parts = dict(list(runs.groupby("method", sort=False)))
    for k, name in enumerate(methods):
        style = {
            "color": PALETTE[k % len(PALETTE)],
            "linestyle": ("-", "--", ":", "-.")[(k + k // len(PALETTE)) % 4],
            "marker": _MARKERS[k % len(_MARKERS)],
            "markersize": 4,
            "zorder": 2 + len(methods) - k,
        }
        yield parts[name], style


def with_legend(methods: list[str], panels: int = 1) -> tuple[Figure, list[Any]]:
    lines = sum(fitted(name).count("\n") + 1 for name in methods)
    figure = Figure(figsize=(WIDTH, max(_HEIGHT, 0.5 + LINE_HEIGHT * lines)), layout="constrained")
    row = list(figure.subplots(1, panels, sharey=True, squeeze=False)[0])
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, row


def add_legend(figure: Figure, methods: list[str]) -> Figure:
    """For a figure whose first panel has one line per method."""
    legend = figure.legend(
        figure.axes[0].lines,
        list(map(fitted, methods)),
        loc="outside right upper",
        frameon=False,
        fontsize=8,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def log_scale(axes: Any, axis: str) -> None:
    getattr(axes, f"set_{axis}scale")("log")
    getattr(axes, f"{axis}axis").set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def percent_scale(axes: Any, values: pd.Series, axis: str) -> None:
    """Linear, or logarithmic above 1% where the values span decades."""
    if values.max() > 30 * max(1, values.min()):
        getattr(axes, f"set_{axis}scale")("symlog", linthresh=1)
        getattr(axes, f"{axis}axis").set_major_formatter(FuncFormatter(lambda v, _: f"{v:g}"))
        getattr(axes, f"set_{axis}lim")(-0.05, 1.3 * values.max())
