"""From a file to text: the one place that knows about sizes and encodings."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from mccp.problem import limits
from mccp.problem.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]{1,40})")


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
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None and (declared := _XML_ENCODING.match(head)):
        encoding = known_encoding(declared[1].decode())
        if encoding is None:
            raise InputError(f"{path}: declares the unknown encoding {declared[1].decode()}.")
        encoding = None if encoding.startswith(("utf", "ascii")) else encoding  # often untrue
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: is cut off, or is not {encoding} text.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        if notes is not None:
            notes.append(f"{path} was read as Windows-1252; if names look wrong, save it as UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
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
