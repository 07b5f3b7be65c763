"""Which code and which reading of the files made a run, so that unlike runs are not mixed."""

import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

import mccp
from mccp import heuristics, models
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention

ForeignRuns = Literal["refuse", "redo", "mix"]
_NO_PART_OF_A_RUN = "app", "cli", "report"


@cache
def code_hash() -> str:
    """A hash of mccp's source. It is the same in a clone and in an installation, on any system."""
    digest = hashlib.sha256()
    top = Path(mccp.__file__).parent
    folders = {"": top} | {
        f"{each.__name__.rpartition('.')[2]}/": Path(str(each.__file__)).parent
        for each in (heuristics, models)
    }
    files = {
        prefix + path.relative_to(folder).as_posix(): path
        for prefix, folder in folders.items()
        for path in folder.rglob("*.py")
    }
    for name in sorted(files):
        if name.partition("/")[0] not in _NO_PART_OF_A_RUN:
            digest.update(name.encode() + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def reading_of(record: Mapping[str, Any]) -> str | None:
    """The hash of the instance as a run read it; None if it failed before that."""
    found: str | None = record.get("reading") or (record.get("result") or {}).get("instance_hash")
    return found


def foreign_runs(redo: bool, mix: bool) -> ForeignRuns:
    if redo and mix:
        raise InputError(f"give {mention('redo', True)} or {mention('mix', True)}, not both.")
    return "redo" if redo else "mix" if mix else "refuse"
