"""Write files whole or not at all, and find out beforehand whether that can work."""

import contextlib
import itertools
import os
import shutil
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
        if is_rewritten := target.is_file():
            scratch.touch(0o600)  # nobody may read it who could not read the old one
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if is_rewritten:
            _copy_permissions(target, scratch)
        _put_in_place(scratch, target, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def _copy_permissions(source: Path, target: Path) -> None:
    """With the owner and the access lists, as far as the system and the user's rights allow."""
    if hasattr(os, "chown"):
        for owner in (-1, source.stat().st_gid), (source.stat().st_uid, -1):
            with contextlib.suppress(OSError):
                os.chown(target, *owner)
    with contextlib.suppress(OSError):  # some shared drives have no permissions
        shutil.copystat(source, target)
        os.utime(target)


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
    spare = scratch.replace(unused_path(target))
    raise SavedElsewhere(
        f"{path}: is open in another program, so the new file is saved as {spare}."
    )


def unused_path(path: Path) -> Path:
    """The path itself, or else the first such as `plan (2).csv` that nothing has."""
    numbered = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not each.exists())


def mark_outdated(path: Path) -> Path:
    """Rename an output of an earlier run, so that it cannot pass for a new one."""
    try:
        return path.rename(unused_path(path.with_stem(f"{path.stem}.outdated")))
    except OSError as error:
        raise InputError(
            f"{path}: is outdated, and cannot be renamed ({error.strerror})."
        ) from None


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def make_folder(path: Path, mode: int = 0o777) -> None:
    try:
        path.mkdir(mode, parents=True, exist_ok=True)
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
