"""Maps and curves that can be zoomed, by Bokeh. Tooltips escape the users' text."""

import html
import itertools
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
from mccp.plotting.scene import PALETTE, Scene, rings, strokes
from mccp.plotting.tiles import DEEPEST_ZOOM, BaseMap
from mccp.problem.arrays import Floats

_WEB_RADIUS = 6378137.0
_SHOWN_COLUMNS = 12
_UNSERVED_MARKERS = "triangle", "square", "inverted_triangle", "hex", "circle"  # one per reason


def projected(scene: Scene, points: Floats) -> dict[str, Any]:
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


def map_figure(scene: Scene, base: BaseMap | None) -> Any:
    """The Bokeh map. It and its centres have names, by which the page's script finds them."""
    figure: Any = plotting.figure(
        name="map",
        sizing_mode="stretch_both",
        match_aspect=True,
        lod_threshold=5000,  # on a canvas: without a graphics card, WebGL stalls on many points
        tools="pan,wheel_zoom,reset",
        active_scroll="wheel_zoom",
    )
    figure.toolbar.logo, figure.grid.visible = None, False
    figure.axis.visible = not scene.geographic
    if scene.geographic and base is not None:
        source = models.WMTSTileSource(url=base.url, attribution=base.credit, max_zoom=DEEPEST_ZOOM)
        figure.add_tile(source)
    _draw_areas(figure, scene)
    _draw_clients(figure, scene)
    if len(scene.closed_sites):
        places = projected(scene, scene.closed_sites)
        figure.scatter(**places, marker="x", size=7, color="#777777", legend_label="unopened site")
    old = scene.is_existing
    kinds = {
        "shape": np.where(old, "square", "diamond").tolist(),
        "kind": np.where(old, "existing centre", "new " * bool(old.any()) + "centre").tolist(),
    }
    centres = _markers(
        figure, projected(scene, scene.centres) | kinds | {"colour": scene.colour},
        scene.plan.centres_for_reading, "left", name="centres", marker="shape",
        size=np.clip(160 / max(1, len(scene.centres)) ** 0.5, 9, 20), fill_color=_colour(),
        line_color="black", selection_line_width=3, nonselection_alpha=0.5, legend_group="kind",
    )  # fmt: skip
    figure.add_tools(models.TapTool(renderers=[centres], visible=False))
    centres.data_source.selected.js_on_change("indices", models.CustomJS(code="mark(this.indices)"))
    legend = figure.legend[0]
    legend.orientation, legend.border_line_alpha, legend.margin = "horizontal", 0, 0
    legend.ncols, legend.label_text_font_size, legend.location = 4, "12px", "left"
    figure.add_layout(legend, "below")
    return figure


def _colour() -> Any:
    return linear_cmap("colour", PALETTE, -0.5, len(PALETTE) - 0.5)


def _draw_areas(figure: Any, scene: Scene) -> None:
    if not len(scene.zones):
        return
    zones = [[[projected(scene, r) for r in part] for part in rings(zone)] for zone in scene.zones]
    source = {
        axis: [[[ring[axis] for ring in part] for part in zone] for zone in zones] for axis in "xy"
    }
    outlines = [projected(scene, line) for line in strokes(scene.outlines)]
    figure.multi_line(
        *([line[axis] for line in outlines] for axis in "xy"), color="#999999", line_width=0.4
    )
    figure.multi_polygons(
        "x", "y", source=source | {"colour": scene.colour}, fill_color=_colour(), fill_alpha=0.45,
        line_color="#333333", name="zones",
    )  # fmt: skip


def _draw_clients(figure: Any, scene: Scene) -> None:
    zone, frame = scene.plan.zone, scene.plan.clients
    if len(rows := scene.lines):
        start, end = (
            projected(scene, scene.points[rows]),
            projected(scene, scene.centres[zone[rows]]),
        )
        ends = start | {"x1": end["x"], "y1": end["y"], "colour": scene.colour[zone[rows]]}
        figure.segment("x", "y", "x1", "y1", source=ends, color=_colour(), alpha=0.45)
    usual = np.clip(300 / len(zone) ** 0.5, 3, 8)
    sizes, served = usual * scene.marker_area(scene.demand) ** 0.5, zone >= 0
    data = projected(scene, scene.points[served]) | {"colour": scene.colour[zone[served]]}
    # A polygon's point is there for its tooltip, and is not seen.
    data |= {"size": sizes[served].astype(np.float32), "seen": 0.85 * scene.is_point[served]}
    label = f"client, sized by {scene.demand_name}" if np.ptp(sizes) else "client"
    legend = {"legend_label": label} if scene.is_point.any() else {}
    _markers(
        figure, data, frame[served], "right", name="clients", size="size", fill_color=_colour(),
        fill_alpha="seen", line_color=None, **legend,
    )  # fmt: skip
    for (reason, left, grey), marker in zip(scene.unserved_kinds, _UNSERVED_MARKERS, strict=False):
        style = {"marker": marker, "size": 8, "fill_color": "white", "line_color": "black"}
        if grey:
            style = {"size": 0.7 * usual, "fill_color": grey, "line_color": None}
        places = projected(scene, scene.points[left])
        _markers(figure, places, frame[left], "right", legend_label=f"unserved: {reason}", **style)


def _markers(
    figure: Any, data: dict[str, Any], frame: pd.DataFrame, side: Any, **style: Any
) -> Any:
    details, tooltip = _details(frame)
    drawn = figure.scatter("x", "y", source=models.ColumnDataSource(data | details), **style)
    hover = models.HoverTool(renderers=[drawn], tooltips=tooltip, attachment=side, visible=False)
    if hasattr(hover, "limit"):  # older Bokeh shows every point under the pointer
        hover.limit = 1
    figure.add_tools(hover)
    return drawn


def write_curve(path: Path, p: list[int], title: str, lines: dict[str, list[float]]) -> None:
    figure: Any = plotting.figure(
        sizing_mode="stretch_both", x_axis_label="centres (p)", y_axis_label=title,
        tooltips=[("p", "@x"), (title, "@y{0,0.00}")],
    )  # fmt: skip
    for (label, values), colour in zip(lines.items(), itertools.cycle(PALETTE)):
        figure.line(p, values, color=colour, legend_label=label)
        figure.scatter(p, values, color=colour, size=7)
    write_text(path, file_html(figure, INLINE, f"{title.capitalize()} against p"))
