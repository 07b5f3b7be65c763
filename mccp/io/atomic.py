"""Write files whole or not at all, and find out beforehand whether that can work."""

import contextlib
import itertools
import os
import time
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from mccp.problem.errors import InputError
from mccp.runtime.folders import probe

_PAUSES = 0.05, 0.3  # on Windows a virus scanner holds a new file for a moment


class SavedElsewhere(InputError):
    """A file could not take its name, and has another."""


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch file beside `path`, which takes its place once the block succeeds."""
    if path.exists() and not path.is_file() and not path.is_dir():
        yield path  # a device or a pipe must be written to, not replaced
        return
    target = path.resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.part{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        _put_in_place(scratch, target, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def _put_in_place(scratch: Path, target: Path, path: Path) -> None:
    """Windows cannot replace a file that is open, and the new one must not be lost for that.

    SQLite would apply the journal of an open GeoPackage to the new file.
    """
    has_journal = any(Path(f"{target}{end}").exists() for end in ("-wal", "-journal"))
    for pause in () if has_journal else (0, *_PAUSES):
        time.sleep(pause)
        with contextlib.suppress(PermissionError):
            scratch.replace(target)
            return
    names = (target.with_stem(f"{target.stem} ({number})") for number in itertools.count(2))
    spare = scratch.replace(next(name for name in names if not name.exists()))
    raise SavedElsewhere(
        f"{path}: is open in another program, so the new file is saved as {spare}."
    )


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder ({error.strerror}).") from None


def ensure_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file name.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: is an input, and is never overwritten; choose another name.")
    try:
        probe(path.resolve().parent)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from None
    if _is_locked(path):
        raise InputError(f"{path}: is open in another program; close it, or choose another name.")


def _is_locked(path: Path) -> bool:
    if not (path.is_file() and os.access(path, os.W_OK)):
        return False
    try:
        path.open("rb+").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False
