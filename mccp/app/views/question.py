"""The form with the goal and the rules."""

from functools import partial
from typing import Any

from nicegui import ui

from mccp.app.fields import (
    FOLDED,
    GOALS,
    PROBLEMS,
    USUAL,
    Field,
    shown_value,
    stated_value,
)
from mccp.app.reading import Reading
from mccp.app.views.session import Session
from mccp.io.dataset import dataset_of
from mccp.io.outputs.measures import demand_units
from mccp.io.units import unit_of

_OF_COLUMNS = "capacity", "min_load", "opening_cost"
_SITE_LISTS = {"required": "Must open", "forbidden": "May not open"}
UNASKED = "Give a number of centres, a capacity or a longest trip, and then solve."


class Question:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._reading: Reading | None = None
        self._layout: object = None
        self._inputs: dict[tuple[str, str], Any] = {}  # by option, and by type of demand
        self._shown: dict[tuple[str, str], Any] = {}
        self._fault = ui.label().classes("fault").props("role=alert")
        self._body = ui.element().classes("stack")
        self._lists = ui.element().classes("stack")
        session.on_plan.append(self._show)

    def _build(self, reading: Reading) -> None:
        self._inputs, self._shown = {}, {}
        with self._body.clear():
            self._select("goal", "Goal", GOALS)
            for field in USUAL:
                self._field(field, reading)
            for title, fields in FOLDED.items():
                is_used = any(field.option in reading.options for field in fields)
                with ui.expansion(title, value=is_used).props("dense").classes("fold"):
                    for field in fields:
                        self._field(field, reading)
                    if title == "More rules" and not reading.file_of("sites"):
                        self._select("problem", "Where centres stand", PROBLEMS)

    def _select(self, option: str, words: str, choices: dict[str, str]) -> None:
        field = ui.select(choices, label=words).props("dense outlined options-dense")
        self._inputs[option, ""] = field.on_value_change(self.apply)

    def _field(self, field: Field, reading: Reading) -> None:
        instance, kind = reading.instance, field.kind
        if kind == "tick":
            box = ui.checkbox(field.words, on_change=self.apply).props("dense")
            self._inputs[field.option, ""] = box
            return
        types = [("", "%" if kind == "percent" else "")]
        if instance is not None and kind == "distance":
            types = [("", unit_of(instance) or "")]
        elif instance is not None and kind == "load":
            names = instance.type_names if instance.n_types > 1 else [""]
            types = [
                (name, unit or "") for name, unit in zip(names, demand_units(instance), strict=True)
            ]
        for name, unit in types:
            label = f"{field.words} ({unit})" if unit else field.words
            widget: Any = ui.input(label) if kind in ("text", "list") else ui.number(label)
            widget.props("dense outlined hide-bottom-space").on("change", self.apply)
            widget.props.update({"hint": field.hint} if field.hint else {})
            self._inputs[field.option, name] = widget

    def _show(self) -> None:
        if (reading := self._session.step.reading) is self._reading:
            return
        self._reading, instance = reading, reading.instance
        units = instance and (instance.type_names, demand_units(instance), unit_of(instance))
        if (layout := (units, reading.file_of("sites") is None)) != self._layout:
            self._layout = layout
            self._build(reading)
        for key, widget in self._inputs.items():
            if (value := shown_value(*key, reading)) != self._shown.get(
                key, ...
            ):  # else typing goes on
                self._shown[key] = widget.value = value
        self._fault.text = UNASKED if reading.is_unasked else reading.question_fault
        self._fault.classes(replace="lead" if reading.is_unasked else "fault")
        sites = None if instance is None else dataset_of(instance).readout.columns_of("sites")
        for (option, _), widget in self._inputs.items():
            if option in _OF_COLUMNS:
                has_column = sites is not None and any(r.startswith(option) for r in sites.roles)
                widget.props.pop("hint", None)
                widget.props.update({"hint": "Empty: as in the file"} if has_column else {})
        with self._lists.clear():
            for option, words in _SITE_LISTS.items():
                if names := reading.options.get(option):
                    with ui.element().classes("chips"):
                        ui.label(words).classes("hint")
                        for name in names:
                            chip = ui.chip(name, color=None, removable=True).props("dense")
                            chip.on("remove", partial(self._free, option, name))

    async def _free(self, option: str, name: str) -> None:
        workspace = self._session.workspace
        names = [each for each in workspace.step.state.options.get(option, ()) if each != name]
        await self._session.act(lambda: workspace.change({option: names}))

    async def apply(self) -> bool:
        """Take over the fields that the user has changed."""
        changed = {
            key[0]
            for key, widget in self._inputs.items()
            if widget.value != self._shown.get(key, widget.value)
        }
        if not changed:
            return True
        values = {
            option: {k[1]: w.value for k, w in self._inputs.items() if k[0] == option}
            for option in changed
        }
        self._shown |= {key: widget.value for key, widget in self._inputs.items()}

        def change() -> None:
            options = {option: stated_value(option, each) for option, each in values.items()}
            self._session.workspace.change(
                options | ({"allow_unserved": None} if "goal" in options else {})
            )

        return await self._session.act(change)
