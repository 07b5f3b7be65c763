"""The report's figures. Each lists the best method first, and none hides a missing solution."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.ticker import NullFormatter

from mccp.bench import charts
from mccp.bench.charts import Chart, Looks, add_legend
from mccp.bench.group_tables import solved_by_group
from mccp.bench.results import primal_gaps
from mccp.problem.arrays import Floats

_MOST_PAIRS = 28
_MOST_TICKS, _MOST_GROUPS = 12, 30
_TARGETS = (5.0, 1.0, 0.0)  # percent above the best found
_PROFILE_TARGET, _SHORTEST_SECONDS = 1.0, 0.01  # shorter times are noise
_EARLIEST_SHARE = 1e-3  # of the longest run: where a time axis starts
_FEW_MARKERS = {"markevery": 0.15}  # of the diagonal, between the markers of a curve


class Picture(NamedTuple):
    slug: str
    title: str
    draw: Callable[[], Chart]
    note: str


def pictures(
    looks: Looks,
    runs: pd.DataFrame,
    methods: list[str],
    measure: str,
    name: str,
    pairs: pd.DataFrame,
) -> Iterator[Picture]:
    if runs[measure].isna().all():
        return
    methods = methods[: charts.MOST_METHODS]
    only_solved = "A method has a point only where it solved every run of that size."
    yield Picture(
        "by-size",
        "Quality by size",
        partial(_by_size, looks, runs, methods, measure, name),
        only_solved,
    )
    yield Picture(
        "profile",
        "Performance profile",
        partial(_profile, looks, runs, methods),
        "Higher and further left is better. A run without a solution never raises its curve.",
    )
    yield Picture(
        "time-profile",
        "Dolan and Moré's profile",
        partial(_time_profile, looks, runs, methods),
        f"The share of all runs that came within {_PROFILE_TARGET:g}% of the best found, in at "
        "most this multiple of the time of the instance's quickest run.",
    )
    yield Picture(
        "convergence",
        "Convergence",
        partial(_convergence, looks, runs, methods),
        "The primal gap, (objective - best found) / objective, as a mean over all runs. "
        "A run counts 100% until it has a solution.",
    )
    yield Picture(
        "time-to-target",
        "Time to target",
        partial(_time_to_target, looks, runs, methods),
        "The share of all runs that have come this near to the best found on their instance.",
    )
    if runs.dropna(subset="objective").duplicated(["instance", "method"]).any():
        yield Picture(
            "seeds",
            "Spread over seeds",
            partial(_seed_spread, looks, runs, methods),
            "A point per instance that a method solved with several seeds.",
        )
    by_size = partial(_by_size, looks, runs, methods, "seconds", "seconds")
    yield Picture("seconds", "Time by size", by_size, only_solved)
    if runs["objective"].isna().any() and runs["group"].nunique() <= _MOST_GROUPS:
        yield Picture(
            "solved", "Solved instances", partial(_solved, looks, runs, methods), "By any seed."
        )
    if "difference" in pairs:
        yield Picture(
            "tukey",
            "Tukey intervals",
            partial(_intervals, looks, pairs.dropna(subset="difference"), name),
            "At 95%, on the instances that all solved. An interval that misses zero is a "
            "significant difference. Of many pairs, those with the leading method are drawn.",
        )


def _by_size(looks: Looks, runs: pd.DataFrame, methods: list[str], column: str, name: str) -> Chart:
    figure, (axes,) = looks.new_chart(methods)
    size = runs.groupby("instance")["clients"].first()
    for part, style in looks.styled(runs, methods):
        values = part[column].where(part["objective"].notna())
        means = values
        for group in part["instance"], size:  # a missing value leaves a gap in the line
            means = means.groupby(group).agg(lambda each: each.mean(skipna=False))
        axes.plot(means.index, means.to_numpy(), **style)
    charts.log_scale(axes, "x")
    if size.nunique() <= _MOST_TICKS:
        axes.set_xticks(size.dropna().unique())
        axes.tick_params(axis="x", labelsize=8, labelrotation=45)
        axes.xaxis.set_minor_formatter(NullFormatter())
    if column == "seconds":
        charts.log_scale(axes, "y")
    else:
        charts.percent_scale(axes, runs[column], "y")
    axes.set(xlabel="clients", ylabel=name)
    return add_legend(figure)


def _share_reached(values: Floats, runs: int, first: float, last: float) -> tuple[Floats, Floats]:
    """The steps of the share of `runs` whose value is at most x, from `first` to `last`."""
    steps = np.sort(np.clip(values[np.isfinite(values)], first, last))
    shares = np.arange(len(steps) + 1) / runs
    return np.r_[first, steps, last], np.r_[shares, shares[-1]]


def _profile(looks: Looks, runs: pd.DataFrame, methods: list[str]) -> Chart:
    figure, (axes,) = looks.new_chart(methods)
    end = max(1e-3, 1.1 * runs["gap_to_best_found"].max())
    for part, style in looks.styled(runs, methods):
        steps = _share_reached(part["gap_to_best_found"].to_numpy(), len(part), 0.0, end)
        axes.step(*steps, where="post", **style | _FEW_MARKERS)
    charts.percent_scale(axes, runs["gap_to_best_found"], "x")
    axes.set(xlabel="above the best found (%)", ylabel="share of runs", ylim=(-0.02, 1.02))
    return add_legend(figure)


def _time_span(runs: pd.DataFrame) -> tuple[float, float]:
    end = 1.05 * max(0.1, runs["seconds"].max())
    return _EARLIEST_SHARE * end, end


def _seconds_to(runs: pd.DataFrame, target: float) -> Floats:
    """Until each run is within `target` percent of the best found; infinite if it never is."""
    seconds = []
    for trace, best in zip(runs["trace"], runs["best_found"], strict=True):
        moments, objectives = np.array(trace, float).reshape(-1, 2).T
        seconds.append(
            moments[objectives - best <= abs(best) * (target / 100 + 1e-9)].min(initial=np.inf)
        )
    return np.array(seconds)


def time_ratios(runs: pd.DataFrame) -> pd.Series:
    seconds = pd.Series(_seconds_to(runs, _PROFILE_TARGET), runs.index).clip(_SHORTEST_SECONDS)
    return seconds / seconds.groupby(runs["instance"]).transform("min")


def _time_profile(looks: Looks, runs: pd.DataFrame, methods: list[str]) -> Chart:
    figure, (axes,) = looks.new_chart(methods)
    ratios = time_ratios(runs)
    end = 1.2 * max(2, ratios[np.isfinite(ratios)].max())
    for part, style in looks.styled(runs, methods):
        steps = _share_reached(ratios[part.index].to_numpy(), len(part), 1.0, end)
        axes.step(*steps, where="post", **style | _FEW_MARKERS)
    charts.log_scale(axes, "x")
    axes.set(xlabel="time over the quickest run's", ylabel="share of runs", ylim=(-0.02, 1.02))
    return add_legend(figure)


def mean_primal_gap(runs: pd.DataFrame, times: Floats) -> Floats:
    """In percent. Berthold's measure is at most 100, which is also what no solution gets."""
    total = np.zeros(len(times))
    for trace, best in zip(runs["trace"], runs["best_found"], strict=True):
        moments, gaps = primal_gaps(trace, best)
        total += 100 * gaps[np.searchsorted(moments, times, side="right")]
    return total / len(runs)


