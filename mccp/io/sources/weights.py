"""Lists of neighbours in the formats GAL and GWT, of GeoDa and libpysal."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mccp.io.sources import is_binary
from mccp.io.text import decode, read_bytes
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError

# The number of units alone, or as "0 count layer field".
_HEADER = re.compile(r"\s*(?:(\d{1,9})|0[ \t]+(\d{1,9})[ \t]+(.*[^\d\s.].*))[ \t]*\n")


class Neighbours(NamedTuple):
    nodes: list[Any]
    pairs: Ints  # places in `nodes`
    id_field: str = ""  # the clients' column that holds the nodes' names, if the file tells it

    @staticmethod
    def of_lists(lists: Mapping[Any, Iterable[Any]], id_field: str = "") -> Neighbours:
        place = {node: k for k, node in enumerate(lists)}
        pairs = [(place[a], place.setdefault(b, len(place))) for a in lists for b in lists[a]]
        return Neighbours(list(place), np.array(pairs, np.int64).reshape(-1, 2), id_field)


def read_weights(path: Path) -> Neighbours | None:
    """None for a file of another format."""
    if path.is_dir() or is_binary(data := read_bytes(path)):
        return None
    if not (header := _HEADER.match(text := decode(data, path) + "\n")):
        return None
    count, field = int(header[1] or header[2]), (header[3] or "").split()[-1:]
    rows = [line.split() for line in text[header.end() :].split("\n") if line.strip()]
    lists = _gwt(rows, path) if rows and len(rows[0]) == 3 else _gal(rows, count, path)
    return Neighbours.of_lists(lists, "".join(field).replace("Unknown", ""))


def _gwt(rows: list[list[str]], path: Path) -> dict[str, list[str]]:
    """A line for each pair, with a weight that is not used."""
    lists: dict[str, list[str]] = {}
    for row in rows:
        if len(row) != 3:
            raise InputError(f"{path}: '{' '.join(row)[:40]}' is not two ids and a weight.")
        lists.setdefault(row[0], []).append(row[1])
    return lists


def _gal(rows: list[list[str]], count: int, path: Path) -> dict[str, list[str]]:
    """For each unit, a line with its id and its number of neighbours, and a line of those."""
    lists, lines = dict[str, list[str]](), iter(rows)
    for row in lines:
        if len(row) != 2 or not re.fullmatch(r"[0-9]{1,9}", row[1]):
            raise InputError(f"{path}: '{' '.join(row)[:40]}' is not an id and a count, as in GAL.")
        lists[row[0]] = next(lines, []) if int(row[1]) else []
        if len(lists[row[0]]) != int(row[1]):
            raise InputError(
                f"{path}: unit {row[0]} has {len(lists[row[0]])} neighbours, not the {row[1]} that "
                "the file announces."
            )
    if len(lists) != count:
        raise InputError(f"{path}: announces {count} units, but lists {len(lists)}.")
    return lists
