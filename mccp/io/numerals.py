"""Numbers as people write them: either decimal mark, and separators between thousands."""

import re
from collections.abc import Iterable

_SPACING = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?(nan|inf|infinity)", re.I | re.A)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
# What R, databases and spreadsheets write for a missing value, in lower case.
NO_VALUE = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n"))
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([NSEW]?)\s*([-+]?){_PART}"
    rf"(?:\s*[°º˚d:\s]\s*(?:{_PART}"
    rf"(?:\s*['\u2032\u2019\u00b4m:\s]\s*(?:{_PART}\s*(?:''|\u2032\u2032|[\"\u2033\u201ds])?)?)?)?)?"
    r"\s*([NSEW]?)"
)


def parse_number(text: str, decimal: str) -> float | None:
    """The value of `text` under a decimal mark, or None if it is no number that way."""
    text = _SPACING.sub("", text.strip().replace("\u2212", "-"))
    thousands = "," if decimal == "." else "."
    if thousands in text:
        if not _GROUPED[decimal].fullmatch(text):
            return None
        text = text.replace(thousands, "")
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def parse_degrees(text: str, compass: str) -> float | None:
    """From 60°7'19.2"N, N 60 7.32, -60:07:19 and the like. `compass` is "NS" or "EW"."""
    text = " ".join(text.replace("\u2212", "-").split())
    if len(text) > 60 or not (found := _DEGREES.fullmatch(text)):
        return None
    before, sign, *written, after = found.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    letter = before + after
    if letter not in ("", *compass) or (letter and sign):
        return None
    if any(part >= 60 for part in parts[1:]) or not all(map(float.is_integer, parts[:-1])):
        return None
    value = sum(part / 60**k for k, part in enumerate(parts))
    return -value if sign == "-" or letter == compass[1] else value


def is_number(text: str) -> bool:
    """Under either decimal mark."""
    return any(parse_number(text, mark) is not None for mark in ".,")


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks for which some cell is evidence: it is a number with that mark only."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
            if (with_point is None) != (with_comma is None):
                marks.add("." if with_comma is None else ",")
    return marks


def parse_position(text: str) -> tuple[float, float] | None:
    """Latitude and longitude from "(52.1, 5.3)", "52,1; 5,3", "52°6'N 5°18'E" and the like."""
    text = text.strip().strip("()[]").strip()
    for separator in r";", r",\s+", r"(?<=[NS]),?\s*", r",", r"\s+":
        if len(parts := re.split(separator, text)) == 2:
            lat, lon = map(_degrees, parts, ("NS", "EW"))
            if lat is not None and lon is not None:
                return lat, lon
    return None


def _degrees(text: str, compass: str) -> float | None:
    value = parse_number(text.replace(",", "."), ".")
    return parse_degrees(text, compass) if value is None else value
