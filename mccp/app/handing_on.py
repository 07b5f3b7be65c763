"""The question as a command, and as a folder of files that repeats it anywhere."""

import io
import json
import shlex
import zipfile
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from mccp.app.plain_tables import PlainTables
from mccp.app.project import Project
from mccp.app.step import Step
from mccp.cli.flags import arguments_of
from mccp.io.columns import NO_COLUMN
from mccp.io.dataset import dataset_of
from mccp.problem import systems
from mccp.problem.errors import InputError
from mccp.problem.options import OPTIONS

# These say how to read the user's files, and not the tables that are written from them.
_OF_THE_FILES = {
    "columns", "sheet", "sites_sheet", "distances_sheet", "layer", "sites_layer", "decimal",
    "skip_bad_rows", "show",
}  # fmt: skip

_DECLINED = (
    "demand",
    "capacity",
    "weight",
    "opening_cost",
    "together",
    "apart",
    "pinned",
    "location",
)


class Question(NamedTuple):
    files: dict[str, str]  # by role
    options: Mapping[str, Any]
    contents: dict[str, bytes]  # by name

    @property
    def arguments(self) -> list[str]:
        """What follows `mccp solve` or `mccp check`."""
        given, words = {**self.files, **self.options}, [self.files["clients"]]
        for option in (each for each in OPTIONS if each.name in given):
            words += arguments_of(option.name, given[option.name])
        return words

    @property
    def command(self) -> str:
        return shlex.join(["mccp", "solve", *self.arguments])

    @property
    def config(self) -> str:
        """For `mccp compare`."""
        lines = (
            f"{name} = {_toml(value)}" for name, value in {**self.files, **self.options}.items()
        )
        return "\n".join(["format_version = 1", "", "[base]", *lines, ""])

    def zipped(self) -> bytes:
        texts = {"question.toml": self.config.encode(), "command.txt": f"{self.command}\n".encode()}
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in (self.contents | texts).items():
                archive.writestr(name, content)
        return buffer.getvalue()


def question_of(project: Project, step: Step) -> Question:
    """Write the tables anew, since the user's files may hold other columns and other sheets."""
    reading, instance = step.reading, step.reading.instance
    if instance is None or not reading.is_sound:
        raise InputError(reading.data_fault or reading.question_fault)
    options = {name: value for name, value in reading.options.items() if name not in _OF_THE_FILES}
    left_out = {site.name for site in step.state.new_sites} - reading.site_rows.keys()
    for rule in options.keys() & {"required", "forbidden"}:
        options[rule] = [name for name in options[rule] if name not in left_out]
    stem = PurePosixPath(reading.files["clients"]).stem.lstrip("-")
    if dataset_of(instance).table is None:  # a benchmark file
        path = project.path_of(reading.files["clients"])
        tables = PlainTables(instance, {"clients": (f"{stem}{path.suffix}", path.read_bytes())})
    else:
        tables = PlainTables(instance)
        locked = step.with_locks() if len(step.locked) else instance
        tables.add_places(stem, locked.current, locked.pinned)
        tables.add_distances()
        if instance.count.is_free and locked.count.is_given:
            options["p"] = locked.p
        has_shapes_in_degrees = (
            instance.geometry.in_degrees and dataset_of(instance).shapes is not None
        )
        if system := instance.crs or (systems.wgs84() if has_shapes_in_degrees else None):
            options["crs"] = system.to_string()
        if options.get("symmetric"):
            del options["symmetric"]
        chosen = reading.options.get("columns", {})
        declined = {role: NO_COLUMN for role in _DECLINED if chosen.get(role) == NO_COLUMN}
        options |= {"columns": declined | tables.roles} if declined or tables.roles else {}
    tables.add_pairs()
    files = {role: name for role, (name, _) in tables.files.items()}
    return Question(files, options, dict(tables.files.values()))


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_toml(key)} = {_toml(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
