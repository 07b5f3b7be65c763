"""The map of a page, by Bokeh, with a view for each plan. Tooltips escape the users' text."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from bokeh import models, plotting
from bokeh.transform import linear_cmap

from mccp.io.dataset import dataset_of
from mccp.io.outputs.frames import own_frame
from mccp.io.outputs.handover import Handover
from mccp.io.outputs.measures import centre_labels, measure_name, rough_share, rounded, titled
from mccp.io.outputs.shown import without_unused_columns
from mccp.io.table import as_text
from mccp.io.units import unit_of
from mccp.problem.arrays import Array
from mccp.report.case import Case
from mccp.report.changes import Change
from mccp.report.content import Report
from mccp.report.drawing.flows import NetworkScene
from mccp.report.drawing.ground import WEB_RADIUS, Ground
from mccp.report.drawing.labels import shortened
from mccp.report.drawing.scene import PALETTE, Scene, rings, strokes
from mccp.report.drawing.tiles import DEEPEST_ZOOM, BaseMap

_MOST_COLUMNS, _CENTRE_FIGURES = 30, 10  # in a tooltip
_LABELLED_ZONES = 60  # with more on the screen, names wait for a closer view
_MAP_PIXELS = 700
MOST_RINGS = 4000  # more would blacken the map
_UNSERVED_MARKERS = ("triangle", "△"), ("square", "□"), ("inverted_triangle", "▽"), ("hex", "⬡")
_GREY, _INK, _RED = "#777777", "#1d2430", "#b00020"
Key = tuple[str, str, str]  # a sign, its colour and its meaning


def empty_map(ground: Ground, base: BaseMap | None, tools: str) -> Any:
    figure: Any = plotting.figure(
        name="map", sizing_mode="stretch_both", match_aspect=True, tools=tools, min_border=0,
        toolbar_inner=True, outline_line_color="#d8dde5",
        lod_threshold=5000,  # on a canvas: without a graphics card, WebGL stalls on many points
    )  # fmt: skip
    figure.toolbar.logo, figure.grid.visible, figure.axis.visible = None, False, False
    figure.toolbar.active_scroll = figure.select_one(models.WheelZoomTool)
    if ground.geographic and base is not None:
        source = models.WMTSTileSource(url=base.url, attribution=base.credit, max_zoom=DEEPEST_ZOOM)
        # A layer that is not visible asks for no tile.
        figure.add_tile(source, name="base map", visible=base.is_asked_for)
    return figure


def zone_colour(field: str = "colour", palette: Sequence[str] = PALETTE) -> Any:
    """A place in the palette; -1 is not seen."""
    return linear_cmap(field, list(palette), -0.5, len(palette) - 0.5, low_color="#ffffff00")


def polygon_columns(shapes: Array) -> dict[str, Any]:
    """For shapes that are in the screen's coordinates."""
    parts = list(map(rings, shapes))
    return {
        name: [[[ring[:, k].tolist() for ring in part] for part in each] for each in parts]
        for k, name in enumerate(("xs", "ys"))
    }


def tooltip(fields: Mapping[str, str]) -> str:
    """From labels to the names of columns. In a tooltip, @ and $ would start such a name."""
    labels = (html.escape(name).replace("@", "&#64;").replace("$", "&#36;") for name in fields)
    rows = (
        f"<tr><td style='color:#666;padding-right:8px'>{label}</td><td>@{field}</td></tr>"
        for label, field in zip(labels, fields.values(), strict=True)
    )
    return f"<table>{''.join(rows)}</table>"


def add_hover(figure: Any, drawn: Any, fields: Mapping[str, str], side: Any = "right") -> None:
    hover = models.HoverTool(
        renderers=[drawn], tooltips=tooltip(fields), attachment=side, visible=False
    )
    if hasattr(hover, "limit"):  # older Bokeh shows every point under the pointer
        hover.limit = 1
    figure.add_tools(hover)


def _details(frame: pd.DataFrame) -> tuple[dict[str, Any], dict[str, str]]:
    """Columns of text under names of our own, and those names by header."""
    data, fields = {}, {}
    for k, name in enumerate(frame.columns[:_MOST_COLUMNS]):
        values, fields[name] = frame[name], f"c{k}"
        if values.dtype.kind == "f":
            texts = ["" if value != value else f"{value:.8g}" for value in values]
        else:
            texts = [as_text(value)[:200] for value in values]
        data[f"c{k}"] = np.array(texts, dtype=object)
    return data, fields


