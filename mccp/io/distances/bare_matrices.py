"""Matrices whose rows or columns have no ids, and so follow the order of the files."""

from typing import NamedTuple

import numpy as np

from mccp.io.headers import is_bare
from mccp.io.joining import End, Join, Reference, best_join, joins_of
from mccp.io.keys import Keys, Trust, counts_up
from mccp.io.table import Table, as_text
from mccp.problem.arrays import Floats, Ints
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention_column


class Ordered(NamedTuple):
    matrix: Floats  # clients x sites
    turned: bool  # the file has the sites in its rows
    by_id: Join = ()  # the axis that has ids, if one has


def in_order(keys: Keys, count: int) -> Ints | None:
    """Where the clients or sites are among this many rows, which may include the skipped ones."""
    if keys.kept is not None and count == len(keys.kept):
        return np.flatnonzero(keys.kept)
    return np.arange(count) if count == len(keys.ids) else None


def by_order(table: Table, clients: Keys, sites: Keys) -> Ordered | None:
    """None if the table has ids for both, or is no matrix."""
    ends = End("clients", clients, ()), End("sites", sites, ())
    for turned, (down, across) in enumerate((ends, ends[::-1])):
        for first in (0, 1):  # the first column of distances
            for has_header in (True, False):
                if (found := _fitted(table, down, across, first, has_header)) is not None:
                    return Ordered(found[0].T if turned else found[0], bool(turned), found[1])
    return None


def _fitted(
    table: Table, down: End, across: End, first: int, has_header: bool
) -> tuple[Floats, Join] | None:
    heads, count = table.header[first:], len(table.lines) + (not has_header)
    columns, rows = in_order(across.keys, len(heads)), in_order(down.keys, count)
    if columns is None or rows is None:
        return None
    if not has_header:
        if not is_bare(heads) or _has_ids(table, down.keys, across.keys):
            return None
        table = table.with_header_as_row()
    header, labels = (
        Reference(heads, label="its header"),
        Reference(table.cells(0), table.header[0]),
    )
    by_column = _id_joins(across, header) if has_header else []
    by_row = _id_joins(down, labels) if first else []
    in_columns = by_column or not has_header or _are_row_numbers(header.names, across.keys)
    in_rows = by_row or not first or _are_row_numbers(labels.names, down.keys)
    if (by_row and by_column) or not (in_rows and in_columns):
        return None
    if join := best_join(by_row or by_column, table.source):
        places = np.argsort(join[0].rows, kind="stable")[(join[0].rows < 0).sum() :]
        rows, columns = (places, columns) if by_row else (rows, places)
    values = [table.numbers(first + k, signed=True, blank=np.inf) for k in columns]
    matrix = np.column_stack(values)[rows]
    # 0, 1, 2 is pandas' header above too few rows, unless it starts a square table of distances.
    is_header = not has_header and heads == [str(k) for k in range(len(heads))]
    if is_header and (down.keys is not across.keys or matrix.diagonal().any()):
        return None
    if table.has_plain_index and not first:
        _ensure_index_is_no_id(down, table)
    return matrix, join or ()


def _id_joins(end: End, labels: Reference) -> list[Join]:
    """The readings in which the labels name each of the clients or sites once."""
    names, keys = labels.names, end.keys
    # With a row left out, the ids 1 to n - 1 would all be found among pandas' 0 to n - 1.
    is_shifted = keys.kept and names[0] == "0" and counts_up(names) and "0" not in keys.ids
    if is_shifted or len(labels.distinct) < len(names):
        return []
    return [join for join in joins_of(end._replace(references=[labels])) if join[0].is_complete]


def _are_row_numbers(names: list[str], keys: Keys) -> bool:
    """Those of pandas, from 0, or those of R, from 1 and perhaps after a letter."""
    if names[0] == "0":
        return counts_up(names)
    return counts_up([name.lstrip("VX") for name in names]) and set(names).isdisjoint(keys.ids)


def _ensure_index_is_no_id(end: End, table: Table) -> None:
    """The index 0, 1, 2 of a frame may be pandas' own, or the ids in their order."""
    keys, index = end.keys, [str(k) for k in range(len(table.lines))]
    if keys.own.trust != Trust.CHOSEN and list(keys.ids) != index and set(keys.ids) == set(index):
        raise InputError(
            f"{table.source}: its index 0, 1, ... could be the ids of the {end.noun}, or just "
            "count their rows. Name the index to join by id, or choose "
            f"{mention_column(keys.option, 'none')}."
        )


def _has_ids(table: Table, down: Keys, across: Keys) -> bool:
    """A wide or a long table with numbers for ids can have the shape of the matrix by chance."""

    def are_ids(names: list[str], keys: Keys) -> bool:
        return any(set(names) <= set(key.names) for key in keys.candidates() if key.first_row != 0)

    if len(table.header) < 2 or not are_ids(list(map(as_text, table.columns[0])), down):
        return False
    if len(table.header) == 3 and are_ids([table.header[1], *table.texts(1)], across):
        return True
    return table.header[0] not in down.ids and are_ids(table.header[1:], across)