def _convergence(looks: Looks, runs: pd.DataFrame, methods: list[str]) -> Chart:
    figure, (axes,) = looks.new_chart(methods)
    times = np.geomspace(*_time_span(runs), 120)
    gaps = []
    for part, style in looks.styled(runs, methods):
        gaps.append(mean_primal_gap(part, times))
        axes.step(times, gaps[-1], where="post", **style | _FEW_MARKERS)
    charts.log_scale(axes, "x")
    charts.percent_scale(axes, pd.Series(np.ravel(gaps)), "y")
    axes.set(xlabel="seconds", ylabel="mean primal gap (%)")
    return add_legend(figure)


def _time_to_target(looks: Looks, runs: pd.DataFrame, methods: list[str]) -> Chart:
    figure, panels = looks.new_chart(methods, len(_TARGETS))
    for part, style in looks.styled(runs, methods):
        for axes, target in zip(panels, _TARGETS, strict=True):
            steps = _share_reached(_seconds_to(part, target), len(part), *_time_span(runs))
            axes.step(*steps, where="post", **style | _FEW_MARKERS)
    for axes, target in zip(panels, _TARGETS, strict=True):
        charts.log_scale(axes, "x")
        axes.set_title(f"within {target:g}%" if target else "the best found", fontsize=10)
        axes.set(xlabel="seconds", ylim=(-0.02, 1.02))
    panels[0].set_ylabel("share of runs")
    return add_legend(figure)


