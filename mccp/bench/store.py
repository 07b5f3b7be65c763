"""An experiment's folder: `experiment.json` lists the runs, and `runs/` holds one file for each."""

import contextlib
import itertools
import json
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mccp.bench.planning import Entry, Plan
from mccp.bench.provenance import reading_of
from mccp.bench.tasks import Recipe, key_of
from mccp.io.atomic import ensure_writable, make_folder, unused_path, write_bytes, write_text
from mccp.io.migrations import current_task
from mccp.io.result import require_version
from mccp.io.text import read_bytes, read_json, read_text
from mccp.methods.entry.registry import METHODS
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.mentions import mention
from mccp.problem.plugins import is_plugin, split_call

FORMAT_VERSION = 1
_OWNER = ".source"
_OUT_OF_TIME = 0.9  # of the limit: a method may keep the rest back for its last check
_UNSTARTED_SECONDS = 0.01  # a solver that ran for less never got its model


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self._manifest = folder, folder / "experiment.json"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the folder for the one command that may add runs. A kill frees the lock."""
        for name in "results.csv", "report.html":
            if not self._manifest.exists() and (self.folder / name).exists():
                raise InputError(f"{self.folder}: holds a {name} that is not ours; choose another.")
        make_folder(self.folder / "runs")
        ensure_writable(self._manifest)
        lock = FileLock(self.folder / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{self.folder}: another mccp run is working here; wait for it."
            ) from None
        try:
            for leftover in (self.folder / "runs").glob(".*.part.json"):
                leftover.unlink()
            yield
        finally:
            lock.release()

    def write_plan(self, plan: Plan) -> None:
        if self._manifest.exists():
            require_version(read_json(self._manifest), FORMAT_VERSION, self._manifest)
        runs = [entry._asdict() for entry in plan.entries]
        content = {
            "format_version": FORMAT_VERSION,
            "name": plan.name,
            "runs": runs,
            "bounds": plan.bounds,
            "views": plan.views,
            "reference_values": plan.reference_values,
            "labels": plan.labels,
            "files": {
                entry.instance: {role: _relative(path, self.folder) for role, path in files.items()}
                for entry in plan.entries
                if entry.key in plan.tasks and (files := plan.tasks[entry.key].recipe.files)
            },
        }
        write_text(self._manifest, json.dumps(content) + "\n")

    def instance_files(self) -> dict[str, dict[str, Path]]:
        """By instance and role. A folder from before these were listed has none."""
        listed, here = read_json(self._manifest).get("files", {}), self.folder.resolve()
        return {
            name: {role: Path(os.path.normpath(here / path)) for role, path in files.items()}
            for name, files in listed.items()
        }

    def read_plan(self) -> Plan:
        """The plan as stored, which is without its tasks."""
        if not self._manifest.exists():
            raise InputError(f"{self.folder}: holds no experiment; `mccp run` makes one.")
        content = read_json(self._manifest)
        require_version(content, FORMAT_VERSION, self._manifest)
        try:
            entries = [Entry(**run) for run in content["runs"]]
            views, values = content.get("views", ()), content.get("reference_values", {})
            labels = content.get("labels", ())
            return Plan(content["name"], entries, content["bounds"], {}, views, values, labels)
        except (KeyError, TypeError):
            raise InputError(f"{self._manifest}: is damaged; `mccp run` writes it anew.") from None

    def save(self, key: str, record: dict[str, Any]) -> None:
        """An earlier run under this key is kept in `runs/superseded`."""
        text = json.dumps({"format_version": FORMAT_VERSION, **record}, default=str)
        path = self.folder / "runs" / f"{key}.json"
        if (earlier := self._file_of(key)).exists():
            make_folder(superseded := path.parent / "superseded")
            write_bytes(unused_path(superseded / earlier.name), read_bytes(earlier))
        write_text(path, text + "\n")
        if earlier != path:
            earlier.unlink(missing_ok=True)

    def load(self, key: str) -> dict[str, Any] | None:
        """None if the run is missing, or damaged so that it must be done again."""
        path = self._file_of(key)
        try:
            record: dict[str, Any] = json.loads(path.read_bytes())
        except (OSError, ValueError):
            return None
        require_version(record, FORMAT_VERSION, path)
        return record

    def _file_of(self, key: str) -> Path:
        path = self.folder / "runs" / f"{key}.json"
        return path if path.exists() else self._files_by_task.get(key, path)

    @cached_property
    def _files_by_task(self) -> dict[str, Path]:
        """Another release may have named a run otherwise, so it is told by its recorded task."""
        files = {}
        for path in sorted(self.folder.glob("runs/[!.]*.json")):
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # it is damaged
                task = json.loads(path.read_bytes())["task"]
                if method := METHODS.get(task["method"]):
                    task = current_task(task, method.parameters.defaults())
                files[key_of(task)] = path
        return files


def rebuilt_instance(
    store: Store, name: str, record: dict[str, Any], recipe: Recipe | None = None
) -> Instance:
    """Read or generate the instance of a stored run, and confirm that it is still the same."""
    if recipe is None:
        options, files = dict(record["task"]["instance"]), store.instance_files().get(name, {})
        kind, variant = options.pop("kind"), options.get("variant")
        remedy = "Run the experiment on this folder again; it repeats no run that is still valid."
        if kind == "object" or (variant and not is_plugin(split_call(variant)[0])):
            raise InputError(f"{name} was made of Python objects, which are not stored. {remedy}")
        if kind == "read" and not files:
            raise InputError(f"the folder does not say where the files of {name} are. {remedy}")
        recipe = Recipe(kind, options, files)
    instance = recipe.build()
    if reading_of(record) not in (None, instance.fingerprint()):
        raise InputError(
            f"the instance {name} has changed since it was solved. Run the experiment again with "
            f"{mention('redo', True)}."
        )
    return instance


def default_folder(source: Path) -> Path:
    """`runs/NAME` for a study's file, with a number if another file of that name has taken it."""
    suffixes = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    for folder in (Path("runs") / f"{source.stem}{suffix}" for suffix in suffixes):
        if not (folder / _OWNER).is_file():
            break
        if (folder / read_text(folder / _OWNER).strip()).resolve() == source.resolve():
            break
    return folder


def claim_folder(folder: Path, source: Path) -> None:
    """Make the folder. If `default_folder` could give it to another file, note whose it is."""
    make_folder(folder)
    if folder.resolve().parent.name == "runs" and not (folder / _OWNER).exists():
        write_text(folder / _OWNER, _relative(source.resolve(), folder) + "\n")


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return path.as_posix()


def why_unsolved(record: dict[str, Any]) -> str | None:
    """Why a stored run has no solution, in a few words; None if it has one."""
    result = record.get("result") or {}
    if result.get("objective") is not None:
        return None
    if record["outcome"] != "ok":
        return f"{record['outcome']}: {record.get('error')}"
    details, message = result["details"], result["message"] or ""
    if result["status"] == "infeasible":
        return f"the problem is infeasible: {message}"
    if details.get("model_status") == "infeasible":
        return "the reduced model is infeasible"
    if result["seconds"] >= _OUT_OF_TIME * record["task"]["time_limit"]:
        unbuilt = details.get("solve_seconds", 1.0) < _UNSTARTED_SECONDS
        return "time ran out while the model was built" if unbuilt else "time ran out"
    if message.startswith("No solution was found"):
        return "the method ended without one"
    return message.partition(". ")[0].rstrip(".")
