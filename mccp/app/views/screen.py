"""The whole page: its parts, and the keyboard."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import events, ui

from mccp.app.guard import PREFIX_HEADER
from mccp.app.library import Library
from mccp.app.views.answer import Answer
from mccp.app.views.data import Data
from mccp.app.views.downloads import download_menu
from mccp.app.views.map import TOOLS, Map
from mccp.app.views.question import Question
from mccp.app.views.scenarios import Scenarios
from mccp.app.views.selection import QUICK_TARGETS, Selection
from mccp.app.views.session import TEMPLATES, TURN, Session, panel
from mccp.app.views.solving import Solving
from mccp.app.views.start import go_to, start_screen
from mccp.app.views.table import Table
from mccp.io.outputs.frames import has_places
from mccp.problem.errors import InputError

BOKEH_ROUTE = "/bokeh.min.js"
_TICK_SECONDS = 0.05
_KEYS = {
    "S": "Solve", "I": "Improve the rest", "Esc": "Stop, or clear the selection",
    "H, B, A": "Move the map, select in a box, select with a lasso", "F": "Show everything",
    "1, 2, 3": "Move the selection to one of its nearest centres", "L, U": "Lock, unlock",
    "Ctrl Z, Ctrl Y": "Undo, redo",
}  # fmt: skip


async def show(library: Library, key: str) -> None:
    ui.colors(primary="#1d3a5f", warning="#f6d98b")
    bokeh = ui.context.client.request.headers[PREFIX_HEADER] + BOKEH_ROUTE
    ui.add_head_html(TEMPLATES.get_template("head.html.jinja").render(bokeh=bokeh))
    try:
        async with TURN:
            workspace = await asyncio.to_thread(library.workspace, key) if key else None
    except InputError as error:
        start_screen(library, str(error))
        return
    if workspace is None:
        start_screen(library, "")
        return
    screen = Screen(Session(library, workspace))
    await ui.context.client.connected(timeout=60)
    screen.begin()


class Screen:
    def __init__(self, session: Session) -> None:
        self._session, instance = session, session.step.reading.instance
        with ui.element().classes("screen"):
            self._header()
            with ui.element("aside").classes("left"):
                is_asked = session.step.reading.is_sound
                with ui.tabs().props("dense no-caps") as steps:
                    ui.tab("Data"), ui.tab("Question")
                steps.value = "Question" if is_asked else "Data"
                self._parts(steps, Data=lambda: Data(session), Question=self._ask)
                self._solving = Solving(session, self._question)
            with ui.element("main"):
                first = "Map" if instance is None or has_places(instance) else "Table"
                with ui.tabs().props("dense no-caps align=left") as self._views:
                    ui.tab("Map"), ui.tab("Table"), ui.tab("Compare")
                self._views.value = first
                self._parts(self._views, Map=self._draw, Table=self._list, Compare=self._compare)
                self._selection = Selection(session, lambda: self._map.choose("place"))
            with ui.element("aside").classes("right"):
                Answer(session)
        self._views.on_value_change(self._switch)
        ui.keyboard(self._press, repeating=False, ignore=["input", "select", "textarea"])

    def _ask(self) -> None:
        self._question = Question(self._session)

    def _draw(self) -> None:
        self._map = Map(self._session, lambda place: self._selection.add_site(place))

    def _list(self) -> None:
        self._table = Table(self._session)

    def _compare(self) -> None:
        self._scenarios = Scenarios(self._session, lambda: self._views.set_value("Map"))

    @staticmethod
    def _parts(tabs: Any, **builders: Callable[[], object]) -> None:
        """All stay in the page, as the map would be lost with its element."""
        parts = {}
        with ui.element().classes("parts"):
            for name, build in builders.items():
                with ui.element().classes(f"part-of-tabs of-{name.lower()}") as parts[name]:
                    build()

        def switch() -> None:
            for name, part in parts.items():
                part.classes(**{"remove" if name == tabs.value else "add": "behind"})

        tabs.on_value_change(switch)
        switch()

    def _header(self) -> None:
        session, workspace = self._session, self._session.workspace
        with ui.element("header"):
            home = ui.button("mccp", color=None, on_click=lambda: go_to("")).props("flat no-caps")
            home.classes("brand").tooltip("All projects")
            name = ui.input(value=workspace.project.name).props(
                'dense borderless maxlength=80 aria-label="Project"'
            )
            name.classes("name").on(
                "change", lambda: session.act(lambda: workspace.rename(name.value))
            )
            ui.space()
            self._undo = _icon("undo", "Undo (Ctrl Z)", lambda: session.act(workspace.undo))
            self._redo = _icon("redo", "Redo (Ctrl Y)", lambda: session.act(workspace.redo))
            with _icon("keyboard", "Keys", lambda: None), ui.menu():
                ui.html(panel("parts", parts={"Keys": _KEYS}), sanitize=False).classes("form")
            download_menu(session)
        session.on_plan.append(self._show_history)

    def _show_history(self) -> None:
        workspace = self._session.workspace
        self._undo.enabled, self._redo.enabled = bool(workspace.past), bool(workspace.future)

    def begin(self) -> None:
        self._session.refresh()
        self._switch()
        ui.timer(_TICK_SECONDS, self._tick)

    def _tick(self) -> None:
        if not TURN.locked():
            self._session.refresh_if_stale()
            self._solving.tick()

    def _switch(self) -> None:
        self._table.set_shown(self._views.value == "Table")
        self._scenarios.set_shown(self._views.value == "Compare")

    def _escape(self) -> None:
        if self._session.workspace.solve is not None:
            self._solving.stop()
            return
        if self._map.tool == "place":
            self._map.choose("pan")
        self._session.said = ""
        self._session.select([])

    async def _press(self, event: events.KeyEventArguments) -> None:
        if not event.action.keydown or event.modifiers.alt:
            return
        session, workspace = self._session, self._session.workspace
        undo, redo = partial(session.act, workspace.undo), partial(session.act, workspace.redo)
        actions: dict[str, Callable[[], Any]] = {
            "z": redo if event.modifiers.shift else undo,
            "y": redo,
        }
        if not (event.modifiers.ctrl or event.modifiers.meta):
            actions = {
                "s": self._solving.solve, "i": partial(self._solving.solve, True),
                "l": partial(self._selection.lock, True), "u": partial(self._selection.lock, False),
                "f": self._map.fit, "escape": self._escape,
            }  # fmt: skip
            actions |= {key: partial(self._map.choose, tool) for tool, (*_, key) in TOOLS.items()}
            actions |= {
                str(k + 1): partial(self._selection.move_to_nearest, k)
                for k in range(QUICK_TARGETS)
            }
        if (action := actions.get(event.key.name.lower())) and asyncio.iscoroutine(
            outcome := action()
        ):
            await outcome


def _icon(icon: str, words: str, action: Callable[[], Any]) -> Any:
    button = ui.button(icon=icon, color=None, on_click=action).props("flat dense round")
    button.props["aria-label"] = words
    return button.tooltip(words)
