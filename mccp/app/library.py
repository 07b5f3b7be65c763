"""The user's projects, the bundled examples, and the one worker that they share."""

import hashlib
import json
from collections.abc import Mapping
from importlib import resources
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from mccp.app.project import MANIFEST, Project, State, projects_in
from mccp.app.worker import Worker
from mccp.app.workspace import Workspace
from mccp.io.sources.bundles import files_read_with
from mccp.io.text import read_bytes
from mccp.problem.errors import InputError
from mccp.problem.options import FILES

Upload = Mapping[str, bytes]  # one file, or the parts of a shapefile, by name


class Example(NamedTuple):
    about: str
    files: dict[str, str]
    options: dict[str, Any]


EXAMPLES = {
    "Shops": Example(
        "240 shops, and depots that hold 500 each", {"clients": "customers.csv"}, {"capacity": 500}
    ),
    "Territories": Example(
        "195 tracts, for eight balanced zones in one piece", {"clients": "tracts.geojson"},
        {"p": 8, "balance": 0.05, "contiguous": True, "columns": {"demand": "population"}},
    ),
    "Warehouses": Example(
        "Ten places with two sizes each, and rents",
        {"clients": "customers.csv", "sites": "warehouses.csv"},
        {
            "distance_cost": 12, "cost_unit": "EUR",
            "columns": {"weight": "demand", "opening_cost": "rent", "location": "place"},
        },
    ),
}  # fmt: skip


def stored_upload(project: Project, upload: Upload) -> str:
    """The name in the project of the file to read."""
    if len({PurePath(name).stem for name in upload}) > 1:
        raise InputError("Give one file at a time, or the parts of one shapefile together.")
    names = project.add_files(upload)
    return next((name for name in names if name.lower().endswith(".shp")), names[0])


class Library:
    def __init__(self, home: Path, tiles: str | None = None) -> None:
        self.home, self.tiles, self.worker = home, tiles, Worker()
        self._open: dict[str, Workspace] = {}

    def workspace(self, key: str) -> Workspace:
        """`key` comes from the page, so it only picks among the projects that are listed."""
        if key not in self._open:
            folder = next((p.folder for p in projects_in(self.home) if p.folder.name == key), None)
            if folder is None:
                raise InputError("There is no such project.")
            self._admit(Project.open(folder))
        return self._open[key]

    def _admit(self, project: Project) -> str:
        self._open[project.folder.name] = Workspace(project, self.worker)
        return project.folder.name

    def create(
        self, name: str, uploads: Mapping[str, Upload], options: Mapping[str, Any], origin: str = ""
    ) -> str:
        """Returns the project's key."""
        project = Project.new(self.home, name, origin)
        files = {role: stored_upload(project, upload) for role, upload in uploads.items()}
        project.state = State(files, dict(options))
        project.save()
        return self._admit(project)

    def from_example(self, name: str) -> str:
        example, data = EXAMPLES[name], resources.files("mccp.data")
        uploads = {role: {f: (data / f).read_bytes()} for role, f in example.files.items()}
        return self.create(name, uploads, example.options)

    def from_command(self, file: Path, options: Mapping[str, Any]) -> str:
        """A project's folder, or data. The same files and options lead to the same project."""
        if (folder := file.parent if file.name == MANIFEST else file).is_dir():
            if not (folder / MANIFEST).exists():
                raise InputError(f"{folder}: is no project. Name the clients' file in it.")
            return self._admit(Project.open(folder.resolve()))
        paths = {"clients": file} | {role: options[role] for role in FILES if role in options}
        uploads = {
            role: {part.name: read_bytes(part) for part in (path, *files_read_with(path).values())}
            for role, path in paths.items()
        }
        rest = {name: value for name, value in options.items() if name not in FILES}
        for layer, sheet in ("layer", "sheet"), ("sites_layer", "sites_sheet"):
            rest |= {sheet: rest.pop(layer)} if layer in rest else {}  # the reader takes either
        digest = hashlib.sha256(json.dumps([list(uploads), rest], sort_keys=True).encode())
        for content in (content for upload in uploads.values() for content in upload.values()):
            digest.update(content)
        known = (p.folder.name for p in projects_in(self.home) if p.origin == digest.hexdigest())
        if key := next(known, None):
            self.workspace(key)
        return key or self.create(file.stem, uploads, rest, digest.hexdigest())

    def solving(self) -> Workspace | None:
        return next((each for each in self._open.values() if each.solve is not None), None)

    def follow(self) -> None:
        """Pass the worker's news to the project that is being solved."""
        news = self.worker.news()
        if workspace := self.solving():
            try:
                workspace.follow(news)
            except InputError as error:  # the plan is on the map, but the disk may be full
                workspace.notice = f"The project could not be saved: {error}"

    def close(self) -> None:
        for workspace in self._open.values():
            workspace.abandon()
            workspace.project.close()
        self.worker.close()
