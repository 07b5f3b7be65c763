"""Kept scenarios, side by side."""

from collections.abc import Callable
from functools import partial

from nicegui import ui

from mccp.app.views.downloads import download_comparison
from mccp.app.views.session import Session, panel
from mccp.report.case import Case
from mccp.report.content import Report
from mccp.report.figures import COST_PARTS

_EMPTY = (
    "Keep this plan under a name. Then change the question or the plan, and see both side by side."
)


class Scenarios:
    def __init__(self, session: Session, show_map: Callable[[], object]) -> None:
        self._session, self._show_map, self._is_shown = session, show_map, False
        with ui.element().classes("filters"):
            self._name = ui.input("Name for this plan").props("dense outlined maxlength=80")
            self._name.on("keydown.enter", self._keep)
            ui.button("Keep as a scenario", icon="bookmark_add", on_click=self._keep).props(
                "unelevated no-caps"
            )
        self._body = ui.element().classes("stack scenarios")
        session.on_plan.append(self._show)

    def set_shown(self, is_shown: bool) -> None:
        self._is_shown = is_shown
        self._show()

    async def _keep(self) -> None:
        workspace = self._session.workspace
        name = self._name.value.strip() or f"Scenario {len(workspace.project.scenarios) + 1}"
        if await self._session.act(lambda: workspace.keep(name)):
            self._name.value = ""

    def _report(self, kept: list[Case]) -> Report:
        """With the plan on the map, unless that is one of them."""
        workspace, cases = self._session.workspace, list(kept)
        case, scenarios = workspace.step.case, workspace.project.scenarios
        if case is not None and not any(
            workspace.is_on_the_map(state) for state in scenarios.values()
        ):
            name = next(
                n
                for n in ("On the map", *(f"On the map {k}" for k in range(2, len(kept) + 3)))
                if n not in scenarios
            )
            cases.append(Case(name, case.instance, case.result))
        return Report(cases[0].instance, cases, workspace.project.name)

    def _show(self) -> None:
        if not self._is_shown:
            return
        session, workspace = self._session, self._session.workspace
        with self._body.clear():
            if not (kept := workspace.kept_cases()):
                ui.label(_EMPTY).classes("empty")
                return
            report = self._report(kept)
            for case in kept:
                with ui.element().classes("scenario"):
                    ui.label(case.name).classes("lead")
                    state, is_compared = (
                        workspace.project.scenarios[case.name],
                        getattr(session.compared, "name", None) == case.name,
                    )
                    actions = {
                        "Hide who moves" if is_compared else "See who moves": partial(
                            self._compare, None if is_compared else case
                        ),
                        "Go back to it": partial(session.act, partial(workspace.go, state)),
                        "Delete": partial(self._delete, case.name),
                    }
                    for words, action in actions.items():
                        ui.button(words, on_click=lambda action=action: action()).props(
                            "flat dense no-caps"
                        )
            ui.html(panel("comparison", report=report, parts=COST_PARTS.values()), sanitize=False)
            with ui.element().classes("buttons"):
                for words, ending in ("Workbook", "xlsx"), ("Page", "html"), ("PDF", "pdf"):
                    action = partial(download_comparison, session, report, ending)
                    ui.button(
                        words, icon="download", on_click=lambda action=action: action()
                    ).props("outline no-caps")

    def _compare(self, case: Case | None) -> None:
        self._session.compared = case
        if case is not None:
            self._show_map()
        self._session.refresh()

    async def _delete(self, name: str) -> None:
        with self._session.client, ui.dialog() as dialog, ui.card().classes("form"):
            ui.label(f"Delete the scenario “{name}”? This cannot be undone.")
            with ui.element().classes("buttons"):
                ui.button("Keep it", on_click=dialog.close).props("flat no-caps")
                ui.button(
                    "Delete it", color="negative", on_click=lambda: dialog.submit(True)
                ).props("unelevated no-caps")
        if await dialog:
            await self._session.act(lambda: self._session.workspace.forget(name))
        dialog.delete()
