"""A curve against p that can be zoomed, by Bokeh."""

import itertools
from pathlib import Path
from typing import Any

from bokeh import plotting
from bokeh.embed import file_html
from bokeh.resources import INLINE

from mccp.io.atomic import write_text
from mccp.report.drawing.scene import PALETTE


def write_curve(path: Path, p: list[int], title: str, lines: dict[str, list[float]]) -> None:
    figure: Any = plotting.figure(
        sizing_mode="stretch_both", x_axis_label="centres (p)", y_axis_label=title,
        tooltips=[("p", "@x"), (title, "@y{0,0.00}")],
    )  # fmt: skip
    for (label, values), colour in zip(lines.items(), itertools.cycle(PALETTE)):
        figure.line(p, values, color=colour, legend_label=label)
        figure.scatter(p, values, color=colour, size=7)
    write_text(path, file_html(figure, INLINE, f"{title.capitalize()} against p"))
