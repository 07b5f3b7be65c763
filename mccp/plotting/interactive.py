"""One HTML file that works offline, by Bokeh. Tooltips escape the users' text."""

import html
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bokeh import models, plotting
from bokeh.embed import file_html
from bokeh.resources import INLINE
from bokeh.transform import linear_cmap

from mccp.io.atomic import write_text
from mccp.io.table import as_text
from mccp.plotting.scene import PALETTE, UNSERVED_MARKERS, Scene
from mccp.problem.arrays import Floats

_WEB_RADIUS = 6378137.0
_TILES = "https://basemaps.cartocdn.com/light_all/{Z}/{X}/{Y}.png"
_CREDIT = "&copy; OpenStreetMap contributors, &copy; CARTO"
_SHOWN_COLUMNS = 12


def _projected(scene: Scene, points: Floats) -> dict[str, Any]:
    x, y = points.T
    if scene.geographic:
        x = _WEB_RADIUS * np.radians(x)
        y = _WEB_RADIUS * np.arcsinh(np.tan(np.radians(np.clip(y, -89.9, 89.9))))
    return {"x": np.ascontiguousarray(x), "y": np.ascontiguousarray(y)}


def _details(frame: pd.DataFrame) -> tuple[dict[str, Any], str]:
    """Columns under names of our own, and the tooltip that shows them."""
    names = list(frame.columns)
    names = names if len(names) <= _SHOWN_COLUMNS else names[: _SHOWN_COLUMNS - 2] + names[-2:]
    data, rows = {}, []
    for k, name in enumerate(names):
        values = frame[name]
        if values.dtype.kind == "f":
            data[f"c{k}"] = ["" if value != value else f"{value:.8g}" for value in values]
        else:
            data[f"c{k}"] = [as_text(value)[:200] for value in values]
        # In a tooltip, @ and $ would start the name of a field.
        label = html.escape(name).replace("@", "&#64;").replace("$", "&#36;")
        rows.append(f"<tr><td style='color:#666;padding-right:8px'>{label}</td><td>@c{k}</td></tr>")
    arrays = {key: np.array(texts, dtype=object) for key, texts in data.items()}
    return arrays, f"<table>{''.join(rows)}</table>"


def write_map(path: Path, scene: Scene) -> None:
    axis: Any = "mercator" if scene.geographic else "linear"
    figure: Any = plotting.figure(
        title=scene.title,
        sizing_mode="stretch_both",
        match_aspect=True,
        lod_threshold=5000,  # on a canvas: without a graphics card, WebGL stalls on many points
        tools="pan,wheel_zoom,reset",
        active_scroll="wheel_zoom",
        x_axis_type=axis,
        y_axis_type=axis,
    )
    figure.toolbar.logo, figure.grid.visible, figure.axis.visible = (
        None,
        False,
        not scene.geographic,
    )
    if scene.geographic:
        figure.add_tile(models.WMTSTileSource(url=_TILES, attribution=_CREDIT, max_zoom=19))
    colour = linear_cmap("colour", PALETTE, -0.5, len(PALETTE) - 0.5)
    outlines = [_projected(scene, outline) for outline in scene.outlines]
    shapes = {key: [outline[key] for outline in outlines] for key in "xy"}
    figure.patches(
        "x",
        "y",
        source={**shapes, "colour": scene.colour},
        color=colour,
        fill_alpha=0.15,
        line_alpha=0.6,
    )
    figure.scatter(**_projected(scene, scene.closed_sites), marker="x", size=7, color="#888888")
    served = scene.zone >= 0
    for reason, marker in zip(sorted(set(scene.unserved) - {None}), UNSERVED_MARKERS, strict=False):
        rows = scene.unserved == reason
        details, tooltip = _details(scene.clients_frame[rows])
        drawn = figure.scatter(
            "x", "y", source={**_projected(scene, scene.points[rows]), **details}, marker=marker,
            size=8, fill_color="white", line_color="black", legend_label=f"unserved: {reason}",
        )  # fmt: skip
        figure.add_tools(models.HoverTool(renderers=[drawn], tooltips=tooltip, visible=False))
    layers = (
        (
            scene.points[served],
            scene.clients_frame[served],
            scene.colour[scene.zone[served]],
            "circle",
            np.clip(400 / len(scene.points) ** 0.5, 3, 9),
            None,
        ),
        (
            scene.centres,
            scene.centres_frame,
            scene.colour,
            "diamond",
            np.clip(160 / max(1, len(scene.centres)) ** 0.5, 7, 20),
            "black",
        ),
    )
    for points, frame, colours, marker, size, edge in layers:
        details, tooltip = _details(frame)
        source = models.ColumnDataSource(
            {**_projected(scene, points), "colour": colours, **details}
        )
        drawn = figure.scatter(
            "x",
            "y",
            source=source,
            marker=marker,
            size=size,
            fill_color=colour,
            line_color=edge,
            name=marker,
        )
        side: Any = "left" if edge else "right"
        figure.add_tools(
            models.HoverTool(
                renderers=[drawn], tooltips=tooltip, limit=1, attachment=side, visible=False
            )
        )
    write_text(path, file_html(figure, INLINE, "Zones"))


def write_curve(path: Path, p: list[int], costs: list[float], bounds: list[float]) -> None:
    figure: Any = plotting.figure(
        sizing_mode="stretch_both", x_axis_label="centres (p)", y_axis_label="total distance",
        tooltips=[("p", "@x"), ("total distance", "@y{0,0.00}")],
    )  # fmt: skip
    for values, label, colour in (
        (bounds, "lower bound", PALETTE[1]),
        (costs, "best found", PALETTE[0]),
    ):
        figure.line(p, values, color=colour, legend_label=label)
        figure.scatter(p, values, color=colour, size=7)
    write_text(path, file_html(figure, INLINE, "Cost against p"))
