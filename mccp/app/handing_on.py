"""The question as a command, and as a folder of files that repeats it anywhere."""

import io
import json
import shlex
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from mccp.app.own_files import with_locks
from mccp.app.project import Project
from mccp.app.step import Step
from mccp.problem.options import OPTIONS

_LOCKED_CLIENTS = "clients-with-locks.csv"


class Question(NamedTuple):
    files: dict[str, str]  # by role
    options: Mapping[str, Any]
    contents: dict[str, bytes]  # by name

    @property
    def arguments(self) -> list[str]:
        """What follows `mccp solve` or `mccp check`."""
        given, words = {**self.files, **self.options}, [self.files["clients"]]
        for option in (each for each in OPTIONS if each.name in given):
            words += _words(option.as_flag, option.name, given[option.name])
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
    """Locks become pins in a copy of the clients."""
    stored, options = dict(step.state.files), step.state.options
    if len(step.locked):  # the copy has none of the workbook's other sheets
        for role in "sites", "distances":
            stored |= {role: name} if (name := step.reading.file_of(role)) else {}
    names = {name: PurePosixPath(name).name for name in stored.values()}
    has_twins = len(set(names.values())) < len(names)
    contents = {}
    for name in names:  # with a shapefile's other parts
        for path in project.path_of(name).parent.iterdir():
            contents[f"{path.parent.name}/" * has_twins + path.name] = path.read_bytes()
    files = {role: name if has_twins else names[name] for role, name in stored.items()}
    files = {role: "./" * name.startswith("-") + name for role, name in files.items()}
    instance = step.reading.instance
    if len(step.locked) and instance is not None and instance.table is not None:
        options = {**options, **step.held_count()}
        contents[_LOCKED_CLIENTS], options = with_locks(instance, options, *step.pins())
        files["clients"] = _LOCKED_CLIENTS
    return Question(files, options, contents)


def _words(flag: str, name: str, value: Any) -> Iterator[str]:
    if isinstance(value, bool):
        yield from [flag] if value else [f"--no-{flag[2:]}"] * (name == "symmetric")
    elif name in ("columns", "required", "forbidden"):
        for item in value:
            yield from (flag, f"{item}={value[item]}" if name == "columns" else item)
    elif isinstance(value, Mapping):
        yield from (flag, ",".join(f"{key}={_plain(each)}" for key, each in value.items()))
    elif isinstance(value, list):
        yield from (flag, ("," if name == "within" else "/").join(map(_plain, value)))
    else:
        yield from (flag, _plain(value))


def _plain(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_toml(key)} = {_toml(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
