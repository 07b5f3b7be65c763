"""The buttons that solve and stop, and how far the solve is."""

import time

from nicegui import ui

from mccp.app.views.question import UNASKED, Question
from mccp.app.views.session import Session
from mccp.problem.errors import InputError


class Solving:
    def __init__(self, session: Session, question: Question) -> None:
        self._session, self._question = session, question
        with ui.element().classes("solving"):
            self._progress = ui.linear_progress(0, show_value=False, size="4px").props(
                "instant-feedback"
            )
            self._status = ui.label().classes("hint").props("role=status")
            with ui.element().classes("buttons"):
                self._solve = ui.button(
                    "Solve", icon="play_arrow", on_click=lambda: self.solve()
                ).tooltip("Key S")
                self._stop = ui.button("Stop", icon="stop", on_click=self.stop).tooltip(
                    "Keep the best plan so far (Esc)"
                )
                self._seconds = (
                    ui.number("Seconds", min=0.1).props("dense outlined").classes("seconds")
                )
            self._improve = ui.button(
                "Improve the rest", icon="auto_fix_high", on_click=lambda: self.solve(True)
            )
            self._improve.props("outline no-caps").tooltip(
                "Keep the locks, and move few others (I)"
            )
        for button in self._solve, self._stop:
            button.props("unelevated no-caps")
        session.on_plan.append(self.tick)

    async def solve(self, improve: bool = False) -> None:
        session, seconds = self._session, self._seconds.value

        def start() -> None:
            if session.step.reading.is_unasked:
                raise InputError(UNASKED)
            if other := session.library.solving():
                other.abandon()
            session.workspace.start(seconds, improve)

        if await self._question.apply():
            await session.act(start, deselect=True)

    def stop(self) -> None:
        self._session.workspace.stop()
        self.tick()

    def tick(self) -> None:
        solve, step = self._session.workspace.solve, self._session.step
        preparing = self._session.library.worker.preparing
        self._solve.visible, self._stop.visible = solve is None, solve is not None
        self._solve.enabled = step.reading.instance is not None
        self._improve.enabled = solve is None and step.assignment is not None
        if solve is None:
            self._status.text, self._progress.value = preparing, 0
            return
        elapsed = time.monotonic() - solve.began
        doing = "Proving how good it is" if solve.is_for_bound else "Searching"
        self._progress.value = round(min(1, elapsed / solve.seconds), 2)
        waits = preparing and not solve.has_step
        self._status.text = (
            "Stopping"
            if solve.stopped
            else preparing
            if waits
            else f"{doing}: {elapsed:.0f} of {solve.seconds:.0f} s"
        )
