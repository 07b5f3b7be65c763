"""Fetch the public benchmark archive, check it, and unpack it."""

import hashlib
import http.client
import io
import urllib.request
import zipfile
from pathlib import Path, PurePosixPath

from platformdirs import user_cache_path

from mccp.io.atomic import make_folder, replacing
from mccp.io.text import read_bytes
from mccp.problem import limits
from mccp.problem.errors import InputError

ARCHIVE_URL = (
    "https://raw.githubusercontent.com/emuritiba/cccp/"
    "62e50b3c6b8c795c4a3535954faa4727c5ac5641/instances.zip"
)
ARCHIVE_SHA256 = "d5ae6dfbbc076d27293adce52339c1feaef4566ce5ffdfead248dfd140201423"


def fetch(into: Path | None, source: str | None, sha256: str | None) -> list[Path]:
    """Unpack the archive from the cache, a local copy or an address; return its files."""
    expected, cache = (sha256 or ARCHIVE_SHA256).lower(), user_cache_path("mccp")
    if len(expected) != 64 or expected.strip("0123456789abcdef"):
        raise InputError(f"'{sha256}' is not a SHA-256 hash of 64 hexadecimal digits.")
    cached = cache / f"{expected}.zip"
    data = read_bytes(cached) if cached.is_file() else b""
    if hashlib.sha256(data).hexdigest() != expected:
        source = source or ARCHIVE_URL
        remote = source.startswith(("http://", "https://"))
        data = _download(source) if remote else read_bytes(Path(source))
        if (actual := hashlib.sha256(data).hexdigest()) != expected:
            raise InputError(
                f"{source}: has the SHA-256 {actual}, not {expected}; nothing was kept."
            )
        _store(cached, data)
    return _unpack(data, into or cache / "instances")


def _download(url: str) -> bytes:
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            data: bytes = response.read(limits.FILE_BYTES.most + 1)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InputError(
            f"{url}: cannot be fetched ({error}); give a local copy with --from."
        ) from None
    limits.FILE_BYTES.enforce(len(data), url)
    return data


def _store(path: Path, data: bytes) -> None:
    make_folder(path.parent)
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def _unpack(data: bytes, folder: Path) -> list[Path]:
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
            for member in members:
                _store(folder / member.filename, archive.read(member))
    except zipfile.BadZipFile as error:
        raise InputError(f"the archive is not a sound zip file ({error}).") from None
    return [folder / member.filename for member in members]
