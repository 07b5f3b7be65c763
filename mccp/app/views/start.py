"""The first screen: drop a file, pick an example, or go on with a project."""

import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import PurePath

from nicegui import ui

from mccp.app.library import EXAMPLES, Library, Upload
from mccp.app.project import projects_in
from mccp.app.views.session import attempt
from mccp.app.views.uploads import drop_zone

_LISTED_PROJECTS = 30


def go_to(key: str) -> None:
    """The token stays in the address, so that a bookmark or a reload works."""
    ui.run_javascript(f"goTo({json.dumps(key)})")


def start_screen(library: Library, fault: str) -> None:
    async def begin(make: Callable[[], str]) -> None:
        has_worked, key = await attempt(make)
        if has_worked:
            go_to(key)

    async def from_upload(upload: Upload) -> None:
        name = PurePath(next(iter(upload))).stem
        await begin(lambda: library.create(name, {"clients": upload}, {}))

    with ui.element().classes("start"):
        ui.label("mccp").classes("brand")
        ui.label("Split clients among centres, on a map, and know how good the plan is.").classes(
            "lead"
        )
        if fault:
            ui.label(fault).classes("fault").props("role=alert")
        drop_zone("Drop your clients here, or click to choose a file", from_upload).classes("large")
        ui.label(
            "A workbook, CSV, GeoPackage, GeoJSON or shapefile, with a row for each client and its "
            "place. It stays on this computer."
        ).classes("hint")
        ui.label("Or try an example").classes("title")
        with ui.element().classes("cards"):
            for name, example in EXAMPLES.items():
                _card(name, example.about, partial(begin, partial(library.from_example, name)))
        if projects := projects_in(library.home)[:_LISTED_PROJECTS]:
            ui.label("Or go on with a project").classes("title")
            with ui.element().classes("cards"):
                for each in projects:
                    changed = time.strftime("Changed %d %b %Y, %H:%M", time.localtime(each.changed))
                    _card(each.name, changed, partial(go_to, each.folder.name))
        status = ui.label().classes("hint")

    def tick() -> None:
        status.text = library.worker.preparing

    ui.timer(0.5, tick)


def _card(title: str, about: str, action: Callable[[], object]) -> None:
    with ui.element("button").classes("card").on("click", lambda: action()):
        ui.label(title).classes("lead")
        ui.label(about).classes("hint")
