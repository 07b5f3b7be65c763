"""A plan from a file or a column: each client's centre, by its name."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.result import result_from
from mccp.io.sources import is_binary, load_sound_table
from mccp.io.table import Table, simplified
from mccp.io.text import decode, parse_json, read_bytes
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.rules.unserved import UNSERVED

UNKNOWN = -2
_CENTRE = re.compile(r"cent(re|er)(_\d+)?")  # our own column gets a number if its name is taken


def _loosely(name: str) -> str:
    """Without what a spreadsheet may add or drop: our apostrophe, leading zeros, ".0" and case."""
    name = name.removeprefix("'")
    number = re.fullmatch(r"0*(\d+)(\.0+)?", name)
    return number[1] if number else name.casefold()


def rows_by_name(names: Sequence[str], ids: Sequence[str]) -> Ints:
    """The row of each name among the ids; -1 for an empty one, and `UNKNOWN` for a stranger."""
    exact = {name: row for row, name in enumerate(ids)} | {"": UNSERVED}
    if missing := set(names) - exact.keys():
        loose: dict[str, int] = {}
        for row, name in enumerate(map(_loosely, ids)):
            loose[name] = UNKNOWN if name in loose else row
        exact |= {name: loose.get(_loosely(name), UNKNOWN) for name in missing}
    return np.array([exact[name] for name in names], np.int64)


def zone_names(names: Sequence[str]) -> tuple[str, ...]:
    """The distinct names of CCCP's clusters, with 2 before 10."""

    def natural(name: str) -> list[str]:
        return [part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

    return tuple(sorted(set(names) - {""}, key=lambda name: (natural(name), name)))


def _text_of(path: Path) -> str:
    """Nothing for a workbook or a GIS file."""
    return "" if is_binary(data := read_bytes(path)) else decode(data, path)


def stored_result(path: Path) -> Result | None:
    """The result in the file, if it is one and not a table."""
    if not (text := _text_of(path).lstrip()).startswith("{"):
        return None
    content = parse_json(text, path)
    return None if "features" in content else result_from(content, path)


def load_plan(path: Path, instance: Instance, notes: list[str]) -> Result | Ints:
    """A result, a list of rows, or a table with a column `centre`, such as our own outputs."""
    if (result := stored_result(path)) is not None:
        return result
    if re.match(r"\s*-?\d+\s", (text := _text_of(path)) + " "):
        return _listed_rows(text, path)
    table = load_sound_table(path, Choices({}).hints("clients"), None, None)
    return _from_table(table, instance, notes)


def _listed_rows(text: str, path: Path) -> Ints:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        for word in line.split():
            if not re.fullmatch(r"-1|[0-9]{1,14}", word):
                raise InputError(f"{path}, line {number}: '{word[:40]}' is not a row number.")
            rows.append(int(word))
    return np.array(rows, np.int64)


def _from_table(table: Table, instance: Instance, notes: list[str]) -> Ints:
    found = [k for k, name in enumerate(table.header) if _CENTRE.fullmatch(simplified(name))]
    if not found:
        raise InputError(f"{table.source}: has no column 'centre', so it is not a plan.")
    names, client = table.texts(found[-1]), _clients(table, instance, found[-1], notes)
    sites = [instance.site_id(j) for j in range(instance.n_sites)]
    centre = rows_by_name(names, sites)
    strangers = np.flatnonzero((centre == UNKNOWN) & (client >= 0))
    if strangers.size and instance.problem != "cccp":
        cause = unknown_choice("centre", names[strangers[0]], sites)
        raise table.fault(strangers[0], cause.rstrip("."))
    if strangers.size:  # any name will do for a cluster
        new = zone_names([names[row] for row in strangers])
        unused = np.setdiff1d(np.arange(instance.n_sites), centre)
        unused = unused[np.argsort(unused < len(instance.zone_names), kind="stable")]
        centre[strangers] = unused[rows_by_name([names[row] for row in strangers], new)]
    assignment = np.full(instance.n_clients, UNSERVED)
    assignment[client[client >= 0]] = centre[client >= 0]
    return assignment


def _clients(table: Table, instance: Instance, centre_column: int, notes: list[str]) -> Ints:
    """The client of each row: by the column that holds most of their ids, or else in order."""
    n, count = instance.n_clients, len(table.lines)
    ids = [instance.client_id(i) for i in range(n)]
    usual = Columns(table, Choices({})).find("id")
    if instance.rows_are_renamed and "row" in table.header:
        usual = table.header.index("row")
    columns = [] if usual is None else [usual]
    has_ids = ids != [str(i + 1) for i in range(n)]
    if has_ids:  # any column of numbers could pass for row numbers
        columns += [k for k in range(len(table.header)) if k not in (usual, centre_column)]
    best = np.full(count, UNKNOWN)
    for column in columns:
        rows = rows_by_name(table.texts(column), ids)
        known = rows[rows >= 0]
        if len(np.unique(known)) == len(known) > max((best >= 0).sum(), min(n, count) // 2):
            best = rows
        if (best >= 0).all():
            break
    if not (best >= 0).any():
        if count != n or (has_ids and usual is not None):
            raise InputError(
                f"{table.source}: no column tells these {n} clients apart by their ids."
            )
        return np.arange(n)
    if others := int((best < 0).sum()):
        notes.append(
            f"{table.source}: {others} of its rows are no clients here, and were left out."
        )
    return best
