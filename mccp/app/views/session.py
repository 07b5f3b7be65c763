"""One browser tab on a workspace: what is selected there, and how its actions are carried out."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

import jinja2
import numpy as np
from nicegui import ui

from mccp.app.library import Library
from mccp.app.step import Step
from mccp.app.workspace import Workspace
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.report.case import Case
from mccp.report.changes import Change

TURN = asyncio.Lock()  # actions run in a thread, one at a time and in the order of their clicks
_LOADERS = [jinja2.PackageLoader(name, ".") for name in ("mccp.app.views", "mccp.report.drawing")]
TEMPLATES = jinja2.Environment(loader=jinja2.ChoiceLoader(_LOADERS), autoescape=True)


async def attempt(action: Callable[[], Any]) -> tuple[bool, Any]:
    """Whether it worked, and its value. A fault becomes a message."""
    async with TURN:
        try:
            return True, await asyncio.to_thread(action)
        except InputError as error:
            message = str(error)
        except Exception as error:
            logging.getLogger("mccp").exception(error)
            message = f"That did not work ({type(error).__name__}: {error}). Nothing is lost."
    ui.notify(
        message,
        type="warning",
        multi_line=True,
        position="bottom",
        close_button="OK",
        timeout=10_000,
    )
    return False, None


def panel(name: str, **values: Any) -> str:
    """A macro of `panels.html.jinja`, as escaped HTML."""
    return str(getattr(TEMPLATES.get_template("panels.html.jinja").module, name)(**values))


class Session:
    def __init__(self, library: Library, workspace: Workspace) -> None:
        self.library, self.workspace, self.client = library, workspace, ui.context.client
        self.rows: Ints = np.empty(0, np.int64)  # the selected clients
        self.site: int | None = None
        self.compared: Case | None = None  # the kept scenario from which moves are shown
        self.colours: dict[int, str] = {}  # by site
        self.said = ""
        self.on_plan: list[Callable[[], None]] = []
        self.on_selection: list[Callable[[], None]] = []
        self._version, self._ids = -1, tuple[str, ...]()
        self.change: Change | None = None

    @property
    def step(self) -> Step:
        return self.workspace.step

    async def act(self, action: Callable[[], Any], deselect: bool = False) -> bool:
        """A sentence that the action returns is shown below the map."""
        with self.client:  # the element that was clicked may be gone by the end
            has_worked, value = await attempt(action)
            self.said = value if isinstance(value, str) else ""
            if has_worked and deselect:
                self.rows, self.site = self.rows[:0], None
            self.refresh()
        return has_worked

    def refresh_if_stale(self) -> None:
        if self._version != self.workspace.version:
            self.refresh()

    def refresh(self) -> None:
        step, self._version = self.step, self.workspace.version
        instance = step.reading.instance
        ids = () if instance is None else step.reading.client_ids
        if ids != self._ids or (instance is not None and (self.site or 0) >= instance.n_sites):
            self.rows, self.site = self.rows[:0], None
        self._ids = ids
        if self.compared is not None and self.compared.name not in self.workspace.project.scenarios:
            self.compared = None
        self.change = self._change()
        for listener in (*self.on_plan, *self.on_selection):
            listener()

    def _change(self) -> Change | None:
        if (case := self.step.case) is None:
            return None
        if self.compared is not None:
            return Change(self.compared, case, by_location=True)
        today = self.step.reading.today
        return None if today is None else Change(today, case)

    def select(self, rows: Any, site: int | None = None, adds: bool = False) -> None:
        rows = np.asarray(rows, np.int64)
        self.rows, self.site = np.union1d(self.rows if adds else rows[:0], rows), site
        for listener in self.on_selection:
            listener()

    def select_centre(self, site: int) -> None:
        """With its clients."""
        plan = self.step.assignment
        self.select([] if plan is None else np.flatnonzero(plan == site), site)
