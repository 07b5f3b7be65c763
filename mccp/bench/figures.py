"""The report's figures."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from mccp.plotting.scene import PALETTE
from mccp.plotting.still import new_axes

_MOST_METHODS = 24
_MOST_PAIRS = 28


class Picture(NamedTuple):
    slug: str
    title: str
    figure: Figure
    note: str


def _by_method(runs: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    for k, (name, part) in enumerate(list(runs.groupby("method", sort=False))[:_MOST_METHODS]):
        dashes = ("-", "--", ":", "-.")[(k + k // len(PALETTE)) % 4]
        yield (
            part,
            {"color": PALETTE[k % len(PALETTE)], "linestyle": dashes, "label": f" {name}"[:50]},
        )


def _finish(figure: Figure, axes: Any, xlabel: str, ylabel: str) -> Figure:
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.25)
    for text in figure.legend(loc="outside right upper", frameon=False, fontsize=8).get_texts():
        text.set_parse_math(False)
    return figure


def _percent_scale(axes: Any, values: pd.Series, axis: str) -> None:
    """Linear, or logarithmic above 1% where the values span decades."""
    if values.max() > 30 * max(1, values.min()):
        getattr(axes, f"set_{axis}scale")("symlog", linthresh=1)
        getattr(axes, f"{axis}axis").set_major_formatter(ScalarFormatter())
        getattr(axes, f"set_{axis}lim")(-0.05, 1.3 * values.max())


def _by_size(runs: pd.DataFrame, measure: str, name: str) -> Figure:
    figure, axes = new_axes(9, 4.5)
    for part, style in _by_method(runs):
        means = part.groupby("clients")[measure].mean()
        axes.plot(means.index, means.to_numpy(), marker="o", markersize=4, **style)
    sizes = np.unique(runs["clients"].dropna())
    axes.set_xscale("log")
    if len(sizes) <= 12:
        axes.set_xticks(sizes, [f"{size:g}" for size in sizes], fontsize=8)
        axes.xaxis.set_minor_formatter(NullFormatter())
    _percent_scale(axes, runs[measure], "y")
    return _finish(figure, axes, "clients", name)


def _profile(runs: pd.DataFrame) -> Figure:
    figure, axes = new_axes(9, 4.5)
    gaps = runs["gap_to_best_found"]
    end = max(1e-3, 1.1 * gaps.max())
    for part, style in _by_method(runs):
        values = np.sort(part["gap_to_best_found"].dropna())
        shares = np.arange(len(values) + 1) / len(part)
        axes.step([0, *values, end], [*shares, shares[-1]], where="post", **style)
    _percent_scale(axes, gaps, "x")
    axes.set_ylim(-0.02, 1.02)
    return _finish(figure, axes, "above the best found on the instance (%)", "share of runs")


def _convergence(runs: pd.DataFrame) -> Figure:
    figure, axes = new_axes(9, 4.5)
    end = max(0.1, runs["seconds"].max())
    times, seen = np.geomspace(end / 1000, end, 120), [0.0]
    for all_runs, style in _by_method(runs):
        part, curves = all_runs.dropna(subset="objective"), []
        if part.empty:
            continue
        for trace, best in zip(part["trace"], part["best_found"], strict=True):
            moments, values = np.array(trace or [(0.0, np.nan)]).T
            gaps = np.append(np.nan, 100 * (values - best) / (best or 1))
            curves.append(gaps[np.searchsorted(moments, times, side="right")])
        mean = np.mean(curves, axis=0)
        axes.plot(times, mean, drawstyle="steps-post", **style)
        seen += mean[np.isfinite(mean)].tolist()
    axes.set_xscale("log")
    _percent_scale(axes, pd.Series(seen), "y")
    return _finish(figure, axes, "seconds", "mean above the best found (%)")


def _intervals(pairs: pd.DataFrame, name: str) -> Figure:
    figure, axes = new_axes(9, 1.2 + 0.2 * len(pairs))
    rows, middle = np.arange(len(pairs)), pairs["difference"]
    axes.errorbar(
        middle,
        rows,
        xerr=(pairs["Tukey 95% high"] - middle).abs(),
        fmt="o",
        markersize=3,
        color=PALETTE[0],
    )
    axes.set_yticks(
        rows,
        pairs["method"].str[:40] + "  vs  " + pairs["minus"].str[:40],
        fontsize=7,
        parse_math=False,
    )
    axes.axvline(0, color="#888888", linewidth=0.8)
    axes.set(xlabel=f"difference in {name}", ylim=(len(pairs) - 0.5, -0.5))
    return figure


def pictures(runs: pd.DataFrame, measure: str, name: str, pairs: pd.DataFrame) -> list[Picture]:
    if runs[measure].isna().all():
        return []
    drawn = [
        Picture(
            "by-size",
            "Quality by size",
            _by_size(runs, measure, name),
            "Means over the runs with a solution.",
        ),
        Picture(
            "profile",
            "Performance profile",
            _profile(runs),
            "Higher and further left is better. Runs without a solution never count.",
        ),
        Picture(
            "convergence",
            "Convergence",
            _convergence(runs),
            "A curve starts once each of the method's solved runs has its first solution.",
        ),
    ]
    if len(pairs) > _MOST_PAIRS:  # the table has them all
        lead = (
            pairs.groupby("method")["difference"]
            .sum()
            .sub(pairs.groupby("minus")["difference"].sum(), fill_value=0)
            .idxmin()
        )
        pairs = pairs[(pairs["method"] == lead) | (pairs["minus"] == lead)]
    if len(pairs):
        drawn.append(
            Picture(
                "tukey",
                "Tukey intervals",
                _intervals(pairs, name),
                "At 95%. An interval that misses zero is a significant difference. "
                "Of many pairs, those with the leading method are drawn.",
            )
        )
    return drawn
