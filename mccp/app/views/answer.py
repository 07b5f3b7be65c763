"""The panel beside the map: the answer, the broken rules, and each centre's load."""

import math

from nicegui import events, ui

from mccp.app.trouble import troubled_centres
from mccp.app.views.session import Session, panel
from mccp.report.aims import broken_in_words, headline, lead
from mccp.report.case import Case
from mccp.report.centre_table import centre_rows, load_titles
from mccp.report.overview import certainty, why_no_plan

_MOST_CENTRES = 150
_ROW_CLICK = (
    "e => { const row = e.target.closest('[data-site]'); if (row) emit(Number(row.dataset.site)) }"
)


class Answer:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._body = ui.html(sanitize=False).classes("answer")
        self._body.on("click", self._pick, js_handler=_ROW_CLICK)
        self._body.on("keydown.enter", self._pick, js_handler=_ROW_CLICK)
        session.on_plan.append(self._show)

    def _pick(self, event: events.GenericEventArguments) -> None:
        if (case := self._session.step.case) is not None and event.args in case.sites:
            self._session.select_centre(int(event.args))

    def _show(self) -> None:
        session, step = self._session, self._session.step
        solved, is_solving = step.solved, session.workspace.solve is not None
        why = session.workspace.notice or step.reading.question_fault * (
            not step.reading.is_unasked
        )
        is_open = step.case is None or bool(step.case.violations)
        if solved is not None and solved.assignment is None and is_open and not (why or is_solving):
            why = why_no_plan(solved)
        values = {} if step.case is None else self._of_plan(step.case, is_solving)
        if values and not step.reading.is_sound:  # there are no rules to judge it by
            values |= {"broken": "", "certainty": ""}
        self._body.content = panel("answer", why=why, is_solving=is_solving, plan=values)

    def _of_plan(self, case: Case, is_solving: bool) -> dict[str, object]:
        session, instance = self._session, case.instance
        rows = zip(
            case.sites.tolist(),
            centre_rows(case, session.change),
            troubled_centres(case),
            strict=True,
        )
        return {
            "lead": lead(case),
            "aim": headline(case),
            "step": self._last_step(case),
            "change": "" if session.change is None else " ".join(session.change.sentences()),
            "broken": broken_in_words(case) if case.violations else "",
            "violations": case.violations,
            "certainty": ""
            if case.violations or is_solving
            else certainty(instance, case.result, with_method=False),
            "titles": load_titles(case),
            "centres": sorted(rows, key=lambda row: not row[2])[:_MOST_CENTRES],
            "more": max(0, len(case.sites) - _MOST_CENTRES),
            "colours": session.colours,
        }

    def _last_step(self, case: Case) -> str:
        """What the last action has done to the first aim."""
        past = self._session.workspace.past
        if not past or (before := past[-1].case) is None:
            return ""
        old, new = headline(before), headline(case)
        if old.name != new.name or old.text == new.text or not 0 < old.value + new.value < math.inf:
            return ""
        return f"{'up' if new.value > old.value else 'down'} from {old.text}"
