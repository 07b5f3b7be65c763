"""The map, with its tools."""

import base64
import json
from collections.abc import Awaitable, Callable
from typing import Any

import numpy as np
from nicegui import events, ui

from mccp.app.trouble import troubled_centres
from mccp.app.views.canvas import COLOURS, TROUBLE, Canvas
from mccp.app.views.session import Session, panel
from mccp.io.outputs.frames import has_places
from mccp.io.outputs.measures import centre_labels
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.solution import zones_of
from mccp.report.drawing.interactive import MOST_RINGS
from mccp.report.drawing.labels import shortened
from mccp.report.drawing.scene import MOST_LINES, zone_colours
from mccp.report.drawing.tiles import base_map

TOOLS = {
    "pan": ("pan_tool", "Move the map, or click to select", "h"),
    "box": ("crop_free", "Select in a box", "b"),
    "lasso": ("gesture", "Select with a lasso", "a"),
}
_MOST_LABELS, _MOST_SITES = 40, 5000


def _packed(values: Any) -> str:
    packed = np.packbits(values) if values.dtype == bool else values
    return base64.b64encode(packed.tobytes()).decode()


def _columns(places: Floats, **others: Any) -> dict[str, Any]:
    columns = {"x": places[:, 0], "y": places[:, 1], **others}
    return {name: np.asarray(values).tolist() for name, values in columns.items()}


def _not_at(taken: Floats, sites: Ints, places: Floats) -> tuple[Ints, Floats]:
    """Another size at an open centre's place needs no mark of its own."""
    is_free = ~np.isin(places @ [1, 1j], taken @ [1, 1j])
    return sites[is_free], places[is_free]


