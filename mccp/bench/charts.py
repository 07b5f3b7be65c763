"""What the report's figures share: a style per method, labels that fit, and scales."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter

from mccp.bench.mathematics import Mathematics
from mccp.report.drawing.scene import PALETTE
from mccp.report.drawing.still import JOURNAL_FONTS

MOST_METHODS = 24  # the best of them; more cannot be told apart
WIDTH, _HEIGHT = 9.0, 4.2  # inches
LINE_HEIGHT = 0.19  # of a line of small text, in inches
_LABEL_WIDTH, _LONGEST_LABEL = 32, 128  # characters
_LINEAR_SPAN, _FINEST = 30, 1e-3  # the largest value over the smallest, and the least share shown
_MARKERS = "os^Dv<>P"


class Chart(Figure):
    """A figure that a notebook shows without pyplot, and whose PDF a journal takes."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(JOURNAL_FONTS):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png")
        return file.getvalue()


class Looks:
    """How the methods are drawn and named. Each has one style in all figures of a report."""

    def __init__(self, methods: Iterable[str], mathematics: Mathematics) -> None:
        self._places = {name: place for place, name in enumerate(methods)}
        self._mathematics = mathematics

    def label(self, name: str) -> str:
        """Wrap a name. A very long one keeps its end, where grids differ."""
        if len(name := self._mathematics.masked(name)) > _LONGEST_LABEL:
            name = f"{name[: _LONGEST_LABEL // 2]}…{name[-_LONGEST_LABEL // 2 :]}"
        return self._mathematics.restored(as_text(textwrap.fill(name, _LABEL_WIDTH)))

    def style(self, method: str) -> dict[str, Any]:
        place = self._places[method]
        return {
            "color": PALETTE[place % len(PALETTE)],
            "linestyle": ("-", "--", ":", "-.")[(place + place // len(PALETTE)) % 4],
            "marker": _MARKERS[place % len(_MARKERS)],
            "markersize": 4,
            "label": self.label(method),
        }

    def styled(
        self, runs: pd.DataFrame, methods: list[str]
    ) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
        """Yield each method's runs and line style. The first is drawn on top."""
        parts = dict(list(runs.groupby("method", sort=False)))
        for rank, name in enumerate(methods):
            yield parts[name], self.style(name) | {"zorder": 2 + len(methods) - rank}

    def new_chart(self, methods: list[str], panels: int = 1) -> tuple[Chart, list[Any]]:
        """Return a figure that is tall enough for the legend of these methods, and its panels."""
        lines = sum(self.label(name).count("\n") + 1 for name in methods)
        return new_chart(max(_HEIGHT, 0.5 + LINE_HEIGHT * lines), panels)


def as_text(name: str) -> str:
    """Keep Matplotlib from reading a name as a formula."""
    return name.replace("$", r"\$")


def height_for(labels: Sequence[str], least: float = _HEIGHT) -> float:
    return max(
        least, 0.9 + LINE_HEIGHT * len(labels) * max(label.count("\n") + 1 for label in labels)
    )


def new_chart(height: float, panels: int = 1, rows: int = 1) -> tuple[Chart, list[Any]]:
    figure = Chart(figsize=(WIDTH, height), layout="constrained")
    every = list(figure.subplots(rows, panels, sharey=True, squeeze=False).ravel())
    for axes in every:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, every


def add_legend(figure: Chart) -> Chart:
    """For a figure whose first panel has one line per method."""
    lines = figure.axes[0].lines
    # Matplotlib leaves out a label that starts with an underscore.
    labels = [re.sub("^_", " _", str(line.get_label())) for line in lines]
    figure.legend(lines, labels, loc="outside right upper", frameon=False, fontsize=8)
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
