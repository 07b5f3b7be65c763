"""A project on disk, in format 2: `project.json`, copies of the user's files, and the plans."""

import contextlib
import json
import re
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock, Timeout
from pydantic import TypeAdapter

from mccp.io.atomic import make_folder, write_bytes, write_text
from mccp.io.result import load_result, require_version
from mccp.io.text import read_json
from mccp.problem import limits
from mccp.problem.arrays import Ints
from mccp.problem.edits import NewSite
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.options import FILES, OF_NETWORKS, OPTIONS
from mccp.problem.result import Result
from mccp.problem.solution import zones_of

FORMAT_VERSION = 2
MANIFEST = "project.json"
PRIVATE = 0o700  # a project holds copies of the user's files
FILE_ROLES = "clients", *(name for name in FILES if name not in OF_NETWORKS)
# A project is data, and must not name code to run.
_PLAIN_OPTIONS = {option.name for option in OPTIONS} - {*FILES, *OF_NETWORKS, "variant"}
_STORED_FILE = re.compile(r"[0-9a-f]{8}/[^/\\]+")
_LONGEST_NAME = 120


class Plan(NamedTuple):
    """By ids, so that it outlasts a change in how the files are read."""

    clients: tuple[str, ...]
    centres: tuple[str, ...]
    zone: Ints  # per client: a place in `centres`, or -1
    locked: Ints  # places in `clients`

    @staticmethod
    def of(instance: Instance, ids: tuple[str, ...], assignment: Ints, locked: Ints) -> "Plan":
        used = np.unique(assignment[assignment >= 0])
        zone = zones_of(assignment, used)
        return Plan(ids, tuple(map(instance.site_id, used)), zone, locked)


@dataclass(frozen=True, eq=False)
class State:
    """All that one undo takes back."""

    files: Mapping[str, str] = field(default_factory=dict)  # by role, below the folder `files`
    options: Mapping[str, Any] = field(default_factory=dict)  # for `read`; none is a file
    plan: Plan | None = None
    result: Result | None = None  # of the last solve, for its bound or its reasons
    new_sites: tuple[NewSite, ...] = ()

    @property
    def question(self) -> tuple[object, ...]:
        """All that decides the instance."""
        return self.files, self.options, self.new_sites