def _seed_spread(looks: Looks, runs: pd.DataFrame, methods: list[str]) -> Chart:
    labels, seen = list(map(looks.label, methods)), [0.0]
    figure, (axes,) = charts.new_chart(charts.height_for(labels, least=2))
    for row, (part, style) in enumerate(looks.styled(runs, methods)):
        seeds = part.groupby("instance")["objective"].agg(["min", "max", "count"])
        seeds = seeds[(seeds["count"] > 1) & (seeds["min"] != 0)]
        spread = 100 * (seeds["max"] - seeds["min"]) / seeds["min"].abs()
        axes.plot(spread, np.full(len(spread), row), alpha=0.6, **style | {"linestyle": ""})
        seen += spread.tolist()
    axes.set_yticks(range(len(labels)), labels, fontsize=8)
    charts.percent_scale(axes, pd.Series(seen), "x")
    axes.set(xlabel="worst seed above best seed (%)", ylim=(len(labels) - 0.5, -0.5))
    return figure


def _solved(looks: Looks, runs: pd.DataFrame, methods: list[str]) -> Chart:
    table, labels = solved_by_group(runs, methods).frame, list(map(looks.label, methods))
    groups = list(map(looks.label, table.iloc[:, 0]))
    instances, counts = table.iloc[:, 1].to_numpy(), table.iloc[:, 2:].to_numpy().T
    figure, (axes,) = charts.new_chart(1.2 + charts.height_for(labels, least=2))
    axes.pcolormesh(counts / instances, cmap="Blues", vmin=0, vmax=2, edgecolors="white")
    for (row, column), count in np.ndenumerate(counts):
        text = f"{count}/{instances[column]}"
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=7)
    small = {"fontsize": 8}
    axes.set_xticks(np.arange(len(groups)) + 0.5, groups, rotation=45, ha="right", **small)
    axes.set_yticks(np.arange(len(labels)) + 0.5, labels, **small)
    axes.invert_yaxis()
    axes.grid(False)
    return figure


def _intervals(looks: Looks, pairs: pd.DataFrame, name: str) -> Chart:
    if len(pairs) > _MOST_PAIRS:  # the table has them all
        pairs = pairs[pairs["method"] == pairs["method"].iloc[0]]
    labels = [
        (" vs " if len(first + second) < 40 else "\nvs ").join(map(looks.label, (first, second)))
        for first, second in zip(pairs["method"], pairs["minus"], strict=True)
    ]
    figure, (axes,) = charts.new_chart(charts.height_for(labels, least=1.6))
    rows, middle = np.arange(len(pairs)), pairs["difference"]
    reach = (pairs["Tukey 95% high"] - middle).abs()
    axes.errorbar(middle, rows, xerr=reach, fmt="o", markersize=3, color="#333333")
    axes.set_yticks(rows, labels, fontsize=8)
    axes.axvline(0, color="#888888", linewidth=0.8)
    axes.set(xlabel=f"difference in {name}", ylim=(len(pairs) - 0.5, -0.5))
    return figure