class PageMap:
    """A plan's renderers are tagged with its number, by which the page's script switches them.

    Plans for the same clients share one source, so that the page holds those only once.
    """

    def __init__(self, report: Report, scenes: Mapping[Case, Scene], base: BaseMap | None) -> None:
        scene = next(iter(scenes.values()))
        self.figure = empty_map(scene.ground, base, "pan,wheel_zoom,zoom_in,zoom_out,reset")
        self.figure.toolbar.active_scroll.modifiers = {"ctrl": True}  # the wheel scrolls the page
        self.keys: dict[Case, list[Key]] = {}
        self.settings: dict[str, Any] = {
            "radius": WEB_RADIUS * scene.ground.geographic, "unit": scene.ground.unit,
            "boxes": {}, "labelled": {},
        }  # fmt: skip
        self._sources: dict[Any, tuple[Any, dict[str, str]]] = {}
        for case, scene in scenes.items():
            self._view, self._keys = report.plans.index(case), self.keys.setdefault(case, [])
            self._style = {"tags": [self._view], "visible": case is report.main}
            self._draw(scene, report.changes.get(case), scenes.get(report.plans[0]))
        for axis in self.figure.x_range, self.figure.y_range:
            axis.js_on_change("end", models.CustomJS(code="redrawSoon()"))

    def _scatter(self, data: Any, **style: Any) -> Any:
        drawn = self.figure.scatter("x", "y", source=data, **style)
        drawn.update(**self._style)
        return drawn

    def _draw(self, scene: Scene, change: Change | None, before: Scene | None) -> None:
        self._draw_areas(scene)
        if scene.network is not None:
            self._draw_flows(scene, scene.network)
        self._draw_clients(scene)
        self._draw_marks(scene, change)
        if len(scene.closed_sites):
            self._scatter(
                scene.ground.on_screen(scene.closed_sites), marker="x", size=6, color=_GREY
            )
            self._keys.append(("\N{MULTIPLICATION SIGN}", _GREY, "site that is not used"))
        if change is not None and before is not None and len(change.closed):
            rows = np.searchsorted(change.before.sites, change.closed)
            names = {"name": centre_labels(change.before.instance, change.closed)}
            style = {"marker": "square_x", "size": 13, "fill_color": "white", "line_color": _RED}
            drawn = self._scatter(before.ground.on_screen(before.centres[rows]) | names, **style)
            add_hover(self.figure, drawn, {"closed": "name"})
            self._keys.append(("☒", _RED, "closed centre"))
        if scene.network is not None:
            self._draw_plants(scene, scene.network)
        self._draw_centres(scene)

    def _draw_flows(self, scene: Scene, network: NetworkScene) -> None:
        instance, centres = scene.plan.instance, np.array(scene.plan.centre_labels, object)
        kinds = (
            (network.outbound, "client", instance.client_id, zone_colour(), "to a client"),
            (network.inbound, "plant", instance.plants.id, _INK, "from a plant"),
        )
        for lines, noun, name_of, colour, words in (kind for kind in kinds if len(kind[0].zone)):
            end = scene.ground.on_screen(lines.ends)
            data = scene.ground.on_screen(lines.starts) | {
                "x1": end["x"], "y1": end["y"], "colour": scene.colour[lines.zone],
                "width": 1.3 * lines.width(lines.amount), "centre": centres[lines.zone],
                "name": list(map(name_of, lines.source.tolist())),
                "amount": list(map(rounded, lines.amount.tolist())),
            }  # fmt: skip
            style = {"color": colour, "line_width": "width", "line_cap": "round", "alpha": 0.45}
            drawn = self.figure.segment("x", "y", "x1", "y1", source=data, **style)
            drawn.update(**self._style)
            if noun == "plant":  # a client's own tooltip lies where its line ends
                add_hover(
                    self.figure,
                    drawn,
                    {noun: "name", "centre": "centre", "amount": "amount"},
                    "below",
                )
            widest = rounded(lines.amount.max())
            self._keys.append(
                (
                    "━",
                    _INK if noun == "plant" else PALETTE[0],
                    f"flow {words}, by its size up to {widest}",
                )
            )

    def _label(self, data: dict[str, Any], marker_size: float, name: str | None = None) -> None:
        self.figure.text(
            "x", "y", "label", source=data, name=name, y_offset=-marker_size / 2 - 1,
            text_align="center", text_font_size="12px", text_color=_INK,
            background_fill_color="#ffffffd0",
        ).update(**self._style)  # fmt: skip

    def _draw_plants(self, scene: Scene, network: NetworkScene) -> None:
        if not len(network.plants):
            return
        frame = scene.plan.network_tables["plants"].drop(
            columns=["x", "y", "lon", "lat"], errors="ignore"
        )
        details, fields = _details(frame.round(2))
        fill = np.where(network.is_open, _INK, "white").tolist()
        data = scene.ground.on_screen(network.plants) | details | {"fill": fill}
        drawn = self._scatter(data, marker="triangle", size=18, fill_color="fill", line_color=_INK)
        add_hover(self.figure, drawn, fields, "left")
        if len(frame) <= _LABELLED_ZONES:
            names = {"label": list(map(shortened, frame["plant"]))}
            self._label(scene.ground.on_screen(network.plants) | names, 18)
        self._keys.append(("▲", _INK, "plant"))
        if not network.is_open.all():
            self._keys.append(("△", _INK, "plant that is not used"))

    def _draw_areas(self, scene: Scene) -> None:
        if not len(scene.zones):
            return
        source = polygon_columns(shapely.transform(scene.zones, scene.ground.screen_points))
        if not self._sources:
            outlines = [scene.ground.on_screen(line) for line in strokes(scene.outlines)]
            lines = ([line[axis] for line in outlines] for axis in "xy")
            self.figure.multi_line(*lines, color="#999999", line_width=0.4)
        self.figure.multi_polygons(
            "xs", "ys", source=source | {"colour": scene.colour}, fill_color=zone_colour(),
            fill_alpha=0.45, line_color="#333333",
        ).update(**self._style)  # fmt: skip

    def _clients_source(self, scene: Scene) -> tuple[Any, dict[str, str]]:
        instance = scene.plan.instance
        table = dataset_of(without_unused_columns(instance)).table
        key = getattr(table, "source", None), scene.points.tobytes()
        if key not in self._sources:
            ids = pd.DataFrame({"id": map(instance.client_id, range(instance.n_clients))})
            details, fields = _details(
                ids if table is None or not table.header else own_frame(table)
            )
            # A polygon's point is there for its tooltip, and is not seen.
            data = {"size": scene.ground.marker_pixels(), "seen": np.float32(0.85) * scene.is_point}
            source = models.ColumnDataSource(scene.ground.on_screen(scene.points) | data | details)
            self._sources[key] = source, fields
        return self._sources[key]

    def _draw_clients(self, scene: Scene) -> None:
        plan, view, zone = scene.plan, self._view, scene.plan.zone
        if len(rows := scene.lines):
            end = scene.ground.on_screen(scene.centres[zone[rows]])
            ends = {"x1": end["x"], "y1": end["y"], "colour": scene.colour[zone[rows]]}
            ends |= scene.ground.on_screen(scene.points[rows])
            lines = self.figure.segment(
                "x", "y", "x1", "y1", source=ends, color=zone_colour(), alpha=0.35
            )
            lines.update(**self._style)
        source, fields = self._clients_source(scene)
        names = np.array([*plan.centre_labels, ""], object)[zone]
        if plan.flows is not None:
            names = _with_shares(plan, names)
        names[zone < 0] = [f"none: {reason}" for reason in scene.unserved[zone < 0]]
        source.data[f"colour{view}"] = np.append(scene.colour, -1)[zone].astype(np.int8)
        source.data[f"centre{view}"] = names
        source.data[f"far{view}"] = plan.distance.astype(np.float32)
        measure = titled(measure_name(plan.instance), unit_of(plan.instance))
        fields = fields | {"Centre": f"centre{view}", measure: f"far{view}{{0,0.[000]}}"}
        style = {
            "fill_color": zone_colour(f"colour{view}"),
            "fill_alpha": "seen",
            "line_color": None,
        }
        add_hover(self.figure, self._scatter(source, size="size", **style), fields)
        if scene.is_point.any():
            sized = f", sized by {scene.demand_name}" if np.ptp(scene.demand) else ""
            self._keys.append(("●", PALETTE[0], f"client{sized}"))

    def _draw_marks(self, scene: Scene, change: Change | None) -> None:
        """Around the clients that are left out, moved or pinned."""
        sizes, is_served = scene.ground.marker_pixels(), scene.plan.zone >= 0

        def mark(rows: Any, key: Key, wider: float = 0, **style: Any) -> None:
            if rows.any():
                data = scene.ground.on_screen(scene.points[rows]) | {"size": sizes[rows] + wider}
                self._scatter(data, size="size", **style)
                self._keys.append(key)

        kinds = zip(scene.unserved_kinds, _UNSERVED_MARKERS * 2, strict=False)
        for (reason, rows, grey), (marker, sign) in kinds:
            words = f"unserved: {reason}"
            if grey:
                mark(rows, ("●", grey, words), fill_color=grey, line_color=None)
            else:
                mark(
                    rows, (sign, _INK, words), 3, marker=marker, fill_color="white", line_color=_INK
                )
        ring: dict[str, Any] = {"fill_color": None, "line_color": _INK}
        if change is not None and (count := int((change.moved & is_served).sum())) > MOST_RINGS:
            self._keys.append(("", _INK, f"{count:,} clients change centre: too many to mark"))
        elif change is not None:
            mark(change.moved & is_served, ("○", _INK, "changes centre"), 2, line_width=0.8, **ring)
        mark(scene.plan.instance.pinned, ("⊞", _INK, "pinned"), 5, marker="square_cross", **ring)

    def _draw_centres(self, scene: Scene) -> None:
        view, old, places = self._view, scene.is_existing, scene.ground.on_screen(scene.centres)
        shown = Handover(without_unused_columns(scene.plan.instance), scene.plan.result)
        frame = shown.centres_for_reading.iloc[:, : len(shown.own_columns) + _CENTRE_FIGURES].copy()
        for name in frame.columns[frame.columns.str.match("load|capacity|use_|mean_|max_")]:
            if frame[name].dtype.kind == "f":
                frame[name] = [
                    rounded(value) if np.isfinite(value) else "" for value in frame[name]
                ]
        details, fields = _details(frame.drop(columns=["x", "y", "lon", "lat"], errors="ignore"))
        data = {"shape": np.where(old, "square", "diamond").tolist(), "colour": scene.colour}
        size = float(np.clip(160 / max(1, len(old)) ** 0.5, 9, 20))
        data["size"] = np.where(old, 0.7 * size, size)
        drawn = self._scatter(
            places | data | details, name=f"centres {view}", marker="shape", size="size",
            fill_color=zone_colour(), line_color="black", selection_line_width=3,
            nonselection_alpha=0.5,
        )  # fmt: skip
        add_hover(self.figure, drawn, fields, "left")
        self.figure.add_tools(models.TapTool(renderers=[drawn], visible=False))
        drawn.data_source.selected.js_on_change(
            "indices", models.CustomJS(code="mark(this.indices)")
        )
        self._keys[:0] = [(sign, _INK, words) for sign, words, _ in scene.centre_kinds]
        names = {"name": list(map(shortened, scene.plan.centre_labels)), "label": [""] * len(old)}
        self._label(places | names, size, f"labels {view}")
        self.settings["boxes"][view] = boxes = _boxes(scene)
        extent = float(np.ptp(np.reshape(boxes, (-1, 2)), axis=0).max()) if boxes else 0.0
        crowded = extent / _MAP_PIXELS * (_LABELLED_ZONES / max(1, len(old))) ** 0.5
        self.settings["labelled"][view] = crowded if len(old) > _LABELLED_ZONES else 1e300


def _with_shares(plan: Handover, names: Array) -> Array:
    """Name every centre of a split client."""
    assert plan.flows is not None
    client, site, share = plan.flows.used()
    texts: dict[int, list[str]] = {}
    for k in sorted(
        np.flatnonzero(np.isin(client, plan.flows.split_clients())), key=lambda k: -share[k]
    ):
        label = plan.centre_labels[np.searchsorted(plan.sites, site[k])]
        texts.setdefault(client[k], []).append(f"{label} ({rough_share(share[k])})")
    names[list(texts)] = list(map(", ".join, texts.values()))
    return names


def _boxes(scene: Scene) -> list[list[float]]:
    """Per zone: the corners of a box around its centre and its clients."""
    served, zone = scene.plan.zone >= 0, scene.plan.zone
    low, points = map(scene.ground.screen_points, (scene.centres, scene.points[served]))
    high = low.copy()
    np.minimum.at(low, zone[served], points)
    np.maximum.at(high, zone[served], points)
    return list(np.hstack([low, high]).tolist())