class Map:
    def __init__(self, session: Session, on_place: Callable[[Floats], Awaitable[None]]) -> None:
        self._session, self._on_place = session, on_place
        self._canvas: Canvas | None = None
        self._drawn: tuple[Any, ...] = ()
        self._reading: object = None
        self._colour_of: dict[str, int] = {}  # by id, so that a zone keeps its colour
        self._centres: tuple[Ints, Floats] = np.empty(0, np.int64), np.empty((0, 2))
        self._closed = self._centres
        self._base = base_map(session.library.tiles)
        self.tool = "pan"
        with ui.element().classes("map") as self._holder:
            ui.html('<div id="map-plot"></div><div id="scale"></div>', sanitize=False)
            with ui.element().classes("tools"):
                self._buttons = {
                    name: self._button(
                        icon, f"{words} ({key.upper()})", lambda name=name: self.choose(name)
                    )
                    for name, (icon, words, key) in TOOLS.items()
                }
                self._button("fit_screen", "Show everything (F)", self.fit)
            self._offer = ui.button(color=None, on_click=self._load_base_map).classes("base-map")
            self._offer.props("outline dense no-caps").set_visibility(False)
            self._keys = ui.html(sanitize=False).classes("keys")
        self._empty = ui.label().classes("empty")
        ui.on("map_click", self._clicked)
        ui.on("map_area", self._encircled)
        session.on_plan.append(self._show_plan)
        session.on_selection.append(self._show_selection)

    @staticmethod
    def _button(icon: str, words: str, action: Callable[..., Any]) -> Any:
        button = ui.button(icon=icon, color=None, on_click=lambda: action()).props("flat dense")
        button.props["aria-label"] = words
        return button.tooltip(words)

    def _call(self, method: str, *arguments: Any) -> None:
        self._session.client.run_javascript(f"planMap.{method}(...{json.dumps(arguments)})")

    def choose(self, tool: str) -> None:
        """One of `TOOLS`, or "place" for the click that places a new site."""
        self.tool = tool
        for name, button in self._buttons.items():
            button.classes(**{"add" if name == tool else "remove": "chosen"})
        self._call("choose", tool)

    def fit(self) -> None:
        self._call("fit")

    def _load_base_map(self) -> None:
        """It stays for as long as this page is open."""
        assert self._base is not None
        self._base, self._offer.visible = self._base._replace(is_asked_for=True), False
        self._call("showBaseMap")

    def _prepare(self, instance: Instance | None) -> None:
        """Draw the figure anew only if the places or their sizes have changed."""
        if instance is None or not has_places(instance):
            self._canvas, self._drawn = None, ()
            self._empty.text = (
                "The file cannot be read yet. The panel on the left says why."
                if instance is None
                else "These files have no coordinates, so there is no map. Select in the table."
            )
            return
        assert instance.points is not None
        ids, demand = self._session.step.reading.client_ids, instance.demand[:, 0]
        sizes = np.round(demand / (demand.mean() or 1), 3).tobytes()
        drawn = (
            ids,
            instance.points.tobytes(),
            sizes,
            str(instance.crs),
            instance.geometry.in_degrees,
        )
        if drawn != self._drawn:
            self._canvas, self._drawn = Canvas(instance), drawn
            figure = self._canvas.figure(ids, self._base)
            waits = self._base is not None and not self._base.is_asked_for
            self._offer.text = self._base.offer if self._base else ""
            self._offer.visible = waits and self._canvas.ground.geographic
            self._call("build", figure, self._canvas.settings)
            self.choose(self.tool)

    def _show_plan(self) -> None:
        session, step = self._session, self._session.step
        instance, case = step.reading.instance, step.case
        if step.reading is not self._reading:
            self._reading = step.reading
            self._prepare(instance)
            self._holder.visible, self._empty.visible = bool(self._canvas), not self._canvas
        session.colours = {}
        if (canvas := self._canvas) is None or instance is None:
            return
        plan = np.full(instance.n_clients, -1) if case is None else case.assignment
        sites = plan[:0] if case is None else case.sites
        places = np.empty((0, 2)) if case is None else canvas.centres(instance, plan)
        zone = zones_of(plan, sites)
        colour = self._zone_colours = self._colours(instance, sites, places, zone)
        session.colours = {j: COLOURS[k] for j, k in zip(sites.tolist(), colour, strict=True)}
        candidates = np.arange(instance.n_sites if instance.centres.are_sites else 0)
        closed = np.setdiff1d(candidates, sites)[:_MOST_SITES]
        self._centres = sites, places
        self._closed = _not_at(places, closed, canvas.sites(instance, closed))
        self._is_troubled = np.empty(0, bool) if case is None else troubled_centres(case)
        has_lines = instance.n_clients <= MOST_LINES and not canvas.has_areas
        rows = np.flatnonzero((zone >= 0) & has_lines)
        ends = dict(zip(("x1", "y1"), places[zone[rows]].T, strict=True))
        lines = _columns(canvas.points[rows], colour=colour[zone[rows]], **ends)
        colours = _packed(np.append(colour, len(COLOURS))[zone].astype(np.uint8))
        self._call("show", {"colours": colours, "lines": lines})
        self._show_marks(instance)

    def _show_marks(self, instance: Instance) -> None:
        step, change = self._session.step, self._session.change
        case, everyone = step.case, np.arange(instance.n_clients)
        marks: dict[str, Flags] = {
            "moved": everyone < 0 if change is None else change.moved,
            "locked": step.is_held,
            "troubled": step.is_troubled,
        }
        counts = {name: int(flags.sum()) for name, flags in marks.items()}
        marks["moved"] = marks["moved"] & (counts["moved"] <= MOST_RINGS)
        self._call("show", {name: _packed(flags) for name, flags in marks.items()})
        counts |= {"centres": len(self._centres[0]), "sites": len(self._closed[0])}
        counts["unserved"] = 0 if case is None else int((case.assignment < 0).sum())
        self._keys.content = panel("keys", counts=counts, change=change, most=MOST_RINGS)

    def _colours(self, instance: Instance, sites: Ints, places: Floats, zone: Ints) -> Ints:
        assert self._canvas is not None
        first, second = zone[self._canvas.neighbours].T
        border = (first != second) & (first >= 0) & (second >= 0)
        touching = np.column_stack(
            np.divmod(np.unique(first[border] * len(sites) + second[border]), max(1, len(sites)))
        )
        ids = list(map(instance.site_id, sites))
        earlier = np.array([self._colour_of.get(name, -1) for name in ids], int)
        colour = zone_colours(places, touching, earlier, len(COLOURS))
        self._colour_of.update(zip(ids, colour.tolist(), strict=True))
        return colour

    def _show_selection(self) -> None:
        session, instance = self._session, self._session.step.reading.instance
        if self._canvas is None or instance is None:
            return
        chosen = np.zeros(instance.n_clients, bool)
        chosen[session.rows] = True
        (sites, places), (closed, others) = self._centres, self._closed
        names, is_chosen = centre_labels(instance, sites), sites == session.site
        size = float(np.clip(180 / max(1, len(sites)) ** 0.5, 11, 24))
        centres = _columns(
            places, name=names, colour=self._zone_colours, size=size + 8 * is_chosen,
            edge=np.where(self._is_troubled, TROUBLE, "#1d2430"),
            width=1.2 + 2 * (self._is_troubled | is_chosen),
        )  # fmt: skip
        named = np.flatnonzero(is_chosen | (len(sites) <= _MOST_LABELS))
        labels = _columns(
            places[named], name=[shortened(names[k]) for k in named], label=[""] * len(named)
        )
        crosses = _columns(
            others, name=centre_labels(instance, closed), size=8 + 8 * (closed == session.site)
        )
        self._call(
            "show",
            {"selected": _packed(chosen), "centres": centres, "labels": labels, "sites": crosses},
        )

    async def _clicked(self, event: events.GenericEventArguments) -> None:
        session, canvas = self._session, self._canvas
        if canvas is None:
            return
        spot, adds = (
            [float(event.args[key]) for key in ("x", "y", "per_pixel")],
            bool(event.args["adds"]),
        )
        if self.tool == "place":
            self.choose("pan")
            await self._on_place(canvas.ground.from_screen(*spot[:2]))
            return
        for sites, places in () if adds else (self._centres, self._closed):
            if (k := canvas.nearest_of(places, *spot)) is not None:
                session.select_centre(int(sites[k]))
                return
        session.select(canvas.client_at(*spot), adds=adds)

    def _encircled(self, event: events.GenericEventArguments) -> None:
        if self._canvas is not None:
            rows = self._canvas.within(event.args["xs"], event.args["ys"])
            self._session.select(rows, adds=bool(event.args["adds"]))
