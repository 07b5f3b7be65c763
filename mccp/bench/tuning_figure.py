"""The figure of a tuning: each trial's score against each parameter."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.ticker import MaxNLocator

from mccp.bench import charts
from mccp.bench.tuning_config import DEFAULTS, Range, Tuning
from mccp.report.drawing.scene import PALETTE

_MOST_PANELS, _ROW_HEIGHT = 3, 3.2  # in a row; inches


def score_figure(
    tuning: Tuning, settings: Mapping[str, Mapping[str, Any]], scores: Mapping[str, float]
) -> charts.Chart:
    count, trials = len(tuning.search), [label for label in scores if label != DEFAULTS]
    best, rows = min(trials, key=scores.__getitem__), math.ceil(count / _MOST_PANELS)
    figure, panels = charts.new_chart(rows * _ROW_HEIGHT, min(count, _MOST_PANELS), rows)
    for axes, (name, choices) in zip(panels, tuning.search.items(), strict=False):
        values = {label: settings[label][name] for label in trials}
        if not isinstance(choices, Range):
            values = {label: choices.index(value) for label, value in values.items()}
            axes.set_xticks(range(len(choices)), [charts.as_text(str(each)) for each in choices])
            axes.set_xlim(-0.5, len(choices) - 0.5)
        elif choices.log:
            charts.log_scale(axes, "x")
        elif choices.is_whole:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        found = [scores[label] for label in trials]
        axes.plot(list(values.values()), found, "o", color=PALETTE[0], alpha=0.7, label="a trial")
        axes.plot(
            values[best], scores[best], "*", color=PALETTE[1], markersize=13, label="the best"
        )
        axes.axhline(scores[DEFAULTS], color="#888888", linestyle="--", label="the defaults")
        axes.set_xlabel(charts.as_text(name))
    for axes in panels[::_MOST_PANELS]:
        axes.set_ylabel("score: % above the defaults")
    for axes in panels[count:]:
        axes.remove()
    return charts.add_legend(figure)