class Project:
    def __init__(self, folder: Path) -> None:
        self.folder, self.name, self.origin = folder, folder.name, ""
        self.state, self.scenarios = State(), dict[str, State]()
        self.format_version = FORMAT_VERSION  # in which it was opened
        self._stored: dict[State | Result, str] = {}  # what has a file of its own in `kept`
        self._lock = FileLock(folder / ".lock", thread_local=False)

    @staticmethod
    def new(home: Path, name: str, origin: str = "") -> "Project":
        """`origin` stands for the command that has made it."""
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40] or "project"
        make_folder(folder := home / f"{stem}-{uuid.uuid4().hex[:6]}", PRIVATE)
        project = Project(folder)
        project.name, project.origin = name, origin
        project._claim()
        return project

    @staticmethod
    def open(folder: Path) -> "Project":
        project, content = Project(folder), read_json(folder / MANIFEST)
        require_version(content, FORMAT_VERSION, folder / MANIFEST)
        project._claim()
        project.format_version = content["format_version"]
        with contextlib.suppress(OSError):  # it may be another user's, or on a shared drive
            folder.chmod(PRIVATE)
        try:
            project.name, project.origin = str(content["name"]), str(content["origin"])
            project.state = project._state_from(content["state"])
            for name, file in content["scenarios"].items():
                project.scenarios[name] = state = project._state_from(
                    read_json(project._kept(file))
                )
                project._stored[state] = file
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            project.close()
            raise InputError(f"{folder / MANIFEST}: is damaged ({error}).") from None
        for path in (folder / "kept").glob("*.json"):
            if path.name not in project._stored.values():  # only an undo could have needed it
                path.unlink()
        return project

    def _claim(self) -> None:
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"The project {self.folder.name} is open in another mccp app."
            ) from None

    def close(self) -> None:
        self._lock.release()

    def add_files(self, files: Mapping[str, bytes]) -> list[str]:
        """Store files that belong together, and return their names in the project."""
        limits.FILE_BYTES.enforce(sum(map(len, files.values())), "the upload")
        place, names = uuid.uuid4().hex[:8], []
        make_folder(self.folder / "files" / place)
        for name, content in files.items():
            names.append(f"{place}/{_plain_name(name)}")
            write_bytes(self.path_of(names[-1]), content)
        return names

    def path_of(self, name: str) -> Path:
        if not _STORED_FILE.fullmatch(name) or name.endswith("/.."):
            raise InputError(f"'{name}' is no file of this project.")
        return self.folder / "files" / name

    def save(self) -> None:
        """The manifest is replaced last and whole, so a kill leaves this state or the last."""
        scenarios = {name: self._store(state) for name, state in self.scenarios.items()}
        content = {
            "format_version": FORMAT_VERSION, "name": self.name, "origin": self.origin,
            "scenarios": scenarios, "state": self._content(self.state),
        }  # fmt: skip
        write_text(self.folder / MANIFEST, json.dumps(content))

    def _kept(self, name: str) -> Path:
        if not re.fullmatch(r"[0-9a-f]+\.json", name):
            raise ValueError(f"'{name}' is no file of this project")
        return self.folder / "kept" / name

    def _store(self, item: State | Result) -> str:
        if item not in self._stored:
            make_folder(self.folder / "kept")
            path = self._kept(f"{uuid.uuid4().hex[:12]}.json")
            if isinstance(item, Result):
                item.save(path)
            else:
                write_text(path, json.dumps(self._content(item)))
            self._stored[item] = path.name
        return self._stored[item]

    def _content(self, state: State) -> dict[str, Any]:
        plan = state.plan
        rows = (
            None
            if plan is None
            else plan._replace(zone=plan.zone.tolist(), locked=plan.locked.tolist())
        )
        return {
            "files": state.files,
            "options": state.options,
            "new_sites": [site._asdict() for site in state.new_sites],
            "plan": rows and rows._asdict(),
            "result": state.result and self._store(state.result),
        }

    def _state_from(self, content: Any) -> State:
        files, options, plan, result = (
            content[key] for key in ("files", "options", "plan", "result")
        )
        if unknown := (files.keys() - FILE_ROLES) | (options.keys() - _PLAIN_OPTIONS):
            raise ValueError(f"it has the unknown key '{min(unknown)}'")
        for name in files.values():
            self.path_of(name)
        if plan is not None:
            zone, locked = (np.array(plan[key], np.int64) for key in ("zone", "locked"))
            plan = Plan(tuple(plan["clients"]), tuple(plan["centres"]), zone, locked)
            if len(zone) != len(plan.clients) or zone.max() >= len(plan.centres):
                raise ValueError("its plan does not fit its clients")
        if result is not None:
            name, result = result, load_result(self._kept(result))
            self._stored[result] = name
        sites = TypeAdapter(tuple[NewSite, ...]).validate_python(content.get("new_sites", ()))
        return State(files, options, plan, result, sites)


def _plain_name(name: str) -> str:
    """A name that every system takes, and that leads into no other folder."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ")
    is_device = re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name, re.I)
    name = name.encode()[-_LONGEST_NAME:].decode(errors="ignore")
    return f"_{name}" if is_device else name or "file"


class Listed(NamedTuple):
    folder: Path
    name: str
    origin: str
    changed: float


def projects_in(home: Path) -> list[Listed]:
    """The latest first."""

    def readable() -> Iterator[Listed]:
        for path in home.glob(f"*/{MANIFEST}"):
            with contextlib.suppress(InputError, KeyError, TypeError, OSError):
                content = read_json(path)
                yield Listed(
                    path.parent, str(content["name"]), content["origin"], path.stat().st_mtime
                )

    return sorted(readable(), key=lambda each: -each.changed)
