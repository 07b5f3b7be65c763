"""A project's state as `mccp.read` understands it."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

import mccp
from mccp.app.project import Plan, Project, State
from mccp.io.columns import Choices
from mccp.io.headers import Kind
from mccp.io.new_sites import with_new_sites
from mccp.io.once import Memory, once, reading_once
from mccp.io.sources import load_table
from mccp.io.sources.choosing import UnknownPart
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError, NoQuestion
from mccp.problem.instance import Instance
from mccp.report.case import Case

# For each file: its kind of table, and the option that chooses its sheet or layer.
TABLES: dict[str, tuple[Kind, str]] = {
    "clients": ("clients", "sheet"), "sites": ("sites", "sites_sheet"),
    "distances": ("pairs", "distances_sheet"), "roads": ("pairs", "distances_sheet"),
}  # fmt: skip
_OF_THE_DATA = {
    "columns", "sheet", "sites_sheet", "distances_sheet", "layer", "sites_layer", "crs", "decimal",
    "skip_bad_rows", "show", "symmetric", "number", "format",
}  # fmt: skip


class Reading:
    """If only the question is faulty, `instance` holds the data alone, for the map."""

    def __init__(self, project: Project, state: State, memory: Memory) -> None:
        self._project, self._memory = project, memory
        self.files, self.options, self._new_sites = state.files, state.options, state.new_sites
        self.question = state.question
        self.instance: Instance | None = None
        self.data_fault = self.question_fault = ""
        self.is_unasked = self.has_bad_rows = False
        try:
            self.instance = self.read(self.options)
        except InputError as error:
            self.question_fault = self.plainly(error)
            self.is_unasked = isinstance(error, NoQuestion)
            try:
                self.instance = self._read_data()
            except InputError as error:
                self.data_fault, self.question_fault = self.plainly(error), ""
                self.has_bad_rows = "skip_bad_rows" in error.remedy

    def _read_data(self) -> Instance:
        options = {name: value for name, value in self.options.items() if name in _OF_THE_DATA}
        if self.options.get("problem") in ("cccp", "weber") and "sites" not in self.files:
            options["problem"] = self.options["problem"]
        return self.read(options | {"p": 1, "contiguous": False})

    def read(self, options: Mapping[str, Any]) -> Instance:
        """The same files, with other options."""
        paths: dict[str, Any] = {
            role: self._project.path_of(name) for role, name in self.files.items()
        }
        named = {rule: options.get(rule, ()) for rule in ("required", "forbidden")}
        new = {site.name for site in self._new_sites}
        in_files = {rule: [name for name in ids if name not in new] for rule, ids in named.items()}
        with reading_once(self._memory):
            instance = mccp.read(paths.pop("clients"), **paths, **{**options, **in_files})
            return with_new_sites(instance, self._new_sites, **named) if new else instance

    @property
    def is_sound(self) -> bool:
        return not (self.data_fault or self.question_fault)

    def plainly(self, message: object) -> str:
        """Without the folders in which the project keeps its copies."""
        text = str(message)
        for name in self.files.values():
            text = text.replace(f"{self._project.path_of(name).parent}{os.sep}", "")
        return text

    def file_of(self, role: str) -> str | None:
        """A sheet of the clients' file may stand for a file of its own."""
        may_be_a_sheet = role == "sites" or (role == "distances" and "roads" not in self.files)
        has_sheet = may_be_a_sheet and TABLES[role][1] in self.options
        return self.files.get(role, self.files["clients"] if has_sheet else None)

    def parts(self, role: str) -> list[str]:
        """The sheets or layers of its file, or else of the clients'."""
        path = self._project.path_of(self.files.get(role, self.files["clients"]))

        def names() -> list[str]:
            try:
                load_table(path, Choices({}).hints("clients"), "\0", None)
            except InputError as error:  # no part has that name, so the reader lists them
                return error.names if isinstance(error, UnknownPart) else []
            return []

        with reading_once(self._memory):
            return once(names, "parts", path)

    def headers(self, role: str) -> list[str]:
        if (name := self.file_of(role)) is None:
            return []
        (kind, option), choices = TABLES[role], Choices(self.options.get("columns"))
        with reading_once(self._memory):
            try:
                path, part = self._project.path_of(name), self.options.get(option)
                header = load_table(path, choices.hints(kind), part, None).header
            except InputError:
                return []
        return [name for name in dict.fromkeys(header) if name and not name.startswith("geometry ")]

    @cached_property
    def today(self) -> Case | None:
        """The plan in the file, if it has one."""
        instance = self.instance
        return Case.of_today(instance) if instance and (instance.current >= 0).any() else None

    @cached_property
    def client_ids(self) -> tuple[str, ...]:
        assert self.instance is not None
        return tuple(map(self.instance.client_id, range(self.instance.n_clients)))

    @cached_property
    def site_rows(self) -> dict[str, int]:
        assert self.instance is not None
        return {self.instance.site_id(j): j for j in range(self.instance.n_sites)}

    def rows_of(self, plan: Plan | None) -> tuple[Ints | None, Ints]:
        """The assignment and the locked clients. What the files no longer have is left out."""
        if plan is None or self.instance is None:
            return None, np.empty(0, np.int64)
        sites = np.array([*(self.site_rows.get(name, -1) for name in plan.centres), -1])
        rows = np.arange(len(plan.clients))
        if plan.clients is not self.client_ids and plan.clients != self.client_ids:
            places = {name: k for k, name in enumerate(plan.clients)}
            rows = np.array([places.get(name, -1) for name in self.client_ids])
        assignment = np.append(sites[plan.zone], -1)[rows]
        assignment = numbered_within_p(self.instance, assignment)
        locked = np.flatnonzero(np.isin(rows, plan.locked) & (assignment >= 0))
        return assignment if (assignment >= 0).any() else None, locked


def numbered_within_p(instance: Instance, assignment: Ints) -> Ints:
    """Give spare numbers below p to the clusters that a solve or an edit has left beyond it."""
    if not instance.centres.are_free or instance.today.is_given:
        return assignment
    used, p = np.unique(assignment[assignment >= 0]), instance.p
    renumbered = assignment.copy()
    for beyond, spare in zip(used[used >= p], np.setdiff1d(np.arange(p), used), strict=False):
        renumbered[assignment == beyond] = spare
    return renumbered
