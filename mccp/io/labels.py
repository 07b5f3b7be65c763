"""The columns that put clients or sites into sets: together, apart and location."""

import re
from collections import Counter
from typing import Any

import numpy as np

from mccp.io.columns import NO_COLUMN, Columns
from mccp.io.numerals import NO_VALUE
from mccp.io.places import Places
from mccp.problem.errors import TwoReadings
from mccp.problem.mentions import mention_column
from mccp.problem.wording import Caution

_BLANKS = NO_VALUE | {"-1", "nil", "no", "false", "n.a.", "unknown"}
_CODE = re.compile(r"[A-Z]{2,5}")  # NA and NO are also a continent and a country
_SERIAL = re.compile(r"(?=.*\d)\w{12,}")  # in ids like these, case may count


def labels_of(clients: Places, sites: Places, all_sites: bool, notes: list[str]) -> dict[str, Any]:
    """Arguments for `Instance`."""
    found = [(role, clients, clients.columns.find_rule(role)) for role in ("together", "apart")]
    if sites.columns.is_chosen("location"):
        found.append(("location", sites, sites.columns.find("location")))
    elif sites is not clients and not all_sites:
        found.append(("location", sites, _sizes_at_one_place(sites, notes)))
    arguments = {}
    for role, places, column in found:
        if column is None:
            continue
        columns = places.columns
        arguments[role] = labels = _labels(columns, role, columns.use(role, column))
        if columns.is_chosen(role) and len(set(labels) - {""}) == sum(map(bool, labels)):
            header = columns.table.header[column]
            notes.append(Caution(f"No two rows have the same '{header}', so {role} binds nothing."))
    return arguments


def _sizes_at_one_place(sites: Places, notes: list[str]) -> int | None:
    """A column `location` often names the town. It is the rule if such rows stand in one place."""
    columns, found = sites.columns, sites.columns.headed_as_rule("location")
    names = columns.table.texts(found[0]) if found else []
    if len(set(names) - {""}) == sum(map(bool, names)):
        return None
    if sites.points is None:
        raise columns.question("location", found, "could name places where only one site may open")
    first: dict[str, int] = {}
    leaders = [first.setdefault(name, row) if name else row for row, name in enumerate(names)]
    if np.array_equal(sites.points, sites.points[leaders]):
        return columns.infer("location", found)
    notes.append(
        f"{columns.table.source}: sites with one '{columns.table.header[found[0]]}' lie apart, so "
        f"several may open. With {columns.option_for('location', found[0])}, only one would."
    )
    return None


def _labels(columns: Columns, role: str, column: int) -> list[str]:
    """Each row's label in one spelling, or nothing where the cell says that it has none."""
    texts = columns.table.texts(column)
    counts = Counter(texts)
    blanks = {text for text in counts if text.casefold() in _BLANKS or not re.search(r"\w", text)}
    others = set(counts) - blanks - {"0"}
    doubtful = set[str]()
    if others and all(map(_CODE.fullmatch, others)) and any(len(text) == 2 for text in others):
        doubtful = {text for text in blanks if text in ("NA", "NO") and counts[text] > 1}
    if not all(map(str.isdigit, others)):
        blanks.add("0")
    elif not blanks and counts["0"] > max((counts[text] for text in others), default=1):
        doubtful.add("0")
    if doubtful:
        label, header = min(doubtful), columns.table.header[column]
        raise TwoReadings(
            f"{columns.table.source}: '{label}' in '{header}' could bind its {counts[label]} "
            "rows, or say that they are free. Empty those cells to free them, or write another "
            f"name to bind them; {mention_column(role, NO_COLUMN)} drops the rule.",
            columns={role: NO_COLUMN},
        )
    spellings: dict[str, str] = {}
    meant = dict.fromkeys(blanks, "")
    for text in (text for text in counts if text not in blanks):
        key = text if _SERIAL.fullmatch(text) else " ".join(text.casefold().split())
        meant[text] = spellings.setdefault(key, text)
    return [meant[text] for text in texts]
