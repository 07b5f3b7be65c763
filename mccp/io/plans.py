"""A plan from a file or a column: each client's centre, by its name."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.dataset import dataset_of
from mccp.io.flow_tables import ensure_whole_clients, flows_in
from mccp.io.joining import End, Match, best_join, described, joins_of, reference_to, references_of
from mccp.io.keys import UNKNOWN, Key, Keys
from mccp.io.result import result_from
from mccp.io.sources import is_binary, load_sound_table
from mccp.io.table import Table, simplified
from mccp.io.text import decode, parse_json, read_bytes
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.quantities import Flows
from mccp.problem.result import Result
from mccp.problem.rules.unserved import UNSERVED

_CENTRE = re.compile(r"cent(re|er)(_\d+)?")  # our own column gets a number if its name is taken
_OUR_DISTANCE = re.compile(r"distance(_km)?(_\d+)?")


def zone_names(names: Sequence[str]) -> tuple[str, ...]:
    """The distinct names of CCCP's clusters, with 2 before 10."""

    def natural(name: str) -> list[str]:
        return [part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

    return tuple(sorted(set(names) - {""}, key=lambda name: (natural(name), name)))


def _text_of(path: Path) -> str:
    """The file's text, or nothing if it is a workbook or a GIS file."""
    return "" if is_binary(data := read_bytes(path)) else decode(data, path)


def stored_result(path: Path) -> Result | None:
    """The result in the file, if it is one and not a table."""
    if not (text := _text_of(path).lstrip()).startswith("{"):
        return None
    content = parse_json(text, path)
    return None if "features" in content else result_from(content, path)


def load_plan(path: Path, instance: Instance, notes: list[str]) -> Result | Ints | Flows:
    """A result, a list of rows, or a table with a column `centre`, such as our own outputs."""
    if (result := stored_result(path)) is not None:
        return result
    if re.match(r"\s*-?\d+\s", (text := _text_of(path)) + " "):
        return _listed_rows(text, path)
    if (flows := flows_in(path, instance)) is not None:
        return flows
    table = load_sound_table(path, Choices({}).hints("clients"), None, None)
    ensure_whole_clients(table)
    return _from_table(Columns(table, Choices({})), instance, notes)


def _listed_rows(text: str, path: Path) -> Ints:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        for word in line.split():
            if not re.fullmatch(r"-1|[0-9]{1,14}", word):
                raise InputError(f"{path}, line {number}: '{word[:40]}' is not a row number.")
            rows.append(int(word))
    return np.array(rows, np.int64)


def plan_columns(table: Table) -> list[int]:
    """Those that hold a centre for each client, the newest last."""
    return [k for k, name in enumerate(table.header) if _CENTRE.fullmatch(simplified(name))]


def is_our_plan(table: Table, column: int) -> bool:
    following = "".join(table.header[column + 1 : column + 2])
    return column in plan_columns(table) and bool(_OUR_DISTANCE.fullmatch(following))


def centre_rows(columns: Columns, column: int, sites: Keys) -> tuple[Ints, Match | None]:
    """The site of each cell, and the match that found it unless the column is our own."""
    table, names = columns.table, reference_to(columns, column, by_hand=True)
    is_ours = is_our_plan(table, column)
    if not is_ours and (join := best_join(joins_of(End("sites", sites, [names])), table.source)):
        return join[0].rows, join[0]
    return sites.named_rows(names.names), None


def _from_table(columns: Columns, instance: Instance, notes: list[str]) -> Ints:
    table, readout = columns.table, dataset_of(instance).readout
    if not (found := plan_columns(table)):
        raise InputError(f"{table.source}: has no column 'centre', so it is not a plan.")
    clients = readout.clients or Keys.of_ids([*map(instance.client_id, range(instance.n_clients))])
    names, client = table.texts(found[-1]), _clients(columns, clients, found, notes)
    sites = Keys.of_ids([instance.site_id(j) for j in range(instance.n_sites)])
    if instance.centres.are_free:
        centre = sites.own.rows(names)
    else:
        centre, _ = centre_rows(columns, found[-1], readout.sites or sites)
    strangers = np.flatnonzero((centre == UNKNOWN) & (client >= 0))
    if strangers.size and not instance.centres.are_free:
        cause = unknown_choice("centre", names[strangers[0]], sites.ids)
        raise table.fault(strangers[0], cause.rstrip("."))
    if strangers.size:  # any name will do for a cluster
        new = Key(zone_names([names[row] for row in strangers]))
        unused = np.setdiff1d(np.arange(instance.n_sites), centre)
        unused = unused[np.argsort(unused < len(instance.names.sites), kind="stable")]
        centre[strangers] = unused[new.rows([names[row] for row in strangers])]
    assignment = np.full(instance.n_clients, UNSERVED)
    assignment[client[client >= 0]] = centre[client >= 0]
    return assignment


def _clients(columns: Columns, clients: Keys, centres: list[int], notes: list[str]) -> Ints:
    """The client of each row: by a column that tells them apart, or else in order."""
    table, n, usual = columns.table, len(clients.ids), columns.find("id")
    references = [replace(each, by_hand=True) for each in references_of(columns, centres)]

    def tells_apart(match: Match) -> bool:
        once = match.overlap == (match.rows >= 0).sum() > min(n, len(table.lines)) // 2
        # Any column of numbers could pass for row numbers.
        has_rows = match.reference.place == usual or match.reference.header == "row"
        return bool(once and (match.key.first_row is None or has_rows))

    ends = End("clients", clients, references)
    joins = [(match,) for (match,) in joins_of(ends) if tells_apart(match)]
    if (join := best_join(joins, table.source)) is None:
        if len(table.lines) != n or (clients.has_ids and usual is not None):
            raise InputError(
                f"{table.source}: no column tells these {n} clients apart by their ids."
            )
        notes.append(f"{table.source}: has no ids, so its rows are the clients in file order.")
        return np.arange(n)
    if join[0].reference.header != clients.own.header:
        notes.append(f"{table.source}: {described(join)}.")
    if others := int((join[0].rows < 0).sum()):
        notes.append(
            f"{table.source}: {others} of its rows are no clients here, and were left out."
        )
    return join[0].rows
