"""One run, described fully enough to be done on another machine."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from mccp.io.generators import generate
from mccp.io.reading import ADJACENCY_FILE, FOLDER_FILES, read
from mccp.io.sources.bundles import files_read_with
from mccp.problem.arrays import one_or_more
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.own_functions import OwnFunction

BOUND = "bound"
_NO_SETTINGS = (
    "recipe",
    "code",
    "start_file",
    "options",
    "reference_key",
    "reference_plan",
    "start_plan",
    "reading",
    "mccp_code",
)
_LAYER = "the layer"  # in a key, the stem of the parts of a GIS file


@cache
def _hash_of(path: Path, changed: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_hash(path: Path) -> str:
    try:
        return _hash_of(path, path.stat().st_mtime_ns)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def key_of(description: Mapping[str, Any]) -> str:
    text = json.dumps(description, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _with_companions(path: Path) -> dict[str, Path]:
    others = files_read_with(path)
    return {".gpkg": path, ".gpkg-wal": others["-wal"]} if "-wal" in others else others


def _files_in(folder: Path) -> list[Path]:
    usual = [folder / name for name in FOLDER_FILES if (folder / name).exists()]
    if (folder / FOLDER_FILES[0]).exists():
        return usual
    layers = sorted(folder.glob("*.[sS][hH][pP]"))
    return usual + [part for layer in layers for part in files_read_with(layer).values()]


class Recipe(NamedTuple):
    """How to get an instance: a generator, `read` with files by argument name, or as it is."""

    kind: str  # "read", "object", "given" by a scenario, or a generator's family
    options: Mapping[str, Any]
    files: Mapping[str, Path] = {}
    instance: Instance | None = None  # the options then hold its hash

    @property
    def has_variant(self) -> bool:
        is_given = self.instance is not None and self.instance.variant is not None
        return is_given or "variant" in self.options

    def build(self) -> Instance:
        if self.instance is not None:
            variant = self.options.get("variant")
            return self.instance if variant is None else self.instance.replace(variant=variant)
        if self.kind == "read":
            return read(**{**self.files, **self.options})
        return generate(**{"family": self.kind, **self.options})

    def parts(self) -> dict[str, Path]:
        """Every file that is read, under a name that says nothing of where it lies."""
        parts: dict[str, Path] = {}
        for role, path in self.files.items():
            if path.is_dir():
                count = path.resolve().name.rpartition("_p")[2]  # a folder's name can give p
                folder = f"{role}_p{count}" if count.isdigit() else role
                parts |= {f"{folder}/{file.name}": file for file in _files_in(path)}
                if self.options.get("contiguous") and (path / ADJACENCY_FILE).exists():
                    parts[f"{folder}/{ADJACENCY_FILE}"] = path / ADJACENCY_FILE
            elif len(endings := _with_companions(path)) > 1:
                parts |= {f"{role}/{_LAYER}{end}": file for end, file in endings.items()}
            else:
                parts[role] = path
        return parts


class Task(NamedTuple):
    recipe: Recipe
    method: str | OwnFunction  # or BOUND
    parameters: Mapping[str, Any]
    seed: int
    solver: str
    warm_start: str | OwnFunction | None
    time_limit: float
    max_iterations: int | None
    threads: int
    memory_limit_gb: float | None
    code: Mapping[str, Path]  # the researcher's own modules, by their path from the config
    start_file: Path | None = None
    options: Mapping[str, Any] = {}  # `gap` and `solver_options`; a key has them only if given
    # For diagnostics, once the run has ended: the key of a run on the whole problem, and its plan.
    reference_key: str | None = None
    reference_plan: list[int] | None = None
    start_plan: Any = None  # an assignment or a solution, which may break rules
    # The hashes of the instance and of mccp that the worker must find too.
    reading: str | None = None
    mccp_code: str | None = None

    @property
    def has_own_code(self) -> bool:
        reductions = one_or_more(self.parameters.get("reduction"))
        has_function = any(map(callable, (self.method, self.warm_start, *reductions)))
        return bool(self.code) or self.recipe.has_variant or has_function

    def files(self) -> dict[str, Path]:
        start = {"start.json": self.start_file} if self.start_file else {}
        return (
            self.recipe.parts() | start | {f"code/{name}": path for name, path in self.code.items()}
        )

    def description(self) -> dict[str, Any]:
        """All that decides the outcome. Files count by content, not by name."""
        settings = {k: v for k, v in self._asdict().items() if k not in _NO_SETTINGS}
        hashes = {name: file_hash(path) for name, path in self.files().items()}
        return {
            "instance": {"kind": self.recipe.kind, **self.recipe.options},
            "files": hashes,
            **settings,
            **self.options,
            **({"diagnosed_against": self.reference_key} if self.reference_key else {}),
        }

    def key(self) -> str:
        return key_of(self.description())

    def files_to_ship(self) -> dict[str, Path]:
        """By their paths on a worker. They keep their names, which are evidence for a join."""
        parts, shipped = self.recipe.parts(), {}
        for name, path in self.files().items():
            if name in parts:
                role = name.partition("/")[0].partition("_p")[0]
                given = self.recipe.files[role]
                name = "/".join(
                    [role, *([given.resolve().name] if given.is_dir() else []), path.name]
                )
            shipped[name] = path
        return shipped

    def without_paths(self) -> "Task":
        """The task with its files' paths on a worker, in a form that any system can unpickle."""
        unnamed: Any = PurePosixPath()
        files = {
            role: unnamed / role / (path.resolve() if path.is_dir() else path).name
            for role, path in self.recipe.files.items()
        }
        return self._replace(
            recipe=self.recipe._replace(files=files),
            code=dict.fromkeys(self.code, unnamed),
            start_file=self.start_file and unnamed,
        )

    def moved_to(self, folder: Path) -> "Task":
        """A task `without_paths`, once its `files_to_ship` lie in `folder`."""
        files = {role: folder / path for role, path in self.recipe.files.items()}
        return self._replace(
            recipe=self.recipe._replace(files=files),
            code={name: folder / "code" / name for name in self.code},
            start_file=self.start_file and folder / "start.json",
        )

    def code_roots(self) -> set[Path]:
        return {path.parents[name.count("/")] for name, path in self.code.items()}
