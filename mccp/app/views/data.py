"""The files, how they were understood, and lists to correct that."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from nicegui import ui

from mccp.app.library import Upload, stored_upload
from mccp.app.reading import TABLES, Reading
from mccp.app.views.session import Session, panel
from mccp.app.views.uploads import drop_zone
from mccp.io.columns import NO_COLUMN
from mccp.io.dataset import dataset_of
from mccp.io.outputs.measures import demand_in_words, many
from mccp.io.table import simplified
from mccp.report.inspection import inspection

_FILES = {
    "clients": "Clients", "sites": "Candidate sites", "distances": "Table of distances",
    "roads": "Road network", "adjacency": "Neighbours", "links": "Pairs together or apart",
}  # fmt: skip
_PLACES = {"id": "Id", "lat": "Latitude", "lon": "Longitude", "x": "x", "y": "y"}
_OF_CLIENTS = {
    "weight": "Weight on the distance", "current": "Today's centre", "pinned": "May not move",
    "together": "Same value: one centre", "apart": "Same value: kept apart",
    "position": "Latitude and longitude in one cell",
}  # fmt: skip
_OF_SITES = {
    "opening_cost": "Cost of opening", "price": "Price, for a budget",
    "location": "Same value: only one opens", "required": "Must open", "forbidden": "May not open",
}  # fmt: skip
_OF_PAIRS = {"from": "From", "to": "To", "distance": "Distance or time"}
_FIELD = "dense outlined options-dense"


class Data:
    """The lists are built anew only if their choices change, so that the panel holds still."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._shown: Reading | None = None
        self._layout: object = None
        self._found: dict[str, dict[str, str]] = {}
        self._is_open: dict[str, bool] = {}
        self._fields: list[tuple[Any, Callable[[], Any]]] = []  # each with its value in the state
        self._summary = ui.html(sanitize=False)
        self._body = ui.element().classes("stack")
        with self._fold("All that was read"):
            self._details = ui.html(sanitize=False)
        session.on_plan.append(self._show)

    @property
    def _reading(self) -> Reading:
        return self._session.step.reading

    def _show(self) -> None:
        if (reading := self._reading) is self._shown:
            return
        self._shown, instance, lead, notes = reading, reading.instance, "", []
        if instance is not None:
            sites = f", and {many(instance.n_sites, 'site')}" if instance.centres.are_sites else ""
            demand = demand_in_words(instance, instance.demand.sum(axis=0))
            lead = f"{many(instance.n_clients, 'client')}, with {demand}{sites}"
            notes = [reading.plainly(note) for note in instance.notes]
        fault, parts = reading.data_fault, inspection(instance) if instance else {}
        self._summary.content = panel("summary", fault=fault, lead=lead, notes=notes)
        self._details.content = reading.plainly(panel("parts", parts=parts))
        headers = {role: reading.headers(role) for role in TABLES}
        if (layout := (reading.files, headers, self._limits(), self._places())) != self._layout:
            self._layout, self._fields = layout, []
            with self._body.clear():
                self._build()
        for widget, value in self._fields:
            widget.value = value()
        self._skip.visible = reading.has_bad_rows or "skip_bad_rows" in reading.options

    def _build(self) -> None:
        self._skip = self._tick("Leave out the rows that cannot be read", "skip_bad_rows")
        self._file("clients")
        self._client_columns()
        with self._fold("Sites, distances and other files", len(self._reading.files) > 1):
            for role in list(_FILES)[1:]:
                self._file(role)
            ways = {True: "Holds both ways", False: "Holds that way only"}
            self._choice("A distance that is listed one way", ways, "symmetric")
        with self._fold("Coordinate system and decimal mark"):
            crs = ui.input("Coordinate system, such as EPSG:25832, or none").props("dense outlined")
            crs.on("change", lambda: self._change({"crs": crs.value.strip()}))
            self._fields.append((crs, lambda: str(self._reading.options.get("crs", ""))))
            self._choice("Decimal mark", {".": "Point", ",": "Comma"}, "decimal")

    async def _change(self, options: Mapping[str, Any]) -> None:
        await self._session.act(lambda: self._session.workspace.change(options))

    def _fold(self, title: str, is_open: bool = False) -> Any:
        fold = ui.expansion(title, value=self._is_open.get(title, is_open)).props("dense")
        fold.on_value_change(lambda event: self._is_open.update({title: event.value}))
        return fold.classes("fold")

    def _bind(
        self, widget: Any, value: Callable[[], Any], take: Callable[[Any], Awaitable[None]]
    ) -> Any:
        """It follows the state, and a value that the user gives it is taken."""
        self._fields.append((widget, value))
        return widget.on_value_change(
            lambda event: take(event.value) if event.value != value() else None
        )

    def _tick(self, words: str, option: str) -> Any:
        return self._bind(
            ui.checkbox(words).props("dense"),
            lambda: bool(self._reading.options.get(option)),
            lambda value: self._change({option: value or None}),
        )

    def _choice(self, words: str, choices: Any, option: str) -> None:
        self._bind(
            ui.select(choices, label=words, clearable=True).props(_FIELD),
            lambda: _among(self._reading.options.get(option), choices),
            lambda value: self._change({option: value}),
        )

    def _file(self, role: str) -> None:
        reading = self._reading
        if (name := reading.files.get(role)) is not None:
            with ui.element().classes("file"):
                ui.label(f"{_FILES[role]}: {PurePosixPath(name).name}")
                if role != "clients":
                    away = ui.button(
                        icon="close", color=None, on_click=partial(self._take, role, None)
                    )
                    away.props(f'flat dense round size=sm aria-label="Remove: {_FILES[role]}"')
        if name is None or role == "clients":
            drop_zone("Replace the clients" if name else _FILES[role], partial(self._take, role))
        may_be_a_sheet = (
            name or role == "sites" or (role == "distances" and "roads" not in reading.files)
        )
        if role in TABLES and may_be_a_sheet and len(parts := reading.parts(role)) > 1:
            words = "Sheet or layer" if name else f"{_FILES[role]}: a sheet of the clients' file"
            self._choice(words, parts, TABLES[role][1])
        if role == "sites" and reading.file_of(role):
            with self._fold("Columns of the sites"):
                places = {f"site_{role}": words for role, words in _PLACES.items()}
                self._columns("sites", self._limits() | _OF_SITES | places)
        elif role in ("distances", "roads") and reading.file_of(role):
            with self._fold(f"Columns of the {role}"):
                self._columns(role, _OF_PAIRS)

    async def _take(self, role: str, upload: Upload | None) -> None:
        """The sheet that was chosen goes with the earlier file, and so do the sites' columns."""
        workspace = self._session.workspace

        def store() -> None:
            options: dict[str, Any] = {TABLES[role][1]: None} if role in TABLES else {}
            if role in ("clients", "sites"):
                options["show"] = None
            if role == "sites":
                own, columns = ("site_", "capacity", "min_load", *_OF_SITES), self._chosen()
                options["columns"] = {k: v for k, v in columns.items() if not k.startswith(own)}
                options |= dict.fromkeys(("required", "forbidden", "problem"))
            name = stored_upload(workspace.project, upload) if upload else None
            workspace.change(options, {role: name})

        await self._session.act(store)

    def _client_columns(self) -> None:
        if not (names := self._reading.headers("clients")):
            return

        def demand() -> list[str]:
            roles = self._roles("clients").items()
            return [name for role, name in roles if role.startswith("demand") and name in headers]

        headers = {name: name for name in names} | {NO_COLUMN: "(each row counts 1)"}
        field = ui.select(headers, label="Demand", multiple=True).props(_FIELD)
        field.props["hint"] = "Choose several to balance or limit each"
        field.on("popup-hide", lambda: self._set_demand(field.value, demand()))
        self._fields.append((field, demand))
        self._columns("clients", usual := self._places())
        with self._fold("More columns", any(role in self._chosen() for role in _OF_CLIENTS)):
            own_sites = {} if self._reading.file_of("sites") else self._limits() | _OF_SITES
            others = {role: words for role, words in _PLACES.items() if role not in usual}
            self._columns("clients", _OF_CLIENTS | own_sites | others)
            self._shown_columns(list(dict.fromkeys(names + self._reading.headers("sites"))))

    def _shown_columns(self, headers: list[str]) -> None:
        self._bind(
            ui.select(headers, label="Further columns in downloads", multiple=True).props(_FIELD),
            lambda: [name for name in self._reading.options.get("show", ()) if name in headers],
            lambda names: self._change({"show": names}),
        )

    def _places(self) -> dict[str, str]:
        """The lists that are not folded away. A GIS file needs none for its places."""
        roles = self._roles("clients")
        axes = ("x", "y") if "x" in roles else ("lat", "lon")
        is_needed = self._reading.instance is None or axes[0] in roles
        return {role: _PLACES[role] for role in ("id", *axes * is_needed)}

    def _limits(self) -> dict[str, str]:
        roles = (role for role in self._roles("clients") if role.startswith("demand_"))
        types = [role.removeprefix("demand_") for role in roles] or [""]
        return {
            f"{role}_{name}".rstrip("_"): f"{words} {name}".strip()
            for role, words in (("capacity", "Capacity"), ("min_load", "Least load"))
            for name in types
        }

    def _chosen(self) -> dict[str, str]:
        return dict(self._reading.options.get("columns", {}))

    def _roles(self, table: str) -> dict[str, str]:
        """What the reader has last found, and over that what the user has chosen."""
        instance = self._reading.instance
        keys = None if instance is None else dataset_of(instance).readout.keys_of(table)
        if keys is not None and (columns := keys.columns) is not None:
            used = columns.roles | ({} if keys.own.column is None else {"id": keys.own.column})
            names = {columns.option(role): columns.table.header[k] for role, k in used.items()}
            self._found[table] = {r: n for r, n in names.items() if not n.startswith("geometry ")}
        return self._found.get(table, {}) | self._chosen()

    def _columns(self, table: str, roles: Mapping[str, str]) -> None:
        headers = {name: name for name in self._reading.headers(table)}
        if table in ("distances", "roads"):
            headers = self._choices_for_pairs(table) | headers
        else:
            headers.setdefault(NO_COLUMN, "(no column)")

        def header_of(role: str) -> str | None:
            return _among(self._roles(table).get(role), headers)

        for role, words in roles.items():
            field = ui.select(headers, label=words, clearable=True).props(_FIELD)
            self._bind(field, partial(header_of, role), partial(self._set_role, role))

    def _choices_for_pairs(self, table: str) -> dict[str, str]:
        """What is no header: the axes of a wide table, or the matrices of a routing engine."""
        if table == "roads":
            return {}
        if not self._reading.headers(table):
            return {"durations": "durations", "distances": "distances"}
        return {"rows": "(its rows)", "columns": "(its columns)"}

    async def _set_role(self, role: str, header: str | None) -> None:
        """To clear one that the reader has found is to say that there is none."""
        columns = self._chosen()
        was_chosen = columns.pop(role, None) is not None
        if header is not None or not was_chosen:
            columns[role] = header or NO_COLUMN
        await self._change({"columns": columns})

    async def _set_demand(self, headers: list[str], before: list[str]) -> None:
        if headers == before:
            return
        is_declined = NO_COLUMN in headers and NO_COLUMN not in before
        headers = [] if is_declined else [name for name in headers if name != NO_COLUMN]
        typed = "demand", "capacity_", "min_load_"
        columns = {
            role: name for role, name in self._chosen().items() if not role.startswith(typed)
        }
        if len(headers) > 1:
            columns |= {
                f"demand_{simplified(name) or k}": name for k, name in enumerate(headers, 1)
            }
        else:
            columns["demand"] = headers[0] if headers else NO_COLUMN
        options = self._reading.options
        by_type = (name for name in ("capacity", "min_load") if isinstance(options.get(name), dict))
        await self._change({"columns": columns, **dict.fromkeys(by_type)})


def _among(value: Any, choices: Any) -> Any:
    return value if value in choices else None
