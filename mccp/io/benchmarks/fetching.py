"""Fetch public benchmark files, and check each against its pinned hash before it is kept."""

import csv
import hashlib
import http.client
import io
import os
import urllib.request
import zipfile
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from importlib import resources
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from platformdirs import user_cache_path

from mccp.io.atomic import make_folder, replacing
from mccp.io.text import read_bytes
from mccp.problem import limits
from mccp.problem.arrays import one_or_more
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.mentions import mention

ARCHIVE_URL = (
    "https://raw.githubusercontent.com/emuritiba/cccp/"
    "62e50b3c6b8c795c4a3535954faa4727c5ac5641/instances.zip"
)
ARCHIVE_SHA256 = "d5ae6dfbbc076d27293adce52339c1feaef4566ce5ffdfead248dfd140201423"
# The archive is flat, so its families are told by their files' names.
_IN_ARCHIVE = {
    "doni": ("Doni*",),
    "p3038": ("P3038_*",),
    "sjc": ("SJC[12].dat", "SJC[34][ab].dat"),
    "ta": ("TA*",),
    "tsplib": ("lin318_*", "u724_*", "pr2392_*", "fnl4461_*"),
    "x": ("X-n*",),
}
_ORLIB = "orlib"


class PinnedFile(NamedTuple):
    """A row of data/pinned_files.csv."""

    family: str
    name: str
    sha256: str
    address: str


def pinned_files() -> list[PinnedFile]:
    with resources.files("mccp.data").joinpath("pinned_files.csv").open(encoding="utf-8") as file:
        return [PinnedFile(**row) for row in csv.DictReader(file)]


def fetch(
    families: str | Sequence[str] = (),
    *,
    into: str | os.PathLike[str] | None = None,
    source: str | None = None,
    sha256: str | None = None,
) -> list[Path]:
    """Download public benchmark files, and check each against its pinned hash.

    Parameters
    ----------
    families
        Such as "sjc", "orlib" or "all". By default, the archive of .dat files.
    into
        The folder to unpack into. By default the user's cache.
    source
        A copy to take them from: a file, a folder or another address.
    sha256
        The hash to expect, for another archive.

    Returns
    -------
    list of pathlib.Path

    Raises
    ------
    InputError
        If a family is unknown, a download fails or a hash differs.

    Examples
    --------
    >>> files = fetch("sjc", into="instances")  # doctest: +SKIP
    """
    folder = Path(into) if into else user_cache_path("mccp") / "instances"
    families, pinned = one_or_more(families), pinned_files()
    known = sorted({*_IN_ARCHIVE, *(file.family for file in pinned)})
    for name in families:
        if name.lower() not in (*known, "all"):
            raise InputError(unknown_choice("family", name, (*known, "all")))
    wanted = {name.lower() for name in families}
    wanted = set(known) if "all" in wanted else wanted
    if sha256 and wanted - _IN_ARCHIVE.keys():
        raise InputError(
            f"{mention('sha256')} is for the archive; other files have their own pinned hashes."
        )
    patterns = [each for name in wanted for each in _IN_ARCHIVE.get(name, ())] if wanted else ["*"]
    files = _unpack(_archive(source, sha256), folder, patterns) if patterns else []
    for family in sorted(wanted - _IN_ARCHIVE.keys()):
        own = [file for file in pinned if file.family == family]
        files += _fetch_files(own, folder / family, source)
    return files


def _archive(source: str | None, sha256: str | None) -> bytes:
    expected = (sha256 or ARCHIVE_SHA256).lower()
    if len(expected) != 64 or expected.strip("0123456789abcdef"):
        raise InputError(f"'{sha256}' is not a SHA-256 hash of 64 hexadecimal digits.")
    cached = user_cache_path("mccp") / f"{expected}.zip"
    if cached.is_file() and _hash(data := read_bytes(cached)) == expected:
        return data
    source = _place(source, ARCHIVE_URL)
    _ensure_hash(source, _hash(data := _load(source)), expected)
    _store(cached, data)
    return data


def _fetch_files(files: list[PinnedFile], folder: Path, source: str | None) -> Iterator[Path]:
    """A file that is there already is not fetched again."""
    problems: list[bytes] = []
    for number, file in enumerate(files):
        path, place = folder / file.name, _place(source, file.address)
        digest = _hash_of_numbers if file.family == _ORLIB else _hash
        if not (path.is_file() and digest(read_bytes(path)) == file.sha256):
            if file.family == _ORLIB:
                problems = problems or _problems_of(_load(place), len(files), place)
            data = problems[number] if problems else _load(place)
            _ensure_hash(place, digest(data), file.sha256)
            _store(path, data)
        yield path


def _problems_of(data: bytes, count: int, place: str) -> list[bytes]:
    """OR-Library has all its problems in one file. Each starts with a line of two numbers."""
    problems: list[bytes] = []
    for line in data.splitlines(keepends=True):
        if len(line.split()) == 2:
            problems.append(line)
        elif problems:
            problems[-1] += line
    if len(problems) != count:
        raise InputError(f"{place}: holds {len(problems)} problems, not {count}; nothing was kept.")
    return problems


def _place(source: str | None, address: str) -> str:
    """`source` replaces the address, or only its folder if it is one."""
    name = address.rpartition("/")[2]
    if source is None:
        return address
    if _is_remote(source):
        return source + name if source.endswith("/") else source
    return str(Path(source) / name) if Path(source).is_dir() else source


def _is_remote(place: str) -> bool:
    return place.startswith(("http://", "https://"))


def _load(place: str) -> bytes:
    return _download(place) if _is_remote(place) else read_bytes(Path(place))


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _hash_of_numbers(data: bytes) -> str:
    """For a part of a file, where the blanks at its ends are anyone's choice."""
    return _hash(b" ".join(data.split()))


def _ensure_hash(place: str, actual: str, expected: str) -> None:
    if actual != expected:
        raise InputError(f"{place}: has the SHA-256 {actual}, not {expected}; it was not kept.")


def _download(url: str) -> bytes:
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            data: bytes = response.read(limits.FILE_BYTES.most + 1)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InputError(
            f"{url}: cannot be fetched ({error}); give a local copy with {mention('from')}."
        ) from None
    limits.FILE_BYTES.enforce(len(data), url)
    return data


def _store(path: Path, data: bytes) -> None:
    make_folder(path.parent)
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def _unpack(data: bytes, folder: Path, patterns: list[str]) -> list[Path]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            limits.UNPACKED_BYTES.enforce(
                sum(member.file_size for member in members), "the archive"
            )
            for name in (member.filename for member in members):
                if (
                    name.startswith("/")
                    or ".." in PurePosixPath(name).parts
                    or set(name) & set("\\:")
                ):
                    raise InputError(f"the archive's entry '{name}' would leave its folder.")
            members = [
                member
                for member in members
                if any(fnmatchcase(member.filename, pattern) for pattern in patterns)
            ]
            for member in members:
                _store(folder / member.filename, archive.read(member))
    except zipfile.BadZipFile as error:
        raise InputError(f"the archive is not a sound zip file ({error}).") from None
    return [folder / member.filename for member in members]
