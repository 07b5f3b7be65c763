"""Numbers as people write them: either decimal mark, and separators between thousands."""

import re
from collections.abc import Iterable

_SPACING = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?(nan|inf|infinity)", re.I | re.A)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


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
