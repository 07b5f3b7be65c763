"""Matrices whose rows or columns have no ids, and so follow the order of the files."""

from typing import NamedTuple

import numpy as np

from mccp.io.headers import is_bare
from mccp.io.table import Table, as_text
from mccp.problem.arrays import Floats, Ints


class Axis(NamedTuple):
    """The clients, or the sites."""

    ids: list[str]
    kept: list[bool] | None  # per row of their file, if bad ones were left out

    def in_order(self, count: int) -> Ints | None:
        """Where they are among this many rows, which may include those that were left out."""
        if self.kept is not None and count == len(self.kept):
            return np.flatnonzero(self.kept)
        return np.arange(count) if count == len(self.ids) else None

    def among(self, labels: list[str]) -> tuple[Ints | None, bool]:
        """Where they are, and whether that is by their order: the labels are a program's own."""
        place = {label: k for k, label in enumerate(labels)}
        counting = [str(k) for k in range(len(labels) + 1)]
        all_there = len(place) == len(labels) and all(name in place for name in self.ids)
        # With a row left out, the ids 1 to n - 1 would all be found among pandas' 0 to n - 1.
        if all_there and not (self.kept and labels == counting[:-1] and "0" not in self.ids):
            return np.array([place[name] for name in self.ids]), False
        of_r = [label.lstrip("VX") for label in labels] == counting[1:]
        if labels == counting[:-1] or (of_r and place.keys().isdisjoint(self.ids)):
            return self.in_order(len(labels)), True
        return None, False


def by_order(table: Table, clients: Axis, sites: Axis) -> tuple[Floats, bool] | None:
    """Clients x sites, and whether the file has them the other way round; None if it has ids."""
    for down, across, turned in ((clients, sites, False), (sites, clients, True)):
        for first in (0, 1):  # the first column of distances
            for has_header in (True, False):
                matrix = _fitted(table, down, across, first, has_header)
                if matrix is not None:
                    return matrix.T if turned else matrix, turned
    return None


def _fitted(table: Table, down: Axis, across: Axis, first: int, has_header: bool) -> Floats | None:
    heads, count = table.header[first:], len(table.lines) + (not has_header)
    if across.in_order(len(heads)) is None or down.in_order(count) is None:
        return None
    if not has_header:
        if not is_bare(heads) or _has_ids(table, down, across):
            return None
        table = table.with_header_as_row()
    columns, by_column = across.among(heads) if has_header else (across.in_order(len(heads)), True)
    rows, by_row = down.among(table.texts(0)) if first else (down.in_order(count), True)
    if rows is None or columns is None or not (by_row or by_column):
        return None
    matrix = np.column_stack([table.numbers(first + k, blank=np.inf) for k in columns])[rows]
    # 0, 1, 2 is pandas' header above too few rows, unless it starts a square table of distances.
    counts_up = not has_header and heads == [str(k) for k in range(len(heads))]
    return None if counts_up and (down is not across or matrix.diagonal().any()) else matrix


def _has_ids(table: Table, down: Axis, across: Axis) -> bool:
    """A wide or a long table with numbers for ids can have the shape of the matrix by chance."""
    if len(table.header) < 2 or not set(map(as_text, table.columns[0])) <= set(down.ids):
        return False
    is_long = len(table.header) == 3 and set(map(as_text, table.columns[1])) <= set(across.ids)
    is_wide = table.header[0] not in down.ids and set(table.header[1:]) <= set(across.ids)
    return is_wide or (is_long and table.header[1] in across.ids)
