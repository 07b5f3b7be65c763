"""The clients as a table, a page at a time. Its ticks are the map's selection."""

from typing import Any

import numpy as np
from nicegui import events, ui

from mccp.app.views.session import Session
from mccp.io.dataset import dataset_of
from mccp.io.outputs.measures import (
    centre_labels,
    demand_units,
    measure_name,
    names_in,
    rounded,
    titled,
)
from mccp.io.table import as_text
from mccp.io.units import unit_of
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance

FILTERS = {
    "all": "All clients", "selected": "Selected", "locked": "Locked",
    "moved": "Change centre", "troubled": "Break a rule", "unserved": "Not served",
}  # fmt: skip
_PAGE_ROWS = 50


class Table:
    def __init__(self, session: Session) -> None:
        self._session, self._is_shown, self._found = session, False, np.empty(0, np.int64)
        self._page: dict[str, Any] = {"page": 1, "rowsPerPage": _PAGE_ROWS, "sortBy": None}
        with ui.element().classes("filters"):
            self._search = ui.input("Search", on_change=self._from_the_top)
            self._search.props("dense outlined clearable debounce=250")
            self.filter = ui.select(
                FILTERS, label="Show", value="all", on_change=self._from_the_top
            )
            self.filter.props("dense outlined options-dense")
            everyone = ui.button(
                "Select all of these", on_click=lambda: session.select(self._found)
            )
            everyone.props("flat no-caps")
        self._table = ui.table(
            rows=[], columns=[], row_key="row", selection="multiple", pagination=self._page
        )
        self._table.props(
            f'dense flat :rows-per-page-options="[{_PAGE_ROWS}]" no-data-label="No clients"'
        )
        self._table.classes("clients").on("request", self._turn).on_select(self._ticked)
        session.on_selection.append(self._show)

    def set_shown(self, is_shown: bool) -> None:
        self._is_shown = is_shown
        self._show()

    def _from_the_top(self) -> None:
        self._page["page"] = 1
        self._show()

    def _turn(self, event: events.GenericEventArguments) -> None:
        asked = event.args["pagination"]
        self._page |= {"page": int(asked["page"]), "sortBy": asked.get("sortBy")}
        self._page["descending"] = bool(asked.get("descending"))
        self._show()

    def _ticked(self, event: events.TableSelectionEventArguments) -> None:
        listed = [row["row"] for row in self._table.rows]
        ticked = np.intersect1d([row["row"] for row in event.selection], listed)
        self._session.select(np.append(np.setdiff1d(self._session.rows, listed), ticked))

    def _columns(self, instance: Instance) -> dict[str, Any]:
        """By title: an array of texts or of numbers."""
        session, step = self._session, self._session.step
        columns: dict[str, Any] = {"Client": np.array(step.reading.client_ids, object)}
        names = list(map(as_text, names_in(dataset_of(instance).table)))
        if names and names != columns["Client"].tolist():
            columns["Name"] = np.array(names, object)
        for unit, demand in zip(demand_units(instance), instance.demand.T, strict=True):
            columns[titled("demand", unit)] = demand
        if (case := step.case) is not None:
            columns["Centre"] = _centres(instance, case.assignment)
            if (change := session.change) is not None:
                before = _centres(change.before.instance, change.before.assignment)
                columns[f"In {change.before.name}"] = np.append(before, "")[change.earlier_rows]
            columns[titled(measure_name(instance), unit_of(instance))] = case.solution.distance
            columns["Locked"] = np.where(step.is_held, "yes", "").astype(object)
        return columns

    def _filtered(self, instance: Instance) -> Any:
        session, case, rows = self._session, self._session.step.case, np.arange(instance.n_clients)
        match self.filter.value:
            case "selected":
                return np.isin(rows, session.rows)
            case "locked":
                return session.step.is_held
            case "moved":
                return rows < 0 if session.change is None else session.change.moved
            case "troubled":
                return session.step.is_troubled
            case "unserved" if case is not None:
                return case.assignment < 0
        return rows >= 0

    def _show(self) -> None:
        if not self._is_shown or (instance := self._session.step.reading.instance) is None:
            return
        columns, flags = self._columns(instance), self._filtered(instance)
        if words := (self._search.value or "").casefold():
            texts = zip(*(each for each in columns.values() if each.dtype == object), strict=True)
            flags = flags & [any(words in text.casefold() for text in row) for row in texts]
        fields, found, page = (
            {f"c{k}": v for k, v in enumerate(columns.values())},
            np.flatnonzero(flags),
            self._page,
        )
        if page["sortBy"] in fields:
            found = found[np.argsort(fields[page["sortBy"]][found], kind="stable")]
            found = found[::-1] if page.get("descending") else found
        self._found, page["rowsNumber"] = found, len(found)
        page["page"] = int(np.clip(page["page"], 1, max(1, -(-len(found) // _PAGE_ROWS))))
        shown = found[(page["page"] - 1) * _PAGE_ROWS :][:_PAGE_ROWS]
        self._table.columns = [
            {"name": field, "field": field, "label": title, "sortable": True}
            | {"align": "left" if values.dtype == object else "right"}
            for title, (field, values) in zip(columns, fields.items(), strict=True)
        ]
        rows = [{"row": i} | {f: _text(v[i]) for f, v in fields.items()} for i in shown.tolist()]
        is_ticked = np.isin(shown, self._session.rows)
        self._table.rows, self._table.pagination = rows, dict(page)
        self._table.selected = [row for row, ticked in zip(rows, is_ticked, strict=True) if ticked]


def _centres(instance: Instance, assignment: Ints) -> Any:
    used, place = np.unique(assignment, return_inverse=True)
    names = [""] * int(used[0] < 0) + centre_labels(instance, used[used >= 0])
    return np.array(names, object)[place]


def _text(value: Any) -> str:
    return value if isinstance(value, str) else rounded(value) if np.isfinite(value) else ""
