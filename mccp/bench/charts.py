"""What the report's figures share: a style per method, labels that fit, and scales."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter

from mccp.report.drawing.scene import PALETTE

MOST_METHODS = 24  # the best of them; more cannot be told apart
WIDTH, _HEIGHT = 9.0, 4.2  # inches
LINE_HEIGHT = 0.19  # of a line of small text, in inches
_LABEL_WIDTH, _LONGEST_LABEL = 32, 128  # characters
_LINEAR_SPAN, _FINEST = 30, 1e-3  # the largest value over the smallest, and the least share shown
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
    return ((parts[name], style(k, len(methods))) for k, name in enumerate(methods))


def style(place: int, count: int) -> dict[str, Any]:
    return {
        "color": PALETTE[place % len(PALETTE)],
        "linestyle": ("-", "--", ":", "-.")[(place + place // len(PALETTE)) % 4],
        "marker": _MARKERS[place % len(_MARKERS)],
        "markersize": 4,
        "zorder": 2 + count - place,
    }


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
    getattr(axes, f"{axis}axis").set_minor_formatter(LogFormatter(minor_thresholds=(1.2, 0.5)))


def log_from_zero(axes: Any, values: pd.Series, axis: str) -> None:
    """Logarithmic. If some values are 0, it is linear up to the decade of the smallest other."""
    if not (values > 0).any():
        return
    log_scale(axes, axis)
    if values.min() <= 0:
        least = 10 ** math.floor(math.log10(max(values[values > 0].min(), _FINEST * values.max())))
        getattr(axes, f"set_{axis}scale")("symlog", linthresh=least, linscale=0.5)
        getattr(axes, f"{axis}axis").set_major_formatter(FuncFormatter(lambda v, _: f"{v:g}"))
        getattr(axes, f"set_{axis}lim")(-least / 10, 1.3 * values.max())


def percent_scale(axes: Any, values: pd.Series, axis: str) -> None:
    """Linear, or logarithmic where the values span decades."""
    if values.max() > _LINEAR_SPAN * values[values > 0].min():
        log_from_zero(axes, values, axis)
