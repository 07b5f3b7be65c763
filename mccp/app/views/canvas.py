"""The map's figure, and the places on it. `map.js` colours it."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from bokeh import events, models
from bokeh.embed import json_item
from scipy.spatial import KDTree

from mccp.io.dataset import dataset_of
from mccp.io.outputs.frames import centre_points
from mccp.io.outputs.measures import demand_units, titled
from mccp.io.shapes import is_area
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.report.drawing.ground import WEB_RADIUS, Ground
from mccp.report.drawing.interactive import add_hover, empty_map, polygon_columns, zone_colour
from mccp.report.drawing.scene import DETAIL
from mccp.report.drawing.tiles import BaseMap

# Paul Tol's muted scheme, which the colour-blind can tell apart; and a grey for no centre.
COLOURS = (
    "#CC6677", "#332288", "#DDCC77", "#117733", "#88CCEE", "#882255",
    "#44AA99", "#999933", "#AA4499",
)  # fmt: skip
_PALETTE, _INK = (*COLOURS, "#A9B0BA"), "#1d2430"
TROUBLE, _SELECTED = "#D7191C", "#000000"
_TINT = 0.35  # of white, in a polygon. Opaque, so that a changed one can be drawn over the old
_NEIGHBOURS, _CLICK_PIXELS = 5, 11


def _tinted(colour: str) -> str:
    parts = (int(colour[k : k + 2], 16) for k in (1, 3, 5))
    return "#" + "".join(f"{round(part + _TINT * (255 - part)):02x}" for part in parts)


class Canvas:
    def __init__(self, instance: Instance) -> None:
        assert instance.points is not None
        self._instance, self.ground = instance, Ground(instance, in_degrees=True)
        self.points = self.on_screen(instance.points)
        self.has_areas = dataset_of(instance).shapes is not None

    def on_screen(self, places: Floats) -> Floats:
        return self.ground.screen_points(self.ground.flat(places))

    def centres(self, instance: Instance, assignment: Ints) -> Floats:
        places = centre_points(instance, assignment)
        assert places is not None
        return self.on_screen(places)

    def sites(self, instance: Instance, rows: Ints) -> Floats:
        assert instance.site_points is not None
        return self.on_screen(instance.site_points[rows])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def _shapes(self) -> Any:
        shapes = shapely.transform(dataset_of(self._instance).shapes, self.on_screen)
        return np.where(is_area(shapes), shapes, shapely.Polygon())

    @cached_property
    def neighbours(self) -> Ints:
        """Pairs of clients that touch, or lie near each other."""
        if self.has_areas:
            return np.asarray(shapely.STRtree(self._shapes).query(self._shapes).T)
        ranks = range(1, min(_NEIGHBOURS, len(self.points)) + 1)
        near = self._tree.query(self.points, list(ranks))[1]
        return np.column_stack([np.repeat(np.arange(len(near)), len(ranks)), near.ravel()])

    def within(self, xs: list[float], ys: list[float]) -> Ints:
        if len(xs) < 3:
            return np.empty(0, np.int64)
        area = shapely.Polygon(np.column_stack([xs, ys]))
        shapely.prepare(area)
        return np.flatnonzero(shapely.contains_xy(area, *self.points.T))

    def client_at(self, x: float, y: float, per_pixel: float) -> Ints:
        if self.has_areas and len(rows := np.flatnonzero(shapely.contains_xy(self._shapes, x, y))):
            return rows[:1]
        way, row = self._tree.query([x, y])
        return np.array([row] if way <= _CLICK_PIXELS * per_pixel else [], np.int64)

    def nearest_of(self, places: Floats, x: float, y: float, per_pixel: float) -> int | None:
        ways = np.hypot(*(places - [x, y]).T)
        return int(ways.argmin()) if len(ways) and ways.min() <= _CLICK_PIXELS * per_pixel else None

    @property
    def settings(self) -> dict[str, Any]:
        radius = WEB_RADIUS * self.ground.geographic
        return {"radius": radius, "unit": self.ground.unit, "hasAreas": self.has_areas}

    def figure(self, ids: tuple[str, ...], base: BaseMap | None) -> Any:
        """All that an edit changes is on Bokeh's overlay, which is drawn without the clients."""
        instance, figure = self._instance, empty_map(self.ground, base, "pan,wheel_zoom")
        figure.toolbar_location, figure.outline_line_color = None, None
        for tool in models.BoxSelectTool(name="box"), models.LassoSelectTool(name="lasso"):
            tool.update(renderers=[], continuous=False)  # the server finds what is inside
            figure.add_tools(tool)
        figure.select_one(models.PanTool).name = "pan"
        data = dict(zip("xy", self.points.T.copy(), strict=True))
        data |= {"size": self.ground.marker_pixels() + np.float32(1), "id": np.array(ids, object)}
        data["colour"] = np.full(len(ids), len(COLOURS), np.int8)
        data["demand"] = instance.demand[:, 0].astype(np.float32)
        if self.has_areas:
            detail = DETAIL * np.ptp(self.points, axis=0).max()
            flat = shapely.simplify(self._shapes, detail)
            data |= polygon_columns(flat)
        figure.segment(
            "x",
            "y",
            "x1",
            "y1",
            color=zone_colour(palette=_PALETTE),
            alpha=0.35,
            source=_empty("lines", "x1", "y1", "colour"),
        )
        drawn = self._clients(figure, models.ColumnDataSource(data, name="clients"))
        self._clients(figure, _empty("changed", "xs", "ys", "size", "colour")).level = "overlay"
        demand = titled("demand", demand_units(instance)[0])
        add_hover(figure, drawn, {"Client": "id", demand: "demand{0,0.[000]}"})
        assert instance.site_points is not None
        corners = self.on_screen(instance.site_points)
        extent = figure.scatter(
            *np.transpose([corners.min(axis=0), corners.max(axis=0)]), size=0, line_color=None
        )
        for axis in figure.x_range, figure.y_range:
            axis.renderers = [drawn, extent]
            axis.js_on_change("end", models.CustomJS(code="planMap.moved()"))
        self._overlays(figure)
        for event in events.Tap, events.SelectionGeometry:
            figure.js_on_event(event, models.CustomJS(code="planMap.pointed(cb_obj)"))
        return json_item(figure)

    def _clients(self, figure: Any, source: Any) -> Any:
        if self.has_areas:
            tints = zone_colour(palette=list(map(_tinted, _PALETTE)))
            style = {"fill_color": tints, "line_color": "white", "line_width": 0.6}
            return figure.multi_polygons("xs", "ys", source=source, **style)
        colour = zone_colour(palette=_PALETTE)
        return figure.scatter(
            "x", "y", size="size", source=source, fill_color=colour, line_color=None
        )

    def _overlays(self, figure: Any) -> None:
        def marks(name: str, *columns: str, **style: Any) -> Any:
            style = {"source": _empty(name, "size", *columns), "fill_color": None} | style
            return figure.scatter("x", "y", size="size", level="overlay", **style)

        marks("moved", line_color=_INK)
        if self.has_areas:
            style = {"line_color": _SELECTED, "line_width": 2, "fill_color": None}
            source = _empty("selected", "xs", "ys", "size")
            figure.multi_polygons("xs", "ys", source=source, level="overlay", **style)
        else:
            marks("selected", line_color=_SELECTED, line_width=1.5)
        marks("locked", marker="square_cross", line_color=_INK)
        marks("troubled", marker="triangle", line_color=TROUBLE, line_width=2)
        sites = marks("sites", "name", marker="x", line_color=_INK, line_width=2)
        centres = marks(
            "centres", "name", "colour", "edge", "width", marker="diamond", line_color="edge",
            line_width="width", fill_color=zone_colour(palette=_PALETTE),
        )  # fmt: skip
        figure.text(
            "x", "y", "label", source=_empty("labels", "name", "label"), level="overlay",
            y_offset=-12, text_align="center", text_font_size="12px", text_color=_INK,
            background_fill_color="#ffffffd0",
        )  # fmt: skip
        add_hover(figure, sites, {"Closed site": "name"}, "left")
        add_hover(figure, centres, {"Centre": "name"}, "left")


def _empty(name: str, *columns: str) -> Any:
    return models.ColumnDataSource({key: [] for key in ("x", "y", *columns)}, name=name)
