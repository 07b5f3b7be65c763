"""The bar below the map: what is selected, and what can be done with it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from nicegui import ui

from mccp.app.edits import Draft
from mccp.app.views.session import Session
from mccp.io.new_sites import site_amounts, why_no_new_site
from mccp.io.outputs.measures import centre_labels, demand_in_words, demand_units, many, with_unit
from mccp.io.units import unit_of
from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import PointDistances
from mccp.problem.edits import nearest_site
from mccp.problem.instance import Instance
from mccp.problem.solution import centres_near
from mccp.report.drawing.labels import shortened

QUICK_TARGETS = 3
_SAMPLE, _NEAR = 200, 6  # clients whose nearest centres are offered first, and how many each
_HINT = "Click a client or a centre, or select several with the box or the lasso. Shift adds."


class Selection:
    def __init__(self, session: Session, place_site: Callable[[], None]) -> None:
        self._session, self._place_site, self._targets = session, place_site, list[int]()
        self._bar = ui.element().classes("selection")
        session.on_selection.append(self._show)

    async def _edit(self, change: Callable[[Draft], Draft], deselect: bool = True) -> None:
        workspace = self._session.workspace
        await self._session.act(lambda: workspace.edit(change(workspace.step.draft())), deselect)

    async def move_to(self, site: int) -> None:
        rows = self._session.rows
        await self._edit(lambda draft: draft.moved(rows, site), deselect=False)

    async def move_to_nearest(self, place: int) -> None:
        if place < len(self._targets):
            await self.move_to(self._targets[place])

    async def lock(self, is_locked: bool) -> None:
        if len(rows := self._session.rows):
            await self._edit(lambda draft: draft.with_locks(rows, is_locked))

    def _show(self) -> None:
        session, step = self._session, self._session.step
        instance, rows, self._targets = step.reading.instance, session.rows, []
        with self._bar.clear():
            if instance is None:
                return
            is_idle = not len(rows) and session.site is None
            with ui.element().classes("about"):
                if session.said:
                    ui.label(session.said).classes("said").props("role=status")
                if not (is_idle and session.said):
                    ui.label(_HINT if is_idle else self._about(instance)).classes(
                        "hint" if is_idle else ""
                    )
            if step.case is None:
                return
            with ui.element().classes("actions"):
                self._site_actions(instance, rows, is_idle)
                if len(rows):
                    self._client_actions(instance, rows)

    def _about(self, instance: Instance) -> str:
        rows, site, case = self._session.rows, self._session.site, self._session.step.case
        name = "" if site is None else f"{centre_labels(instance, [site])[0]}: "
        if not len(rows):
            return f"{name}{'no clients' if case and site in case.sites else 'a closed site'}"
        who = instance.client_id(rows[0]) if len(rows) == 1 else many(len(rows), "client")
        text = name + who
        if demand_units(instance) != ["clients"]:
            text += f", with {demand_in_words(instance, instance.demand[rows].sum(axis=0))}"
        if len(rows) == 1 and case is not None and (centre := case.assignment[rows[0]]) >= 0:
            way = with_unit(case.solution.distance[rows[0]], unit_of(instance))
            text += f", {way} from {centre_labels(instance, [centre])[0]}"
        return text

    def _nearest_first(self, instance: Instance, rows: Ints) -> list[int]:
        """The open centres to which some of these clients could move."""
        case = self._session.step.case
        assert case is not None
        sample, votes = rows[:: 1 + len(rows) // _SAMPLE], np.zeros(instance.n_sites)
        if isinstance(instance.distances, PointDistances) or instance.centres.are_free:
            near = centres_near(instance, case.assignment, sample, _NEAR)[0]
        else:
            ways = instance.distances.between(sample[:, None], case.sites[None])
            near = case.sites[np.argsort(ways, axis=1)[:, :_NEAR]]
        np.add.at(votes, near, np.broadcast_to(1 / np.arange(1, near.shape[1] + 1), near.shape))
        sites = case.sites[np.argsort(-votes[case.sites], kind="stable")]
        own = np.unique(case.assignment[rows])
        return list(sites[(sites != own[0]) | (len(own) > 1)].tolist())

    def _client_actions(self, instance: Instance, rows: Ints) -> None:
        targets = self._nearest_first(instance, rows)
        self._targets, names = targets[:QUICK_TARGETS], centre_labels(instance, targets)
        if targets:
            ui.label("Move to").classes("hint")
        for place, (site, name) in enumerate(zip(self._targets, names, strict=False), 1):
            button = _button(shortened(name), partial(self.move_to, site), f"Key {place}")
            button.classes("target").style(f"--colour: {self._session.colours.get(site, '#999')}")
        if len(targets) > QUICK_TARGETS:
            others = dict(zip(targets, names, strict=True))
            choice = ui.select(others, label="another", with_input=True).props(
                "dense outlined options-dense"
            )
            choice.on_value_change(lambda event: self.move_to(event.value)).classes("another")
        is_locked = np.isin(rows, self._session.step.locked)
        if not is_locked.all():
            _button(
                "Lock",
                partial(self.lock, True),
                "They keep their centres in every solve (L)",
                "lock",
            )
        if is_locked.any():
            _button("Unlock", partial(self.lock, False), "Key U", "lock_open")

    def _site_actions(self, instance: Instance, rows: Ints, is_idle: bool) -> None:
        session, case = self._session, self._session.step.case
        assert case is not None
        site = session.site
        if site is None and instance.centres.are_medians and len(rows) == 1:
            site = int(rows[0])
        if site is not None and site in case.sites:
            _button("Close this centre", partial(self._edit, lambda d: d.closed(site)), "", "block")
        if site is not None and not instance.centres.are_free:
            self._openings(instance, site, case.sites)
        if site is None and instance.centres.are_free and len(rows):
            _button(
                "Make a new zone",
                partial(self._edit, lambda d: d.with_new_zone(rows), False),
                "",
                "add",
            )
        if is_idle and instance.centres.are_sites and instance.site_points is not None:
            _button("Add a site", self._begin_new_site, "Then click on the map", "add_location")

    def _openings(self, instance: Instance, site: int, open_now: Ints) -> None:
        """Sites that share a place hide each other on the map, so all of them are offered."""
        here = np.array([site])
        if instance.centres.are_sites and instance.site_points is not None:
            here = np.flatnonzero((instance.site_points == instance.site_points[site]).all(axis=1))
        closed = np.setdiff1d(here, open_now)[: 2 * QUICK_TARGETS].tolist()
        for j in closed:
            words = (
                f"Open {shortened(instance.site_id(j))}"
                if instance.centres.are_sites
                else "Open a centre here"
            )
            _button(words, partial(self._edit, partial(Draft.opened, site=j)), "", "add")

    def _begin_new_site(self) -> None:
        step = self._session.step
        assert step.reading.instance is not None
        why = why_no_new_site(step.reading.instance)
        self._session.said = why or "Click on the map where the new site stands. Esc cancels."
        if not why:
            self._place_site()
        self._show()

    async def add_site(self, place: Floats) -> None:
        """Ask for its name and its numbers, and open it."""
        session, instance = self._session, self._session.step.reading.instance
        assert instance is not None and instance.site_points is not None
        place = np.append(place, np.zeros(instance.site_points.shape[1]))[
            : instance.site_points.shape[1]
        ]
        like = nearest_site(instance, place)
        with session.client, ui.dialog() as dialog, ui.card().classes("form"):
            ui.label("A new site").classes("title")
            name = ui.input("Name", value=f"New site {instance.n_sites + 1}").props(
                "outlined dense autofocus"
            )
            fields = {
                role: ui.number(header, value=value, min=0).props("outlined dense")
                for role, (header, value) in site_amounts(instance, like).items()
            }
            ui.label(
                f"The numbers are those of {instance.site_id(like)}, the nearest site."
            ).classes("hint").set_visibility(bool(fields))
            with ui.element().classes("buttons"):
                ui.button("Cancel", on_click=dialog.close).props("flat no-caps")
                ui.button("Add and open", on_click=lambda: dialog.submit(True)).props(
                    "unelevated no-caps"
                )
        while await dialog:
            amounts = {role: field.value for role, field in fields.items()}
            add = partial(session.workspace.add_site, name.value.strip(), place, amounts)
            if await session.act(add):
                break
        else:
            await session.act(lambda: None)
        dialog.delete()


def _button(words: str, action: Callable[[], Any], tip: str, icon: str | None = None) -> Any:
    button = ui.button(words, icon=icon, color=None, on_click=lambda: action())
    return (
        button.props("outline dense no-caps").tooltip(tip)
        if tip
        else button.props("outline dense no-caps")
    )
