"""What can be handed on."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from nicegui import ui

import mccp
from mccp.app.handing_on import question_of
from mccp.app.views.session import Session, attempt
from mccp.io.atomic import make_folder, write_bytes
from mccp.io.outputs.shown import without_unused_columns
from mccp.problem.errors import InputError
from mccp.report.content import Report
from mccp.report.saving import save_comparison

_FORMATS = {
    "xlsx": "Workbook", "html": "Page", "pdf": "One printed page", "gpkg": "GeoPackage",
    "json": "Result, with its bound",
}  # fmt: skip


async def _download(session: Session, name: str, write: Callable[[Path], None]) -> None:
    path = session.workspace.project.folder / "downloads" / name

    def make() -> None:
        make_folder(path.parent)
        path.unlink(missing_ok=True)  # a download is made afresh
        try:
            write(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None

    with session.client:
        notice = ui.notification(f"Writing {name}", spinner=True, timeout=None)
        has_worked, _ = await attempt(make)
        notice.dismiss()
        if has_worked:
            ui.download.file(path, name)


async def download_comparison(session: Session, report: Report, ending: str) -> None:
    cases = [replace(case, instance=without_unused_columns(case.instance)) for case in report.plans]
    report = Report(cases[0].instance, cases, report.name)
    write = partial(save_comparison, report=report, tiles=session.library.tiles)
    await _download(session, f"comparison.{ending}", write)


async def _download_plan(session: Session, ending: str) -> None:
    def write(path: Path) -> None:
        if (case := session.step.case) is None or not session.step.reading.is_sound:
            raise InputError("There is no plan to download yet.")
        mccp.save_report(
            path, without_unused_columns(case.instance), case.result, tiles=session.library.tiles
        )

    await _download(session, f"plan.{ending}", write)


async def _show_question(session: Session) -> None:
    has_worked, question = await attempt(
        lambda: question_of(session.workspace.project, session.step)
    )
    if not has_worked:
        return

    def write(path: Path) -> None:
        write_bytes(path, question.zipped())

    with session.client, ui.dialog(value=True) as dialog, ui.card().classes("form wide"):
        ui.label("Repeat this question").classes("title")
        ui.label(question.command).classes("command")
        ui.label(
            "The download has the tables with the columns that the question uses, this command, "
            "and the same as question.toml for mccp compare. Locks become pins. Other edits are "
            "only in the plan."
        ).classes("hint")
        with ui.element().classes("buttons"):
            ui.button("Close", on_click=dialog.close).props("flat no-caps")
            ui.button("Copy", on_click=lambda: ui.clipboard.write(question.command)).props(
                "outline no-caps"
            )
            ui.button(
                "Download with the files",
                on_click=lambda: _download(session, "question.zip", write),
            ).props("unelevated no-caps")
    dialog.on("hide", dialog.delete)


def download_menu(session: Session) -> None:
    with ui.dropdown_button("Download", icon="download", auto_close=True).props("outline no-caps"):
        for ending, words in _FORMATS.items():
            ui.item(
                f"{words} (.{ending})",
                on_click=lambda ending=ending: _download_plan(session, ending),
            )
        ui.separator()
        ui.item("The command and the config", on_click=lambda: _show_question(session))
