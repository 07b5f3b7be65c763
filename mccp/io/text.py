"""From a file to text: the one place that knows about sizes and encodings."""

import codecs
import json
from pathlib import Path
from typing import Any

from mccp.problem import limits
from mccp.problem.errors import InputError


def known_encoding(name: str) -> str | None:
    """Python's name for it."""
    try:
        b"a".decode(name, errors="ignore")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        return None


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The whole file, or its first `count` bytes."""
    try:
        if count < 0:
            limits.FILE_BYTES.enforce(path.stat().st_size, str(path))
        with path.open("rb") as file:
            return file.read(count)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}).") from None


def decode(data: bytes, path: Path, notes: list[str] | None = None) -> str:
    """Text with plain line ends. What is not Unicode is taken as Windows-1252, with a note."""
    from bs4.dammit import EncodingDetector, UnicodeDammit

    # Latin-1 takes the five bytes that Windows-1252 lacks, so that nothing is left to a guess.
    western = "windows-1252", "latin-1"
    likely = json.detect_encoding(data), EncodingDetector.find_declared_encoding(data), *western
    decoded = UnicodeDammit(data, user_encodings=list(filter(None, likely)))
    if notes is not None and decoded.original_encoding in western:
        notes.append(f"{path} was read as Windows-1252; if names look wrong, save it as UTF-8.")
    text = (decoded.unicode_markup or "").lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file of a format that mccp reads.")
    if not text or text.isspace():
        raise InputError(f"{path}: is empty.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not valid JSON ({error.msg}).") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: is nested too deeply, or holds too long a number.") from None


def read_json(path: Path) -> Any:
    return parse_json(read_text(path), path)
